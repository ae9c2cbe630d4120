"""A quick way from a good plan to one within a count and a budget, for when time has run out."""

import numpy as np

from planner.arrays import ratio
from planner.placement.problem import PlacementProblem, Plan
from planner.placement.ranking import own_savings
from planner.progress import Progress

# Devices stand in for each other, so savings are worked out afresh a few times.
_ROUNDS = 4


def trimmed(problem: PlacementProblem, plan: Plan, progress: Progress) -> Plan:
    """Drops the devices that earn least, or adds the cheapest. The result may break a limit."""
    limits, options = problem.limits, problem.options
    capital = np.nan_to_num(options.capital)
    for rounds_left in range(_ROUNDS, 0, -1):
        most = len(plan) if limits.count is None else limits.count
        if len(plan) <= most and capital[plan].sum() <= (limits.budget or np.inf):
            break
        earned = own_savings(problem, plan, progress) - problem.objective.per_option[plan]
        merit = earned if limits.budget is None else ratio(earned, capital[plan])
        merit[problem.required[options.zone[plan]] | np.isnan(merit)] = np.inf
        plan = plan[np.argsort(-merit, kind="stable")]
        fit = min(most, int((np.cumsum(capital[plan]) <= (limits.budget or np.inf)).sum()))
        plan = np.sort(plan[: fit + (len(plan) - fit) * (rounds_left - 1) // rounds_left])
    free = np.flatnonzero(~np.isin(options.zone, options.zone[plan]) & ~problem.counted_in_series)
    free = free[np.argsort(problem.objective.per_option[free], kind="stable")]
    free = free[np.sort(np.unique(options.zone[free], return_index=True)[1])]
    return np.sort(np.append(plan, free[: max((limits.count or 0) - len(plan), 0)]))
