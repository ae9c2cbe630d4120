"""The tree programme under limits: price them into the cost, then close the gap that is left."""

import math
from collections.abc import Sequence

import numpy as np

from planner.placement.limits import Limits
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import PROVEN_GAP, Solution
from planner.placement.tree.cheapest import PASS_SHARE, cheapest, confirm
from planner.placement.tree.dominance import Rules
from planner.placement.tree.programme import run_programme
from planner.placement.tree.search_limits import OutOfTimeError, SearchLimits
from planner.placement.trimming import fitted, trimmed
from planner.progress import Progress

EXACT = 1e-9
# Up to this many candidates, keeping labels for every count is quicker than pricing.
FEW_SITES = 150
# Nearly every set of treated branches has a capital of its own.
_FEW_BRANCHES = 12
# Beyond this many, the last 0.01% is not worth another pass.
_MANY_SITES = 5000
# With a wider gap than this, trimming the plan without limits may do better.
_ROUGH = 0.05


def has_few_sites(problem: PlacementProblem) -> bool:
    branches = len(problem.sites) - len(problem.device_sites)
    return len(problem.sites) <= FEW_SITES and branches <= _FEW_BRANCHES


def without_limits(problem: PlacementProblem, progress: Progress) -> tuple[Plan | None, float]:
    """The first pass. Where limits may call for others, it leaves them time."""
    alone = problem.limits == Limits()
    progress.say("Placing devices")
    return cheapest(problem, progress, 1.0 if alone else PASS_SHARE)


def solve_by_tree(
    problem: PlacementProblem,
    progress: Progress,
    seeds: Sequence[Plan],
    unlimited: tuple[Plan | None, float] | None = None,
) -> Solution:
    """Exact for a count, a budget and limits along a path. Limits on indices may leave a gap.

    `seeds` are plans that meet some of the limits, and `unlimited` that of `without_limits`.
    """
    plan, bound = unlimited or without_limits(problem, progress)
    best = problem.solution(plan, bound)
    if plan is None or best.plan is not None:
        return best
    for seed in seeds:
        best = best.combined(problem.solution(seed))
    if has_few_sites(problem) and not problem.limits.on_indices:
        return best.combined(_within_margin(problem, progress, math.inf, 0.0, 0.0, bound))

    from planner.placement.tree.column_generation import ColumnGeneration

    generation = ColumnGeneration(problem, progress, [plan, *seeds])
    enough = EXACT if len(problem.sites) <= _MANY_SITES else PROVEN_GAP
    prices = generation.settle(best.lower_bound, enough / 4)
    best = best.combined(problem.solution(generation.best_mix(), prices.bound))
    if problem.limits.on_indices:
        if not best.within(PROVEN_GAP) and not progress.expired:
            generation.add_neighbours(prices, best.value - prices.bound)
            best = best.combined(problem.solution(generation.best_mix()))
        return best
    if problem.has_treatments and problem.limits.budget is not None:
        for start in generation.nearest_plans():
            best = best.combined(problem.solution(fitted(problem, start, progress)))
        if best.within(PROVEN_GAP) or best.plan is None:
            return best
        enough, progress = PROVEN_GAP, progress.for_proof(1 - best.lower_bound / best.value)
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
    if not best.within(_ROUGH):
        best = best.combined(problem.solution(trimmed(problem, plan, progress)))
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
    surcharge = count_price * problem.options.is_device + capital_price * np.nan_to_num(
        problem.options.capital
    )
    priced = problem.minimising(problem.objective.plus(problem.per_option(surcharge), 1.0))
    rules = Rules(margin, count is not None, budget is not None, capital_price)
    most = (math.inf if limit is None else limit for limit in (count, budget))
    try:
        frontier = run_programme(
            priced, SearchLimits(progress, needed=math.isinf(margin)), rules, *most
        )
        if frontier.understated and math.isfinite(margin):
            # The margin was measured from the optimum at rounded times, which is lower.
            rounded = run_programme(priced, SearchLimits(progress))
            allowance = count_price * (count or 0) + capital_price * (budget or 0.0)
            priced_bound = float(rounded.value.min()) - rounded.loss - allowance
    except OutOfTimeError:
        return Solution()
    value = frontier.value - count_price * frontier.count - capital_price * frontier.capital
    if count is not None:
        value[frontier.count != count] = math.inf
    least = float(value.min(initial=math.inf))
    bound = min(least, priced_bound + margin) - 2 * frontier.loss
    if math.isinf(least):
        return Solution(lower_bound=bound)
    solution = problem.solution(frontier.plan(int(value.argmin())), bound)
    if not frontier.understated:
        confirm(priced, least, solution.value)
    return solution
