"""First schedules, built around one year's optimum."""

import numpy as np

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.yearly import YearlyOptima
from planner.investment.ties import Installed
from planner.placement.problem import LIMIT_ROUNDING


def draft(problem: ScheduleProblem, optima: YearlyOptima, pivot: int) -> Schedule | None:
    """Work towards the best plan of the `pivot` year, and from there to what the last needs."""
    last, core = problem.years - 1, optima.best_installed(pivot)
    if core is None:
        return None
    required = Installed(filter(problem.is_required, core))
    queue, installed = _by_merit(problem, required, core, pivot), core
    for year in sorted({(pivot + last) // 2, last} - {pivot}):
        taken = {problem.site[choice] for choice in installed}
        later = optima.best_installed(year) if problem.ties else None
        ties = {c for c in later or () if c >= problem.first_tie and problem.site[c] not in taken}
        target = optima.completed(installed | ties, year)
        queue, installed = queue + _by_merit(problem, installed, target, year), target
    return _as_money_allows(problem, required, queue)


def _by_merit(
    problem: ScheduleProblem, kept: Installed, installed: Installed, year: int
) -> list[int]:
    """What `installed` adds to `kept`, best first.

    Taking away the least useful, rather than adding the most, sees that a tie needs a switch.
    """
    budgeted = np.isfinite(problem.budgets).any()
    order: list[int] = []
    merit: dict[int, float] = {}
    stale = installed - kept
    while installed > kept:
        for subnetwork in {
            subnetwork for choice in stale for subnetwork in problem.subnetworks_of[choice]
        }:
            own = installed & subnetwork.choices
            subnetwork.evaluate([own, *(own - {choice} for choice in stale & own)])
        for choice in stale:
            subnetworks, price = problem.subnetworks_of[choice], problem.price[choice]
            loss = (
                problem.outage_cost(installed - {choice}, subnetworks)
                - problem.outage_cost(installed, subnetworks)
            )[year]
            merit[choice] = (loss - price) / max(
                problem.capital[choice] if budgeted else price, 1e-9
            )
        order.append(min(merit, key=lambda choice: (merit[choice], choice)))
        installed -= {order[-1]}
        del merit[order[-1]]
        stale = (
            Installed().union(
                *(subnetwork.choices for subnetwork in problem.subnetworks_of[order[-1]])
            )
            & installed - kept
        )
    return order[::-1]


def _as_money_allows(problem: ScheduleProblem, installed: Installed, queue: list[int]) -> Schedule:
    """Each year, buy the best stretch from the front of what the budget can cover."""
    left = problem.budgets * LIMIT_ROUNDING - sum(
        problem.charges(choice, 0) for choice in installed
    )
    schedule = []
    for year in range(problem.years):
        sets, lefts = [installed], [left]
        for choice in queue:
            after = lefts[-1] - problem.charges(choice, year)
            if choice not in installed and after.min() >= 0:
                sets.append(sets[-1] | {choice})
                lefts.append(after)
        for subnetwork in problem.subnetworks:
            subnetwork.evaluate(sets)
        ranks = [(problem.excess(each, year), problem.total_cost(each)[year]) for each in sets]
        best = ranks.index(min(ranks))
        installed, left = sets[best], lefts[best]
        schedule.append(installed)
    return schedule
