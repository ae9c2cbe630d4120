"""Runs the chosen method on a problem, and explains limits that cannot be met."""

from dataclasses import dataclass, field

from planner.errors import InputError, PlannerError, Problem
from planner.placement import classical
from planner.placement.feasibility import (
    UndecidedError,
    best_reachable,
    only,
    out_of_reach,
    smallest_plan,
    undecided,
)
from planner.placement.limits import LIMIT_ROUNDING
from planner.placement.milp.chains import TooLargeError
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import PROVEN_GAP, Solution
from planner.placement.tree.search import solve_by_tree, without_limits
from planner.progress import Progress

METHODS = ("auto", "tree", "milp", *classical.METHODS)


@dataclass(frozen=True)
class Answer:
    solution: Solution
    method: str
    visits: list[classical.Visit] = field(default_factory=list)


def solve(problem: PlacementProblem, method: str, progress: Progress) -> Answer:
    """Raises LimitsError rather than return without a plan."""
    smallest = smallest_plan(problem, progress)
    if method in classical.METHODS:
        search = classical.Search(problem, method, progress)
        answer = Answer(search.solve().combined(problem.solution(smallest)), method, search.visits)
    elif method == "milp" and not problem.sites:
        answer = Answer(problem.solution(smallest, problem.value(smallest)), method)
    elif method == "milp":
        start = problem.solution(smallest, problem.floor())
        try:
            answer = Answer(start.combined(_milp(problem, progress, start.plan)), method)
        except TooLargeError:
            message = "the mixed-integer model of this network would have over a million rows"
            raise InputError(Problem(message, "Use --method tree.")) from None
    else:
        answer = _tree_first(problem, progress, smallest)
    if answer.solution.plan is None:
        raise _explain(problem, answer, progress, smallest)
    return answer


def _tree_first(problem: PlacementProblem, progress: Progress, smallest: Plan) -> Answer:
    unlimited = without_limits(problem, progress)
    seeds = [smallest]
    if problem.limits.on_indices and problem.solution(unlimited[0]).plan is None:
        for limit, bound in problem.limits.on_indices.items():
            reach = best_reachable(problem, limit, progress, smallest)
            if reach.lower_bound > bound * LIMIT_ROUNDING:
                raise out_of_reach(problem, limit, _lowest(problem, limit, [], progress, reach), [])
            seeds += [] if reach.plan is None else [reach.plan]
    best = solve_by_tree(problem, progress, seeds, unlimited)
    if best.within(PROVEN_GAP) or not problem.limits.on_indices or progress.expired:
        return Answer(best, "tree")
    if best.plan is not None:
        progress = progress.for_proof(1 - best.lower_bound / best.value)
    try:
        return Answer(best.combined(_milp(problem, progress, best.plan)), "milp")
    except TooLargeError:
        return Answer(best, "tree")


def _milp(problem: PlacementProblem, progress: Progress, start: Plan | None) -> Solution:
    from planner.placement.milp.model import solve_by_milp

    return solve_by_milp(problem, progress, start)


def _lowest(
    problem: PlacementProblem, limit: str, others: list[str], progress: Progress, known: Solution
) -> Solution:
    """The lowest value of one index under the other limits, improving on a known plan."""
    from planner.placement.milp.model import least_worst_outage

    if known.within(1e-7) or known.plan is None:
        return known
    kept = only(problem, others)
    try:
        if limit == "max_outage_h":
            return known.combined(least_worst_outage(kept, progress, known.plan))
        return known.combined(_milp(kept.minimising(problem.index(limit)), progress, known.plan))
    except TooLargeError:
        return known


def _explain(
    problem: PlacementProblem, answer: Answer, progress: Progress, smallest: Plan
) -> PlannerError:
    """Adds the limits one at a time, up to the first that cannot be met."""
    met: list[str] = []
    plan = smallest
    for limit, bound in problem.limits.on_indices.items():
        best = best_reachable(problem, limit, progress, smallest)
        alone = best.lower_bound > bound * LIMIT_ROUNDING
        if met and not alone:
            reached = problem.reached(limit, plan, problem.measure(plan))
            best = Solution(plan, reached, best.lower_bound)
        others = [] if alone else met
        best = _lowest(problem, limit, others, progress, best)
        if best.plan is None or best.value > bound * LIMIT_ROUNDING:
            shown = best.lower_bound > bound * LIMIT_ROUNDING or answer.solution.within(0.0)
            return out_of_reach(problem, limit, best, others) if shown else undecided()
        met, plan = [*met, limit], best.plan
    message = f"the limits can be met, but {answer.method} stopped before it found such a plan"
    return UndecidedError(Problem(message, "Use --method auto, or a longer --time-limit."))
