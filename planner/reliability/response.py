"""How devices respond in time. Every study takes these rules from here.

The equations are those of "Devices" in docs/formulation.md.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Array, Flags, Floats, Ints, or_else
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.units import SECONDS_PER_HOUR

# The protection at an end, by the device that meets a temporary fault there.
UNPROTECTED, FUSE, BREAKER, RECLOSER = range(4)
_KINDS = {"fuse": FUSE, "breaker": BREAKER, "recloser": RECLOSER}
# Fifteen minutes and a quarter of an hour are the same time, whatever rounding did to them.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class DeviceResponse:
    """The devices at some branch ends. The fields are ends by devices, with blank places.

    The properties and methods give what the devices at each end do together.
    """

    kind: Ints
    # The chance that it trips, and when supply can then return through it.
    trips: Floats
    reset_h: Floats
    # The same after a temporary fault, unless it recloses.
    temporary_reset_h: Floats
    switching_h: Floats
    switching_success: Floats
    fallback_h: Floats

    @classmethod
    def none(cls, ends: int, places: int = 0) -> "DeviceResponse":
        zero, never = np.zeros((ends, places)), np.full((ends, places), np.inf)
        return cls(zero.astype(np.int64), zero, zero, never, never, zero + 1, never)

    @classmethod
    def of(cls, devices: Table) -> "DeviceResponse":
        """One end for each row. A blank `reset_h` takes its default here."""
        kind = np.array([_KINDS.get(name, UNPROTECTED) for name in devices["kind"]], np.int64)
        switching_h, given_h, protects = devices["switching_h"], devices["reset_h"], kind > 0
        success = devices["switching_success"]
        columns: tuple[Array, ...] = (
            kind,
            devices["success"] * protects,
            or_else(given_h, np.where(kind == FUSE, switching_h, 0.0)) * protects,
            np.where(protects, or_else(given_h, switching_h), np.inf),
            switching_h,
            success,
            np.where(success < 1, np.maximum(devices["fallback_h"], switching_h), switching_h),
        )
        return cls(*(column[:, None] for column in columns))

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, which: Ints | Flags) -> "DeviceResponse":
        return DeviceResponse(*(column[which] for column in self._columns))

    @property
    def _columns(self) -> list[Array]:
        return [getattr(self, name) for name in self.__dataclass_fields__]

    def adding(self, others: "DeviceResponse", at: Ints) -> "DeviceResponse":
        """With the devices of `others` at these ends, which may repeat."""
        turn = np.zeros_like(at)
        if (np.diff(at) <= 0).any():
            order = np.argsort(at, kind="stable")
            turn[order] = np.arange(len(at)) - np.searchsorted(at[order], at[order])
        old, width = self.kind.shape[1], others.kind.shape[1]
        places = old + turn[:, None] * width + np.arange(width)
        blank = self.none(1, int(places.max(initial=old - 1)) + 1)
        cells = at[:, None] * blank.kind.size + places
        columns = [np.repeat(column, len(self), axis=0) for column in blank._columns]
        for column, own, more in zip(columns, self._columns, others._columns, strict=True):
            column[:, :old], column.ravel()[cells] = own, more
        return DeviceResponse(*columns)

    def without_resets(self) -> "DeviceResponse":
        """With this, no further device makes a permanent fault worse."""
        return replace(self, reset_h=np.zeros_like(self.reset_h))

    def times(self) -> Floats:
        """Every time at which something may happen, in order."""
        hours = np.unique([self.switching_h, self.fallback_h, self.reset_h * (self.trips > 0)])
        return np.asarray(hours[np.isfinite(hours)])

    @cached_property
    def protection(self) -> Ints:
        return _each_end(np.maximum, self.kind, UNPROTECTED)

    @cached_property
    def passes(self) -> Floats:
        """The chance that a fault gets past the end's protection. Equation 1."""
        return _each_end(np.multiply, 1 - self.trips, 1.0)

    @cached_property
    def first_open_h(self) -> Floats:
        """When the end is open if its devices work. Infinite with no device."""
        return _each_end(np.minimum, self.switching_h, np.inf)

    @cached_property
    def open_h(self) -> Floats:
        """When the end is open for certain."""
        return _each_end(np.minimum, self.fallback_h, np.inf)

    def opened(self, hours: float) -> Floats:
        """The chance that the end is open by then. Equation 2."""
        failed = np.where(self.switching_h <= hours, 1 - self.switching_success, 1.0)
        return 1 - _each_end(np.multiply, failed * (self.fallback_h > hours), 1.0)

    def unreset(self, hours: float) -> Floats:
        """The chance that the end trips, and cannot yet pass supply again. Equation 3."""
        return _each_end(np.multiply, 1 - self.trips * (self.reset_h <= hours), 1.0) - self.passes

    def shields(self, opened: Floats) -> Floats:
        """The chance that the end keeps a fault beneath it from a tie's far end."""
        return np.where(self.protection > UNPROTECTED, 1.0, opened)

    def open_h_if(self, failed: Flags) -> Floats:
        """When the end is open, if the `failed` devices wait for a crew."""
        return _each_end(np.minimum, np.where(failed, self.fallback_h, self.switching_h), np.inf)

    def reset_h_if(self, stuck: Flags | bool = False) -> Floats:
        """The reset of the quickest device that trips. Infinite if all are `stuck`."""
        working = (self.kind > UNPROTECTED) & np.logical_not(stuck)
        return _each_end(np.minimum, np.where(working, self.reset_h, np.inf), np.inf)

    def clearing_h(self, settings: Settings) -> Floats:
        """How long a temporary fault that is cleared at the end leaves the loads beneath it out.

        The source stands in for an end with no protection.
        """
        hours = _each_end(np.minimum, self.temporary_reset_h, np.inf)
        hours[np.isinf(hours)] = settings.switching_h
        return np.where(self.protection == RECLOSER, reclose_h(settings), hours)


def reclose_h(settings: Settings) -> float:
    return settings.reclose_s / SECONDS_PER_HOUR


def needs_crew(hours: Floats | float, settings: Settings) -> Flags:
    return np.asarray(hours > settings.remote_within_h * _ROUNDING)


def located(hours: Floats | float, locate_h: Floats | float, settings: Settings) -> Floats:
    """When a restoration takes place, as a crew must first find the fault. Equation 4."""
    return np.asarray(hours + locate_h * needs_crew(hours, settings))


def _each_end(combine: np.ufunc, values: Array, start: float) -> Array:
    """numpy's own reduction is slow along so short an axis."""
    total = np.full(len(values), start)
    for column in values.T:
        combine(total, column, out=total)
    return total
