"""A schedule as a list of actions, and the payments that follow from them."""

from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import ratio
from planner.investment.cash_flow import Purchase, payments_of, with_calendar
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed, paid_for, rent_of
from planner.network.model import OPERATION
from planner.placement.ranking import own_savings
from planner.progress import Progress

ACTION_COLUMNS = (
    *(
        "number",
        "year",
        "action",
        "equipment",
        "kind",
        "candidate",
        "branch",
        "bus",
        "tie",
        "feeder",
    ),
    *("moved_from", "switching_h", "capital", "rent", "move_cost", "saving", "benefit_cost_ratio"),
)


def place_of(problem: ScheduleProblem, choice: int) -> dict[str, Any]:
    network = problem.scenario.network
    if choice >= problem.first_tie:
        option = problem.ties[choice - problem.first_tie]
        return {
            "equipment": option.equipment,
            "kind": "tie",
            "tie": network.ties["id"][option.tie],
            "switching_h": option.switching_h,
        }
    options = problem.placement.options
    sites, row, items = problem.candidates, options.candidate[choice], problem.scenario.price_list
    return {
        "equipment": problem.assets[choice][0].name,
        "kind": problem.scenario.options.equipment[options.equipment[choice]].kind,
        **{name: items[name][options.equipment[choice]] for name in OPERATION},
        "candidate": sites["id"][row],
        "branch": sites["branch"][row],
        "bus": sites["bus"][row],
        "feeder": network.feeders[sites["feeder_index"][row]],
    }


def ledger(
    problem: ScheduleProblem, schedule: Schedule, progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    savings = [_own_savings(problem, *each, progress) for each in enumerate(schedule)]
    actions: list[dict[str, Any]] = []
    purchases: list[Purchase] = []
    for year, (before, installed) in enumerate(
        zip([Installed(), *schedule], schedule, strict=False), 1
    ):
        leaving = sorted(before - installed)
        for choice in sorted(installed - before):
            row = {"number": len(actions) + 1, "year": year, **place_of(problem, choice)}
            assets, place = problem.assets[choice], row.get("tie") or row["candidate"]
            alike = [old for old in leaving if problem.assets[old][0] == assets[0]]
            if alike:
                leaving.remove(alike[0])
                origin = place_of(problem, alike[0])["candidate"]
                row.update(action="move", moved_from=origin, move_cost=problem.move_cost[alike[0]])
                # Only the works at its new site are bought.
                assets = assets[1:]
            row = {"action": "buy", **row, "capital": paid_for(assets), "rent": rent_of(assets)}
            row |= _earnings(problem, schedule, savings, choice, year - 1)
            purchases.append(Purchase(row["number"], year, place, assets))
            actions.append(row)
    columns = dict.fromkeys((*ACTION_COLUMNS, *problem.scenario.operation_columns))
    table = pd.DataFrame(actions, columns=list(columns))
    texts = dict.fromkeys(ACTION_COLUMNS[2:-6], "")
    table = table.astype(dict.fromkeys(texts, object)).fillna(texts)
    amounts = dict.fromkeys(ACTION_COLUMNS[-5:], float)
    table = with_calendar(table.astype({"number": int, "year": int, **amounts}), problem.scenario)
    return table, payments_of(problem.scenario, purchases)


def _own_savings(
    problem: ScheduleProblem, year: int, installed: Installed, progress: Progress
) -> dict[int, float]:
    """How much more that year's outages would cost without each choice, the others staying."""
    whole, ties = problem.whole, installed & problem.whole.ties
    plan = whole.local(installed)
    saved = own_savings(whole.problem(year, ties), plan, progress) if len(plan) else np.zeros(0)
    return dict(zip(whole.devices[plan].tolist(), saved.tolist(), strict=True)) | {
        tie: sum(each.saving(installed, tie)[year] for each in problem.subnetworks_of[tie])
        for tie in ties
    }


def _earnings(
    problem: ScheduleProblem,
    schedule: Schedule,
    savings: list[dict[int, float]],
    choice: int,
    bought: int,
) -> dict[str, float]:
    """Its saving in its first year, and the ratio of present values while it stays there."""
    years = list(takewhile(lambda year: choice in schedule[year], range(bought, problem.years)))
    saved, discount = (
        np.array([savings[year][choice] for year in years]),
        problem.horizon.at_end[years],
    )
    cost = problem.price[choice] * discount.sum()
    return {"saving": saved[0], "benefit_cost_ratio": float(ratio(saved @ discount, cost))}
