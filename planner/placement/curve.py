"""The least cost for each number of devices."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import LimitsError
from planner.placement import classical
from planner.placement.feasibility import UndecidedError
from planner.placement.limits import Limits
from planner.placement.options import NOTHING, Figure
from planner.placement.problem import PlacementProblem
from planner.placement.solution import PROVEN_GAP, Solution
from planner.placement.solving import solve
from planner.placement.tree.cheapest import cheapest, confirm
from planner.placement.tree.every_count import solve_counts
from planner.placement.tree.search import has_few_sites
from planner.progress import Progress

# Times the cheapest device's price, the most telling first.
_OUTLINE_PRICES = (1.0, 4.0, 0.4, 25.0)
_OUTLINE_S, _MOST_SITES_OUTLINED = 3.0, 15_000


def whole_curve(
    problem: PlacementProblem, terms: Mapping[str, Figure], method: str, progress: Progress
) -> pd.DataFrame:
    """A row for every count from 0. It has no costs where no plan meets the other limits."""
    problem = problem.limited(replace(problem.limits, count=None))
    counts = np.arange(len(problem.device_sites) + 1)
    free = Limits()
    if method in classical.METHODS:
        solutions = classical.Search(problem, "enumeration", progress).every_count()
    elif method == "milp":
        solutions = [_with_count(problem, count, method, progress) for count in counts.tolist()]
    else:
        solutions = solve_counts(problem.limited(free), progress, counts.tolist())
        for count, solution in enumerate(solutions if problem.limits != free else ()):
            if solution.plan is not None and problem.solution(solution.plan).plan is None:
                solutions[count] = _with_count(problem, count, method, progress)
    return _from_solutions(problem, terms, counts, solutions)


def outline(
    problem: PlacementProblem,
    terms: Mapping[str, Figure],
    chosen: Solution,
    solve_s: float,
    exact: bool,
) -> pd.DataFrame:
    """Enough of the curve to draw, with no limit but those along a path. Each point is exact.

    It has few points or none where more would take long, and none unless the problem is `exact`.
    """
    progress = Progress(_OUTLINE_S)
    if len(problem.sites) > _MOST_SITES_OUTLINED or not exact or not problem.device_sites:
        return _from_solutions(problem, terms, np.arange(0), [])
    assert chosen.plan is not None
    unlimited, problem = problem.limits == Limits(), problem.limited(Limits())
    most = min(max(2 * problem.count(chosen.plan) + 2, 10), len(problem.device_sites))
    if has_few_sites(problem):
        solutions = solve_counts(problem, progress, range(most + 1))
        table = _from_solutions(problem, terms, np.arange(most + 1), solutions).dropna()
        return table[table["proven"]]
    # One price on every device moves along the curve's convex hull.
    each = problem.device_count
    typical = (
        float(problem.objective.per_option[problem.options.is_device].min()) or 1e-4 * problem.scale
    )
    found = {problem.count(chosen.plan): chosen} if unlimited and chosen.within(PROVEN_GAP) else {}
    prices = [(factor - 1) * typical for factor in _OUTLINE_PRICES[bool(found) :]]
    if problem.required.any() or problem.has_treatments:
        prices.append(100 * problem.scale)
    else:
        found[0] = problem.solution(NOTHING, problem.value(NOTHING))
    # With limits, the solving took several passes.
    pass_s = solve_s if unlimited else 0.0
    for price in prices:
        if progress.remaining_s <= pass_s:
            break
        started_s = progress.elapsed_s
        priced = problem.minimising(problem.objective.plus(each, price))
        plan, bound = cheapest(priced, progress)
        pass_s = progress.elapsed_s - started_s
        if plan is not None:
            point = Solution(plan, problem.value(plan), bound - price * problem.count(plan))
            found |= {problem.count(plan): point} if point.within(PROVEN_GAP) else {}
    counts = np.array(sorted(found), dtype=np.int64)
    return _from_solutions(problem, terms, counts, [found[count] for count in counts.tolist()])


def _with_count(problem: PlacementProblem, count: int, method: str, progress: Progress) -> Solution:
    if progress.expired:
        return Solution()
    try:
        limited = problem.limited(replace(problem.limits, count=count))
        return solve(limited, method, progress).solution
    except LimitsError:
        return Solution(lower_bound=math.inf)
    except UndecidedError:
        return Solution()


def _from_solutions(
    problem: PlacementProblem, terms: Mapping[str, Figure], counts: Ints, solutions: list[Solution]
) -> pd.DataFrame:
    names = (*terms, "device_cost", "treatment_cost", "total_cost")
    table = np.full((len(counts), len(names)), np.nan)
    plans = {row: found.plan for row, found in enumerate(solutions) if found.plan is not None}
    batches = problem.measure_all(list(plans.values()), list(terms.values()))
    measures = (each for batch in batches for each in batch)
    for (row, plan), measured in zip(plans.items(), measures, strict=True):
        outages = [np.vdot(each.worth, measured) for each in (*terms.values(), problem.objective)]
        prices = problem.prices_of(plan)
        table[row] = *outages[:-1], *prices, outages[-1] + sum(prices)
        confirm(problem, solutions[row].value, table[row, -1])
    proven = np.array([solution.within(PROVEN_GAP) for solution in solutions], dtype=bool)
    return pd.DataFrame(
        {"count": counts, **dict(zip(names, table.T, strict=True)), "proven": proven}
    )
