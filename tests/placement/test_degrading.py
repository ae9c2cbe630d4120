"""With too little room or time, a plan is still a plan, and its bound is still a bound."""

import random

import pytest

import planner
from planner.placement.catalogue import candidates_of, catalogue_of
from planner.placement.limits import Limits
from planner.placement.subnetworks import subnetwork_problems
from planner.placement.tree import rounding, search, search_limits
from planner.placement.tree.programme import run_programme
from planner.progress import Progress
from planner.reliability import subnetworks
from tests.benchmarks.networks import utility, with_own_times, with_prices_times
from tests.support.cases import random_case

pytestmark = pytest.mark.usefixtures("both_ways")


def problem_of(scenario):
    network = scenario.network
    peak_kw = network.loads["peak_kw"][None]
    return catalogue_of(scenario, candidates_of(network), Limits(), peak_kw).problem


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 516))
def test_dropped_and_rounded_labels_keep_the_bound(seed, tmp_path, monkeypatch):
    case = random_case(seed, buses=40, candidates=50, device_share=0.05)
    scenario = with_own_times(case, switches=8 * (seed % 2), seed=seed).load(tmp_path)
    problem, best = problem_of(scenario), planner.place(scenario)
    assert best.proven
    monkeypatch.setattr(search_limits, "FEWEST_LABELS", 3)
    narrow = search_limits.SearchLimits(Progress(), breadth=search_limits.Breadth(3, 8))
    frontier = run_programme(problem, narrow)
    assert frontier.value.min() - frontier.loss <= best.total_cost * (1 + 1e-9)
    assert problem.value(frontier.plan(frontier.value.argmin())) >= best.total_cost * (1 - 1e-9)
    if seed % 2:
        assert frontier.understated


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"place.budget": 40_000}, {"place.count": 7}])
def test_a_shortage_of_memory_costs_the_proof_and_says_so(limits, tmp_path, monkeypatch):
    scenario = planner.load(utility(sections=80, ties=2, loops=8).write(tmp_path), limits)
    best = planner.place(scenario).total_cost
    monkeypatch.setattr(search_limits, "_MOST_COMPARISONS", 1)
    monkeypatch.setattr(search_limits, "FEWEST_LABELS", 3)
    rough = planner.place(scenario)
    assert rough.lower_bound <= best * (1 + 1e-9) <= rough.total_cost * (1 + 2e-9)
    assert not rough.proven
    assert any("No proof" in warning for warning in rough.warnings)


def test_with_no_time_at_all_the_required_devices_are_still_bought(tmp_path, monkeypatch):
    case = utility(sections=50)
    case.tables["candidates"][20]["required"] = True
    scenario = case.load(tmp_path)
    best = planner.place(scenario).total_cost
    monkeypatch.setattr(search_limits, "GRACE_S", 0.0)
    rough = planner.place(scenario, time_limit_s=1e-9)
    assert list(rough.devices["candidate"]) == ["c-f0s20"]
    assert rough.lower_bound <= best < rough.total_cost
    assert any("time limit" in warning for warning in rough.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"place.budget": 60_000}])
def test_pieces_give_what_the_whole_gives(limits, tmp_path, monkeypatch):
    case = with_own_times(utility(feeders=4, sections=20, ties=2, loops=1, fused_share=0.5), 12)
    case.tables["sources"][0].update(failure_rate=0.1, repair_h=2)
    scenario = planner.load(case.write(tmp_path), limits)
    whole, evaluated = planner.place(scenario), planner.evaluate(scenario)
    monkeypatch.setattr(subnetworks, "_ZONES", 5)
    monkeypatch.setattr(subnetworks, "_ZONES_WITH_MANY_LAYERS", 5)
    problem = problem_of(scenario)
    assert (
        len(subnetwork_problems(problem)) == len(subnetworks.split_if_quicker(problem.zones)) == 4
    )
    apart = planner.place(scenario)
    assert apart.proven
    assert apart.total_cost == pytest.approx(whole.total_cost, rel=1e-9)
    assert list(apart.devices["saving"]) == pytest.approx(list(whole.devices["saving"]))
    again = planner.evaluate(scenario)
    assert again.system == pytest.approx(evaluated.system, rel=1e-12)
    shares = [each.branches.set_index("id")["ecost"].to_dict() for each in (again, evaluated)]
    assert shares[0] == pytest.approx(shares[1])


@pytest.mark.slow
def test_a_margin_at_rounded_times_proves_nothing_false(tmp_path, monkeypatch):
    """The pieces are priced at their true times, while the whole has too many and is rounded."""
    rng = random.Random(18)
    case = with_prices_times(utility(feeders=4, sections=14, ties=2, seed=18), 0.05)
    for tie in case.tables["ties"]:
        tie["availability"] = round(rng.uniform(0.2, 0.9), 2)
        tie["switching_h"] = round(rng.uniform(0.02, 3.5), 2)
    scenario = planner.load(case.write(tmp_path), {"place.budget": 4000})
    best = planner.place(scenario)
    assert best.proven
    monkeypatch.setattr(search, "FEW_SITES", 0)
    monkeypatch.setattr(rounding, "_MOST_LAYERS_BY_ZONES", 400)
    monkeypatch.setattr(subnetworks, "_ZONES_WITH_MANY_LAYERS", 2)
    assert planner.place(scenario).lower_bound <= best.total_cost * (1 + 1e-9)


def test_running_out_of_time_is_no_proof_that_the_limits_cannot_be_met(tmp_path, monkeypatch):
    path = utility(sections=60).write(tmp_path)
    scenario = planner.load(path, {"place.max_saidi": planner.place(path).after["saidi"] * 1.01})
    monkeypatch.setattr(search_limits, "GRACE_S", 0.0)
    with pytest.raises(planner.InputError, match="nor a proof"):
        planner.place(scenario, time_limit_s=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"count": 5}, {"count": 60}, {"budget": 30_000}])
def test_with_time_for_one_pass_a_limit_is_met_by_trimming(limit, tmp_path):
    scenario = planner.load(utility(sections=200).write(tmp_path), {"place": limit})
    progress = Progress(listener=lambda text, _: "Pricing the" in text and progress.interrupt())
    rough, best = planner.place(scenario, progress=progress), planner.place(scenario)
    assert len(rough.devices) == limit.get("count", len(rough.devices))
    assert rough.capital <= limit.get("budget", rough.capital)
    saved = rough.total_cost_before - rough.total_cost
    assert saved > 0.8 * (best.total_cost_before - best.total_cost)
