"""A table that stands alone in a CSV file, or on one sheet of a workbook."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from planner.errors import Findings, InputError
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.headers import Headers
from planner.inputs.spreadsheets.tables import find_table, read_table
from planner.inputs.spreadsheets.text_files import HEADER_SEARCH_ROWS, read_csv
from planner.inputs.spreadsheets.workbooks import SUFFIXES, Workbook
from planner.network.schema import TableSchema
from planner.network.settings import Settings
from planner.network.table import Table
from planner.words import listing


def read_grid(
    path: Path,
    known_headers: Callable[[Sequence[object]], int],
    settings: Settings,
    findings: Findings,
) -> Grid:
    """Of a workbook, the sheet with most known headers, so that a cover sheet is passed over."""
    if path.suffix.lower() not in SUFFIXES:
        return read_csv(path, known_headers, findings, settings.encoding)
    book = Workbook(path)
    grids = [book.read(book.sheet_names[0])]
    for name in book.sheet_names[1:]:
        with suppress(InputError):
            grids.append(book.read(name))
    scores = [_most_known(grid, known_headers) for grid in grids]
    most = max(scores)
    best, *others = [grid for grid, score in zip(grids, scores, strict=True) if score == most]
    if others and most:
        message = f"only this sheet is read, and not {listing([x.sheet for x in others])}"
        findings.warnings.append(best.problem(message, "Put all the rows to read on the first."))
    return best


def _most_known(grid: Grid, known_headers: Callable[[Sequence[object]], int]) -> int:
    return max(map(known_headers, grid.rows[:HEADER_SEARCH_ROWS]), default=0)


def table_of(grid: Grid, schema: TableSchema, settings: Settings, findings: Findings) -> Table:
    raw = find_table(grid, schema, findings)
    mark = raw.decimal_mark(settings.decimal_mark, set())
    return read_table(raw, mark, settings.decimal_mark != "auto", findings)


def read_single_table(
    path: Path, schema: TableSchema, settings: Settings, findings: Findings
) -> Table:
    return table_of(
        read_grid(path, Headers(schema).count_known, settings, findings), schema, settings, findings
    )
