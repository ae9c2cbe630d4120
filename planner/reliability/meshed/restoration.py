"""Which of the segments that a fault leaves dead are picked up by a tie."""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.model import Network
from planner.reliability.meshed.areas import islands
from planner.reliability.meshed.graph import Graph
from planner.reliability.transfers import CAPACITY_ROUNDING


class Restoration:
    """A transfer takes everything beneath an open end outside any loop, or a whole island of a
    loop that does not hold the fault.
    """

    def __init__(self, network: Network, graph: Graph) -> None:
        self._graph = graph
        ties = network.existing_ties
        ends = np.append(graph.segment_of_node, -1)[[ties["from_node"], ties["to_node"]]]
        self._near, self._far = ends.ravel(), ends[::-1].ravel()
        self.switching_h: Floats = np.tile(ties["switching_h"], 2)
        self._availability = np.tile(ties["availability"], 2)
        self._capacity_kw = (
            np.append(ties["carries_from_kw"], ties["carries_to_kw"]) * CAPACITY_ROUNDING
        )
        self._demand_kw = network.settings.transfer_load * graph.peak_kw
        self._before_kw = np.append(0.0, np.cumsum(self._demand_kw))
        self._islands = self._islands_that_fit()

    def still_out(self, faulted: int, dead: Ints, hours: float) -> Floats:
        """The chance for each dead segment. Of several ties, the most available counts."""
        restored = np.zeros(len(dead))
        if not len(self._near):
            return 1 - restored
        usable = _among(self._near, dead) & ~_among(self._far, dead) & (self.switching_h <= hours)
        for tie in np.flatnonzero(usable).tolist():
            carried: list[slice | Ints] = [self._beneath_an_end(tie, faulted, dead, hours)]
            carried += [
                np.searchsorted(dead, island)
                for open_h, island in self._islands[tie]
                if open_h <= hours and faulted not in island
            ]
            for part in carried:
                restored[part] = np.maximum(restored[part], self._availability[tie])
        return 1 - restored

    def _islands_that_fit(self) -> list[list[tuple[float, Ints]]]:
        """For each end of a tie: the islands that it can carry, and when each is separated."""
        graph = self._graph
        fitting: list[list[tuple[float, Ints]]] = [[] for _ in self._near]
        if len(self._near) and len(graph.meshed):
            for members, open_h in islands(graph.loops).items():
                island = graph.with_all_beneath(graph.meshed[list(members)])
                fits = self._demand_kw[island].sum() <= self._capacity_kw
                for tie in np.flatnonzero(fits & _among(self._near, island)).tolist():
                    fitting[tie].append((open_h, island))
        return fitting

    def _beneath_an_end(self, tie: int, faulted: int, dead: Ints, hours: float) -> slice:
        graph = self._graph
        start = stop = 0
        end = graph.feeding_end[self._near[tie]]
        while end >= 0 and not graph.lower[end] <= faulted < graph.stop[end]:
            demand_kw = self._before_kw[graph.stop[end]] - self._before_kw[graph.lower[end]]
            if demand_kw > self._capacity_kw[tie]:
                break
            if graph.guards.open_h[end] <= hours:
                start, stop = graph.lower[end], graph.stop[end]
            end = graph.feeding_end[graph.upper[end]]
        return slice(*np.searchsorted(dead, [start, stop]))


def _among(segments: Ints, ordered: Ints) -> Flags:
    return np.asarray(ordered.take(np.searchsorted(ordered, segments), mode="clip") == segments)
