"""Each run is a process of its own, with an empty cache."""

import os
import subprocess
import sys

import pytest

import planner

SUM = """
import sys, numpy as np
from planner.network.tree import Sweep, _sum_along
nodes = np.arange({size})
print(Sweep(nodes - 1, nodes).gather(np.ones(len(nodes)))[0], _sum_along.is_compiled)
"""


def run(code, cache, mode="auto"):
    env = os.environ | {"PLANNER_CACHE": str(cache), "PLANNER_COMPILE": mode}
    line = [sys.executable, "-c", code]
    done = subprocess.run(line, env=env, capture_output=True, text=True, check=True)
    return done.stdout.split(), "Compiling" in done.stderr


def test_a_small_study_does_not_import_numba(tmp_path):
    code = "import sys, planner; planner.place('eight-section-switches')"
    assert run(f"{code}; print('numba' in sys.modules)", tmp_path) == (["False"], False)


@pytest.mark.slow
def test_large_work_is_compiled_once_and_says_so(tmp_path):
    large, expected = SUM.format(size=4_000_000), ["4000000.0", "True"]
    assert run(large, tmp_path) == (expected, True)
    assert run(large, tmp_path) == (expected, False)
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    assert run(large, tmp_path)[0] == expected


@pytest.mark.slow
def test_no_folder_needs_to_be_writable(tmp_path):
    (tmp_path / "file").touch()
    assert run(SUM.format(size=9), tmp_path / "file" / "cache", "always") == (["9.0", "True"], True)


def test_a_study_with_little_time_does_not_wait_for_a_compile(tmp_path):
    code = """
from planner.progress import Progress
with Progress(time_limit_s=1).in_force():
    exec({!r})
"""
    (tmp_path / "file").touch()
    printed, _ = run(code.format(SUM.format(size=9)), tmp_path / "file" / "cache", "always")
    assert printed == ["9.0", "False"]


def test_a_misspelt_mode_is_refused(monkeypatch):
    monkeypatch.setenv("PLANNER_COMPILE", "yes")
    with pytest.raises(planner.InputError, match="auto, always or never"):
        planner.evaluate("rbts-bus2")


@pytest.mark.slow
def test_without_numba_the_answer_is_the_same(tmp_path):
    code = "import sys; sys.modules['numba'] = None" + SUM.format(size=9)
    assert run(code, tmp_path, "always")[0] == ["9.0", "False"]
