"""One year's outages as rows of a Pyomo model."""

from typing import Any

import numpy as np

from planner.optimisation import pyo, weighted_sum
from planner.placement.milp.chains import Chains
from planner.placement.milp.flows import Flows
from planner.placement.options import Figure
from planner.placement.problem import PlacementProblem
from planner.placement.series import SeriesLimit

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
        for limit in problem.series:
            block.add_component(f"{limit.kind}s", in_series := pyo.Block())
            self._limit_in_series(limit, in_series)
        self._limits_on_indices()

    def expression(self, figure: Figure, unit: float = 1.0) -> Any:
        beneath = self.problem.zones.tree.sweep.gather(figure.worth / unit)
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
        for variable, decisions, earlier, at_least in self._chains.rows:
            restored = pyo.quicksum(factor * self.buy[option] for factor, option in decisions)
            was_out = pyo.quicksum(factor * self._out[other] for factor, other in earlier)
            out = self._out[variable] + restored
            self.block.out_until_restored.add(out >= was_out if at_least else out <= was_out)

    def _limit_in_series(self, limit: SeriesLimit, block: Any) -> None:
        """`new_above` counts the new devices down to each zone, and `any_above` flags them."""
        zones, zone_of = self.problem.zones, self.problem.options.zone
        parents, room = zones.tree.parent.tolist(), np.maximum(limit.most - limit.existing, 0)
        here: list[Any] = [0] * zones.size
        for option in np.flatnonzero(limit.adds).tolist():
            here[zone_of[option]] += self.buy[option]
        reached = np.flatnonzero(limit.new_above(zones.tree, zone_of, np.arange(len(zone_of))))
        block.new_above = pyo.Var(reached.tolist(), bounds=lambda _, at: (0, int(room[at])))
        block.any_above = pyo.Var(reached.tolist() if limit.barred.any() else [], bounds=(0, 1))
        block.in_series = pyo.ConstraintList()
        counts = dict(block.new_above.items())
        for zone, count in counts.items():
            above = counts.get(parents[zone], 0)
            block.in_series.add(count >= above + here[zone])
        for zone, flag in block.any_above.items():
            block.in_series.add(flag >= here[zone])
            if parents[zone] in block.any_above:
                block.in_series.add(flag >= block.any_above[parents[zone]])
        for option in np.flatnonzero(limit.barred).tolist():
            if (parent := parents[zone_of[option]]) in block.any_above:
                block.in_series.add(self.buy[option] + block.any_above[parent] <= 1)

    def _limits_on_indices(self) -> None:
        for limit, bound in self.problem.limits.on_indices.items():
            unit = (bound or 1.0) / ROW_SIZE
            for used in self.restricted_by(limit, unit):
                self.at_most(used, bound / unit)
