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
        help="Also write an .xlsx, .html or .json, or a folder of CSV. May repeat.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the scenario, such as economics.discount_rate=0.06. May repeat.",
    ),
]
PlanYear = Annotated[
    int | None,
    typer.Option(metavar="YEAR", help="The year of a schedule. Default: the scenario's last."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="S", min=0, help="Instead of the scenario's seed.")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, help="Processes to use. Default: up to 8, once the work pays for them."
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
        help=f"Then stop with the best answer and its bound. Default: {DEFAULT_TIME_LIMIT_S:g}.",
    ),
]
