"""What may be built where: the fuse rules, and the conditions of each item of equipment."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.model import OPERATION, Network
from planner.network.series import in_series
from planner.network.table import Table, split_list
from planner.reliability.transfers import CAPACITY_ROUNDING
from planner.scenario.equipment import FUSE_MAX_LOAD_KW, Equipment
from planner.scenario.limits import PlaceLimits
from planner.scenario.model import Scenario

# For each rule, what is wrong in plain words, and the sites at which that is so.
Objections = dict[str, Flags]


class Surroundings:
    """What lies above and beneath each branch end outside the loops. Arrays are by node."""

    def __init__(self, network: Network, peak_kw: Floats) -> None:
        """`peak_kw` is years by loads."""
        self.network, self._tree, self._peak_kw = network, network.topology.tree, peak_kw

    @cached_property
    def peak_beneath_kw(self) -> Floats:
        own = sum_by(self.network.loads["node"], self._peak_kw, len(self._tree))
        return np.asarray(self._tree.sweep.gather(own).max(axis=0))

    @cached_property
    def tie_beneath(self) -> Flags:
        ends = np.append(self.network.ties["from_node"], self.network.ties["to_node"])
        return self._tree.count_beneath(ends[ends >= 0]) > 0

    @cached_property
    def breaker_beneath(self) -> Flags:
        """A breaker or a recloser, also at that same end."""
        devices, topology = self.network.devices, self.network.topology
        devices = devices.take(np.isin(devices["kind"], ("breaker", "recloser")))
        in_loop = topology.in_loop[devices["branch_index"]]
        nodes = np.where(in_loop, topology.nodes(devices["bus"]), devices["node"])
        return self._tree.count_beneath(nodes) > 0

    @cached_property
    def fuses(self) -> Ints:
        return in_series(self.network, "fuse")

    @cached_property
    def fuses_through(self) -> Ints:
        """The most on any path through the end."""
        most = self.fuses.copy()
        for count in range(1, int(most.max()) + 1):
            most[self._tree.count_beneath(np.flatnonzero(self.fuses == count)) > 0] = count
        return most

    def own_objections(self, item: Equipment, sites: Table) -> Objections:
        """Those that the equipment's own keys raise."""
        objections: Objections = {}
        devices = self.network.devices
        if item.max_load_kw is not None:
            objections |= self._overloaded(sites, item.max_load_kw)
        if item.branch_types is not None:
            types = self.network.branches["type"][sites["branch_index"]]
            words = f"its branch is not of type {' or '.join(item.branch_types)}"
            objections[words] = ~np.isin(types, item.branch_types)
        if item.needs is not None:
            held = devices["node"][devices["kind"] == item.needs]
            objections[f"no {item.needs} stands at that end"] = ~np.isin(sites["node"], held)
        return objections

    def fuse_objections(
        self, item: Equipment, sites: Table, limits: PlaceLimits, installed: bool = False
    ) -> Objections:
        """Those of the fuse rules. If `installed`, the network has the new devices already."""
        node, most = sites["node"], limits.max_fuses_in_series
        if not limits.fuse_rules or item.kind not in ("fuse", "recloser"):
            return {}
        if item.kind == "recloser":
            return {"it stands beneath a fuse": self.fuses[self._tree.parent[node]] > 0}
        return {
            "a breaker or recloser lies beneath it or at the same end": self.breaker_beneath[node],
            "a tie ends beneath it": self.tie_beneath[node],
            f"it is one of more than {most} fuses in series": self.fuses_through[node]
            + (not installed)
            > most,
            **(self._overloaded(sites, FUSE_MAX_LOAD_KW) if item.max_load_kw is None else {}),
        }

    def _overloaded(self, sites: Table, most_kw: float) -> Objections:
        over = self.peak_beneath_kw[sites["node"]] > most_kw * CAPACITY_ROUNDING
        return {f"more than {most_kw:,.10g} kW of peak load lies beneath it": over}


@dataclass(frozen=True)
class Buildable:
    """`allowed` is candidates by equipment, as far as that does not depend on other purchases."""

    allowed: Flags
    # Required candidates that the rules would leave empty, and those among them that are let off
    # the fuse rules.
    exempt: Flags
    unruled: Flags
    # By node: the fuses in series that are old, or at a candidate in `unruled`.
    fuses: Ints


def buildable(scenario: Scenario, candidates: Table, peak_kw: Floats) -> Buildable:
    """`peak_kw` is years by loads. For the others, an exempt device is like an old one."""
    catalogue, limits = scenario.options.equipment, scenario.options.place
    listed, around = listed_equipment(scenario, candidates), Surroundings(scenario.network, peak_kw)
    kinds = np.array([item.kind for item in catalogue], dtype=object)

    def unopposed(objections: list[Objections]) -> Flags:
        opposed = np.zeros(listed.shape, dtype=bool)
        for number, each in enumerate(objections):
            for sites in each.values():
                opposed[:, number] |= sites
        return ~opposed

    required = candidates["required"] & listed.any(axis=1)
    fitting = listed & unopposed([around.own_objections(item, candidates) for item in catalogue])
    unfit = required & ~fitting.any(axis=1)
    fitting[unfit] = listed[unfit]
    unruled = np.zeros(len(candidates), dtype=bool)
    while True:
        ruled = unopposed([around.fuse_objections(item, candidates, limits) for item in catalogue])
        allowed = fitting & (ruled | unruled[:, None])
        empty = required & ~allowed.any(axis=1)
        if limits.fuse_rules and not empty.any():
            rows = np.flatnonzero(required & ~unruled & ~allowed[:, kinds == "switch"].any(axis=1))
            recloses = np.asarray(allowed[:, kinds == "recloser"].any(axis=1))
            fused = np.asarray(allowed[:, kinds == "fuse"].any(axis=1))
            empty[_crowded_out(around, candidates["node"], rows, recloses, fused, limits)] = True
        if not empty.any():
            return Buildable(allowed, unfit | unruled, unruled, around.fuses)
        unruled |= empty
        network = scenario.network
        for kind in ("fuse", "recloser"):
            sites = candidates.take(unruled & fitting[:, kinds == kind].any(axis=1))
            operation = dict.fromkeys(OPERATION, np.full(len(sites), math.nan))
            kind_of = np.full(len(sites), kind, dtype=object)
            network = network.with_devices(sites.assign(kind=kind_of, **operation))
        around = Surroundings(network, peak_kw)


def _crowded_out(
    around: Surroundings, node: Ints, rows: Ints, recloses: Flags, fused: Flags, limits: PlaceLimits
) -> list[int]:
    """The first of these required candidates that has no room beneath the others' fuses."""
    end = around.network.topology.tree.end
    above: list[int] = []
    for row in rows[np.argsort(node[rows])].tolist():
        above = [fuse for fuse in above if node[row] < end[fuse]]
        if recloses[row] and not above:
            continue
        count = around.fuses_through[node[row]] + len(above) + 1
        if not fused[row] or count > limits.max_fuses_in_series:
            return [row]
        above.append(node[row])
    return []


def listed_equipment(scenario: Scenario, candidates: Table) -> Flags:
    """Candidates by equipment: what each candidate's own row allows."""
    catalogue = scenario.options.equipment
    rows = {
        cell: [
            item.kind != "tie" and (item.name in split_list(cell) or not split_list(cell))
            for item in catalogue
        ]
        for cell in set(candidates["equipment"])
    }
    listed = np.array([rows[cell] for cell in candidates["equipment"]], dtype=bool)
    return listed.reshape(len(candidates), len(catalogue))
