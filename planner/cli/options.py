"""The arguments and options that the commands share."""

from pathlib import Path
from typing import Annotated

import typer

from planner.progress import DEFAULT_TIME_LIMIT_S

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A workbook, a folder of CSV files, a scenario, or a bundled name."
    ),
]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A .toml scenario file, or a bundled name.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Out = Annotated[
    list[Path] | None,
    typer.Option(
        "--out",
        metavar="PATH",
        help="Also write the result to an .xlsx, .html, .json, .geojson or .gpkg file, "
        "or to a folder of CSV files. You may give this several times.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one key of the scenario for this run, as in "
        "economics.discount_rate=0.06. You may give this several times.",
    ),
]
PlanYear = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR",
        help="If the plan is a schedule, take it as it stands in this year. The default "
        "is the last year.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        metavar="S", min=0, help="The seed of the random numbers, in place of the scenario's."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        help="The number of processes to use. By default, up to 8 start when the work is large.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this Dask cluster, as in tcp://127.0.0.1:8786."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="Stop after this time, and give the best answer so far. "
        f"The default is {DEFAULT_TIME_LIMIT_S:g}.",
    ),
]
