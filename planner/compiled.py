"""Kernels are plain loops over arrays. They run as they are, or through numba once that pays.

See "Compiled code" in docs/performance.md. A kernel allocates nothing and raises nothing, and long
ones return to Python between slices of work. Its helpers lie in its own folder, whose files decide
whether the cache is fresh.
"""

import atexit
import hashlib
import logging
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from planner.errors import InputError, Problem
from planner.progress import current
from planner.version import VERSION

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

MODE_VARIABLE, CACHE_VARIABLE = "PLANNER_COMPILE", "PLANNER_CACHE"
# The seconds for one pass of an uncompiled inner loop, for importing numba, and for loading a
# kernel after that.
_STEP_S, _IMPORT_S, _LOAD_S = 1.5e-7, 0.25, 0.01
_helpers: list[Callable[..., Any]] = []
_lock = threading.RLock()


def helper(function: _Function) -> _Function:
    """Marks a function that kernels call."""
    _helpers.append(function)
    return function


def kernel(
    compile_s: float,
) -> Callable[[Callable[_Arguments, _Result]], "Kernel[_Arguments, _Result]"]:
    """`compile_s` is roughly what its first compile takes."""
    return lambda function: Kernel(function, compile_s)


class Kernel(Generic[_Arguments, _Result]):
    """Arguments are numbers, arrays of one or two dimensions, and named tuples of those."""

    # What this process has spent in uncompiled kernels, and whether it has started a compile.
    _all_spent_s, _announced = 0.0, False
    # What it has spent in waiting for a compile, or in loading one.
    waited_s = 0.0

    def __init__(self, function: Callable[_Arguments, _Result], compile_s: float) -> None:
        self.function, self._compile_s = function, compile_s
        self._compiled: Any = None
        self._compiler: subprocess.Popen[bytes] | None = None
        self._spent_s = 0.0

    def __call__(self, steps: float, *args: _Arguments.args, **_: _Arguments.kwargs) -> _Result:
        """`steps` estimates the passes of its inner loop, now and in the slices to come."""
        mode = _mode()
        if mode != "never" and (self._compiled or mode == "always" or self._pays(steps)):
            regular = tuple(map(_regular, args))
            if not self._compiled:
                started = time.monotonic()
                with _without_scipy():
                    self._load(regular)
                Kernel.waited_s += time.monotonic() - started
            if self._compiled:
                return self._compiled(*regular)  # type: ignore[no-any-return]
        started = time.perf_counter()
        result = self.function(*map(_viewed, args))  # type: ignore[call-arg]
        self._spent_s += (took_s := time.perf_counter() - started)
        Kernel._all_spent_s += took_s
        return result

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None and _mode() != "never"

    def _pays(self, steps: float) -> bool:
        """Once staying uncompiled has cost as much as compiling would."""
        own_s, all_s = self._spent_s + steps * _STEP_S, Kernel._all_spent_s + steps * _STEP_S
        if own_s < _LOAD_S or (all_s < _IMPORT_S and "numba" not in sys.modules):
            return False
        return self._marker.exists() or own_s > (_IMPORT_S if self._announced else self._compile_s)

    @cached_property
    def _marker(self) -> Path:
        """It exists once the kernel is in numba's cache, in the same folder."""
        from importlib.metadata import version

        sources = sorted(Path(self.function.__code__.co_filename).parent.glob("*.py"))
        stamps = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in sources]
        key = repr((VERSION, sys.version, version("numba"), np.__version__, stamps))
        folder = _cache_folder() / hashlib.sha256(key.encode()).hexdigest()[:16]
        return folder / f"{self.function.__name__}.ready"

    def _load(self, args: tuple[Any, ...]) -> None:
        """Unless the study runs out of time first. The compile then ends by itself."""
        with _lock:
            if not self._marker.exists() and not self._compiler:
                if _out_of_time():
                    return
                self._compiler = self._start_compiler(_types(args))
        while self._compiler and self._compiler.poll() is None:
            if _out_of_time():
                return
            time.sleep(0.05)
        with _lock:
            self._compiled = _jitted(self.function, _types(args), self._marker)

    def _start_compiler(self, types: tuple[Any, ...]) -> "subprocess.Popen[bytes] | None":
        """In a process of its own, since a compile in this one could not be interrupted."""
        if not Kernel._announced:
            Kernel._announced = True
            logging.getLogger("planner").warning(
                "Compiling the solver. This takes under a minute, and later runs do not need it."
            )
        task = (self.function.__module__, self.function.__name__, types, self._marker)
        with suppress(OSError):
            compiler = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as own; own.compile_from_input()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
            )
            assert compiler.stdin
            with compiler.stdin as stream:
                pickle.dump(task, stream)
            return compiler
        return None


def working_s() -> float:
    """A clock that stops while a kernel is compiled or loaded, which says nothing of the work."""
    return time.monotonic() - Kernel.waited_s


def compile_from_input() -> None:
    module, name, types, marker = pickle.load(sys.stdin.buffer)
    _jitted(getattr(import_module(module), name).function, types, marker)


def _out_of_time() -> bool:
    if progress := current.get():
        progress.tick()
    return bool(progress and progress.expired)


def _mode() -> str:
    mode = os.environ.get(MODE_VARIABLE) or "auto"
    if mode not in ("auto", "always", "never"):
        fix = "Use auto, always or never."
        raise InputError(Problem("not a valid value", fix, MODE_VARIABLE, values=(mode,)))
    return mode


@contextmanager
def _without_scipy() -> Iterator[None]:
    """numba imports SciPy if it is installed, and Pyomo then most of it, which takes a second."""
    hide = "scipy" not in sys.modules and threading.current_thread() is threading.main_thread()
    if hide:
        sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if hide:
            del sys.modules["scipy"]


def _types(args: tuple[Any, ...]) -> tuple[Any, ...]:
    import numba

    return tuple(map(numba.typeof, args))


def _jitted(function: Callable[..., Any], types: tuple[Any, ...], marker: Path) -> Any:
    import numba
    from numba.extending import register_jitable

    # Without numba's memory manager, passing arrays to a helper costs nothing.
    options = {"_nrt": False, "error_model": "numpy"}
    while _helpers:
        register_jitable(forceinline=True, **options)(_helpers.pop())
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(marker.parent)
    try:
        compiled = numba.njit(types, cache=True, nogil=True, **options)(function)
        marker.touch()
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
        # The cache is damaged, or its disk is full.
        shutil.rmtree(marker.parent, ignore_errors=True)
        compiled = numba.njit(types, nogil=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs
    return compiled


@cache
def _cache_folder() -> Path:
    """The user's own, or else one for this run alone. The installed package may be read-only."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("feeder-planner"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="feeder-planner-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _regular(value: Any) -> Any:
    """numba would compile again for an array that is read-only or has gaps."""
    if isinstance(value, np.ndarray):
        return value if value.flags.carray else value.copy()
    return type(value)(*map(_regular, value)) if isinstance(value, tuple) else value


def _viewed(value: Any) -> Any:
    """Python reads a memoryview several times quicker than an array, and checks its bounds."""
    if isinstance(value, np.ndarray):
        return value.data if value.ndim == 1 else [row.data for row in value]
    return type(value)(*map(_viewed, value)) if isinstance(value, tuple) else value
