import pytest

import planner
from tests.support.cases import rows, two_sections
from tests.support.exhaustive import evaluated

BRANCH, DEVICE = "id from to failure_rate repair_h", "id branch kind bus switching_h"


def two_busbar_sections():
    """Transformers from H feed the coupled busbars S and R. A tie joins a feeder of each."""
    case = two_sections()
    case.tables["sources"] = rows("id bus failure_rate repair_h", "grid H 0.1 6")
    case.tables["branches"] += rows(
        BRANCH, "T1 H S 0.3 20", "T2 H R 0.3 20", "K S R 0 0", "bar S X 0.05 8", "N R C 0.1 4"
    )
    breakers = ("T1 H", "T1 S", "T2 H", "T2 R", "K S", "N R")
    case.tables["devices"] += rows(
        "id branch bus kind", *(f"{n} {e} breaker" for n, e in enumerate(breakers))
    )
    case.tables["ties"] = rows("id from to", "TIE B C")
    case.tables["candidates"] = rows("id branch", "C M2")
    return case


def test_a_tie_serves_the_busbar_section_that_fails(tmp_path):
    result = planner.place(two_busbar_sections().write(tmp_path))
    assert result.proven
    # The grid 0.1 x 6 h, the busbar 0.05 x 1 h by the tie, and the transformers not at all.
    assert list(result.loads["outage_h_before"]) == pytest.approx([0.65 + 0.4 + 1.0] * 2)
    assert list(result.loads["outage_h"]) == pytest.approx([0.65 + 0.4 + 0.2, 0.65 + 0.1 + 1.0])


def test_candidates_in_a_loop_are_named(tmp_path):
    case = two_busbar_sections()
    case.tables["candidates"] += rows("id branch", "inside T1")
    result = planner.place(case.write(tmp_path))
    assert any(
        "lie in a closed loop, and are left out: 'inside'" in each for each in result.warnings
    )
    case.rows("candidates")[-1]["required"] = True
    with pytest.raises(planner.InputError, match="a device is required here"):
        planner.place(case.write(tmp_path))


@pytest.mark.slow
def test_a_loop_without_an_exact_tree_gets_a_plan_and_no_proof(tmp_path):
    # A fault on T1 leaves its own load and S dead, and later S and R are an island without it.
    case = two_busbar_sections()
    case.tables["branches"][2]["to"] = "P"
    case.tables["branches"] += rows(BRANCH, "bay P S 0 0")
    case.tables["devices"][1:3] = rows(DEVICE, "slow T1 breaker H 3", "quick bay switch S 1")
    case.tables["loads"] += rows("id bus sector average_kw", "LP P kwh 20")
    case.tables["ties"] = rows("id from", "TIE C")
    scenario = case.load(tmp_path)
    placed, planned = planner.place(scenario), planner.plan(scenario)
    bought = [{**row, "id": "new"} for row in placed.devices.to_dict("records")]
    assert len(bought) == len(planned.schedule) == 1
    assert placed.after == pytest.approx(evaluated(scenario, bought).system)
    assert planned.years["ecost"][0] == pytest.approx(placed.after["ecost"])
    assert 0 < placed.lower_bound <= placed.total_cost
    assert 0 < planned.lower_bound <= planned.present_cost
    for result in (placed, planned):
        assert not result.proven
        assert any("In a closed loop, TIE" in each for each in result.warnings)


@pytest.mark.parametrize("hours", [0.25, 1])
def test_a_further_switch_does_not_undo_a_transfer(hours, tmp_path):
    case = two_sections()
    case.tables["branches"] = rows(BRANCH, "M1 S A 1 10", "AB A B 0 4", "BC B C 0 4", "CA C A 0 4")
    case.tables["devices"] += rows(
        DEVICE, "s1 AB switch B 0.5", "s2 BC switch B 0.5", f"more M1 switch A {hours}"
    )
    case.tables["ties"] = rows("id from switching_h capacity_kw", "T B 0.5 60")
    assert list(planner.evaluate(case.write(tmp_path)).loads["outage_h"]) == pytest.approx(
        [10, 0.5]
    )
