"""How many labels and layers one pass of the programme may use, and for how long."""

import math
import time
from dataclasses import dataclass

from planner.progress import Progress

FEWEST_LABELS = 6
# Labels times their columns, for one subtree.
_MOST_CELLS = 2_000_000
# A pass whose plan is needed may hurry on for this long after the time limit or Ctrl-C.
GRACE_S = 3.0


class OutOfTimeError(Exception):
    """The pass was abandoned."""


@dataclass(frozen=True)
class Breadth:
    labels: int = 3000
    layers: int = 150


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
        self._deadline = time.monotonic() + most_s
        self._labels, self.layers = breadth.labels, breadth.layers
        self.check()
        if progress.expired:
            self.layers = min(self.layers, 8)

    def most_labels(self, columns: int) -> int:
        return max(min(self._labels, _MOST_CELLS // columns), FEWEST_LABELS)

    def check(self) -> None:
        left_s = self._progress.left_s
        if left_s <= -self._grace_s or time.monotonic() > self._deadline:
            raise OutOfTimeError
        if left_s <= 0:
            self._labels = FEWEST_LABELS

    def step(self, zones_left: int) -> None:
        self.check()
        if zones_left % 100 == 0:
            self._progress.detail(f"{zones_left:,} zones to go")
