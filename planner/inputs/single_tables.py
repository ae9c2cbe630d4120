"""A table that stands alone in a CSV file, or on the first sheet of a workbook."""

from collections.abc import Callable, Sequence
from pathlib import Path

from planner.errors import Findings
from planner.inputs.grid import Grid
from planner.inputs.headers import Headers
from planner.inputs.tables import find_table, read_table
from planner.inputs.text_files import read_csv
from planner.inputs.workbooks import SUFFIXES, Workbook
from planner.network.schema import TableSchema
from planner.network.settings import Settings
from planner.network.table import Table


def read_grid(
    path: Path,
    known_headers: Callable[[Sequence[object]], int],
    settings: Settings,
    findings: Findings,
) -> Grid:
    if path.suffix.lower() in SUFFIXES:
        book = Workbook(path)
        return book.read(book.sheet_names[0])
    return read_csv(path, known_headers, findings, settings.encoding)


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
