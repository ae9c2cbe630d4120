"""What each device of a plan is, and what it earns."""

import numpy as np
import pandas as pd

from planner.arrays import ratio
from planner.placement.catalogue import Catalogue
from planner.placement.problem import Plan
from planner.placement.ranking import COST, SAIDI, own_savings, ranking
from planner.progress import Progress


def device_table(
    catalogue: Catalogue, plan: Plan, saidi_before: float, progress: Progress
) -> pd.DataFrame:
    """In the order in which to buy them."""
    scenario, problem = catalogue.scenario, catalogue.problem
    network, options = scenario.network, problem.options[plan]
    sites = catalogue.candidates.take(options.candidate)
    equipment = [scenario.options.equipment[number] for number in options.equipment]
    items = scenario.price_list
    existing: dict[int, list[str]] = {}
    for node, name in zip(network.devices["node"].tolist(), network.devices["id"], strict=True):
        existing.setdefault(node, []).append(name)
    ranked, saving = ranking(problem, plan, progress), own_savings(problem, plan, progress)
    annual_cost, capital = problem.objective.per_option[plan], options.capital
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
            **{name: items[name][options.equipment] for name in scenario.operation_columns},
            "capital": capital,
            "annual_cost": annual_cost,
            "saving": saving,
            "benefit_cost_ratio": ratio(saving, annual_cost),
            "payback_years": ratio(capital, np.maximum(net_saving, 0.0)),
        }
    )
    table = table.iloc[ranked.order].reset_index(drop=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    so_far = ranked.steps[:, ranked.order].cumsum(axis=1)
    return table.assign(
        cumulative_capital=capital[ranked.order].cumsum(),
        cumulative_saving=so_far[COST],
        cumulative_saidi=saidi_before - so_far[SAIDI],
    )
