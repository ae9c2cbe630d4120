"""Processes on this machine.

loky starts them afresh on every system, and does not run the caller's script again as
multiprocessing would.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any

import loky
import psutil

from planner.workers.tasks import perform

# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, in a container too."""
    return int(loky.cpu_count())


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor = loky.ProcessPoolExecutor(
            jobs, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        with _deaf_to_ctrl_c():
            self._executor.submit(int)

    def size(self) -> int:
        return self._jobs

    def submit(self, work: bytes, item: object, remaining_s: float) -> Future[Any]:
        return self._executor.submit(perform, work, item, remaining_s)  # type: ignore[no-any-return]

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process that is started now ignores Ctrl-C from its first moment, and is stopped by us."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _follow(parent_id: int) -> None:
    """Ends this worker when its parent ends, even by being killed."""

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
