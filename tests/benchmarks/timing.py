"""Times work in this process, and whole commands with their memory."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_s(work, runs=5):
    return statistics.median(seconds(work) for _ in range(runs))


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str

    def __str__(self):
        return f"{self.seconds:.{2 if self.seconds < 3 else 1}f} s, {self.megabytes:,.0f} MB"

    @property
    def with_proof(self):
        result = json.loads(self.output)
        return f"{self}, {'proven, ' * result['proven']}gap {result['gap']:.3%}"


def command(*arguments, runs=1):
    """The median run. Its memory is the peak of the command and its workers together."""
    done = sorted((_once(arguments) for _ in range(runs)), key=lambda run: run.seconds)
    return done[runs // 2]


def _once(arguments):
    line = [sys.executable, "-m", "planner", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(line, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.05)
        took = time.perf_counter() - started
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, line)
        output.seek(0)
        return Run(took, peak / 1e6, output.read())
