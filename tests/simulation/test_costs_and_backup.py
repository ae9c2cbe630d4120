import math

import numpy as np
import pytest

import planner
from planner.network.sectors import SURVEY_COST_PER_KW, SURVEY_DURATIONS_H
from planner.scenario.simulation import WIND_SITES, Simulation
from planner.simulation.dispersion import cost_laws
from planner.simulation.wind import Wind, power_share
from tests.support.cases import DATA, rows, two_sections
from tests.support.command import run

FIXED = {"repair_cv": 0, "switching_cv": 0}


def short_faults(**simulation):
    case = two_sections()
    case.tables["branches"] = rows("id from to failure_rate repair_h", "M1 S A 4 0.1", "M2 A B 0 0")
    case.scenario["simulation"] = FIXED | simulation
    return case


def test_cost_is_high_where_load_and_weight_are_high_together(tmp_path):
    day = [0] * 12 + [2] * 12
    case = short_faults(
        profile=[{"sector": "kwh", "hourly": day, "cost_weekday": day}], load_cv=0.1
    )
    result = planner.simulate(case.write(tmp_path))
    assert result.system["eens_kwh"] == pytest.approx(60, abs=4 * result.standard_error["eens_kwh"])
    assert result.system["iear"] == pytest.approx(2, rel=0.01)


def test_an_hourly_file_equals_the_weights_that_it_was_made_from(tmp_path):
    day = list(range(1, 25))
    weights = planner.simulate(
        short_faults(profile=[{"sector": "kwh", "hourly": day}]).write(tmp_path), years=500
    )
    case = short_faults(profile=[{"sector": "kwh", "file": "model/shape.csv"}])
    case.tables["shape"] = [{"value": 7 * value} for value in day * 365]
    assert planner.simulate(case.write(tmp_path), years=500).system == pytest.approx(weights.system)


def test_built_in_shapes_keep_the_energy():
    result = planner.simulate("rbts-bus2-time-varying", years=20_000)
    assert result.system["eens_kwh"] == pytest.approx(
        8843.829, abs=4 * result.standard_error["eens_kwh"]
    )


def test_a_power_of_zero_is_a_lognormal_cost(tmp_path):
    law = {
        "sector": "kwh",
        "duration_h": [0.05],
        "power": [0],
        "mean": [1],
        "variance": [0.5],
        "zero_share": [0.25],
    }
    result = planner.simulate(short_faults(dispersed_cost=True, dispersion=[law]).write(tmp_path))
    # Twice the duration that the law knows costs twice as much in this sector.
    expected = 4 * 150 * 0.75 * math.exp(1 + 0.25) * 2
    assert result.system["ecost"] == pytest.approx(expected, abs=4 * result.standard_error["ecost"])


@pytest.mark.parametrize("hours", [1 / 3, 1, 4, 8])
def test_built_in_laws_are_wangs_equations_6_2_to_6_9(hours):
    x, laws = math.log10(3600 * hours), cost_laws(Simulation(dispersed_cost=True))
    expected = {
        "residential": (
            -0.6690 + 0.1456 * x,
            -19.23 + 4.5563 * x,
            34.989 - 14.88 * x + 1.6512 * x**2,
            284.7 * x**-6.1758,
        ),
        "industrial": (
            0.0175 - 0.0515 * x + 0.0053 * x**2 + 0.001 * x**3,
            0.148 * 10 ** (0.2955 * x),
            4.2983 + 0.6234 * x - 0.6779 * x**2 + 0.1007 * x**3,
            0.5409 - 0.1297 * x if hours < 4 else 0.0047,
        ),
    }
    for sector, law in laws.items():
        found = [each[0] for each in law.parameters(np.array([x]))]
        assert found == pytest.approx(expected[sector], rel=1e-12)
        assert law.draw(np.random.default_rng(1), np.full(50_000, 4.0), 50).max() == pytest.approx(
            50
        )


def test_dispersed_costs_follow_the_users_damage_table(tmp_path):
    case = short_faults(dispersed_cost=True, years=500)
    for load in case.rows("loads"):
        load["sector"] = "industrial"
    built_in = planner.simulate(case.write(tmp_path))
    points = zip(SURVEY_DURATIONS_H, SURVEY_COST_PER_KW["industrial"], strict=True)
    case.tables["damage"] = [
        {"sector": "industrial", "duration_h": hours, "cost_per_kw": 10 * cost}
        for hours, cost in points
    ]
    own = planner.simulate(case.write(tmp_path))
    assert own.system["ecost"] == pytest.approx(10 * built_in.system["ecost"])
    assert any("scaled to your damage table" in warning for warning in own.warnings)


def test_the_cap_on_a_users_own_law_goes_with_the_money(tmp_path):
    def ecost(rate):
        # This is the same law for a cost that is `rate` times as large.
        law = {"sector": "kwh", "duration_h": [0.1], "power": [-0.5], "zero_share": [0]}
        law |= {"mean": [2 - rate**-0.5], "variance": [0.5 / rate]}
        case = short_faults(dispersed_cost=True, dispersion=[law], years=500)
        return planner.simulate(case.write(tmp_path)).system["ecost"] / rate

    assert ecost(16_000) == pytest.approx(ecost(1))


