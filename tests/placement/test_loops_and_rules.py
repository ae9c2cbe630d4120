"""Placement and schedules against every plan, priced by the evaluator on the true network."""

import itertools
import random
from dataclasses import replace
from functools import cache

import pytest

import planner
from planner.placement.tree import search
from tests.support.exhaustive import evaluated, every_evaluated_plan, least, ruled_case
from tests.support.literal import choices, yearly_price
from tests.support.rules import Rules, in_loops

pytestmark = pytest.mark.usefixtures("both_ways")

LIMITS = ("count", "budget", "max_saidi", "max_saifi", "max_outage_h", "max_in_series")


def with_candidates(seed, **sizes):
    """Every other case has closed loops."""
    cases = (ruled_case(seed + 1000 * n, loops=2 * (seed % 2), **sizes) for n in itertools.count())
    return next(case for case in cases if case.rows("candidates"))


def with_exact_loops(seed, **sizes):
    """The devices in its loops always operate and are reset at once."""
    case = with_candidates(seed, **sizes)
    looped = in_loops(case)
    for device in (device for device in case.rows("devices") if device["branch"] in looped):
        device.update(switching_success=1, reset_h=0)
    return case


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_exact_methods_equal_exhaustive_search(seed, tmp_path, monkeypatch):
    case, rng = with_exact_loops(seed, candidates=4 + (seed % 3 == 0)), random.Random(seed)
    plans = every_evaluated_plan(case, case.load(tmp_path))
    names = rng.sample(LIMITS, rng.choice([0, 0, 1, 2]))
    limits = {name: min(plan[name] for plan in rng.choices(plans, k=2)) for name in names}
    case.scenario["place"] |= limits
    scenario, best = case.load(tmp_path), least(plans, **limits)
    if rng.random() < 0.5:
        monkeypatch.setattr(search, "FEW_SITES", 0)
    for method in ("tree", "milp", "enumeration"):
        if best is None:
            with pytest.raises(planner.LimitsError):
                planner.place(scenario, method=method)
            continue
        result = planner.place(scenario, method=method)
        assert result.proven
        assert result.total_cost == pytest.approx(best, rel=1e-7)
        assert result.before == pytest.approx(planner.evaluate(scenario).system, nan_ok=True)
        assert planner.evaluate(scenario, plan=result).to_dict()["broken_rules"] == []
    for method in ("direct", "bisection") if not limits else ():
        found = planner.place(scenario, method=method).total_cost
        assert any(found == pytest.approx(plan["total_cost"]) for plan in plans)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 50, 4))
def test_failing_devices_in_a_loop_leave_the_figures_and_the_bound_true(seed, tmp_path):
    case = with_candidates(seed, candidates=4)
    case.scenario["economics"]["years"] = 1
    scenario = case.load(tmp_path)
    costs = [plan["total_cost"] for plan in every_evaluated_plan(case, scenario)]
    result = planner.place(scenario)
    assert any(result.total_cost == pytest.approx(cost) for cost in costs)
    assert result.lower_bound <= min(costs) * (1 + 1e-9)
    assert planner.plan(scenario).lower_bound <= min(costs) / 1.08 * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14))
def test_tree_equals_milp_where_many_fuses_compete(seed, tmp_path):
    case = with_exact_loops(seed, buses=16, candidates=24)
    case.scenario["place"] |= [{}, {"max_in_series": 3}, {"budget": 2500}][seed % 3]
    scenario = case.load(tmp_path)
    tree, milp = (planner.place(scenario, method=method) for method in ("tree", "milp"))
    assert tree.proven
    assert tree.total_cost == pytest.approx(milp.total_cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14))
def test_schedules_equal_exhaustive_search(seed, tmp_path):
    case, rng, years = with_exact_loops(seed, candidates=3), random.Random(seed), 2
    for load in case.rows("loads"):
        load["growth"] = rng.choice([0, 0.8, -0.3])
    budgets = [rng.choice([2000, 3500]), rng.choice([300, 1500])]
    case.scenario["economics"]["years"], case.scenario["plan"] = years, {"budget_per_year": budgets}
    scenario, sites, rules = case.load(tmp_path), choices(case), Rules(case, years)

    def devices(picks):
        return [site[pick] for site, pick in zip(sites, picks, strict=True) if site[pick]]

    @cache
    def cost(picks, year):
        grown = scenario.network.with_loads_times((1 + scenario.load_growth) ** year)
        result = evaluated(replace(scenario, network=grown), devices(picks))
        price = sum(map(yearly_price, devices(picks)))
        return (result.system["ecost"] + result.lost_revenue + price) / 1.08 ** (year + 1)

    def capital(picks):
        return sum(device["capital"] for device in devices(picks))

    stocks = itertools.product(*(range(len(site)) for site in sites))
    stocks = [picks for picks in stocks if rules.obeyed(devices(picks))]
    costs = [
        cost(first, 0) + cost(second, 1)
        for first, second in itertools.product(stocks, stocks)
        if all(device in devices(second) for device in devices(first))
        and capital(first) <= budgets[0]
        and capital(second) - capital(first) <= budgets[1]
    ]
    result = planner.plan(scenario)
    assert result.proven
    assert result.present_cost == pytest.approx(min(costs), rel=1e-7)
    assert result.cash_flow["present_value"].sum() == pytest.approx(result.npv, abs=1e-6)
