"""Compiles kernels with numba, and keeps them in the user's cache."""

import atexit
import hashlib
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
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from planner.version import VERSION

_Function = TypeVar("_Function", bound=Callable[..., Any])

CACHE_VARIABLE = "PLANNER_CACHE"
# A compile that began longer ago than this is taken to have died.
_LONGEST_COMPILE_S = 120
_helpers: list[Callable[..., Any]] = []
_lock = threading.RLock()


def helper(function: _Function) -> _Function:
    """Marks a function that kernels call."""
    _helpers.append(function)
    return function


class Entry:
    """One kernel's place in the cache. `samples` are arguments of the types that it takes."""

    def __init__(self, function: Callable[..., Any], folder: Path | None = None) -> None:
        self._function, self._started = function, False
        # False if the cache goes when this run ends.
        home, self.lasts = (folder, True) if folder else _home()
        self._folder = folder or home / _fingerprint(function)
        self._ready = self._folder / f"{function.__name__}.ready"
        self._claim = self._ready.with_suffix(".compiling")
        self._compiler: subprocess.Popen[bytes] | None = None

    @property
    def ready(self) -> bool:
        return self._ready.exists()

    @property
    def compiling(self) -> bool:
        """Also for another run, or another worker."""
        import psutil

        if self._compiler:
            return self._compiler.returncode is None
        with suppress(OSError, ValueError, psutil.Error):
            alive = psutil.Process(int(self._claim.read_text())).status() != psutil.STATUS_ZOMBIE
            recent = time.time() < self._claim.stat().st_mtime + _LONGEST_COMPILE_S
            return alive and recent and not self.ready
        return False

    def start_compiling(self, samples: list[Any], awaited: bool) -> None:
        """In a process of its own, since a compile in this one could not be interrupted."""
        task = (self._function.__module__, self._function.__name__, self._folder, samples)
        with _lock, suppress(OSError):
            if self._started or self.compiling:
                return
            self._started = True
            self._folder.mkdir(exist_ok=True)
            self._compiler = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as own; own.compile_from_input()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
            )
            # Otherwise one that nobody awaits would stay in the list of processes.
            threading.Thread(target=self._compiler.wait, daemon=True).start()
            assert self._compiler.stdin
            with self._compiler.stdin as stream:
                pickle.dump((awaited, task), stream)
            self._claim.write_text(str(self._compiler.pid))

    def load(self, samples: list[Any]) -> Any:
        """From the cache, or else compiled here."""
        with _lock, _without_scipy():
            import numba
            from numba.extending import register_jitable

            # Without numba's memory manager, passing arrays to a helper costs nothing.
            options = {"_nrt": False, "error_model": "numpy"}
            signature = tuple(map(numba.typeof, samples))
            while _helpers:
                register_jitable(forceinline=True, **options)(_helpers.pop())
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
            try:
                compiled = numba.njit(signature, cache=True, nogil=True, **options)(self._function)
                self._ready.touch()
            except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
                # The cache is damaged, or its disk is full.
                shutil.rmtree(self._folder, ignore_errors=True)
                compiled = numba.njit(signature, nogil=True, **options)(self._function)
            finally:
                numba.config.CACHE_DIR = theirs
            return compiled


def compile_from_input() -> None:
    awaited, (module, name, folder, samples) = pickle.load(sys.stdin.buffer)
    if not awaited and sys.platform != "win32":
        os.nice(10)
    Entry(getattr(import_module(module), name).function, folder).load(samples)


def _fingerprint(function: Callable[..., Any]) -> str:
    """numba itself would not notice a change to a helper in another file."""
    from importlib.metadata import version

    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    stamps = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in sources]
    key = repr((VERSION, sys.version, version("numba"), np.__version__, stamps))
    return hashlib.sha256(key.encode()).hexdigest()[:16]


@cache
def _home() -> tuple[Path, bool]:
    """The user's own folder, or else one for this run alone. The package's may be read-only."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("feeder-planner"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return folder, True
    folder = Path(tempfile.mkdtemp(prefix="feeder-planner-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder, False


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
