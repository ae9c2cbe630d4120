"""Enumeration, direct search and bisection: Wang (1998), section 4.3."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError, Problem
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.solution import Solution
from planner.progress import Progress
from planner.reliability.measures import SUSTAINED_H

METHODS = ("enumeration", "direct", "bisection")
# Zones times stages that the evaluator gets through in about a minute.
_MOST_WORK = 1e8
_PLANS_AT_ONCE = 4096


@dataclass(frozen=True)
class Visit:
    """The best plan with one count. `excess` is how far it breaks the limits, as a share."""

    subnetwork: int | None
    count: int
    plans_tried: int
    plan: Plan
    excess: float
    cost: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.cost


class _OutOfTimeError(Exception):
    pass


class Search:
    """Independent feeders are searched one at a time, as Wang does, unless a limit links them."""

    def __init__(self, problem: PlacementProblem, method: str, progress: Progress) -> None:
        self._problem, self._method, self._progress = problem, method, progress
        zones = problem.zones
        layers = problem.layers
        self._plans_left = _MOST_WORK / (zones.size * (layers + 1))
        self.visits: list[Visit] = []

    def solve(self) -> Solution:
        problem = self._problem
        subnetworks: list[int | None] = [None]
        if problem.limits == Limits() and problem.sites:
            subnetworks = list(np.unique(problem.subnetwork[problem.options.zone]).tolist())
        finished = False
        with suppress(_OutOfTimeError):
            self._visit_all(subnetworks)
            finished = True
        parts = [self._best(subnetwork) for subnetwork in subnetworks]
        if any(part is None or part.excess for part in parts):
            exhaustive = finished and self._method == "enumeration"
            return Solution(lower_bound=math.inf if exhaustive else problem.floor())
        plan = np.sort(np.concatenate([part.plan for part in parts if part]))
        proof = finished and self._method == "enumeration"
        return problem.solution(plan, problem.value(plan) if proof else problem.floor())

    def every_count(self) -> list[Solution]:
        self._afford(sum(self._plans_by_count(None).values()))
        solutions = [Solution(lower_bound=math.inf)] * self._counts(None).start
        with suppress(_OutOfTimeError):
            for count in self._counts(None):
                visit = self._visit(None, count)
                cost = math.inf if visit.excess else visit.cost
                solutions.append(Solution(None if visit.excess else visit.plan, cost, cost))
        return solutions + [Solution()] * (len(self._problem.sites) + 1 - len(solutions))

    def _visit_all(self, subnetworks: list[int | None]) -> None:
        if self._problem.limits.count is not None:
            self._visit(None, self._problem.limits.count)
            return
        if self._method == "enumeration":
            self._afford(
                sum(sum(self._plans_by_count(subnetwork).values()) for subnetwork in subnetworks)
            )
        for subnetwork in subnetworks:
            if self._method == "bisection":
                self._bisect(subnetwork)
                continue
            previous = (math.inf, math.inf)
            for count in self._counts(subnetwork):
                visit = self._visit(subnetwork, count)
                if self._method == "direct" and not previous[0] and visit.rank >= previous:
                    break
                previous = visit.rank

    def _bisect(self, subnetwork: int | None) -> None:
        def rank(count: int) -> tuple[float, float]:
            return self._visit(subnetwork, count).rank

        low, high = self._counts(subnetwork)[0], self._counts(subnetwork)[-1]
        while low <= high:
            left, right = rank(low), rank(high)
            if high - low < 2:
                break
            middle = (low + high + 1) // 2
            if left < rank(middle) < right:
                high = middle
            elif left > rank(middle) > right:
                low = middle
            elif rank(middle + 1) < rank(middle):
                low = middle + 2
            else:
                high = middle - 1

    def _best(self, subnetwork: int | None) -> Visit | None:
        visits = (visit for visit in self.visits if visit.subnetwork == subnetwork)
        return min(visits, key=lambda visit: (visit.rank, visit.count), default=None)

    def _sites(self, subnetwork: int | None) -> tuple[list[range], list[range]]:
        """The required candidates, and the others."""
        problem = self._problem
        groups: tuple[list[range], list[range]] = ([], [])
        for site in problem.sites:
            zone = problem.options.zone[site[0]]
            if subnetwork is None or problem.subnetwork[zone] == subnetwork:
                groups[not problem.required[zone]].append(site)
        return groups

    def _counts(self, subnetwork: int | None) -> range:
        required, optional = self._sites(subnetwork)
        return range(len(required), len(required) + len(optional) + 1)

    def _plans_by_count(self, subnetwork: int | None) -> dict[int, float]:
        required, optional = self._sites(subnetwork)
        ways = np.array([float(min(math.prod(map(len, required)), 10**30))])
        for site in optional:
            ways = np.minimum(np.convolve(ways, [1, len(site)]), 1e30)
        return dict(zip(self._counts(subnetwork), ways.tolist(), strict=True))

    def _afford(self, plans: float) -> None:
        if plans > self._plans_left:
            how_many = f"{plans:,.0f}" if plans < 1e12 else "over a million million"
            message = f"{self._method} would try {how_many} plans, which takes more than a minute"
            raise InputError(Problem(message, "Use --method tree, which is exact and fast."))

    def _visit(self, subnetwork: int | None, count: int) -> Visit:
        for visit in self.visits:
            if (visit.subnetwork, visit.count) == (subnetwork, count):
                return visit
        problem, tried = self._problem, self._plans_by_count(subnetwork)[count]
        self._afford(tried)
        self._plans_left -= tried
        self._progress.say(f"Trying {tried:,.0f} plans with {count} devices")
        worth = problem.objective.worth * (
            1 if subnetwork is None else problem.subnetwork == subnetwork
        )
        best = None
        for plans in self._batches(subnetwork, count):
            if self.visits and self._progress.expired:
                raise _OutOfTimeError
            measured = np.concatenate(list(problem.measure_all(plans)))
            cost = np.einsum("pms,ms->p", measured, worth)
            cost += problem.objective.per_option[plans].sum(axis=1)
            excess = self._excess(plans, measured)
            first = np.lexsort((cost, excess))[0]
            visit = Visit(subnetwork, count, int(tried), plans[first], excess[first], cost[first])
            best = visit if best is None or visit.rank < best.rank else best
        assert best is not None
        self.visits.append(best)
        return best

    def _batches(self, subnetwork: int | None, count: int) -> Iterator[Ints]:
        required, optional = self._sites(subnetwork)
        plans = (
            plan
            for sites in combinations(optional, count - len(required))
            for plan in product(*required, *sites)
        )
        size = max(1, min(_PLANS_AT_ONCE, 1_000_000 // self._problem.zones.size))
        while batch := list(islice(plans, size)):
            yield np.sort(np.array(batch, dtype=np.int64).reshape(len(batch), count), axis=1)

    def _excess(self, plans: Ints, measured: Floats) -> Floats:
        problem = self._problem
        excess = np.array([problem.series_excess(plan) for plan in plans], dtype=np.float64)
        for name, bound in vars(problem.limits).items():
            if bound is None or name == "count":
                continue
            if name == "budget":
                reached = problem.options.capital[plans].sum(axis=1)
            elif name == "max_outage_h":
                reached = measured[:, SUSTAINED_H, problem.loaded].max(axis=1)
            else:
                reached = np.einsum("pms,ms->p", measured, problem.index(name).worth)
            excess += np.maximum(reached - bound * LIMIT_ROUNDING, 0.0) / (bound or 1.0)
        return excess
