"""Finds a price for each shared limit, so that the tree programme can leave the limit out.

This is column generation. A small linear model mixes the plans found so far for each independent
feeder, and its duals are the prices at which the programme looks for a better plan.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from planner.placement.limits import LIMIT_ROUNDING
from planner.placement.options import Figure, Plan
from planner.placement.problem import PlacementProblem
from planner.placement.tree.cheapest import PASS_SHARE, cheapest
from planner.placement.tree.dominance import Rules
from planner.placement.tree.master import Column, Master
from planner.placement.tree.programme import run_programme
from planner.placement.tree.search_limits import OutOfTimeError, SearchLimits
from planner.progress import Progress
from planner.reliability.measures import SUSTAINED_H

_MOST_ROUNDS = 40
_MOST_NEIGHBOURS = 200


@dataclass(frozen=True)
class Prices:
    """With the limits priced into `objective`, no plan that meets them costs less than `bound`."""

    objective: Figure
    bound: float
    count: float = 0.0
    budget: float = 0.0


class ColumnGeneration:
    def __init__(self, problem: PlacementProblem, progress: Progress, plans: list[Plan]) -> None:
        self._problem, self._progress = problem, progress
        figures = {
            "count": problem.device_count,
            "budget": problem.per_option(problem.options.capital),
            "max_saidi": problem.saidi,
            "max_saifi": problem.saifi,
        }
        limits = vars(problem.limits)
        self._shared = {
            name: figure for name, figure in figures.items() if limits[name] is not None
        }
        self._master = Master(problem.scale)
        self._master.bounds.update({name: limits[name] for name in self._shared})
        self._master.exact.add("count")
        self._tried = list(plans)
        self._add(plans)

    def settle(self, unlimited_bound: float, gap: float) -> Prices:
        """Until the bound is within `gap` of the best fractional mix."""
        problem = self._problem
        best = Prices(problem.objective, unlimited_bound)
        for _ in range(_MOST_ROUNDS):
            mixed_cost, price = self._master.mix()
            if self._progress.expired or mixed_cost - best.bound <= max(
                1e-8 * problem.scale, gap * best.bound
            ):
                break
            self._progress.say(f"Pricing the limits: no plan costs less than {best.bound:,.0f}")
            objective = self._priced(price)
            plan, bound = cheapest(problem.minimising(objective), self._progress, PASS_SHARE)
            bound -= sum(price[row] * self._master.bounds[row] for row in price)
            if bound > best.bound:
                best = Prices(objective, bound, price.get("count", 0.0), price.get("budget", 0.0))
            if plan is None or not self._add([plan]):
                break
            self._tried.append(plan)
        return best

    def add_neighbours(self, prices: Prices, margin: float) -> None:
        """Plans with other counts and capital that are nearly as good at these prices."""
        priced = self._problem.minimising(prices.objective)
        rules = Rules(min(margin, 0.002 * abs(prices.bound)), counted=True)
        try:
            frontier = run_programme(
                priced, SearchLimits(self._progress, PASS_SHARE * self._progress.remaining_s), rules
            )
        except OutOfTimeError:
            return
        self._add([frontier.plan(label) for label in np.argsort(frontier.value)[:_MOST_NEIGHBOURS]])

    def nearest_plans(self) -> list[Plan]:
        """Those of the last few prices, which lie on both sides of the limits."""
        return self._tried[-3:]

    def best_mix(self) -> Plan | None:
        return self._master.best_mix(min(max(self._progress.remaining_s, 1.0), 10.0))

    def _add(self, plans: Sequence[Plan]) -> bool:
        """Returns whether any column was new."""
        problem, master, new = self._problem, self._master, False
        most_h = problem.limits.max_outage_h
        measures = (measured for batch in problem.measure_all(plans) for measured in batch)
        for plan, measured in zip(plans, measures, strict=True):
            costs = problem.by_subnetwork(problem.objective, plan, measured)
            shared = {
                name: problem.by_subnetwork(f, plan, measured) for name, f in self._shared.items()
            }
            uses: list[dict[Hashable, float]] = [
                {name: use[subnetwork] for name, use in shared.items()}
                for subnetwork in range(len(costs))
            ]
            if most_h is not None:
                hours = measured[SUSTAINED_H, problem.loaded]
                for load, subnetwork in enumerate(problem.subnetwork[problem.loaded].tolist()):
                    uses[subnetwork][load] = hours[load]
                too_long = np.flatnonzero(hours > most_h * LIMIT_ROUNDING).tolist()
                master.bounds.update(dict.fromkeys(too_long, most_h))
            bought_in = problem.subnetwork[problem.options.zone[plan]]
            for subnetwork, cost in enumerate(costs):
                new |= master.add(
                    Column(subnetwork, plan[bought_in == subnetwork], cost, uses[subnetwork])
                )
        return new

    def _priced(self, price: dict[Hashable, float]) -> Figure:
        problem = self._problem
        objective = problem.objective
        for name, figure in self._shared.items():
            objective = objective.plus(figure, price.get(name, 0.0))
        per_load = np.array([price.get(load, 0.0) for load in range(len(problem.loaded))])
        return objective.plus(problem.outage_hours(per_load), 1.0)
