"""What the devices at one end of a branch do, taken together."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Array, Flags, Floats, Ints

# The protection at an end, by the device that meets a temporary fault there.
UNPROTECTED, FUSE, BREAKER, RECLOSER = range(4)
_PROTECTION = {"switch": UNPROTECTED, "fuse": FUSE, "breaker": BREAKER, "recloser": RECLOSER}


@dataclass(frozen=True)
class DeviceResponse:
    # When the end is first open; infinite with no device.
    open_h: Floats
    # The chance that a fault gets past it.
    passes: Floats
    protection: Ints
    # When its fastest protective device is back in service.
    reset_h: Floats

    @classmethod
    def none(cls, ends: int) -> "DeviceResponse":
        never = np.full(ends, np.inf)
        return cls(never, np.ones(ends), np.zeros(ends, dtype=np.int64), never)

    @classmethod
    def of(cls, kind: Array, switching_h: Floats, success: Floats) -> "DeviceResponse":
        protection = np.array([_PROTECTION[name] for name in kind.tolist()], dtype=np.int64)
        protects = protection > UNPROTECTED
        passes = np.where(protects, 1 - success, 1.0)
        return cls(switching_h, passes, protection, np.where(protects, switching_h, np.inf))

    def __len__(self) -> int:
        return len(self.open_h)

    def __getitem__(self, which: Ints | Flags) -> "DeviceResponse":
        return DeviceResponse(
            self.open_h[which], self.passes[which], self.protection[which], self.reset_h[which]
        )

    def adding(self, others: "DeviceResponse", at: Ints) -> "DeviceResponse":
        both = self[np.arange(len(self))]
        np.minimum.at(both.open_h, at, others.open_h)
        np.multiply.at(both.passes, at, others.passes)
        np.maximum.at(both.protection, at, others.protection)
        np.minimum.at(both.reset_h, at, others.reset_h)
        return both

    def passing(self, hours: float) -> Floats:
        """The chance that loads above the end are still out this long after a fault beneath it."""
        return np.where(self.open_h <= hours, 0.0, self.passes)

    def shielding(self, hours: float) -> Flags:
        """Whether a tie's far end, fed from above this end, is live by then."""
        return (self.protection > UNPROTECTED) | (self.open_h <= hours)
