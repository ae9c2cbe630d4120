"""What every method of placement returns: a plan, and how far from the best it can be."""

import math
from dataclasses import dataclass

from planner.placement.options import Plan

PROVEN_GAP = 1e-4


@dataclass(frozen=True)
class Solution:
    """The best plan found, if any. An infinite lower bound proves that there is none."""

    plan: Plan | None = None
    value: float = math.inf
    lower_bound: float = -math.inf

    def within(self, gap: float) -> bool:
        if self.plan is None:
            return self.lower_bound == math.inf
        return self.value - self.lower_bound <= gap * abs(self.value) + 1e-12

    def combined(self, other: "Solution") -> "Solution":
        """The better plan and the better bound of two attempts at one problem."""
        best = other if other.value < self.value - 1e-12 * abs(other.value) else self
        bound = min(max(self.lower_bound, other.lower_bound), best.value)
        return Solution(best.plan, best.value, bound)


class DisagreementError(RuntimeError):
    """An optimiser and the evaluator priced one plan differently. That is a bug."""
