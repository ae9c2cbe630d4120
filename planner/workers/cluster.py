"""An existing Dask cluster, which moves the work of a worker that dies to another."""

import logging
import time
import warnings
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

from planner.errors import InputError, Problem
from planner.version import VERSION
from planner.workers.tasks import perform

CONNECT_S = 10.0
_LOOK_EVERY_S = 2.0


class ClusterPool:
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            import distributed
        except ImportError:
            fix = "Install Feeder Planner with its extra: pip install '.[cluster]' in its folder."
            raise self._error("a cluster needs Dask, which is not installed", fix) from None
        self._losses = (distributed.KilledWorker, CancelledError, OSError)
        self._log = logging.getLogger("distributed")
        self._log_level = self._log.level
        # What goes wrong is said once, in our own words.
        self._log.setLevel(logging.CRITICAL + 1)
        try:
            # Given no address, Dask would start a cluster of its own.
            self._client = distributed.Client(
                address or "none://", timeout=CONNECT_S, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError):
            self._log.setLevel(self._log_level)
            fix = "Check that it is running, and its address, as in tcp://127.0.0.1:8786."
            raise self._error("no Dask scheduler answers at this address", fix) from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._looked, self._last_seen = 1, 0.0, time.monotonic()
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        now = time.monotonic()
        if self._threads and now > self._looked + _LOOK_EVERY_S:
            self._looked, threads = now, self._count_threads()
            if threads:
                self._threads, self._last_seen = threads, now
            elif now > self._last_seen + CONNECT_S:
                self._threads = 0
        return self._threads

    def submit(self, work: bytes, item: object, remaining_s: float) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Dask would search plain arguments for tasks of its own.
            task = partial(perform, work, item, remaining_s)
            return self._executor.submit(task)  # type: ignore[no-any-return]

    def hurry(self) -> bool:
        # Its workers may be running other people's studies too.
        return False

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, self._losses) or self._client.status != "running"

    def close(self) -> None:
        try:
            self._client.close()
        finally:
            self._log.setLevel(self._log_level)

    def _count_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values()) if self._client.status == "running" else 0
        except (OSError, CancelledError):
            return 0

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_S)
        except TimeoutError:
            fix = f"Start one with: dask worker {self._address}"
            raise self._error("the scheduler has no workers", fix) from None

        # A local function travels whole, so it runs where the package is missing.
        def installed() -> str:
            try:
                from planner.version import VERSION as theirs
            except ImportError:
                return "none"
            return theirs

        if others := sorted(set(self._client.run(installed).values()) - {VERSION}):
            message = f"some workers have another version of Feeder Planner ({', '.join(others)})"
            raise self._error(message, f"Install {VERSION} on every worker and the scheduler.")

    def _error(self, message: str, fix: str) -> InputError:
        return InputError(Problem(message, fix, "--scheduler", values=(self._address,)))
