"""The commands that write a model."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.options import Json, Model, Out, Set

Destination = Annotated[
    Path, typer.Argument(metavar="DEST", help="The model to write: a new folder, or an .xlsx.")
]


def import_network(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="An OpenDSS .dss, a pandapower .json, or a model.")
    ],
    destination: Destination,
    sector: Annotated[
        str, typer.Option(metavar="NAME", help="For loads that have none.")
    ] = "residential",
    length_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="For OpenDSS lines that have none. Default: km."),
    ] = None,
    json: Json = False,
) -> None:
    """Turn an OpenDSS or pandapower network into a model.

    Given a model, it copies it whole, from a workbook to CSV or back.
    """
    from planner import models
    from planner.cli import running

    running.run(
        lambda _: models.import_network(file, destination, sector=sector, length_unit=length_unit),
        json,
        None,
        stoppable=False,
    )
    running.note("Wrote", str(destination), "green")


def calibrate(
    model: Model,
    reported: Annotated[
        Path,
        typer.Argument(
            metavar="REPORTED", help="A table of feeder, saifi, and saidi_h or saidi_min."
        ),
    ],
    destination: Destination,
    json: Json = False,
    out: Out = None,
    set_: Set = None,
) -> None:
    """Scale a model to each feeder's reported SAIFI and SAIDI."""
    from planner import models
    from planner.cli.running import exit_codes, run_study
    from planner.errors import InputError, Problem

    with exit_codes():
        if destination.resolve() in (path.resolve() for path in out or ()):
            raise InputError(Problem("--out is the new model itself", "Choose another name."))
    run_study(
        model,
        set_,
        json,
        out,
        lambda scenario, _: models.calibrate(scenario, reported, destination),
    )
