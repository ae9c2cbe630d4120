"""The order in which to buy a plan's devices and projects, and what each of them saves."""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.placement.options import NOTHING, Plan
from planner.placement.problem import PlacementProblem
from planner.placement.subnetworks import of_plan, subnetwork_problems
from planner.placement.tree.layout import Layout
from planner.placement.tree.multipliers import savings
from planner.placement.tree.rounding import affordable
from planner.placement.tree.search_limits import GRACE_S
from planner.placement.tree.shape import Shape
from planner.progress import Progress

# With more layers, the order is found at rounded times. Its figures are still at the true ones.
_MOST_LAYERS = 40
# Ratios that agree to this many digits are equal, so that rounding does not choose between them.
_DIGITS = 9
_STAGES_AT_ONCE = 12
COST, SAIDI = range(2)


@dataclass(frozen=True)
class Ranking:
    """`order` lists the purchases. `steps` is what each takes off the cost and the SAIDI."""

    order: Ints
    # Two rows, by purchase. NaN for those that there was no time for.
    steps: Floats


def own_savings(problem: PlacementProblem, plan: Plan, progress: Progress) -> Floats:
    """How much more outages would cost a year without each device, the others staying.

    NaN for those that there was no time for.
    """
    progress.say("Pricing each device")
    saved = np.zeros(len(plan))
    for part in subnetwork_problems(of_plan(problem, plan)):
        saved[part.options] = _own_savings(part.problem, progress)
    return saved


def ranking(problem: PlacementProblem, plan: Plan, purchase: Ints, progress: Progress) -> Ranking:
    """Each next purchase saves most for its annual cost, given those before it.

    `purchase` numbers the plan's options from 0. The treatments of one project share a number.
    """
    progress.say("Ranking the purchases")
    steps, queues = np.zeros((2, purchase.max(initial=-1) + 1)), []
    for part in subnetwork_problems(of_plan(problem, plan)):
        numbers, own = np.unique(purchase[part.options], return_inverse=True)
        sequences, steps[:, numbers] = _in_subnetworks(part.problem, own, progress)
        queues += [[(-merit, numbers[each]) for merit, each in own] for own in sequences]
    # Subnetworks are independent, so the next of all is the best of their next ones.
    order = [place for _, place in heapq.merge(*queues)]
    return Ranking(np.array(order, dtype=np.int64), steps)


def _out_of_time(progress: Progress) -> bool:
    progress.tick()
    return progress.left_s < -2 * GRACE_S


def _own_savings(problem: PlacementProblem, progress: Progress) -> Floats:
    everything, saved = np.arange(len(problem.options)), np.zeros(len(problem.options))
    stages = len(problem.zones.switching_times(problem.options.response.times()))
    for first in range(0, max(stages, 1), _STAGES_AT_ONCE):
        if _out_of_time(progress):
            return saved * np.nan
        shape = Shape(problem, slice(first, first + _STAGES_AT_ONCE))
        saved += savings(Layout(problem, problem.objective, shape, not first), everything)
    return np.where(np.abs(saved) <= 1e-12 * np.abs(saved).max(initial=0.0), 0.0, saved)


def _in_subnetworks(
    problem: PlacementProblem, purchase: Ints, progress: Progress
) -> tuple[list[list[tuple[float, int]]], Floats]:
    """Each subnetwork's purchases in order, with their merits; and each purchase's steps."""
    layout = Layout(affordable(problem, _MOST_LAYERS), problem.objective)
    first = np.unique(purchase, return_index=True)[1]
    home, waiting = problem.subnetwork[problem.options.zone[first]], np.ones(len(first), bool)
    price = sum_by(purchase, problem.objective.per_option, len(first))
    sequences: list[list[tuple[float, int]]] = [[] for _ in range(problem.subnetworks)]
    rounds = []
    while len(left := np.flatnonzero(waiting)):
        saved = savings(layout, np.flatnonzero(~waiting[purchase]))
        merit = _merit(sum_by(purchase, saved, len(first)), price)
        taken = left[np.lexsort((-merit[left], home[left]))]
        if not _out_of_time(progress):
            rounds.append(taken := taken[np.unique(home[taken], return_index=True)[1]])
        for each in taken.tolist():
            sequences[home[each]].append((merit[each], each))
        waiting[taken] = False
    return sequences, _steps(problem, purchase, home, rounds, progress)


def _merit(saving: Floats, price: Floats) -> Floats:
    """Saving over price. What is free comes first, unless it saves nothing."""
    mantissa, exponent = np.frexp(saving / np.maximum(price, 1e-12 * price.max() or 1.0))
    return np.asarray(np.ldexp(mantissa.round(_DIGITS), exponent))


def _steps(
    problem: PlacementProblem, purchase: Ints, home: Ints, rounds: list[Ints], progress: Progress
) -> Floats:
    """By the evaluator, at the true times. A round has at most one purchase in each subnetwork."""
    turn = np.full(len(home), len(rounds))
    for number, taken in enumerate(rounds):
        turn[taken] = number
    in_order = np.argsort(turn[purchase], kind="stable")
    counts = np.searchsorted(turn[purchase][in_order], np.arange(len(rounds) + 1))
    plans = [in_order[:count] for count in counts]
    figures = problem.objective, problem.saidi
    values = (
        np.array([problem.by_subnetwork(each, NOTHING, measured) for each in figures])
        for batch in problem.measure_all(plans, figures)
        for measured in batch
    )
    steps, changes = np.full((2, len(home)), np.nan), pairwise(values)
    for taken in rounds:
        if _out_of_time(progress):
            break
        before, after = next(changes)
        steps[:, taken] = (before - after)[:, home[taken]]
    return steps
