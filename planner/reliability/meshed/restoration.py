"""The transfers that each tie could make on a graph, wherever the fault is."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from planner.arrays import Flags, Floats
from planner.network.model import Network
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.islands import Islands
from planner.reliability.transfers import CAPACITY_ROUNDING


@dataclass(frozen=True)
class Parts:
    """What one tie can carry, the largest first: parts by zones, and parts by ends to open."""

    zones: Flags
    ends: Flags


class Restoration:
    """A transfer takes everything beneath an open end outside any loop, or an island of a loop.

    Each tie has two entries here, one for each of its ends as the near one. A `far` zone of -1 is
    an outside supply.
    """

    def __init__(self, network: Network, graph: Graph) -> None:
        self._graph, ties = graph, network.existing_ties
        ends = np.append(graph.zone_of_node, -1)[[ties["from_node"], ties["to_node"]]]
        inside = ends.ravel() >= 0
        self.near, self.far = ends.ravel()[inside], ends[::-1].ravel()[inside]
        self.switching_h: Floats = np.tile(ties["switching_h"], 2)[inside]
        self.availability: Floats = np.tile(ties["availability"], 2)[inside]
        capacity_kw = np.append(ties["carries_from_kw"], ties["carries_to_kw"])[inside]
        self._capacity_kw = capacity_kw * CAPACITY_ROUNDING
        self._demand_kw = network.settings.transfer_load * graph.peak_kw
        self._islands = Islands(graph, self._demand_kw)
        self.parts = cache(self._parts)

    def _parts(self, tie: int) -> Parts:
        graph, near, capacity_kw = self._graph, int(self.near[tie]), float(self._capacity_kw[tie])
        islands = self._islands.for_tie(near, capacity_kw, every=True)
        found = [graph.with_all_beneath(graph.meshed[list(island)]) for island in islands]
        end = graph.feeding_end[near]
        while end >= 0 and self._demand_kw[graph.lower[end] : graph.stop[end]].sum() <= capacity_kw:
            found.append(np.arange(graph.lower[end], graph.stop[end]))
            end = graph.feeding_end[graph.upper[end]]
        zones = np.zeros((len(found), graph.size), dtype=bool)
        for row, members in zip(zones, sorted(found, key=len, reverse=True), strict=True):
            row[members] = True
        return Parts(zones, zones[:, graph.upper] != zones[:, graph.lower])
