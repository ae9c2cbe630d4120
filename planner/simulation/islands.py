"""The islands that backup generators could carry, and the order in which load is shed from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.table import Table
from planner.reliability.zones import Zones
from planner.simulation.profiles import Profiles


@dataclass(frozen=True)
class Island:
    """Zones in the order in which one generator keeps them. Each row is for keeping so many."""

    # Their places among the zones that are out.
    entries: Ints
    # By load shape, and by generator.
    demand_kw: Floats
    connected: Floats
    separated_h: Floats
    started_h: Floats
    # The zones at whose tops a device may fail to open, and the rows that need each open.
    doubtful: list[tuple[int, slice]]


class Islands:
    def __init__(self, network: Network, generators: Table, profiles: Profiles) -> None:
        self._zones = zones = Zones.of(network)
        self._children = zones.tree.children()
        self._at, self._start_h = zones.zone_of[generators["node"]], generators["start_h"]
        by_shape = (profiles.shape_of == np.arange(profiles.shapes)[:, None]) * profiles.base_kw
        self._load_kw = sum_by(zones.load_zone, by_shape, zones.size).T

    def of(self, faulted: Sequence[int], out: Ints, back_h: Floats) -> list[list[Island]]:
        """The generators' islands in each phase of an outage, which leaves `out` until `back_h`.

        A phase begins when switching takes load off the islands, or when another generator has
        started. A load is carried from the first phase that can, so neither ever delays it.
        """
        phases, seen = [], set()
        for since_h in np.unique(np.append(back_h[np.isfinite(back_h)], 0.0)).tolist():
            waiting = set(out[back_h > since_h].tolist())
            for start_h in np.unique(self._start_h[np.isin(self._at, out)]).tolist():
                seeds = dict.fromkeys(self._at[self._start_h <= start_h].tolist())
                orders = [self._keeping_order(faulted, seed, waiting) for seed in seeds]
                if any(orders) and (key := (start_h, *map(tuple, orders))) not in seen:
                    seen.add(key)
                    phases.append(
                        [self._island(each, out, since_h, start_h) for each in orders if each]
                    )
        return phases

    def drawn_open_h(self, zone: int, events: int, rng: np.random.Generator) -> Floats:
        """When the zone's top is open, in each of so many events."""
        response = self._zones.response[np.full(events, zone)]
        return response.open_h_if(rng.random(response.kind.shape) >= response.switching_success)

    def _keeping_order(self, faulted: Sequence[int], seed: int, waiting: set[int]) -> list[int]:
        """From the generator towards the fault, then side branches, the nearest first.

        Load is shed in the opposite order, so side branches go first, from their far ends.
        """
        tree, main = self._zones.tree, []
        sound = waiting.difference(faulted)
        meetings = [tree.meeting_point(fault, seed) for fault in faulted]
        highest = min((meeting for meeting in meetings if meeting >= 0), default=seed)
        while seed != highest and seed in sound:
            main.append(seed)
            seed = int(tree.parent[seed])
        order, on_main = list(main), set(main)
        for zone in main:
            pending = [child for child in self._children[zone][::-1] if child not in on_main]
            while pending:
                if (side := pending.pop()) in sound:
                    order.append(side)
                    pending += self._children[side][::-1]
        return order

    def _island(self, order: list[int], out: Ints, since_h: float, start_h: float) -> Island:
        tree, response, doubtful = self._zones.tree, self._zones.response, []
        place = {zone: number for number, zone in enumerate(order)}
        separated_h = np.full(len(order), since_h)
        for zone in {*order, *(child for kept in order for child in self._children[kept])}:
            sides = sorted(place.get(end, len(order)) for end in (zone, int(tree.parent[zone])))
            cut = separated_h[sides[0] : sides[1]]
            np.maximum(cut, response.first_open_h[zone], out=cut)
            if response.first_open_h[zone] < response.open_h[zone]:
                doubtful.append((zone, slice(*sides)))
        joins_at = np.array([place.get(zone, len(order)) for zone in self._at.tolist()])
        connected = (joins_at <= np.arange(len(order))[:, None]) & (self._start_h <= start_h)
        return Island(
            np.searchsorted(out, order),
            np.cumsum(self._load_kw[order], axis=0),
            connected.astype(np.float64),
            separated_h,
            (connected * self._start_h).max(axis=1),
            doubtful,
        )
