"""Reads the rows of a plan: what place or plan wrote, or a table that the user typed."""

import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import Findings, InputError, Problem
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.headers import Headers, plain_name
from planner.inputs.spreadsheets.single_tables import table_of
from planner.inputs.spreadsheets.text_files import HEADER_SEARCH_ROWS, read_csv, read_text
from planner.inputs.spreadsheets.workbooks import SUFFIXES, Workbook
from planner.network.schema import Column, TableSchema, number
from planner.network.settings import Settings
from planner.network.table import Table

EFFECTS = ("failure_factor", "temporary_factor", "repair_h")
_PLAN = TableSchema(
    "plan",
    "",
    (
        Column(
            "kind",
            "",
            "choice",
            choices=("switch", "recloser", "fuse", "tie", "treatment"),
            matters=False,
        ),
        number("switching_h", "", aliases=("switching_time_h",), matters=False),
        number("reset_h", "", matters=False, added=True),
        number("switching_success", "", maximum=1, matters=False, added=True),
        number("fallback_h", "", matters=False, added=True),
        number("year", "", 0),
        number("annual_cost", "", matters=False),
        *(number(name, "", matters=False, added=True) for name in EFFECTS),
        *(Column(name, "", added=True) for name in ("treatment", "branches")),
        Column("bus", "", aliases=("at_bus",)),
        *(Column(name, "") for name in ("candidate", "branch", "tie", "moved_from", "equipment")),
    ),
)
# Two headings in a result's workbook.
_HEADINGS = {"Cost (per yr)": "annual_cost", "Repair time (h)": "repair_h"}
_FIX = (
    "Give the .xlsx, .json or folder that place or plan wrote with --out, or a table with the "
    "columns equipment, branch and bus, and treatment if it has any."
)


def read_plan(path: Path, settings: Settings, findings: Findings) -> tuple[Table, list[Path]]:
    """The plan's rows, and the files that held them."""
    if not path.exists():
        raise InputError(Problem("there is no such file", _FIX, str(path)))
    paths, grids = [path], []
    if path.is_dir():
        paths = [path / f"{x}.csv" for x in _parts({each.stem for each in path.glob("*.csv")})]
    elif path.name == "devices.csv" and path.with_name("treatments.csv").exists():
        message, fix = "the treatments.csv beside this file is not read", "Give the folder instead."
        findings.warnings.append(Problem(message, fix, str(path)))
    if path.suffix.lower() in SUFFIXES:
        grids = _sheets(Workbook(path))
    elif path.is_dir() or path.suffix.lower() in (".csv", ".tsv", ".txt"):
        known = Headers(_PLAN).count_known
        grids = [read_csv(each, known, findings, settings.encoding) for each in paths]
    elif path.suffix.lower() == ".json":
        try:
            result = json.loads(read_text(path, findings))
        except (ValueError, RecursionError) as error:
            raise InputError(Problem(f"not valid JSON ({error})", _FIX, str(path))) from error
        return plan_rows(result, str(path), settings, findings), paths
    if not grids or not all(map(_is_plan, grids)):
        raise InputError(Problem("this is not a plan", _FIX, str(path)))
    tables = [_table(grid, settings, findings) for grid in grids]
    columns = {x: np.concatenate([each[x] for each in tables]) for x in tables[0].columns}
    rows = np.concatenate([each.rows for each in tables])
    return replace(max(tables, key=len), columns=columns, rows=rows), paths


def _parts(names: Collection[str]) -> list[str]:
    """The tables of a result that hold its plan. A schedule lists its own treatments."""
    if "schedule" in names:
        return ["schedule"]
    return [name for name in ("devices", "treatments") if name in names and "devices" in names]


def plan_rows(result: Any, name: str, settings: Settings, findings: Findings) -> Table:
    """From a result's JSON, or from a plain list of rows."""
    rows = result
    if type(result) is dict:
        parts = [result[key] for key in _parts(result)]
        fit = parts and all(isinstance(part, list) for part in parts)
        rows = [row for part in parts for row in part] if fit else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(Problem("this is not a plan", _FIX, name))
    header = [column.name for column in _PLAN.columns]
    cells = ([row[key] if row.get(key) is not None else "" for key in header] for row in rows)
    return _table(Grid([header, *cells], name), settings, findings)


def _sheets(book: Workbook) -> list[Grid]:
    """A result's own sheets, or else the one sheet that looks like a plan."""
    sheets = {plain_name(name): name for name in book.sheet_names}
    if "summary" in sheets and (parts := _parts(sheets)):
        return [book.read(sheets[name]) for name in parts]
    plans = [] if "sources" in sheets else list(filter(_is_plan, map(book.read, book.sheet_names)))
    if len(plans) > 1:
        names, fix = tuple(grid.sheet for grid in plans), "Save the one to use by itself."
        raise InputError(Problem("several sheets hold a plan", fix, plans[0].file, values=names))
    return plans


def _header(grid: Grid) -> list[object]:
    return list(max(grid.rows[:HEADER_SEARCH_ROWS], key=Headers(_PLAN).count_known, default=()))


def _is_plan(grid: Grid) -> bool:
    """A model's table of devices has ids, and no equipment."""
    names = {plain_name(cell) for cell in _header(grid)}
    return bool({"equipment", "treatment"} & names) or ("kind" in names and "id" not in names)


def _table(grid: Grid, settings: Settings, findings: Findings) -> Table:
    headers, header = Headers(_PLAN), _header(grid)
    mark = settings.decimal_mark
    if {"kind", "failure_factor"}.intersection(map(plain_name, header)):
        # A result has many other columns, which are no slips. It is written with decimal points,
        # but a spreadsheet may have saved it again.
        rows = [
            [_HEADINGS.get(" ".join(str(cell).split()), cell) for cell in row] for row in grid.rows
        ]
        header = _header(replace(grid, rows=rows))
        keep = [n for n, cell in enumerate(header) if headers.count_known([cell])]
        grid = replace(grid, rows=[[row[n] if n < len(row) else "" for n in keep] for row in rows])
        mark = "auto" if grid.delimiter not in ("", ",") else "point"
    table = table_of(grid, _PLAN, settings.model_copy(update={"decimal_mark": mark}), findings)
    findings.raise_errors()
    return table
