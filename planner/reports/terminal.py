"""Results in the terminal. Users' text is never read as markup or as control codes."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from planner.reports.quantities import of_column, of_row, quantity
from planner.results import Figures, Report, Sheet

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def literal(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda code: ascii(code[0])[1:-1], text), style)


def show(report: Report, name: str, console: Console) -> None:
    console.print(literal(f"{report.title}: {name}", "bold"))
    for sentence in report.headline:
        console.print(literal(sentence))
    for figures in report.figures:
        _show_figures(figures, console)
    for sheet in report.sheets:
        if sheet.brief and len(sheet.table):
            _show_sheet(sheet, console)


def show_table(
    console: Console,
    title: str,
    headings: Sequence[str],
    columns: Sequence[Sequence[str]],
    numeric: Iterable[bool],
    unfolded: int = 14,
) -> None:
    """Text wider than `unfolded` folds to fit. Numbers are never cut: the table overflows."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least_width = 0
    for heading, cells, is_number in zip(headings, columns, numeric, strict=True):
        lines = re.findall(r"\(.*\)|\S+", heading) if is_number else [heading]
        width = max(map(cell_len, [*lines, *cells]), default=0)
        least = width if is_number else min(width, unfolded)
        least_width += least + 2
        table.add_column(
            Text("\n").join(map(literal, lines)),
            justify="right" if is_number else "left",
            no_wrap=width == least,
            overflow="fold",
        )
    for row in zip(*columns, strict=True):
        table.add_row(*map(literal, row))
    console.print()
    console.print(literal(title, "bold"))
    table.width = least_width if least_width - 2 > console.width else None
    console.print(table, crop=False)


def _show_figures(figures: Figures, console: Console) -> None:
    rows = [
        [of_row(figures, name).text(value) for value in values]
        for name, values in figures.rows.items()
    ]
    labels = [quantity(name).heading for name in figures.rows]
    columns = [labels, *zip(*rows, strict=True)]
    numeric = [False, *(True for _ in figures.headings)]
    show_table(console, figures.title, ["", *figures.headings], columns, numeric)


def _show_sheet(sheet: Sheet, console: Console) -> None:
    table = sheet.table
    if len(table) > sheet.brief_rows and sheet.brief_by:
        table = table.sort_values(sheet.brief_by, ascending=False, kind="stable")
    table = table.head(sheet.brief_rows)
    names = [name for name in sheet.brief if (table[name].notna() & (table[name] != "")).any()]
    quantities = [of_column(sheet, name, table[name]) for name in names]
    columns = [
        [shown.text(value) for value in table[name].tolist()]
        for name, shown in zip(names, quantities, strict=True)
    ]
    numeric = [table[name].dtype.kind in "fi" for name in names]
    show_table(console, sheet.title, [shown.heading for shown in quantities], columns, numeric)
    if len(table) < len(sheet.table):
        which = f"first {len(table)}"
        if sheet.brief_by:
            which = f"{len(table)} highest by {quantity(sheet.brief_by).label}"
        rest = f"The {which}, of {len(sheet.table):,}. --out and --json give all."
        console.print(literal(rest, "dim"))
    if sheet.note:
        console.print(literal(sheet.note, "dim"))
