"""Starts a study's clock and its workers."""

from collections.abc import Iterator
from contextlib import contextmanager

from planner.errors import InputError, Problem
from planner.progress import Progress
from planner.workers.executor import with_workers


def check_time_limit(time_limit_s: float | None) -> None:
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(Problem("the time limit is not above zero", "Give it in seconds."))


def started(progress: Progress | None, time_limit_s: float | None) -> Progress:
    check_time_limit(time_limit_s)
    progress = progress or Progress()
    progress.start(time_limit_s)
    return progress


@contextmanager
def running(
    progress: Progress | None, time_limit_s: float | None, jobs: int | None, scheduler: str | None
) -> Iterator[Progress]:
    clock = started(progress, time_limit_s)
    with clock.in_force(), with_workers(clock, jobs, scheduler):
        yield clock
