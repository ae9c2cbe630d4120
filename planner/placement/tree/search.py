"""The tree programme under limits: price them into the cost, then close the gap that is left."""

import math
from collections.abc import Sequence

import numpy as np

from planner.placement.problem import (
    PROVEN_GAP,
    DisagreementError,
    PlacementProblem,
    Plan,
    Solution,
)
from planner.placement.tree.programme import Programme
from planner.placement.tree.pruning import Rules
from planner.progress import Progress

EXACT = 1e-9
# Up to this many candidates, keeping labels for every count is quicker than pricing.
FEW_SITES = 150
# Beyond this many, the last 0.01% is not worth another pass.
_MANY_SITES = 5000


def cheapest(problem: PlacementProblem, progress: Progress) -> tuple[Plan | None, float]:
    """The best plan that obeys max_in_series, whatever the other limits, and a lower bound."""
    frontier = Programme(problem, progress).run()
    if not len(frontier.value):
        return None, math.inf
    best = int(frontier.value.argmin())
    plan = frontier.plan(best)
    confirm(problem, float(frontier.value[best]), problem.value(plan))
    return plan, float(frontier.value[best]) - frontier.loss


def confirm(problem: PlacementProblem, claimed: float, evaluated: float) -> None:
    if abs(claimed - evaluated) > 1e-8 * max(problem.scale, abs(evaluated)):
        raise DisagreementError(f"the tree programme gave {claimed}, the evaluator {evaluated}")


def solve_by_tree(
    problem: PlacementProblem,
    progress: Progress,
    seeds: Sequence[Plan],
    unlimited: tuple[Plan | None, float] | None = None,
) -> Solution:
    """Exact for a count, a budget and max_in_series. Limits on indices may leave a gap.

    `seeds` are plans that meet some of the limits, and `unlimited` the result of `cheapest`.
    """
    plan, bound = unlimited or cheapest(problem, progress)
    best = problem.solution(plan, bound)
    if plan is None or best.plan is not None:
        return best
    for seed in seeds:
        best = best.combined(problem.solution(seed))
    if len(problem.sites) <= FEW_SITES and not problem.limits.on_indices:
        return best.combined(_within_margin(problem, progress, math.inf, 0.0, 0.0, bound))

    from planner.placement.tree.shadow_prices import Market

    market = Market(problem, progress, [plan, *seeds])
    prices = market.settle(best.lower_bound)
    best = best.combined(problem.solution(market.best_mix(), prices.bound))
    if problem.limits.on_indices:
        if not best.within(PROVEN_GAP) and not progress.expired:
            market.add_neighbours(prices, best.value - prices.bound)
            best = best.combined(problem.solution(market.best_mix()))
        return best

    enough = EXACT if len(problem.sites) <= _MANY_SITES else PROVEN_GAP
    margin = max((best.value - prices.bound) / 64, 1e-7 * problem.scale)
    margin = min(margin, 1e-4 * problem.scale)
    while not best.within(enough) and not progress.expired:
        gap = best.value - prices.bound
        progress.say(f"Closing a gap of {(best.value - best.lower_bound) / best.value:.4%}")
        margin = min(margin, gap * (1 + EXACT))
        found = _within_margin(problem, progress, margin, prices.count, prices.budget, prices.bound)
        best = best.combined(found)
        if margin >= gap:
            break
        margin *= 4
    return best


def _within_margin(
    problem: PlacementProblem,
    progress: Progress,
    margin: float,
    count_price: float,
    capital_price: float,
    priced_bound: float,
) -> Solution:
    """The best plan within the count and budget, among those near the priced optimum.

    Any plan that is not among them costs at least `priced_bound + margin`.
    """
    count, budget = problem.limits.count, problem.limits.budget
    surcharge = count_price + capital_price * np.nan_to_num(problem.options.capital)
    priced = problem.minimising(problem.objective.plus(problem.per_option(surcharge), 1.0))
    rules = Rules(margin, count is not None, budget is not None, capital_price)
    most = (math.inf if limit is None else limit for limit in (count, budget))
    frontier = Programme(priced, progress, rules, *most).run()
    value = frontier.value - count_price * frontier.count - capital_price * frontier.capital
    if count is not None:
        value[frontier.count != count] = math.inf
    least = float(value.min(initial=math.inf))
    bound = min(least, priced_bound + margin) - 2 * frontier.loss
    if math.isinf(least):
        return Solution(lower_bound=bound)
    solution = problem.solution(frontier.plan(int(value.argmin())), bound)
    confirm(priced, least, solution.value)
    return solution
