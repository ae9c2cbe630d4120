"""What a placement may buy, and the figures by which a plan is judged."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.reliability.response import DeviceResponse

# The numbers of the options that are bought, in order.
Plan = Ints
NOTHING: Plan = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Options:
    """Each item of equipment at each candidate, and each treatment of each branch, by zone.

    A treatment has a zone of its own, with nothing in it but that branch's faults. Its `candidate`
    is its row among the treatments on offer, and its `equipment` is -1.
    """

    candidate: Ints
    equipment: Ints
    zone: Ints
    # The new device alone.
    response: DeviceResponse
    capital: Floats
    # From 1, and 0 for a device.
    treatment: Ints

    def __len__(self) -> int:
        return len(self.zone)

    @property
    def is_device(self) -> Flags:
        return np.asarray(self.treatment == 0)

    def __getitem__(self, which: Ints) -> "Options":
        return Options(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True)
class Figure:
    """A figure of a plan: a weighted sum of the zones' measures, plus one for each option."""

    worth: Floats
    per_option: Floats

    def plus(self, other: "Figure", weight: float) -> "Figure":
        return Figure(
            self.worth + weight * other.worth, self.per_option + weight * other.per_option
        )

    @property
    def may_fall(self) -> bool:
        """Whether a longer interruption may cost less, as under a high penalty on momentaries.

        A further switch or tie can then raise the figure.
        """
        return bool(self.worth.min(initial=0.0) < 0)

    def outages_only(self) -> "Figure":
        return Figure(self.worth, np.zeros_like(self.per_option))

    def of(self, plan: Plan, measured: Floats) -> float:
        return float((self.worth * measured).sum() + self.per_option[plan].sum())
