"""How many labels and layers one pass of the programme may use, and for how long."""

import math
from dataclasses import dataclass

from planner.compiled import working_s
from planner.progress import Progress

FEWEST_LABELS = 6
# Labels squared times their columns, for one subtree. That bounds the time of one batch.
_MOST_COMPARISONS = 1_500_000_000
# A pass whose plan is needed may hurry on for this long after the time limit or Ctrl-C.
GRACE_S = 0.5


class OutOfTimeError(Exception):
    """The pass was abandoned."""


@dataclass(frozen=True)
class Breadth:
    labels: int = 3000
    layers: int = 150
    # That rule saves labels, but where they are still too many, it makes dropping them dear.
    thresholds: bool = True


class SearchLimits:
    """A pass is abandoned after `most_s`, and at the time limit unless it is `needed`."""

    def __init__(
        self,
        progress: Progress,
        most_s: float = math.inf,
        needed: bool = False,
        breadth: Breadth = Breadth(),
    ) -> None:
        self._progress, self._grace_s = progress, GRACE_S * needed
        self._most_s, self._started_s = most_s, working_s()
        self._labels, self.layers = breadth.labels, breadth.layers
        self.thresholds = breadth.thresholds and not progress.expired
        self.check()
        if progress.expired:
            self.layers = min(self.layers, 8)

    def most_labels(self, columns: int) -> int:
        return max(min(self._labels, math.isqrt(_MOST_COMPARISONS // columns)), FEWEST_LABELS)

    def check(self) -> None:
        left_s = self._progress.left_s
        if left_s <= -self._grace_s or working_s() > self._started_s + self._most_s:
            raise OutOfTimeError
        if left_s <= 0:
            self._labels = FEWEST_LABELS
        self._progress.tick()
