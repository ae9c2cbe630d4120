"""Resets, switches that fail, and the time to find a fault, in cases worked out by hand."""

import pytest

import planner
from tests.support.cases import rows, two_sections

REMOTE = {"name": "remote", "kind": "switch", "switching_min": 1, "capital": 150}


def with_switch(**columns):
    """M2 fails once a year, for 5 hours. A switch at its head can restore the load at A."""
    case = two_sections()
    case.tables["branches"] = rows("id from to failure_rate repair_h", "M1 S A 0 4", "M2 A B 1 5")
    switch = {"id": "SW", "branch": "M2", "kind": "switch", "switching_h": 0.05}
    case.tables["devices"].append(switch | columns)
    return case


def at_a(case, folder, study=planner.evaluate):
    load = study(case.write(folder)).loads.iloc[0]
    return load["failure_rate"], load["outage_h"]


def test_a_remote_switch_does_not_replace_a_blown_fuse(tmp_path):
    case = with_switch()
    case.tables["devices"] = rows("id branch kind switching_h", "F M1 fuse 2")
    case.tables["candidates"] = rows("id branch", "c M2")
    case.scenario["equipment"].append(REMOTE)
    placed = planner.place(case.write(tmp_path))
    assert list(placed.devices["equipment"]) == ["manual"]
    assert (placed.after["saifi"], placed.loads["outage_h"][0]) == pytest.approx((1, 2))
    del case.scenario["equipment"][0]
    assert planner.place(case.write(tmp_path)).after == pytest.approx(placed.after)


@pytest.mark.parametrize(("reset_h", "expected"), [(0, (0, 0)), (0.5, (1, 0.5)), (9, (1, 5))])
def test_supply_waits_for_the_breaker(reset_h, expected, tmp_path):
    case = with_switch()
    case.tables["devices"][0]["reset_h"] = reset_h
    assert at_a(case, tmp_path) == pytest.approx(expected)


def test_a_switch_that_fails_waits_for_a_crew(tmp_path):
    case = with_switch(switching_success=0.9, fallback_h=1.5)
    assert at_a(case, tmp_path) == pytest.approx((0.1, 0.15))
    case.scenario["simulation"] = {"distribution": "fixed", "years": 40_000}
    assert at_a(case, tmp_path, planner.simulate) == pytest.approx((0.1, 0.15), rel=0.05)


def test_two_transfers_fail_independently(tmp_path):
    case = with_switch(switching_success=0.5, fallback_h=2)
    case.tables["branches"] = rows(
        "id from to failure_rate repair_h", "M1 S H 1 5", "M2 H A 0 5", "M3 H B 0 5"
    )
    case.tables["devices"].append({**case.rows("devices")[1], "id": "SW3", "branch": "M3"})
    case.tables["ties"] = rows("id from switching_h", "TA A 0", "TB B 0")
    case.scenario["simulation"] = {"distribution": "fixed", "years": 20_000}
    saifi = planner.simulate(case.write(tmp_path)).standard_error["saifi"]
    # A fault interrupts 3/4 of the customers, 1/4, both or neither. Together it would be 0.5.
    assert saifi**2 * 20_000 == pytest.approx((0.75**2 + 0.25**2 + 1) / 4, rel=0.05)


@pytest.mark.parametrize(("within_h", "hours"), [(0, 2), (0.25, 0.2)])
def test_only_a_crew_has_to_find_the_fault(within_h, hours, tmp_path):
    case = with_switch(switching_h=0.2)
    case.tables["branches"][1]["locate_h"], case.settings["remote_within_h"] = 1.8, within_h
    assert at_a(case, tmp_path) == pytest.approx((1, hours))
    case.scenario["simulation"] = {"distribution": "fixed"}
    rate, simulated_h = at_a(case, tmp_path, planner.simulate)
    assert simulated_h / rate == pytest.approx(hours, rel=1e-3)


def test_a_generator_waits_for_its_switch_and_for_the_search(tmp_path):
    case = with_switch(switching_success=0.8, fallback_h=1)
    case.tables["branches"][0].update(failure_rate=1, locate_h=0.5)
    case.tables["branches"][1]["failure_rate"] = 0
    case.tables["generators"] = rows("id bus unit_kw forced_outage_rate start_h", "G B 60 0 0.01")
    case.scenario["simulation"] = {"distribution": "fixed", "years": 30_000}
    load = planner.simulate(case.write(tmp_path)).loads.iloc[1]
    assert (load["failure_rate"], load["outage_h"]) == pytest.approx((0.2, 0.3), rel=0.04)


def test_a_slow_breaker_above_a_quick_switch_is_named(tmp_path):
    def warned(result):
        return any("have no reset_h: CB" in warning for warning in result.warnings)

    case = with_switch()
    assert warned(planner.evaluate(case.write(tmp_path)))
    case.tables["devices"].pop()
    assert not warned(planner.evaluate(case.write(tmp_path)))
    case.scenario["equipment"] = [REMOTE]
    assert warned(planner.place(case.write(tmp_path)))
    assert warned(planner.plan(case.write(tmp_path)))
    case.tables["devices"][0]["reset_h"] = 0
    assert not warned(planner.place(case.write(tmp_path)))


def test_a_fallback_sooner_than_the_switching_time_is_an_error(tmp_path):
    case = with_switch(switching_h=2, switching_success=0.9)
    with pytest.raises(planner.InputError, match="fallback is sooner"):
        planner.evaluate(case.write(tmp_path))
    case = with_switch()
    case.scenario["equipment"][0].update(switching_h=2, switching_success=0.9, fallback_h=1)
    with pytest.raises(planner.InputError, match="fallback"):
        planner.place(case.write(tmp_path))


def test_a_written_plan_keeps_its_chance_of_failure(tmp_path):
    case = with_switch()
    case.tables["devices"].pop()
    case.scenario["equipment"] = [REMOTE | {"switching_success": 0.9, "fallback_h": 1.5}]
    placed = planner.place(case.write(tmp_path))
    planner.write(placed, tmp_path / "plan.xlsx")
    case.scenario.clear()
    again = planner.evaluate(case.write(tmp_path), plan=tmp_path / "plan.xlsx")
    assert again.loads["outage_h"][0] == pytest.approx(0.15)
