"""What each device of a plan is, and what it earns."""

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio
from planner.network.scenario import Scenario
from planner.network.table import Table
from planner.placement.problem import NOTHING, PlacementProblem, Plan


def savings(problem: PlacementProblem, plan: Plan) -> Floats:
    """How much more outages would cost a year without each device, the others staying."""
    block = problem.block[problem.options.segment[plan]]
    # Blocks are independent, so one device of each can be left out at once.
    turn = pd.Series(block).groupby(block).cumcount().to_numpy()
    trials = [plan[turn != number] for number in range(turn.max(initial=-1) + 1)]
    with_all = problem.by_block(problem.objective, NOTHING, problem.measure(plan))
    saved = np.zeros(len(plan))
    measures = (measured for batch in problem.measure_all(trials) for measured in batch)
    for number, measured in enumerate(measures):
        rise = problem.by_block(problem.objective, NOTHING, measured) - with_all
        saved[turn == number] = np.where(np.abs(rise) > 1e-12 * with_all, rise, 0.0)[
            block[turn == number]
        ]
    return saved


def device_table(
    scenario: Scenario, candidates: Table, problem: PlacementProblem, plan: Plan
) -> pd.DataFrame:
    network, options = scenario.network, problem.options
    sites = candidates.take(options.candidate[plan])
    equipment = [scenario.options.equipment[number] for number in options.equipment[plan]]
    existing: dict[int, list[str]] = {}
    for node, name in zip(network.devices["node"].tolist(), network.devices["id"], strict=True):
        existing.setdefault(node, []).append(name)
    saving, annual_cost = savings(problem, plan), problem.objective.per_option[plan]
    capital = options.capital[plan]
    net_saving = saving - capital * np.array([item.upkeep for item in equipment])
    table = pd.DataFrame(
        {
            "candidate": sites["id"],
            "equipment": [item.name for item in equipment],
            "kind": [item.kind for item in equipment],
            "branch": sites["branch"],
            "bus": sites["bus"],
            "feeder": [network.feeders[number] for number in sites["feeder_index"]],
            "upgrades": ["|".join(existing.get(node, ())) for node in sites["node"].tolist()],
            "required": sites["required"],
            "switching_h": options.guards.open_h[plan],
            "capital": capital,
            "annual_cost": annual_cost,
            "saving": saving,
            "benefit_cost_ratio": ratio(saving, annual_cost),
            "payback_years": ratio(capital, np.maximum(net_saving, 0.0)),
        }
    )
    return table.iloc[np.argsort(sites["feeder_index"], kind="stable")].reset_index(drop=True)
