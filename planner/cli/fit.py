"""The fit commands, which turn records into a model's inputs."""

from pathlib import Path
from typing import Annotated

import typer

import planner
from planner.cli.options import Json
from planner.cli.running import run

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit inputs to your records.")

FitOut = Annotated[
    list[Path] | None,
    typer.Option(
        "--out",
        metavar="PATH",
        help="Write a .toml file for a scenario to extend, or a report. You may give "
        "this several times.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADER",
        help="Give the header of a column that was not found. You may give this several times.",
    ),
]
DecimalMark = Annotated[
    str,
    typer.Option(
        metavar="MARK", help="Write point or comma, if the numbers could be read in two ways."
    ),
]
Encoding = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="The code page of files that are not Unicode, such as cp1250."
    ),
]


@app.command()
def weather(
    record: Annotated[
        list[Path], typer.Argument(metavar="RECORD", help="Hourly CSV files, or their folder.")
    ],
    state: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=WIND,WORD,...",
            help="A state of bad weather. An hour is in it if the wind reaches this speed, "
            "or if its description has one of these words. Give the mildest state "
            "first, as in: --state windy=40 --state storm=60,thunderstorm",
        ),
    ],
    outages: Annotated[
        Path | None,
        typer.Option(
            metavar="LOG", help="An outage log, which gives each state's share of the failures."
        ),
    ] = None,
    column: Columns = None,
    utc_offset: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="The offset from UTC of the times that state none."),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(
            metavar="ORDER",
            help="Write dmy, mdy or ymd, to say how a date such as 03/04/20 is read.",
        ),
    ] = None,
    decimal_mark: DecimalMark = "auto",
    encoding: Encoding = "auto",
    json: Json = False,
    out: FitOut = None,
) -> None:
    """Get the weather states from an hourly record.

    The columns are time, wind and description in the record, and start and type in the log.
    """
    from planner.inputs.scenario_files import parse_lists, parse_names

    run(
        lambda _: planner.fit_weather(
            record,
            states=parse_lists(state, "--state", "storm=60,thunderstorm"),
            outages=outages,
            columns=parse_names(column or [], "--column", "wind=Speed"),
            utc_offset_h=utc_offset,
            date_order=date_order,
            decimal_mark=decimal_mark,
            encoding=encoding,
        ),
        json,
        out,
    )


@app.command("repair-times")
def repair_times(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="An outage log with durations.")],
    method: Annotated[
        str,
        typer.Option(
            metavar="METHOD", help="The fit to save, which is maximum-likelihood or least-squares."
        ),
    ] = "maximum-likelihood",
    column: Columns = None,
    decimal_mark: DecimalMark = "auto",
    encoding: Encoding = "auto",
    json: Json = False,
    out: FitOut = None,
) -> None:
    """Fit a Weibull distribution to repair times.

    The columns are duration, with its unit as in duration_h, and type.
    """
    from planner.inputs.scenario_files import parse_names

    run(
        lambda _: planner.fit_repair_times(
            log,
            method=method,
            columns=parse_names(column or [], "--column", "duration=Minutes"),
            decimal_mark=decimal_mark,
            encoding=encoding,
        ),
        json,
        out,
    )
