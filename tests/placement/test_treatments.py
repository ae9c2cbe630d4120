import itertools
import random
from copy import deepcopy
from functools import cache

import pandas as pd
import pytest

import planner
from planner.investment.schedule import scheduling
from planner.placement.tree import programme, search
from tests.benchmarks.networks import utility, with_treatments
from tests.support.cases import once_per_case, random_case, rows, two_sections, with_loops
from tests.support.exhaustive import least
from tests.support.literal import Literal, choices, every_plan, yearly_price
from tests.support.rules import obeys_the_rules

TREATMENTS = (
    {"name": "cable", "failure_factor": 0.3, "temporary_factor": 0, "repair_h": 14},
    {"name": "trim", "failure_factor": 0.6},
)


def treatable_case(seed, buses=8, candidates=2, branches=3):
    """Cable lengthens repairs. Trimming is a yearly programme in every third case."""
    case, rng = random_case(seed, buses, candidates), random.Random(seed)
    cable, trim = case.scenario["treatment"] = [dict(each) for each in TREATMENTS]
    cable.update(capital_per_km=rng.randint(500, 9000), life_years=40, upkeep=0.02)
    if seed % 3:
        trim.update(capital_per_km=rng.randint(500, 6000), life_years=2, upkeep=0.02)
    else:
        trim.update(annual_cost_per_km=rng.randint(50, 600))
    for branch in case.rows("branches"):
        branch.update(length_km=rng.uniform(0.3, 2), treatments="none")
    for branch in rng.sample(case.rows("branches"), branches):
        branch["treatments"] = rng.choice(["", "", "cable", "trim|cable"])
        branch["treatment_required"] = rng.random() < 0.1
        branch["treatment_price_factor"] = rng.choice([1, 1, 2.5])
    return case


def offers(case):
    """For each branch that may be treated: what it may take, with its prices, or None."""

    def priced(branch, each):
        km = branch["length_km"] * branch["treatment_price_factor"]
        item = {**each, "branch": branch["id"], "capital": each.get("capital_per_km", 0) * km}
        rent = each.get("annual_cost_per_km", 0) * km
        return {**item, "price": rent or yearly_price(item)}

    return [
        [None] * (not branch["treatment_required"])
        + [
            priced(branch, each)
            for each in case.scenario["treatment"]
            if not branch["treatments"] or each["name"] in branch["treatments"]
        ]
        for branch in case.rows("branches")
        if branch["treatments"] != "none"
    ]


def treated(case, items):
    case = deepcopy(case)
    for item, branch in itertools.product(items, case.rows("branches")):
        if item["branch"] == branch["id"]:
            branch["failure_rate"] *= item["failure_factor"]
            branch["temporary_rate"] *= item.get("temporary_factor", item["failure_factor"])
            branch["repair_h"] = item.get("repair_h", branch["repair_h"])
    return case


@once_per_case
def every_treated_plan(case):
    plans = []
    for picks in itertools.product(*offers(case)):
        items = [item for item in picks if item]
        for plan in every_plan(treated(case, items)):
            total = plan["total_cost"] + sum(item["price"] for item in items)
            capital = plan["budget"] + sum(item["capital"] for item in items)
            plans.append({**plan, "total_cost": total, "budget": capital})
    return plans


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(32))
def test_tree_and_milp_equal_exhaustive_search(seed, tmp_path, monkeypatch, both_ways):
    case, rng = treatable_case(seed), random.Random(seed)
    plans = every_treated_plan(case)
    names = rng.sample(("count", "budget", "max_saidi", "max_outage_h"), seed // 2 % 3)
    limits = {name: min(plan[name] for plan in rng.choices(plans, k=2)) for name in names}
    case.scenario["place"] = limits
    monkeypatch.setattr(search, "FEW_SITES", 150 * (seed % 2))
    scenario, best = case.load(tmp_path), least(plans, **limits)
    for method in ("tree", "milp"):
        if best is None:
            with pytest.raises(planner.LimitsError):
                planner.place(scenario, method=method)
            continue
        result = planner.place(scenario, method=method)
        assert result.proven
        assert result.total_cost == pytest.approx(best, rel=1e-7)
        assert result.lower_bound <= best * (1 + 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40, 46))
