"""The user's own plan beside the best one."""

import math
from dataclasses import replace

import pandas as pd

from planner.diagrams import Proposal
from planner.reliability.priced_plan import PricedPlan
from planner.results import Sheet
from planner.words import money


def differences(best: tuple[Proposal, ...], own: PricedPlan) -> pd.DataFrame:
    """A row for each site at which the two plans differ."""
    sites: dict[tuple[str, str, str], tuple[list[str], list[str]]] = {}
    for side, proposals in enumerate((best, own.installed.proposals)):
        for each in proposals:
            sites.setdefault((each.branch, each.bus, each.tie), ([], []))[side].append(
                each.equipment
            )
    rows = [
        (*site, "|".join(yours), "|".join(found))
        for site, (found, yours) in sites.items()
        if found != yours
    ]
    return pd.DataFrame(rows, columns=["branch", "bus", "tie", "your_plan", "best_plan"])


def differences_sheet(table: pd.DataFrame) -> Sheet:
    note = "An empty cell means that the plan buys nothing there."
    return Sheet(
        "differences", "Where the plans differ", table, tuple(table.columns), note, brief_rows=40
    )


def overlaid(best: tuple[Proposal, ...], own: PricedPlan) -> tuple[Proposal, ...]:
    """Both plans' devices, each marked with the plans that have it."""

    def key(each: Proposal) -> tuple[str, ...]:
        return each.equipment, each.branch, each.bus, each.tie

    found, yours = set(map(key, best)), set(map(key, own.installed.proposals))
    return (
        *(replace(each, plans="both" if key(each) in yours else "best") for each in best),
        *(
            replace(each, plans="own", year=0)
            for each in own.installed.proposals
            if key(each) not in found
        ),
    )


def comparison(own: PricedPlan, best_cost: float) -> list[str]:
    cost = own.figures()["total_cost"]
    more = cost - best_cost
    beside = f"{money(abs(more), own.currency)} {'more' if more > 0 else 'less'} than the best plan"
    if math.isclose(cost, best_cost, rel_tol=1e-9):
        beside = "the same as the best plan"
    yearly = money(cost, own.currency)
    sentence = f"Your plan {own.description()}. It costs {yearly} a year, which is {beside}."
    return [sentence, *own.verdict()]
