"""Backup generators that carry an island during a repair: Wang (1998), section 7.5."""

import zlib

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.model import Network
from planner.network.sectors import sector_name
from planner.scenario.model import Scenario
from planner.scenario.simulation import WIND_SITES
from planner.simulation.effects import Effects
from planner.simulation.events import PERMANENT, UNITS, WIND, Batch, Events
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
        self._known: dict[tuple[int, int, int], list[list[Island]]] = {}

    def carried_h(
        self, effects: Effects, events: Events, rows: Ints, level: Ints, batch: Batch, use: int
    ) -> Floats:
        """For each entry of each event: after how long a generator carries it, if ever.

        `level` is each event's outcome of the ties, and `use` tells the kinds of event apart.
        """
        count = np.diff(effects.first)[rows]
        offset, carried_h = np.cumsum(count) - count, np.full(count.sum(), np.inf)
        capacity_kw, peak = self._supply_and_demand(events, batch, use)
        case = rows * len(effects.back_h) + level
        order = np.flatnonzero(events.repair_h > self._generators["start_h"].min())
        order = order[np.argsort(case[order], kind="stable")]
        for alike in (
            np.split(order, np.flatnonzero(np.diff(case[order])) + 1) if len(order) else ()
        ):
            row, own_level = divmod(int(case[alike[0]]), len(effects.back_h))
            entries = effects.row(row)
            if (key := (use, row, own_level)) not in self._known:
                back_h = effects.back_h[own_level, entries]
                self._known[key] = self._islands.of(
                    effects.places[row], effects.zone[entries], back_h
                )
            cells = offset[alike, None] + np.arange(entries.stop - entries.start)
            for islands in self._known[key]:
                hours = _shared_out(
                    islands, cells.shape, capacity_kw[alike], peak[alike], events.switching[alike]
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


def _shared_out(
    islands: list[Island],
    shape: tuple[int, ...],
    capacity_kw: Floats,
    peak: Floats,
    stretch: Floats,
) -> Floats:
    """Events by entries: when each is carried. The islands take their turns, the largest first.

    One that needs a generator of an earlier island may only make a part of that one come sooner.
    """
    hours, busy = np.full(shape, np.inf), np.zeros(capacity_kw.shape)
    for island in islands:
        fits = peak @ island.demand_kw.T <= capacity_kw @ island.connected.T * (1 + 1e-9)
        within = np.logical_and.accumulate(np.isfinite(hours[:, island.entries]), axis=1)
        fits &= (within | (busy @ island.connected.T == 0)) & island.connected.any(axis=1)
        ready = np.maximum(island.separated_h * stretch[:, None], island.started_h)
        # A zone is carried as soon as any part of the island that holds it can be.
        ready = np.minimum.accumulate(np.where(fits, ready, np.inf)[:, ::-1], axis=1)[:, ::-1]
        hours[:, island.entries] = np.minimum(hours[:, island.entries], ready)
        busy += fits @ island.connected
    return hours
