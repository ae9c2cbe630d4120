"""The mixed-integer model of placement: build it, solve it, read the plan."""

import math
from typing import Any

import numpy as np

from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.milp.chains import Chains
from planner.placement.milp.outages import MOST_ROWS, ROW_SIZE, Outages
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import Solution
from planner.progress import Progress


def solve_by_milp(problem: PlacementProblem, progress: Progress, start: Plan | None) -> Solution:
    progress.say("Building the mixed-integer model")
    outages = _build(problem)
    unit = problem.scale / ROW_SIZE**2
    outages.block.cost = pyo.Objective(expr=outages.expression(problem.objective, unit))
    plan, bound = _run(outages, progress, start)
    return problem.solution(plan, bound * unit)


def least_worst_outage(problem: PlacementProblem, progress: Progress, start: Plan) -> Solution:
    """The plan whose worst-served load is out for the fewest hours."""
    outages = _build(problem)
    model = outages.block
    model.worst_outage = pyo.Var(bounds=(0, None))
    for hours in outages.restricted_by("max_outage_h", 1 / ROW_SIZE):
        outages.at_most(hours - model.worst_outage, 0)
    model.cost = pyo.Objective(expr=model.worst_outage)
    plan, bound = _run(outages, progress, start)
    plan = start if plan is None else plan
    worst_h = problem.reached("max_outage_h", plan, problem.measure(plan))
    return Solution(plan, worst_h, bound / ROW_SIZE)


def _build(problem: PlacementProblem) -> Outages:
    model = pyo.ConcreteModel()
    model.buy = pyo.Var(range(len(problem.options)), domain=pyo.Binary)
    outages = Outages(problem, model, list(model.buy.values()), Chains(problem, MOST_ROWS))
    _one_device_per_candidate(problem, model)
    _count_and_budget(problem, outages)
    return outages


def _one_device_per_candidate(problem: PlacementProblem, model: Any) -> None:
    model.one_device = pyo.ConstraintList()
    for site in problem.sites:
        least = int(problem.required[problem.options.zone[site[0]]])
        model.one_device.add((least, sum(model.buy[option] for option in site), 1))


def _count_and_budget(problem: PlacementProblem, outages: Outages) -> None:
    limits = problem.limits
    if limits.count is not None:
        devices = weighted_sum(problem.options.is_device, outages.buy)
        outages.block.count = pyo.Constraint(expr=outages.block.zero + devices == limits.count)
    if limits.budget is not None:
        unit = (limits.budget or 1.0) / ROW_SIZE
        outages.at_most(
            weighted_sum(problem.options.capital / unit, outages.buy), limits.budget / unit
        )


def _run(outages: Outages, progress: Progress, start: Plan | None) -> tuple[Plan | None, float]:
    if progress.expired:
        return None, -math.inf
    if start is not None:
        for buy, bought in zip(outages.buy, np.isin(range(len(outages.buy)), start), strict=True):
            buy.value = int(bought)
    progress.say("Solving the mixed-integer model")
    solved = solve(outages.block, progress, warm_start=start is not None)
    plan = np.flatnonzero([buy.value > 0.5 for buy in outages.buy]) if solved.found else None
    return plan, solved.bound
