import pytest

import planner
from planner.progress import Progress
from tests.benchmarks.networks import utility
from tests.support.cases import random_case, rows, two_sections
from tests.support.literal import Literal, choices, yearly_price


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_each_device_saves_what_leaving_it_out_would_cost(seed, tmp_path):
    case = random_case(seed, buses=14, candidates=14, device_share=0.1)
    result = planner.place(case.load(tmp_path))
    offered = {(item["id"], item["name"]): item for site in choices(case) for item in site if item}
    bought = [
        offered[pair]
        for pair in zip(result.devices["candidate"], result.devices["equipment"], strict=True)
    ]

    def outages(devices):
        system = Literal(case, devices).system()
        return system["ecost"] + case.scenario["economics"]["tariff_per_kwh"] * system["eens_kwh"]

    for device, row in zip(bought, result.devices.to_dict("records"), strict=True):
        saving = outages([other for other in bought if other is not device]) - outages(bought)
        assert row["saving"] == pytest.approx(saving, abs=1e-6)
        assert row["benefit_cost_ratio"] == pytest.approx(saving / yearly_price(device), abs=1e-6)
    assert result.feeders["total_cost"].sum() == pytest.approx(result.total_cost)
    assert result.total_cost_before == pytest.approx(outages([]))


def test_an_existing_switch_is_upgraded(tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind", "OLD M2 switch")
    case.scenario["equipment"] = [
        {"name": "remote", "kind": "switch", "switching_min": 6, "capital": 100, "upkeep": 0.02}
    ]
    (device,) = planner.place(case.write(tmp_path)).devices.to_dict("records")
    assert (device["branch"], device["bus"], device["upgrades"]) == ("M2", "A", "OLD")
    assert device["saving"] == pytest.approx(0.2 * 0.9 * 100)
    assert device["payback_years"] == pytest.approx(100 / (18 - 2))


def test_a_free_device_that_saves_nothing_is_not_bought(tmp_path):
    case = two_sections()
    case.scenario["equipment"][0]["capital"] = 0
    assert list(planner.place(case.write(tmp_path)).devices["candidate"]) == ["M2@A"]


@pytest.mark.parametrize(
    ("limits", "limit", "best"),
    [({"count": 5}, "count", 4), ({"count": 2, "budget": 150}, "budget", 200)],
)
def test_a_count_that_cannot_be_had(limits, limit, best, tmp_path):
    case = two_sections()
    case.scenario["place"] = limits
    with pytest.raises(planner.LimitsError) as failure:
        planner.place(case.write(tmp_path))
    assert (failure.value.limit, failure.value.best) == (limit, best)


@pytest.mark.parametrize("method", ["enumeration", "bisection"])
def test_a_long_enumeration_is_refused(method):
    with pytest.raises(planner.InputError, match="--method tree"):
        planner.place("rbts-bus6-switches", method=method)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tree", "milp"])
def test_an_interrupted_search_keeps_an_honest_bound(method, tmp_path):
    scenario = utility(sections=200).load(tmp_path)
    best = planner.place(scenario, count=12).total_cost
    cut_short = planner.place(scenario, count=12, method=method, progress=interrupted())
    assert len(cut_short.devices) == 12
    assert cut_short.lower_bound < best < cut_short.total_cost
    assert not cut_short.proven
    assert any(warning.startswith("Interrupted") for warning in cut_short.warnings)


def test_the_curve_of_a_larger_feeder_equals_its_counts_solved_one_by_one(tmp_path):
    scenario = utility(sections=160, equipment=["manual"]).load(tmp_path)
    curve = planner.place(scenario, curve=True).curve
    assert curve["proven"].all()
    for count in (1, 17, 90, 158):
        expected = planner.place(scenario, count=count).total_cost
        assert curve["total_cost"][count] == pytest.approx(expected, rel=1e-8)


def test_growth_is_said_to_be_left_out(tmp_path):
    path = two_sections().write(tmp_path)
    assert "growth" not in " ".join(planner.place(path).warnings)
    growing = planner.place(path, overrides={"economics.load_growth": 0.03})
    assert "without its growth" in " ".join(growing.warnings)


def interrupted():
    progress = Progress()
    progress.interrupt()
    return progress


def test_the_worked_example_of_the_formulation(tmp_path):
    case = two_sections()
    case.scenario["equipment"] = [{"name": "manual", "kind": "switch", "annual_cost": 30}]
    result = planner.place(case.write(tmp_path))
    assert (result.total_cost_before, result.total_cost) == pytest.approx((210, 160))
