import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import planner
from planner.progress import Progress
from tests.support.command import run


def workers_of(process):
    return [child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())]


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("name", ["feeders", "years", "cases", "batches"])
def test_processes_give_the_serial_result_and_are_gone_afterwards(name, studies):
    study, serial = studies[name]
    seen = set()
    progress = Progress(listener=lambda *_: seen.update(workers_of(psutil.Process())))
    assert study(jobs=2, progress=progress).to_dict() == serial
    assert len(seen) == 2
    assert all(map(gone, seen))


def test_small_work_starts_no_process():
    seen = []
    progress = Progress(listener=lambda *_: seen.extend(workers_of(psutil.Process())))
    planner.place("rbts-bus6-switches", progress=progress)
    assert not seen


@pytest.mark.slow
def test_the_work_of_a_killed_process_is_done_here(studies):
    study, serial = studies["batches"]
    said = []

    def kill_one(text, _):
        if "EENS" in text and not said:
            workers_of(psutil.Process())[0].kill()
        said.extend([text] * ("EENS" in text or "lost" in text))

    assert study(jobs=2, progress=Progress(listener=kill_one)).to_dict() == serial
    assert any("workers were lost" in text for text in said)


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import planner\nprint(planner.simulate('rbts-bus2', years=30000, jobs=2).simulated_years)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("30000\n", "")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_no_worker_outlives_the_command(how):
    arguments = ["simulate", "rbts-bus6", "--years", "100000000", "--jobs", "2"]
    with psutil.Popen(
        [sys.executable, "-m", "planner", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            assert "years" in command.stderr.readline()
            workers = workers_of(command)
            assert len(workers) == 2
            if how == "kill":
                command.kill()
            else:
                os.killpg(command.pid, signal.SIGINT)
                out, errors = command.communicate(timeout=60)
                assert command.returncode == 130
                assert "simulated years" in out
                assert "Traceback" not in errors
            until(lambda: all(map(gone, workers)))
        finally:
            if not gone(command):
                command.kill()


def test_jobs_and_a_scheduler_exclude_each_other():
    arguments = ("--jobs", 2, "--scheduler", "tcp://127.0.0.1:1")
    assert "Leave one out" in run("place", "eight-section-switches", *arguments, code=2).stderr


@pytest.mark.slow
def test_no_python_warning_follows_a_run_with_a_solver_in_the_workers():
    sweep = "economics.discount_rate=0.04,0.08"
    command = ["-m", "planner", "compare", "open-ring-transfer", "--sweep", sweep, "--jobs", "2"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert "UserWarning" not in done.stderr and "leaked" not in done.stderr


def test_a_seed_gives_one_result_on_several_threads():
    options = {"repair.start": "random", "repair.generations": 25}

    def repaired(_):
        return planner.repair("rbts-bus2-storm", overrides=options).to_dict()

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(repaired, range(3))) == [repaired(0)] * 3
