"""The commands that write or list models."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import planner
from planner.cli.options import Json, Model, Out, Set
from planner.cli.running import exit_codes, note, run, run_study
from planner.errors import InputError, Problem

Destination = Annotated[
    Path, typer.Argument(metavar="DEST", help="The model to write: a new folder, or an .xlsx.")
]


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder to write to.")
    ] = Path(),
) -> None:
    """Write an example workbook and scenarios to fill in."""
    from planner.reports.starter import write_starter

    with exit_codes():
        written = write_starter(folder)
    note("Wrote", ", ".join(map(str, written)), "green")
    for study, scenario in zip(("place", "transfer", "plan"), written[1:], strict=True):
        path = f'"{scenario}"' if " " in str(scenario) else scenario
        note("Try", f"planner {study} {path} --out {study}.html", "blue")


def examples(json: Json = False) -> None:
    """List the bundled models and scenarios."""
    from planner.cli.examples import show_examples

    show_examples(json)


def costs(json: Json = False) -> None:
    """List the sets of interruption costs, with their source, currency and year."""
    from planner.cli.costs import show_costs

    show_costs(json)


def import_network(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A GIS file, a CYME export, an OpenDSS .dss, a pandapower .json, or a model.",
        ),
    ],
    destination: Destination,
    sector: Annotated[
        str, typer.Option(metavar="NAME", help="The sector of the loads that have none.")
    ] = "residential",
    length_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="The unit of length of the OpenDSS lines that state none. The default is km.",
        ),
    ] = None,
    no_assumed_protection: Annotated[
        bool,
        typer.Option(
            "--no-assumed-protection", help="Add no fuses or breakers that the file lacks."
        ),
    ] = False,
    json: Json = False,
    mapping: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="For a GIS file, the mapping that says which layer and column is what.",
        ),
    ] = None,
) -> None:
    """Turn a GIS, CYME, OpenDSS or pandapower network into a model.

    Given a model, it copies it whole, from a workbook to CSV or back.
    """
    run(
        lambda _: planner.import_network(
            file,
            destination,
            sector=sector,
            length_unit=length_unit,
            assumed_protection=not no_assumed_protection,
            mapping=mapping,
        ),
        json,
    )
    note("Wrote", str(destination), "green")


def calibrate(
    model: Model,
    reported: Annotated[
        Path,
        typer.Argument(
            metavar="REPORTED",
            help="A table with the columns feeder, saifi, and saidi_h or saidi_min.",
        ),
    ],
    destination: Destination,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Scale a model to each feeder's reported SAIFI and SAIDI."""
    with exit_codes():
        if destination.resolve() in (path.resolve() for path in out or ()):
            raise InputError(Problem("--out is the new model itself", "Choose another name."))
    study = partial(planner.calibrate, reported=reported, destination=destination)
    run_study(study, model, set_, json, out)
