"""Quick ways from a good plan to one within a count and a budget."""

import numpy as np

from planner.arrays import ratio
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.ranking import own_savings
from planner.placement.tree.layout import Layout
from planner.placement.tree.multipliers import savings
from planner.placement.tree.rounding import affordable
from planner.placement.tree.search_limits import Breadth
from planner.progress import Progress

# Devices stand in for each other, so savings are worked out afresh a few times.
_ROUNDS = 4
_KNAPSACK_S = 2.0


def trimmed(problem: PlacementProblem, plan: Plan, progress: Progress) -> Plan:
    """Drops the devices that earn least, or adds the cheapest. The result may break a limit."""
    limits, options = problem.limits, problem.options
    capital, budget = np.nan_to_num(options.capital), limits.budget
    budget, most = (np.inf if each is None else each for each in (budget, limits.count))
    for rounds_left in range(_ROUNDS, 0, -1):
        if problem.count(plan) <= most and capital[plan].sum() <= budget:
            break
        earned = own_savings(problem, plan, progress) - problem.objective.per_option[plan]
        merit = earned if limits.budget is None else ratio(earned, capital[plan])
        merit[problem.required[options.zone[plan]] | np.isnan(merit)] = np.inf
        plan = plan[np.argsort(-merit, kind="stable")]
        fits = (np.cumsum(capital[plan]) <= budget) & (np.cumsum(options.is_device[plan]) <= most)
        fit = int(fits.sum())
        plan = np.sort(plan[: fit + (len(plan) - fit) * (rounds_left - 1) // rounds_left])
    free = ~np.isin(options.zone, options.zone[plan]) & ~problem.counted_in_series
    cheap = np.flatnonzero(free & options.is_device)
    cheap = cheap[np.argsort(problem.objective.per_option[cheap], kind="stable")]
    cheap = cheap[np.sort(np.unique(options.zone[cheap], return_index=True)[1])]
    return np.sort(np.append(plan, cheap[: max((limits.count or 0) - problem.count(plan), 0)]))


def fitted(problem: PlacementProblem, plan: Plan, progress: Progress) -> Plan | None:
    """The plan's devices, with the treatments that then earn most within the budget.

    Given the devices, each treatment has a saving of its own, so this is a knapsack.
    """
    from planner.optimisation import pyo, solve, weighted_sum

    options, budget = problem.options, problem.limits.budget or 0.0
    devices = plan[options.is_device[plan]]
    layout = Layout(affordable(problem, Breadth().layers), problem.objective)
    earned = savings(layout, devices) - problem.objective.per_option
    required = problem.required[options.zone]
    useful = np.flatnonzero(~options.is_device & ((earned > 0) | required))
    left = budget - options.capital[devices].sum()
    if left < 0 or not options.capital[useful].any():
        return None
    model = pyo.ConcreteModel()
    model.buy = pyo.Var(useful.tolist(), domain=pyo.Binary)
    model.one_treatment = pyo.ConstraintList()
    for site in np.split(useful, np.flatnonzero(np.diff(options.zone[useful])) + 1):
        model.one_treatment.add((int(required[site[0]]), sum(model.buy[x] for x in site), 1))
    buy = list(model.buy.values())
    model.budget = pyo.Constraint(expr=weighted_sum(options.capital[useful], buy) <= left)
    model.cost = pyo.Objective(expr=weighted_sum(-1e6 * earned[useful] / problem.scale, buy))
    if not solve(model, progress, gap=2e-5, most_s=_KNAPSACK_S).found:
        return None
    return np.sort(np.append(devices, useful[[each.value > 0.5 for each in buy]]))
