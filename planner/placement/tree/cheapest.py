"""The best plan with no shared limit: the programme on each independent subnetwork."""

import math
from contextlib import suppress

import numpy as np

from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import DisagreementError, Solution
from planner.placement.subnetworks import subnetwork_problems
from planner.placement.tree.programme import run_programme
from planner.placement.tree.search_limits import Breadth, OutOfTimeError, SearchLimits
from planner.progress import Progress

ZONE_S = 1e-5
# Subnetworks differ, and several run at once, so each may take this many times its share of time.
_LEEWAY = 3
# The share of the time that is left for one pass of several.
PASS_SHARE = 0.3
# The first pass gets this share of a subnetwork's time, or what an uncompiled one may need.
_FIRST_TRY, _SLOWEST_USUAL = 0.05, 50
_LADDER = (
    *(Breadth(*each, thresholds=False) for each in ((20, 24), (100, 100), (400, 400), (1200, 400))),
    Breadth(3000, 1000),
)
_EXACT = 1e-7
# For pricing the plan afterwards.
_RESERVE = 0.1


def cheapest(
    problem: PlacementProblem, progress: Progress, share: float = 1.0
) -> tuple[Plan | None, float]:
    """The best plan that obeys the limits along each path, whatever the others, and a lower bound.

    It aims to take no more than this share of the time that is left.
    """
    parts = subnetwork_problems(problem)
    sizes = np.array([len(part.nodes) for part in parts])
    shares = share * np.minimum(_LEEWAY * sizes / np.cumsum(sizes[::-1])[::-1], 1.0)
    tasks = [(part.problem, own) for part, own in zip(parts, shares.tolist(), strict=True)]
    plans, bound = [], 0.0
    answers = progress.map(_of_subnetwork, tasks, ZONE_S * sizes.mean())
    for number in range(len(parts)):
        if len(parts) > 1:
            progress.detail(f"{sizes[:number].sum() / sizes.sum():.0%} of the network done")
        plan, least = next(answers)
        if plan is None:
            return None, math.inf
        plans.append(parts[number].options[plan])
        bound += least
    return np.sort(np.concatenate(plans)), bound


def confirm(problem: PlacementProblem, claimed: float, evaluated: float) -> None:
    if abs(claimed - evaluated) > 1e-8 * max(problem.scale, abs(evaluated)):
        raise DisagreementError(f"the tree programme gave {claimed}, the evaluator {evaluated}")


def _of_subnetwork(
    task: tuple[PlacementProblem, float], progress: Progress
) -> tuple[Plan | None, float]:
    """One pass nearly always does. Where labels multiply, passes grow while there is time."""
    problem, share = task
    started_s, allowed_s = progress.elapsed_s, share * progress.remaining_s * (1 - _RESERVE)
    best = Solution()
    with suppress(OutOfTimeError):
        first_s = max(_FIRST_TRY * allowed_s, _SLOWEST_USUAL * ZONE_S * problem.zones.size, 1.0)
        best = _one_pass(problem, SearchLimits(progress, first_s, needed=True))
    with suppress(OutOfTimeError):
        for breadth in _LADDER:
            if best.within(_EXACT):
                break
            needed, left_s = best.plan is None, started_s + allowed_s - progress.elapsed_s
            search_limits = SearchLimits(progress, math.inf if needed else left_s, needed, breadth)
            best = best.combined(_one_pass(problem, search_limits))
    if best.within(_EXACT):
        return best.plan, best.lower_bound
    plan = problem.only_required() if best.plan is None else best.plan
    return plan, max(best.lower_bound, problem.floor())


def _one_pass(problem: PlacementProblem, search_limits: SearchLimits) -> Solution:
    frontier = run_programme(problem, search_limits)
    if not len(frontier.value):
        return Solution(lower_bound=math.inf)
    best = int(frontier.value.argmin())
    plan, claimed = frontier.plan(best), float(frontier.value[best])
    value = problem.value(plan)
    # An understated cost may be lower than the evaluator's, but never higher.
    confirm(
        problem, max(claimed - frontier.loss, value) if frontier.understated else claimed, value
    )
    return Solution(plan, value, min(claimed - frontier.loss, value))
