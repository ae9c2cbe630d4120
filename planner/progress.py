"""The clock, the progress line and the workers of long work. Studies report here, never print."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

DEFAULT_TIME_LIMIT_S = 120.0
# With an answer in hand, a proof that takes longer rarely comes within the default limit.
DEFAULT_PROOF_S = 25.0


@dataclass
class Progress:
    time_limit_s: float = math.inf
    listener: Callable[[str, bool], None] | None = None
    proof_s: float = math.inf
    # Set by work that cannot look at `interrupted` by itself.
    cancel: Callable[[], None] | None = None
    started: float = field(default_factory=time.monotonic)
    mapper: Callable[..., Iterator[Any]] | None = None
    # For work that is mostly in compiled kernels, which let other threads run.
    threads: int = 1
    _step: "Progress | None" = None
    _said: str = ""
    _detail: str = ""
    _interrupted_s: float = math.inf
    # Kept back from the limit for writing the results. It takes at most half of it.
    writing_s: float = 0.0

    def start(self, time_limit_s: float | None) -> None:
        self.started = time.monotonic()
        self._interrupted_s = 0.0 if self.interrupted else math.inf
        self.time_limit_s = DEFAULT_TIME_LIMIT_S if time_limit_s is None else time_limit_s
        self.proof_s = DEFAULT_PROOF_S if time_limit_s is None else math.inf

    @property
    def interrupted(self) -> bool:
        return self._interrupted_s < math.inf

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        return max(self.left_s, 0.0)

    @property
    def left_s(self) -> float:
        """Below zero once the limit has passed, or since the interrupt."""
        limit_s = max(self.time_limit_s - self.writing_s, self.time_limit_s / 2)
        return min(limit_s, self._interrupted_s) - self.elapsed_s

    @property
    def expired(self) -> bool:
        return self.remaining_s == 0

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Makes this the clock of work that is not given one, such as a first compile."""
        token = current.set(self)
        try:
            yield
        finally:
            current.reset(token)

    def within(self, seconds: float) -> "Progress":
        """A shorter clock for one step, which an interrupt stops too."""
        self._step = Progress(seconds, self.listener, mapper=self.mapper, threads=self.threads)
        if self.interrupted:
            self._step.interrupt()
        return self._step

    def interrupt(self) -> None:
        """Ask for the best answer so far."""
        self._interrupted_s = min(self._interrupted_s, self.elapsed_s)
        if self.cancel:
            self.cancel()
        if self._step:
            self._step.interrupt()

    def say(self, text: str, before_silence: bool = False) -> None:
        """`before_silence` marks a line that must be shown, since no other will follow for long."""
        self._said, self._detail = text, ""
        self.tick(before_silence)

    def detail(self, text: str) -> None:
        """How far the work last spoken of has got."""
        self._detail = text
        self.tick()

    def tick(self, before_silence: bool = False) -> None:
        if self.listener and (line := "; ".join(filter(None, (self._said, self._detail)))):
            self.listener(line, before_silence)

    def map(
        self,
        work: Callable[[Item, "Progress"], Answer],
        items: Sequence[Item],
        each_s: float = 0.0,
        open_ended: bool = False,
    ) -> Iterator[Answer]:
        """Independent pieces of work, in order. `each_s` is a guess at the time that one takes.

        If `open_ended`, most of the items may never be needed. The work, the items and the
        answers must be fit to be pickled.
        """
        if self.mapper is None:
            return (work(item, self) for item in items)
        return self.mapper(work, items, self, each_s, open_ended)

    def in_threads(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Short pieces that keep their state between calls, and so stay in this process."""
        if min(self.threads, len(items)) == 1:
            return list(map(work, items))
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(copy_context().run, work, item) for item in items]
            try:
                return [future.result() for future in futures]
            finally:
                pool.shutdown(cancel_futures=True)

    def for_proof(self, gap: float) -> "Progress":
        """The clock for proving an answer that is within this gap."""
        self.say(
            f"Within {gap:.2%} of the optimum. Seeking a proof; Ctrl-C keeps this answer", True
        )
        return self.within(min(self.remaining_s, self.proof_s))

    def why_stopped(self, out_of_time: bool = False) -> str:
        if self.interrupted:
            return "Interrupted: this is the best answer found so far."
        if not (self.expired or out_of_time):
            return "No proof was reached. A longer --time-limit may narrow the gap."
        return (
            f"Stopped at the time limit of {self.time_limit_s:g} s with the best answer so far. "
            "A longer --time-limit may improve it."
        )


current: ContextVar[Progress | None] = ContextVar("current", default=None)
