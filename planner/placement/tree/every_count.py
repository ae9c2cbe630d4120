"""The best plan for many counts, from a few runs of the programme.

A price on each device picks out a point on the convex hull of the cost curve. Keeping every label
within a margin of the best proves the counts around that point too, convex or not.
"""

import math
from collections.abc import Sequence

import numpy as np

from planner.arrays import Flags, Floats
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import Solution
from planner.placement.tree.cheapest import cheapest
from planner.placement.tree.dominance import Rules
from planner.placement.tree.programme import run_programme
from planner.placement.tree.search import EXACT, has_few_sites
from planner.placement.tree.search_limits import OutOfTimeError, SearchLimits
from planner.progress import Progress
from planner.reliability.response import UNPROTECTED


def solve_counts(
    problem: PlacementProblem, progress: Progress, counts: Sequence[int]
) -> list[Solution]:
    """One solution for each count. Of the limits, only those along a path are obeyed."""
    curve = _Curve(problem, progress)
    if has_few_sites(problem):
        curve.explore(0.0, math.inf, max(counts))
    else:
        curve.explore_ends()
        curve.explore(-curve.least_price, 0.0)
        attempts = np.zeros(len(curve.upper), dtype=np.int64)
        while not progress.expired:
            unproven = np.intersect1d(np.flatnonzero(curve.unproven() & (attempts < 8)), counts)
            if not len(unproven):
                break
            progress.say(f"Cost curve: {len(unproven):,} counts to go")
            # A little way in, since a run proves counts on both sides of its target.
            target = int(unproven[min(len(unproven) - 1, math.isqrt(unproven[0]) // 2)])
            proved = curve.explore_near(target, int(attempts[target]))
            attempts[target] += not proved
            curve.pad()
    return [
        Solution(curve.plans[count], curve.upper[count], curve.lower[count]) for count in counts
    ]


class _Curve:
    def __init__(self, problem: PlacementProblem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._counts = np.arange(len(problem.device_sites) + 1)
        prices = problem.objective.per_option[problem.options.is_device]
        self.least_price = float(prices.min()) if len(prices) else 0.0
        required = sum(problem.required[problem.options.zone[x[0]]] for x in problem.device_sites)
        self.upper: Floats = np.full(len(self._counts), math.inf)
        self.lower: Floats = np.where(self._counts < required, math.inf, 0.0)
        self.plans: list[Plan | None] = [None] * len(self._counts)

    def unproven(self) -> Flags:
        return np.asarray(self.lower < self.upper * (1 - EXACT) - 1e-12 * self._problem.scale)

    def explore_ends(self) -> None:
        """The fewest and the most devices that a plan can have."""
        problem = self._problem
        for sign in (1, -1):
            price = sign * 1e3 * problem.scale
            plan, bound = cheapest(self._priced(price), self._progress)
            if plan is None:
                continue
            count = problem.count(plan)
            self.plans[count], self.upper[count] = plan, problem.value(plan)
            # A pass that was cut short has not shown that there is no plan beyond this one.
            if self.upper[count] + price * count - bound < abs(price) / 2:
                self.lower[sign * self._counts < sign * count] = math.inf

    def explore_near(self, count: int, failures: int) -> bool:
        """Returns whether that taught anything: a proof for `count`, or a lower hull."""
        slope, hull = self._hull_at(count)
        saving = abs(self.least_price - slope)
        # A wider margin proves more counts in one run, and is affordable where savings are small.
        share = 0.1 if saving > 0.02 * abs(slope) else 0.4
        margin = (share * saving + 1e-12 * self._problem.scale) * 8**failures
        if failures and math.isfinite(self.upper[count]):
            margin = min(margin, (self.upper[count] - hull) * (1 + EXACT))
        self.explore(-slope, margin)
        lowered = self._hull_at(count)[1] < hull - 1e-9 * self._problem.scale
        return lowered or not self.unproven()[count]

    def explore(self, price: float, margin: float, most: float = math.inf) -> None:
        rules = Rules(margin, counted=True)
        try:
            search_limits = SearchLimits(self._progress, needed=math.isinf(margin))
            frontier = run_programme(self._priced(price), search_limits, rules, most)
        except OutOfTimeError:
            return
        bound = np.full(len(self._counts), frontier.value.min(initial=math.inf) + margin)
        np.minimum.at(bound, frontier.count, frontier.value)
        self.lower = np.maximum(self.lower, bound - price * self._counts - 2 * frontier.loss)
        for label in np.argsort(frontier.value).tolist():
            count = frontier.count[label]
            value = frontier.value[label] - price * count
            if frontier.understated and value < self.upper[count]:
                value = self._problem.value(frontier.plan(label))
            if value < self.upper[count] * (1 - 1e-12):
                self.plans[count], self.upper[count] = frontier.plan(label), value

    def pad(self) -> None:
        """Where a further device saves nothing, any cheapest switch proves the next count."""
        problem, prices = self._problem, self._problem.objective.per_option
        # A switch never lengthens an outage, so the padded plan needs no pricing.
        is_switch = (problem.options.response.protection == UNPROTECTED) & problem.options.is_device
        cheap = np.flatnonzero(
            (prices == self.least_price) & is_switch & (not problem.objective.may_fall)
        )
        for count in np.flatnonzero(self.unproven()[1:]).tolist():
            plan, padded_cost = self.plans[count], self.upper[count] + self.least_price
            if plan is None or padded_cost * (1 - EXACT) > self.lower[count + 1]:
                continue
            free = cheap[~np.isin(problem.options.zone[cheap], problem.options.zone[plan])]
            if len(free):
                self.plans[count + 1] = np.sort(np.append(plan, free[0]))
                self.upper[count + 1] = padded_cost

    def _priced(self, price: float) -> PlacementProblem:
        problem = self._problem
        each = problem.device_count
        return problem.minimising(problem.objective.plus(each, price))

    def _hull_at(self, count: int) -> tuple[float, float]:
        """The slope and height of the lower convex hull of the best plans so far."""
        upper, hull = self.upper, np.flatnonzero(np.isfinite(self.upper))
        while True:
            slopes = np.diff(upper[hull]) / np.diff(hull)
            if not len(above := np.flatnonzero(slopes[:-1] >= slopes[1:])):
                break
            hull = np.delete(hull, above + 1)
        if len(hull) == 1:
            return 0.0, float(upper[hull[0]])
        right = min(max(int(np.searchsorted(hull, count)), 1), len(hull) - 1)
        rise = float(slopes[right - 1])
        return rise, float(upper[hull[right]]) + rise * (count - int(hull[right]))
