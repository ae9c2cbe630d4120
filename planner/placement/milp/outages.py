"""One year's outages as rows of a Pyomo model."""

from typing import Any

import numpy as np

from planner.optimisation import pyo, weighted_sum
from planner.placement.milp.chains import CERTAIN, Chains
from planner.placement.milp.flows import Flows
from planner.placement.problem import Figure, PlacementProblem
from planner.reliability.guards import RECLOSER

MOST_ROWS = 1_000_000
# Rows are scaled to about this size, so that the solver's tolerances are far below any cent.
ROW_SIZE = 1e3


class Outages:
    """One year's outages and their limits, given what is bought, as components of a Pyomo block."""

    def __init__(
        self, problem: PlacementProblem, block: Any, buy: list[Any], chains: Chains
    ) -> None:
        self.problem, self.block, self.buy, self._chains = problem, block, buy, chains
        block.still_out = pyo.Var(range(1, chains.variables), bounds=(0, 1))
        self._out = [1.0, *block.still_out.values()]
        block.temporary = pyo.Block()
        self._flows = Flows(problem, block.temporary, buy)
        block.limit = pyo.ConstraintList()
        # A row that no purchase affects must still be able to make the model infeasible.
        block.zero = pyo.Var(bounds=(0, 0))
        self._out_until_restored()
        self._reclosers_in_series()
        self._limits_on_indices()

    def expression(self, figure: Figure, unit: float = 1.0) -> Any:
        beneath = self.problem.segments.tree.sweep.gather(figure.worth / unit)
        return (
            weighted_sum(self._chains.coefficients(beneath), self._out)
            + self._flows.expression(beneath)
            + weighted_sum(figure.per_option / unit, self.buy[: len(figure.per_option)])
        )

    def restricted_by(self, limit: str, unit: float) -> list[Any]:
        """The system's index, or each load's outage hours."""
        problem = self.problem
        if limit != "max_outage_h":
            return [self.expression(problem.index(limit), unit)]
        alone = (np.arange(len(problem.loaded)) == load for load in range(len(problem.loaded)))
        return [self.expression(problem.outage_hours(weights * 1.0), unit) for weights in alone]

    def at_most(self, used: Any, bound: float) -> None:
        self.block.limit.add(used + self.block.zero <= bound)

    def _out_until_restored(self) -> None:
        self.block.out_until_restored = pyo.ConstraintList()
        for variable, before, options in self._chains.rows:
            restored = pyo.quicksum(self.buy[option] for option in options)
            was_out = 1 if before == CERTAIN else self._out[before]
            self.block.out_until_restored.add(self._out[variable] + restored >= was_out)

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
        for limit, bound in self.problem.limits.on_indices.items():
            unit = (bound or 1.0) / ROW_SIZE
            for used in self.restricted_by(limit, unit):
                self.at_most(used, bound / unit)
