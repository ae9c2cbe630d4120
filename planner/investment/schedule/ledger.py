"""A schedule as a list of actions, and the payments that follow from them."""

from typing import Any

import numpy as np
import pandas as pd

from planner.economics.money import Asset
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed
from planner.network.model import OPERATION

ACTION_COLUMNS = (
    *("year", "action", "equipment", "kind", "candidate", "branch", "bus", "tie", "feeder"),
    *("moved_from", "switching_h", "capital", "move_cost"),
)
_PAYMENT_COLUMNS = (
    *("year", "action", "item", "place", "capital", "life_years", "running_cost"),
    *("last_year", "years_left", "annual_cost", "residual_value"),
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
    payments: list[tuple[object, ...]] = []
    for year, (before, installed) in enumerate(
        zip([Installed(), *schedule], schedule, strict=False), 1
    ):
        leaving = sorted(before - installed)
        for choice in sorted(installed - before):
            row = {"year": year, **place_of(problem, choice)}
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
            payments += _payments(problem, assets, year, place)
            actions.append(row)
    columns = dict.fromkeys((*ACTION_COLUMNS, *problem.scenario.operation_columns))
    table = pd.DataFrame(actions, columns=list(columns))
    texts = dict.fromkeys(ACTION_COLUMNS[1:-3], "")
    table = table.astype(dict.fromkeys(texts, object)).fillna(texts)
    paid = pd.DataFrame(payments, columns=list(_PAYMENT_COLUMNS))
    return (
        table.astype({"year": int, "capital": float, "move_cost": float}),
        paid.sort_values("year", kind="stable", ignore_index=True),
    )


def _payments(
    problem: ScheduleProblem, assets: tuple[Asset, ...], bought: int, place: str
) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    years, rate = problem.years, problem.horizon.discount_rate
    for asset in assets:
        if not asset.annual_cost(rate):
            continue
        life = years + 1 - bought if asset.capital is None else asset.life_years
        for year in range(bought, years + 1, int(life)):
            left = max(year - 1 + life - years, 0)
            action = "rent" if asset.capital is None else "renew" if year > bought else "buy"
            rows.append(
                (
                    *(year, action, asset.name, place, float(asset.capital or 0), float(life)),
                    *(float(asset.running_cost), int(min(year - 1 + life, years)), float(left)),
                    *(asset.annual_cost(rate), asset.residual_value(rate, left)),
                )
            )
    return rows
