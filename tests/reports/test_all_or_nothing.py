"""Outputs are replaced together, or not at all."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import planner
from planner.reports import output
from tests.support.command import run


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.slow
@pytest.mark.parametrize("locked", ["loads.csv", "r.json", "last.html"])
def test_a_locked_file_leaves_every_output_as_it_was(locked, tmp_path, monkeypatch):
    outputs = ("--out", tmp_path / "res", "--out", tmp_path / "r.json")
    run("place", "rbts-bus6-switches", *outputs)
    before, replace = contents(tmp_path), os.replace

    def as_on_windows(source, target):
        if Path(target).name == locked:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    shown = run("evaluate", "rbts-bus2", *outputs, "--out", tmp_path / "new" / "last.html", code=2)
    assert f"{locked}: cannot be written" in shown.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["r.json", "res/loads.csv"])
def test_a_read_only_file_is_not_replaced(name, tmp_path):
    outputs = ("--out", tmp_path / "res", "--out", tmp_path / "r.json")
    run("evaluate", "rbts-bus6", *outputs)
    (tmp_path / name).chmod(0o444)
    before = contents(tmp_path)
    assert f"{Path(name)}: is read-only" in run("evaluate", "rbts-bus2", *outputs, code=2).stderr
    assert contents(tmp_path) == before


def test_a_full_disk_is_blamed_on_the_right_file(tmp_path, monkeypatch):
    def full(result, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setitem(output._WRITERS, ".xlsx", full)
    outputs = ("--out", tmp_path / "r.xlsx", "--out", tmp_path / "ok.json")
    shown = run("evaluate", "rbts-bus2", *outputs, code=2).stderr
    assert "r.xlsx: cannot be written" in shown and "ok.json" not in shown
    assert not contents(tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_error():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "planner", "evaluate", "rbts-bus2", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "standard output cannot be written" in done.stderr
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr


def test_a_sweep_has_a_stated_limit():
    sweep = {
        f"settings.{key}": range(1, 101) for key in ("switching_h", "reclose_s", "max_loading")
    }
    with pytest.raises(planner.InputError, match="1,000,000 cases, and the limit is 5,000"):
        planner.compare("rbts-bus2", sweep=sweep)
