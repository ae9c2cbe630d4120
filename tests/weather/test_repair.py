import itertools
import random
from copy import deepcopy

import numpy as np
import pytest

import planner
from tests.support.cases import random_case, rows, two_sections

STATES = [
    {"name": "wind", "duration_h": 10, "failure_share": 0.4},
    {"name": "ice", "duration_h": 4, "failure_share": 0.3},
]


def stormy(case, folder, *forecast, **repair):
    forecast = forecast or ("10 wind 0.5 -", "11 wind 0.6 -", "11 ice 0.3 -", "14 ice 0.9 -")
    case.tables["forecast"] = rows("hour state probability feeder", *forecast)
    weather = {
        "normal_h": 300,
        "month": 6,
        "forecast": "model/forecast.csv",
        "state": deepcopy(STATES),
    }
    case.scenario.setdefault("weather", weather)
    case.scenario["repair"] = {"labour_per_h": 150, "fixed_cost": 100, **repair}
    return case.write(folder)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_search_equals_exhaustive_search(seed, tmp_path):
    case = random_case(seed, buses=7, device_share=0.5)
    case.settings["pricing"] = ["per_event", "mean_duration"][seed % 2]
    if seed % 4 == 3:
        case.tables["branches"] += rows("id from to failure_rate repair_h", "loop b2 b5 0 0")
    limit = {"max_crew_h": 0.005} if seed % 3 == 0 else {}
    path = stormy(case, tmp_path, start="random", **limit)
    result = planner.repair(path, seed=seed)
    parts = result.components.set_index("id")
    # Equation 5.6, with severity weights of 40 and 75.
    weight = (24 + 1.1 * 39 + 1.2 * 74) / 24
    plain, costs = deepcopy(case), []
    del plain.scenario["weather"], plain.scenario["repair"]
    failing = [branch for branch in plain.rows("branches") if branch["failure_rate"]]
    for decision in itertools.product([False, True], repeat=len(failing)):
        cost = crew_h = 0
        for branch, now in zip(failing, decision, strict=True):
            part = parts.loc[branch["id"]]
            day_h = part["day_now_h" if now else "day_wait_h"]
            branch.update(
                failure_rate=part["effective_rate"], repair_h=(11 * part["repair_h"] + day_h) / 12
            )
            paid_h = (11 * part["repair_h"] + day_h * (weight if now else 1)) / 12
            cost, crew_h = (
                cost + (150 * paid_h + 100) * part["effective_rate"],
                crew_h + now * part["crew_h"],
            )
        if crew_h <= limit.get("max_crew_h", 1e9):
            outages = planner.evaluate(plain.write(tmp_path / "each"))
            costs.append(cost + outages.system["ecost"] + outages.lost_revenue)
    assert result.total_cost == pytest.approx(min(costs), rel=1e-9)
    if seed % 2 == 0:
        exact = planner.repair(path, method="exact")
        assert exact.proven and result.proven
        assert exact.total_cost == pytest.approx(min(costs), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best"), [("", 53_089.67), ("-mild", 45_867.82), ("-severe", 69_089.77)]
)
def test_the_published_optima_are_reached_from_random_starts(name, best):
    overrides = {"repair.start": "random", "repair.patience": 15, "repair.population": 60}
    costs = [
        planner.repair(f"rbts-bus2-storm{name}", seed=seed, overrides=overrides).total_cost
        for seed in range(20)
    ]
    assert sum(abs(cost - best) < 0.5 for cost in costs) >= 19


def test_a_seed_repeats_and_leaves_the_callers_generator_alone():
    overrides = {"repair.start": "random", "repair.selection": "rank", "repair.mutation_rate": 0.1}
    overrides |= {"repair.generations": 15, "repair.patience": 0}
    state = random.getstate()
    runs = [
        planner.repair("rbts-bus2-storm", seed=s, overrides=overrides).convergence
        for s in (4, 4, 5)
    ]
    assert random.getstate() == state
    assert runs[0].equals(runs[1]) and not runs[0].equals(runs[2])
    assert len(runs[0]) == 16 and runs[0]["best_cost"].is_monotonic_decreasing


def test_a_fair_spell_too_short_for_the_repair_is_waited_out(tmp_path):
    # Four fair hours lie between the bad ones: enough for M1's repair, but not for M2's.
    path = stormy(two_sections(), tmp_path, "3 wind 1 -", "8 wind 0.5 -")
    assert list(planner.evaluate(path).components["day_wait_h"]) == [4 + 1.5, 5 + 1.5 + 4]


