"""The fault rules read on a graph, for one fault in one or several places."""

import heapq
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.model import Network
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.incident import Incident, Mishap
from planner.reliability.meshed.restoration import Restoration
from planner.reliability.response import FUSE, UNPROTECTED

# Enough for every combination of ten devices that may stick or fail.
MOST_OUTCOMES = 1024


@dataclass(frozen=True)
class Outcome:
    """One way in which the devices act. `out` lists the zones that are interrupted.

    They are back after `back_h`, but for finding the fault, unless the repair ends sooner. That is
    levels by `out`, where level n has the ties of all but the n lowest availabilities.
    """

    chance: float
    out: Ints
    back_h: Floats
    # Those that a recloser only blinks, as it tries to save a fuse.
    blinked: Ints


class GraphFaults:
    """`shares` is the chance of each level of the ties."""

    def __init__(self, network: Network) -> None:
        self._settings, self.graph = network.settings, Graph.of(network)
        self._restoration = Restoration(network, self.graph)
        self._levels = np.unique(network.existing_ties["availability"])
        self.shares = np.array([high - low for low, high in pairwise([0.0, *self._levels, 1.0])])

    def outcomes(self, faulted: Ints, most: int = MOST_OUTCOMES) -> list[Outcome]:
        """Devices stick and fail independently. Only those that an outcome relies on split it.

        The likeliest are split first. Beyond `most`, the remaining devices are taken to work.
        """
        blinked, found, order = self._blinked(faulted), list[Outcome](), count()
        # The negative chance, a tie-break, what has gone wrong, and what is known to work.
        pending = [(-1.0, next(order), frozenset[Mishap](), frozenset[Mishap]())]
        while pending:
            minus, _, mishaps, working = heapq.heappop(pending)
            incident = Incident(self.graph, self._restoration, self._levels, faulted, mishaps)
            chance = -minus
            for mishap, risk in incident.relied_on().items():
                if mishap not in working and len(found) + len(pending) + 1 < most:
                    entry = (-chance * risk, next(order), mishaps | {mishap}, working)
                    heapq.heappush(pending, entry)
                    chance, working = chance * (1 - risk), working | {mishap}
                    if not chance:
                        break
            if chance:
                out = np.flatnonzero(incident.interrupted)
                only_blinked = np.setdiff1d(blinked, out)
                found.append(Outcome(chance, out, incident.back_h[:, out], only_blinked))
        return found

    def _blinked(self, faulted: Ints) -> Ints:
        """With fuse saving: the zones of each recloser that tries to save a member's fuse."""
        graph, blinked = self.graph, faulted[:0]
        if not self._settings.fuse_saving:
            return blinked
        area = graph.areas(graph.response.protection > UNPROTECTED)
        for start in faulted.tolist():
            zone = start
            while (end := self._way_in(zone, area)) >= 0 and graph.response.protection[end] == FUSE:
                zone = int(graph.upper[end])
            dead = np.flatnonzero(~graph.reached(area != area[zone], graph.fed))
            members = np.flatnonzero(area == area[zone])
            if zone != start and graph.clearing(members, dead, self._settings)[1]:
                blinked = np.union1d(blinked, dead)
        return blinked

    def _way_in(self, zone: int, area: Ints) -> int:
        """The protection outside any loop that feeds the zone's area, or -1."""
        graph, end = self.graph, self.graph.feeding_end[zone]
        while end >= 0 and graph.response.protection[end] == UNPROTECTED:
            end = graph.feeding_end[graph.upper[end]]
        return end if end >= 0 and area[graph.lower[end]] == area[zone] else -1
