"""The order in which to buy a plan's devices, and what each of them saves."""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.problem import NOTHING, PlacementProblem, Plan
from planner.placement.savings import Savings, permanent_savings, temporary_savings, terms_of
from planner.placement.subnetworks import of_plan, subnetwork_problems
from planner.placement.tree.rounding import affordable
from planner.placement.tree.search_limits import GRACE_S
from planner.progress import Progress

# With more layers, the order is found at rounded times. Its figures are still at the true ones.
_MOST_LAYERS = 40
# Ratios that agree to this many digits are equal, so that rounding does not choose between them.
_DIGITS = 9
# Among the first devices, nearly every one changes what the next saves.
_FEW = 25
COST, SAIDI = range(2)


@dataclass(frozen=True)
class Ranking:
    """`order` lists places in the plan. `steps` is what each takes off the cost and the SAIDI."""

    order: Ints
    # Two rows, by place in the plan. NaN for those that there was no time for.
    steps: Floats


def own_savings(problem: PlacementProblem, plan: Plan, progress: Progress) -> Floats:
    """How much more outages would cost a year without each device, the others staying.

    NaN for those that there was no time for.
    """
    progress.say("Pricing each device")
    parts, saved = subnetwork_problems(of_plan(problem, plan)), np.zeros(len(plan))
    answers = progress.map(_own_savings, [part.problem for part in parts])
    for part, amounts in zip(parts, answers, strict=True):
        saved[part.options] = amounts
    return saved


def ranking(problem: PlacementProblem, plan: Plan, progress: Progress) -> Ranking:
    """Each next device saves most for its annual cost, given those before it."""
    progress.say("Ranking the devices")
    parts, steps, queues = subnetwork_problems(of_plan(problem, plan)), np.zeros((2, len(plan))), []
    answers = progress.map(_in_subnetworks, [part.problem for part in parts])
    for part, (sequences, own_steps) in zip(parts, answers, strict=True):
        steps[:, part.options] = own_steps
        queues += [[(-merit, part.options[each]) for merit, each in own] for own in sequences]
    # Subnetworks are independent, so the next of all is the best of the subnetworks' next ones.
    order = [place for _, place in heapq.merge(*queues)]
    return Ranking(np.array(order, dtype=np.int64), steps)


def _out_of_time(progress: Progress) -> bool:
    return progress.left_s < -2 * GRACE_S


def _own_savings(problem: PlacementProblem, progress: Progress) -> Floats:
    everything, figures = np.arange(len(problem.options)), [problem.objective]
    saved = temporary_savings(problem, figures, everything, everything)[0]
    for terms in terms_of(problem, figures) if len(everything) else ():
        if _out_of_time(progress):
            return np.full(len(everything), np.nan)
        saved += permanent_savings(problem, terms, everything).sum(axis=0)
    return np.where(np.abs(saved) <= 1e-12 * np.abs(saved).max(initial=0.0), 0.0, saved)


def _in_subnetworks(
    problem: PlacementProblem, progress: Progress
) -> tuple[list[list[tuple[float, int]]], Floats]:
    """Each subnetwork's options in order, with their merits; and each option's steps."""
    rounded = affordable(problem, _MOST_LAYERS)
    savings = Savings(rounded, [problem.objective, problem.saidi])
    subnetwork, waiting = problem.subnetwork[problem.options.zone], np.arange(len(problem.options))
    sequences: list[list[tuple[float, int]]] = [[] for _ in range(problem.subnetworks)]
    steps, rounds, installed = np.full((2, len(waiting)), np.nan), [], NOTHING
    in_runs = savings.only_fall and rounded is problem and len(set(subnetwork)) == 1
    while len(waiting):
        saved = savings.given(installed)
        merit = _merit(saved[COST], problem.objective.per_option)
        taken = waiting[np.lexsort((waiting, -merit[waiting], subnetwork[waiting]))]
        if not _out_of_time(progress):
            if in_runs and len(installed) > _FEW:
                taken = _unaffected(savings, installed, taken[: math.isqrt(len(installed))], saved)
            else:
                taken = taken[np.diff(subnetwork[taken], prepend=-1) != 0]
            steps[:, taken] = saved[:, taken]
            rounds.append(taken)
        for option in taken.tolist():
            sequences[subnetwork[option]].append((merit[option], option))
        installed, waiting = np.append(installed, taken), waiting[~np.isin(waiting, taken)]
    if in_runs:
        sequences = [sorted(own, key=lambda each: (-each[0], each[1])) for own in sequences]
    return sequences, steps if rounded is problem else _at_true_times(problem, rounds, progress)


def _unaffected(savings: Savings, installed: Ints, best: Ints, saved: Floats) -> Ints:
    """Those of `best` whose savings do not depend on the ones before them.

    Where savings only fall, so do the merits in rank. These merits are then final, and give the
    rank.
    """
    together = savings.given(np.append(installed, best))
    changed = ~np.isclose(together[:, best], saved[:, best], rtol=1e-10, atol=0).all(axis=0)
    # Effects are mutual, so the first that changed did so through a later one.
    return best[~changed | (np.cumsum(changed) < 2)]


def _merit(saving: Floats, price: Floats) -> Floats:
    """Saving over price. What is free comes first, unless it saves nothing."""
    mantissa, exponent = np.frexp(saving / np.maximum(price, 1e-12 * price.max() or 1.0))
    return np.asarray(np.ldexp(mantissa.round(_DIGITS), exponent))


def _at_true_times(problem: PlacementProblem, rounds: list[Ints], progress: Progress) -> Floats:
    """The steps by the evaluator. Each round has at most one option of each subnetwork."""
    plans = [np.concatenate([NOTHING, *rounds[:count]]) for count in range(len(rounds) + 1)]
    values = (
        np.array(
            [
                problem.by_subnetwork(each, NOTHING, measured)
                for each in (problem.objective, problem.saidi)
            ]
        )
        for batch in problem.measure_all(plans)
        for measured in batch
    )
    steps, changes = np.full((2, len(problem.options)), np.nan), pairwise(values)
    for taken in rounds:
        if _out_of_time(progress):
            break
        before, after = next(changes)
        steps[:, taken] = (before - after)[:, problem.subnetwork[problem.options.zone[taken]]]
    return steps
