"""Measures the speed targets. Run: python -m tests.benchmarks [part of a name ...]"""

import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.targets import TARGETS


def main(wanted):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | target | measured |\n|---|---|---|")
    for target in TARGETS:
        if not wanted or any(word in target.__name__ for word in wanted):
            with tempfile.TemporaryDirectory() as folder:
                for work, goal, measured in target(Path(folder)):
                    print(f"| {work} | {goal} | {measured} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
