"""What must hold on any network, whatever the right figures are."""

import random
from copy import deepcopy

import numpy as np
import pytest

import planner
from planner.network.sectors import SURVEY_COST_PER_KW, SURVEY_DURATIONS_H
from tests.support.cases import random_case, with_everything


def hours_out(case, folder):
    """Every interruption that is seen counts, so that none is lost by becoming momentary."""
    return planner.evaluate(case.write(folder)).loads["eens_kwh"].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_switch_or_a_tie_never_lengthens_an_outage(seed, tmp_path):
    case, rng = with_everything(seed, buses=8), random.Random(seed)
    before = hours_out(case, tmp_path)
    for number in range(4):
        branch, hours = rng.choice(case.rows("branches")), rng.choice([0.01, 0.25, 1, 2])
        bus = branch[rng.choice(["from", "to"])]
        if number < 3:
            switch = {"id": f"new{number}", "branch": branch["id"], "bus": bus, "kind": "switch"}
            case.tables["devices"].append({**switch, "switching_h": hours})
        else:
            tie = {"id": "new", "from": bus, "capacity_kw": rng.randint(1, 1500)}
            case.tables["ties"].append({**tie, "switching_h": hours})
        after = hours_out(case, tmp_path)
        assert (after <= before + 1e-9).all()
        before = after


def in_other_money(case, rate):
    case = deepcopy(case)
    case.tables["damage"] = [
        {"sector": sector, "duration_h": hours, "cost_per_kw": cost * rate}
        for sector in sorted({load["sector"] for load in case.rows("loads")})
        for hours, cost in zip(SURVEY_DURATIONS_H, SURVEY_COST_PER_KW[sector], strict=True)
    ]
    case.scenario["economics"]["tariff_per_kwh"] *= rate
    for item in case.scenario["equipment"]:
        item["capital"] *= rate
    case.scenario["place"] = {"budget": 9000 * rate}
    case.scenario["plan"] = {"budget_per_year": 7000 * rate}
    return case


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rate"), [(1, 16_000), (2, 1e-6), (3, 1e6), (4, 1 / 150)])
def test_scaling_money_scales_every_cost(seed, rate, tmp_path):
    case = random_case(seed, buses=9, candidates=6)
    for candidate in case.rows("candidates"):
        candidate["required"] = False
    case.tables["ties"].append({"id": "slow", "from": "b8", "switching_h": 2})
    case.scenario["equipment"].append(
        {"name": "ats", "kind": "tie", "switching_h": 0, "capital": 800}
    )
    case.scenario["economics"].update(years=3, load_growth=0.1)
    case.scenario["simulation"] = {"years": 300, "dispersed_cost": bool(seed % 2)}

    def costs(factor):
        scenario = in_other_money(case, factor).load(tmp_path / str(factor))
        placed, simulated = planner.place(scenario), planner.simulate(scenario)
        percentiles = simulated.percentiles.query("quantity == 'ecost'").filter(regex=r"^p\d")
        bins = simulated.histograms.query("quantity == 'ecost'")
        found = [
            *(placed.total_cost, placed.lower_bound, placed.capital),
            *placed.devices["cumulative_saving"],
            *planner.evaluate(scenario).loads["ecost"],
            planner.plan(scenario).present_cost,
            *planner.transfer(scenario).options["npv"],
            *(simulated.system["ecost"], simulated.standard_error["ecost"]),
            *percentiles.to_numpy().ravel(),
            *bins["below"],
        ]
        return np.array(found) / factor

    assert costs(rate) == pytest.approx(costs(1), rel=1e-6, abs=1e-6)
