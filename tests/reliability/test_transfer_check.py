import math
import random

import pytest
from power_grid_model import PowerGridModel, initialize_array

import planner
from tests.support.cases import Case, rows, two_sections
from tests.support.literal import Literal


def electrical_case(seed):
    """Two feeders with a switch on every section, and a tie between them or within one."""
    rng, branches, devices = random.Random(seed), [], []
    for bus in range(1, 13):
        above = (
            0 if bus in (1, 7) else rng.choice([bus - 1, bus - 1, max(bus - 2, 1 + 6 * (bus > 7))])
        )
        ends = rng.sample([f"b{above}", f"b{bus}"], 2)
        line = {
            "r_ohm": rng.uniform(0.3, 1.2),
            "x_ohm": rng.uniform(0.3, 1),
            "rating_kva": rng.uniform(3000, 5000),
        }
        branches.append(
            {
                "id": f"e{bus}",
                "from": ends[0],
                "to": ends[1],
                "failure_rate": 0.1,
                "repair_h": 4,
                **line,
            }
        )
        devices.append(
            {
                "id": f"d{bus}",
                "branch": f"e{bus}",
                "bus": f"b{above}",
                "kind": "switch" if above else "breaker",
            }
        )
    loads = [
        {
            "id": f"L{bus}",
            "bus": f"b{bus}",
            "sector": "office",
            "average_kw": 100,
            "peak_kw": rng.uniform(150, 450),
        }
        for bus in range(1, 13)
    ]
    ties = [{"id": "T", "from": "b6", "to": "b12" if seed % 3 else "b1", "r_ohm": 2, "x_ohm": 1}]
    sources = rows("id bus voltage_kv voltage_pu", "grid b0 11 1.02")
    tables = {
        "sources": sources,
        "branches": branches,
        "devices": devices,
        "loads": loads,
        "ties": ties,
    }
    return Case(tables, {"transfer_check": True, "min_voltage_pu": 0.92})


def within_limits(case, opened):
    """By power-grid-model, with the tie closed and one branch open."""
    lines = [row for row in case.rows("branches") if row["id"] != opened] + case.rows("ties")

    def array(kind, first, count, **columns):
        values = initialize_array("input", kind, count)
        for name, column in {"id": range(first, first + count), **columns}.items():
            values[name] = column
        return values

    kw = [load["peak_kw"] for load in case.rows("loads")]
    data = {
        "node": array("node", 0, 13, u_rated=11e3),
        "line": array(
            "line",
            100,
            len(lines),
            from_status=1,
            to_status=1,
            c1=0,
            tan1=0,
            **{f"{end}_node": [int(row[end][1:]) for row in lines] for end in ("from", "to")},
            **{f"{part}1": [row[f"{part}_ohm"] for row in lines] for part in "rx"},
            i_n=[row.get("rating_kva", 1e9) / 11 / math.sqrt(3) for row in lines],
        ),
        "source": array("source", 200, 1, node=0, status=1, u_ref=1.02, sk=1e20),
        "sym_load": array(
            "sym_load",
            300,
            12,
            node=range(1, 13),
            status=1,
            type=0,
            p_specified=[1e3 * p for p in kw],
            q_specified=[1e3 * p * math.tan(math.acos(0.95)) for p in kw],
        ),
    }
    flow = PowerGridModel(data).calculate_power_flow()
    return flow["node"]["u_pu"].min() >= 0.92 and flow["line"]["loading"].max() <= 1


@pytest.mark.parametrize("seed", range(15))
def test_refused_transfers_are_those_that_power_grid_model_refuses(seed, tmp_path):
    case = electrical_case(seed)
    result, path, tie = (
        planner.evaluate(case.write(tmp_path)),
        Literal(case).path,
        case.rows("ties")[0],
    )
    assert not any("as it stands" in warning for warning in result.warnings)
    expected = {}
    for near, far in ((tie["from"], tie["to"]), (tie["to"], tie["from"])):
        upwards = [end[0] for end in path[near][:0:-2] if end not in path[far]]
        if refused := [branch for branch in upwards if not within_limits(case, branch)]:
            expected[near] = refused[0]
    refusals = result.refused_transfers
    assert dict(zip(refusals["bus"], refusals["beyond_branch"], strict=True)) == expected


def back_fed():
    """The tie's own resistance drops 10% at 90 kW, and more for both loads."""
    case = two_sections()
    case.rows("sources")[0]["voltage_kv"] = 10
    for branch in case.rows("branches"):
        branch.update(r_ohm=0, x_ohm=0)
    case.tables["ties"] = rows("id from r_ohm", "T B 100")
    case.settings.update(transfer_check=True, power_factor=1)
    case.scenario["equipment"][0]["capital"] = 1
    return case


def test_every_study_obeys_the_check_as_load_grows(tmp_path):
    path = back_fed().write(tmp_path)
    for method in ("tree", "milp", "enumeration"):
        assert set(planner.place(path, method=method).devices["branch"]) == {"M2"}
    unchecked = planner.place(path, overrides={"settings.transfer_check": False})
    assert "M1@A" in set(unchecked.devices["candidate"])
    assert "set transfer_check" in unchecked.warnings[0]
    years = planner.plan(path, overrides={"economics.years": 3, "economics.load_growth": 0.4}).years
    assert list(years["worst_outage_h"]) == pytest.approx([0.6, 0.6, 1.4])


def test_a_transformer_steps_the_voltage_whichever_way_it_is_written(tmp_path):
    for ends in ({"from_kv": 20, "to_kv": 10, "tap": 1.05, "r_ohm": 150}, None):
        case = back_fed()
        case.rows("sources")[0]["voltage_kv"] = 20
        turned = {
            "from": "A",
            "to": "S",
            "from_kv": 10,
            "to_kv": 20,
            "tap": 1 / 1.05,
            "r_ohm": 600 / 1.05**2,
        }
        case.rows("branches")[0].update(ends or turned)
        # V² − 1.05 V + 0.225 = 0
        assert "as it stands, with 0.750 pu" in planner.check(case.write(tmp_path)).warnings[0]


def test_missing_impedances_are_an_error(tmp_path):
    with pytest.raises(planner.InputError, match="rows 2, 3, column r_ohm"):
        planner.check(two_sections().write(tmp_path), overrides={"settings.transfer_check": True})


def test_ratings_alone_need_no_impedances(tmp_path):
    case = two_sections()
    case.tables["ties"] = rows("id from rating_kva", "T B 101")
    for load, kw in zip(case.rows("loads"), (60, 40), strict=True):
        load["peak_kw"] = kw
    case.settings.update(transfer_check=True, voltage_check=False, power_factor=1)
    assert planner.evaluate(case.write(tmp_path)).refused_transfers.empty
    refused = planner.evaluate(case.write(tmp_path), overrides={"settings.power_factor": 0.8})
    assert list(refused.refused_transfers["reason"]) == ["T loaded to 124%"]


def test_an_overload_that_carries_none_of_the_transfer_does_not_refuse_it(tmp_path):
    case = electrical_case(1)
    allowed = planner.evaluate(case.write(tmp_path)).refused_transfers
    spur = {"id": "spur", "from": "b8", "to": "x", "failure_rate": 0, "r_ohm": 0, "x_ohm": 0}
    case.rows("branches").append(spur | {"rating_kva": 0.001})
    case.rows("loads").append({"id": "X", "bus": "x", "sector": "office", "average_kw": 0.01})
    result = planner.evaluate(case.write(tmp_path))
    assert "as it stands, with spur loaded" in result.warnings[0]
    assert list(result.refused_transfers["beyond_branch"]) == list(allowed["beyond_branch"])
