"""From faults to each segment's interruptions, with those that overlap merged."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, ranges
from planner.network.model import Network
from planner.network.scenario import Scenario
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.cut_sets import CutSets
from planner.reliability.measures import Measures
from planner.simulation.backup import Backup
from planner.simulation.coincidences import Coincidences
from planner.simulation.events import Batch, Events, Failures
from planner.simulation.patterns import Patterns
from planner.simulation.profiles import Profiles

_Spells = tuple[Ints, Floats, Floats]


@dataclass(frozen=True)
class Interruptions:
    """In order of segment, and then of time."""

    segment: Ints
    start_h: Floats
    hours: Floats


class Interrupter:
    def __init__(self, scenario: Scenario, network: Network, profiles: Profiles) -> None:
        sets, self._measures = CutSets(network), Measures.of(network)
        self._failures = Failures(network, sets, scenario.options.simulation)
        self._elements = len(network.sources) + len(network.branches)
        members = np.array([member for each in sets.common_members for member in each], np.int64)
        can_fail = np.union1d(np.flatnonzero(sets.rate[: self._elements]), members)
        self._patterns = patterns = Patterns(network, can_fail)
        self.model = model = patterns.model
        self._coincidences = Coincidences(patterns, sets, network.loads["node"])
        has_backup = (network.generators["units"] * network.generators["unit_kw"]).any()
        self._backup = Backup(scenario, network, patterns, profiles) if has_backup else None
        self._loaded = np.isin(np.arange(model.size), model.load_segment)
        self._reclose_h = network.settings.reclose_s / SECONDS_PER_HOUR

        # The evaluator's clearing of temporary faults, as entries like those of the patterns.
        clearings = model.clearings()
        temporary = model.fault_segment[len(network.sources) :][
            network.branches["temporary_rate"] > 0
        ]
        needed = {
            *temporary.tolist(),
            *(f for f in patterns.faulted.tolist() if clearings.saved[f]),
        }
        lists = [clearings.beneath(f) if f in needed else members[:0] for f in range(model.size)]
        lists = [segments[self._loaded[segments]] for segments in lists]
        self._clearings, self._blinked = clearings, np.concatenate(lists)
        self._blinked_count = np.array([len(segments) for segments in lists])
        self._blinked_first = np.cumsum(self._blinked_count) - self._blinked_count

    def interruptions(self, batch: Batch) -> Interruptions:
        events = self._failures.permanent(batch)
        own = events.element < self._elements
        in_network = events if own.all() else events[own]
        parts = self._permanent(in_network, batch)
        if len(self._blinked):
            parts.append(self._temporary(self._failures.temporary(batch)))
        for segments, start_h, hours in self._coincidences.spells(events):
            parts.append(
                (segments, np.full(len(segments), start_h), hours * np.ones(len(segments)))
            )
        segment, start, lasting = map(np.concatenate, zip(*parts, strict=True))
        order = np.flatnonzero(self._loaded[segment] & self._measures.seen(lasting))
        # The few that are out of order are quick to sort in.
        order = order[np.argsort(start[order], kind="stable")]
        # Small integers are sorted in linear time.
        small = segment.astype(np.min_scalar_type(self.model.size))
        order = order[np.argsort(small[order], kind="stable")]
        return _merged(Interruptions(segment[order], start[order], lasting[order]))

    def _permanent(self, events: Events, batch: Batch) -> list[_Spells]:
        patterns, faulted = self._patterns, self.model.fault_segment[events.element]
        first, count = patterns.first[faulted], np.diff(patterns.first)[faulted]
        event, shift = np.repeat(np.arange(len(events)), count), np.cumsum(count) - count - first
        entry = np.arange(len(event)) - shift[event]
        row = patterns.level(events.tie_draw) * len(patterns.segment)
        hours = patterns.back_h.ravel()[row[event] + entry if row.any() else entry]
        hours *= np.maximum(events.switching, 1e-12)[event]
        np.minimum(hours, events.repair_h[event], out=hours)
        for some, entries, after_h in (
            self._backup.restored(events, faulted, batch) if self._backup else ()
        ):
            hours[shift[some] + entries] = np.minimum(hours[shift[some] + entries], after_h)
        hit = np.ones(len(entry), dtype=bool)
        if patterns.chance.min(initial=1.0) < 1:
            hit = patterns.chance[entry] > events.stuck_draw[event]
            hours *= hit
        segment = patterns.segment[entry]
        spells = [(segment, events.start_h[event], hours)]
        saved = np.flatnonzero(self._clearings.saved[faulted])
        if len(saved):
            blinking, blinked = self._beneath_clearing(faulted[saved])
            interrupted = (event * self.model.size + segment)[hit]
            others = ~np.isin(saved[blinking] * self.model.size + blinked, interrupted)
            start_h = events.start_h[saved[blinking[others]]]
            spells.append((blinked[others], start_h, np.full(len(start_h), self._reclose_h)))
        return spells

    def _temporary(self, events: Events) -> _Spells:
        faulted = self.model.fault_segment[events.element]
        stretch = np.where(self._clearings.recloses[faulted], 1.0, events.switching)
        event, segment = self._beneath_clearing(faulted)
        return segment, events.start_h[event], (self._clearings.hours[faulted] * stretch)[event]

    def _beneath_clearing(self, faulted: Ints) -> tuple[Ints, Ints]:
        count = self._blinked_count[faulted]
        entries = ranges(self._blinked_first[faulted], count)
        return np.repeat(np.arange(len(faulted)), count), self._blinked[entries]


def _merged(spells: Interruptions) -> Interruptions:
    if not len(spells.hours):
        return spells
    start_h = spells.start_h + spells.segment * (spells.start_h.max() + spells.hours.max() + 1)
    fresh = np.append(True, start_h[1:] > np.maximum.accumulate(start_h + spells.hours)[:-1])
    first, joining = np.flatnonzero(fresh), np.flatnonzero(~fresh)
    merged = Interruptions(spells.segment[first], spells.start_h[first], spells.hours[first])
    into = joining - np.arange(1, len(joining) + 1)
    # Measured from the first start, so that a lone interruption keeps its exact length.
    np.maximum.at(
        merged.hours, into, spells.start_h[joining] - merged.start_h[into] + spells.hours[joining]
    )
    return merged
