"""What a fault in each zone does, read from the evaluator once so that events can look it up."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints, ranges
from planner.network.model import Network
from planner.reliability.measures import Measures
from planner.reliability.single_faults import SingleFaults, single_faults
from planner.simulation.effects import Effects

_CELLS_AT_ONCE = 500_000
_BEFORE_SWITCHING_H = -1.0


@dataclass(frozen=True)
class RestoringTie:
    """A tie that shortens some of a fault's outages."""

    availability: float
    far_zone: int
    back_h: Floats


class FaultEffects:
    """`effects` has a row for each faulted zone. Each entry is interrupted with its `chance`."""

    def __init__(self, network: Network, can_fail: Ints) -> None:
        ties = network.existing_ties
        # What is too quick to be seen stays so, however slow the crews are.
        self._seen = Measures.of(network).seen
        self.model = single_faults(replace(network, ties=ties.take(np.arange(0))))
        self.faulted = np.unique(self.model.fault_zone[can_fail])
        rows, self.zone, self.chance, self.without_ties_h = self._entries(self.model, self.faulted)
        self.first = np.searchsorted(rows, np.arange(self.model.size + 1))
        self.levels = np.unique(ties["availability"])
        self.back_h = np.tile(self.without_ties_h, (len(self.levels) + 1, 1))
        self.restoring: defaultdict[int, list[RestoringTie]] = defaultdict(list)
        self._rows = rows
        for tie in range(len(ties)):
            self._add_tie(replace(network, ties=ties.take(np.array([tie]))))
        places = [[zone] for zone in range(self.model.size)]
        self.effects = Effects(self.first, self.zone, self.back_h, places)

    def of(self, faulted: int) -> slice:
        return slice(self.first[faulted], self.first[faulted + 1])

    def level(self, tie_draw: Floats) -> Ints:
        return np.searchsorted(self.levels, tie_draw, side="right")

    def reaching(self, zone: int) -> Ints:
        """The faulted zones that can interrupt this one."""
        return np.asarray(self._rows[self.zone == zone])

    def without_ties(self, faulted: int, zone: int) -> tuple[float, float]:
        """The chance that a zone is interrupted, and when it is back."""
        entries = self.of(faulted)
        at = entries.start + np.searchsorted(self.zone[entries], zone)
        if at < entries.stop and self.zone[at] == zone:
            return float(self.chance[at]), float(self.without_ties_h[at])
        return 0.0, 0.0

    def _add_tie(self, network: Network) -> None:
        tie = network.ties
        nodes = (tie["from_node"][0], tie["to_node"][0])
        ends = [int(self.model.zone_of_node[node]) if node >= 0 else -1 for node in nodes]
        faulted = np.union1d(self.reaching(ends[0]), self.reaching(ends[1]))
        certain = single_faults(replace(network, ties=tie.assign(availability=np.ones(1))))
        entries = ranges(self.first[faulted], self.first[faulted + 1] - self.first[faulted])
        back_h = np.full(len(self.zone), np.inf)
        back_h[entries] = self._entries(certain, faulted)[3]
        availability = float(tie["availability"][0])
        available = self.back_h[: np.searchsorted(self.levels, availability, side="right")]
        np.minimum(available, back_h, out=available)
        for fault in np.unique(self._rows[back_h < self.without_ties_h]).tolist():
            far = min(ends, key=lambda end, fault=fault: self.without_ties(fault, end)[1])  # type: ignore[misc]
            self.restoring[fault].append(
                RestoringTie(availability, far, back_h[self.of(fault)].copy())
            )

    def _entries(self, model: SingleFaults, faulted: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        parts = [(faulted[:0], faulted[:0], np.zeros(0), np.zeros(0))]
        step = max(1, _CELLS_AT_ONCE // model.size)
        for start in range(0, len(faulted), step):
            some = faulted[start : start + step]
            alone = (some[:, None] == np.arange(model.size)).astype(np.float64)
            interrupted = model.carry(_BEFORE_SWITCHING_H, alone)
            row, zone = np.nonzero(interrupted > 1e-14)
            chance, back_h = interrupted[row, zone], np.full(len(row), np.inf)
            for hours in model.switching_times()[::-1]:
                back_h[model.carry(hours, alone)[row, zone] < chance / 2] = hours * self._seen(
                    np.array(hours)
                )
            parts.append((some[row], zone, chance, back_h))
        rows, zones, chances, hours_back = map(np.concatenate, zip(*parts, strict=True))
        return rows, zones, chances, hours_back
