"""Which of the zones that a fault leaves dead are picked up by a tie."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.model import Network
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.islands import Islands, Members
from planner.reliability.transfers import CAPACITY_ROUNDING


class Restoration:
    """A transfer takes everything beneath an open end outside any loop, or an island of a loop.

    Each tie has two entries here, one for each of its ends as the near one.
    """

    def __init__(self, network: Network, graph: Graph) -> None:
        self._graph = graph
        ties = network.existing_ties
        ends = np.append(graph.zone_of_node, -1)[[ties["from_node"], ties["to_node"]]]
        self.near, self._far = ends.ravel(), ends[::-1].ravel()
        self.switching_h: Floats = np.tile(ties["switching_h"], 2)
        self.availability: Floats = np.tile(ties["availability"], 2)
        self._capacity_kw = (
            np.append(ties["carries_from_kw"], ties["carries_to_kw"]) * CAPACITY_ROUNDING
        )
        demand_kw = network.settings.transfer_load * graph.peak_kw
        self._before_kw = np.append(0.0, np.cumsum(demand_kw))
        self._islands = Islands(graph, demand_kw)
        self._fitting: dict[tuple[int, bool], dict[Members, float]] = {}

    def usable(self, dead: Ints, hours: float) -> list[int]:
        """The ties that are closed by then, between a dead end and a live one."""
        ready = _among(self.near, dead) & ~_among(self._far, dead) & (self.switching_h <= hours)
        return list(np.flatnonzero(ready).tolist())

    def still_out(self, faulted: int, dead: Ints, hours: float) -> Floats:
        """After one fault: the chance for each dead zone. The most available tie counts."""
        graph, restored = self._graph, np.zeros(len(dead))
        for tie in self.usable(dead, hours) if len(self.near) else ():
            ends = [
                end
                for end in self._open_ends(tie, hours)
                if not graph.lower[end] <= faulted < graph.stop[end]
            ]
            carried = [np.arange(graph.lower[end], graph.stop[end]) for end in ends[-1:]]
            if islands := self._open_islands(tie, hours, every=False):
                faulty = self._islands.above(faulted)
                members = Members().union(*filter(faulty.isdisjoint, islands))
                carried.append(graph.with_all_beneath(graph.meshed[list(members)]))
            for part in (np.searchsorted(dead, zones) for zones in carried):
                restored[part] = np.maximum(restored[part], self.availability[tie])
        return 1 - restored

    def transfers(self, tie: int, hours: float) -> Iterator[Ints]:
        """The zones of each transfer that the tie could make by then, wherever the fault is."""
        graph = self._graph
        for end in self._open_ends(tie, hours):
            yield np.arange(graph.lower[end], graph.stop[end])
        for island in self._open_islands(tie, hours, every=True):
            yield graph.with_all_beneath(graph.meshed[list(island)])

    def _open_ends(self, tie: int, hours: float) -> Iterator[int]:
        """Upwards from the tie, as far as it can carry what is beneath them."""
        graph = self._graph
        end = graph.feeding_end[self.near[tie]]
        while end >= 0:
            demand_kw = self._before_kw[graph.stop[end]] - self._before_kw[graph.lower[end]]
            if demand_kw > self._capacity_kw[tie]:
                return
            if graph.response.open_h[end] <= hours:
                yield end
            end = graph.feeding_end[graph.upper[end]]

    def _open_islands(self, tie: int, hours: float, every: bool) -> list[Members]:
        if (tie, every) not in self._fitting:
            near, capacity_kw = int(self.near[tie]), float(self._capacity_kw[tie])
            self._fitting[tie, every] = self._islands.for_tie(near, capacity_kw, every)
        return [island for island, open_h in self._fitting[tie, every].items() if open_h <= hours]


def _among(zones: Ints, ordered: Ints) -> Flags:
    return np.asarray(ordered.take(np.searchsorted(ordered, zones), mode="clip") == zones)
