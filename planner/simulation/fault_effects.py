"""What a fault in each zone does, read from the evaluator once so that events can look it up."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats, Ints, ranges
from planner.network.model import Network
from planner.reliability.meshed.equivalent import equivalent_tree
from planner.reliability.meshed.loop_faults import LoopFaults
from planner.reliability.response import UNPROTECTED, DeviceResponse
from planner.reliability.single_faults import SingleFaults
from planner.simulation.effects import Delay, Effects, Timing

_CELLS_AT_ONCE = 500_000
_BEFORE_SWITCHING_H = -1.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RestoringTie:
    """A tie that shortens some of a fault's outages."""

    availability: float
    far_zone: int
    back_h: Floats


class FaultEffects:
    """`effects` has a row for each faulted zone. Each entry is interrupted with its `chance`."""

    def __init__(self, network: Network, can_fail: Ints) -> None:
        self._network, self._tree = network, equivalent_tree(network)
        self.zones, self.timing = self._tree.zones, Timing(network)
        availability, size = network.existing_ties["availability"], self.zones.size
        self.levels = np.unique(availability)
        model = self._with_ties(availability < 0)
        self.faulted = np.unique(self.zones.faults.zone[can_fail])
        self._rows, self.zone, self.chance = _interrupted(model, self.faulted)
        self.first = np.searchsorted(self._rows, np.arange(size + 1))
        devices = DeviceResponse.of(network.devices)
        self._times = self.zones.switching_times(devices.times(), before_h=np.inf)
        self.without_ties_h = self._restoration(model, self.faulted)[0]

        self.restoring: defaultdict[int, list[RestoringTie]] = defaultdict(list)
        back_h = np.tile(self.without_ties_h, (len(self.levels) + 1, 1))
        for tie in range(len(availability)):
            available = back_h[: np.searchsorted(self.levels, availability[tie], side="right")]
            np.minimum(available, self._add_tie(tie), out=available)
        places = [[zone] for zone in range(size)]
        self.effects = Effects(self.first, self.zone, back_h, places)
        if _may_be_late(devices):
            self.effects = self._with_delays(availability)

    def of(self, faulted: int) -> slice:
        return slice(self.first[faulted], self.first[faulted + 1])

    def level(self, tie_draw: Floats) -> Ints:
        return np.searchsorted(self.levels, tie_draw, side="right")

    def reaching(self, zone: int) -> Ints:
        """The faulted zones that can interrupt this one."""
        return np.asarray(self._rows[self.zone == zone])

    def without_ties(self, faulted: int, zone: int) -> tuple[float, float]:
        """The chance that a zone is interrupted, and when it is back if the devices work."""
        entries = self.of(faulted)
        at = entries.start + np.searchsorted(self.zone[entries], zone)
        if at < entries.stop and self.zone[at] == zone:
            return float(self.chance[at]), float(self.without_ties_h[at])
        return 0.0, 0.0

    def _with_ties(self, available: Flags) -> SingleFaults:
        """With these ties for certain, and no others."""
        transfers = self.zones.transfers.only(available[self.zones.transfers.tie])
        transfers = replace(transfers, availability=np.ones(len(transfers.tie)))
        zones = replace(self.zones, transfers=transfers)
        if not self._tree.inexact:
            return SingleFaults(zones)
        ties = self._network.existing_ties.take(available)
        network = replace(self._network, ties=ties.assign(availability=np.ones(len(ties))))
        return SingleFaults(zones, LoopFaults(network, self._tree))

    def _add_tie(self, tie: int) -> Floats:
        """When each entry is back with this tie alone."""
        ties = self._network.existing_ties
        nodes = (ties["from_node"][tie], ties["to_node"][tie])
        ends = [int(self.zones.zone_of[node]) if node >= 0 else -1 for node in nodes]
        faulted = np.union1d(self.reaching(ends[0]), self.reaching(ends[1]))
        back_h = self._restoration(self._with_ties(np.arange(len(ties)) == tie), faulted)[0]
        for fault in np.unique(self._rows[back_h < self.without_ties_h]).tolist():
            far = min(ends, key=lambda end, fault=fault: self.without_ties(fault, end)[1])  # type: ignore[misc]
            own = RestoringTie(float(ties["availability"][tie]), far, back_h[self.of(fault)].copy())
            self.restoring[fault].append(own)
        return back_h

    def _restoration(self, model: SingleFaults, faulted: Ints) -> tuple[Floats, dict[int, Floats]]:
        """By entry: the soonest that it is back. By stage: the chance that it is out longer."""
        back_h, shares = np.full(len(self.zone), np.inf), dict[int, Floats]()
        own_h = model.switching_times()
        for some, alone in _each_alone(model, faulted):
            count = self.first[some + 1] - self.first[some]
            entries, row = ranges(self.first[some], count), np.repeat(np.arange(len(some)), count)
            for stage, hours in enumerate(self._times.tolist()):
                if hours in own_h:
                    out = model.still_out(hours, alone)[row, self.zone[entries]]
                    share = out / self.chance[entries]
                    begun = share < 1 - _ROUNDING
                    first = entries[begun & np.isinf(back_h[entries])]
                    back_h[first] = self.timing.as_seen(np.array(hours))
                    waiting = begun & (share > _ROUNDING)
                if waiting.any():
                    shares.setdefault(stage, np.zeros(len(back_h)))[entries] = share * waiting
        return back_h, shares

    def _with_delays(self, availability: Floats) -> Effects:
        """Each entry's chances are the evaluator's. The loads of one transfer share a draw."""
        models = (self._with_ties(availability >= level) for level in [*self.levels, np.inf])
        back_h, shares = zip(*(self._restoration(x, self.faulted) for x in models), strict=True)
        until_h, none = self.timing.as_seen(np.append(self._times[1:], np.inf)), 0 * self.chance
        delays = [
            Delay(float(until_h[stage]), np.array([each.get(stage, none) for each in shares]))
            for stage in sorted(set().union(*shares))
        ]
        helped = back_h[0] < back_h[-1]
        for delay in delays:
            helped |= np.abs(delay.chance[0] - delay.chance[-1]) > _ROUNDING
        code = self._rows * self.zones.size + self.zone
        above = np.searchsorted(code, code - self.zone + self.zones.tree.parent[self.zone])
        entry, first = np.arange(len(code)), self.first[self._rows]
        tops = (entry == first) | (helped & ~helped[above])
        draws_with = np.where(helped, np.maximum.accumulate(entry * tops), first)
        return replace(self.effects, back_h=np.array(back_h), delays=delays, draws_with=draws_with)


def _may_be_late(devices: DeviceResponse) -> bool:
    """Whether a device may fail to open, or stick and leave the fault to a slower reset."""
    sticks = (devices.kind > UNPROTECTED) & (devices.trips < 1)
    return bool((devices.switching_success < 1).any() or (devices.reset_h.any() and sticks.any()))


def _each_alone(model: SingleFaults, faulted: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Some of the faulted zones at a time, and a row by zones for each."""
    size = model.zones.size
    for some in np.array_split(faulted, len(faulted) * size // _CELLS_AT_ONCE + 1):
        yield some, 1.0 * (some[:, None] == np.arange(size))


def _interrupted(model: SingleFaults, faulted: Ints) -> tuple[Ints, Ints, Floats]:
    """Each pair of a faulted zone and a zone that it may interrupt, with the chance."""
    parts = []
    for some, alone in _each_alone(model, faulted):
        chance = model.still_out(_BEFORE_SWITCHING_H, alone)
        row, zone = np.nonzero(chance > 1e-14)
        parts.append((some[row], zone, chance[row, zone]))
    rows, zones, chances = map(np.concatenate, zip(*parts, strict=True))
    return rows, zones, chances
