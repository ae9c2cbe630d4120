"""Installs a plan in a scenario's network."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.arrays import or_else
from planner.diagrams import InstalledPlan, Proposal
from planner.economics.horizon import Horizon
from planner.errors import Findings, InputError, Problem, suggestion
from planner.inputs.bundled import fingerprint
from planner.inputs.plan_files import plan_rows, read_plan
from planner.network.build import on_branch_ends
from planner.network.checks import look_up
from planner.network.model import Network
from planner.network.table import Table, positions
from planner.reliability.transfer_check import grown
from planner.results import Decision, Item
from planner.scenario.model import InputFile, Scenario

PlanSource = str | Path | dict[str, Any] | list[dict[str, Any]]
_PROPOSAL_COLUMNS = (
    "equipment",
    "kind",
    "branch",
    "bus",
    "tie",
    "year",
    "switching_h",
    "annual_cost",
)


def with_plan(
    scenario: Scenario, plan: PlanSource | None, year: int | None, priced: bool = False
) -> tuple[Scenario, InstalledPlan | None]:
    """The scenario with the loads of the plan's year, and the plan on its network.

    If the plan is to be `priced`, the price list says what its equipment is. Otherwise that only
    fills the cells that the plan leaves blank.
    """
    last = scenario.options.economics.years
    if year is not None and (plan is None or not 1 <= year <= last):
        fix = f"Give --plan, and a year from 1 to {last}."
        raise InputError(Problem("there is no such year of a plan", fix, values=(str(year),)))
    if plan is None:
        return scenario, None
    findings = Findings()
    rows, files = _read(scenario, plan, priced, findings)
    if year is not None or rows["year"].any():
        year = year or max(last, int(rows["year"].max()))
        network = grown(scenario.network, Horizon.of(scenario).load_factor(year - 1))
        note = f"The plan and the loads are those of year {year}."
        scenario = replace(scenario, network=network, warnings=(*scenario.warnings, note))
    return scenario, _installed(rows, scenario.network, year or 0, files, findings)


def bought_today(scenario: Scenario, plan: PlanSource) -> InstalledPlan:
    """To be priced at today's load. A schedule is taken as it stands at its end."""
    findings = Findings()
    rows, files = _read(scenario, plan, True, findings)
    if rows["year"].any():
        message = "this is a schedule, and all its purchases are priced as if made today"
        findings.warnings.append(Problem(message, "For one year of it, use evaluate.", rows.file))
    year = int(rows["year"].max(initial=0))
    return replace(_installed(rows, scenario.network, year, files, findings), year=0)


def _read(
    scenario: Scenario, plan: PlanSource, priced: bool, findings: Findings
) -> tuple[Table, tuple[InputFile, ...]]:
    settings, files = scenario.network.settings, tuple[InputFile, ...]()
    if isinstance(plan, dict | list):
        rows = plan_rows(plan, "the plan", settings, findings)
    else:
        rows, path = read_plan(Path(plan), settings, findings)
        files = (fingerprint(path),)
    return _with_equipment(rows, scenario, priced, findings), files


