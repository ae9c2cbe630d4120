"""Reads a grid of cells as a table of some schema."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import cast

import numpy as np

from planner.arrays import Array, Ints
from planner.errors import Findings, Problem
from planner.inputs.cells import (
    Mistakes,
    as_percentages,
    as_text,
    read_number_column,
    read_text_column,
)
from planner.inputs.grid import Grid
from planner.inputs.headers import Header, Headers
from planner.inputs.numbers import decimal_marks
from planner.network.schema import Column, TableSchema
from planner.network.table import Table


@dataclass(frozen=True)
class RawTable:
    """The cells under each known header, with the spreadsheet's number of each row."""

    schema: TableSchema
    grid: Grid
    headers: dict[str, Header]
    cells: dict[str, Sequence[object]]
    rows: Ints
    header_row: int

    @property
    def complete(self) -> bool:
        """Whether it has the columns that tie it to other tables, so that checks can go on."""
        needed = (column for column in self.schema.columns if column.required)
        return all(column.name in self.cells for column in needed if column.kind != "number")

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that this table's numbers prove."""
        texts = {
            cell
            for column in self.schema.columns
            if column.kind == "number" or column.name == "value"
            for cell in self.cells.get(column.name, ())
            if type(cell) is str
        }
        if "," not in "".join(texts):
            # One proof is enough where there can be none for the comma.
            return next((marks for text in texts if (marks := decimal_marks([text]))), set())
        return decimal_marks(texts)

    def decimal_mark(self, setting: str, elsewhere: set[str]) -> str | None:
        """`elsewhere` holds the marks proven by tables that were saved the same way."""
        if setting != "auto":
            return "." if setting == "point" else ","
        if marks := self.marks or elsewhere:
            return next(iter(marks)) if len(marks) == 1 else None
        commas = any(
            "," in str(cell)
            for column in self.schema.columns
            if column.kind == "number" or column.name == "value"
            for cell in self.cells.get(column.name, ())
        )
        return None if commas or self.grid.delimiter == ";" else "."


def find_table(grid: Grid, schema: TableSchema, findings: Findings) -> RawTable:
    header_row, headers = Headers(schema).find(grid, findings)
    numbers = [
        number
        for number, row in enumerate(grid.rows[header_row + 1 :], start=header_row + 2)
        if row and ((type(row[0]) is str and row[0].strip()) or any(map(as_text, row)))
    ]
    body = [grid.rows[number - 1] for number in numbers]
    if grid.delimiter and headers:
        check_widths(grid, len(grid.rows[header_row]), numbers, findings)
    columns = _columns(body)
    if headers:
        _warn_of_stray_cells(grid, header_row, numbers, columns, findings)
    blank = ("",) * len(body)
    cells: dict[str, Sequence[object]] = {
        name: columns[header.position] if header.position < len(columns) else blank
        for name, header in headers.items()
    }
    return RawTable(schema, grid, headers, cells, np.array(numbers, dtype=np.int64), header_row)


def _columns(body: list[Sequence[object]]) -> list[tuple[object, ...]]:
    widths = set(map(len, body))
    width = max(widths, default=0)
    if len(widths) > 1:
        body = [(*row, *[""] * (width - len(row))) for row in body]
    return [tuple(map(itemgetter(position), body)) for position in range(width)]


def _warn_of_stray_cells(
    grid: Grid,
    header_row: int,
    numbers: list[int],
    columns: list[tuple[object, ...]],
    findings: Findings,
) -> None:
    """Cells that look like data, but that are not read as such."""
    header = [as_text(cell) for cell in grid.rows[header_row]]
    filled = sum(map(bool, header))
    for number, row in enumerate(grid.rows[:header_row], start=1):
        texts = [text for text in map(as_text, row) if text]
        if len(texts) >= max(2, filled // 2) and any(text[0].isdigit() for text in texts):
            message, fix = "this row is above the header", "Move it down if it is data."
            findings.warnings.append(grid.problem(f"{message}, and is not read", fix, number))
    for position, (title, cells) in enumerate(zip(header, columns, strict=False), start=1):
        if not title and any(map(as_text, cells)):
            message = f"column number {position} has no header, and is not read"
            findings.warnings.append(grid.problem(message, "Give it one.", header_row + 1))
        if grid.delimiter and "\n" in "".join(cast("Sequence[str]", cells)):
            for number, cell in zip(numbers, map(str, cells), strict=True):
                if cell.partition("\n")[2].count(grid.delimiter) >= max(filled - 1, 1):
                    message = "a quoted cell runs over what looks like further rows"
                    fix = "Look for a stray quotation mark."
                    findings.warnings.append(grid.problem(message, fix, number, column=title))


def check_widths(grid: Grid, width: int, numbers: list[int], findings: Findings) -> None:
    rows = grid.rows
    if max(map(len, rows)) <= width:
        return
    wide = [
        n for n in numbers if len(rows[n - 1]) > width and any(map(as_text, rows[n - 1][width:]))
    ]
    if wide:
        fix = f"Put quotation marks around a cell that holds '{grid.delimiter}'."
        findings.errors.append(grid.problem("more cells than there are headers", fix, *wide))


def read_table(raw: RawTable, mark: str | None, declared: bool, findings: Findings) -> Table:
    columns = {}
    for column in raw.schema.columns:
        header = raw.headers.get(column.name)
        if header is None:
            columns[column.name] = _defaults(column, len(raw.rows))
            continue
        cells, mistakes = raw.cells[column.name], Mistakes()
        if header.percent:
            cells = as_percentages(cells, mistakes)
        if column.kind == "number":
            values = read_number_column(cells, column, header.factor, mark, declared, mistakes)
        else:
            values = read_text_column(cells, column, mistakes)
        problems = _problems(raw, header, cells, mistakes)
        if problems and column.added:
            values = _defaults(column, len(raw.rows))
            findings.not_read.append((f"column {header.text}", raw.schema.name))
            findings.warnings += [_not_read(problem) for problem in problems]
        else:
            findings.errors += problems
        columns[column.name] = values
    headers = {name: header.text for name, header in raw.headers.items()}
    return Table(raw.schema.name, columns, raw.rows, raw.grid.file, raw.grid.sheet, headers)


def _problems(
    raw: RawTable, header: Header, cells: Sequence[object], mistakes: Mistakes
) -> list[Problem]:
    return [
        Problem(
            message,
            fix,
            file=raw.grid.file,
            sheet=raw.grid.sheet,
            table=raw.schema.name,
            rows=tuple(raw.rows[positions].tolist()),
            column=header.text,
            values=tuple(filter(None, (as_text(cells[position]) for position in positions))),
        )
        for (message, fix), positions in mistakes.at.items()
    ]


def _not_read(problem: Problem) -> Problem:
    return replace(
        problem,
        message=f"the whole column is not read, because of this: {problem.message}",
        fix=f"{problem.fix} If the column is your own, give it another name.",
    )


def absent_table(schema: TableSchema) -> Table:
    columns = {column.name: _defaults(column, 0) for column in schema.columns}
    return Table(schema.name, columns, np.zeros(0, dtype=np.int64))


def _defaults(column: Column, rows: int) -> Array:
    return np.full(
        rows, column.blank, {"number": np.float64, "flag": bool}.get(column.kind, object)
    )
