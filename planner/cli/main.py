"""The commands. Each imports what it needs when it runs, which keeps --help quick."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from planner.cli import fit, models
from planner.cli.options import (
    Jobs,
    Json,
    Model,
    Out,
    ScenarioName,
    Scheduler,
    Seed,
    Set,
    TimeLimit,
)
from planner.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


app.add_typer(fit.app, name="fit")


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


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"feeder-planner {VERSION}")
        raise typer.Exit


@app.callback()
def planner(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan the reliability of electricity distribution networks.

    Start with 'planner init', or try 'planner place rbts-bus6-switches'.
    """


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write.")] = Path(),
) -> None:
    """Write an example workbook and scenario to fill in."""
    from planner.cli.running import exit_codes, note
    from planner.reports.starter import write_starter

    with exit_codes():
        workbook, scenario = write_starter(folder)
    note("Wrote", f"{workbook} and {scenario}", "green")
    note("Next", f"planner place {scenario} --out plan.xlsx", "blue")


@app.command()
def examples(json: Json = False) -> None:
    """List the bundled models and scenarios."""
    from planner.cli.examples import show_examples

    show_examples(json)


@app.command()
def check(model: Model, json: Json = False, out: Out = None, set_: Set = None) -> None:
    """Find every mistake in the input, and show what was read."""
    from planner import api
    from planner.cli.running import run_study

    run_study(model, set_, json, out, lambda scenario, _: api.check(scenario))


@app.command()
def evaluate(
    model: Model,
    cut_sets: Annotated[
        list[str] | None,
        typer.Option(metavar="LOAD", help="List this load's minimal cut sets. May repeat."),
    ] = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """How reliable is it, and what do outages cost?"""
    from planner import api
    from planner.cli.running import run_study

    run_study(
        model, set_, json, out, lambda scenario, _: api.evaluate(scenario, cut_sets=cut_sets or ())
    )


@app.command()
def place(
    scenario: ScenarioName,
    method: Annotated[
        PlaceMethod,
        typer.Option(
            metavar="METHOD",
            help="auto, tree, milp or enumeration, which are exact; or Wang's searches, direct or "
            "bisection.",
        ),
    ] = PlaceMethod.auto,
    count: Annotated[
        int | None, typer.Option(metavar="K", min=0, help="Buy exactly this many devices.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Also give the least cost for every count.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """How many switches, reclosers and fuses to buy, and where?

    Limits go in the scenario's [place] table, or in --set: place.budget, place.max_saidi,
    place.max_saifi, place.max_outage_h and place.max_in_series.
    """
    from planner import api
    from planner.cli.running import run_study

    run_study(
        scenario,
        [*(set_ or []), *([] if count is None else [f"place.count={count}"])],
        json,
        out,
        lambda loaded, progress: api.place(
            loaded,
            method=method.value,
            curve=curve,
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit,
            progress=progress,
        ),
        stoppable=True,
    )


@app.command()
def plan(
    scenario: ScenarioName,
    by_count: Annotated[
        bool,
        typer.Option("--by-count", help="Tabulate cost by year and count on a large network too."),
    ] = False,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the whole model as .lp or .mps.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """What to install in which year, as load grows?

    It obeys plan.budget_per_year, and the limits on indices under [place] in every year.
    """
    from planner import api
    from planner.cli.running import run_study

    run_study(
        scenario,
        set_,
        json,
        out,
        lambda loaded, progress: api.plan(
            loaded,
            by_count=by_count,
            write_model=write_model,
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit,
            progress=progress,
        ),
        stoppable=True,
    )


@app.command()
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
    from planner import api
    from planner.cli.running import run_study

    run_study(
        scenario,
        set_,
        json,
        out,
        lambda loaded, progress: api.transfer(loaded, time_limit_s=time_limit, progress=progress),
        stoppable=True,
    )


@app.command()
def repair(
    scenario: ScenarioName,
    method: Annotated[
        RepairMethod,
        typer.Option(
            metavar="METHOD", help="ga, the genetic algorithm; or exact, under per_event pricing."
        ),
    ] = RepairMethod.ga,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """What to repair during the storm, and what can wait?"""
    from planner import api
    from planner.cli.running import run_study

    run_study(
        scenario,
        set_,
        json,
        out,
        lambda loaded, progress: api.repair(
            loaded, method=method.value, seed=seed, time_limit_s=time_limit, progress=progress
        ),
        stoppable=True,
    )


@app.command()
def simulate(
    model: Model,
    years: Annotated[int | None, typer.Option(metavar="N", help="Stop after this many.")] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Stop when EENS is known this well, as in 0.01."),
    ] = None,
    seed: Seed = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="What place or plan wrote, to show its effect."),
    ] = None,
    plan_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Of a schedule. Default: its last.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then stop with the years so far.")
    ] = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """How bad can a year be, and for whom?"""
    from planner import api
    from planner.cli.running import run_study

    run_study(
        model,
        set_,
        json,
        out,
        lambda loaded, progress: api.simulate(
            loaded,
            years=years,
            seed=seed,
            tolerance=tolerance,
            plan=plan,
            plan_year=plan_year,
            jobs=jobs,
            scheduler=scheduler,
            time_limit_s=time_limit,
            progress=progress,
        ),
        stoppable=True,
    )


@app.command()
def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO...", help="Scenarios or models, the base first."),
    ],
    study: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The command to run on each case. Default: what the first scenario is for.",
        ),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="One case for each value, as in economics.discount_rate=0.04,0.08. May repeat.",
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Several scenarios side by side, or one swept over values.

    The time limit is for each case.
    """
    from planner import api
    from planner.cli import running
    from planner.inputs.scenario_files import parse_lists, parse_overrides

    running.run(
        lambda progress: api.compare(
            *scenarios,
            study=study,
            jobs=jobs,
            scheduler=scheduler,
            sweep=parse_lists(sweep or [], "--sweep", "economics.discount_rate=0.04,0.08"),
            time_limit_s=time_limit,
            overrides=parse_overrides(set_ or []),
            progress=progress,
        ),
        json,
        out,
        stoppable=False,
    )


app.command("import")(models.import_network)
app.command()(models.calibrate)


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's code page lacks must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="planner")