def _with_equipment(plan: Table, scenario: Scenario, priced: bool, findings: Findings) -> Table:
    """With each row's kind, and how it is operated."""
    catalogue, ties = scenario.options.equipment, scenario.network.ties
    names = np.array([item.name for item in catalogue], dtype=object)
    item = positions(plan["equipment"], names)
    any_case = positions(
        *(np.array([name.lower() for name in each], object) for each in (plan["equipment"], names))
    )
    item = np.where(item < 0, any_case, item)
    kind = np.array([*(each.kind for each in catalogue), ""], dtype=object)[item]
    hours = np.array([*map(scenario.switching_h, catalogue), np.nan])[item]
    # A candidate tie needs no equipment: it is then built as its own row describes it.
    as_described = (item < 0) & (plan["tie"] != "") & np.isin(plan["equipment"], ("", "tie"))
    kind[as_described] = "tie"
    hours[as_described] = np.append(ties["switching_h"], 0.0)[positions(plan["tie"], ties["id"])][
        as_described
    ]

    described = (plan["kind"] != "") & ~np.isnan(plan["switching_h"])
    unknown = (kind == "") & (~described | (priced and bool(catalogue)))
    for name in dict.fromkeys(plan["equipment"][unknown]):
        fix = suggestion(name, names) if catalogue else "Use a scenario that lists it."
        message = "this equipment is not on the price list" if name else "the cell is empty"
        plan.flag(findings.errors, unknown & (plan["equipment"] == name), "equipment", message, fix)
    own_kind, own_h = (
        np.where(plan["kind"] == "", kind, plan["kind"]),
        or_else(plan["switching_h"], hours),
    )
    plan.flag(
        findings.warnings,
        (kind != "") & ((own_kind != kind) | ~np.isclose(own_h, hours)),
        "equipment",
        "the row's kind or switching time is not that of this equipment on the price list",
        f"Those of the {'price list' if priced else 'row'} are used.",
    )
    listed = (kind != "") & priced
    usual = {"reset_h": np.nan, "switching_success": 1.0}
    usual["fallback_h"] = scenario.network.settings.switching_h
    operation = {name: np.append(scenario.price_list[name], usual[name])[item] for name in usual}
    return plan.assign(
        **{name: np.where(listed, x, or_else(plan[name], x)) for name, x in operation.items()},
        equipment=np.where(item < 0, plan["equipment"], np.append(names, "")[item]),
        kind=np.where(listed, kind, own_kind),
        switching_h=np.where(listed, hours, own_h),
    )


def _installed(
    plan: Table, network: Network, year: int, files: tuple[InputFile, ...], findings: Findings
) -> InstalledPlan:
    """The network with what the plan has in service in that year."""
    plan = plan.take(plan["year"] <= year)
    left = [
        ((plan["moved_from"] == site) & (plan["year"] > bought)).any() and site != ""
        for site, bought in zip(plan["candidate"], plan["year"], strict=True)
    ]
    plan = plan.take(~np.array(left, dtype=bool))
    ties, devices = plan.take(plan["kind"] == "tie"), plan.take(plan["kind"] != "tie")
    built = look_up(ties, "tie", network.ties["id"], "tie", "Use an id from ties.", findings)
    devices = on_branch_ends(devices, network.branches, network.topology, findings)
    for rows, needed, unused in ((devices, "branch", "tie"), (ties, "tie", "branch")):
        rows.flag(findings.errors, rows[needed] == "", needed, "the cell is empty", "Fill it.")
        message, fix = f"this equipment does not go on a {unused}", "Clear the cell."
        rows.flag(
            findings.errors, (rows[unused] != "") & (rows["kind"] != ""), unused, message, fix
        )
    findings.raise_errors()
    proposals = tuple(
        Proposal(name or kind, kind, branch, bus, tie, int(bought), False, "", hours, cost)
        for rows in (devices, ties)
        for name, kind, branch, bus, tie, bought, hours, cost in zip(
            *(rows[key].tolist() for key in _PROPOSAL_COLUMNS), strict=True
        )
    )
    network = network.with_ties(built, ties["switching_h"])
    network = network.with_devices(devices.assign(id=devices["branch"] + "@" + devices["bus"]))
    return InstalledPlan(network, proposals, year, files, tuple(map(str, findings.warnings)))


def first_years(scenario: Scenario, plan: PlanSource, years: int) -> Decision:
    """What is in service in each of a schedule's first years. A placement is all in year 1."""
    if not 1 <= years <= scenario.options.economics.years:
        fix = f"Give from 1 to {scenario.options.economics.years} years to keep."
        raise InputError(
            Problem("there is no such year", fix, "--keep-years", values=(str(years),))
        )
    findings = Findings()
    rows, files = _read(scenario, plan, True, findings)
    by_year = (_installed(rows, scenario.network, y + 1, files, findings) for y in range(years))
    return tuple(
        frozenset(Item(x.equipment, x.branch, x.bus, x.tie) for x in each.proposals)
        for each in by_year
    )
