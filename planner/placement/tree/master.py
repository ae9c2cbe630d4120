"""A small Pyomo model that takes one column for each subnetwork, within the shared limits."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.options import Plan

# The model counts the objective in these parts of its size, and each limit likewise.
_PARTS = 1e3


@dataclass(frozen=True)
class Column:
    """One way to equip one subnetwork, with what it uses of each limit."""

    subnetwork: int
    plan: Plan
    cost: float
    uses: dict[Hashable, float]


class Master:
    def __init__(self, scale: float) -> None:
        self._scale = scale
        self.bounds: dict[Hashable, float] = {}
        # The limits that must be met exactly. They count whole things.
        self.exact: set[Hashable] = set()
        self.columns: dict[tuple[int, bytes], Column] = {}

    def add(self, column: Column) -> bool:
        """Returns whether it is new."""
        return self.columns.setdefault((column.subnetwork, column.plan.tobytes()), column) is column

    def mix(self) -> tuple[float, dict[Hashable, float]]:
        """The cost of the best fractional mix, and the price of each limit in it."""
        model = self._model(whole=False)
        solved = solve(model, duals=True)
        if not solved.found:
            return -math.inf, {}
        unit, price = self._scale / _PARTS, {}
        for row, limit in zip(self.bounds, model.limit.values(), strict=True):
            dual = -solved.duals[limit] * unit / self._unit(row)
            price[row] = dual if row in self.exact else max(dual, 0.0)
        return solved.value * unit, price

    def best_mix(self, most_s: float) -> Plan | None:
        model = self._model(whole=True)
        if not solve(model, gap=1e-6, most_s=most_s).found:
            return None
        pairs = zip(self.columns.values(), model.take.values(), strict=True)
        return np.unique(
            np.concatenate([column.plan for column, take in pairs if take.value > 0.5])
        )

    def _unit(self, row: Hashable) -> float:
        return 1.0 if row in self.exact else (self.bounds[row] or 1.0) / _PARTS

    def _model(self, whole: bool) -> Any:
        columns, model = list(self.columns.values()), pyo.ConcreteModel()
        model.take = pyo.Var(
            range(len(columns)), domain=pyo.Binary if whole else pyo.NonNegativeReals
        )
        # Breaking a limit at a high price keeps the fractional model feasible.
        model.over = pyo.Var(range(len(self.bounds)), bounds=(0, 0 if whole else None))
        model.under = pyo.Var(range(len(self.bounds)), bounds=(0, 0 if whole else None))
        takes = list(model.take.values())
        by_subnetwork: dict[int, list[Any]] = {}
        for column, take in zip(columns, takes, strict=True):
            by_subnetwork.setdefault(column.subnetwork, []).append(take)
        model.one_column = pyo.Constraint(
            list(by_subnetwork), rule=lambda _, b: sum(by_subnetwork[b]) == 1
        )
        model.limit = pyo.ConstraintList()
        for number, (row, bound) in enumerate(self.bounds.items()):
            unit = self._unit(row)
            used = weighted_sum((column.uses.get(row, 0.0) / unit for column in columns), takes)
            used += model.under[number] - model.over[number]
            model.limit.add(used == bound if row in self.exact else used <= bound / unit)
        costs = (column.cost * _PARTS / self._scale for column in columns)
        penalty = 10 * _PARTS * (sum(model.over.values()) + sum(model.under.values()))
        model.cost = pyo.Objective(expr=weighted_sum(costs, takes) + penalty)
        return model
