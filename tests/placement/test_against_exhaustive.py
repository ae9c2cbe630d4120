import random

import pytest

import planner
from planner.placement.tree import search
from tests.support.cases import random_case, shuffled
from tests.support.exhaustive import least
from tests.support.literal import every_plan

pytestmark = pytest.mark.usefixtures("both_ways")

EXACT_METHODS = ("tree", "milp", "enumeration")
LIMITS = ("count", "budget", "max_saidi", "max_saifi", "max_outage_h", "max_in_series")


@pytest.fixture
def as_if_large(monkeypatch):
    """Sends small cases down the road that prices the limits."""
    monkeypatch.setattr(search, "FEW_SITES", 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_exact_methods_equal_exhaustive_search(seed, tmp_path):
    case = random_case(seed, buses=9, candidates=5)
    scenario, best = case.load(tmp_path), least(every_plan(case))
    for method in EXACT_METHODS:
        result = planner.place(scenario, method=method)
        assert (result.method, result.proven) == (method, True)
        assert result.total_cost == pytest.approx(best, rel=1e-7)
        assert result.lower_bound <= best * (1 + 1e-9)
    for method in ("direct", "bisection"):
        result = planner.place(scenario, method=method)
        assert not result.proven
        assert result.lower_bound <= best * (1 + 1e-9) <= result.total_cost * (1 + 2e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 144))
def test_limits_equal_exhaustive_search(seed, tmp_path, request):
    if seed % 2:
        request.getfixturevalue("as_if_large")
    case, rng = random_case(seed, buses=9, candidates=5), random.Random(seed)
    plans = every_plan(case)
    names = rng.sample(LIMITS, rng.choice([1, 1, 2, 3]))
    limits = {name: sorted(plan[name] for plan in rng.choices(plans, k=3))[0] for name in names}
    case.scenario["place"] = limits
    scenario, best = case.load(tmp_path), least(plans, **limits)
    for method in EXACT_METHODS:
        if best is None:
            with pytest.raises(planner.LimitsError):
                planner.place(scenario, method=method)
        else:
            result = planner.place(scenario, method=method)
            assert result.proven
            assert result.total_cost == pytest.approx(best, rel=1e-7)
            assert result.lower_bound <= best * (1 + 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 212))
def test_a_limit_out_of_reach_gives_the_best_reachable_value(seed, tmp_path):
    case = random_case(seed, buses=9, candidates=5)
    plans, name = every_plan(case), LIMITS[2 + seed % 3]
    budget = sorted(plan["budget"] for plan in plans)[len(plans) // 3]
    best = least(plans, name, budget=budget)
    case.scenario["place"] = {name: 0.98 * best, "budget": budget}
    for method in EXACT_METHODS:
        with pytest.raises(planner.LimitsError) as failure:
            planner.place(case.load(tmp_path), method=method)
        assert (failure.value.limit, failure.value.best) == (name, pytest.approx(best))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 330))
def test_the_curve_equals_exhaustive_search(seed, tmp_path, request):
    if seed % 2:
        request.getfixturevalue("as_if_large")
    case = random_case(seed, buses=9, candidates=5)
    if seed % 3 == 0:
        # This is the case that the table by count serves.
        case.tables["ties"], case.scenario["equipment"][1:] = [], []
        for candidate in case.rows("candidates"):
            candidate["equipment"] = ""
    plans = every_plan(case)
    limits = {"budget": plans[len(plans) // 2]["budget"]} if seed % 5 == 0 else {}
    case.scenario["place"] = limits
    curve = planner.place(case.load(tmp_path), curve=True).to_dict()["curve"]
    assert [point["count"] for point in curve] == list(range(6))
    for point in curve:
        assert point["proven"]
        assert point["total_cost"] == pytest.approx(least(plans, count=point["count"], **limits))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(400, 420))
def test_tree_equals_milp_where_pruning_has_work_to_do(seed, tmp_path, as_if_large):
    case = random_case(seed, buses=18, candidates=26, device_share=0.12)
    limits = [{}, {}, {"count": 7, "fuse_rules": False}, {"budget": 30_000}, {"max_in_series": 3}]
    case.scenario["place"] = limits[seed % 5]
    scenario = case.load(tmp_path)
    tree, milp = (planner.place(scenario, method=method) for method in ("tree", "milp"))
    assert tree.proven
    assert tree.total_cost == pytest.approx(milp.total_cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(600, 612))
def test_row_order_and_branch_direction_change_nothing(seed, tmp_path):
    case = random_case(seed, buses=25, candidates=40)
    one = planner.place(case.load(tmp_path / "one"))
    other = planner.place(shuffled(case, seed).load(tmp_path / "other"))
    assert other.total_cost == pytest.approx(one.total_cost, rel=1e-12)
    columns = ["candidate", "equipment"]
    assert other.devices[columns].equals(one.devices[columns])
