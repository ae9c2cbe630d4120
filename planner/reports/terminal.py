"""Results in the terminal. Users' text is never read as markup or as control codes."""

import re

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from planner.reports.text import TextTable, of_figures, of_sheet, visible
from planner.results import Result


def literal(text: str, style: str = "") -> Text:
    return Text(visible(text), style)


def show(result: Result, console: Console) -> None:
    report = result.report()
    for line, style in zip(result.titles(report), ("bold", "dim"), strict=True):
        console.print(literal(line, style))
    for sentence in report.headline:
        console.print(literal(sentence))
    for figures in report.figures:
        show_table(console, of_figures(figures))
    for sheet in report.sheets:
        if sheet.brief and sheet.brief_rows and len(sheet.table):
            show_table(console, of_sheet(sheet, sheet.brief, sheet.brief_rows))
            if sheet.note:
                console.print(literal(sheet.note, "dim"))


def show_table(console: Console, text: TextTable, unfolded: int = 14) -> None:
    """Text wider than `unfolded` folds to fit. Numbers are never cut: the table overflows."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least_width = 0
    for heading, cells, is_number in zip(text.headings, text.columns, text.numeric, strict=True):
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
    for row in text.rows:
        table.add_row(*map(literal, row))
    console.print()
    console.print(literal(text.title, "bold"))
    table.width = least_width if least_width - 2 > console.width else None
    console.print(table, crop=False)
    if text.extract:
        console.print(literal(f"{text.extract} --out and --json give all.", "dim"))
