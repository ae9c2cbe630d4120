"""What programs and saved files rely on. Entries in released.json may be added, never changed."""

import inspect
import json
from pathlib import Path

import pytest
import typer

import planner
from planner.cli.main import app

HERE = Path(__file__).parent
SAVED = HERE / "format-1"


def parameters():
    return {
        name: [f"{each.name} ({each.kind.name.lower()})" for each in signature.parameters.values()]
        for name in planner.__all__
        if inspect.isfunction(function := getattr(planner, name))
        and (signature := inspect.signature(function))
    }


def defaults():
    """In the order of the parameters. One that must be given has none."""
    return {
        name: [
            each.name if each.default is each.empty else f"{each.name}={each.default!r}"
            for each in inspect.signature(getattr(planner, name)).parameters.values()
        ]
        for name in parameters()
    }


def options(command=None, name="planner"):
    command = command or typer.main.get_command(app)
    found = {name: [flag for each in command.params for flag in each.opts if flag[0] == "-"]}
    for inner, each in getattr(command, "commands", {}).items():
        found |= options(each, f"{name} {inner}")
    return found


def keys(value, prefix=""):
    if isinstance(value, list):
        return keys(value[0], prefix) if value else []
    inner = value.items() if isinstance(value, dict) else ()
    return [path for key, item in inner for path in keys(item, f"{prefix}{key}.") or [prefix + key]]


def json_keys():
    results = {
        "check": planner.check(SAVED / "scenario.toml"),
        "evaluate": planner.evaluate("rbts-bus2-storm", cut_sets="LP1"),
        "place": planner.place("eight-section-switches", curve=True),
        "plan": planner.plan("eight-section-cable-growth", overrides={"economics.years": 2}),
        "transfer": planner.transfer(SAVED / "transfer.toml"),
        "repair": planner.repair("rbts-bus2-storm"),
        "simulate": planner.simulate("rbts-bus6-risk", years=200),
        "compare": planner.compare(SAVED / "scenario.toml", sweep={"place.count": [1, 2]}),
    }
    return {name: keys(result.to_dict()) for name, result in results.items()}


@pytest.mark.parametrize("surface", [parameters, options, json_keys])
def test_nothing_that_was_released_is_gone(surface):
    released, now = json.loads((HERE / "released.json").read_text())[surface.__name__], surface()
    for name, entries in released.items():
        assert set(entries.split(", ")) <= set(now[name]), name


def test_parameters_keep_their_order_and_defaults_and_new_ones_are_optional():
    released, now = json.loads((HERE / "released.json").read_text())["defaults"], defaults()
    for name, entries in released.items():
        old = entries.split(", ")
        assert now[name][: len(old)] == old
        assert all("=" in new for new in now[name][len(old) :]), name


def test_a_model_and_scenarios_of_format_1_open_whole():
    read = planner.check(SAVED / "schedule.toml")
    assert not read.warnings
    assert read.not_read.empty
    assert (read.totals["branches"], read.totals["customers"], read.totals["ties"]) == (10, 1266, 1)
    assert read.scenario.options.plan.budget_per_year == [30_000]
    assert len(planner.transfer(SAVED / "transfer.toml").options) == 2
