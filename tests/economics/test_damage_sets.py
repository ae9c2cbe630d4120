"""Costs of one interruption a year, worked out by hand from the published tables."""

import json

import pytest

import planner
from tests.support.cases import Case, rows
from tests.support.command import run


def one_outage(hours, sector="residential", kw=10, customers=4, **economics):
    load = {"id": "L", "bus": "A", "sector": sector, "average_kw": kw, "customers": customers}
    branch = {"id": "M", "from": "S", "to": "A", "failure_rate": 1, "repair_h": hours}
    tables = {"sources": rows("id bus", "grid S"), "branches": [branch], "loads": [load]}
    return Case(tables, scenario={"economics": economics})


@pytest.mark.parametrize(
    ("costs", "hours", "sector", "kw", "expected"),
    [
        ("us-lbnl-2015", 4, "residential", 10, 62),
        ("us-lbnl-2015", 0.001, "residential", 10, 26),
        ("us-lbnl-2015", 5 / 60, "residential", 10, 26),
        # Four customers are small up to 22.8 kW.
        ("us-lbnl-2015", 1, "industrial", 22, 22 * 295),
        ("us-lbnl-2015", 1, "office", 23, 23 * 21.8),
        ("au-aer-2024", 2.5, "large_user", 10, 25 * 33.49),
        ("au-aer-2024", 0.1, "government", 10, 34.39),
        ("se-ei-2024", 0.3, "government", 10, 76.5 + 3 * 96.97),
        ("se-ei-2024", 7, "office", 10, 177.8 + 70 * 175.06),
        ("gb-cnaim-2021", 2, "commercial", 10, 4 * (18.55 + 120 * 0.45)),
        ("gb-cnaim-2021", 0.05, "commercial", 10, 4 * (18.55 + 3 * 0.45)),
        ("gb-cnaim-2021", 0.049, "commercial", 10, 0),
    ],
)
def test_each_set(costs, hours, sector, kw, expected, tmp_path):
    case = one_outage(hours, sector, kw, costs=costs, damage_factor=2)
    for mode in ("loglog", "linear", "quadratic")[: 2 + (costs != "us-lbnl-2015")]:
        case.settings["interpolation"] = mode
        result = planner.evaluate(case.write(tmp_path))
        assert result.system["ecost"] == pytest.approx(2 * expected)
    assert any(costs in warning and "check them" in warning for warning in result.warnings)
    assert not any("Canadian" in warning for warning in result.warnings)


@pytest.mark.parametrize("kw", [10, 0])
def test_a_cost_per_customer_is_in_every_study_and_does_not_grow(kw, tmp_path):
    case = one_outage(3, "shop", kw, load_growth=1, years=2)
    header = "sector duration_h cost_per_kw cost_per_customer"
    case.tables["damage"] = rows(header, "shop 0 - 5", "shop 1 2 12")
    case.scenario["equipment"] = [{"name": "dear", "kind": "switch", "capital": 1e9}]
    case.scenario["simulation"] = {"distribution": "fixed", "years": 500}
    path, per_customer = case.write(tmp_path), 4 * (5 + 3 * 7)
    assert planner.evaluate(path).system["ecost"] == pytest.approx(6 * kw + per_customer)
    by_mean = planner.evaluate(path, overrides={"settings.pricing": "mean_duration"})
    assert by_mean.system["ecost"] == pytest.approx(6 * kw + per_customer)
    assert planner.plan(path).years["ecost"][1] == pytest.approx(12 * kw + per_customer)
    simulated = planner.simulate(path).system
    assert simulated["ecost"] / simulated["saifi"] == pytest.approx(6 * kw + per_customer, rel=1e-3)


def test_a_row_of_damage_needs_a_cost(tmp_path):
    case = one_outage(1, "shop")
    case.tables["damage"] = rows("sector duration_h cost_per_kw", "shop 1 2", "shop 2 -")
    with pytest.raises(planner.InputError, match=r"row 3.*costs are empty"):
        planner.evaluate(case.write(tmp_path))


def test_another_currency_needs_its_rate(tmp_path):
    case = one_outage(1, costs="au-aer-2024", currency="EUR")
    assert any("exchange rate" in each for each in planner.check(case.write(tmp_path)).warnings)


def test_the_command_lists_the_sets():
    sets = {each["name"]: each for each in json.loads(run("costs", "--json").stdout)["costs"]}
    assert (sets["se-ei-2024"]["currency"], sets["se-ei-2024"]["price_year"]) == ("SEK", "2017")
    for name in sets:
        assert name in run("costs").stdout
        planner.check("rbts-bus2", overrides={"economics.costs": name})


def test_the_factors_on_failure_rates(tmp_path):
    case = one_outage(1)
    case.tables["sources"][0].update(failure_rate=0.5, repair_h=1)
    case.settings.update(failure_factor=3, overall_failure_factor=2)
    assert planner.evaluate(case.write(tmp_path)).system["saifi"] == pytest.approx(7)