def test_the_curve_counts_devices_alone(seed, tmp_path, monkeypatch):
    case = treatable_case(seed)
    monkeypatch.setattr(search, "FEW_SITES", 150 * (seed % 2))
    plans = every_treated_plan(case)
    for point in planner.place(case.load(tmp_path), curve=True).to_dict()["curve"]:
        assert point["total_cost"] == pytest.approx(least(plans, count=point["count"]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_rule_of_thresholds_and_thinning_lose_nothing(seed, tmp_path, monkeypatch):
    case = with_treatments(utility(sections=24, ties=2, seed=seed), own_rates=seed == 7)
    for each in case.scenario["treatment"]:
        each["capital_per_km"] /= 8
    for branch in case.rows("branches")[:: 2 + seed]:
        branch["treatment_price_factor"] = 1.5
    monkeypatch.setenv("PLANNER_COMPILE", "never")
    monkeypatch.setattr(programme, "_THINNED", 2)
    scenario = case.load(tmp_path)
    tree, milp = (planner.place(scenario, method=method) for method in ("tree", "milp"))
    assert tree.proven
    assert len(tree.treatments) > 3
    assert tree.total_cost == pytest.approx(milp.total_cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4, 6, 7, 8])
def test_branches_in_closed_loops_can_be_treated(seed, tmp_path):
    case = with_loops(treatable_case(seed, candidates=1, branches=2), seed, loops=1)
    case.scenario["equipment"], case.tables["candidates"] = [], []
    result, costs = planner.place(case.load(tmp_path)), []
    for picks in itertools.product(*offers(case)):
        items = [item for item in picks if item]
        evaluated = planner.evaluate(treated(case, items).write(tmp_path / "other"))
        costs.append(evaluated.system["ecost"] + evaluated.lost_revenue)
        costs[-1] += sum(item["price"] for item in items)
    assert result.lower_bound <= min(costs) * (1 + 1e-9)
    assert not result.proven or result.total_cost == pytest.approx(min(costs))


def best_schedule(case, budgets, growth):
    sites, years = [*choices(case), *offers(case)], range(len(budgets))

    @cache
    def outages(picks, year):
        items = [site[pick] for site, pick in zip(sites, picks, strict=True) if site[pick]]
        grown, devices = (
            treated(case, [x for x in items if "price" in x]),
            [x for x in items if "kind" in x],
        )
        for load, name in itertools.product(grown.rows("loads"), ("average_kw", "peak_kw")):
            load[name] *= (1 + growth) ** year
        if not obeys_the_rules(case, devices, len(budgets)):
            return float("inf")
        system, tariff = (
            Literal(grown, devices).system(),
            case.scenario["economics"]["tariff_per_kwh"],
        )
        prices = sum(item.get("price") or yearly_price(item) for item in items)
        return system["ecost"] + tariff * system["eens_kwh"] + prices

    timings = [
        [
            (pick, year)
            for pick, item in enumerate(site)
            for year in years
            if not year or (item and not site[0])
        ]
        for site in sites
    ]
    costs = []
    for timing in itertools.product(*timings):
        spent = [0] * len(budgets)
        for site, (pick, year) in zip(sites, timing, strict=True):
            for paid in years[year :: site[pick].get("life_years", 20)] if site[pick] else ():
                spent[paid] += site[pick]["capital"]
        if all(x <= budget for x, budget in zip(spent, budgets, strict=True)):
            stocks = [tuple(pick * (first <= year) for pick, first in timing) for year in years]
            costs.append(sum(outages(stocks[y], y) / 1.08 ** (y + 1) for y in years))
    return min(costs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50, 62))
def test_schedules_equal_exhaustive_search(seed, tmp_path, monkeypatch):
    case, budgets = treatable_case(seed, candidates=1), [9000 + 4000 * (seed % 3), 6000, 12000]
    for row in (*case.rows("branches"), *case.rows("candidates")):
        row.update(treatment_required=False) if "to" in row else row.update(required=False)
    case.scenario["economics"].update(years=3, load_growth=0.3)
    case.scenario["plan"] = {"budget_per_year": budgets}
    for load in case.rows("loads"):
        load["growth"] = 0.3
    scenario, best = case.load(tmp_path), best_schedule(case, budgets, 0.3)
    result = planner.plan(scenario)
    assert result.proven
    assert result.present_cost == pytest.approx(best, rel=1e-7)
    assert result.cash_flow["present_value"].sum() == pytest.approx(result.npv, abs=1e-6)
    for year in (1, 3):
        again = planner.evaluate(scenario, plan=result, plan_year=year)
        assert again.total_cost == pytest.approx(result.years["total_cost"][year - 1])
    assert planner.plan(scenario, keep=result, keep_years=3).npv == pytest.approx(result.npv)
    monkeypatch.setattr(scheduling, "_close_gap", lambda *_: None)
    monkeypatch.setattr(scheduling, "_ROUNDS", 10)
    monkeypatch.setattr(scheduling, "branched", lambda *_: ())
    assert planner.plan(scenario).lower_bound <= best * (1 + 1e-9)


def two_spans():
    case = two_sections()
    for branch, length in zip(case.rows("branches"), (1, 2), strict=True):
        branch["length_km"] = length
    case.scenario = {
        "treatment": [{"name": "trim", "failure_factor": 0.5, "annual_cost_per_km": 10}]
    }
    return case


