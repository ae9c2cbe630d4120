import math

import numpy as np
import pytest

import planner
from planner.simulation.times import factors
from tests.support.cases import random_case, rows, shuffled, two_sections, with_everything
from tests.support.command import run
from tests.support.literal_loops import LiteralLoops

FIXED = {"simulation.repair_cv": 0, "simulation.switching_cv": 0}


def assert_agree(
    simulated, evaluated, names=("saifi", "saidi", "maifi_e", "eens_kwh", "ecost", "iear")
):
    for name in names:
        error = 4 * simulated.standard_error[name]
        assert simulated.system[name] == pytest.approx(evaluated.system[name], abs=error), name


@pytest.mark.parametrize("name", ["rbts-bus2", "rbts-bus6"])
def test_fixed_times_agree_with_the_evaluator_on_rbts(name):
    simulated, evaluated = (
        planner.simulate(name, years=20_000, overrides=FIXED),
        planner.evaluate(name),
    )
    assert_agree(simulated, evaluated)
    clean = np.exp(-evaluated.loads["failure_rate"])
    assert (
        abs(simulated.loads["clean_year_chance"] - clean)
        < 4.5 * np.sqrt(clean * (1 - clean) / 20_000)
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_fixed_times_agree_with_the_evaluator_on_random_networks(seed, tmp_path):
    case = random_case(seed, device_share=0.5)
    if seed % 3 == 0:
        case.tables["branches"] += rows("id from to failure_rate repair_h", "loop b4 b9 0.2 3")
    if seed % 5 == 0:
        case.tables["common_failures"] = rows("id members failure_rate repair_h", "c e10|e11 0.1 2")
    case.settings["cut_order"] = 2
    path = case.write(tmp_path)
    assert_agree(planner.simulate(path, years=8000, overrides=FIXED), planner.evaluate(path))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_fixed_times_agree_with_the_literal_model_of_loops(seed, tmp_path):
    case = with_everything(seed)
    # The literal model has no overlaps, so failures are made rare, and years many.
    for row in (*case.rows("sources"), *case.rows("branches"), *case.rows("common_failures")):
        row.update({key: row[key] / 10 for key in ("failure_rate", "temporary_rate") if key in row})
    loads = planner.simulate(case.write(tmp_path), years=60_000, overrides=FIXED).loads
    literal = LiteralLoops(case)
    for load, row in zip(case.rows("loads"), loads.to_dict("records"), strict=True):
        for name, expected in literal.figures(load).items():
            assert row[name] == pytest.approx(expected, abs=4.5 * row[f"{name}_error"] + 1e-12), (
                name
            )


@pytest.mark.slow
def test_the_overlap_of_two_sources(tmp_path):
    static = planner.transfer(
        "secondary-selective-transfer", overrides={"sectors.industrial": "office"}
    )
    plan = {
        "schedule": [{"kind": "tie", "tie": static.chosen["tie"][0], "switching_h": 0.005 / 3600}]
    }
    (tmp_path / "plan.json").write_text(str(plan).replace("'", '"'))
    result = planner.simulate("secondary-selective", years=150_000, plan=tmp_path / "plan.json")
    assert result.standard_error["saifi"] < 0.001902 / 6
    assert result.system["saifi"] == pytest.approx(
        0.010499 + 0.001902, abs=4 * result.standard_error["saifi"]
    )


def test_a_tie_is_no_help_while_its_far_side_is_out(tmp_path):
    # The far side is out for a tenth of the time, through a spur that is on no path to the load.
    case = two_sections()
    header = "id from to failure_rate repair_h"
    case.tables["branches"] = rows(
        header, "M1 S A 1 4", "M2 A B 0 0", "N1 S C 0 0", "N2 C D 4.86667 200"
    )
    case.tables["devices"] += rows(
        "id branch kind switching_h", "SW M2 switch 0", "CB2 N1 breaker 1"
    )
    case.tables["ties"] = rows("id from to switching_h", "T B C 0")
    load = planner.simulate(case.write(tmp_path), years=6000, overrides=FIXED).loads.iloc[1]
    assert load["outage_h"] == pytest.approx(0.1 * 4, abs=4 * load["outage_h_error"])


def test_overlapping_outages_are_merged(tmp_path):
    case = two_sections()
    case.tables["branches"] = rows(
        "id from to failure_rate repair_h", "M1 S A 10 438", "M2 A B 10 438"
    )
    system = planner.simulate(case.write(tmp_path), years=4000).system
    # Each branch is up for two thirds of the time, and an interruption starts only when both are.
    assert system["asai"] == pytest.approx(4 / 9, rel=0.01)
    assert system["saifi"] == pytest.approx(20 * 4 / 9, rel=0.01)


def test_the_indices_of_single_customers_follow_poisson(tmp_path):
    case = two_sections()
    case.rows("branches")[0]["failure_rate"], case.rows("branches")[1]["failure_rate"] = 1.5, 0
    case.rows("loads")[0]["supply_area"] = "Rural"
    result = planner.simulate(case.write(tmp_path), years=20_000, overrides=FIXED)
    at_least = [
        1 - sum(math.exp(-1.5) * 1.5**k / math.factorial(k) for k in range(n)) for n in range(6)
    ]
    expected = {f"cemi_{n}": at_least[n] for n in range(1, 6)}
    expected |= {"caifi": 1.5 / at_least[1], "ctaidi": 6 / at_least[1]}
    # Two outages of four hours break the rural limit of six.
    expected["customers_in_violation"] = 30 * at_least[2]
    for name, value in expected.items():
        assert result.system[name] == pytest.approx(value, abs=4 * result.standard_error[name]), (
            name
        )
    chance = at_least[2]
    twice = 3 * chance**2 * (1 - chance) + chance**3
    assert result.loads["twice_in_three_chance"][0] == pytest.approx(twice, abs=0.02)
    assert math.isnan(result.loads["violation_chance"][1])
    spread = result.percentiles.set_index(["level", "id", "quantity"])
    assert list(spread.loc["system", "", "saidi"]) == pytest.approx([4, 12, 16, 20], rel=1e-3)
    assert list(spread.loc["load", "LB", "eens_kwh"]) == pytest.approx(
        [200, 600, 800, 1000], rel=1e-2
    )
    assert result.histograms.groupby(["level", "id", "quantity"])[
        "share"
    ].sum().to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    "name", ["lognormal", "gamma", "weibull", "normal", "exponential", "fixed"]
)
def test_times_have_their_mean_and_spread(name):
    drawn = factors(np.random.default_rng(1), name, 0.3, 2_000_000)
    assert drawn.min() > 0
    assert (drawn.mean(), drawn.std()) == pytest.approx(
        (1, {"exponential": 1, "fixed": 0}.get(name, 0.3)), abs=0.006
    )


