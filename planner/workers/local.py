"""Processes on this machine.

loky starts them afresh on every system, and does not run the caller's script again as
multiprocessing would.
"""

import multiprocessing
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

from planner.workers.tasks import interrupt_running, perform

# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, in a container too."""
    return int(loky.cpu_count())


class LocalPool:
    def __init__(self, jobs: int) -> None:
        self._jobs, self._hurry = jobs, loky.backend.get_context().Semaphore(0)
        self._hurried = False
        self._executor = loky.ProcessPoolExecutor(
            jobs, initializer=_follow, initargs=(os.getpid(), self._hurry), env=_ONE_THREAD
        )
        with _deaf_to_ctrl_c():
            self._executor.submit(int)

    def size(self) -> int:
        return self._jobs

    def submit(self, work: bytes, item: object, remaining_s: float) -> Future[Any]:
        return self._executor.submit(perform, work, item, remaining_s)  # type: ignore[no-any-return]

    def hurry(self) -> bool:
        for _ in range(0 if self._hurried else self._jobs):
            self._hurry.release()
        self._hurried = True
        return True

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


def _follow(parent_id: int, hurry: Any) -> None:
    """Interrupts the work when the parent says so, and ends when the parent ends or is killed."""

    def watch() -> None:
        try:
            parent, hurried = psutil.Process(parent_id), False
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
                if hurried := hurried or hurry.acquire(False):
                    interrupt_running()
        finally:
            os._exit(1)

    # Pyomo makes a lock on import. Under any other method it has a name, which a worker that is
    # stopped leaves behind, and Python warns of that. A worker starts no processes.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
