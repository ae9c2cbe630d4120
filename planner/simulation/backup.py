"""Backup generators that carry an island during a repair: Wang (1998), section 7.5."""

import zlib
from collections.abc import Iterator
from functools import cache

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.model import Network
from planner.network.sectors import sector_name
from planner.scenario.model import Scenario
from planner.scenario.simulation import WIND_SITES
from planner.simulation.effects import Effects, Timing
from planner.simulation.events import DEVICES, PERMANENT, TEMPORARY, UNITS, WIND, Batch, Events
from planner.simulation.islands import Island, Islands
from planner.simulation.profiles import Profiles
from planner.simulation.wind import LONGEST_H, Wind, power_share

# Repairs are grouped by length, so that short ones do not pay for the hours of long ones.
_LENGTHS_H = (8, 32, 128, LONGEST_H)


class Backup:
    def __init__(self, scenario: Scenario, network: Network, profiles: Profiles) -> None:
        self._profiles = profiles
        generators = network.generators.take(
            network.generators["units"] * network.generators["unit_kw"] > 0
        )
        self._generators = generators.take(
            np.lexsort((generators["id"], -generators["units"] * generators["unit_kw"]))
        )
        self._islands = Islands(network, self._generators, profiles)
        self._wind = {}
        for site in (*WIND_SITES, *scenario.options.wind_site):
            name = sector_name(site.name)
            if name in set(self._generators["site"]):
                series = scenario.tables.get(f"wind {name}")
                self._wind[name] = Wind(site, None if series is None else series["value"])
        self._timing = Timing(network)
        self._known: dict[tuple[int, int, bytes], list[list[Island]]] = {}

    def carried_h(
        self, effects: Effects, events: Events, rows: Ints, back_h: Floats, batch: Batch, use: int
    ) -> Floats:
        """For each entry of each event: after how long a generator carries it, if ever.

        `back_h` is when switching restores it, and `use` tells the kinds of event apart.
        """
        carried_h = np.full(len(back_h), np.inf)
        capacity_kw, peak = self._supply_and_demand(events, batch, use)

        @cache
        def open_h(zone: int) -> Floats:
            return self._islands.drawn_open_h(zone, len(events), batch.stream(DEVICES, use, zone))

        lasting = np.flatnonzero(events.repair_h > self._generators["start_h"].min())
        for row, alike, cells in _alike(effects, rows, back_h, lasting):
            if (key := (use, row, back_h[cells[0]].tobytes())) not in self._known:
                out = effects.zone[effects.row(row)]
                self._known[key] = self._islands.of(effects.places[row], out, back_h[cells[0]])
            for islands in self._known[key]:
                separated_h = [np.tile(each.separated_h, (len(alike), 1)) for each in islands]
                for island, hours in zip(islands, separated_h, strict=True):
                    for zone, sizes in island.doubtful if use != TEMPORARY else ():
                        hours[:, sizes] = np.maximum(hours[:, sizes], open_h(zone)[alike, None])
                    hours[:] = self._timing.of(hours, events, alike[:, None])
                hours = _shared_out(
                    islands, cells.shape, capacity_kw[alike], peak[alike], separated_h
                )
                carried_h[cells] = np.minimum(carried_h[cells], hours)
        return carried_h

    def _supply_and_demand(self, events: Events, batch: Batch, use: int) -> tuple[Floats, Floats]:
        """Each generator's least output during each repair, and each load shape's highest value."""
        kind = () if use == PERMANENT else (use,)
        table = self._generators
        capacity_kw = np.zeros((len(events), len(table)))
        for number, name in enumerate(table["id"]):
            out, repair_h = table["forced_outage_rate"][number], table["repair_h"][number]
            failures_per_h = out / (1 - out) / repair_h if repair_h > 0 and out < 1 else 0.0
            lasts = (1 - out) * np.exp(-failures_per_h * events.repair_h)
            units = batch.stream(UNITS, zlib.crc32(name.encode()), *kind).binomial(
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
                    batch.stream(WIND, site, longest, *kind), events.start_h[some], longest
                )
                for number in np.flatnonzero(table["site"] == name).tolist():
                    curve = (
                        table[key][number] for key in ("cut_in_kmh", "rated_kmh", "cut_out_kmh")
                    )
                    capacity_kw[some, number] *= power_share(speed, *curve).min(
                        axis=1, where=during, initial=1.0
                    )
        return capacity_kw, peak


def _alike(
    effects: Effects, rows: Ints, back_h: Floats, among: Ints
) -> Iterator[tuple[int, Ints, Ints]]:
    """A row, the events of it that switching restores in the same way, and their entries."""
    count = np.diff(effects.first)[rows]
    offset, order = np.cumsum(count) - count, among[np.argsort(rows[among], kind="stable")]
    for events in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
        while len(events):
            cells = offset[events, None] + np.arange(count[events[0]])
            same = (back_h[cells] == back_h[cells[0]]).all(axis=1)
            yield int(rows[events[0]]), events[same], cells[same]
            events = events[~same]


def _shared_out(
    islands: list[Island],
    shape: tuple[int, ...],
    capacity_kw: Floats,
    peak: Floats,
    separated_h: list[Floats],
) -> Floats:
    """Events by entries: when each is carried. The islands take their turns, the largest first.

    One that needs a generator of an earlier island may only make a part of that one come sooner.
    """
    hours, busy = np.full(shape, np.inf), np.zeros(capacity_kw.shape)
    for island, separated in zip(islands, separated_h, strict=True):
        fits = peak @ island.demand_kw.T <= capacity_kw @ island.connected.T * (1 + 1e-9)
        within = np.logical_and.accumulate(np.isfinite(hours[:, island.entries]), axis=1)
        fits &= (within | (busy @ island.connected.T == 0)) & island.connected.any(axis=1)
        ready = np.maximum(separated, island.started_h)
        # A zone is carried as soon as any part of the island that holds it can be.
        ready = np.minimum.accumulate(np.where(fits, ready, np.inf)[:, ::-1], axis=1)[:, ::-1]
        hours[:, island.entries] = np.minimum(hours[:, island.entries], ready)
        busy += fits @ island.connected
    return hours
