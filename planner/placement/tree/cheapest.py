"""The best plan with no shared limit: the programme on each independent piece."""

import math

import numpy as np

from planner.placement.pieces import pieces
from planner.placement.problem import DisagreementError, PlacementProblem, Plan
from planner.placement.tree.pace import OutOfTimeError, Pace
from planner.placement.tree.programme import Programme
from planner.progress import Progress

SEGMENT_S = 1.5e-4
# Pieces differ, and several run at once, so each may take this many times its share of the time.
_LEEWAY = 3
# The share of the time that is left for one pass of several.
PASS_SHARE = 0.3


def cheapest(
    problem: PlacementProblem, progress: Progress, share: float = 1.0
) -> tuple[Plan | None, float]:
    """The best plan that obeys max_in_series, whatever the other limits, and a lower bound.

    It aims to take no more than this share of the time that is left.
    """
    parts = pieces(problem)
    sizes = np.array([len(part.nodes) for part in parts])
    shares = share * np.minimum(_LEEWAY * sizes / np.cumsum(sizes[::-1])[::-1], 1.0)
    tasks = [(part.problem, own) for part, own in zip(parts, shares.tolist(), strict=True)]
    plans, bound = [], 0.0
    answers = progress.map(_of_piece, tasks, SEGMENT_S * sizes.mean())
    for number, (plan, least) in enumerate(answers):
        if plan is None:
            return None, math.inf
        plans.append(parts[number].options[plan])
        bound += least
        if len(parts) > 1:
            progress.detail(f"{sizes[: number + 1].sum() / sizes.sum():.0%} of the network done")
    return np.sort(np.concatenate(plans)), bound


def confirm(problem: PlacementProblem, claimed: float, evaluated: float) -> None:
    if abs(claimed - evaluated) > 1e-8 * max(problem.scale, abs(evaluated)):
        raise DisagreementError(f"the tree programme gave {claimed}, the evaluator {evaluated}")


def _of_piece(
    task: tuple[PlacementProblem, float], progress: Progress
) -> tuple[Plan | None, float]:
    problem, share = task
    try:
        frontier = Programme(problem, Pace(progress, share, needed=True)).run()
    except OutOfTimeError:
        return problem.only_required(), problem.floor()
    if not len(frontier.value):
        return None, math.inf
    best = int(frontier.value.argmin())
    plan, value = frontier.plan(best), float(frontier.value[best])
    if not frontier.rounded:
        confirm(problem, value, problem.value(plan))
    return plan, max(value - frontier.loss, problem.floor()) if frontier.loss else value
