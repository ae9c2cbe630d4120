"""Options by case, flips, regret and sensitivity."""

import pytest

import planner
from tests.support.cases import rows, two_sections


@pytest.fixture
def path(tmp_path):
    """For one year, `quick` saves 0.1 × 3 h × 50 kW = 15, and `instant` saves 20."""
    case = two_sections()
    case.tables["devices"] += rows("id branch kind switching_h", "SW M2 switch 0")
    case.tables["ties"] = rows("id from switching_h", "T B 9")
    case.scenario["equipment"] = [
        {"name": "quick", "kind": "tie", "switching_h": 1, "annual_cost": 10},
        {"name": "instant", "kind": "tie", "switching_h": 0, "annual_cost": 18},
    ]
    case.scenario["economics"] = {"years": 1, "discount_rate": 0}
    return case.write(tmp_path)


def test_no_decision_is_called_the_usual_one_when_all_differ(path):
    result = planner.compare(path, sweep={"economics.damage_factor": [0.2, 1, 2]})
    assert result.report().headline[0] == "The best decision is different in each of 3 cases."


def test_a_long_list_of_changes_is_shown_as_the_two_decisions(path):
    def shown(name):
        item = {"name": name, "kind": "tie", "switching_h": 1, "annual_cost": 10}
        result = planner.compare(
            path, sweep={"economics.damage_factor": [0.2, 2]}, overrides={"equipment": [item]}
        )
        return next(x for x in result.report().sheets if x.name == "flips").brief

    assert "added" in shown("quick")
    assert shown("q" * 130)[-2:] == ("from_decision", "to_decision")


def test_each_option_in_each_case_and_the_least_regret(path):
    result = planner.compare(path, sweep={"economics.damage_factor": [0.2, 0.4, 2]})
    npv = result.options.set_index(["equipment", "case"])["npv"]
    assert list(npv["quick"]) == pytest.approx([-7, -4, 20])
    assert list(npv["instant"]) == pytest.approx([-14, -10, 22])
    assert (
        result.report().headline[0]
        == "Buy nothing in 2 of 3 cases. In the other, buy instant at T."
    )
    least = result.to_dict()["least_regret"]
    assert least["chosen"] == [{"equipment": "instant", "tie": "T"}]
    assert least["worst_regret"] == pytest.approx(14)
    # Between the last two cases, a third decision is best.
    flips = result.flips_by_variable
    assert list(flips["flips_at"]) == pytest.approx([2 / 3, 1.6])
    assert list(flips["to_decision"]) == ["quick at T", "instant at T"]


def test_a_flip_changes_one_variable(path):
    sweep = {"equipment.quick.annual_cost": [20, 5], "economics.damage_factor": [0.2, 0.5]}
    result = planner.compare(path, sweep=sweep)
    flips = result.flips_by_variable.set_index("variable")
    assert flips["flips_at"].to_dict() == pytest.approx(dict(zip(sweep, [7.5, 1 / 3], strict=True)))
    assert list(result.cases["economics.damage_factor"]) == [0.2, 0.5, 0.2, 0.5]


@pytest.mark.slow
@pytest.mark.parametrize("study", ["place", "plan"])
def test_the_regret_of_placements_and_schedules(study, tmp_path):
    """The switch saves 80 a year, times the factor."""
    case = two_sections()
    case.tables["candidates"] = rows("id branch", "C M2")
    case.scenario["equipment"] = [{"name": "manual", "kind": "switch", "annual_cost": 60}]
    case.scenario["economics"] = {"years": 1, "discount_rate": 0}
    sweep = {"economics.damage_factor": [0.5, 2]}
    result = planner.compare(case.write(tmp_path), study=study, sweep=sweep)
    assert list(result.regrets["regret"]) == pytest.approx([0, 20, 100, 0])
    assert result.least_regret["decision"] == "manual on M2 at A"
    assert list(result.flips_by_variable["flips_at"]) == pytest.approx([0.75])


def test_a_decision_that_breaks_a_budget_has_no_regret_there(tmp_path):
    case = two_sections()
    result = planner.compare(case.write(tmp_path), sweep={"place.budget": [50, 170]})
    assert result.least_regret["decision"] == "nothing"
    assert list(result.flips_by_variable["flips_at"]) == pytest.approx([100], rel=1e-4)


def test_a_key_of_whole_numbers_flips_at_one(path):
    keys = {"economics.load_growth": 1, "economics.damage_factor": 0.2}
    result = planner.compare(path, sweep={"economics.years": [1, 4]}, overrides=keys)
    # quick saves 3, 6, 12 and 24, and costs 10 a year.
    assert list(result.flips_by_variable["flips_at"]) == [4]


@pytest.mark.slow
def test_sensitivity(path, tmp_path):
    keys = {"equipment.quick.annual_cost": 12}
    result = planner.compare(path, sensitivity=True, overrides=keys)
    table = result.sensitivity.set_index("key")
    rates, prices = (
        table.loc["settings.overall_failure_factor"],
        table.loc["economics.price_factor"],
    )
    assert (rates["npv"], rates["npv_low"], rates["npv_high"]) == pytest.approx((3, -0.75, 6.75))
    assert (rates["winner_low"], rates["winner_high"]) == ("nothing", "instant at T")
    assert (prices["npv_low"], prices["npv_high"]) == pytest.approx((6, 0))
    assert table.loc["economics.discount_rate", "npv_high"] == pytest.approx(3 / 1.02)
    planner.write(result, tmp_path / "s.html", tmp_path / "s.xlsx", tmp_path / "csv")
    assert "Another decision wins</text>" in (tmp_path / "s.html").read_text("utf-8")
    with pytest.raises(planner.InputError, match="buys nothing"):
        planner.compare("rbts-bus2", sensitivity=True)