def test_percentiles_of_interruptions_follow_the_distribution_of_their_type(tmp_path):
    case = two_sections()
    case.tables["branches"] = rows(
        "id from to type failure_rate repair_h", "M1 S A line 2 4", "M2 A B x 0 0"
    )
    case.scenario["simulation"] = {"repair": [{"type": "line", "distribution": "exponential"}]}
    spread = planner.simulate(case.write(tmp_path), years=20_000).percentiles.set_index(
        ["level", "id", "quantity"]
    )
    expected = [-4 * math.log(1 - share) for share in (0.5, 0.9, 0.95, 0.99)]
    assert list(spread.loc["system", "", "duration_h"]) == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_one_seed_gives_one_result_whatever_the_jobs_or_the_order_of_rows(tmp_path):
    case = random_case(3)
    path = case.write(tmp_path / "one")
    one, three = (planner.simulate(path, tolerance=0.012, seed=7, jobs=jobs) for jobs in (1, 3))
    assert one.to_dict() == three.to_dict()
    assert one.standard_error["eens_kwh"] <= 0.012 * one.system["eens_kwh"]
    reordered = planner.simulate(
        shuffled(case, 1).write(tmp_path / "other"), tolerance=0.012, seed=7
    )
    assert reordered.system == pytest.approx(one.system)
    assert planner.simulate(path, tolerance=0.012, seed=8).system != one.system


def test_a_network_that_never_fails(tmp_path):
    case = two_sections()
    for branch in case.rows("branches"):
        branch["failure_rate"] = 0
    assert (
        "outages cost 0"
        in run("simulate", case.write(tmp_path), "--out", tmp_path / "s.xlsx").stdout
    )


@pytest.mark.parametrize("out", ["plan.xlsx", "plan.json", "plan"])
def test_a_plan_meets_the_same_failures(out, tmp_path):
    placed = planner.place("rbts-bus6-risk")
    planner.write(placed, tmp_path / out)
    result = planner.simulate("rbts-bus6-risk", years=3000, plan=tmp_path / out)
    assert result.before == planner.simulate("rbts-bus6-risk", years=3000).system
    assert (result.loads["outage_h"] <= result.loads["outage_h_before"] + 1e-9).all()
    assert result.system["saidi"] == pytest.approx(
        placed.after["saidi"], abs=4 * result.standard_error["saidi"]
    )


def test_a_schedule_is_taken_in_one_of_its_years():
    schedule = planner.plan("eight-section-cable-growth")
    result = planner.simulate(
        schedule.scenario, years=5000, plan=schedule, plan_year=15, overrides=FIXED
    )
    assert result.system["ecost"] == pytest.approx(
        schedule.years["ecost"][14], abs=4 * result.standard_error["ecost"]
    )


def test_the_exceedance_curve_agrees_with_the_percentiles_and_the_mean():
    result = planner.simulate("rbts-bus6", years=20_000)
    system = result.percentiles.query("level == 'system'").set_index("quantity")
    for name, curve in result.exceedance.groupby("quantity"):
        levels, chance = curve["from"].to_numpy(), curve["chance"].to_numpy()
        at = np.interp(system.loc[name, ["p50", "p90"]].astype(float), levels, chance)
        assert at == pytest.approx([0.5, 0.1], abs=0.01)
        assert np.trapezoid(chance, levels) == pytest.approx(result.system[name], rel=0.02)
        assert curve["share"].sum() == pytest.approx(1, abs=0.003)
