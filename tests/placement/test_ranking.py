import pytest

import planner
from planner.placement import ranking
from tests.support.cases import random_case, rows, two_sections, with_loops
from tests.support.exhaustive import evaluated
from tests.support.rules import in_loops

pytestmark = pytest.mark.usefixtures("both_ways")


def case_with_many_purchases(seed):
    case = random_case(seed, buses=12, candidates=9, device_share=0.15)
    if seed % 3 == 0:
        with_loops(case, seed, loops=1)
    looped = in_loops(case)
    for device in (device for device in case.rows("devices") if device["branch"] in looped):
        device.update(switching_success=1, reset_h=0)
    case.tables["candidates"] = [
        {**row, "required": number % 2 == 0}
        for number, row in enumerate(case.rows("candidates"))
        if row["branch"] not in looped
    ]
    for item in case.scenario["equipment"]:
        item["capital"] //= 20
    return case


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_each_next_device_saves_most_for_its_price(seed, tmp_path):
    scenario = case_with_many_purchases(seed).load(tmp_path)
    devices = planner.place(scenario).devices
    bought = [{**row, "id": row["candidate"]} for row in devices.to_dict("records")]

    known = {}

    def cost(some):
        if (key := frozenset(device["id"] for device in some)) not in known:
            result = evaluated(scenario, some)
            known[key] = result.system["ecost"] + result.lost_revenue
        return known[key]

    nothing = cost([])
    close = {"abs": 1e-8 * nothing}
    assert list(devices["rank"]) == list(range(1, len(bought) + 1))
    for number, row in enumerate(bought):
        so_far = cost(bought[:number])
        ratios = [
            (so_far - cost([*bought[:number], d])) / d["annual_cost"] for d in bought[number:]
        ]
        assert ratios[0] == pytest.approx(max(ratios), **close)
        first = bought[: number + 1]
        assert row["cumulative_saving"] == pytest.approx(nothing - cost(first), **close)
        assert row["cumulative_saidi"] == pytest.approx(evaluated(scenario, first).system["saidi"])
        assert row["cumulative_capital"] == sum(device["capital"] for device in first)
        others = bought[:number] + bought[number + 1 :]
        assert row["saving"] == pytest.approx(cost(others) - cost(bought), **close)


def test_an_order_found_at_rounded_times_has_true_figures(tmp_path, monkeypatch):
    case = case_with_many_purchases(1)
    for number, branch in enumerate(case.rows("branches")):
        switch = {"id": f"s{number}", "branch": branch["id"], "bus": branch["to"], "kind": "switch"}
        case.tables["devices"].append({**switch, "switching_h": 1.1 + 0.13 * number})
    monkeypatch.setattr(ranking, "_MOST_LAYERS", 1)
    result = planner.place(case.load(tmp_path))
    last = result.devices.iloc[-1]
    saving = result.total_cost_before - result.total_cost + result.device_cost
    assert last["cumulative_saving"] == pytest.approx(saving)
    assert last["cumulative_saidi"] == pytest.approx(result.after["saidi"])


def test_how_few_give_most_of_the_saving(tmp_path):
    case = two_sections()
    case.tables["branches"] += rows("id from to failure_rate repair_h", "M3 A C 0.02 5")
    result = planner.place(case.write(tmp_path), overrides={"equipment.manual.capital": 10})
    # M2 spares 100 kW four hours 0.2 times a year, and M3 spares 150 kW that 0.02 times.
    assert list(result.devices["branch"]) == ["M2", "M3"]
    assert list(result.devices["cumulative_saving"]) == pytest.approx([80, 92])
    assert result.count_for_80_percent == 1
    assert "The first device gives at least 80% of the saving" in result.report().headline[0]
