"""What a worker does with a piece of work, and what any kind of pool offers."""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from planner.arrays import keep_freed_memory
from planner.progress import Progress

_running: list[Progress] = []
_kept = threading.local()


class Pool(Protocol):
    def size(self) -> int:
        """How many pieces can run at once. Zero once the pool is beyond use."""

    def submit(self, work: bytes, item: object, remaining_s: float) -> Future[Any]:
        """Calls `perform` on a worker."""

    def hurry(self) -> bool:
        """Passes an interrupt on to the work that is running. Returns whether it could."""

    def is_loss(self, error: BaseException) -> bool:
        """Whether a worker or a connection failed, rather than the work."""

    def close(self) -> None:
        """Abandons whatever is still running."""


def perform(work: bytes, item: object, remaining_s: float) -> Any:
    progress = Progress(remaining_s)
    _running.append(progress)
    try:
        with progress.in_force():
            return _unpacked(work)(item, progress)
    finally:
        _running[:] = [each for each in _running if each is not progress]


def interrupt_running() -> None:
    for progress in _running:
        progress.interrupt()


def _unpacked(work: bytes) -> Callable[[object, Progress], Any]:
    """Kept between pieces, so that it is set up once. Threads do not share it: it has state."""
    if getattr(_kept, "packed", None) != work:
        keep_freed_memory()
        _kept.work, _kept.packed = pickle.loads(work), work
    return _kept.work  # type: ignore[no-any-return]
