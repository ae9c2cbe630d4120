"""What every command does around its study: progress, Ctrl-C, output, and exit codes.

What is slow to import is imported on use, which keeps --help quick.
"""

import inspect
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

import typer

import planner
from planner.errors import InputError, LimitsError
from planner.progress import Progress
from planner.words import counted

if TYPE_CHECKING:
    from planner.results import Result

BAD_INPUT, LIMITS_UNMET, INTERRUPTED = 2, 3, 130
_QUIET_S = 3.0
_PROGRESS_EVERY_S = 2.0


def note(label: str, text: str, colour: str) -> None:
    """One message on standard error, left for the terminal to wrap so that paths stay whole."""
    from rich.console import Console

    from planner.reports.terminal import literal

    line = literal(f"{label}: ", f"bold {colour}") + literal(text)
    Console(stderr=True, soft_wrap=True).print(line)


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            note("Error", str(problem), "red")
        if len(error.problems) > 1:
            note("Stopped", f"{counted(len(error.problems), 'error')}.", "red")
        raise typer.Exit(BAD_INPUT) from None
    except LimitsError as error:
        note("Error", str(error), "red")
        raise typer.Exit(LIMITS_UNMET) from None
    except KeyboardInterrupt:
        note("Stopped", "interrupted.", "red")
        raise typer.Exit(INTERRUPTED) from None


def run_study(
    study: Callable[..., "Result"],
    source: str,
    assignments: list[str] | None,
    as_json: bool,
    out: list[Path] | None,
) -> None:
    """A study that takes `progress` answers the first Ctrl-C with the best that it has."""
    stoppable = "progress" in inspect.signature(study).parameters

    def work(progress: Progress) -> "Result":
        from planner.inputs.scenario_files import parse_overrides
        from planner.reports.output import check_targets, writing_s

        with _announced("Reading the model"):
            scenario = planner.load(source, parse_overrides(assignments or []))
        check_targets(out or [], scenario.inputs)
        if stoppable:
            progress.writing_s = writing_s(out or [], len(scenario.network.loads))
            return study(scenario, progress=progress)
        with _announced("Working"):
            return study(scenario)

    run(work, as_json, out, stoppable)


def run(
    work: Callable[[Progress], "Result"],
    as_json: bool,
    out: list[Path] | None = None,
    stoppable: bool = False,
) -> None:
    with exit_codes():
        from rich.console import Console

        from planner.reports import output, terminal

        output.check_targets(out or [], ())
        progress = _progress()
        with _first_interrupt(progress, stoppable):
            result = work(progress)
        with _announced("Writing"):
            output.write(result, out or [])
        if as_json:
            output.print_json(result, sys.stdout)
        else:
            terminal.show(result, Console())
        for warning in result.warnings:
            note("Warning", warning, "yellow")
        for path in out or ():
            note("Wrote", str(path), "green")
    if progress.interrupted:
        raise typer.Exit(INTERRUPTED)


@contextmanager
def _announced(text: str) -> Iterator[None]:
    """Progress lines for a step that reports nothing by itself."""
    started, over = time.monotonic(), threading.Event()

    def repeat() -> None:
        while not over.wait(_PROGRESS_EVERY_S):
            if (elapsed_s := time.monotonic() - started) >= _QUIET_S:
                note(f"{elapsed_s:4.0f} s", text, "blue")

    speaker = threading.Thread(target=repeat, daemon=True)
    speaker.start()
    try:
        yield
    finally:
        over.set()
        speaker.join()


def _progress() -> Progress:
    next_s = _QUIET_S

    def listen(text: str, before_silence: bool) -> None:
        nonlocal next_s
        if progress.elapsed_s >= next_s or (before_silence and progress.elapsed_s > 1):
            next_s = progress.elapsed_s + _PROGRESS_EVERY_S
            note(f"{progress.elapsed_s:4.0f} s", text, "blue")

    progress = Progress(listener=listen)
    return progress


@contextmanager
def _first_interrupt(progress: Progress, stoppable: bool) -> Iterator[None]:
    if not stoppable or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(_signal: int, _frame: FrameType | None) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        progress.interrupt()

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    except (LimitsError, InputError):
        # A search that was cut short has not shown that the limits are out of reach.
        if progress.interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, before)
