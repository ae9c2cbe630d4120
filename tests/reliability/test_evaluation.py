import numpy as np
import pytest

import planner
from tests.support.cases import rows, two_sections


def outage_h(case, folder):
    return list(planner.evaluate(case.write(folder)).loads["outage_h"])


def test_two_ties_are_available_together(tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind", "SW M2 switch")
    case.tables["ties"] = rows("id from availability", "T1 B 0.6", "T2 B 0.9")
    assert outage_h(case, tmp_path) == pytest.approx([0.4 + 0.2, 0.1 * (0.9 + 0.1 * 4) + 1.0])


@pytest.mark.parametrize(("capacity_kw", "hours"), [(50, 1.1), (49.9, 1.4)])
def test_a_tie_carries_up_to_its_capacity(capacity_kw, hours, tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind", "SW M2 switch")
    case.tables["ties"] = [{"id": "T", "from": "B", "capacity_kw": capacity_kw}]
    assert outage_h(case, tmp_path)[1] == pytest.approx(hours)


def test_exactly_five_minutes_is_momentary(tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind switching_min", "SW M2 switch 5")
    load = planner.evaluate(case.write(tmp_path)).loads.iloc[0]
    assert (load["failure_rate"], load["momentary_rate"]) == pytest.approx((0.1, 0.2))


def test_an_undefined_ratio_is_null(tmp_path):
    case = two_sections()
    for branch in case.rows("branches"):
        branch["failure_rate"] = 0
    result = planner.evaluate(case.write(tmp_path)).to_dict()
    assert result["system"]["caidi"] is result["loads"][0]["iear"] is None


def test_feeders_are_named_by_cell_breaker_or_branch(tmp_path):
    case = two_sections()
    case.rows("branches")[1]["feeder"] = "Spur"
    case.tables["branches"] += rows("id from to failure_rate", "M3 S C 0", "M4 B D 0")
    case.tables["loads"] += rows(
        "id bus sector average_kw", "LC C kwh 1", "LD D kwh 1", "LS S kwh 1"
    )
    feeders = planner.evaluate(case.write(tmp_path)).loads["feeder"]
    assert list(feeders) == ["CB", "Spur", "M3", "Spur", "grid"]


@pytest.mark.slow
def test_a_chain_of_100000_sections(tmp_path):
    case, n = two_sections(), 100_000
    case.tables.update(
        sources=rows("id bus", "grid b0"),
        branches=[
            {"id": f"s{k}", "from": f"b{k}", "to": f"b{k + 1}", "failure_rate": 1e-5, "repair_h": 4}
            for k in range(n)
        ],
        devices=[{"id": f"d{k}", "branch": f"s{k}", "kind": "switch"} for k in range(n)],
        loads=[
            {"id": k, "bus": f"b{k}", "sector": "kwh", "average_kw": 1} for k in range(1, n, 99)
        ],
        ties=[{"id": "T", "from": f"b{n}", "availability": 0.5}],
    )
    # Out for the repair of its own section, and of those above it when the tie is not there.
    above = np.arange(1, n, 99) - 1
    assert outage_h(case, tmp_path) == pytest.approx(list(1e-5 * (n + 3 + 1.5 * above)), rel=1e-10)
