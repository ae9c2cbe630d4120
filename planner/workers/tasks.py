"""What a worker does with a piece of work, and what any kind of pool offers."""

import pickle
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, Protocol

from planner.arrays import keep_freed_memory
from planner.progress import Progress


class Pool(Protocol):
    def size(self) -> int:
        """How many pieces can run at once. Zero once the pool is beyond use."""

    def submit(self, work: bytes, item: object, remaining_s: float) -> Future[Any]:
        """Calls `perform` on a worker."""

    def is_loss(self, error: BaseException) -> bool:
        """Whether a worker or a connection failed, rather than the work."""

    def close(self) -> None:
        """Abandons whatever is still running."""


def perform(work: bytes, item: object, remaining_s: float) -> Any:
    return _unpacked(work)(item, Progress(remaining_s))


@lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Callable[[object, Progress], Any]:
    """Kept between pieces, so that what the work sets up is set up once in each worker."""
    keep_freed_memory()
    return pickle.loads(work)  # type: ignore[no-any-return]
