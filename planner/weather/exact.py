"""The proven best repair decision, where each component's saving is its own."""

import numpy as np

from planner.arrays import Flags
from planner.progress import Progress
from planner.weather.decision import RepairDecision


def best_decision(decision: RepairDecision, progress: Progress) -> tuple[Flags, float]:
    """The decision and a lower bound on the cost. Limited crews make this a knapsack."""
    nobody = np.zeros(len(decision.components), dtype=bool)
    savings = decision.savings(nobody)
    worthwhile = savings > 0
    bound = float(decision.total_cost(worthwhile[None])[0])
    if decision.crew_h[worthwhile].sum() <= decision.max_crew_h:
        return worthwhile, bound

    from planner.optimisation import pyo, solve, weighted_sum

    items = np.flatnonzero(worthwhile)
    unit, crew_unit = savings[items].sum() / 1e6, (decision.max_crew_h or 1.0) / 1e3
    model = pyo.ConcreteModel()
    model.now = pyo.Var(items.tolist(), domain=pyo.Binary)
    hours = weighted_sum(decision.crew_h[items] / crew_unit, model.now.values())
    model.crews = pyo.Constraint(expr=hours <= decision.max_crew_h / crew_unit)
    model.cost = pyo.Objective(expr=weighted_sum(-savings[items] / unit, model.now.values()))
    solved = solve(model, progress, gap=1e-6)
    if not solved.found:
        return decision.within_crews(worthwhile[None], savings)[0], bound
    chosen = nobody.copy()
    chosen[items] = [variable.value > 0.5 for variable in model.now.values()]
    return chosen, max(bound, float(decision.total_cost(nobody[None])[0]) + solved.bound * unit)
