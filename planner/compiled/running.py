"""Decides at each call whether a kernel runs as it is, or compiled."""

import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar

import numpy as np

from planner.arrays import Array
from planner.compiled.cache import Entry
from planner.errors import InputError, Problem
from planner.progress import current

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

MODE_VARIABLE = "PLANNER_COMPILE"
# The seconds for one pass of an uncompiled inner loop, for importing numba, and for loading a
# kernel after that.
_STEP_S, _IMPORT_S, _LOAD_S = 1.5e-7, 0.5, 0.01
# A run that spends less than this in uncompiled kernels starts no compile.
_WORTH_COMPILING_S = 1.3
_NOTICE = "Compiling the solver, which takes under a minute. Later runs will be quicker."
_SLOW = "The solver runs slowly, because numba cannot be imported (%s). Install it again."


def kernel(
    compile_s: float,
) -> Callable[[Callable[_Arguments, _Result]], "Kernel[_Arguments, _Result]"]:
    """`compile_s` is roughly what its first compile takes."""
    return lambda function: Kernel(function, compile_s)


def working_s() -> float:
    """A clock that stops while a kernel is awaited or loaded, which says nothing of the work."""
    return time.monotonic() - Kernel.waited_s


class Kernel(Generic[_Arguments, _Result]):
    """Arguments are numbers, arrays of one or two dimensions, and named tuples of those."""

    # What this process has spent in all uncompiled kernels, and in waiting for compiled ones.
    all_spent_s: ClassVar[float] = 0.0
    waited_s: ClassVar[float] = 0.0
    announced: ClassVar[bool] = False
    unavailable: ClassVar[bool] = False

    def __init__(self, function: Callable[_Arguments, _Result], compile_s: float) -> None:
        self.function, self._compile_s = function, compile_s
        self._compiled: Any = None
        self._spent_s, self._always_regular = 0.0, True

    def __call__(self, steps: float, *args: _Arguments.args, **_: _Arguments.kwargs) -> _Result:
        """`steps` estimates the passes of its inner loop, now and in the slices to come."""
        if (mode := _mode()) != "never" and not Kernel.unavailable:
            if not self._compiled:
                self._consider(np.inf if mode == "always" else steps * _STEP_S, args)
            if self._compiled:
                return self._run_compiled(args)  # type: ignore[no-any-return]
        started = time.perf_counter()
        result = self.function(*_each_array(_viewed, args))  # type: ignore[call-arg]
        self._spent_s += (took_s := time.perf_counter() - started)
        Kernel.all_spent_s += took_s
        return result

    def _run_compiled(self, args: tuple[Any, ...]) -> Any:
        """Looking at every array takes as long as a short kernel, so it waits for a refusal."""
        if self._always_regular:
            with suppress(TypeError):
                return self._compiled(*args)
            self._always_regular = False
        return self._compiled(*_each_array(_regular, args))

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None and _mode() != "never"

    @cached_property
    def _entry(self) -> Entry:
        return Entry(self.function)

    def _consider(self, ahead_s: float, args: tuple[Any, ...]) -> None:
        """Loads the kernel, or starts its compile, once staying uncompiled has cost as much."""
        own_s, all_s = self._spent_s + ahead_s, Kernel.all_spent_s + ahead_s
        if own_s < _LOAD_S or (all_s < _IMPORT_S and "numba" not in sys.modules):
            return
        started, entry = time.monotonic(), self._entry
        samples = _each_array(lambda array: np.zeros((0,) * array.ndim, array.dtype), args)
        if not entry.ready:
            worth_waiting = own_s > self._compile_s / 4 and _has_time(3 * self._compile_s)
            # Less work goes on uncompiled meanwhile, and later runs have the benefit.
            if not worth_waiting and not (entry.lasts and all_s > _WORTH_COMPILING_S):
                return
            entry.start_compiling(samples, awaited=worth_waiting)
            if not Kernel.announced:
                Kernel.announced = True
                logging.getLogger("planner").warning(_NOTICE)
            while worth_waiting and entry.compiling and (worth_waiting := _has_time(0.0)):
                time.sleep(0.05)
            if not worth_waiting:
                Kernel.waited_s += time.monotonic() - started
                return
        try:
            self._compiled = entry.load(samples)
        except ImportError as error:
            # numba refuses a numpy that is newer than itself.
            Kernel.unavailable = True
            logging.getLogger("planner").warning(_SLOW, error)
        Kernel.waited_s += time.monotonic() - started


def _has_time(seconds: float) -> bool:
    if progress := current.get():
        progress.tick()
    return not progress or progress.left_s > seconds


def _mode() -> str:
    mode = os.environ.get(MODE_VARIABLE) or "auto"
    if mode not in ("auto", "always", "never"):
        fix = "Use auto, always or never."
        raise InputError(Problem("not a valid value", fix, MODE_VARIABLE, values=(mode,)))
    return mode


def _each_array(change: Callable[[Array], Any], values: tuple[Any, ...]) -> list[Any]:
    found = list(values)
    for place, value in enumerate(values):
        if isinstance(value, np.ndarray):
            found[place] = change(value)
        elif isinstance(value, tuple):
            found[place] = type(value)(*_each_array(change, value))
    return found


def _regular(array: Array) -> Array:
    """numba would compile again for an array that is read-only or has gaps."""
    return array if array.flags.carray else array.copy()


def _viewed(array: Array) -> Any:
    """Python reads a memoryview several times quicker than an array, and checks its bounds."""
    return array.data if array.ndim == 1 else [row.data for row in array]
