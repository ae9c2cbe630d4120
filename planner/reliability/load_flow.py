"""A balanced load flow on a radial network, by backward and forward sweeps."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Array, Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.tree import Sweep

_MOST_SWEEPS, _TOLERANCE_PU, _COLLAPSED_PU = 60, 1e-9, 0.3


@dataclass(frozen=True)
class Grid:
    """By bus, with the branch that feeds it, per unit of 1 kVA.

    Going down, the voltage is multiplied by `tap` and then falls across `impedance`.
    """

    parent: Ints
    impedance: Array
    tap: Floats
    rating_kva: Floats
    name: Array
    load: Array
    # Of a source; zero at other buses.
    held_pu: Floats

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
        kw = settings.transfer_load * sum_by(
            network.loads["node"] // 2, network.loads["peak_kw"], size
        )
        load = kw * complex(1, np.tan(np.arccos(settings.power_factor)))
        return cls(topology.tree.parent[::2] // 2, impedance, tap, rating, name, load, held)

    def only(self, buses: Ints) -> "Grid":
        part = Grid(*(values[buses] for values in vars(self).values()))
        return replace(
            part, parent=np.where(part.parent < 0, -1, np.searchsorted(buses, part.parent))
        )

    def solve(self) -> tuple[Floats, Floats]:
        """Voltages and loadings, as shares. The voltage is zero if there is no solution."""
        sweep = Sweep.over(self.parent)
        voltage = sweep.spread(self.held_pu, self.tap).astype(complex)
        for _ in range(_MOST_SWEEPS):
            drawn = np.conj(self.load / voltage)
            flows = sweep.gather(np.array([drawn.real, drawn.imag]), self.tap)
            current = flows[0] + 1j * flows[1]
            step = self.held_pu - self.impedance * current
            parts = sweep.spread(np.array([step.real, step.imag]), self.tap)
            voltage, before = parts[0] + 1j * parts[1], voltage
            if np.abs(voltage).min() < _COLLAPSED_PU:
                break
            if np.abs(voltage - before).max() < _TOLERANCE_PU:
                return np.abs(voltage), np.abs(current) / np.maximum(self.rating_kva, 1e-12)
        return np.zeros(len(voltage)), np.zeros(len(voltage))
