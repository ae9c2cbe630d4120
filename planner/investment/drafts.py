"""First schedules, built around one year's optimum."""

import numpy as np

from planner.investment.parts import Stock
from planner.investment.problem import Schedule, ScheduleProblem
from planner.investment.yearly import YearlyOptima
from planner.placement.problem import LIMIT_ROUNDING


def draft(problem: ScheduleProblem, optima: YearlyOptima, pivot: int) -> Schedule | None:
    """Work towards the best stock of the `pivot` year, and from there to what the last needs."""
    last, core = problem.years - 1, optima.best_stock(pivot)
    if core is None:
        return None
    required = Stock(filter(problem.is_required, core))
    queue, stock = _by_merit(problem, required, core, pivot), core
    for year in sorted({(pivot + last) // 2, last} - {pivot}):
        taken = {problem.site[choice] for choice in stock}
        later = optima.best_stock(year) if problem.ties else None
        ties = {c for c in later or () if c >= problem.first_tie and problem.site[c] not in taken}
        target = optima.completed(stock | ties, year)
        queue, stock = queue + _by_merit(problem, stock, target, year), target
    return _as_money_allows(problem, required, queue)


def _by_merit(problem: ScheduleProblem, kept: Stock, stock: Stock, year: int) -> list[int]:
    """What `stock` adds to `kept`, best first.

    Taking away the least useful, rather than adding the most, sees that a tie needs a switch.
    """
    budgeted = np.isfinite(problem.budgets).any()
    order: list[int] = []
    merit: dict[int, float] = {}
    stale = stock - kept
    while stock > kept:
        for part in {part for choice in stale for part in problem.parts_of[choice]}:
            own = stock & part.choices
            part.evaluate([own, *(own - {choice} for choice in stale & own)])
        for choice in stale:
            parts, price = problem.parts_of[choice], problem.price[choice]
            loss = (
                problem.outage_cost(stock - {choice}, parts) - problem.outage_cost(stock, parts)
            )[year]
            merit[choice] = (loss - price) / max(
                problem.capital[choice] if budgeted else price, 1e-9
            )
        order.append(min(merit, key=lambda choice: (merit[choice], choice)))
        stock -= {order[-1]}
        del merit[order[-1]]
        stale = (
            Stock().union(*(part.choices for part in problem.parts_of[order[-1]])) & stock - kept
        )
    return order[::-1]


def _as_money_allows(problem: ScheduleProblem, stock: Stock, queue: list[int]) -> Schedule:
    """Each year, buy the best stretch from the front of what the budget can cover."""
    left = problem.budgets * LIMIT_ROUNDING - sum(problem.charges(choice, 0) for choice in stock)
    schedule = []
    for year in range(problem.years):
        stocks, lefts = [stock], [left]
        for choice in queue:
            after = lefts[-1] - problem.charges(choice, year)
            if choice not in stock and after.min() >= 0:
                stocks.append(stocks[-1] | {choice})
                lefts.append(after)
        for part in problem.parts:
            part.evaluate(stocks)
        ranks = [(problem.excess(each, year), problem.total_cost(each)[year]) for each in stocks]
        best = ranks.index(min(ranks))
        stock, left = stocks[best], lefts[best]
        schedule.append(stock)
    return schedule
