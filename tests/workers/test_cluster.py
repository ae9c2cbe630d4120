"""On a real scheduler with two worker processes, on loopback."""

import json
import os
import re
import socket
import sys
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

import planner
from planner.progress import Progress
from planner.workers import cluster as pool
from tests.support.command import run


def started(workers, threads=1):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def cluster():
    with started(2) as running, running.get_client() as client:
        client.wait_for_workers(2)
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["feeders", "years", "cases", "batches"])
def test_a_cluster_gives_the_serial_result(name, studies, cluster):
    study, serial = studies[name]
    before = tasks_done(cluster)
    assert study(scheduler=cluster.scheduler.address).to_dict() == serial
    assert tasks_done(cluster) >= before + 4


@pytest.mark.slow
def test_the_commands_of_the_manual():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    page = (Path(__file__).parents[2] / "docs" / "performance.md").read_text("utf-8")
    lines = re.findall(r"^(?:dask|planner) .*8786.*", page, re.MULTILINE)
    *servers, command = (line.replace("8786", str(port)).rstrip("&").split() for line in lines)
    running = [psutil.Popen([sys.executable, "-m", *server]) for server in servers]
    try:
        there = run(*command[1:], "--json")
    finally:
        for process in running:
            for member in (process, *process.children(recursive=True)):
                member.kill()
            process.wait()
    assert len(servers) == 2
    assert json.loads(there.stdout) == json.loads(run(*command[1:-2], "--json").stdout)


@pytest.mark.slow
def test_a_worker_that_is_killed_midway_changes_nothing(studies, cluster):
    study, serial = studies["feeders"]
    victims, said = [max(cluster.run(os.getpid).values())], []

    def kill_one(text, _):
        said.append(text)
        if re.search("[1-9]0?% of the network", text) and victims:
            psutil.Process(victims.pop()).kill()

    result = study(scheduler=cluster.scheduler.address, progress=Progress(listener=kill_one))
    assert not victims
    assert result.to_dict() == serial
    assert not any("lost" in text for text in said)
    cluster.wait_for_workers(2)


@pytest.mark.slow
def test_the_work_goes_on_here_when_the_cluster_goes_away(studies, monkeypatch):
    study, serial = studies["batches"]
    said = []
    with started(1) as running:
        monkeypatch.setattr(pool, "CONNECT_S", 2.0)

        def close_it(text, _):
            if "EENS" in text and not any("EENS" in earlier for earlier in said):
                running.close()
            said.append(text)

        result = study(scheduler=running.scheduler_address, progress=Progress(listener=close_it))
    assert result.to_dict() == serial
    assert any("workers were lost" in text for text in said)


def test_a_scheduler_that_cannot_be_reached_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(pool, "CONNECT_S", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        for wrong in (address, "nonsense://", "127.0.0.1:port", ""):
            errors = run("place", "eight-section-switches", "--scheduler", wrong, code=2).stderr
            assert errors.startswith("Error: --scheduler: no Dask scheduler answers")


@pytest.mark.slow
def test_a_scheduler_without_workers_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(pool, "CONNECT_S", 1.0)
    with started(0) as empty, pytest.raises(planner.InputError, match="has no workers"):
        planner.simulate("rbts-bus2", scheduler=empty.scheduler_address)


def test_workers_of_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(pool, "VERSION", "99")
    with pytest.raises(planner.InputError, match="another version"):
        planner.simulate("rbts-bus2", scheduler=cluster.scheduler.address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(planner.InputError, match=r"\[cluster\]"):
        planner.simulate("rbts-bus2", scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_threads_of_one_worker_give_the_serial_result(studies):
    sweep = {"repair.seed": [1, 2, 3, 4]}
    options = {"repair.start": "random", "repair.generations": 25}

    def repairs(**how):
        return planner.compare("rbts-bus2-storm", sweep=sweep, overrides=options, **how)

    with started(1, threads=2) as running:
        for study, serial in (*studies.values(), (repairs, repairs(jobs=1).to_dict())):
            assert study(scheduler=running.scheduler.address).to_dict() == serial
