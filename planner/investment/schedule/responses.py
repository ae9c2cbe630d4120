"""Each subnetwork's best plan for one year on its own, given a price for every choice."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed
from planner.placement.problem import Figure
from planner.placement.tree.programme import Programme
from planner.placement.tree.search_limits import Breadth, SearchLimits
from planner.progress import Progress

# A subnetwork tries this many combinations of its ties. Further ones are taken as built, and free.
_MOST_TIE_SETS = 27
_BREADTH = Breadth(labels=300, layers=60)


class Response(NamedTuple):
    """No plan has a lower priced cost than `bound`."""

    devices: Ints
    ties: Installed
    bound: float

    @property
    def installed(self) -> Installed:
        return self.ties.union(self.devices.tolist())


class Responder:
    """For one subnetwork. `surcharge` holds each year's prices of the limits on indices."""

    def __init__(self, problem: ScheduleProblem, subnetwork: SubnetworkYears) -> None:
        self._problem, self.subnetwork = problem, subnetwork
        self.surcharge: dict[int, Floats] = {}
        self._programmes: dict[tuple[int, Installed], tuple[Programme, Floats | None]] = {}
        self._last: dict[tuple[int, Installed], tuple[Floats, Programme, Ints, float]] = {}

    def respond(
        self, year: int, prices: Floats, ties: dict[int, float], kept: Installed, progress: Progress
    ) -> Response:
        """`prices` are those of its devices, and `ties` of its tie options, for that year."""
        subnetwork, best, least = self.subnetwork, None, math.inf
        forced = subnetwork.local(kept)
        for tried, assumed, rebate in self._tie_sets(ties, kept):
            plan, cost = self._run(year, prices, tried | assumed, forced, progress)
            cost += rebate + sum(ties[choice] for choice in tried)
            if best is None or cost < best.bound:
                best = Response(subnetwork.devices[plan], tried | assumed, cost)
            if assumed and subnetwork.problem(year, assumed).objective.may_fall:
                # A faster tie can then cost more, so taking one as built bounds nothing.
                cost = float(np.minimum([*prices, *ties.values()], 0.0).sum())
            least = min(least, cost)
        assert best is not None
        return best._replace(bound=least)

    def _tie_sets(
        self, charge: dict[int, float], kept: Installed
    ) -> Iterator[tuple[Installed, Installed, float]]:
        """Ties to try, further ones that are taken as built, and the least that those cost."""
        problem, by_tie = self._problem, defaultdict(list)
        for choice in charge:
            by_tie[problem.site[choice]].append(choice)
        tried: list[list[int | None]] = []
        assumed, rebate = set(), 0.0
        for choices in by_tie.values():
            if standing := kept.intersection(choices):
                tried.append([*standing])
            elif math.prod(map(len, tried)) * (len(choices) + 1) <= _MOST_TIE_SETS:
                tried.append([None, *choices])
            else:
                assumed.add(
                    min(choices, key=lambda x: problem.ties[x - problem.first_tie].switching_h)
                )
                rebate += min(0.0, *(charge[choice] for choice in choices))
        for picks in product(*tried):
            yield Installed(x for x in picks if x is not None), Installed(assumed), rebate

    def _run(
        self, year: int, prices: Floats, ties: Installed, forced: Ints, progress: Progress
    ) -> tuple[Ints, float]:
        programme, scale = self._programme(year, ties)
        prices = prices / scale
        rebate = prices[forced].sum() + len(forced) * 10 * programme.scale
        prices[forced] = -10 * programme.scale
        last = self._last.get((year, ties))
        if last is None or last[1] is not programme or (last[0] != prices).any():
            frontier = programme.run(SearchLimits(progress, breadth=_BREADTH), prices)
            if not len(frontier.value):
                return forced, math.inf
            label = int(frontier.value.argmin())
            last = prices, programme, frontier.plan(label), frontier.value[label] - frontier.loss
            self._last[year, ties] = last
        return last[2], float(scale * (last[3] + rebate))

    def _programme(self, year: int, ties: Installed) -> tuple[Programme, float]:
        """Years whose outage costs differ only by a factor share one."""
        surcharge, subnetwork = self.surcharge.get(year), self.subnetwork
        like, scale = subnetwork.like(year) if surcharge is None else (year, 1.0)
        key = like if surcharge is None else -1 - year, ties
        if key not in self._programmes or self._programmes[key][1] is not surcharge:
            problem = subnetwork.problem(like, ties)
            if surcharge is not None:
                objective = problem.objective
                problem = problem.minimising(
                    Figure(objective.worth + surcharge, objective.per_option)
                )
            self._programmes[key] = Programme(problem, _BREADTH.layers), surcharge
        return self._programmes[key][0], scale
