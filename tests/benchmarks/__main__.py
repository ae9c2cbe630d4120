"""Measures the speed targets. Run: python -m tests.benchmarks [part of a name ...]"""

import argparse
import io
import json
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.benchmarks.targets import TARGETS

ROOT = Path(__file__).resolve().parents[2]


def exported(commit, folder):
    """The product at that commit, with today's benchmarks."""
    line = ["git", "archive", commit, "planner", "models", "scenarios"]
    archive = subprocess.run(line, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "tests").symlink_to(ROOT / "tests")
    return folder


def rows_of(target, root):
    """In a process of its own. An earlier commit may fail on a newer input, and end early."""
    line = [sys.executable, "-m", "tests.benchmarks", "--rows", target.__name__]
    errors = None if root == ROOT else subprocess.DEVNULL
    done = subprocess.run(line, cwd=root, stdout=subprocess.PIPE, stderr=errors, check=root == ROOT)
    return [json.loads(row) for row in done.stdout.splitlines()]


def main(options, folder):
    if options.rows:
        for row in next(each for each in TARGETS if each.__name__ == options.rows)(folder):
            print(json.dumps([str(cell) for cell in row]), flush=True)
        return
    earlier = exported(options.beside, folder) if options.beside else None
    header = ["work", "target", "measured", *([options.beside] if earlier else [])]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for target in TARGETS:
        if not options.names or any(word in target.__name__ for word in options.names):
            compared = earlier and target.has_earlier
            before = {row[0]: row[2] for row in rows_of(target, earlier)} if compared else {}
            for row in rows_of(target, ROOT):
                cells = [*row, before.get(row[0], "")][: len(header)]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--beside", metavar="COMMIT", help="also measure an earlier commit")
    parser.add_argument("--rows", help=argparse.SUPPRESS)
    with tempfile.TemporaryDirectory() as name:
        main(parser.parse_args(), Path(name))
