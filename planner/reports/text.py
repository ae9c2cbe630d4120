"""Figures and tables as text, for the terminal and the HTML report."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from planner.reports.quantities import of_column, of_row, quantity
from planner.results import Figures, Sheet

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Control codes in users' text are spelt out, so that they cannot act."""
    return _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text)


def shortened(name: str, most: int = 30) -> str:
    """For a label in a drawing. Names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


def short_labels(names: Sequence[str], most: int) -> list[str]:
    """For an axis. Each part of a name, between the dots, keeps what tells it from the others."""
    if max(map(len, names), default=0) <= most:
        return list(names)
    parts = [name.split(" · ") for name in names]
    if len(set(map(len, parts))) > 1:
        parts = [[name] for name in names]
    each = max(most // len(parts[0]), 12)
    columns = (_told_apart(column, each) for column in zip(*parts, strict=True))
    return [" · ".join(row) for row in zip(*columns, strict=True)]


def _told_apart(names: Sequence[str], most: int) -> list[str]:
    def distinct() -> bool:
        return len({shortened(name, most) for name in names}) == len(set(names))

    letters = enumerate(zip(*names, strict=False))
    first_difference = next((at for at, each in letters if len(set(each)) > 1), 0)
    if not distinct() and first_difference > 3:
        names = [f"…{name[first_difference - 3 :]}" for name in names]
    while not distinct():
        most += 2
    return [shortened(name, most) for name in names]


@dataclass(frozen=True)
class TextTable:
    """`extract` says which rows these are, if they are not all."""

    title: str
    headings: Sequence[str]
    columns: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    extract: str = ""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns, strict=True))


def of_figures(figures: Figures) -> TextTable:
    rows = [
        [of_row(figures, name).text(value) for value in values]
        for name, values in figures.rows.items()
    ]
    columns = [[quantity(name).heading for name in figures.rows], *zip(*rows, strict=True)]
    numeric = [False, *(True for _ in figures.headings)]
    return TextTable(figures.title, ["", *figures.headings], columns, numeric)


def of_sheet(sheet: Sheet, names: Sequence[str], most_rows: int) -> TextTable:
    """Columns that are empty in these rows are left out."""
    table, extract = sheet.table, ""
    if len(table) > most_rows:
        which = f"first {most_rows:,}"
        if sheet.brief_by:
            table = table.sort_values(sheet.brief_by, ascending=False, kind="stable")
            which = f"{most_rows:,} highest by {quantity(sheet.brief_by).label}"
        table, extract = table.head(most_rows), f"The {which}, of {len(table):,}."
    names = [name for name in names if _filled(table[name])]
    quantities = [of_column(sheet, name, table[name]) for name in names]
    columns = [
        [shown.text(value) for value in table[name].tolist()]
        for name, shown in zip(names, quantities, strict=True)
    ]
    numeric = [table[name].dtype.kind in "fi" for name in names]
    return TextTable(sheet.title, [each.heading for each in quantities], columns, numeric, extract)


def _filled(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())
