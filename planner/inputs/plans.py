"""Reads the plan that place or plan wrote, and installs it in a network."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.diagrams import InstalledPlan, Proposal
from planner.economics.horizon import Horizon
from planner.errors import Findings, InputError, Problem
from planner.inputs.bundled import fingerprint
from planner.inputs.grid import Grid
from planner.inputs.headers import Headers, plain_name
from planner.inputs.single_tables import table_of
from planner.inputs.text_files import HEADER_SEARCH_ROWS, read_csv, read_text
from planner.inputs.workbooks import SUFFIXES, Workbook
from planner.network.build import on_branch_ends
from planner.network.checks import look_up
from planner.network.model import Network
from planner.network.scenario import InputFile, Scenario
from planner.network.schema import Column, TableSchema, number
from planner.network.table import Table
from planner.reliability.transfer_check import grown

_PLAN = TableSchema(
    "plan",
    "",
    (
        Column("kind", "", "choice", required=True, choices=("switch", "recloser", "fuse", "tie")),
        number("switching_h", "", required=True, aliases=("switching_time_h",)),
        number("year", "", 0),
        *(
            Column(name, "")
            for name in ("candidate", "branch", "bus", "tie", "moved_from", "equipment")
        ),
    ),
)
_TABLES = ("schedule", "devices")


def with_plan(
    scenario: Scenario, plan: str | Path | dict[str, Any] | None, year: int | None
) -> tuple[Scenario, InstalledPlan | None]:
    """The scenario with the loads of the plan's year, and the plan on its network."""
    last = scenario.options.economics.years
    if year is not None and (plan is None or not 1 <= year <= last):
        fix = f"Give --plan, and a year from 1 to {last}."
        raise InputError(Problem("there is no such year of a plan", fix, values=(str(year),)))
    if plan is None:
        return scenario, None
    files: tuple[InputFile, ...] = ()
    if isinstance(plan, dict):
        rows = _plan_rows(plan, "the plan", scenario.network)
    else:
        rows, path = _read_plan(Path(plan), scenario.network)
        files = (fingerprint(path),)
    if year is not None or rows["year"].any():
        year = year or max(last, int(rows["year"].max()))
        network = grown(scenario.network, Horizon.of(scenario).load_factor(year - 1))
        note = f"The plan and the loads are those of year {year}."
        scenario = replace(scenario, network=network, warnings=(*scenario.warnings, note))
    return scenario, _installed(rows, scenario.network, year or 0, files)


def _read_plan(path: Path, network: Network) -> tuple[Table, Path]:
    """The plan's rows, and the file that held them."""
    findings = Findings()
    fix = "Give the .xlsx, .json or folder that place or plan wrote with --out."
    if path.is_dir():
        path = next(
            (path / f"{name}.csv" for name in _TABLES if (path / f"{name}.csv").exists()), path
        )
    grid = None
    if path.suffix.lower() in SUFFIXES:
        book = Workbook(path)
        sheets = {plain_name(name): name for name in book.sheet_names}
        grid = next(
            (book.read(sheets[name]) for name in _TABLES if name in sheets and "summary" in sheets),
            None,
        )
    elif path.suffix.lower() == ".csv":
        grid = read_csv(path, Headers(_PLAN).count_known, findings)
    elif path.suffix.lower() == ".json":
        try:
            return _plan_rows(json.loads(read_text(path, findings)), str(path), network), path
        except (ValueError, RecursionError) as error:
            raise InputError(Problem(f"not valid JSON ({error})", fix, str(path))) from error
    if grid is None:
        raise InputError(Problem("this is not a plan", fix, str(path)))
    return _table(grid, network), path


def _plan_rows(result: Any, name: str, network: Network) -> Table:
    """From a result's JSON."""
    rows = (
        next((result[key] for key in _TABLES if key in result), None)
        if type(result) is dict
        else None
    )
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(Problem("this is not a plan", "Give what place or plan wrote.", name))
    header = [column.name for column in _PLAN.columns]
    return _table(
        Grid([header, *([row.get(key, "") for key in header] for row in rows)], name), network
    )


def _table(grid: Grid, network: Network) -> Table:
    findings = Findings()
    headers = Headers(_PLAN)
    header = max(grid.rows[:HEADER_SEARCH_ROWS], key=headers.count_known, default=())
    keep = [n for n, cell in enumerate(header) if headers.count_known([cell])]
    grid = replace(grid, rows=[[row[n] if n < len(row) else "" for n in keep] for row in grid.rows])
    # A plan is written with decimal points, but a spreadsheet may have saved it again.
    mark = "auto" if grid.delimiter not in ("", ",") else "point"
    table = table_of(
        grid, _PLAN, network.settings.model_copy(update={"decimal_mark": mark}), findings
    )
    findings.raise_errors()
    return table


def _installed(
    plan: Table, network: Network, year: int, files: tuple[InputFile, ...]
) -> InstalledPlan:
    """The network with what the plan has in service in that year."""
    findings = Findings()
    plan = plan.take(plan["year"] <= year)
    left = [
        ((plan["moved_from"] == site) & (plan["year"] > bought)).any() and site != ""
        for site, bought in zip(plan["candidate"], plan["year"], strict=True)
    ]
    plan = plan.take(~np.array(left, dtype=bool))
    ties = plan.take(plan["kind"] == "tie")
    built = look_up(ties, "tie", network.ties["id"], "tie", "Use the plan's own network.", findings)
    devices = on_branch_ends(
        plan.take(plan["kind"] != "tie"), network.branches, network.topology, findings
    )
    devices.flag(
        findings.errors, devices["branch"] == "", "branch", "the cell is empty", "Fill it."
    )
    findings.raise_errors()
    proposals = tuple(
        Proposal(name or kind, kind, branch, bus, tie, int(bought))
        for rows in (devices, ties)
        for name, kind, branch, bus, tie, bought in zip(
            *(rows[key] for key in ("equipment", "kind", "branch", "bus", "tie", "year")),
            strict=True,
        )
    )
    network = network.with_ties(built, ties["switching_h"])
    network = network.with_devices(devices.assign(id=devices["candidate"]))
    return InstalledPlan(network, proposals, year, files)
