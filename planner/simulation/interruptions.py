"""From faults to each zone's interruptions, with those that overlap merged."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.model import Network
from planner.reliability.cut_sets import CutSets
from planner.reliability.measures import Measures
from planner.reliability.response import reclose_h
from planner.reliability.temporary import Clearings
from planner.scenario.model import Scenario
from planner.simulation.backup import Backup
from planner.simulation.coincidences import Coincidences
from planner.simulation.effects import CommonEffects, Effects
from planner.simulation.events import COMMON, DEVICES, PERMANENT, TEMPORARY, Batch, Events, Failures
from planner.simulation.fault_effects import FaultEffects
from planner.simulation.profiles import Profiles

_Spells = tuple[Ints, Floats, Floats]


@dataclass(frozen=True)
class Interruptions:
    """In order of zone, and then of time."""

    zone: Ints
    start_h: Floats
    hours: Floats


@dataclass(frozen=True)
class _Carried:
    """The zones that each event interrupts, and from when a generator carries them, if ever."""

    event: Ints
    zone: Ints
    from_h: Floats

    def until_h(self, events: Ints, zones: Ints) -> Floats:
        """When generators have ended the outages of all these events. No tie is needed then."""
        latest = np.full(len(zones), -np.inf)
        for first, stop in np.searchsorted(self.event, [events, events + 1]).T.tolist():
            _, wanted, own = np.intersect1d(zones, self.zone[first:stop], return_indices=True)
            latest[wanted] = np.maximum(latest[wanted], self.from_h[first:stop][own])
        return latest


class OutageSampler:
    def __init__(self, scenario: Scenario, network: Network, profiles: Profiles) -> None:
        sets, self._measures = CutSets(network), Measures.of(network)
        self._failures = Failures(network, sets, scenario.options.simulation)
        self._elements = len(network.sources) + len(network.branches)
        members = np.array([member for each in sets.common_members for member in each], np.int64)
        can_fail = np.union1d(np.flatnonzero(sets.rate[: self._elements]), members)
        self._fault_effects = fault_effects = FaultEffects(network, can_fail)
        self.zones = zones = fault_effects.zones
        self._coincidences = Coincidences(fault_effects, sets, network.loads["node"])
        self._common = CommonEffects(network, sets.common_members, zones) if len(members) else None
        self._first_members = np.array([*(each[0] for each in sets.common_members), -1])
        has_backup = (network.generators["units"] * network.generators["unit_kw"]).any()
        self._backup = Backup(scenario, network, profiles) if has_backup else None
        self._loaded = np.isin(np.arange(zones.size), zones.load_zone)
        self._reclose_h = reclose_h(network.settings)

        # The evaluator's clearing of temporary faults. A generator's island also needs the
        # zones that have no load.
        self._clearings = clearings = Clearings.of(zones)
        temporary = zones.faults.zone[len(network.sources) :][
            network.branches["temporary_rate"] > 0
        ]
        needed = {
            *temporary.tolist(),
            *(f for f in fault_effects.faulted.tolist() if clearings.saved[f]),
        }
        lists = [clearings.beneath(f) if f in needed else members[:0] for f in range(zones.size)]
        lists = [each[self._loaded[each] | has_backup] for each in lists]
        self._cleared = Effects.of(lists, fault_effects.effects.places)

    def interruptions(self, batch: Batch) -> Interruptions:
        events = self._failures.permanent(batch)
        single = np.flatnonzero((events.element < self._elements) & (events.common < 0))
        parts, carried = self._permanent(
            events if len(single) == len(events) else events[single], batch
        )
        if self._common:
            # Each member is an event, for its overlaps with other faults. One stands for them all.
            parts += self._common_failures(
                events[events.element == self._first_members[events.common]], batch
            )
        if len(self._cleared.zone):
            parts.append(self._temporary(self._failures.temporary(batch), batch))
        for involved, zones, start_h, hours in self._coincidences.spells(events):
            lasting = hours * np.ones(len(zones))
            if carried and np.isin(involved, single).all():
                until_h = carried.until_h(np.searchsorted(single, involved), zones)
                lasting = np.clip(until_h - start_h, 0.0, lasting)
            parts.append((zones, np.full(len(zones), start_h), lasting))
        zone, start, lasting = map(np.concatenate, zip(*parts, strict=True))
        order = np.flatnonzero(self._loaded[zone] & self._measures.seen(lasting))
        # The few that are out of order are quick to sort in.
        order = order[np.argsort(start[order], kind="stable")]
        # Small integers are sorted in linear time.
        small = zone.astype(np.min_scalar_type(self.zones.size))
        order = order[np.argsort(small[order], kind="stable")]
        return _merged(Interruptions(zone[order], start[order], lasting[order]))

    def _lasting(
        self, effects: Effects, events: Events, rows: Ints, batch: Batch, use: int
    ) -> tuple[Ints, Ints, Floats, Floats | None]:
        """By entry: its event, itself, its hours, and those until a generator carries it."""
        event, entry = effects.entries(rows)
        level = np.minimum(self._fault_effects.level(events.tie_draw), len(effects.back_h) - 1)
        rng = batch.stream(DEVICES)
        back_h = effects.drawn_h(entry, level[event] if level.any() else None, rng)
        hours = self._fault_effects.timing.of(back_h, events, event)
        np.minimum(hours, events.repair_h[event], out=hours)
        if self._backup is None:
            return event, entry, hours, None
        carried_h = self._backup.carried_h(effects, events, rows, back_h, batch, use)
        return event, entry, np.minimum(hours, carried_h), carried_h

    def _permanent(self, events: Events, batch: Batch) -> tuple[list[_Spells], _Carried | None]:
        fault_effects, faulted = self._fault_effects, self.zones.faults.zone[events.element]
        event, entry, hours, carried_h = self._lasting(
            fault_effects.effects, events, faulted, batch, PERMANENT
        )
        hit = np.ones(len(entry), dtype=bool)
        if fault_effects.chance.min(initial=1.0) < 1:
            hit = fault_effects.chance[entry] > events.stuck_draw[event]
            hours *= hit
        zone, start_h = fault_effects.zone[entry], events.start_h[event]
        spells = [(zone, start_h, hours)]
        saved = np.flatnonzero(self._clearings.saved[faulted])
        if len(saved):
            blinking, entries = self._cleared.entries(faulted[saved])
            blinked = self._cleared.zone[entries]
            interrupted = (event * self.zones.size + zone)[hit]
            others = ~np.isin(saved[blinking] * self.zones.size + blinked, interrupted)
            spells.append(self._blinks(blinked[others], events.start_h[saved[blinking[others]]]))
        if carried_h is None:
            return spells, None
        return spells, _Carried(event[hit], zone[hit], (start_h + carried_h)[hit])

    def _common_failures(self, events: Events, batch: Batch) -> list[_Spells]:
        assert self._common is not None
        outages, blinks = self._common.outages, self._common.blinks
        rows = self._common.rows(events.common, events.stuck_draw)
        event, entry, hours, _ = self._lasting(outages, events, rows, batch, COMMON)
        blinking, blinked = blinks.entries(rows)
        return [
            (outages.zone[entry], events.start_h[event], hours),
            self._blinks(blinks.zone[blinked], events.start_h[blinking]),
        ]

    def _temporary(self, events: Events, batch: Batch) -> _Spells:
        faulted = self.zones.faults.zone[events.element]
        stretch = np.where(self._clearings.recloses[faulted], 1.0, events.switching)
        events = replace(events, repair_h=self._clearings.hours[faulted] * stretch)
        event, entry, hours, _ = self._lasting(self._cleared, events, faulted, batch, TEMPORARY)
        return self._cleared.zone[entry], events.start_h[event], hours

    def _blinks(self, zones: Ints, start_h: Floats) -> _Spells:
        return zones, start_h, np.full(len(zones), self._reclose_h)


def _merged(spells: Interruptions) -> Interruptions:
    if not len(spells.hours):
        return spells
    start_h = spells.start_h + spells.zone * (spells.start_h.max() + spells.hours.max() + 1)
    fresh = np.append(True, start_h[1:] > np.maximum.accumulate(start_h + spells.hours)[:-1])
    first, joining = np.flatnonzero(fresh), np.flatnonzero(~fresh)
    merged = Interruptions(spells.zone[first], spells.start_h[first], spells.hours[first])
    into = joining - np.arange(1, len(joining) + 1)
    # Measured from the first start, so that a lone interruption keeps its exact length.
    np.maximum.at(
        merged.hours, into, spells.start_h[joining] - merged.start_h[into] + spells.hours[joining]
    )
    return merged
