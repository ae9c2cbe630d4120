"""The commands that run a study."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import planner
from planner.cli.options import (
    Jobs,
    Json,
    Model,
    Out,
    PlanYear,
    ScenarioName,
    Scheduler,
    Seed,
    Set,
    TimeLimit,
)
from planner.cli.running import run, run_study

_PLAN_FORMS = "It is a table of equipment, branch and bus, or what place or plan wrote."


class RepairMethod(StrEnum):
    ga = "ga"
    exact = "exact"


class PlaceMethod(StrEnum):
    auto = "auto"
    tree = "tree"
    milp = "milp"
    enumeration = "enumeration"
    direct = "direct"
    bisection = "bisection"


def _share(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise typer.BadParameter("give a share between 0 and 1, such as 0.01.")
    return value


def check(model: Model, json: Json = False, out: Out = None, set_: Set = None) -> None:
    """Find every mistake in the input, and show what was read."""
    run_study(planner.check, model, set_, json, out)


def evaluate(
    model: Model,
    cut_sets: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LOAD",
            help="List the minimal cut sets of this load. You may give this several times.",
        ),
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="PATH", help=f"Price this plan. {_PLAN_FORMS}")
    ] = None,
    plan_year: PlanYear = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """How reliable is it, and what do outages cost?"""
    study = partial(planner.evaluate, cut_sets=cut_sets or (), plan=plan, plan_year=plan_year)
    run_study(study, model, set_, json, out)


def place(
    scenario: ScenarioName,
    method: Annotated[
        PlaceMethod,
        typer.Option(
            metavar="METHOD",
            help="The default, auto, is exact and quick. The methods tree, milp and "
            "enumeration are exact too. The searches direct and bisection prove "
            "nothing.",
        ),
    ] = PlaceMethod.auto,
    count: Annotated[
        int | None, typer.Option(metavar="K", min=0, help="Buy exactly this many devices.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Also give the least cost for every number of devices.")
    ] = False,
    against: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help=f"Set your own plan beside the best. {_PLAN_FORMS}"),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Which devices and line treatments should be bought, and where?

    Limits go in the scenario's [place] table, or in --set: place.budget, place.max_saidi,
    place.max_saifi, place.max_outage_h and place.max_in_series. New fuses stay off main lines
    unless place.fuse_rules is false.
    """
    study = partial(
        planner.place,
        method=method.value,
        curve=curve,
        against=against,
        jobs=jobs,
        scheduler=scheduler,
        time_limit_s=time_limit,
    )
    run_study(study, scenario, _with(set_, "place", count=count), json, out)


def plan(
    scenario: ScenarioName,
    by_count: Annotated[
        bool,
        typer.Option(
            "--by-count",
            help="Give the table of cost by year and number of devices, even on a large network.",
        ),
    ] = False,
    write_model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the optimisation model as an .lp or .mps file, for another solver.",
        ),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Keep the first years of this earlier schedule, and plan the rest again.",
        ),
    ] = None,
    keep_years: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of years of that schedule to keep. The default is 1."
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """What should be installed in which year, as load grows?

    It obeys plan.budget_per_year, and the limits on indices under [place] in every year.
    """
    study = partial(
        planner.plan,
        by_count=by_count,
        write_model=write_model,
        keep=keep,
        keep_years=keep_years,
        jobs=jobs,
        scheduler=scheduler,
        time_limit_s=time_limit,
    )
    run_study(study, scenario, set_, json, out)


def transfer(
    scenario: ScenarioName,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Which transfer switch is worth its price, at which tie?

    The capital of the chosen set is limited by place.budget.
    """
    run_study(partial(planner.transfer, time_limit_s=time_limit), scenario, set_, json, out)


def repair(
    scenario: ScenarioName,
    method: Annotated[
        RepairMethod,
        typer.Option(
            metavar="METHOD",
            help="Write ga for the genetic algorithm, or exact for a proof. The exact method "
            "needs per_event pricing.",
        ),
    ] = RepairMethod.ga,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """What should be repaired during the storm, and what can wait?"""
    study = partial(planner.repair, method=method.value, seed=seed, time_limit_s=time_limit)
    run_study(study, scenario, set_, json, out)


def simulate(
    model: Model,
    years: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=10**9,
            help="The number of years to simulate. The default is 10,000.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            callback=_share,
            help="Stop when the standard error of EENS is this share of its mean, such as 0.01.",
        ),
    ] = None,
    seed: Seed = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help=f"Show the effect of this plan. {_PLAN_FORMS}"),
    ] = None,
    plan_year: PlanYear = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Stop after this time, and use the years simulated so far."
        ),
    ] = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """How bad can a year be, and for whom?"""
    study = partial(
        planner.simulate,
        plan=plan,
        plan_year=plan_year,
        jobs=jobs,
        scheduler=scheduler,
        time_limit_s=time_limit,
    )
    keys = _with(set_, "simulation", years=years, tolerance=tolerance, seed=seed)
    run_study(study, model, keys, json, out)


def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO", help="The scenarios or models to compare. The first is the base."
        ),
    ],
    study: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The command to run on each case. The default is the one that the first "
            "scenario has the inputs for.",
        ),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="Make one case for each value, as in economics.discount_rate=0.04,0.08. You "
            "may give this several times.",
        ),
    ] = None,
    sensitivity: Annotated[
        bool,
        typer.Option(
            "--sensitivity",
            help="Move failure rates, damage, prices, growth and the discount rate down and up.",
        ),
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Run a study on several scenarios, or with several values.

    The time limit is for each case.
    """
    from planner.inputs.scenario_files import parse_lists, parse_overrides

    run(
        lambda progress: planner.compare(
            *scenarios,
            study=study,
            sweep=parse_lists(sweep or [], "--sweep", "economics.discount_rate=0.04,0.08"),
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit,
            overrides=parse_overrides(set_ or []),
            progress=progress,
            sensitivity=sensitivity,
        ),
        json,
        out,
    )


def _with(assignments: list[str] | None, section: str, **options: float | None) -> list[str]:
    """Options that stand for keys join those of --set, so that the model is read only once."""
    given = (f"{section}.{key}={value}" for key, value in options.items() if value is not None)
    return [*(assignments or []), *given]
