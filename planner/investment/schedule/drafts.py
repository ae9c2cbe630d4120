"""Schedules that follow the relaxation's prices, as fast as the money allows."""

import heapq

import numpy as np

from planner.arrays import Floats
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.relaxation import Relaxation
from planner.investment.ties import Installed
from planner.placement.problem import LIMIT_ROUNDING
from planner.progress import Progress


def draft(
    problem: ScheduleProblem, relaxation: Relaxation, years: list[int], progress: Progress
) -> list[Schedule]:
    """Works towards what is worth having in each of these years, one after the other."""
    installed = problem.committed[-1] if problem.committed else Installed()
    start, queue = None, list[int]()
    for year in years:
        target = relaxation.completed(installed, year)
        if start is None:
            installed = start = installed.union(filter(problem.is_required, target))
        queue, installed = queue + _by_merit(problem, installed, target, year, progress), target
    assert start is not None
    return [_as_money_allows(problem, start, queue, x) for x in {False, problem.carry_over}]


def _by_merit(
    problem: ScheduleProblem, kept: Installed, installed: Installed, year: int, progress: Progress
) -> list[int]:
    """What `installed` adds to `kept`, best first.

    Taking away the least useful, rather than adding the most, sees that a tie needs a switch.
    """
    sizes = problem.capital if np.isfinite(problem.budgets).any() else problem.price
    parts = {each: installed & each.choices for each in problem.subnetworks}
    merit, heap, order = dict[int, float](), list[tuple[float, int]](), list[int]()
    stale = installed - kept
    while True:
        for each in {x for choice in stale for x in problem.subnetworks_of[choice]}:
            each.evaluate([parts[each], *(parts[each] - {x} for x in stale & parts[each])])
        for choice in stale:
            saving = sum(
                each.saving(parts[each], choice)[year] for each in problem.subnetworks_of[choice]
            )
            merit[choice] = (saving - problem.price[choice]) / max(sizes[choice], 1e-9)
            heapq.heappush(heap, (merit[choice], choice))
        while heap and merit.get(heap[0][1]) != heap[0][0]:
            heapq.heappop(heap)
        if not heap:
            return order[::-1]
        order.append(choice := heapq.heappop(heap)[1])
        del merit[choice]
        for each in problem.subnetworks_of[choice]:
            parts[each] -= {choice}
        stale = Installed().union(*(parts[each] - kept for each in problem.subnetworks_of[choice]))
        stale = Installed() if progress.expired else stale


def _as_money_allows(
    problem: ScheduleProblem, installed: Installed, queue: list[int], saving_up: bool
) -> Schedule:
    """Each year, buy the best stretch from the front of what the budget can cover.

    Unless `saving_up`, what does not fit is passed over.
    """
    schedule, first = list(problem.committed), len(problem.committed)
    spent = problem.spent([*schedule, *[installed] * (problem.years - first)])
    for year in range(first, problem.years):
        bought, totals = [], [spent]
        for choice in queue:
            if problem.affordable(after := totals[-1] + problem.charges(choice, year)):
                bought.append(choice)
                totals.append(after)
            elif saving_up:
                break
        best = _best_stretch(problem, installed, bought, year)
        installed, spent = installed.union(bought[:best]), totals[best]
        queue = [choice for choice in queue if choice not in installed]
        schedule.append(installed)
    return schedule


def _best_stretch(
    problem: ScheduleProblem, installed: Installed, bought: list[int], year: int
) -> int:
    """How many of these come nearest to the limits on indices, and then cost least."""
    sets = {each: [installed & each.choices] for each in problem.subnetworks}
    for choice in bought:
        for each in problem.subnetworks_of[choice]:
            sets[each].append(sets[each][-1] | {choice})
    for each, own in sets.items():
        each.evaluate(own)
    steps = {each: iter([each.figures(x).of_year(year) for x in own]) for each, own in sets.items()}
    row = {each: number for number, each in enumerate(steps)}
    figures, price = np.array([next(own) for own in steps.values()]), 0.0
    ranks = [_rank(problem, figures, price, year)]
    for choice in bought:
        for each in problem.subnetworks_of[choice]:
            figures[row[each]] = next(steps[each])
        ranks.append(_rank(problem, figures, price := price + problem.price[choice], year))
    return ranks.index(min(ranks))


def _rank(
    problem: ScheduleProblem, figures: Floats, price: float, year: int
) -> tuple[float, float]:
    cost, saidi, saifi = figures[:, :3].sum(axis=0)
    reached = {"max_saidi": saidi, "max_saifi": saifi, "max_outage_h": figures[:, 3].max()}
    limits = problem.limits[year].on_indices.items()
    excess = sum(max(reached[x] - most * LIMIT_ROUNDING, 0.0) / (most or 1.0) for x, most in limits)
    return excess, cost + price
