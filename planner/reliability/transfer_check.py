"""Which transfers stay within ratings and the voltage band: Wang (1998), equation 4.7.

The check ends in a capacity for each end of each tie, so every study obeys it alike.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.errors import Findings, InputError, Problem
from planner.network.model import Network, RefusedTransfer
from planner.network.tree import Sweep
from planner.reliability.load_flow import Grid

_WORSE = 1e-6


def checked(network: Network, findings: Findings) -> Network:
    """If the check is on, cuts the ties' capacities to what the load flow allows."""
    if not network.settings.transfer_check:
        return network
    findings.errors += network.loop_problems("transfer_check")
    findings.raise_errors()
    kv = _voltages(network, findings)
    if not len(network.ties):
        return network
    check = _Check(network, kv)
    if trouble := check.standing_trouble():
        message = f"the network is outside the limits as it stands, with {trouble}"
        findings.warnings.append(
            Problem(message, "A transfer that makes such a place worse is refused.")
        )
    ties, refused = network.ties, []
    capacity_kw = np.array([ties["capacity_kw"]] * 2)
    for tie in range(len(ties)):
        for side, (near, far) in enumerate((("from_node", "to_node"), ("to_node", "from_node"))):
            if ties[near][tie] >= 0 and (
                found := check.first_refused(tie, ties[near][tie] // 2, ties[far][tie] // 2)
            ):
                capacity_kw[side, tie] = min(capacity_kw[side, tie], found[0])
                refused.append(found[1])
    ties = ties.assign(carries_from_kw=capacity_kw[0], carries_to_kw=capacity_kw[1])
    return replace(network, ties=ties, refused_transfers=tuple(refused))


def voltage_trouble(network: Network) -> str | None:
    """Why the load flow of this radial network cannot be trusted for voltages, if it cannot."""
    try:
        trouble = _Check(network, _voltages(network, Findings())).standing_trouble(of_voltage=True)
    except InputError:
        return "its electrical data are incomplete"
    return trouble and f"a balanced load flow of the network as it stands finds {trouble}"


def grown(network: Network, factor: Floats) -> Network:
    """The network with its loads multiplied, and its transfers checked again."""
    return checked(network.with_loads_times(factor), Findings())


def _voltages(network: Network, findings: Findings) -> Floats:
    """Each bus's nominal voltage. Raises for whatever the load flow lacks."""
    topology, branches, sources, errors = (
        network.topology,
        network.branches,
        network.sources,
        findings.errors,
    )
    fix = "Fill it in, or set voltage_check to false to check ratings alone."
    if not network.settings.voltage_check:
        return np.ones(len(topology.tree) // 2)
    for column in ("r_ohm", "x_ohm"):
        branches.flag(errors, np.isnan(branches[column]), column, "transfer_check needs this", fix)
    sources.flag(
        errors, ~(sources["voltage_kv"] > 0), "voltage_kv", "transfer_check needs this", fix
    )
    changes = ~(np.isnan(branches["from_kv"]) & np.isnan(branches["to_kv"]))
    half = changes & ~((branches["from_kv"] > 0) & (branches["to_kv"] > 0))
    branches.flag(errors, half, "id", "a transformer needs both from_kv and to_kv", fix)
    findings.raise_errors()
    turned = topology.upper_bus != topology.branch_ends[:, 0]
    upper_kv, lower_kv = np.where(
        turned, [branches["to_kv"], branches["from_kv"]], [branches["from_kv"], branches["to_kv"]]
    )
    kv = np.zeros(len(topology.tree))
    kv[topology.source_node], kv[topology.branch_node[changes]] = (
        sources["voltage_kv"],
        lower_kv[changes],
    )
    kv = kv[topology.tree.nearest_above(kv > 0)]
    unlike = changes & ~np.isclose(upper_kv, kv[topology.bus_node[topology.upper_bus]], rtol=0.05)
    message = "the transformer's voltage is not that of the bus above it"
    branches.flag(errors, unlike, "id", message, "Check from_kv and to_kv, and their order.")
    ties = network.ties
    across = (ties["to_node"] >= 0) & ~np.isclose(
        kv[ties["from_node"]], kv[ties["to_node"]], rtol=0.05
    )
    ties.flag(
        errors, across, "id", "the tie joins two voltage levels", "Put its transformer in branches."
    )
    findings.raise_errors()
    return np.asarray(kv[1::2])


class _Check:
    def __init__(self, network: Network, kv: Floats) -> None:
        self._network, self._kv, self.grid = network, kv, Grid.of(network, kv)
        topology, loads = network.topology, network.loads
        self._end = topology.tree.end[::2] // 2
        self._head = topology.tree.nearest_above(topology.tree.depth <= 2)[1::2] // 2
        self._bus_ids = np.empty(len(kv), dtype=object)
        self._bus_ids[topology.bus_node // 2] = topology.bus_ids
        peak_kw = topology.tree.sweep.gather(
            sum_by(loads["node"], loads["peak_kw"], len(topology.tree))
        )
        self._demand_kw = network.settings.transfer_load * peak_kw[1::2]
        self._voltage, self._loading = self.grid.solve()

    def first_refused(self, tie: int, near: int, far: int) -> tuple[float, RefusedTransfer] | None:
        """The most that this end can carry, and the smallest transfer that fails.

        Taking more only makes things worse, so the path is searched by halves.
        """
        path, bus = [], near
        while self.grid.parent[bus] >= 0 and not bus <= far < self._end[bus]:
            path.append(bus)
            bus = int(self.grid.parent[bus])
        passed, failed, reason = 0, len(path), None
        while passed < failed:
            middle = (passed + failed) // 2
            if trouble := self._transfer(tie, path[: middle + 1], far):
                failed, reason = middle, trouble
            else:
                passed = middle + 1
        if reason is None:
            return None
        load_kw = float(self._demand_kw[path[failed]])
        carried_kw = float(self._demand_kw[path[failed - 1]]) if failed else -1.0
        refusal = RefusedTransfer(
            self._network.ties["id"][tie],
            self._bus_ids[near],
            self.grid.name[path[failed]],
            load_kw,
            reason,
        )
        return min(carried_kw, load_kw * (1 - 1e-6)), refusal

    def _transfer(self, tie: int, path: list[int], far: int) -> str | None:
        """Feed all that lies beneath the last of `path` from its first, through the tie."""
        heads = self._head[[path[0], far][: 1 + (far >= 0)]]
        spans = (
            np.arange(head, self._end[head] if self.grid.parent[head] >= 0 else head + 1)
            for head in heads
        )
        buses = np.setdiff1d(np.concatenate([*spans, self.grid.parent[heads]]), [-1])
        grid, at, ties = self.grid.only(buses), np.searchsorted(buses, path), self._network.ties
        grid.parent[at[1:]] = at[:-1]
        grid.impedance[at[1:]] = grid.impedance[at[:-1]] / grid.tap[at[:-1]] ** 2
        grid.tap[at[1:]] = 1 / grid.tap[at[:-1]]
        grid.rating_kva[at[1:]], grid.name[at[1:]] = grid.rating_kva[at[:-1]], grid.name[at[:-1]]
        # A regulator that is fed backwards stays on its neutral tap.
        grid.regulated_pu[at] = np.nan
        first = at[0]
        grid.parent[first], grid.held_pu[first] = (
            (np.searchsorted(buses, far), 0.0) if far >= 0 else (-1, 1.0)
        )
        ohms = complex(ties["r_ohm"][tie], ties["x_ohm"][tie])
        grid.impedance[first] = (
            self._network.settings.voltage_check * ohms / (1000 * self._kv[path[0]] ** 2)
        )
        grid.tap[first], grid.name[first], grid.rating_kva[first] = (
            1.0,
            ties["id"][tie],
            ties["rating_kva"][tie],
        )
        beneath = np.zeros(len(buses))
        beneath[at[-1]] = 1
        return self.trouble(grid, buses, at, Sweep.over(grid.parent).gather(beneath) > 0)

    def standing_trouble(self, of_voltage: bool = False) -> str | None:
        """The worst breach of a limit in normal operation."""
        settings, voltage = self._network.settings, self._voltage
        outside = (voltage < settings.min_voltage_pu) | (voltage > settings.max_voltage_pu)
        over = (self._loading > settings.max_loading) & (not of_voltage)
        buses = np.arange(len(voltage))
        return self._worst(self.grid, buses, voltage, self._loading, outside, over)

    def trouble(self, grid: Grid, buses: Ints, rerouted: Ints, carrying: Flags) -> str | None:
        """The worst breach that a transfer causes or makes worse.

        `carrying` are the branches that carry the transferred load. Any other that is overloaded
        already does not count, though it draws more current at a lower voltage.
        """
        settings = self._network.settings
        voltage, loading = grid.solve()
        voltage_before, loading_before = self._voltage[buses], self._loading[buses].copy()
        loading_before[rerouted] = 0.0
        low = (voltage < settings.min_voltage_pu) & (
            (voltage < voltage_before - _WORSE) | (voltage_before == 0)
        )
        high = (voltage > settings.max_voltage_pu) & (voltage > voltage_before + _WORSE)
        over = (loading > settings.max_loading) & (loading > loading_before + _WORSE)
        over &= carrying | (loading_before <= settings.max_loading)
        return self._worst(grid, buses, voltage, loading, low | high, over)

    def _worst(
        self, grid: Grid, buses: Ints, voltage: Floats, loading: Floats, outside: Flags, over: Flags
    ) -> str | None:
        if not voltage.any():
            return "more load than the lines can deliver"
        if over.any():
            worst = int(np.where(over, loading, 0).argmax())
            return f"{grid.name[worst]} loaded to {loading[worst]:.0%}"
        if outside.any():
            worst = int(np.where(outside, np.abs(voltage - 1), -1).argmax())
            return f"{voltage[worst]:.3f} pu at bus {self._bus_ids[buses[worst]]}"
        return None
