"""Whether the limits can be met, and if not, the best that can be reached."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Flags, Floats
from planner.errors import InputError, LimitsError, Problem
from planner.placement.limits import LIMIT_ROUNDING
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import Solution
from planner.placement.tree.dominance import Rules
from planner.placement.tree.programme import run_programme
from planner.placement.tree.search import solve_by_tree
from planner.placement.tree.search_limits import OutOfTimeError, SearchLimits
from planner.progress import Progress
from planner.reliability.measures import SUSTAINED_H
from planner.words import counted

QUANTITIES = {
    "max_saidi": "SAIDI, in hours a year,",
    "max_saifi": "SAIFI",
    "max_outage_h": "outage time of the worst-served load, in hours a year,",
}


class UndecidedError(InputError):
    """The search ended with no plan within the limits, and no proof that there is none."""


def undecided(what: str = "plan") -> UndecidedError:
    message = f"no {what} within the limits was found, nor a proof that there is none"
    return UndecidedError(Problem(message, "Loosen a limit, or give a longer --time-limit."))


def smallest_plan(problem: PlacementProblem, progress: Progress) -> Plan:
    """A cheap plan with the right count. Raises if none is within the rules and the budget."""
    limits, options = problem.limits, problem.options
    capital = np.nan_to_num(options.capital)
    required = np.array(
        [problem.required[options.zone[site[0]]] for site in problem.device_sites], bool
    )
    count = int(required.sum()) if limits.count is None else limits.count
    if count < required.sum():
        message = f"{counted(required.sum(), 'candidate')} must get a device"
        raise unmet("count", count, f"{message}, so that is the least", int(required.sum()))
    _check_existing_reclosers(problem)
    plan = _first_by(problem, capital, required, count)
    if problem.series_excess(plan):
        # Any plan within the budget will do, so one that avoids the limits along paths comes first.
        plan = _first_by(
            problem, capital + problem.counted_in_series * (capital.max() + 1), required, count
        )
        affordable = limits.budget is None or capital[plan].sum() <= limits.budget
        if problem.series_excess(plan) or not affordable:
            plan = _least_capital(problem, progress, count)
    if (most := problem.count(plan)) < count:
        raise unmet("count", count, f"the most that can be placed is {most:,}", most)
    spent = float(capital[plan].sum())
    if limits.budget is not None and spent > limits.budget * LIMIT_ROUNDING:
        what = counted(count, "device") + " and the required treatments" * (len(plan) > count)
        reason = f"the least capital for {what} is {spent:,.10g}"
        raise unmet("budget", limits.budget, reason, spent)
    return plan


def _first_by(problem: PlacementProblem, order: Floats, required: Flags, count: int) -> Plan:
    """The first option of `count` candidates, required ones first, and of what must be treated."""
    first = np.array([min(site, key=order.__getitem__) for site in problem.sites], np.int64)
    devices, treatments = (first[problem.options.is_device[first] == x] for x in (True, False))
    treatments = treatments[problem.required[problem.options.zone[treatments]]]
    return np.sort(np.append(devices[np.lexsort((order[devices], ~required))[:count]], treatments))


def _least_capital(problem: PlacementProblem, progress: Progress, count: int) -> Plan:
    """With as many of `count` devices as the limits along the paths allow."""
    by_capital = problem.minimising(problem.per_option(np.nan_to_num(problem.options.capital)))
    try:
        frontier = run_programme(
            by_capital, SearchLimits(progress), Rules(math.inf, counted=True), count
        )
    except OutOfTimeError:
        raise undecided() from None
    if not len(frontier.value):
        raise _too_many_reclosers(problem)
    return frontier.plan(int(np.lexsort((frontier.value, -frontier.count))[0]))


def _check_existing_reclosers(problem: PlacementProblem) -> None:
    if any(each.kind == "recloser" and each.existing.max() > each.most for each in problem.series):
        raise _too_many_reclosers(problem)


def _too_many_reclosers(problem: PlacementProblem) -> LimitsError:
    limit = next(each for each in problem.series if each.kind == "recloser")
    new = limit.new_above(problem.zones.tree, problem.options.zone, problem.only_required())
    least = int((limit.existing + new).max())
    reason = f"the existing and required reclosers already make {least} in series"
    return unmet("max_in_series", limit.most, reason, least)


def best_reachable(
    problem: PlacementProblem, limit: str, progress: Progress, smallest: Plan
) -> Solution:
    """How low one index can go within the count and budget, by the tree programme alone."""
    problem = problem.limited(problem.limits.without_indices())
    if limit != "max_outage_h":
        return solve_by_tree(problem.minimising(problem.index(limit)), progress, [smallest])
    # Serve everybody well; then see how far the worst-served load could be helped on its own.
    weights = np.ones(len(problem.loaded))
    best = Solution()
    for _ in range(2):
        found = solve_by_tree(
            problem.minimising(problem.outage_hours(weights)), progress, [smallest]
        )
        assert found.plan is not None
        hours = problem.measure(found.plan)[SUSTAINED_H, problem.loaded]
        best = best.combined(Solution(found.plan, hours.max(), found.lower_bound / weights.sum()))
        weights = (np.arange(len(hours)) == hours.argmax()) * 1.0
    return best


def out_of_reach(
    problem: PlacementProblem, limit: str, best: Solution, others: list[str]
) -> LimitsError:
    bound = problem.limits.on_indices[limit]
    shared = [
        name for name, value in vars(problem.limits.without_indices()).items() if value is not None
    ]
    within = f" within {' and '.join(shared + others)}" if shared or others else ""
    reason = (
        f"the lowest {QUANTITIES[limit]} that can be reached{within} is {rounded_up(best.value)}"
    )
    if not best.within(1e-6):
        reason += f" as far as was searched, and none is below {best.lower_bound:.6g}"
    return unmet(limit, bound, reason, best.value)


def rounded_up(value: float) -> str:
    """Six digits that can be typed back in as the limit."""
    digits = 5 - math.floor(math.log10(value))
    return f"{math.ceil(round(value * 10**digits, 3)) / 10**digits:.6g}"


def only(problem: PlacementProblem, names: list[str]) -> PlacementProblem:
    """The problem with just these of its limits on indices."""
    bounds = {name: problem.limits.on_indices[name] for name in names}
    return problem.limited(replace(problem.limits.without_indices(), **bounds))  # type: ignore[arg-type]


def unmet(limit: str, bound: float, reason: str, best: float) -> LimitsError:
    return LimitsError(f"{limit} = {bound:,.10g} cannot be met: {reason}.", limit, best)