def test_the_consistent_forecast_gives_each_failure_its_own_months_repair_time(tmp_path):
    case = two_sections()
    path = stormy(case, tmp_path, *(f"{hour} wind 1 -" for hour in range(4, 20)))
    result = planner.evaluate(path)
    parts = result.components
    in_june = 12 * 30**2 / 365 * parts["day_rate"]  # Equations 4.21 and 4.22.
    for policy in ("now", "wait"):
        day_h = parts[f"day_{policy}_h"]
        # With no switch, every failure interrupts every customer until its repair.
        by_month = (parts["effective_rate"] - in_june) * parts["repair_h"] + in_june * day_h
        published = parts["effective_rate"] * (11 * parts["repair_h"] + day_h) / 12
        assert result.consistent_forecast[policy]["saidi"] == pytest.approx(by_month.sum())
        assert result.forecast[policy]["saidi"] == pytest.approx(published.sum())
        assert by_month.sum() > 1.5 * published.sum()
        assert planner.repair(path).consistent_forecast[f"all_{policy}"]["saidi"] == pytest.approx(
            by_month.sum()
        )


def test_a_long_repair_is_not_cut_to_one_day(tmp_path):
    case = two_sections()
    case.rows("branches")[0]["repair_h"], case.rows("branches")[1]["repair_h"] = 23.5, 200
    path = stormy(case, tmp_path, "3 wind 1 -")
    assert list(planner.evaluate(path).components["day_wait_h"]) == [24, 201]


def test_nobody_is_sent_out_where_work_is_forbidden(tmp_path):
    path = stormy(two_sections(), tmp_path, labour_per_h=0)
    assert planner.repair(path).repair_now == ("M2", "M1")
    forbidden = {f"weather.state.{state['name']}.work_allowed": False for state in STATES}
    result = planner.repair(path, overrides=forbidden)
    assert (result.repair_now, result.crew_h) == ((), 0)
    assert result.bounds["all_now"] == pytest.approx(result.bounds["all_wait"])


def test_feeders_have_their_own_forecasts(tmp_path):
    case = two_sections()
    case.rows("branches")[1]["feeder"] = "Hill"
    path = stormy(case, tmp_path, "3 wind 0.5 -", "9 ice 1 Hill", "10 ice 1 Hill")
    assert list(planner.evaluate(path).components["day_wait_h"]) == [4.5, 7]


def test_monte_carlo_agrees_with_exact_expectations(tmp_path):
    path = stormy(two_sections(), tmp_path, "3 wind 0.5 -", "4 wind 0.3 -", "5 ice 0.8 -")
    exact = planner.evaluate(path).components
    sampled = planner.evaluate(path, overrides={"weather.method": "monte_carlo"}).components
    assert (abs(sampled["day_rate"] - exact["day_rate"]) < 4 * sampled["day_rate_error"]).all()
    # A fair hour 4 between two bad ones is waited out too.
    waiting = exact["day_wait_h"] + 0.5 * 0.7 * 0.8
    assert (abs(sampled["day_wait_h"] - waiting) < 4 * sampled["day_wait_h_error"]).all()
    assert np.allclose(sampled["day_now_h"], exact["day_now_h"], rtol=0.005)


@pytest.mark.parametrize(
    ("forecast", "overrides", "message"),
    [
        (["3 snow 0.5 -"], {}, "row 2, column state: unknown state: 'snow'"),
        (["3 wind 1.5 -"], {}, "column probability: more than 1"),
        (["24 wind 1 -"], {}, "column hour: more than 23"),
        (
            ["3 wind 0.6 -", "3 ice 0.6 -"],
            {},
            "rows 2, 3, column probability: the states of one hour",
        ),
        (["3 wind 1 Nowhere"], {}, "unknown feeder"),
        ([], {"weather.monthly_share": [0.1] * 12}, "add up to 1.2"),
        ([], {"weather.state.ice.failure_share": 0.6}, "add up to 1 or more"),
        ([], {"weather.state.ice.failure_share": {"lin": 0.1}}, "no branch has this type: 'lin'"),
        ([], {"repair.fixed_cost": {}}, "key repair.fixed_cost: no value for this type"),
        ([], {"repair.fixed_cost": -1}, "key repair.fixed_cost: not a valid value"),
    ],
)
def test_mistakes(forecast, overrides, message, tmp_path):
    with pytest.raises(planner.InputError, match=message):
        planner.check(stormy(two_sections(), tmp_path, *forecast), overrides=overrides)


def test_other_studies_say_that_they_leave_the_weather_out(tmp_path):
    assert "does not use [weather]" in planner.place(stormy(two_sections(), tmp_path)).warnings[0]


def test_crew_hours_are_failures_in_bad_weather_times_their_repair_time(tmp_path):
    path = stormy(two_sections(), tmp_path, "3 wind 1 -", "4 wind 1 -")
    parts = planner.repair(path).components
    # Wind has 40% of the failures in 10 of every 314 hours, and blows for two.
    failures = [rate * 0.4 * 31.4 * 2 / 8760 for rate in (0.1, 0.2)]
    assert list(parts["crew_h"]) == pytest.approx(list(failures * parts["day_now_h"]))
