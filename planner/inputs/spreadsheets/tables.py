"""Reads a grid of cells as a table of some schema."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import cast

import numpy as np

from planner.arrays import Array, Ints
from planner.errors import Findings, Problem
from planner.inputs.spreadsheets import totals
from planner.inputs.spreadsheets.cells import (
    Mistakes,
    as_percentages,
    as_text,
    is_missing,
    read_number_column,
    read_text_column,
)
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.header_rows import with_one_header_row
from planner.inputs.spreadsheets.headers import Header, Headers
from planner.inputs.spreadsheets.numbers import decimal_marks
from planner.network.schema import TABLES, Column, TableSchema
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
    matcher, said = Headers(schema), len(findings.warnings)
    grid = with_one_header_row(grid, matcher.count_known)
    header_row, headers = matcher.find(grid, findings)
    numbers = [
        number
        for number, row in enumerate(grid.rows[header_row + 1 :], start=header_row + 2)
        if row and ((type(row[0]) is str and row[0].strip()) or any(map(as_text, row)))
    ]
    width = len(grid.rows[header_row]) if headers else 0
    columns = _columns([grid.rows[number - 1] for number in numbers], width)
    if sums := _totals(grid, schema, headers, numbers, columns):
        findings.warnings.append(totals.left_out(grid, sums))
        numbers = sorted(set(numbers).difference(sums))
        columns = _columns([grid.rows[number - 1] for number in numbers], width)
    if grid.delimiter and headers:
        read = 1 + max(header.position for header in headers.values())
        check_widths(grid, width, read, numbers, findings)
    if headers:
        _warn_of_stray_cells(grid, header_row, numbers, columns, findings)
        named = {warning.column for warning in findings.warnings[said:]}
        titles = zip(map(as_text, grid.rows[header_row]), columns, strict=False)
        if own := tuple(
            title
            for title, cells in titles
            if matcher.is_own(title) and title not in named and any(map(as_text, cells))
        ):
            message = "these columns are your own, and no result depends on them"
            findings.warnings.append(replace(grid.problem(message, ""), values=own))
    cells: dict[str, Sequence[object]] = {
        name: columns[header.position] for name, header in headers.items()
    }
    return RawTable(schema, grid, headers, cells, np.array(numbers, dtype=np.int64), header_row)


def _totals(
    grid: Grid,
    schema: TableSchema,
    headers: dict[str, Header],
    numbers: list[int],
    columns: list[tuple[object, ...]],
) -> list[int]:
    """The rows that lack a name that every row needs, and have a total's label or its value."""
    given = [(c, columns[headers[c.name].position]) for c in schema.columns if c.name in headers]
    names = [cells for column, cells in given if column.required and column.kind != "number"]
    gaps = [cells for cells in names if "" in cells]
    suspects = {row for cells in gaps for row, cell in enumerate(cells) if cell == ""}
    # A table by itself may have only one such column, or none.
    if numbers and schema.name not in (*TABLES, "record"):
        suspects.add(len(numbers) - 1)
    if not suspects:
        return []
    running = [totals.RunningTotal(cells) for column, cells in given if column.kind == "number"]
    found: list[int] = []
    for row in sorted(suspects):
        filled = sum(cells[row] != "" for cells in names)
        labelled = totals.has_label(grid.rows[numbers[row] - 1], bare=filled == len(names))
        if (labelled and filled <= 1) or (
            not filled and any(each.sums_up(row, found, by_itself=not names) for each in running)
        ):
            found.append(row)
    return [numbers[row] for row in found]


def _columns(body: list[Sequence[object]], least: int) -> list[tuple[object, ...]]:
    widths = {least, *map(len, body)}
    width = max(widths)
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


def check_widths(grid: Grid, width: int, read: int, numbers: list[int], findings: Findings) -> None:
    """The header has `width` cells, and the first `read` of them hold all that is read."""
    rows = grid.rows
    if short := [number for number in numbers if len(rows[number - 1]) < read]:
        message = "fewer cells than there are headers, so the last columns are taken as blank"
        fix = "Check that no cell is missing before them, and that the file is whole."
        findings.warnings.append(grid.problem(message, fix, *short))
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
        if column.kind == "number" and not column.required:
            cells = _without_missing(raw, header, cells, findings)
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


def _without_missing(
    raw: RawTable, header: Header, cells: Sequence[object], findings: Findings
) -> Sequence[object]:
    words = {cell for cell in set(cells) if type(cell) is str and cell > "A" and is_missing(cell)}
    if not words:
        return cells
    blanked = Mistakes()
    positions = np.flatnonzero([cell in words for cell in cells])
    blanked.add(positions, "taken as a blank cell", "Clear it, or give the value.")
    findings.warnings += _problems(raw, header, cells, blanked)
    return ["" if cell in words else cell for cell in cells]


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
