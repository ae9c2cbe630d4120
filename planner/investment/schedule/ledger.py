"""A schedule as a list of actions, and the payments that follow from them."""

from typing import Any

import numpy as np
import pandas as pd

from planner.investment.cash_flow import Purchase, payments_of, with_calendar
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed, rent_of
from planner.network.model import OPERATION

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
    *("moved_from", "switching_h", "capital", "rent", "move_cost"),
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


def ledger(problem: ScheduleProblem, schedule: Schedule) -> tuple[pd.DataFrame, pd.DataFrame]:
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
            prices = [asset.capital for asset in assets if asset.capital is not None]
            row = {"action": "buy", **row, "capital": sum(prices) if prices else np.nan}
            row["rent"] = rent_of(assets)
            purchases.append(Purchase(row["number"], year, place, assets))
            actions.append(row)
    columns = dict.fromkeys((*ACTION_COLUMNS, *problem.scenario.operation_columns))
    table = pd.DataFrame(actions, columns=list(columns))
    texts = dict.fromkeys(ACTION_COLUMNS[2:-4], "")
    table = table.astype(dict.fromkeys(texts, object)).fillna(texts)
    amounts = dict.fromkeys(("capital", "rent", "move_cost"), float)
    table = with_calendar(table.astype({"number": int, "year": int, **amounts}), problem.scenario)
    return table, payments_of(problem.scenario, purchases)
