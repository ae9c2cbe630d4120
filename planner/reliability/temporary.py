"""Temporary faults, and the brief interruptions that fuse saving adds to permanent ones."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.reliability.response import FUSE, RECLOSER, UNPROTECTED, reclose_h
from planner.reliability.sweep import Term, swept
from planner.reliability.zones import Zones


@dataclass(frozen=True)
class Clearings:
    """What happens after a temporary fault in each zone."""

    zones: Zones
    # The zone at whose top it is cleared. All beneath that is out for `hours`.
    cleared_at: Ints
    hours: Floats
    recloses: Flags
    # Whether a permanent fault there blinks the same loads, by fuse saving.
    saved: Flags

    @classmethod
    def of(cls, zones: Zones) -> "Clearings":
        tree, protection = zones.tree, zones.response.protection
        root, saved = tree.parent < 0, np.zeros(len(tree), dtype=bool)
        at = tree.nearest_above(root | (protection > UNPROTECTED))
        if zones.settings.fuse_saving:
            beyond_fuses = tree.nearest_above(root | (protection > FUSE))
            saved = (protection[beyond_fuses] == RECLOSER) & (protection <= FUSE)
            at = np.where(saved, beyond_fuses, at)
        hours = zones.response.clearing_h(zones.settings)
        return cls(zones, at, hours[at], protection[at] == RECLOSER, saved)

    def beneath(self, zone: int) -> Ints:
        return np.arange(self.cleared_at[zone], self.zones.tree.end[self.cleared_at[zone]])

    def outages(self) -> Floats:
        """Measures by zones. Equations 10 and 11 of docs/formulation.md."""
        zones = self.zones
        rates = zones.total(zones.faults.temporary_rate)
        total = swept(zones, [self._cleared], zones.measures(self.hours) * rates)
        if self.saved.any():
            total += self._blink * self._blinked(zones.total(zones.faults.rate)[None])
        return total

    def contributions(self, worth: Floats) -> Floats:
        """From one figure's weights, as measures by zones, to what each fault adds to it."""
        zones, faults = self.zones, self.zones.faults
        exposed = swept(zones, [self._cleared.reversed()], worth) * zones.measures(self.hours)
        added = exposed.sum(axis=0)[faults.zone] * faults.temporary_rate
        if self.saved.any():
            blinked = self._blinked(self._blink.T @ worth, reverse=True)[0]
            added += blinked[faults.zone] * faults.rate
        return np.asarray(added)

    @property
    def _cleared(self) -> Term:
        every = np.ones(len(self.hours))
        return Term(every * (self.cleared_at != np.arange(len(every))), every, every)

    @property
    def _blink(self) -> Floats:
        return self.zones.measures(np.array([reclose_h(self.zones.settings)]))

    def _blinked(self, amounts: Floats, reverse: bool = False) -> Floats:
        """Who lies beneath the recloser, less who is interrupted for longer anyway."""
        every = np.ones(len(self.hours))
        terms = (
            Term(self.saved * passes, every, every)
            for passes in (every, self.zones.response.passes)
        )
        beneath, out = (swept(self.zones, [t.reversed() if reverse else t], amounts) for t in terms)
        return np.asarray(np.maximum(beneath - out, 0.0))
