"""How many labels the programme can afford to keep, in its time and in bounded memory."""

import time

from planner.progress import Progress

MOST_LABELS, FEWEST_LABELS = 3000, 6
# Labels times their columns, for one subtree.
MOST_CELLS = 1_000_000
# A pass whose plan is needed may hurry on for this long after the time limit or Ctrl-C.
GRACE_S = 3.0
# Until this share of the time is spent, nothing is given up for speed.
_UNHURRIED = 0.1
# The share of the time that is kept for what follows the pass.
_RESERVE = 0.15
_LOOK_EVERY_S = 0.05


class OutOfTimeError(Exception):
    """The pass was abandoned."""


class Pace:
    def __init__(self, progress: Progress, share: float = 1.0, needed: bool = False) -> None:
        self._progress, self._grace_s = progress, GRACE_S * needed
        self._started = self._looked = time.monotonic()
        self._allowed_s = progress.remaining_s * share * (1 - _RESERVE)
        self._left_then = 0
        self._most = FEWEST_LABELS if progress.expired else MOST_LABELS
        self._largest = 0
        self.check()

    def most_labels(self, offered: int, columns: int) -> int:
        most = self.patience(columns) // 2
        self._largest = max(self._largest, min(offered, most))
        return most

    def patience(self, columns: int) -> int:
        """Once this many labels have survived, comparing the rest in pairs is not worth it."""
        return 2 * max(min(self._most, MOST_CELLS // columns), FEWEST_LABELS)

    def check(self) -> None:
        if self._progress.left_s <= -self._grace_s:
            raise OutOfTimeError
        if self._progress.expired:
            self._most = FEWEST_LABELS

    def step(self, segments_left: int) -> None:
        """Keeps fewer labels while the rest would take too long at the present speed."""
        now = time.monotonic()
        self._left_then = self._left_then or segments_left
        if now < self._looked + _LOOK_EVERY_S:
            return
        each_s = (now - self._looked) / max(self._left_then - segments_left, 1)
        spent_s = now - self._started
        if spent_s > _UNHURRIED * self._allowed_s:
            late = each_s * segments_left > self._allowed_s - spent_s
            most = min(self._most, self._largest or self._most) * 0.7 if late else self._most * 1.2
            self._most = min(max(int(most), FEWEST_LABELS), MOST_LABELS)
        self._looked, self._left_then, self._largest = now, segments_left, 0
        self._progress.detail(f"{segments_left:,} segments to go")
        self.check()
