"""Hands out independent pieces of work, and returns their results in order.

How the work is cut into pieces never depends on the workers, so neither does any result.
"""

import math
import os
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any

from planner.arrays import keep_freed_memory
from planner.compiled import working_s
from planner.errors import InputError, Problem
from planner.progress import Answer, Item, Progress
from planner.workers.tasks import Pool

# Processes take about a second to start.
_WORTH_PROCESSES_S = 3.0
_MOST_JOBS_BY_DEFAULT, _MOST_JOBS = 8, 61
# Results that wait for an earlier one take memory. This many for each worker may.
_AHEAD = 4
_POLL_S = 0.1


@contextmanager
def with_workers(progress: Progress, jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Lets `progress.map` use workers. However the block ends, none is left."""
    if jobs is not None and scheduler is not None:
        fix = "Leave one out: a cluster has its own number of workers."
        raise InputError(Problem("both --jobs and --scheduler are given", fix))
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        fix = "For more, use a Dask cluster and --scheduler."
        raise InputError(Problem(f"the number of jobs is not from 1 to {_MOST_JOBS}", fix))
    keep_freed_memory()
    executor = Executor(jobs, scheduler)
    progress.mapper = executor.map
    progress.threads = min(jobs or _MOST_JOBS_BY_DEFAULT, os.cpu_count() or 1)
    try:
        yield
    finally:
        progress.mapper = None
        executor.close()


class Executor:
    """Without `jobs` or `scheduler`, processes start once there is enough work to pay for them."""

    def __init__(self, jobs: int | None, scheduler: str | None) -> None:
        self._jobs, self._worked_s = jobs, 0.0
        self._pool: Pool | None = None
        if scheduler is not None:
            from planner.workers.cluster import ClusterPool

            self._pool = ClusterPool(scheduler)

    def map(
        self,
        work: Callable[[Item, Progress], Answer],
        items: Sequence[Item],
        progress: Progress,
        each_s: float,
        open_ended: bool,
    ) -> Generator[Answer, None, None]:
        done = 0
        while done < len(items):
            left = len(items) - done
            expected_s = each_s * (1 if open_ended else left)
            if not progress.interrupted and left > 1 and self._has_pool(expected_s):
                for answer in self._on_pool(work, items[done:], progress):
                    done += 1
                    yield answer
                continue
            started = working_s()
            answer = work(items[done], progress)
            each_s = working_s() - started
            done, self._worked_s = done + 1, self._worked_s + each_s
            yield answer

    def close(self) -> None:
        pool, self._pool, self._jobs = self._pool, None, 1
        if pool:
            pool.close()

    def _has_pool(self, expected_s: float) -> bool:
        worth_it = self._jobs is not None or self._worked_s + expected_s > _WORTH_PROCESSES_S
        if self._pool is None and self._jobs != 1 and worth_it:
            from planner.workers.local import LocalPool, cores

            self._jobs = self._jobs or min(cores(), _MOST_JOBS_BY_DEFAULT)
            self._pool = LocalPool(self._jobs) if self._jobs > 1 else None
        return self._pool is not None

    def _on_pool(
        self, work: Callable[[Item, Progress], Answer], items: Sequence[Item], progress: Progress
    ) -> Iterator[Answer]:
        """Ends early, with the pool closed, if the workers are lost or deaf to an interrupt."""
        pool, packed = self._pool, pickle.dumps(work)
        assert pool is not None
        futures: dict[int, Future[Any]] = {}
        wanted = handed_out = 0
        try:
            while wanted < len(items) and (size := pool.size()):
                if progress.interrupted and not pool.hurry():
                    break
                # Under a time limit nothing queues, so that a piece is told what is really left.
                room = size * (2 if math.isinf(progress.time_limit_s) else 1)
                running = [future for future in futures.values() if not future.done()]
                last = min(len(items), wanted + _AHEAD * size, handed_out + room - len(running))
                try:
                    for number in range(handed_out, last):
                        futures[number] = pool.submit(packed, items[number], progress.left_s)
                        running.append(futures[number])
                        handed_out += 1
                    if not futures[wanted].done():
                        wait(running, _POLL_S, FIRST_COMPLETED)
                        progress.tick()
                        continue
                    answer = futures.pop(wanted).result()
                except (Exception, CancelledError) as error:
                    if pool.is_loss(error):
                        break
                    raise
                wanted += 1
                yield answer
        finally:
            for future in futures.values():
                future.cancel()
        if wanted < len(items):
            self.close()
            if not progress.interrupted:
                progress.say("The workers were lost. Going on without them", True)
