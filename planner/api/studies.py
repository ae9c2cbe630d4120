"""The public functions: one to load, one for each study, and one to write a result."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from planner.api.running import running, started
from planner.errors import InputError, Problem
from planner.files import staged
from planner.inputs.loading import load_scenario, overridden
from planner.inputs.plans import PlanSource, bought_today, first_years, with_plan
from planner.inputs.spreadsheets.frames import Frames
from planner.inputs.spreadsheets.headers import plain_name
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

Source = str | Path | Scenario | Mapping[str, pd.DataFrame]
Plan = str | Path | Result | pd.DataFrame
Overrides = Mapping[str, object] | None


def load(source: Source, overrides: Overrides = None) -> Scenario:
    """Read and check a model or a scenario once, for use in several studies.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`. A
            loaded scenario is read again if any are given.

    Returns:
        The checked scenario, which every study takes.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> scenario = planner.load("rbts-bus2", {"settings.switching_h": 0.5})
        >>> round(planner.evaluate(scenario).system["saifi"], 3)
        0.248
    """
    if isinstance(source, Scenario):
        return overridden(source, overrides or {})
    return load_scenario(Frames(source) if isinstance(source, Mapping) else source, overrides or {})


def check(source: Source, *, overrides: Overrides = None) -> Inventory:
    """Check the input, and total what was read.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.

    Returns:
        A result with `totals`, a table of `feeders`, and the columns that were `not_read`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> planner.check("rbts-bus2").totals["loads"]
        22
    """
    return inventory.check(load(source, overrides))


def evaluate(
    source: Source,
    *,
    cut_sets: str | Sequence[str] = (),
    plan: Plan | None = None,
    plan_year: int | None = None,
    overrides: Overrides = None,
) -> Evaluation:
    """Work out how reliable the network is, and what its outages cost.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        cut_sets: The ids of the loads whose minimal cut sets are wanted.
        plan: A plan to install and price. It is what `place` or `plan` returned or wrote, or a
            table of equipment, branch and bus.
        plan_year: The year in which a schedule is taken, with that year's load. The default is the
            scenario's last year.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.

    Returns:
        A result with the `system` indices, and tables of `feeders`, `loads` and `branches`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> round(planner.evaluate("rbts-bus2").system["saidi"], 3)
        0.766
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
    """Choose the devices and treatments that give the least cost a year.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        method: "auto", "tree", "milp", "enumeration", "direct" or "bisection".
        count: Buy exactly this many devices.
        curve: Whether to find the least cost for every count as well.
        against: A plan of your own to set beside the best, in any form that `evaluate` takes.
        jobs: The number of processes. By default, up to eight start when the work is large.
        scheduler: The address of a Dask cluster to work on.
        time_limit_s: After this many seconds, the best answer so far is returned. The default is
            120.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes, and can stop it.

    Returns:
        A result with the ranked `devices` and `projects`, the `total_cost`, the indices `before`
        and `after`, and the proof in `lower_bound`, `gap` and `proven`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.
        LimitsError: No plan meets the scenario's limits.

    Example:
        >>> best = planner.place("rbts-bus6-switches")
        >>> len(best.devices), bool(best.proven)
        (4, True)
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
    """Choose what to install in which year, for the least present cost.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        by_count: Whether to tabulate cost by year and count on a large network too.
        write_model: An .lp or .mps file in which to save the whole model before solving.
        jobs: The number of processes. By default, up to eight start when the work is large.
        scheduler: The address of a Dask cluster to work on.
        time_limit_s: After this many seconds, the best answer so far is returned. The default is
            120.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes, and can stop it.
        keep: An earlier schedule, whose first years stay as they are.
        keep_years: How many years of that schedule to keep. The default is 1.

    Returns:
        A result with the `schedule`, tables of `years` and `cash_flow`, `utility_npv` and
        `society_npv`, and the proof.

    Raises:
        InputError: The input has mistakes. The error lists all of them.
        LimitsError: No plan meets the scenario's limits.

    Example:
        >>> result = planner.plan("eight-section-cable-growth", overrides={"economics.years": 2})
        >>> result.schedule["year"].tolist()
        [1, 1, 1, 1, 1, 1, 1]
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
    """Value each transfer switch at each tie, and choose the best set.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        time_limit_s: After this many seconds, the best answer so far is returned. The default is
            120.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes, and can stop it.

    Returns:
        A result with the NPV of all `options`, the `chosen` ones, and their `cash_flow`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> planner.transfer("open-ring-transfer").chosen["equipment"].tolist()
        ['automatic']
    """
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
    """Choose the components that crews should repair during the forecast bad weather.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        method: "ga" for the genetic algorithm, or "exact".
        seed: The seed of the genetic algorithm, in place of the scenario's.
        time_limit_s: After this many seconds, the best answer so far is returned. The default is
            120.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes, and can stop it.

    Returns:
        A result with the ids to `repair_now`, a `dispatch` list, and the `total_cost`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> len(planner.repair("rbts-bus2-storm").repair_now)
        19
    """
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
    """Simulate many years, to see how bad a year can be, and for whom.

    Args:
        source: A path or a bundled name of a model or a scenario, a scenario from `load`, or a
            mapping from table names to DataFrames.
        years: The most years to simulate.
        seed: The seed of the random numbers, in place of the scenario's.
        tolerance: Stop when the standard error of EENS is this share of its mean.
        plan: A plan whose effect to show, in any form that `evaluate` takes.
        plan_year: The year in which a schedule is taken, with that year's load. The default is the
            scenario's last year.
        jobs: The number of processes. By default, up to eight start when the work is large.
        scheduler: The address of a Dask cluster to work on.
        time_limit_s: After this many seconds, the years so far are used. The default is no limit.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes, and can stop it.

    Returns:
        A result with the `system` means, their `standard_error`, `percentiles`, and the risk of
        each of the `loads`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> planner.simulate("rbts-bus6-risk", years=200, seed=1).simulated_years
        200
    """
    from planner.simulation import study

    keys = {"simulation.years": years, "simulation.seed": seed, "simulation.tolerance": tolerance}
    scenario = load(source, _and(overrides, keys))
    planned = with_plan(scenario, None if plan is None else _rows(plan), plan_year)
    limit_s = math.inf if time_limit_s is None else time_limit_s
    with running(progress, limit_s, jobs, scheduler) as clock:
        return study.simulate(*planned, clock)


def write(result: Result, *paths: str | Path) -> None:
    """Save a result. Either all the files are written, or none is.

    Args:
        result: What a study returned.
        *paths: Files that end in .xlsx, .html, .json, .geojson or .gpkg, or folders for CSV.

    Returns:
        Nothing.

    Raises:
        InputError: A path cannot be written, or it holds a model or an input.

    Example:
        >>> planner.write(planner.evaluate("rbts-bus2"), "reliability.xlsx", "reliability.json")
    """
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
