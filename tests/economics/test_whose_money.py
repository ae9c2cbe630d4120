"""Penalties, the two viewpoints, and inflation."""

import itertools
import random
from dataclasses import replace

import pytest

import planner
from planner.placement.tree import rounding
from tests.support.cases import random_case, rows, two_sections
from tests.support.literal import every_plan, yearly_price

RATES = {"per_customer_interrupted": 10, "per_customer_minute": 0.1, "per_customer_momentary": 1}


def with_a_switch_to_buy():
    """It saves the 30 customers and 100 kW at A four hours, 0.2 times a year."""
    case = two_sections()
    case.tables["candidates"] = rows("id branch", "C M2")
    case.scenario["incentive"] = RATES
    case.scenario["economics"] = {"tariff_per_kwh": 0.25, "years": 2, "discount_rate": 0.1}
    case.scenario["equipment"] = [{"name": "manual", "kind": "switch", "annual_cost": 100}]
    return case


def test_the_penalty_by_hand(tmp_path):
    case = with_a_switch_to_buy()
    case.tables["devices"][0]["kind"] = "recloser"
    case.tables["branches"][0]["temporary_rate"] = 2
    energy = 130 + 2 * 150 * 5 / 3600
    before = 40 * (10 * 0.3 + 0.1 * 60 * 1.4 + 2)
    assert planner.evaluate(case.write(tmp_path)).penalty == pytest.approx(before)
    placed = planner.place(case.write(tmp_path), curve=True)
    assert placed.penalty == pytest.approx(before - 30 * 0.1 * 60 * 0.8)
    assert placed.total_cost == pytest.approx(1.25 * energy + placed.penalty + 100)
    assert any("one harm twice" in warning for warning in placed.warnings)
    own = planner.place(case.write(tmp_path), overrides={"economics.viewpoint": "utility"})
    assert (own.interruption_cost, own.total_cost) == pytest.approx(
        (energy, placed.total_cost - energy)
    )
    assert list(placed.curve["penalty"]) == pytest.approx([before, placed.penalty])
    assert not any("twice" in warning for warning in own.warnings)


def test_both_npvs_by_hand(tmp_path):
    case = with_a_switch_to_buy()
    case.scenario["economics"] |= {"load_growth": 0.5, "first_year": 2030, "currency": "EUR"}
    result = planner.plan(case.write(tmp_path))
    own = (144 + 20 - 100) / 1.1 + (144 + 30 - 100) / 1.21
    assert result.utility_npv == pytest.approx(own)
    assert result.npv == result.society_npv == pytest.approx(own + 80 / 1.1 + 120 / 1.21)
    assert list(result.years["calendar_year"]) == [2030, 2031]
    assert "in 2030" in repr(result)
    assert f"utility is EUR {own:.0f}" in repr(result)
    alone = planner.plan(case.write(tmp_path), overrides={"economics.viewpoint": "utility"})
    assert (alone.npv, alone.society_npv) == pytest.approx((own, result.npv))


def test_a_nominal_rate_and_budgets_in_their_own_years_money(tmp_path):
    case = with_a_switch_to_buy()
    case.scenario["equipment"] = [{"name": "manual", "kind": "switch", "capital": 100}]
    real = planner.plan(case.write(tmp_path)).npv
    nominal = {"discount_rate": 0.21, "inflation": 0.1, "discount_basis": "nominal"}
    case.scenario["economics"] |= nominal
    assert planner.plan(case.write(tmp_path)).npv == pytest.approx(real)
    for budget, years in ((109, []), (110, [2])):
        case.scenario["plan"] = {"budget_per_year": [0, budget]}
        result = planner.plan(case.write(tmp_path))
        assert list(result.schedule["year"]) == years
    assert list(result.years["spent_nominal"]) == pytest.approx([0, 110])


def with_incentive(case, seed):
    """In half the cases a momentary costs more than a short sustained interruption."""
    rng = random.Random(seed)
    case.scenario["incentive"] = {
        "per_customer_interrupted": rng.choice([0, 15]),
        "per_customer_minute": rng.choice([0, 0.3]),
        "per_customer_momentary": [5, 60][seed % 2],
    }
    case.scenario["economics"]["viewpoint"] = rng.choice(["society", "utility", "utility"])
    for item in case.scenario["equipment"]:
        item["capital"] //= 10
    return case


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize("seed", range(30))
def test_placement_with_penalties_equals_exhaustive_search(seed, tmp_path):
    case = with_incentive(random_case(seed, buses=8, candidates=4), seed)
    plans, scenario = every_plan(case), case.load(tmp_path)
    for method in ("tree", "milp"):
        result = planner.place(scenario, method=method, curve=method == "tree")
        assert result.proven
        assert result.total_cost == pytest.approx(min(plan["total_cost"] for plan in plans))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_the_methods_agree_where_a_longer_outage_costs_less(seed, tmp_path, monkeypatch):
    case = random_case(seed, buses=14, candidates=16, device_share=0.12)
    scenario = with_incentive(case, seed).load(tmp_path)
    tree, milp = (planner.place(scenario, method=method) for method in ("tree", "milp"))
    assert tree.total_cost == pytest.approx(milp.total_cost, rel=1e-6)
    monkeypatch.setattr(rounding, "_MOST_LAYERS_BY_ZONES", 1)
    assert planner.place(scenario).lower_bound <= tree.total_cost * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_ties_with_penalties_equal_exhaustive_search(seed, tmp_path):
    case, rng = random_case(seed, buses=9, device_share=0.7), random.Random(seed)
    case.tables["ties"] = [
        {"id": f"t{n}", "from": f"b{rng.randrange(2, 9)}", "switching_h": 2} for n in range(3)
    ]
    quick = {"name": "quick", "kind": "tie", "switching_h": 0.01, "capital": 3000}
    case.scenario["equipment"] = [quick]
    case.scenario["economics"]["years"] = 1
    scenario, costs = with_incentive(case, seed).load(tmp_path), []
    for hours in itertools.product([2, 0.01], repeat=3):
        network = scenario.network.with_ties([0, 1, 2], hours)
        result = planner.evaluate(replace(scenario, network=network))
        cost = result.lost_revenue + result.penalty + hours.count(0.01) * yearly_price(quick)
        cost += result.system["ecost"] * (scenario.options.economics.viewpoint == "society")
        costs.append(cost / 1.08)
    for result in (planner.transfer(scenario), planner.plan(scenario)):
        assert result.proven
        assert result.present_cost == pytest.approx(min(costs))
        assert result.cash_flow["present_value"].sum() == pytest.approx(result.npv, abs=1e-6)


@pytest.mark.parametrize("pricing", ["per_event", "mean_duration"])
def test_the_repair_decision_counts_the_penalty(pricing):
    keys = {"incentive.per_customer_minute": 0.5, "economics.viewpoint": "utility"}
    result = planner.repair("rbts-bus2-storm", overrides=keys | {"settings.pricing": pricing})
    system = result.system
    assert result.penalty == pytest.approx(system["customers"] * 0.5 * 60 * system["saidi"])
    own = result.penalty + result.lost_revenue + result.repair_cost
    assert result.total_cost == pytest.approx(own)
    assert own <= min(each["total_cost"] for each in result.bounds.values()) * (1 + 1e-9)
