"""The command `planner`, and the order in which its help lists the commands."""

import errno
import io
import os
import sys
from typing import Annotated

import typer

from planner.cli import fit, models, studies
from planner.cli.running import BAD_INPUT, note
from planner.version import VERSION

_OUTPUT_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EPIPE)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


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


for command in (
    *(models.init, models.examples, studies.check, studies.evaluate, studies.place, studies.plan),
    *(studies.transfer, studies.repair, studies.simulate, studies.compare),
):
    app.command()(command)
app.command("import")(models.import_network)
app.command()(models.calibrate)
app.command()(models.costs)
app.add_typer(fit.app, name="fit")


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's code page lacks must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="planner")
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.filename or error.errno not in _OUTPUT_FAILURES:
            raise
        # Python would try to write the rest as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno != errno.EPIPE:
            note("Error", f"standard output cannot be written ({error.strerror}).", "red")
        sys.exit(BAD_INPUT)
