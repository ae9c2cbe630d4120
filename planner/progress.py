"""The clock and the progress line of long work. Studies report here instead of printing."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

DEFAULT_TIME_LIMIT_S = 120.0
# With an answer in hand, a proof that takes longer rarely comes within the default limit.
DEFAULT_PROOF_S = 25.0


@dataclass
class Progress:
    time_limit_s: float = math.inf
    listener: Callable[[str, bool], None] | None = None
    interrupted: bool = False
    proof_s: float = math.inf
    # Set by work that cannot look at `interrupted` by itself.
    cancel: Callable[[], None] | None = None
    started: float = field(default_factory=time.monotonic)
    _step: "Progress | None" = None

    def start(self, time_limit_s: float | None) -> None:
        self.started = time.monotonic()
        self.time_limit_s = DEFAULT_TIME_LIMIT_S if time_limit_s is None else time_limit_s
        self.proof_s = DEFAULT_PROOF_S if time_limit_s is None else math.inf

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining_s(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit_s - self.elapsed_s)

    @property
    def expired(self) -> bool:
        return self.remaining_s == 0

    def within(self, seconds: float) -> "Progress":
        """A shorter clock for one step, which an interrupt stops too."""
        self._step = Progress(seconds, self.listener, self.interrupted)
        return self._step

    def interrupt(self) -> None:
        """Ask for the best answer so far."""
        self.interrupted = True
        if self.cancel:
            self.cancel()
        if self._step:
            self._step.interrupt()

    def say(self, text: str, before_silence: bool = False) -> None:
        """`before_silence` marks a line that must be shown, since no other will follow for long."""
        if self.listener:
            self.listener(text, before_silence)

    def for_proof(self, gap: float) -> "Progress":
        """The clock for proving an answer that is within this gap."""
        self.say(
            f"Within {gap:.2%} of the optimum. Seeking a proof; Ctrl-C keeps this answer", True
        )
        return self.within(min(self.remaining_s, self.proof_s))

    def why_stopped(self) -> str:
        if self.interrupted:
            return "Interrupted: this is the best answer found so far."
        if not self.expired:
            return "No proof was reached. On a small network, a longer --time-limit may bring one."
        return (
            f"Stopped at the time limit of {self.time_limit_s:g} s with the best answer so far. "
            "A longer --time-limit may improve it."
        )
