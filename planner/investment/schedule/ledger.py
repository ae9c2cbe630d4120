"""A schedule as a list of actions, and the payments that follow from them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import ratio
from planner.economics.money import Asset, capital_of, rent_of
from planner.investment.cash_flow import Purchase, payments_of, with_calendar
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed
from planner.network.model import OPERATION
from planner.placement.options import Plan
from planner.placement.purchases import project_table, projects_of, treatment_table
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
_PROJECT_COLUMNS = (
    *("to_buses", "branches", "length_km"),
    *("failure_factor", "temporary_factor", "repair_h"),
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
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The actions, the treated branches, and the payments."""
    savings = [_own_savings(problem, *each, progress) for each in enumerate(schedule)]
    actions: list[dict[str, Any]] = []
    purchases: list[Purchase] = []
    treated: dict[int, tuple[int, int]] = {}

    def buy(year: int, choices: list[int], row: dict[str, Any], assets: Sequence[Asset]) -> None:
        number, place = len(actions) + 1, row.get("tie") or row.get("candidate") or row["branch"]
        prices = {"capital": capital_of(assets), "rent": rent_of(assets)}
        earnings = _earnings(problem, schedule, savings, choices, year - 1)
        actions.append(
            {"number": number, "year": year, "action": "buy", **row, **prices, **earnings}
        )
        purchases.append(Purchase(number, year, place, assets))

    for year, (before, installed) in enumerate(pairwise([Installed(), *schedule]), 1):
        leaving, new = sorted(before - installed), np.array(sorted(installed - before), np.int64)
        for choice in new[~problem.is_treatment[new]].tolist():
            row, assets = place_of(problem, choice), problem.assets[choice]
            if alike := [old for old in leaving if problem.assets[old][0] == assets[0]]:
                leaving.remove(alike[0])
                origin = place_of(problem, alike[0])["candidate"]
                row.update(action="move", moved_from=origin, move_cost=problem.move_cost[alike[0]])
                # Only the works at its new site are bought.
                assets = assets[1:]
            buy(year, [choice], row, assets)
        for choices, row, asset in _projects(problem, new[problem.is_treatment[new]]):
            buy(year, choices, row, [asset])
            treated |= dict.fromkeys(choices, (len(actions), year))
    of_projects = _PROJECT_COLUMNS * bool(problem.scenario.options.treatment)
    columns = dict.fromkeys((*ACTION_COLUMNS, *problem.scenario.operation_columns, *of_projects))
    table = pd.DataFrame(actions, columns=list(columns))
    texts = dict.fromkeys((*ACTION_COLUMNS[2:-6], *of_projects[:2]), "")
    table = table.astype(dict.fromkeys(texts, object)).fillna(texts)
    amounts = dict.fromkeys((*ACTION_COLUMNS[-5:], *of_projects[2:]), float)
    table = with_calendar(table.astype({"number": int, "year": int, **amounts}), problem.scenario)
    branches = pd.DataFrame(treated.values(), columns=["number", "year"], dtype=int)
    branches = branches.join(treatment_table(problem.catalogue, np.array([*treated], np.int64)))
    return table, branches, payments_of(problem.scenario, purchases)


def _projects(
    problem: ScheduleProblem, treatments: Plan
) -> Iterator[tuple[list[int], dict[str, Any], Asset]]:
    """Each one's choices, its row in the schedule, and what it buys."""
    if not len(treatments):
        return
    catalogue = problem.catalogue
    project = projects_of(catalogue, treatments)
    for number, row in enumerate(project_table(catalogue, treatments, project).to_dict("records")):
        offers = catalogue.treatments(choices := treatments[project == number])
        treatment = problem.scenario.options.treatment[offers["number"][0]]
        named = {"equipment": treatment.name, "kind": "treatment", "bus": row["from_bus"]}
        named |= {"branch": row["branches"].partition("|")[0], "feeder": row["feeder"]}
        cells = {name: row[name] if name in row else offers[name][0] for name in _PROJECT_COLUMNS}
        yield (
            choices.tolist(),
            named | cells,
            Asset.of_treatment(treatment, offers["priced_km"].sum()),
        )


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
    choices: list[int],
    bought: int,
) -> dict[str, float]:
    """Its saving in its first year, and the ratio of present values while it stays there."""
    years = list(takewhile(lambda year: choices[0] in schedule[year], range(bought, problem.years)))
    saved, discount = (
        np.array([sum(savings[year][x] for x in choices) for year in years]),
        problem.horizon.at_end[years],
    )
    cost = problem.price[choices].sum() * discount.sum()
    return {"saving": saved[0], "benefit_cost_ratio": float(ratio(saved @ discount, cost))}
