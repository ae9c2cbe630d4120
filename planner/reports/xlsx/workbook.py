"""A result as a workbook that can be forwarded."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from planner.formulas import UNCHANGED
from planner.network.model import Network
from planner.network.schema import TABLES
from planner.reports.provenance import provenance
from planner.reports.quantities import of_column
from planner.reports.xlsx.book import (
    HEADER,
    INPUT,
    ROWS_PER_SHEET,
    Book,
    Formula,
    new_book,
    page_name,
)
from planner.reports.xlsx.summary_sheet import Summary
from planner.results import Report, Result, Sheet

# A larger model is named by its files' fingerprints only.
_MOST_INPUT_ROWS = 20_000
_REPRICING = (
    "Changing a yellow cell, here or in a list of purchases, re-prices this decision: every cost, "
    "the cash flow and both NPVs follow. It does not re-optimise it, so the proof is then "
    "withdrawn. For the best decision at other values, run the study again."
)


def write_workbook(result: Result, path: Path) -> None:
    report = result.report(full=True)
    with new_book(path, result.titles(report)[0]) as book:
        Summary(book, report).write(result)
        for sheet in report.sheets:
            _write_sheet(book, sheet, named=bool(report.assumptions))
        if report.assumptions:
            _write_assumptions(book, report)
        keys, values = zip(*provenance(result), strict=True)
        book.table(
            book.page("Inputs"), ["Key", "Value, as studied"], [keys, values], ["General"] * 2
        )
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
            each = [formula] * len(rows) if isinstance(formula, str) else formula[start:]
            columns[name] = [
                Formula(text.format(**{key: f"{x}{row}" for key, x in letters.items()}), value)
                if text
                else value
                for row, (text, value) in enumerate(zip(each, columns[name], strict=False), start=2)
            ]
        for name in sheet.as_run:
            columns[name] = list(map(Formula.as_run, columns[name]))
        inputs, hidden = (
            [n for n, name in enumerate(columns) if name in x] for x in (sheet.inputs, sheet.hidden)
        )
        book.table(
            book.page(page_name(sheet.name) + (f" {part}" if start else "")),
            [shown.heading for shown in quantities],
            list(columns.values()),
            [shown.cell_format for shown in quantities],
            inputs,
            hidden,
        )
    last = max(len(sheet.table), 1) + 1
    for name, letter in letters.items():
        if named and name.isidentifier():
            cells = f"='{page_name(sheet.name)}'!${letter}$2:${letter}${last}"
            book.workbook.define_name(f"{sheet.name}_{name}", cells)


def _write_assumptions(book: Book, report: Report) -> None:
    page = book.page("Assumptions", landscape=False)
    for column, width in enumerate((40, 14, 14, 34)):
        page.set_column(column, column, width)
    for column, heading in enumerate(("Assumption", "Value", "As studied", "")):
        page.write_string(
            0, column, heading, book.style(**HEADER, align="right" if column else "left")
        )
    grey, checks = book.style(font_color="#666666", indent=1), []
    for row, each in enumerate(report.assumptions, start=1):
        digits = {"num_format": "0.00%" if each.percent else "General"}
        value = Formula(each.formula, each.value) if each.formula else each.value
        book.put(page, row, 0, each.label)
        book.put(page, row, 1, value, book.style(**digits, **(INPUT if each.live else {})))
        book.put(page, row, 2, each.value, book.style(**digits, font_color="#666666"))
        remark = "You may change this" if each.live else "To change this, run the study again"
        book.put(page, row, 3, "It follows from the above" if each.formula else remark, grey)
        book.workbook.define_name(each.name, f"=Assumptions!$B${row + 1}")
        checks += [f"B{row + 1}=C{row + 1}"] * each.live
    row = len(report.assumptions) + 2
    book.put(page, row, 0, "Every value and price is as studied")
    unchanged = Formula(f"=AND({','.join([*checks, *_price_checks(report)])})", True)
    book.put(page, row, 1, unchanged, book.style(align="right"))
    book.workbook.define_name(UNCHANGED, f"=Assumptions!$B${row + 1}")
    page.merge_range(
        row + 2, 0, row + 2, 3, _REPRICING, book.style(text_wrap=True, valign="top", bold=True)
    )
    page.set_row(row + 2, 62)


def _price_checks(report: Report) -> Iterator[str]:
    """Each price is weighted by its row's number, so that two changes hardly cancel."""
    for sheet in report.sheets:
        for name in sheet.inputs:
            studied = float((sheet.table[name] * sheet.table["number"] ** 0.5).sum())
            now = f"SUMPRODUCT({sheet.name}_{name},{sheet.name}_number^0.5)"
            yield f"ABS({now}-{studied!r})<={1e-9 * studied + 1e-6:.12f}"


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
        (table.sector, table.cost_class, *point)
        for table in network.damage
        for point in zip(
            table.duration_h.tolist(),
            table.cost_per_kw.tolist(),
            0 * table.duration_h if table.cost_per_customer is None else table.cost_per_customer,
            strict=True,
        )
    ]
    names = ("sector", "class", "duration_h", "cost_per_kw", "cost_per_customer")
    tables["damage"] = dict(zip(names, map(list, zip(*points, strict=True)), strict=True))
    for name, columns in tables.items():
        if columns:
            page = book.page(page_name(f"input_{name}"))
            page.set_tab_color("#999999")
            book.table(page, list(columns), list(columns.values()), ["General"] * len(columns))
