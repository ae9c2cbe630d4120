"""Installs a plan in a scenario's network."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planner.arrays import Array, Ints, or_else
from planner.diagrams import InstalledPlan, Proposal
from planner.economics.horizon import Horizon
from planner.errors import Findings, InputError, Problem, suggestion
from planner.inputs.bundled import fingerprint
from planner.inputs.plan_files import EFFECTS, plan_rows, read_plan
from planner.network.build import on_branch_ends
from planner.network.checks import look_up, repeats
from planner.network.model import Network
from planner.network.table import Table, positions, split_list
from planner.reliability.transfer_check import grown
from planner.results import Decision, Item
from planner.scenario.model import InputFile, Scenario
from planner.scenario.treatments import effects_of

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
        rows, paths = read_plan(Path(plan), settings, findings)
        files = tuple(map(fingerprint, paths))
    rows = _with_treatments(rows, scenario, priced, findings)
    return _with_equipment(rows, scenario, priced, findings), files


def _with_treatments(plan: Table, scenario: Scenario, priced: bool, findings: Findings) -> Table:
    """With a row for each treated branch, of the kind "treatment", and what it does there."""
    effects = effects_of(scenario.options.treatment)
    named = np.where(plan["treatment"] == "", plan["equipment"], plan["treatment"])
    both = (plan["equipment"] != "") & (plan["equipment"] != named)
    message, fix = "the row has both equipment and a treatment", "Give each a row of its own."
    plan.flag(findings.errors, both, "treatment", message, fix)
    item = _on_list(named, effects["treatment"])
    treats = (item >= 0) | (plan["treatment"] != "") | (plan["kind"] == "treatment")
    unknown = (
        treats & (item < 0) & (np.isnan(plan["failure_factor"]) | (priced and len(effects) > 0))
    )
    plan = plan.assign(treatment=named)
    for name in dict.fromkeys(named[unknown]):
        fix = (
            suggestion(name, effects["treatment"])
            if len(effects)
            else "Use a scenario that lists it."
        )
        message = "this treatment is not in the scenario"
        plan.flag(findings.errors, unknown & (named == name), "treatment", message, fix)
    listed = (item >= 0) & (priced | np.isnan(plan["failure_factor"]))
    own = {
        **plan.columns,
        "temporary_factor": or_else(plan["temporary_factor"], plan["failure_factor"]),
    }
    plan = plan.assign(
        **{x: np.where(listed, np.append(effects[x], np.nan)[item], own[x]) for x in EFFECTS},
        equipment=np.where(item < 0, named, np.append(effects["treatment"], "")[item]),
        kind=np.where(treats, "treatment", plan["kind"]),
        bus=np.where(treats, "", plan["bus"]),
    )
    cells = zip(treats, plan["branches"], plan["branch"], strict=True)
    branches = [(treated and split_list(many)) or [one] for treated, many, one in cells]
    counts = np.array([len(each) for each in branches], dtype=np.int64)
    plan = plan.assign(annual_cost=plan["annual_cost"] / counts)
    each = np.array([branch for own in branches for branch in own], dtype=object)
    return plan.take(np.repeat(np.arange(len(plan)), counts)).assign(branch=each)


def _on_list(names: Array, listed: Array) -> Ints:
    """The place of each name on a price list, whatever its case, or -1."""
    lower = (np.array([name.lower() for name in each], object) for each in (names, listed))
    exact = positions(names, listed)
    return np.where(exact < 0, positions(*lower), exact)


def _with_equipment(plan: Table, scenario: Scenario, priced: bool, findings: Findings) -> Table:
    """With each row's kind, and how it is operated."""
    catalogue, ties = scenario.options.equipment, scenario.network.ties
    names = np.array([item.name for item in catalogue], dtype=object)
    treats = plan["kind"] == "treatment"
    item = np.where(treats, -1, _on_list(plan["equipment"], names))
    kind = np.array([*(each.kind for each in catalogue), ""], dtype=object)[item]
    hours = np.array([*map(scenario.switching_h, catalogue), np.nan])[item]
    # A candidate tie needs no equipment: it is then built as its own row describes it.
    as_described = (item < 0) & (plan["tie"] != "") & np.isin(plan["equipment"], ("", "tie"))
    kind[as_described] = "tie"
    hours[as_described] = np.append(ties["switching_h"], 0.0)[positions(plan["tie"], ties["id"])][
        as_described
    ]

    described = (plan["kind"] != "") & ~np.isnan(plan["switching_h"])
    unknown = ~treats & (kind == "") & (~described | (priced and bool(catalogue)))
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
    ties, treated = (plan.take(plan["kind"] == kind) for kind in ("tie", "treatment"))
    devices = plan.take(~np.isin(plan["kind"], ("tie", "treatment")))
    fix = "Use an id from branches."
    at = look_up(treated, "branch", network.branches["id"], "branch", fix, findings)
    message = "a branch takes only one treatment"
    treated.flag(findings.errors, repeats(treated["branch"]), "branch", message, "Keep one row.")
    built = look_up(ties, "tie", network.ties["id"], "tie", "Use an id from ties.", findings)
    devices = on_branch_ends(devices, network.branches, network.topology, findings)
    for rows, needed, unused in (
        (devices, "branch", "tie"),
        (ties, "tie", "branch"),
        (treated, "branch", "tie"),
    ):
        rows.flag(findings.errors, rows[needed] == "", needed, "the cell is empty", "Fill it.")
        message, fix = f"this equipment does not go on a {unused}", "Clear the cell."
        rows.flag(
            findings.errors, (rows[unused] != "") & (rows["kind"] != ""), unused, message, fix
        )
    findings.raise_errors()
    proposals = tuple(
        Proposal(name or kind, kind, branch, bus, tie, int(bought), False, "", hours, cost)
        for rows in (devices, ties, treated)
        for name, kind, branch, bus, tie, bought, hours, cost in zip(
            *(rows[key].tolist() for key in _PROPOSAL_COLUMNS), strict=True
        )
    )
    network = network.with_ties(built, ties["switching_h"])
    network = network.with_treatments(treated.assign(branch_index=at))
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
