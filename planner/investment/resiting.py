"""Improves a schedule by trying each device at other sites nearby, in the same years."""

import numpy as np

from planner.investment.parts import Part, Stock
from planner.investment.problem import Schedule, ScheduleProblem
from planner.progress import Progress

_NEAREST = 7
_NEAREST_SHORTLISTED = 4


def resited(
    problem: ScheduleProblem, schedule: Schedule, shortlist: Stock, progress: Progress
) -> Schedule:
    for part in problem.parts:
        for choice in sorted(Stock().union(*schedule) & part.choices - part.ties):
            if progress.expired:
                return schedule
            schedule = _best_replacement(problem, part, schedule, choice, shortlist)
    return schedule


def _best_replacement(
    problem: ScheduleProblem, part: Part, schedule: Schedule, choice: int, shortlist: Stock
) -> Schedule:
    stocks = {year: stock & part.choices for year, stock in enumerate(schedule) if choice in stock}
    taken = {problem.site[other] for stock in stocks.values() for other in stock - {choice}}
    others = [
        c for c in _neighbours(problem, part, choice, shortlist) if problem.site[c] not in taken
    ]
    part.evaluate(stock - {choice} | {other} for other in others for stock in set(stocks.values()))
    discount = problem.horizon.at_end

    def cost(other: int) -> float:
        return float(
            sum(
                discount[year]
                * (
                    part.figures(stock - {choice} | {other}).outage_cost[year]
                    + problem.price[other]
                )
                for year, stock in stocks.items()
            )
        )

    now = cost(choice)
    for value, other in sorted((cost(other), other) for other in others):
        if value >= now * (1 - 1e-10):
            break
        changed = [stock - {choice} | {other} if choice in stock else stock for stock in schedule]
        if problem.allows(changed) and problem.present_cost(changed) < problem.present_cost(
            schedule
        ):
            return changed
    return schedule


def _neighbours(problem: ScheduleProblem, part: Part, choice: int, shortlist: Stock) -> list[int]:
    options, tree = part.base.options, part.base.segments.tree
    local = int(np.searchsorted(part.devices, choice))
    here = options.segment[local]
    shared = tree.count_above((np.arange(len(tree)) <= here) & (here < tree.end)) - 1
    distance = (tree.depth + tree.depth[here] - 2 * shared)[options.segment]
    alike = np.flatnonzero(options.equipment == options.equipment[local])
    by_distance = part.devices[alike[np.argsort(distance[alike], kind="stable")][1:]].tolist()
    listed = [other for other in by_distance[_NEAREST:] if other in shortlist]
    same_site = [other for other in part.devices[distance == 0].tolist() if other != choice]
    if problem.is_required(choice):
        return same_site
    return [*same_site, *by_distance[:_NEAREST], *listed[:_NEAREST_SHORTLISTED]]
