"""The single faults that an equivalent tree does not show exactly, followed on the graph."""

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.reliability.meshed.equivalent import EquivalentTree
from planner.reliability.meshed.outcomes import MOST_OUTCOMES, GraphFaults

# Shared among the faults, each of which gets at least the second number.
_OUTCOMES_IN_ALL, _FEWEST_OUTCOMES = 30_000, 16


class LoopFaults:
    """`followed` marks, among the tree's zones, those whose faults can interrupt part of a loop."""

    def __init__(self, network: Network, equivalent: EquivalentTree) -> None:
        on_graph, number = GraphFaults(network), equivalent.of_graph_zone
        self.followed = equivalent.reaches_loop
        faulted = np.intersect1d(on_graph.graph.faults.zone, np.flatnonzero(self.followed[number]))
        most = min(max(_OUTCOMES_IN_ALL // max(len(faulted), 1), _FEWEST_OUTCOMES), MOST_OUTCOMES)
        # For each faulted zone: the chance that each zone in a list is out until a time in a list.
        self._effects: dict[int, tuple[Ints, Floats, Floats]] = {}
        for zone in faulted.tolist():
            outcomes = on_graph.outcomes(np.array([zone]), most)
            out = np.concatenate([np.tile(each.out, len(on_graph.shares)) for each in outcomes])
            hours = np.concatenate([each.back_h.ravel() for each in outcomes])
            chance = [np.repeat(each.chance * on_graph.shares, len(each.out)) for each in outcomes]
            pairs, place = np.unique([number[out], hours], axis=1, return_inverse=True)
            summed = sum_by(place.ravel(), np.concatenate(chance), pairs.shape[1])
            self._effects[number[zone]] = pairs[0].astype(np.int64), pairs[1], summed
        self.times = np.concatenate([[0.0], *(np.unique(e[1]) for e in self._effects.values())])

    def still_out(self, hours: float, faults: Floats) -> Floats:
        total = np.zeros(faults.shape)
        for zone in self._effects:
            rows = np.flatnonzero(faults[:, zone])
            total[rows] += faults[rows, zone, None] * self._chances(zone, hours)
        return total

    def exposed(self, hours: float, loads: Floats) -> Floats:
        total = np.zeros(loads.shape)
        for zone in self._effects:
            total[:, zone] = loads @ self._chances(zone, hours)
        return total

    def _chances(self, zone: int, hours: float) -> Floats:
        out, back_h, chance = self._effects[zone]
        return sum_by(out, chance * (back_h > hours), len(self.followed))
