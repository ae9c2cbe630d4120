import json
import subprocess
import sys

import openpyxl
import pytest

import planner
from planner.progress import Progress
from planner.reliability.indices import INDICES
from planner.reports import output
from tests.support.cases import two_sections
from tests.support.command import run


@pytest.mark.slow
def test_json_keys():
    placed = json.loads(run("place", "rbts-bus6-switches", "--curve", "--json").stdout)
    assert placed["version"] == planner.__version__
    assert {"candidate", "equipment", "branch", "bus"} <= set(placed["devices"][0])
    assert set(INDICES) <= set(placed["before"]) & set(placed["after"]) & set(placed["feeders"][0])
    parts = ("interruption_cost", "lost_revenue", "device_cost")
    assert sum(placed[name] for name in parts) == pytest.approx(placed["total_cost"])
    assert (placed["method"], placed["proven"]) == ("tree", True)
    assert [point["count"] for point in placed["curve"]] == list(range(78))
    evaluated = json.loads(run("evaluate", "rbts-bus2", "--json").stdout)
    assert {"momentary_rate", "duration_h", "iear"} <= set(evaluated["loads"][0])


@pytest.mark.parametrize(("load_s", "left_s"), [(10, 1000 - 22 * 10), (100, 500)])
def test_writing_takes_its_time_from_the_limit_but_at_most_half(
    load_s, left_s, tmp_path, monkeypatch
):
    def study(scenario, progress, time_limit_s):
        progress.start(time_limit_s)
        left.append(progress.left_s)
        return planner.evaluate(scenario)

    left = []
    monkeypatch.setattr(Progress, "elapsed_s", 0.0)
    monkeypatch.setattr(output, "_PLAIN_LOAD_S", load_s)
    monkeypatch.setattr(planner, "transfer", study)
    run("transfer", "rbts-bus2", "--time-limit", "1000", "--out", str(tmp_path / "a.json"))
    assert left == [left_s]


def test_warnings_go_to_standard_error():
    result = run("evaluate", "rbts-bus2")
    assert "decades-old" in result.stderr
    assert "decades-old" not in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "examples",
        "check rbts-bus6",
        "evaluate rbts-bus6",
        "place eight-section-switches --method bisection --curve",
    ],
)
def test_output_fits_80_columns(command):
    lines = run(*command.split()).stdout.splitlines()
    assert 0 < max(map(len, lines)) <= 80


def test_bad_input_exits_2():
    assert "Did you mean 'rbts-bus2'" in run("evaluate", "rbts-bus-2", code=2).stderr


def test_a_limit_out_of_reach_exits_3_with_a_value_that_can_be_met(tmp_path):
    out = tmp_path / "plan.xlsx"
    failed = run("place", "rbts-bus6-switches", "--set", "place.max_saidi=1", "--out", out, code=3)
    assert not out.exists()
    best = failed.stderr.split()[-1].rstrip(".")
    met = run("place", "rbts-bus6-switches", "--set", f"place.max_saidi={best}", "--json")
    assert json.loads(met.stdout)["after"]["saidi"] <= float(best)


def test_init_runs_as_it_is_and_overwrites_nothing(tmp_path):
    folder = tmp_path / "new"
    run("init", folder)
    (warning,) = run("check", folder / "network.xlsx").stderr.splitlines()
    assert "the set us-lbnl-2015" in warning
    assert "proven optimal" in run("place", folder / "scenario.toml").stdout
    devices = openpyxl.load_workbook(folder / "network.xlsx")["devices"]
    assert all(cell.comment.text for cell in devices[1])
    assert any("recloser" in rule.formula1 for rule in devices.data_validations.dataValidation)
    (folder / "scenario.toml").write_text("mine")
    run("init", folder, code=2)
    assert (folder / "scenario.toml").read_text() == "mine"


def test_the_terminal_shows_markup_and_control_codes_as_text(tmp_path):
    case = two_sections()
    case.rows("loads")[0]["id"], case.rows("loads")[1]["id"] = "[red]x[/]", "a\x1b[2J"
    shown = run("evaluate", case.write(tmp_path)).stdout
    assert "[red]x[/]" in shown
    assert "a\\x1b[2J" in shown


def test_help_imports_no_heavy_library():
    code = "import sys, planner.cli.main; print({'numpy', 'pandas', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