def test_neighbouring_branches_are_one_project(tmp_path):
    result = planner.place(two_spans().write(tmp_path))
    (project,) = result.projects.to_dict("records")
    assert [project[x] for x in ("from_bus", "to_buses", "branches")] == ["S", "B", "M1|M2"]
    # Faults cost 0.1 × 4 × 150 and 0.2 × 5 × 150, and trimming halves them.
    assert [project[x] for x in ("length_km", "annual_cost", "saving")] == pytest.approx(
        [3, 30, 105]
    )
    assert list(result.treatments["saving"]) == pytest.approx([30, 75])
    assert (result.treatment_cost, result.total_cost) == pytest.approx((30, 135))


def test_a_price_may_be_given_by_the_mile(tmp_path):
    case = two_spans()
    case.scenario["treatment"] = [
        {"name": "t", "failure_factor": 0.5, "annual_cost_per_mi": 16.09344}
    ]
    assert planner.place(case.write(tmp_path)).treatment_cost == pytest.approx(30)


def test_a_branch_with_no_length_is_named_and_never_free(tmp_path):
    case = two_spans()
    del case.rows("branches")[1]["length_km"]
    result = planner.place(case.write(tmp_path))
    assert list(result.treatments["branch"]) == ["M1"]
    assert any("no length" in each and "M2" in each for each in result.warnings)
    own = planner.evaluate(
        case.write(tmp_path), plan=pd.DataFrame(rows("treatment branch", "trim M2"))
    )
    assert own.to_dict()["total_cost"] is None
    case.rows("branches")[1]["treatment_required"] = True
    with pytest.raises(planner.InputError, match="no length"):
        planner.place(case.write(tmp_path))


def test_a_misspelt_treatment_is_refused(tmp_path):
    case = two_spans()
    with pytest.raises(planner.InputError, match="trim"):
        planner.evaluate(
            case.write(tmp_path), plan=pd.DataFrame(rows("treatment branch", "trin M2"))
        )
    case.rows("branches")[0]["treatments"] = "trin"
    with pytest.raises(planner.InputError, match="no treatment called trin"):
        planner.place(case.write(tmp_path))


@pytest.mark.parametrize("method", ["direct", "bisection", "enumeration"])
def test_wangs_searches_say_that_they_take_none(method):
    with pytest.raises(planner.InputError, match="takes no treatments"):
        planner.place("rural-treatments", method=method)
    assert planner.place("eight-section-switches", method=method, overrides={"treatment": []})


@pytest.fixture(scope="module")
def rural():
    return planner.place("rural-treatments")


def test_the_joint_plan_beats_either_kind_alone(rural):
    nothing, devices, treatments, joint = rural.alternatives["total_cost"]
    assert joint < min(devices, treatments) <= max(devices, treatments) < nothing
    without = planner.place("rural-treatments", overrides={"treatment": []})
    assert devices == pytest.approx(without.total_cost)
    assert list(rural.purchases["rank"]) == list(range(1, len(rural.purchases) + 1))
    saved = nothing - joint + rural.device_cost + rural.treatment_cost
    assert rural.purchases["cumulative_saving"].iloc[-1] == pytest.approx(saved)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.json", "folder"])
def test_a_written_plan_is_read_with_its_treatments(name, rural, tmp_path):
    planner.write(rural, path := tmp_path / name)
    assert planner.evaluate("rural-treatments", plan=path).total_cost == pytest.approx(
        rural.total_cost
    )
    bare = planner.evaluate("rbts-bus6-rural", plan=path)
    assert bare.system["saidi"] == pytest.approx(rural.after["saidi"])
    against = planner.place("rural-treatments", against=path).against
    assert (against["total_cost"], len(against["differences"])) == (
        pytest.approx(rural.total_cost),
        0,
    )


def test_a_simulation_sees_the_treatments(rural):
    simulated = planner.simulate("rural-treatments", plan=rural, years=20_000, seed=1)
    error = simulated.standard_error["saifi"]
    assert simulated.system["saifi"] == pytest.approx(rural.after["saifi"], abs=4 * error)


def test_a_sweep_over_a_treatments_price():
    sweep = {"treatment.covered.capital_per_km": [5000, 500_000]}
    result = planner.compare("rural-treatments", sweep=sweep)
    cheap, dear = (set(each.treatments["treatment"]) for each in result.results.values())
    assert "covered" in cheap - dear
    assert result.regrets["regret"].min() == pytest.approx(0, abs=1e-6)


def test_a_comparison_warns_that_a_changed_model_is_free(tmp_path):
    case = two_sections()
    first = case.write(tmp_path / "overhead")
    case.rows("branches")[1]["failure_rate"] = 0.01
    result = planner.compare(first, case.write(tmp_path / "underground"))
    assert any("[[treatment]]" in warning for warning in result.warnings)


@pytest.mark.parametrize("study", [planner.place, planner.plan])
def test_a_required_treatment_with_none_on_offer_is_named(study, tmp_path):
    case = two_sections()
    case.tables["branches"][1]["treatment_required"] = True
    (warning,) = (x for x in study(case.load(tmp_path)).warnings if "offers none" in x)
    assert "M2" in warning
