import pytest

import planner
from tests.support.cases import rows, two_sections

BRANCH, COMMON = "id from to failure_rate repair_h", "id members failure_rate repair_h"
FIXED = {"simulation.distribution": "fixed"}


def parallel_lines(**tie):
    """100 kW at A on two lines that fail together, 0.1 times a year for 24 hours."""
    case = two_sections()
    case.tables["branches"] = rows(BRANCH, "L1 S A 0 4", "L2 S A 0 4")
    case.tables["devices"] = rows(
        "id branch bus kind switching_h",
        *(f"{n}{b} {n} {b} breaker 0.1" for n in ("L1", "L2") for b in "SA"),
    )
    case.tables["loads"] = case.rows("loads")[:1]
    case.tables["common_failures"] = rows(COMMON, "tower L1|L2 0.1 24")
    case.tables["ties"] = [{"id": "T", "from": "A", "switching_h": 2, **tie}]
    return case


@pytest.mark.parametrize(
    ("tie", "hours"),
    [({}, 2), ({"capacity_kw": 1}, 24), ({"availability": 0.25}, 18.5), ({"switching_h": 100}, 24)],
)
def test_a_tie_helps_only_as_after_any_fault(tie, hours, tmp_path):
    path = parallel_lines(**tie).write(tmp_path)
    system = planner.evaluate(path).system
    assert (system["saifi"], system["saidi"]) == pytest.approx((0.1, 0.1 * hours))
    simulated = planner.simulate(path, years=6000, overrides=FIXED)
    error = 4 * simulated.standard_error["saidi"]
    assert simulated.system["saidi"] == pytest.approx(0.1 * hours, abs=error)


def test_the_far_end_must_be_live_despite_every_member(tmp_path):
    case = two_sections()
    case.tables["branches"] = rows(BRANCH, "M1 S A 0 4", "M2 S B 0 4", "M3 B C 0 4")
    case.tables["devices"] += rows("id branch bus kind", "CB2 M2 S breaker", "SW M1 A switch")
    case.tables["ties"] = rows("id from to", "T A B")
    case.tables["common_failures"] = rows(COMMON, "poles M1|M3 0.2 12")
    assert planner.evaluate(case.write(tmp_path)).loads["outage_h"][0] == pytest.approx(0.2 * 12)


@pytest.mark.slow
@pytest.mark.parametrize("feeders", [2, 8, 14])
def test_the_members_breakers_stick_independently(feeders, tmp_path):
    case, names = two_sections(), [f"F{number}" for number in range(feeders)]
    case.tables["branches"] = rows(
        BRANCH, "M1 S A 0 4", "M2 A B 0 4", *(f"{n} S {n}x 0 4" for n in names)
    )
    case.tables["devices"] += rows(
        "id branch kind success", *(f"{n}b {n} breaker 0.9" for n in names)
    )
    case.tables["common_failures"] = rows(COMMON, f"storm {'|'.join(names)} 1 5")
    assert planner.evaluate(case.write(tmp_path)).system["saifi"] == pytest.approx(1 - 0.9**feeders)


@pytest.mark.slow
@pytest.mark.parametrize(("capacity_kw", "years_carried"), [(1, 0), (101, 1), (110, 4), (1000, 20)])
def test_a_tie_is_valued_with_each_years_load(capacity_kw, years_carried, tmp_path):
    case = parallel_lines(capacity_kw=capacity_kw, status="candidate", capital=1000)
    case.scenario = {"economics": {"load_growth": 0.03}}
    price = 1000 * 0.08 / (1 - 1.08**-40)
    npv = sum(
        (0.1 * 22 * 100 * 1.03**year * (year < years_carried) - price) / 1.08 ** (year + 1)
        for year in range(20)
    )
    result = planner.transfer(case.write(tmp_path))
    assert result.options["npv"][0] == pytest.approx(npv)
    assert (len(result.chosen), result.proven) == (npv > 0, True)
