import itertools
import random
from copy import deepcopy

import pytest

import planner
from tests.benchmarks.networks import utility
from tests.support.cases import random_case, rows, two_sections
from tests.support.literal import yearly_price

TECHNOLOGIES = [
    {"name": "slow", "kind": "tie", "switching_h": 0.5, "capital": 800},
    {"name": "fast", "kind": "tie", "switching_h": 0.001, "capital": 3000, "upkeep": 0.03},
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_chosen_set_equals_exhaustive_search(seed, tmp_path):
    case, rng = random_case(seed, buses=12, device_share=0.7), random.Random(seed)
    case.settings["cut_order"] = 1 + seed % 2
    case.tables["ties"] = [
        {"id": f"t{n}", "from": f"b{9 + n}", "to": rng.choice(["", "b2"]), "switching_h": 2}
        | {"status": status, "capital": 500 * n, "life_years": 40, "capacity_kw": 500 * (n + 1)}
        for n, status in enumerate(["existing", "candidate", "candidate"])
    ]
    if seed % 3 == 0:
        case.tables["branches"] += rows("id from to failure_rate repair_h", "loop b3 b6 0.1 4")
    budget, tariff = rng.choice([2500, 5000, 1e6]), case.scenario["economics"]["tariff_per_kwh"]
    case.scenario.update(equipment=TECHNOLOGIES, place={"budget": budget})
    case.scenario["economics"].update(years=2, load_growth=0.5)
    costs = {}
    for picks in itertools.product([None, *TECHNOLOGIES], repeat=3):
        built, assets, cost = deepcopy(case), [], 0
        for tie, pick in zip(built.rows("ties"), picks, strict=True):
            if pick:
                assets += [pick, tie] if tie["status"] == "candidate" else [pick]
                tie.update(status="existing", switching_h=pick["switching_h"])
        for year in (1, 2):
            system = planner.evaluate(built.write(tmp_path / "each")).system
            cost += (
                system["ecost"] + tariff * system["eens_kwh"] + sum(map(yearly_price, assets))
            ) / 1.08**year
            for load in built.rows("loads"):
                load.update(average_kw=1.5 * load["average_kw"], peak_kw=1.5 * load["peak_kw"])
        costs[tuple(pick and pick["name"] for pick in picks)] = (
            cost,
            sum(a["capital"] for a in assets),
        )
    result = planner.transfer(case.write(tmp_path))
    assert result.proven
    assert result.present_cost == pytest.approx(
        min(c for c, spent in costs.values() if spent <= budget)
    )
    for option in result.options.itertuples():
        alone = tuple(option.equipment if option.tie == f"t{n}" else None for n in range(3))
        assert option.present_cost == pytest.approx(costs[alone][0])


def test_two_ties_do_not_both_get_the_credit(tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind", "SW M2 switch")
    case.tables["ties"] = rows("id from status capital", "T1 B candidate 20", "T2 B candidate 10")
    result = planner.transfer(case.write(tmp_path))
    assert (result.options["npv"] > 0).all()
    assert list(result.chosen["tie"]) == ["T2"]


def test_at_its_break_even_price_an_option_breaks_even():
    overrides = {"equipment.static.upkeep": 0.04, "equipment.static.life_years": 12}
    static = planner.transfer("open-ring-transfer", overrides=overrides).options.iloc[2]

    def npv_at(price):
        priced = {**overrides, "equipment.static.capital": price}
        return list(planner.transfer("open-ring-transfer", overrides=priced).options["npv"])

    assert npv_at(static["break_even_price"])[2] == pytest.approx(0, abs=1e-6)
    _, automatic, repriced = npv_at(static["break_even_with_cheaper"])
    assert repriced == pytest.approx(automatic)


def test_a_tie_that_nothing_separates_from_the_source_is_explained(tmp_path):
    case = two_sections()
    case.rows("sources")[0].update(failure_rate=0.5, repair_h=4)
    case.tables["ties"] = rows("id from switching_h", "T S 1")
    case.scenario["equipment"] = TECHNOLOGIES
    assert "at a source's own bus" in " ".join(planner.transfer(case.write(tmp_path)).warnings)


def test_rounding_is_not_taken_for_a_saving(tmp_path):
    """The switches that isolate a fault are as slow as the ties, so a faster tie is no use."""
    case = utility(feeders=3, sections=40, ties=1, seed=2)
    case.rows("devices").extend(
        {"id": f"S{n}", "branch": row["id"], "bus": row["from"], "kind": "switch", "switching_h": 1}
        for n, row in enumerate(case.rows("branches")[3::7])
    )
    for tie in case.rows("ties"):
        tie["switching_h"] = 1
    case.scenario["equipment"] = [{"name": "fast", "kind": "tie", "switching_s": 9, "capital": 50}]
    result = planner.transfer(case.write(tmp_path))
    assert list(result.options["saving"]) == [0, 0, 0]
    assert result.options["payback_years"].isna().all()
    assert "switches that isolate the fault" in " ".join(result.warnings)
