import pytest

import planner
from planner.inputs.scenario_files import parse_overrides
from tests.support.cases import two_sections


@pytest.fixture
def child(tmp_path):
    case = two_sections()
    case.scenario.update(economics={"years": 7, "discount_rate": 0.05}, settings={"switching_h": 3})
    case.write(tmp_path / "base")
    path = tmp_path / "child.toml"
    path.write_text(
        "extends = 'base/study.toml'\n[economics]\nyears = 9\n[settings]\nswitching_min = 30\n"
        "[[equipment]]\nname = 'remote'\nkind = 'switch'\nswitching_s = 36\nannual_cost = 1\n",
        encoding="utf-8-sig",
    )
    return path


def test_tables_merge_arrays_are_replaced_and_paths_follow_their_file(child):
    scenario = planner.load(child)
    assert (scenario.options.economics.years, scenario.options.economics.discount_rate) == (9, 0.05)
    assert scenario.network.settings.switching_h == 0.5
    assert [(item.name, item.switching_h) for item in scenario.options.equipment] == [
        ("remote", 0.01)
    ]


def test_overrides(child):
    sets = ["equipment.remote.switching_min=6", "settings.interpolation=linear", "place.count=1"]
    scenario = planner.load(child, parse_overrides(sets))
    assert scenario.options.equipment[0].switching_h == pytest.approx(0.1)
    assert (scenario.network.settings.interpolation, scenario.options.place.count) == ("linear", 1)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("economics.years", "not an assignment"),
        ("economic.years=3", "Did you mean 'economics'"),
        ("economics.years=many", "--set, key economics.years: not a valid value: 'many'"),
        ("equipment.remot.capital=3", "Did you mean 'remote'"),
        ("model.x=3", "not a table"),
    ],
)
def test_a_bad_override(child, assignment, message):
    with pytest.raises(planner.InputError, match=message):
        planner.load(child, parse_overrides([assignment]))


def test_a_scenario_that_extends_itself(tmp_path):
    (tmp_path / "a.toml").write_text("extends = 'b.toml'")
    (tmp_path / "b.toml").write_text("extends = 'a.toml'")
    with pytest.raises(planner.InputError, match="extends itself"):
        planner.load(tmp_path / "a.toml")


def test_one_sector_priced_as_another():
    swapped = planner.evaluate("rbts-bus2", overrides={"sectors.industrial": "office"}).loads
    # LP8 is out for one hour or five; the office costs are 21.06 and, log-log, 68.83 × 1.25^0.792.
    load = swapped.set_index("id").loc["LP8"]
    long = (load["outage_h"] - load["failure_rate"]) / 4
    per_kw = (load["failure_rate"] - long) * 21.06 + long * 68.83 * 1.25**0.79228
    assert load["ecost"] == pytest.approx(1000 * per_kw, rel=1e-5)
