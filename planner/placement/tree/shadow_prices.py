"""Finds a price for each shared limit, so that the tree programme can leave the limit out.

This is column generation. A small linear model mixes the plans found so far for each independent
feeder, and its duals are the prices at which the programme looks for a better plan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.problem import LIMIT_ROUNDING, Figure, PlacementProblem, Plan
from planner.placement.tree.programme import Programme
from planner.placement.tree.pruning import Rules
from planner.placement.tree.search import cheapest
from planner.progress import Progress
from planner.reliability.measures import SUSTAINED_H

_MOST_ROUNDS = 40
_MOST_NEIGHBOURS = 200
# The models count the objective in these parts of its size, and each limit likewise.
_PARTS = 1e3


@dataclass(frozen=True)
class Prices:
    """With the limits priced into `objective`, no plan that meets them costs less than `bound`."""

    objective: Figure
    bound: float
    count: float = 0.0
    budget: float = 0.0


@dataclass(frozen=True)
class _Offer:
    """One way to equip one block."""

    block: int
    plan: Plan
    cost: float
    # Its use of each shared limit, and then the outage hours of each of its loaded segments.
    uses: dict[str | int, float]


class Market:
    def __init__(self, problem: PlacementProblem, progress: Progress, plans: list[Plan]) -> None:
        self._problem, self._progress = problem, progress
        figures = {
            "count": problem.per_option(np.ones(len(problem.options))),
            "budget": problem.per_option(problem.options.capital),
            "max_saidi": problem.saidi,
            "max_saifi": problem.saifi,
        }
        limits = vars(problem.limits)
        self._shared = {
            name: figure for name, figure in figures.items() if limits[name] is not None
        }
        self._bounds: dict[str | int, float] = {name: limits[name] for name in self._shared}
        self._offers: dict[tuple[int, bytes], _Offer] = {}
        self._add(plans)

    def settle(self, unlimited_bound: float) -> Prices:
        problem = self._problem
        best = Prices(problem.objective, unlimited_bound)
        for _ in range(_MOST_ROUNDS):
            mixed_cost, price = self._mix()
            if self._progress.expired or mixed_cost - best.bound <= 1e-8 * problem.scale:
                break
            self._progress.say(f"Pricing the limits: no plan costs less than {best.bound:,.0f}")
            objective = self._priced(price)
            plan, bound = cheapest(problem.minimising(objective), self._progress)
            bound -= sum(price[row] * self._bounds[row] for row in price)
            if bound > best.bound:
                best = Prices(objective, bound, price.get("count", 0.0), price.get("budget", 0.0))
            if plan is None or not self._add([plan]):
                break
        return best

    def add_neighbours(self, prices: Prices, margin: float) -> None:
        """Plans with other counts and capital that are nearly as good at these prices."""
        priced = self._problem.minimising(prices.objective)
        rules = Rules(min(margin, 0.002 * abs(prices.bound)), counted=True)
        frontier = Programme(priced, self._progress, rules).run()
        self._add([frontier.plan(label) for label in np.argsort(frontier.value)[:_MOST_NEIGHBOURS]])

    def best_mix(self) -> Plan | None:
        """One offer for each block, within the limits."""
        offers = list(self._offers.values())
        model = self._model(offers, whole=True)
        if not solve(model, gap=1e-6, most_s=10).found:
            return None
        taken = [
            offer.plan
            for offer, take in zip(offers, model.take.values(), strict=True)
            if take.value > 0.5
        ]
        return np.sort(np.concatenate(taken))

    def _add(self, plans: Sequence[Plan]) -> bool:
        """Returns whether any offer was new."""
        problem, known = self._problem, len(self._offers)
        most_h = problem.limits.max_outage_h
        measures = (measured for batch in problem.measure_all(plans) for measured in batch)
        for plan, measured in zip(plans, measures, strict=True):
            costs = problem.by_block(problem.objective, plan, measured)
            shared = {name: problem.by_block(f, plan, measured) for name, f in self._shared.items()}
            uses: list[dict[str | int, float]] = [
                {name: use[block] for name, use in shared.items()} for block in range(len(costs))
            ]
            if most_h is not None:
                hours = measured[SUSTAINED_H, problem.loaded]
                for load, block in enumerate(problem.block[problem.loaded].tolist()):
                    uses[block][load] = hours[load]
                too_long = np.flatnonzero(hours > most_h * LIMIT_ROUNDING).tolist()
                self._bounds.update(dict.fromkeys(too_long, most_h))
            bought_in = problem.block[problem.options.segment[plan]]
            for block, cost in enumerate(costs):
                part = plan[bought_in == block]
                self._offers.setdefault(
                    (block, part.tobytes()), _Offer(block, part, cost, uses[block])
                )
        return len(self._offers) > known

    def _mix(self) -> tuple[float, dict[str | int, float]]:
        """The cost of the best fractional mix, and the price of each limit in it."""
        model = self._model(list(self._offers.values()), whole=False)
        solved = solve(model, duals=True)
        if not solved.found:
            return -math.inf, {}
        unit = self._problem.scale / _PARTS
        price = {}
        for row, limit in zip(self._bounds, model.limit.values(), strict=True):
            dual = -solved.duals[limit] * unit / self._unit(row)
            price[row] = dual if row == "count" else max(dual, 0.0)
        return solved.value * unit, price

    def _unit(self, row: str | int) -> float:
        return 1.0 if row == "count" else (self._bounds[row] or 1.0) / _PARTS

    def _model(self, offers: list[_Offer], whole: bool) -> Any:
        model = pyo.ConcreteModel()
        model.take = pyo.Var(
            range(len(offers)), domain=pyo.Binary if whole else pyo.NonNegativeReals
        )
        # Breaking a limit at a high price keeps the fractional model feasible.
        model.excess = pyo.Var(range(len(self._bounds)), bounds=(0, 0 if whole else None))
        takes = list(model.take.values())
        by_block: dict[int, list[Any]] = {}
        for offer, take in zip(offers, takes, strict=True):
            by_block.setdefault(offer.block, []).append(take)
        model.one_offer = pyo.Constraint(list(by_block), rule=lambda _, b: sum(by_block[b]) == 1)
        model.limit = pyo.ConstraintList()
        for (row, bound), excess in zip(self._bounds.items(), model.excess.values(), strict=True):
            used = weighted_sum(
                (offer.uses.get(row, 0.0) / self._unit(row) for offer in offers), takes
            )
            if row == "count":
                model.limit.add(used - excess == bound)
            else:
                model.limit.add(used - excess <= bound / self._unit(row))
        costs = (offer.cost * _PARTS / self._problem.scale for offer in offers)
        penalty = 10 * _PARTS * sum(model.excess.values())
        model.cost = pyo.Objective(expr=weighted_sum(costs, takes) + penalty)
        return model

    def _priced(self, price: dict[str | int, float]) -> Figure:
        problem = self._problem
        objective = problem.objective
        per_load: Floats = np.zeros(len(problem.loaded))
        for row, amount in price.items():
            if isinstance(row, str):
                objective = objective.plus(self._shared[row], amount)
            else:
                per_load[row] = amount
        return objective.plus(problem.outage_hours(per_load), 1.0)
