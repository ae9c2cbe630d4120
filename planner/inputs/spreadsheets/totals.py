"""Rows that sum up the rows above them, and would pass for data."""

import math
import re
from collections.abc import Sequence

from planner.errors import Problem
from planner.inputs.spreadsheets.cells import clock_hours
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.numbers import NumberError, parse_number

_WORDS = r"(grand |sub-? ?)?(totals?|sum|summe|suma|soma|gesamt|totaal|totale|average|mean)"
_LABEL = re.compile(rf"(.* )?{_WORDS}\b.*", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"{_WORDS}\s*:?", re.IGNORECASE)
# A sum of rounded figures differs a little from their rounded sum.
_ROUNDING = 2e-3
# Among fewer values, one may be the sum of the others by chance.
_ENOUGH = 6


def has_label(row: Sequence[object], bare: bool = False) -> bool:
    """Whether its first text is such as "Total hours", or if `bare`, just "Total"."""
    label = next((cell.strip() for cell in row if isinstance(cell, str) and cell.strip()), "")
    return bool((_BARE_LABEL if bare else _LABEL).fullmatch(label))


class RunningTotal:
    """Of one column, to compare each of its cells with those above."""

    def __init__(self, cells: Sequence[object]) -> None:
        self._values = [_number(cell) for cell in cells]
        self._sums, self._counts = [0.0], [0]
        for value in self._values:
            self._sums.append(self._sums[-1] + (0 if math.isnan(value) else value))
            self._counts.append(self._counts[-1] + (not math.isnan(value)))

    def sums_up(self, row: int, totals: Sequence[int], by_itself: bool = False) -> bool:
        """Whether it is the sum or mean of all above, or of those since the last of `totals`.

        `by_itself` says that nothing else marks the row, so that a mean proves too little.
        """
        earlier = [self._values[n] for n in totals if not math.isnan(self._values[n])]
        since = totals[-1] + 1 if totals else 0
        for total, count in (
            (self._sums[row] - sum(earlier), self._counts[row] - len(earlier)),
            (self._sums[row] - self._sums[since], self._counts[row] - self._counts[since]),
        ):
            if total > 0 and count >= (_ENOUGH if by_itself else 2):
                targets = (total,) if by_itself else (total, total / count)
                if any(math.isclose(self._values[row], x, rel_tol=_ROUNDING) for x in targets):
                    return True
        return False


def left_out(grid: Grid, numbers: Sequence[int]) -> Problem:
    fix = "If it is data, fill in its other cells."
    return grid.problem("this row sums up others, and is not read", fix, *numbers)


def _number(cell: object) -> float:
    if (hours := clock_hours(cell)) is not None:
        return hours
    try:
        return cell if isinstance(cell, float) else parse_number(str(cell), ".")
    except NumberError:
        return math.nan
