"""Cells as they lie in a CSV file or a sheet, before any has a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from planner.errors import Problem


@dataclass(frozen=True)
class BrokenCell:
    """A spreadsheet's error value, or a formula that was never calculated."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Grid:
    """`rows[0]` is the row that a spreadsheet numbers 1."""

    rows: Sequence[Sequence[object]]
    file: str
    sheet: str = ""
    delimiter: str = ""

    def problem(self, message: str, fix: str, *rows: int, column: str = "") -> Problem:
        return Problem(message, fix, self.file, self.sheet, rows=rows, column=column)


def fill_merged(rows: list[list[object]], merged: Iterable[tuple[int, int, int]]) -> None:
    """A cell merged downwards holds for each of its rows. Each is its top, bottom and column."""
    for top, bottom, column in merged:
        if top < len(rows) and column < len(rows[top]):
            for number in range(top + 1, min(bottom + 1, len(rows))):
                # Equal rows may be one list.
                row = rows[number] = rows[number] + [""] * (column + 1 - len(rows[number]))
                row[column] = rows[top][column]
