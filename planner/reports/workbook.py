"""A result as a workbook that can be forwarded."""

from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from planner.network.model import Network
from planner.network.schema import TABLES
from planner.reports.book import HEADER, ROWS_PER_SHEET, Book, Formula, new_book, page_name
from planner.reports.provenance import provenance
from planner.reports.quantities import of_column
from planner.reports.summary_sheet import Summary
from planner.results import Assumption, Result, Sheet

# A larger model is named by its files' fingerprints only.
_MOST_INPUT_ROWS = 20_000
_REPRICING = (
    "Changing a yellow cell re-prices this plan: the cash flow, the yearly costs and the NPV "
    "follow. It does not re-optimise it, and the sentences and the proof on the summary stay as "
    "they were. For the best plan at other values, run the study again."
)


def write_workbook(result: Result, path: Path) -> None:
    report = result.report(full=True)
    with new_book(path, f"{report.title}: {result.name}") as book:
        Summary(book, report).write(result)
        for sheet in report.sheets:
            _write_sheet(book, sheet, named=bool(report.assumptions))
        if report.assumptions:
            _write_assumptions(book, report.assumptions)
        keys, values = zip(*provenance(result), strict=True)
        book.table(book.page("Inputs"), ["Key", "Value"], [keys, values], ["General"] * 2)
        if only := result.scenarios().get(""):
            _write_network(book, only.network)


def _write_sheet(book: Book, sheet: Sheet, named: bool) -> None:
    """If `named`, formulas can refer to each column as sheet_column."""
    quantities = [of_column(sheet, str(name), sheet.table[name]) for name in sheet.table]
    letters = {str(name): xl_col_to_name(number) for number, name in enumerate(sheet.table)}
    for part, start in enumerate(range(0, max(len(sheet.table), 1), ROWS_PER_SHEET), start=1):
        rows = sheet.table.iloc[start : start + ROWS_PER_SHEET]
        columns: dict[str, list[Any]] = {str(name): rows[name].tolist() for name in rows}
        for name, formula in sheet.formulas.items():
            columns[name] = [
                Formula(formula.format(**{key: f"{x}{row}" for key, x in letters.items()}), value)
                for row, value in enumerate(columns[name], start=2)
            ]
        book.table(
            book.page(page_name(sheet.name) + (f" {part}" if start else "")),
            [shown.heading for shown in quantities],
            list(columns.values()),
            [shown.cell_format for shown in quantities],
        )
    last = max(len(sheet.table), 1) + 1
    for name, letter in letters.items():
        if named and name.isidentifier():
            cells = f"='{page_name(sheet.name)}'!${letter}$2:${letter}${last}"
            book.workbook.define_name(f"{sheet.name}_{name}", cells)


def _write_assumptions(book: Book, assumptions: tuple[Assumption, ...]) -> None:
    page = book.page("Assumptions", landscape=False)
    page.set_column(0, 0, 40)
    page.set_column(1, 1, 14)
    page.set_column(2, 2, 34)
    for column, heading in enumerate(("Assumption", "Value", "")):
        page.write_string(
            0, column, heading, book.style(**HEADER, align="right" if column else "left")
        )
    for row, assumption in enumerate(assumptions, start=1):
        paint = (
            {"bg_color": "#FFF2CC", "font_color": "#0000FF", "border": 1} if assumption.live else {}
        )
        style = book.style(num_format="0.00%" if assumption.percent else "General", **paint)
        book.put(page, row, 0, assumption.label)
        book.put(page, row, 1, assumption.value, style)
        remark = "You may change this" if assumption.live else "To change this, run the study again"
        book.put(page, row, 2, remark, book.style(font_color="#666666", indent=1))
        book.workbook.define_name(assumption.name, f"=Assumptions!$B${row + 1}")
    row = len(assumptions) + 2
    page.merge_range(
        row, 0, row, 2, _REPRICING, book.style(text_wrap=True, valign="top", bold=True)
    )
    page.set_row(row, 62)


def _write_network(book: Book, network: Network) -> None:
    """The network as it was studied, with every default filled in."""
    if len(network.branches) + len(network.loads) > _MOST_INPUT_ROWS:
        return
    tables: dict[str, dict[str, list[Any]]] = {}
    for name in (
        "sources",
        "branches",
        "devices",
        "ties",
        "loads",
        "candidates",
        "common_failures",
        "generators",
    ):
        table = getattr(network, name)
        columns = {column.name: table[column.name].tolist() for column in TABLES[name].columns}
        filled = {key: cells for key, cells in columns.items() if any(c == c != "" for c in cells)}
        tables[name] = filled
    points = [
        (table.sector, hours, cost)
        for table in network.damage
        for hours, cost in zip(table.duration_h.tolist(), table.cost_per_kw.tolist(), strict=True)
    ]
    names = [column.name for column in TABLES["damage"].columns]
    tables["damage"] = dict(zip(names, map(list, zip(*points, strict=True)), strict=True))
    for name, columns in tables.items():
        if columns:
            page = book.page(page_name(f"input_{name}"))
            page.set_tab_color("#999999")
            book.table(page, list(columns), list(columns.values()), ["General"] * len(columns))
