"""Cases with closed loops and with rules, and every plan of such a case through the evaluator."""

import itertools
import random
from dataclasses import replace

import numpy as np

import planner
from planner.errors import Findings
from planner.network.build import on_branch_ends
from planner.network.table import Table
from tests.support.cases import once_per_case, random_case, with_loops
from tests.support.literal import choices, yearly_price
from tests.support.rules import Rules, in_loops

PRICE_LIST = (("cutout", "fuse", 1), ("auto", "recloser", 2), ("manual", "switch", 4))


def ruled_case(seed, loops=0, buses=9, candidates=5):
    """Fuses and reclosers are cheap and ties are few, so that the rules decide."""
    case, rng = random_case(seed, buses, device_share=0.15), random.Random(seed)
    case.tables["ties"] = case.rows("ties")[: rng.choice([0, 1, 3 if loops else 1])]
    for branch in case.rows("branches"):
        branch["type"] = rng.choice(["overhead", "overhead", "overhead", "cable"])
    case.rows("branches")[0]["type"] = "overhead"
    if loops:
        with_loops(case, seed, loops)
    equipment = [
        {"name": name, "kind": kind, "capital": dearness * rng.randint(30, 600)}
        | {"switching_h": rng.choice([0.05, 0.5, 1]), "upkeep": 0.02}
        for name, kind, dearness in PRICE_LIST[: rng.choice([1, 2, 2, 3])]
    ]
    conditions = {
        "max_load_kw": rng.randint(200, 3000),
        "branch_types": ["overhead"],
        "needs": "switch",
    }
    for item, (key, value) in itertools.product(equipment, conditions.items()):
        if rng.random() < (0.5 if key == "max_load_kw" else 0.1):
            item[key] = value
    looped = in_loops(case)
    ends = [
        (branch["id"], branch[end])
        for branch in case.rows("branches")
        for end in ("from", "to")
        if branch["id"] not in looped
    ]
    case.tables["candidates"] = [
        {"id": f"c{n}", "branch": branch, "bus": bus, "equipment": ""}
        | {"required": n == 0 and rng.random() < 0.2, "capital": rng.choice([0, 0, 900])}
        for n, (branch, bus) in enumerate(rng.sample(ends, min(candidates, len(ends))))
    ]
    case.scenario.update(equipment=equipment, place={"max_fuses_in_series": rng.choice([1, 2, 3])})
    return case


def evaluated(scenario, bought):
    """With these devices added to the true network."""
    network = scenario.network
    columns = {
        key: np.array([device[key] for device in bought], object)
        for key in ("id", "branch", "bus", "kind")
    }
    blanks = {"switching_h": 1, "reset_h": np.nan, "switching_success": 1, "fallback_h": 1}
    for key, blank in blanks.items():
        columns[key] = np.array([device.get(key, blank) for device in bought], float)
    table = Table("devices", columns, np.arange(len(bought)))
    devices = on_branch_ends(table, network.branches, network.topology, Findings())
    return planner.evaluate(replace(scenario, network=network.with_devices(devices)))


@once_per_case
def every_evaluated_plan(case, scenario):
    rules, plans = Rules(case), []
    for picks in itertools.product(*choices(case)):
        bought = [device for device in picks if device]
        if rules.obeyed(bought):
            result = evaluated(scenario, bought)
            outages = result.system["ecost"] + result.lost_revenue
            plans.append(
                {
                    "total_cost": outages + sum(map(yearly_price, bought)),
                    "count": len(bought),
                    "budget": sum(device["capital"] for device in bought),
                    "max_saidi": result.system["saidi"],
                    "max_saifi": result.system["saifi"],
                    "max_outage_h": result.loads["outage_h"].max(),
                    "max_in_series": rules.reclosers_in_series(bought),
                }
            )
    return plans


def least(plans, name="total_cost", **limits):
    def meets(plan):
        return all(
            plan[key] == bound if key == "count" else plan[key] <= bound * (1 + 1e-9)
            for key, bound in limits.items()
        )

    return min((plan[name] for plan in plans if meets(plan)), default=None)
