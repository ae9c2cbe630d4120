"""Backup generators that carry an island during a repair: Wang (1998), section 7.5."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.scenario import Scenario
from planner.network.sectors import sector_name
from planner.network.simulation import WIND_SITES
from planner.reliability.segments import Segments
from planner.simulation.events import UNITS, WIND, Batch, Events
from planner.simulation.patterns import Patterns
from planner.simulation.profiles import Profiles
from planner.simulation.wind import LONGEST_H, Wind, power_share

# Repairs are grouped by length, so that short ones do not pay for the hours of long ones.
_LENGTHS_H = (8, 32, 128, LONGEST_H)


@dataclass(frozen=True)
class _Island:
    """Segments in the order in which one generator keeps them. Each row is for keeping so many."""

    segments: Ints
    demand_kw: Floats
    connected: Floats
    separated_h: Floats
    started_h: Floats


class Backup:
    def __init__(
        self, scenario: Scenario, network: Network, patterns: Patterns, profiles: Profiles
    ) -> None:
        self._patterns, self._profiles = patterns, profiles
        generators = network.generators.take(
            network.generators["units"] * network.generators["unit_kw"] > 0
        )
        self._generators = generators.take(
            np.lexsort((generators["id"], -generators["units"] * generators["unit_kw"]))
        )
        self._segments = segments = Segments.of(network)
        self._children = segments.tree.children()
        self._at = segments.segment_of[self._generators["node"]]
        by_shape = (profiles.shape_of == np.arange(profiles.shapes)[:, None]) * profiles.base_kw
        self._load_kw = sum_by(segments.load_segment, by_shape, segments.size).T
        self._wind = {}
        for site in (*WIND_SITES, *scenario.options.wind_site):
            name = sector_name(site.name)
            if name in set(self._generators["site"]):
                series = scenario.tables.get(f"wind {name}")
                self._wind[name] = Wind(site, None if series is None else series["value"])
        self._islands: dict[tuple[int, int], list[_Island]] = {}

    def restored(
        self, events: Events, faulted: Ints, batch: Batch
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Events, the entries of their pattern that a generator picks up, and after how long."""
        patterns = self._patterns
        capacity_kw, peak = self._supply_and_demand(events, batch)
        case = faulted * (len(patterns.levels) + 1) + patterns.level(events.tie_draw)
        order = np.argsort(case, kind="stable")
        for alike in (
            np.split(order, np.flatnonzero(np.diff(case[order])) + 1) if len(order) else ()
        ):
            fault, level = divmod(int(case[alike[0]]), len(patterns.levels) + 1)
            entries = patterns.of(fault)
            taken = np.zeros((len(alike), entries.stop - entries.start), dtype=bool)
            for island in self._islands_of(fault, level):
                place = np.searchsorted(patterns.segment[entries], island.segments)
                fits = peak[alike] @ island.demand_kw.T <= capacity_kw[
                    alike
                ] @ island.connected.T * (1 + 1e-9)
                fits &= ~np.logical_or.accumulate(taken[:, place], axis=1)
                count = (fits * np.arange(1, len(place) + 1)).max(axis=1)
                event, kept = np.nonzero(np.arange(len(place)) < count[:, None])
                taken[event, place[kept]] = True
                last = count[event] - 1
                hours = np.maximum(
                    island.separated_h[last] * events.switching[alike[event]],
                    island.started_h[last],
                )
                yield alike[event], entries.start + place[kept], hours

    def _supply_and_demand(self, events: Events, batch: Batch) -> tuple[Floats, Floats]:
        """Each generator's least output during each repair, and each load shape's highest value."""
        table = self._generators
        capacity_kw = np.zeros((len(events), len(table)))
        for number, name in enumerate(table["id"]):
            out, repair_h = table["forced_outage_rate"][number], table["repair_h"][number]
            failures_per_h = out / (1 - out) / repair_h if repair_h > 0 and out < 1 else 0.0
            lasts = (1 - out) * np.exp(-failures_per_h * events.repair_h)
            units = batch.stream(UNITS, zlib.crc32(name.encode())).binomial(
                int(table["units"][number]), lasts
            )
            capacity_kw[:, number] = units * table["unit_kw"][number]
        peak = np.ones((len(events), self._profiles.shapes))
        hours = np.clip(np.ceil(events.repair_h), 1, LONGEST_H)
        for shorter, longest in zip((0, *_LENGTHS_H), _LENGTHS_H, strict=False):
            some = np.flatnonzero((hours > shorter) & (hours <= longest))
            during = np.arange(longest) < hours[some, None]
            peak[some] = self._profiles.highest(events.start_h[some], during)
            for site, (name, wind) in enumerate(self._wind.items()):
                speed = wind.speeds(
                    batch.stream(WIND, site, longest), events.start_h[some], longest
                )
                for number in np.flatnonzero(table["site"] == name).tolist():
                    curve = (
                        table[key][number] for key in ("cut_in_kmh", "rated_kmh", "cut_out_kmh")
                    )
                    capacity_kw[some, number] *= power_share(speed, *curve).min(
                        axis=1, where=during, initial=1.0
                    )
        return capacity_kw, peak

    def _islands_of(self, fault: int, level: int) -> list[_Island]:
        if (fault, level) not in self._islands:
            entries = self._patterns.of(fault)
            waiting = set(
                self._patterns.segment[entries][
                    np.isinf(self._patterns.back_h[level, entries])
                ].tolist()
            )
            seeds = (seed for seed in dict.fromkeys(self._at.tolist()) if seed in waiting)
            orders = (self._keeping_order(fault, seed, waiting) for seed in seeds)
            self._islands[fault, level] = [self._island(order) for order in orders if order]
        return self._islands[fault, level]

    def _keeping_order(self, fault: int, seed: int, waiting: set[int]) -> list[int]:
        """From the generator towards the fault, then side branches, the nearest first.

        Load is shed in the opposite order, so side branches go first, from their far ends.
        """
        tree = self._segments.tree
        meeting, main = tree.meeting_point(fault, seed), []
        while seed != meeting:
            main.append(seed)
            seed = int(tree.parent[seed])
        order, on_main = list(main), set(main)
        for segment in main:
            pending = [child for child in self._children[segment][::-1] if child not in on_main]
            while pending:
                if (side := pending.pop()) in waiting:
                    order.append(side)
                    pending += self._children[side][::-1]
        return order

    def _island(self, order: list[int]) -> _Island:
        tree, open_h = self._segments.tree, self._segments.guards.open_h
        place = {segment: number for number, segment in enumerate(order)}
        separated_h = np.zeros(len(order))
        for segment in {*order, *(child for kept in order for child in self._children[kept])}:
            sides = sorted(
                place.get(end, len(order)) for end in (segment, int(tree.parent[segment]))
            )
            cut = separated_h[sides[0] : sides[1]]
            np.maximum(cut, open_h[segment], out=cut)
        joins_at = np.array([place.get(segment, len(order)) for segment in self._at.tolist()])
        connected = (joins_at <= np.arange(len(order))[:, None]).astype(np.float64)
        started_h = (connected * self._generators["start_h"]).max(axis=1)
        return _Island(
            np.array(order),
            np.cumsum(self._load_kw[order], axis=0),
            connected,
            separated_h,
            started_h,
        )