@pytest.mark.parametrize(
    ("unit_kw", "hours"), [(49, [4, 4, 4]), (50, [4, 1, 4]), (150, [1, 1, 4]), (170, [1, 1, 1])]
)
def test_side_branches_are_shed_first(unit_kw, hours, tmp_path):
    case = two_sections()
    header = "id from to failure_rate repair_h"
    case.tables["branches"] = rows(header, "M0 S X 1 4", "M1 X A 0 0", "M2 A B 0 0", "SIDE B C 0 0")
    case.tables["devices"] = rows("id branch kind", "S1 M1 switch", "S2 M2 switch", "S3 SIDE fuse")
    case.tables["loads"] += rows("id bus sector average_kw", "LC C kwh 20")
    case.tables["generators"] = [{"id": "G", "bus": "B", "unit_kw": 1, "forced_outage_rate": 0}]
    case.scenario["simulation"] = FIXED
    result = planner.simulate(
        case.write(tmp_path), years=50, overrides={"generator.G.unit_kw": unit_kw}
    )
    assert list(result.loads["duration_h"]) == pytest.approx(hours)


def test_units_must_last_the_whole_repair(tmp_path):
    case = two_sections()
    case.tables["branches"] = rows("id from to failure_rate repair_h", "M1 S A 1 10", "M2 A B 0 0")
    case.tables["devices"] += rows("id branch kind", "SW M2 switch")
    case.tables["generators"] = rows(
        "id bus units unit_kw forced_outage_rate repair_h start_h", "G B 2 50 0.2 5 2"
    )
    case.scenario["simulation"] = FIXED
    path = case.write(tmp_path)
    neither = (1 - 0.8 * math.exp(-10 / 20)) ** 2
    load = planner.simulate(path).loads.iloc[1]
    assert load["outage_h"] == pytest.approx(2 + 8 * neither, abs=4 * load["outage_h_error"])
    assert "cannot take the generators into account" in planner.evaluate(path).warnings[0]


def test_wind_has_the_spread_and_memory_of_its_recurrence():
    site, rng = WIND_SITES[0], np.random.default_rng(1)
    noise, series = rng.normal(0, site.noise_sd, (4000, 300)), np.zeros((4000, 300))
    for hour in range(3, 300):
        series[:, hour] = series[:, hour - 3 : hour] @ site.ar[::-1] + noise[
            :, hour - 2 : hour + 1
        ] @ [*site.ma[::-1], 1]
    expected = np.maximum(site.mean_kmh + site.sd_kmh * series[:, -6:], 0)
    drawn = Wind(site, None).speeds(rng, np.zeros(4000), 6)
    assert np.cov(drawn.T) == pytest.approx(np.cov(expected.T), rel=0.12)
    speeds = np.array([5, 9, 23.5, 38, 79, 80])
    assert power_share(speeds, 9, 38, 80) == pytest.approx([0, 0, (23.5 / 38) ** 3, 1, 1, 0])


@pytest.mark.slow
def test_the_patterns_of_wangs_chapter_7():
    cases = planner.compare(
        "rural-backup", "rural-wind", sweep={"generator.backup.units": [0, 5, 50]}
    ).cases
    share = cases["eens_kwh"] / cases["eens_kwh"][0]
    assert share[2] == pytest.approx(0.5, abs=0.03)
    assert 0.04 < 1 - share[5] < 0.09
    assert cases["energy_benefit"][2] == pytest.approx(-cases["eens_kwh_change"][2] / 11.25)
    assert 0 < cases["equivalent_mw"][5] < 5 * 0.225
    sites = {"generator.backup.site": ["regina", "saskatoon", "north_battleford"]}
    assert planner.compare("rural-wind", sweep=sites).cases["eens_kwh"].is_monotonic_increasing


def test_the_ordering_of_attya():
    alone = {"generator.backup.units": 0, "simulation.years": 1000}
    sweep = {"technologies.supply": ["hydro", "oil", "nuclear"]}
    saidi = planner.compare("rural-hydro-supply", sweep=sweep, overrides=alone).cases["saidi"]
    # The units' own forced outage rates, and the feeder's 6.5 hours.
    assert list(saidi) == pytest.approx(
        [8760 * rate + 6.5 for rate in (0.01, 0.04, 0.12)], rel=0.04
    )
    both = planner.compare(
        "rural-hydro-supply",
        "rural-wind",
        overrides={"technologies.supply": "hydro", "simulation.years": 1000},
    )
    assert both.cases["saidi"][0] < both.cases["saidi"][1] < saidi[0]


def test_a_fit_recovers_its_distribution_in_a_form_that_a_scenario_can_use(tmp_path):
    minutes = 300 * np.random.default_rng(1).weibull(1.5, 5000)
    (tmp_path / "log.csv").write_text("\n".join(["Duration (min)", *map(str, minutes), "0"]))
    fits = planner.fit_repair_times(tmp_path / "log.csv").fits
    assert fits[["shape", "scale_h"]].to_numpy() == pytest.approx(
        np.array([[1.5, 5]] * 2), rel=0.03
    )
    run(
        "fit",
        "repair-times",
        tmp_path / "log.csv",
        "--out",
        tmp_path / "fit.toml",
        "--out",
        tmp_path / "f.xlsx",
    )
    case = short_faults()
    case.scenario["extends"] = "fit.toml"
    result = planner.simulate(case.write(tmp_path), overrides={"settings.sustained_after_s": 0})
    assert result.system["caidi"] == pytest.approx(minutes.mean() / 60, rel=0.02)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the sample of PG&E outages")
def test_the_computed_fits_to_real_restoration_times():
    fits = planner.fit_repair_times(DATA / "outages" / "pge-2024-sample.csv").fits
    assert list(fits["shape"]) == pytest.approx([0.7504, 0.9846], abs=5e-5)
    assert list(fits["scale_h"]) == pytest.approx([5.103, 4.890], abs=5e-4)
