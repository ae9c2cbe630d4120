"""The outages that two or three faults cause together, beyond what each does alone."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from planner.arrays import Flags, Floats, Ints, ranges
from planner.reliability.cut_sets import CutSets
from planner.simulation.events import Events
from planner.simulation.fault_effects import FaultEffects

# The events that cause it, and the zones that are out from one time, for these hours.
Spell = tuple[list[int], Ints, float, Floats | float]


class Coincidences:
    def __init__(self, fault_effects: FaultEffects, sets: CutSets, load_nodes: Ints) -> None:
        self._fault_effects, self._sets = fault_effects, sets
        zones = fault_effects.zones
        self._loaded, first = np.unique(zones.load_zone, return_index=True)
        self._nodes = load_nodes[first]
        self._zone_of = np.append(
            zones.faults.zone, np.full(len(sets.ids) - len(zones.faults.zone), -1)
        )
        groups = {0: 0}
        self._loop = np.array([groups.setdefault(bits, len(groups)) for bits in sets.bits])
        far_ends = {
            (f, tie.far_zone)
            for f, restoring in fault_effects.restoring.items()
            for tie in restoring
        }
        reaching = {far: fault_effects.reaching(far) for far in {far for _, far in far_ends}}
        codes = [fault * (zones.size + 1) + reaching[far] for fault, far in far_ends]
        self._blocking = np.unique(np.concatenate([[np.iinfo(np.int64).max], *codes]))

    def spells(self, events: Events) -> Iterator[Spell]:
        earlier, later = _overlapping(events)
        zone = self._zone_of[events.element]
        for helped, other in ((earlier, later), (later, earlier)):
            code = zone[helped] * (self._fault_effects.zones.size + 1) + zone[other]
            blocked = self._blocking[np.searchsorted(self._blocking, code)] == code
            blocked &= ~_one_failure(events, helped, other)
            for one, two in zip(helped[blocked].tolist(), other[blocked].tolist(), strict=True):
                yield from self._far_side_down(events, one, two)
        yield from self._cut_sets(events, earlier, later)

    def _far_side_down(self, events: Events, helped: int, other: int) -> Iterator[Spell]:
        """A tie is no help while another fault has its far end out."""
        fault_effects, timing = self._fault_effects, self._fault_effects.timing
        faulted, other_faulted = self._zone_of[events.element[[helped, other]]].tolist()
        ties = [
            tie
            for tie in fault_effects.restoring[faulted]
            if tie.availability > events.tie_draw[helped]
        ]
        live_h = []
        for tie in ties:
            chance, back_h = fault_effects.without_ties(other_faulted, tie.far_zone)
            down_h = min(events.repair_h[other], float(timing.of(back_h, events, other)))
            live_h.append(events.start_h[other] + down_h * (chance > events.stuck_draw[other]))
        entries, start_h = fault_effects.of(faulted), events.start_h[[helped, other]].max()
        hit = fault_effects.chance[entries] > events.stuck_draw[helped]
        for until_h in {time for time in live_h if time > start_h}:
            left = (tie.back_h for tie, time in zip(ties, live_h, strict=True) if time < until_h)
            soonest_h = np.min([fault_effects.without_ties_h[entries], *left], axis=0)
            back = timing.of(soonest_h, events, helped)
            end_h = np.minimum(
                events.start_h[helped] + np.minimum(back, events.repair_h[helped]), until_h
            )
            out = hit & (end_h > start_h)
            yield [helped], fault_effects.zone[entries][out], start_h, end_h[out] - start_h

    def _cut_sets(self, events: Events, earlier: Ints, later: Ints) -> Iterator[Spell]:
        """Elements on closed loops or tie paths that leave loads with no path at all."""
        loop, end_h = self._loop[events.element], events.end_h
        looped = (loop[earlier] > 0) & (loop[later] > 0)
        earlier, later = earlier[looped], later[looped]
        alike = loop[earlier] == loop[later]
        groups = np.column_stack([earlier[alike], later[alike]]).tolist()
        under_way: dict[int, list[int]] = {}
        crowded = np.bincount(later, minlength=len(events))[later] > 1
        for one, last in zip(earlier[crowded].tolist(), later[crowded].tolist(), strict=True):
            under_way.setdefault(last, []).append(one)
        for last, others in under_way.items():
            bits = [self._sets.bits[element] for element in events.element[[last, *others]]]
            if len(others) > 2 or any(bits[0] == a ^ b for a, b in combinations(bits[1:], 2)):
                # Those that are repaired last keep the cut for longest.
                others.sort(key=lambda event: -end_h[event])
                groups += [[*others[:count], last] for count in range(2, len(others) + 1)]
        for group in groups:
            if _one_failure(events, np.array(group), np.array(group[:1])).all():
                continue
            elements = sorted(set(events.element[group].tolist()))
            lost = self._sets.cut_off(elements, self._nodes)[0]
            start_h = events.start_h[group[-1]]
            yield (
                group,
                self._loaded[lost],
                start_h,
                (events.start_h[group] - start_h + events.repair_h[group]).min(),
            )


def _one_failure(events: Events, one: Ints, other: Ints) -> Flags:
    """Whether these are members of one common failure, whose own effects cover them."""
    alike = events.common[one] == events.common[other]
    return np.asarray(
        alike & (events.common[one] >= 0) & (events.start_h[one] == events.start_h[other])
    )


def _overlapping(events: Events) -> tuple[Ints, Ints]:
    number = np.arange(len(events))
    number = number[:-1][events.end_h[:-1] > events.start_h[1:]]
    following = np.searchsorted(events.start_h, events.end_h[number]) - number - 1
    return np.repeat(number, following), ranges(number + 1, following)
