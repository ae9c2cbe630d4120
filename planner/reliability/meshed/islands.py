"""The parts of closed loops that a tie may pick up.

An island is connected, has no source, and is bounded by open devices. It holds all that has no
other path to a source, as a transfer on a radial feeder holds all that lies beneath a device.
"""

import math
from functools import cached_property

import numpy as np

from planner.arrays import Floats
from planner.reliability.meshed.areas import Areas
from planner.reliability.meshed.graph import Graph

# Zones, by their place in `Graph.meshed`.
Members = frozenset[int]
# A densely meshed grid has more islands than can be listed. The smallest are found first.
MOST_ISLANDS = 2000


class Islands:
    """Each island comes with the time at which the last device around it is open."""

    def __init__(self, graph: Graph, demand_kw: Floats) -> None:
        """`demand_kw` is by zone."""
        self._graph, self._loops = graph, graph.loops
        self._place = {zone: n for n, zone in enumerate(graph.meshed.tolist())}
        before_kw, hanging = np.append(0.0, np.cumsum(demand_kw)), ~graph.in_loop
        beneath_kw = before_kw[graph.stop[hanging]] - before_kw[graph.lower[hanging]]
        own_kw = demand_kw + np.bincount(graph.upper[hanging], beneath_kw, graph.size)
        self._demand_kw: list[float] = own_kw[graph.meshed].tolist()
        self._holding: dict[tuple[int, float], dict[Members, float]] = {}

    def demand_kw(self, island: Members) -> float:
        return math.fsum(self._demand_kw[member] for member in island)

    def above(self, zone: int) -> Members:
        """The zone of each loop through which this one is fed, or this one if it is in one."""
        graph, found = self._graph, []
        while self._place:
            found += [self._place[zone]] if zone in self._place else []
            if (end := graph.feeding_end[zone]) < 0:
                break
            zone = int(graph.upper[end])
        return Members(found)

    def for_tie(self, zone: int, capacity_kw: float, every: bool = False) -> dict[Members, float]:
        """Those that a tie at this zone can carry.

        After one fault, the whole island beyond its zone is best. So unless `every` one is asked
        for, smaller ones are listed only where the tie is too weak for such a whole.
        """
        members = self.above(zone)
        found = {
            island: hours
            for island, hours in (self._whole.items() if members else ())
            if island & members and self.demand_kw(island) <= capacity_kw
        }
        for member in sorted(members) if every or self.too_weak(zone, capacity_kw) else ():
            found |= self._every(member, capacity_kw)
        return found

    def too_weak(self, zone: int, capacity_kw: float) -> bool:
        members = self.above(zone)
        return bool(members) and any(
            island & members and self.demand_kw(island) > capacity_kw for island in self._whole
        )

    @cached_property
    def _whole(self) -> dict[Members, float]:
        """All that one zone separates from the sources, for the zones of each time."""
        found: dict[Members, float] = {}
        both = self._loops.response.open_h, self._loops.response.first_open_h
        stops = {(each <= hours).tobytes(): each <= hours for each in both for hours in each}
        for opened in stops.values():
            areas = Areas(self._loops, opened)
            for area in range(areas.count):
                for part in areas.cut_off(area):
                    island = Members(part.tolist())
                    found[island] = self._open_h(island)
        return found

    def _every(self, member: int, capacity_kw: float) -> dict[Members, float]:
        """Every island with this zone that fits, grown from it one neighbour at a time."""
        if (member, capacity_kw) not in self._holding:
            found: dict[Members, float] = {}
            fed, pending = set(self._loops.fed.tolist()), [Members({member})]
            tried = set(pending)
            for members in pending:
                if members & fed or len(found) == MOST_ISLANDS:
                    continue
                island = self._with_dependants(members)
                if island not in found and self.demand_kw(island) <= capacity_kw:
                    found[island] = self._open_h(island)
                    larger = {island | {other} for _, other in self._boundary(island)} - tried
                    pending += sorted(larger, key=sorted)
                    tried |= larger
            self._holding[member, capacity_kw] = found
        return self._holding[member, capacity_kw]

    def _boundary(self, island: Members) -> list[tuple[int, int]]:
        links = self._loops.links
        return [(end, other) for one in island for end, other in links[one] if other not in island]

    def _open_h(self, island: Members) -> float:
        return float(self._loops.response.open_h[[end for end, _ in self._boundary(island)]].max())

    def _with_dependants(self, members: Members) -> Members:
        """With the zones that have no path to a source around these."""
        island, supplied = set(members), set(self._loops.fed.tolist())
        for _, start in self._boundary(members):
            seen, pending = {start}, [start]
            while pending and pending[-1] not in supplied:
                onward = {other for _, other in self._loops.links[pending.pop()]} - seen - members
                seen |= onward
                pending += onward
            (supplied if pending else island).update(seen)
        return Members(island)
