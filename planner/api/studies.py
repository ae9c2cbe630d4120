"""The public functions: one to load, one for each study, and one to write a result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from planner.api.running import running, started
from planner.errors import InputError, Problem
from planner.files import staged
from planner.inputs.headers import plain_name
from planner.inputs.loading import load_scenario, overridden
from planner.inputs.plans import PlanSource, bought_today, first_years, with_plan
from planner.placement import study as placement
from planner.placement.own_plan import price_plan
from planner.placement.result import Placement
from planner.progress import Progress
from planner.reliability import evaluation, inventory
from planner.reliability.evaluation import Evaluation
from planner.reliability.inventory import Inventory
from planner.reports import output
from planner.results import Result
from planner.scenario.model import Scenario
from planner.weather.forecast import with_forecast

# These studies import Pyomo or DEAP, which the others should not wait for.
if TYPE_CHECKING:
    from planner.investment.schedule.result import Investment
    from planner.investment.transfer.result import TransferChoice
    from planner.simulation.result import Simulated
    from planner.weather.repair_result import RepairPlan

Source = str | Path | Scenario
Plan = str | Path | Result | pd.DataFrame
Overrides = Mapping[str, object] | None


def load(source: Source, overrides: Overrides = None) -> Scenario:
    """Read and check a model or a scenario, given as a path or a bundled name.

    `overrides` are those of `--set`, such as `{"economics.discount_rate": 0.06}`. A scenario that
    is loaded already is read from its files again if there are any.
    """
    if isinstance(source, Scenario):
        return overridden(source, overrides or {})
    return load_scenario(source, overrides or {})


def check(source: Source, *, overrides: Overrides = None) -> Inventory:
    """What was read. Like every study, this raises InputError with all mistakes at once."""
    return inventory.check(load(source, overrides))


def evaluate(
    source: Source,
    *,
    cut_sets: str | Sequence[str] = (),
    plan: Plan | None = None,
    plan_year: int | None = None,
    overrides: Overrides = None,
) -> Evaluation:
    """How reliable is the network, and what do its outages cost?

    `cut_sets` names the loads whose minimal cut sets are wanted. `plan` is installed first, and
    priced: what `place` or `plan` returned or wrote, or a table of equipment, branch and bus. A
    schedule is taken in `plan_year`, by default the scenario's last, with that year's load.
    """
    loads = [cut_sets] if isinstance(cut_sets, str) else cut_sets
    rows = None if plan is None else _rows(plan)
    scenario, installed = with_plan(load(source, overrides), rows, plan_year, priced=True)
    priced = price_plan(scenario, installed, evaluation.all_outages) if installed else None
    result = evaluation.evaluate(scenario, loads, priced)
    return with_forecast(result) if result.scenario.options.weather else result


def place(
    source: Source,
    *,
    method: str = "auto",
    count: int | None = None,
    curve: bool = False,
    against: Plan | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
) -> Placement:
    """How many devices should be bought, of which type, and where?

    `against` is a plan of your own to set beside the best, in any form that `evaluate` takes.
    Raises LimitsError if no plan meets the scenario's limits.
    """
    scenario = load(source, _and(overrides, {"place.count": count}))
    own = None if against is None else bought_today(scenario, _rows(against))
    with running(progress, time_limit_s, jobs, scheduler) as clock:
        return placement.place(scenario, method, curve, clock, own)


def plan(
    source: Source,
    *,
    by_count: bool = False,
    write_model: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
    keep: Plan | None = None,
    keep_years: int | None = None,
) -> "Investment":
    """What should be installed in which year?

    `write_model` saves the model of all candidates and years, as .lp or .mps, before solving.
    `keep` is an earlier schedule, whose first `keep_years` stay as they are: one, by default.
    """
    from planner.investment.schedule import study as plan_study

    scenario = load(source, overrides)
    if keep is None and keep_years is not None:
        raise InputError(Problem("there is no schedule to keep", "Give --keep.", "--keep-years"))
    years = 1 if keep_years is None else keep_years
    kept = () if keep is None else first_years(scenario, _rows(keep), years)
    if write_model is not None:
        if Path(write_model).suffix.lower() not in (".lp", ".mps"):
            raise InputError(Problem("unknown kind of model", "Use .lp or .mps.", str(write_model)))
        with staged([Path(write_model)]) as (draft,):
            plan_study.write_model(scenario, draft, kept)
    with running(progress, time_limit_s, jobs, scheduler) as clock:
        return plan_study.plan(scenario, by_count, clock, kept)


def transfer(
    source: Source,
    *,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
) -> "TransferChoice":
    """Which transfer switch is worth its price, at which tie?"""
    from planner.investment.transfer import study as transfer_study

    return transfer_study.transfer(load(source, overrides), started(progress, time_limit_s))


def repair(
    source: Source,
    *,
    method: str = "ga",
    seed: int | None = None,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
) -> "RepairPlan":
    """Which components should crews repair during the forecast bad weather?"""
    from planner.weather import repair_study

    scenario = load(source, _and(overrides, {"repair.seed": seed}))
    return repair_study.repair(scenario, method, started(progress, time_limit_s))


def simulate(
    source: Source,
    *,
    years: int | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    plan: Plan | None = None,
    plan_year: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
) -> "Simulated":
    """How bad can a year be, and for whom?

    `plan` is what `place` or `plan` returned or wrote. A schedule is taken in `plan_year`, by
    default the scenario's last, with that year's load. There is no time limit unless one is given.
    """
    from planner.simulation import study

    keys = {"simulation.years": years, "simulation.seed": seed, "simulation.tolerance": tolerance}
    scenario = load(source, _and(overrides, keys))
    planned = with_plan(scenario, None if plan is None else _rows(plan), plan_year)
    limit_s = math.inf if time_limit_s is None else time_limit_s
    with running(progress, limit_s, jobs, scheduler) as clock:
        return study.simulate(*planned, clock)


def write(result: Result, *paths: str | Path) -> None:
    """Save a result as .xlsx, .html or .json, or as a folder of CSV files."""
    output.write(result, [Path(path) for path in paths])


def _rows(plan: Plan) -> PlanSource:
    if isinstance(plan, pd.DataFrame):
        cells = plan.astype(object).where(plan.notna(), "")
        return [
            {plain_name(key): cell for key, cell in row.items()} for row in cells.to_dict("records")
        ]
    return plan.to_dict() if isinstance(plan, Result) else plan


def _and(overrides: Overrides, arguments: Mapping[str, object]) -> Overrides:
    return {
        **(overrides or {}),
        **{key: value for key, value in arguments.items() if value is not None},
    }
