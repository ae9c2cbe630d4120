"""Reads the rows of a plan: what place or plan wrote, or a table that the user typed."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem
from planner.inputs.grid import Grid
from planner.inputs.headers import Headers, plain_name
from planner.inputs.single_tables import table_of
from planner.inputs.text_files import HEADER_SEARCH_ROWS, read_csv, read_text
from planner.inputs.workbooks import SUFFIXES, Workbook
from planner.network.schema import Column, TableSchema, number
from planner.network.settings import Settings
from planner.network.table import Table

_PLAN = TableSchema(
    "plan",
    "",
    (
        Column("kind", "", "choice", choices=("switch", "recloser", "fuse", "tie"), matters=False),
        number("switching_h", "", aliases=("switching_time_h",), matters=False),
        number("reset_h", "", matters=False, added=True),
        number("switching_success", "", maximum=1, matters=False, added=True),
        number("fallback_h", "", matters=False, added=True),
        number("year", "", 0),
        number("annual_cost", "", matters=False),
        Column("bus", "", aliases=("at_bus",)),
        *(Column(name, "") for name in ("candidate", "branch", "tie", "moved_from", "equipment")),
    ),
)
_TABLES = ("schedule", "devices")
# The heading of annual_cost in a result's workbook.
_COST_HEADING = "Cost (per yr)"
_FIX = (
    "Give the .xlsx, .json or folder that place or plan wrote with --out, or a table with the "
    "columns equipment, branch and bus."
)


def read_plan(path: Path, settings: Settings, findings: Findings) -> tuple[Table, Path]:
    """The plan's rows, and the file that held them."""
    if not path.exists():
        raise InputError(Problem("there is no such file", _FIX, str(path)))
    if path.is_dir():
        path = next(
            (path / f"{name}.csv" for name in _TABLES if (path / f"{name}.csv").exists()), path
        )
    grid = None
    if path.suffix.lower() in SUFFIXES:
        grid = _sheet(Workbook(path))
    elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
        grid = read_csv(path, Headers(_PLAN).count_known, findings, settings.encoding)
    elif path.suffix.lower() == ".json":
        try:
            result = json.loads(read_text(path, findings))
        except (ValueError, RecursionError) as error:
            raise InputError(Problem(f"not valid JSON ({error})", _FIX, str(path))) from error
        return plan_rows(result, str(path), settings, findings), path
    if grid is None or not _is_plan(grid):
        raise InputError(Problem("this is not a plan", _FIX, str(path)))
    return _table(grid, settings, findings), path


def plan_rows(result: Any, name: str, settings: Settings, findings: Findings) -> Table:
    """From a result's JSON, or from a plain list of rows."""
    rows = result
    if type(result) is dict:
        rows = next((result[key] for key in _TABLES if key in result), None)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(Problem("this is not a plan", _FIX, name))
    header = [column.name for column in _PLAN.columns]
    cells = ([row[key] if row.get(key) is not None else "" for key in header] for row in rows)
    return _table(Grid([header, *cells], name), settings, findings)


def _sheet(book: Workbook) -> Grid | None:
    """A result's own sheet, or else the one sheet that looks like a plan."""
    sheets = {plain_name(name): name for name in book.sheet_names}
    for name in _TABLES:
        if name in sheets and "summary" in sheets:
            return book.read(sheets[name])
    plans = [] if "sources" in sheets else list(filter(_is_plan, map(book.read, book.sheet_names)))
    if len(plans) > 1:
        names, fix = tuple(grid.sheet for grid in plans), "Save the one to use by itself."
        raise InputError(Problem("several sheets hold a plan", fix, plans[0].file, values=names))
    return plans[0] if plans else None


def _header(grid: Grid) -> list[object]:
    return list(max(grid.rows[:HEADER_SEARCH_ROWS], key=Headers(_PLAN).count_known, default=()))


def _is_plan(grid: Grid) -> bool:
    """A model's table of devices has ids, and no equipment."""
    names = {plain_name(cell) for cell in _header(grid)}
    return "equipment" in names or ("kind" in names and "id" not in names)


def _table(grid: Grid, settings: Settings, findings: Findings) -> Table:
    headers, header = Headers(_PLAN), _header(grid)
    mark = settings.decimal_mark
    if "kind" in map(plain_name, header):
        # A result has many other columns, which are no slips. It is written with decimal points,
        # but a spreadsheet may have saved it again.
        rows = [
            [
                "annual_cost" if " ".join(str(cell).split()) == _COST_HEADING else cell
                for cell in row
            ]
            for row in grid.rows
        ]
        header = _header(replace(grid, rows=rows))
        keep = [n for n, cell in enumerate(header) if headers.count_known([cell])]
        grid = replace(grid, rows=[[row[n] if n < len(row) else "" for n in keep] for row in rows])
        mark = "auto" if grid.delimiter not in ("", ",") else "point"
    table = table_of(grid, _PLAN, settings.model_copy(update={"decimal_mark": mark}), findings)
    findings.raise_errors()
    return table
