"""The mixed-integer model: build it, solve it, read the plan."""

import math
from typing import Any

import numpy as np

from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.milp.chains import CERTAIN, Chains
from planner.placement.milp.flows import Flows
from planner.placement.problem import Figure, PlacementProblem, Plan, Solution
from planner.progress import Progress
from planner.reliability.guards import RECLOSER

MOST_ROWS = 1_000_000
# Rows are scaled to about this size, so that the solver's tolerances are far below any cent.
ROW_SIZE = 1e3


class Placement:
    """One year's purchases and outages, as the components of a Pyomo block."""

    def __init__(self, problem: PlacementProblem, block: Any, most_rows: int = MOST_ROWS) -> None:
        self.problem, self.block = problem, block
        self._chains = Chains(problem, most_rows)
        block.buy = pyo.Var(range(len(problem.options)), domain=pyo.Binary)
        block.still_out = pyo.Var(range(1, self._chains.variables), bounds=(0, 1))
        self.buy = list(block.buy.values())
        self._out = [1.0, *block.still_out.values()]
        block.temporary = pyo.Block()
        self._flows = Flows(problem, block.temporary, self.buy)
        block.limit = pyo.ConstraintList()
        self._one_device_per_candidate()
        self._out_until_restored()
        self._count_and_budget()
        self._reclosers_in_series()
        self._limits_on_indices()

    def expression(self, figure: Figure, unit: float = 1.0) -> Any:
        beneath = self.problem.segments.tree.sweep.gather(figure.worth / unit)
        return (
            weighted_sum(self._chains.coefficients(beneath), self._out)
            + self._flows.expression(beneath)
            + weighted_sum(figure.per_option / unit, self.buy)
        )

    def load_outages(self, unit: float) -> list[Any]:
        problem = self.problem
        alone = (np.arange(len(problem.loaded)) == load for load in range(len(problem.loaded)))
        return [self.expression(problem.outage_hours(weights * 1.0), unit) for weights in alone]

    def start_from(self, plan: Plan) -> None:
        for buy, bought in zip(self.buy, np.isin(range(len(self.buy)), plan), strict=True):
            buy.value = int(bought)

    def plan(self) -> Plan:
        return np.flatnonzero([buy.value > 0.5 for buy in self.buy])

    def _at_most(self, used: Any, bound: float) -> None:
        # A row that no purchase affects must still be able to make the model infeasible.
        if not hasattr(self.block, "zero"):
            self.block.zero = pyo.Var(bounds=(0, 0))
        self.block.limit.add(used + self.block.zero <= bound)

    def _one_device_per_candidate(self) -> None:
        problem = self.problem
        self.block.one_device = pyo.ConstraintList()
        for site in problem.sites:
            least = int(problem.required[problem.options.segment[site[0]]])
            self.block.one_device.add((least, sum(self.buy[option] for option in site), 1))

    def _out_until_restored(self) -> None:
        self.block.out_until_restored = pyo.ConstraintList()
        for variable, before, options in self._chains.rows:
            restored = pyo.quicksum(self.buy[option] for option in options)
            was_out = 1 if before == CERTAIN else self._out[before]
            self.block.out_until_restored.add(self._out[variable] + restored >= was_out)

    def _count_and_budget(self) -> None:
        limits = self.problem.limits
        if limits.count is not None:
            self.block.count = pyo.Constraint(expr=pyo.quicksum(self.buy) == limits.count)
        if limits.budget is not None:
            unit = (limits.budget or 1.0) / ROW_SIZE
            spent = weighted_sum(self.problem.options.capital / unit, self.buy)
            self._at_most(spent, limits.budget / unit)

    def _reclosers_in_series(self) -> None:
        problem, block = self.problem, self.block
        if problem.limits.max_in_series is None:
            return
        segments = problem.segments
        here: list[Any] = (segments.guards.protection == RECLOSER).astype(int).tolist()
        for option in np.flatnonzero(problem.adds_recloser).tolist():
            here[problem.options.segment[option]] += self.buy[option]
        block.reclosers_above = pyo.Var(
            range(segments.size), bounds=(0, problem.limits.max_in_series)
        )
        block.in_series = pyo.ConstraintList()
        for segment, parent in enumerate(segments.tree.parent.tolist()):
            above = block.reclosers_above[parent] if parent >= 0 else 0
            block.in_series.add(block.reclosers_above[segment] >= above + here[segment])

    def _limits_on_indices(self) -> None:
        problem = self.problem
        for name, bound in problem.limits.on_indices.items():
            unit = (bound or 1.0) / ROW_SIZE
            if name == "max_outage_h":
                rows = self.load_outages(unit)
            else:
                rows = [self.expression(problem.index(name), unit)]
            for used in rows:
                self._at_most(used, bound / unit)


def solve_by_milp(problem: PlacementProblem, progress: Progress, start: Plan | None) -> Solution:
    progress.say("Building the mixed-integer model")
    model = pyo.ConcreteModel()
    placement = Placement(problem, model)
    unit = problem.scale / ROW_SIZE**2
    model.cost = pyo.Objective(expr=placement.expression(problem.objective, unit))
    plan, bound = _run(placement, progress, start)
    return problem.solution(plan, bound * unit)


def least_worst_outage(problem: PlacementProblem, progress: Progress, start: Plan) -> Solution:
    """The plan whose worst-served load is out for the fewest hours."""
    model = pyo.ConcreteModel()
    placement = Placement(problem, model)
    model.worst_outage = pyo.Var(bounds=(0, None))
    model.no_load_worse = pyo.ConstraintList()
    for hours in placement.load_outages(1 / ROW_SIZE):
        model.no_load_worse.add(hours <= model.worst_outage)
    model.cost = pyo.Objective(expr=model.worst_outage)
    plan, bound = _run(placement, progress, start)
    plan = start if plan is None else plan
    return Solution(
        plan, problem.reached("max_outage_h", plan, problem.measure(plan)), bound / ROW_SIZE
    )


def _run(placement: Placement, progress: Progress, start: Plan | None) -> tuple[Plan | None, float]:
    if progress.expired:
        return None, -math.inf
    if start is not None:
        placement.start_from(start)
    progress.say("Solving the mixed-integer model")
    solved = solve(placement.block, progress, warm_start=start is not None)
    return placement.plan() if solved.found else None, solved.bound
