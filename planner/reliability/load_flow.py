"""A balanced load flow on a radial network, by backward and forward sweeps."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Array, Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.tree import Sweep

_MOST_SWEEPS, _TOLERANCE_PU, _COLLAPSED_PU = 100, 1e-9, 0.3


@dataclass(frozen=True)
class Grid:
    """By bus, with the branch that feeds it, per unit of 1 kVA.

    Going down, the voltage is multiplied by `tap` and then falls across `impedance`. A regulator
    moves that tap by up to `regulation` either way, to hold `regulated_pu` at its bus.
    """

    parent: Ints
    impedance: Array
    tap: Floats
    rating_kva: Floats
    name: Array
    load: Array
    # Of a source; zero at other buses.
    held_pu: Floats
    # NaN where there is no regulator.
    regulated_pu: Floats
    regulation: Floats
    capacitor_kvar: Floats

    @classmethod
    def of(cls, network: Network, kv: Floats) -> "Grid":
        """Bus `b` is node `2b + 1` of the topology."""
        topology, branches, settings = network.topology, network.branches, network.settings
        size, fed = len(kv), topology.branch_node // 2
        to_kv = kv[topology.bus_node[topology.branch_ends[:, 1]] // 2]
        turned = topology.upper_bus != topology.branch_ends[:, 0]
        per_unit = (branches["r_ohm"] + 1j * branches["x_ohm"]) / (1000 * to_kv**2)
        impedance, tap, rating = np.zeros(size, complex), np.ones(size), np.full(size, np.inf)
        impedance[fed] = np.where(turned, per_unit / branches["tap"] ** 2, per_unit)
        tap[fed] = np.where(turned, 1 / branches["tap"], branches["tap"])
        rating[fed] = np.nan_to_num(branches["rating_kva"], nan=np.inf)
        name, held = np.full(size, "", dtype=object), np.zeros(size)
        name[fed], held[topology.source_node // 2] = branches["id"], network.sources["voltage_pu"]
        regulated, regulation = np.full(size, np.nan), np.zeros(size)
        regulated[fed], regulation[fed] = branches["regulated_pu"], branches["regulation"]
        if not settings.voltage_check:
            # With no drop, each branch carries the sum of the load beyond it.
            impedance[:], tap[:], regulated[:], held[:] = 0, 1, np.nan, held > 0
        loads, buses = network.loads, topology.buses(network.buses["id"])
        given = np.abs(loads["power_factor"]) > 0
        factor = np.where(given, loads["power_factor"], settings.power_factor)
        kw = settings.transfer_load * loads["peak_kw"]
        kw, kvar = sum_by(loads["node"] // 2, np.array([kw, kw * np.tan(np.arccos(factor))]), size)
        nodes = np.append(topology.bus_node, -1)[buses]
        capacitors = sum_by(
            nodes[nodes >= 0] // 2, network.buses["capacitor_kvar"][nodes >= 0], size
        )
        return cls(
            parent=topology.tree.parent[::2] // 2,
            impedance=impedance,
            tap=tap,
            rating_kva=rating,
            name=name,
            load=kw + 1j * kvar,
            held_pu=held,
            regulated_pu=regulated,
            regulation=regulation,
            capacitor_kvar=capacitors,
        )

    def only(self, buses: Ints) -> "Grid":
        part = Grid(*(values[buses] for values in vars(self).values()))
        return replace(
            part, parent=np.where(part.parent < 0, -1, np.searchsorted(buses, part.parent))
        )

    def solve(self) -> tuple[Floats, Floats]:
        """Voltages and loadings, as shares. The voltage is zero if there is no solution."""
        sweep, tap, regulators = Sweep.over(self.parent), self.tap.copy(), self._regulators()
        voltage = sweep.spread(self.held_pu, tap).astype(complex)
        for _ in range(_MOST_SWEEPS):
            drawn = np.conj(self.load / voltage) + 1j * self.capacitor_kvar * voltage
            flows = sweep.gather(np.array([drawn.real, drawn.imag]), tap)
            current = flows[0] + 1j * flows[1]
            step = self.held_pu - self.impedance * current
            parts = sweep.spread(np.array([step.real, step.imag]), tap)
            voltage, before = parts[0] + 1j * parts[1], voltage
            if np.abs(voltage).min() < _COLLAPSED_PU:
                break
            moved = self._regulate(tap, np.abs(voltage), regulators)
            if max(np.abs(voltage - before).max(), moved) < _TOLERANCE_PU:
                return np.abs(voltage), np.abs(current) / np.maximum(self.rating_kva, 1e-12)
        return np.zeros(len(voltage)), np.zeros(len(voltage))

    def _regulators(self) -> list[tuple[int, int]]:
        """Each one's bus and that of the next one above it, or -1. Upper ones come first."""
        parent, chains = self.parent.tolist(), []
        is_regulator = (self.regulated_pu > 0).tolist()
        for bus in np.flatnonzero(is_regulator).tolist():
            chain = [bus]
            while (bus := parent[bus]) >= 0:
                chain += [bus] * is_regulator[bus]
            chains.append([*chain, -1])
        return [(chain[0], chain[1]) for chain in sorted(chains, key=len)]

    def _regulate(self, tap: Floats, voltage: Floats, regulators: list[tuple[int, int]]) -> float:
        """Moves the taps, allowing for the moves above each. Returns the largest change."""
        raised = {-1: 1.0}
        for bus, above in regulators:
            wanted = tap[bus] * self.regulated_pu[bus] / (voltage[bus] * raised[above])
            reach = self.tap[bus] * self.regulation[bus]
            moved = min(max(wanted, self.tap[bus] - reach), self.tap[bus] + reach)
            raised[bus], tap[bus] = raised[above] * moved / tap[bus], moved
        return max(abs(factor - 1) for factor in raised.values())
