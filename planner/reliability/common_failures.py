"""A common failure as one fault in several places, by the rules for a single fault on a graph."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from planner.arrays import Flags, Floats, Ints, components
from planner.network.model import Network
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.measures import Measures
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.restoration import Restoration
from planner.reliability.response import FUSE, UNPROTECTED
from planner.reliability.zones import distinct_times

# The ends whose protection did not trip.
Stuck = frozenset[int]
_Ends = tuple[int, ...]
# Enough for every combination of eight devices that may stick.
_MOST_OUTCOMES = 256


@dataclass(frozen=True)
class Outcome:
    """One way in which the protection acts. `out` lists the zones that are interrupted.

    They are back after `back_h`, unless the repair ends sooner. That is levels by `out`, where
    level n has the ties of all but the n lowest availabilities.
    """

    chance: float
    out: Ints
    back_h: Floats
    # Those that a recloser only blinks, as it tries to save a fuse.
    blinked: Ints


class CommonFailures:
    def __init__(self, network: Network) -> None:
        self._network, self.graph = network, Graph.of(network)
        self._restoration = Restoration(network, self.graph)
        self._levels = np.unique(network.existing_ties["availability"])
        self._times = distinct_times(self.graph.response.open_h, self._restoration.switching_h)

    def measured(self, members: Sequence[int], repair_h: float) -> Floats:
        """Measures by loads, for one event. Members are numbered sources first, then branches."""
        measures = Measures.of(self._network)
        total = np.zeros((len(measures), self.graph.size))
        shares = [high - low for low, high in pairwise([0.0, *self._levels, 1.0])]
        blink = measures(np.array([self._network.settings.reclose_s / SECONDS_PER_HOUR]))
        for outcome in self.outcomes(members):
            total[:, outcome.blinked] += outcome.chance * blink
            for share, back_h in zip(shares, outcome.back_h, strict=True):
                hours = np.minimum(back_h, repair_h)
                total[:, outcome.out] += outcome.chance * share * measures(hours)
        return total[:, self.graph.zone_of_node[self._network.loads["node"]]]

    def outcomes(self, members: Sequence[int]) -> list[Outcome]:
        graph = self.graph
        faulted = np.unique(graph.faults.zone[list(members)])
        known: dict[Stuck, Floats] = {}

        def back_h(stuck: Stuck) -> Floats:
            if stuck not in known:
                known[stuck] = self._back_h(faulted, stuck)
            return known[stuck]

        outcomes, blinked = [], self._blinked(faulted)
        for chance, stuck in self._sticking(faulted):
            hours = back_h(stuck).copy()
            # For the loads beneath it, a device is taken to work, and to keep far ends live.
            for end in sorted(stuck, key=lambda end: graph.lower[end]):
                above = {e for e in stuck if graph.lower[e] <= graph.lower[end] < graph.stop[e]}
                beneath = slice(graph.lower[end], graph.stop[end])
                hours[:, beneath] = back_h(stuck - above)[:, beneath]
            spared = np.isnan(hours[0])
            out, only_blinked = np.flatnonzero(~spared), np.flatnonzero(blinked & spared)
            outcomes.append(Outcome(chance, out, hours[:, out], only_blinked))
        return outcomes

    def _back_h(self, faulted: Ints, stuck: Stuck) -> Floats:
        """Levels by zones. NaN for a zone that is not interrupted."""
        graph, restoration = self.graph, self._restoration
        trips = graph.response.protection > UNPROTECTED
        trips[list(stuck)] = False
        back_h = np.full((len(self._levels) + 1, graph.size), np.nan)
        back_h[:, self._dead(faulted, trips)] = np.inf
        for hours in self._times:
            stops = trips | (graph.response.open_h <= hours)
            dead = self._dead(faulted, stops)
            back_h[:, ~dead] = np.minimum(back_h[:, ~dead], hours)
            for tie in restoration.usable(np.flatnonzero(dead), hours):
                levels = np.searchsorted(self._levels, restoration.availability[tie], "right")
                carried = self._carried(tie, faulted, stops, hours)
                back_h[:levels, carried] = np.minimum(back_h[:levels, carried], hours)
        return back_h

    def _carried(self, tie: int, faulted: Ints, stops: Flags, hours: float) -> Flags:
        """A transfer may hold some of the members, if they do not cut off the tie or the load."""
        graph, near = self.graph, self._restoration.near[tie]
        carried = np.zeros(graph.size, dtype=bool)
        for zones in self._restoration.transfers(tie, hours):
            within = np.zeros(graph.size, dtype=bool)
            within[zones] = True
            if (inside := within[faulted]).all():
                continue
            if inside.any():
                within = self._joined(
                    within & ~self._dead(faulted[inside], stops), np.array([near])
                )
            carried |= within
        return carried

    def _dead(self, faulted: Ints, stops: Flags) -> Flags:
        """What lies in the faults' areas, or has no path around them."""
        graph = self.graph
        area = components(graph.size, graph.upper[~stops], graph.lower[~stops])
        return ~self._joined(~np.isin(area, area[faulted]), graph.fed)

    def _joined(self, sound: Flags, starts: Ints) -> Flags:
        """The `sound` zones that can be reached through such zones."""
        graph = self.graph
        ends = sound[graph.upper] & sound[graph.lower]
        part = components(graph.size, graph.upper[ends], graph.lower[ends])
        return sound & np.isin(part, part[starts[sound[starts]]])

    @cached_property
    def _protected_area(self) -> Ints:
        graph, passing = self.graph, self.graph.response.protection == UNPROTECTED
        return components(graph.size, graph.upper[passing], graph.lower[passing])

    def _way_in(self, zone: int) -> int:
        """The protection outside any loop that feeds the zone's area, or -1."""
        graph, end = self.graph, self.graph.feeding_end[zone]
        while end >= 0 and graph.response.protection[end] == UNPROTECTED:
            end = graph.feeding_end[graph.upper[end]]
        area = self._protected_area
        return end if end >= 0 and area[graph.lower[end]] == area[zone] else -1

    def _sticking(self, faulted: Ints) -> list[tuple[float, Stuck]]:
        """Each combination of devices that stick, with its chance. They do so independently.

        Among very many, the least likely are not told apart: all their devices stick if one does.
        """
        passes = self.graph.response.passes

        def reached(zones: list[int]) -> set[int]:
            return {end for end in map(self._way_in, zones) if end >= 0 and passes[end] > 0}

        # Each has the negative chance, and the ends that stuck, that tripped, and that are to come.
        pending: list[tuple[float, _Ends, _Ends, _Ends]]
        pending = [(-1.0, (), (), tuple(sorted(reached(faulted.tolist()))))]
        settled: list[tuple[float, Stuck]] = []
        while pending and len(pending) + len(settled) < _MOST_OUTCOMES:
            minus, stuck, tripped, ends = heapq.heappop(pending)
            if not ends:
                settled.append((-minus, Stuck(stuck)))
                continue
            end, *others = ends
            further = reached([int(self.graph.upper[end])]) - {*stuck, *tripped, *ends}
            heapq.heappush(
                pending, (minus * passes[end], (*stuck, end), tripped, (*others, *further))
            )
            heapq.heappush(pending, (minus * (1 - passes[end]), stuck, (*tripped, end), (*others,)))
        for minus, stuck, _, ends in pending:
            none = math.prod(1 - passes[end] for end in ends)
            settled += [(-minus * none, Stuck(stuck)), (-minus * (1 - none), Stuck(stuck + ends))]
        return [(chance, stuck) for chance, stuck in settled if chance > 0]

    def _blinked(self, faulted: Ints) -> Flags:
        """With fuse saving: the loads of each recloser that tries to save a member's fuse."""
        graph, settings = self.graph, self._network.settings
        blinked, trips = np.zeros(graph.size, dtype=bool), graph.response.protection > UNPROTECTED
        for start in faulted.tolist() if settings.fuse_saving else ():
            zone = start
            while (end := self._way_in(zone)) >= 0 and graph.response.protection[end] == FUSE:
                zone = int(graph.upper[end])
            dead = self._dead(np.array([zone]), trips)
            area = np.flatnonzero(self._protected_area == self._protected_area[zone])
            if zone != start and graph.clearing(area, np.flatnonzero(dead), settings)[1]:
                blinked |= dead
        return blinked
