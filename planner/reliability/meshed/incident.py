"""One fault on a graph, with each device known to work or not: who is out, and until when."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.restoration import Restoration
from planner.reliability.response import UNPROTECTED


class Mishap(NamedTuple):
    """A device that does not trip, or else one that is not operated until a crew comes."""

    sticks: bool
    end: int
    device: int


class Incident:
    """`back_h` is levels of the ties by zones, and infinite where a zone waits for the repair."""

    def __init__(
        self,
        graph: Graph,
        restoration: Restoration,
        levels: Floats,
        faulted: Ints,
        mishaps: frozenset[Mishap],
    ) -> None:
        self._graph, self._restoration, self._faulted = graph, restoration, faulted
        self._failed, self._stuck = np.zeros((2, *graph.response.kind.shape), dtype=bool)
        for sticks, end, device in mishaps:
            (self._stuck if sticks else self._failed)[end, device] = True
        self._open_h = graph.response.open_h_if(self._failed)
        self._reset_h = graph.response.reset_h_if(self._stuck)
        self._works = np.isfinite(self._reset_h)
        self._tripped = self._feeding(self._works)
        self._opened_in_use = np.zeros(len(self._works), dtype=bool)
        self.interrupted = self._dead(faulted, self._works)
        self.back_h = np.full((len(levels) + 1, graph.size), np.inf)
        self._ties = np.flatnonzero(self.interrupted[restoration.near])
        self._tie_levels = np.searchsorted(levels, restoration.availability, "right")
        nearby = self.interrupted[graph.upper] | self.interrupted[graph.lower]
        times = [self._open_h[nearby], self._reset_h[self._tripped]]
        hours = np.unique(np.concatenate([*times, restoration.switching_h[self._ties]]))
        for each in hours[np.isfinite(hours)].tolist():
            self._restore(each)

    def relied_on(self) -> dict[Mishap, float]:
        """What else could have gone wrong and changed the outcome, with its chance."""
        response, risks = self._graph.response, {}
        for end in np.flatnonzero(self._tripped & ~self._graph.in_loop).tolist():
            working = (response.kind[end] > UNPROTECTED) & ~self._stuck[end]
            device = int(np.where(working, response.reset_h[end], np.inf).argmin())
            risks[Mishap(True, end, device)] = 1 - response.trips[end, device]
        first = response.switching_h == self._open_h[:, None]
        for end, device in np.argwhere(first & ~self._failed & self._opened_in_use[:, None]):
            risks[Mishap(False, end, device)] = 1 - response.switching_success[end, device]
        return {mishap: float(risk) for mishap, risk in risks.items() if risk > 0}

    def _feeding(self, works: Flags) -> Flags:
        """The ends that trip: those through which each place of the fault is fed."""
        graph, tripped = self._graph, np.zeros(len(works), dtype=bool)
        area = graph.areas(works)
        for number in np.unique(area[self._faulted]).tolist():
            inside = area == number
            live = graph.reached(~inside, graph.fed)
            tripped |= inside[graph.upper] & live[graph.lower]
            tripped |= inside[graph.lower] & live[graph.upper]
        return tripped

    def _dead(self, faulted: Ints, stops: Flags, blocked: Flags | None = None) -> Flags:
        """What lies in the faults' areas, or has no path around them and the `blocked` ends."""
        graph = self._graph
        area = graph.areas(stops)
        return ~graph.reached(~np.isin(area, area[faulted]), graph.fed, blocked)

    def _restore(self, hours: float) -> None:
        graph, opened = self._graph, self._open_h <= hours
        stops, waiting = self._works | opened, self._tripped & (self._reset_h > hours)
        dead = self._dead(self._faulted, stops, waiting)
        self._use(~self._works & (dead[graph.upper] != dead[graph.lower]))
        self.back_h[:, ~dead] = np.minimum(self.back_h[:, ~dead], hours)
        ties = self._ties[dead[self._restoration.near[self._ties]]]
        ties = ties[self._restoration.switching_h[ties] <= hours]
        if not len(ties):
            return
        far_dead = self._far_ends_dead(ties, dead, opened, hours)
        for tie, helpless in zip(ties.tolist(), far_dead, strict=True):
            if not helpless[dead].all():
                carried = self._carried(tie, opened, stops, waiting) & ~helpless
                back_h = self.back_h[: self._tie_levels[tie]]
                back_h[:, carried] = np.minimum(back_h[:, carried], hours)

    def _far_ends_dead(self, ties: Ints, dead: Flags, opened: Flags, hours: float) -> Flags:
        """Ties by zones. For the loads beneath it, a stuck device still keeps far ends live."""
        graph, far = self._graph, self._restoration.far[ties]
        found = np.repeat(np.append(dead, False)[far, None], graph.size, axis=1)
        stuck = np.flatnonzero((graph.response.protection > UNPROTECTED) & ~self._works)
        for end in stuck[np.argsort(graph.lower[stuck])].tolist():
            first, stop = graph.lower[end], graph.stop[end]
            works = self._works.copy()
            works[stuck[(graph.lower[stuck] <= first) & (first < graph.stop[stuck])]] = True
            waiting = self._feeding(works) & self._works & (self._reset_h > hours)
            otherwise = self._dead(self._faulted, works | opened, waiting)
            self._use(~works & (otherwise[graph.upper] != otherwise[graph.lower]))
            otherwise[first:stop] = dead[first:stop]
            found[:, first:stop] = np.append(otherwise, False)[far, None]
        return found

    def _carried(self, tie: int, opened: Flags, stops: Flags, waiting: Flags) -> Flags:
        """A transfer may hold some places of the fault, if they do not cut off the tie."""
        graph, parts, faulted = self._graph, self._restoration.parts(tie), self._faulted
        ready = ~parts.ends[:, ~opened].any(axis=1) & ~parts.zones[:, faulted].all(axis=1)
        carried, rows = np.zeros(graph.size, dtype=bool), np.flatnonzero(ready)
        while len(rows := rows[parts.zones[rows][:, ~carried].any(axis=1)]):
            within = parts.zones[rows[0]]
            self._use(parts.ends[rows[0]])
            if len(inside := faulted[within[faulted]]):
                sound = within & ~self._dead(
                    inside, stops, waiting & within[graph.upper] & within[graph.lower]
                )
                self._use(~self._works & (sound[graph.upper] != sound[graph.lower]))
                within = graph.reached(sound, self._restoration.near[[tie]])
            carried, rows = carried | within, rows[1:]
        return carried

    def _use(self, ends: Flags) -> None:
        self._opened_in_use |= ends
