"""Which of the segments that a fault leaves dead are picked up by a tie."""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.model import Network
from planner.reliability.meshed.graph import Graph
from planner.reliability.transfers import CAPACITY_ROUNDING


class Restoration:
    """A transfer takes everything beneath an open end outside any loop, or else a whole island
    that open ends separate from the fault.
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

    def still_out(self, faulted: Ints, dead: Ints, hours: float) -> Floats:
        """The chance for each dead segment. Of several ties, the most available counts."""
        restored = np.zeros(len(dead))
        if not len(self._near):
            return 1 - restored
        usable = _among(self._near, dead) & ~_among(self._far, dead) & (self.switching_h <= hours)
        islands = None
        for tie in np.flatnonzero(usable).tolist():
            carried = self._beneath_an_end(tie, int(faulted[0]), dead, hours)
            restored[carried] = np.maximum(restored[carried], self._availability[tie])
            if self._graph.meshed[dead].any():
                islands = self._islands(faulted, dead, hours) if islands is None else islands
                island = islands == islands[np.searchsorted(dead, self._near[tie])]
                fits = self._demand_kw[dead[island]].sum() <= self._capacity_kw[tie]
                if fits and islands[island][0] >= 0:
                    restored[island] = np.maximum(restored[island], self._availability[tie])
        return 1 - restored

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

    def _islands(self, faulted: Ints, dead: Ints, hours: float) -> Ints:
        """A number for each dead segment, and -1 for those still joined to the fault."""
        links, open_h = self._graph.links, self._graph.guards.open_h
        remaining, island = set(dead.tolist()), {}
        for number, seed in enumerate([int(faulted[0]), *dead.tolist()], start=-1):
            pending = [seed] if seed in remaining else []
            remaining.discard(seed)
            while pending:
                island[segment := pending.pop()] = number
                for end, other in links[segment]:
                    if other in remaining and (number >= 0 or open_h[end] > hours):
                        remaining.remove(other)
                        pending.append(other)
        return np.array([island[segment] for segment in dead.tolist()])


def _among(segments: Ints, ordered: Ints) -> Flags:
    return np.asarray(ordered.take(np.searchsorted(ordered, segments), mode="clip") == segments)
