"""Each subnetwork's best plan for one year on its own, given a price for every choice."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.investment.schedule.bound.known_plans import KnownPlans
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed
from planner.placement.options import Figure
from planner.placement.tree.programme import Programme
from planner.placement.tree.search_limits import Breadth, SearchLimits
from planner.progress import Progress

# A subnetwork tries this many combinations of its ties. Further ones are taken as built, and free.
_MOST_TIE_SETS = 27
THOROUGH = Breadth(labels=600, layers=60)
# It is quicker on large feeders. Its plans are nearly as good, but its bound is weak.
QUICK = Breadth(labels=20, layers=60, thresholds=False)


class Response(NamedTuple):
    """`plan` lists the subnetwork's entries. No plan has a lower priced cost than `bound`."""

    plan: Ints
    cost: float
    bound: float


class Responder:
    """For one subnetwork. `surcharge` holds each year's prices of the limits on indices.

    Prices are those of its entries in one year. They and the costs are in present money.
    """

    def __init__(self, problem: ScheduleProblem, subnetwork: SubnetworkYears) -> None:
        self._problem, self.subnetwork = problem, subnetwork
        self.surcharge: dict[int, Floats] = {}
        self.known = KnownPlans(problem.years)
        self._programmes: dict[tuple[int, Installed], tuple[Programme, Floats | None]] = {}
        self._last: dict[tuple[int, Installed], tuple[bytes, Programme, Ints, float, float]] = {}

    def installed(self, response: Response) -> Installed:
        return Installed(self.subnetwork.entries[response.plan].tolist())

    def in_year(self, year: int, prices: Floats, breadth: Breadth, progress: Progress) -> Response:
        """Given what is committed."""
        problem, subnetwork = self._problem, self.subnetwork
        if year >= len(problem.committed):
            return self.respond(year, prices, problem.staying, progress, breadth)
        plan, cost = self._entries(problem.committed[year]), np.full(problem.years, np.inf)
        cost[year] = subnetwork.figures(problem.committed[year]).outage_cost[year]
        cost *= problem.horizon.at_end
        self.known.add(plan, cost)
        return Response(plan, priced := cost[year] + prices[plan].sum(), priced)

    def respond(
        self,
        year: int,
        prices: Floats,
        kept: Installed,
        progress: Progress,
        breadth: Breadth = THOROUGH,
    ) -> Response:
        subnetwork, best, least = self.subnetwork, None, math.inf
        forced, devices = subnetwork.local(kept), len(subnetwork.devices)
        charge = dict(zip(sorted(subnetwork.ties), prices[devices:].tolist(), strict=True))
        for tried, assumed, rebate in self._tie_sets(charge, kept):
            limits = SearchLimits(progress, breadth=breadth)
            plan, cost, loss = self._run(year, prices[:devices], tried | assumed, forced, limits)
            outage_cost = cost - prices[plan].sum()
            plan = np.append(plan, self._entries(tried | assumed))
            self.known.add(plan, self._in_like_years(year, outage_cost))
            cost += rebate + sum(charge[choice] for choice in tried)
            if best is None or cost < best.cost:
                best = Response(plan, cost, cost)
            if assumed and subnetwork.problem(year, assumed).objective.may_fall:
                # A faster tie can then cost more, so taking one as built bounds nothing.
                cost = float(np.minimum(prices, 0.0).sum())
            least = min(least, cost - loss)
        assert best is not None
        return best._replace(bound=least)

    def like(self, year: int) -> tuple[int, float]:
        """The year whose programme it shares, and what turns that one's costs into its own."""
        (like, factor), discount = self.subnetwork.alike, self._problem.horizon.at_end[year]
        if year in self.surcharge or like[year] in self.surcharge:
            return year, discount
        return int(like[year]), factor[year] * discount

    def savings(self, year: int, installed: Installed) -> Floats:
        """Of each device option, beside those at other sites, in that year's own money."""
        programme = self._programme(year, installed & self.subnetwork.ties)
        return programme.savings(self.subnetwork.local(installed))

    def _entries(self, installed: Installed) -> Ints:
        return np.searchsorted(self.subnetwork.entries, sorted(installed & self.subnetwork.choices))

    def _in_like_years(self, year: int, outage_cost: float) -> Floats:
        """One year's cost gives that of each year that differs only by a factor."""
        problem, (like, factor) = self._problem, self.subnetwork.alike
        same = like == like[year]
        same[: len(problem.committed)] = same[list(self.surcharge)] = False
        same &= year not in self.surcharge
        same[year], weight = True, factor * problem.horizon.at_end
        return np.where(same, outage_cost * weight / weight[year], np.inf)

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
        self, year: int, prices: Floats, ties: Installed, forced: Ints, limits: SearchLimits
    ) -> tuple[Ints, float, float]:
        """The best plan found, its priced cost, and how much less the best of all may cost."""
        like, scale = self.like(year)
        programme = self._programme(like, ties)
        prices = prices / scale
        rebate = prices[forced].sum() + len(forced) * 10 * programme.scale
        prices[forced] = -10 * programme.scale
        last, key = self._last.get((year, ties)), prices.tobytes()
        if last is None or last[:2] != (key, programme) or last[4]:
            frontier = programme.run(limits, prices)
            if not len(frontier.value):
                return forced, math.inf, 0.0
            label = int(frontier.value.argmin())
            last = key, programme, frontier.plan(label), frontier.value[label], frontier.loss
            self._last[year, ties] = last
        return last[2], float(scale * (last[3] + rebate)), scale * last[4]

    def _programme(self, year: int, ties: Installed) -> Programme:
        surcharge, key = self.surcharge.get(year), (year, ties)
        if key not in self._programmes or self._programmes[key][1] is not surcharge:
            problem = self.subnetwork.problem(year, ties)
            if surcharge is not None:
                objective = problem.objective
                problem = problem.minimising(
                    Figure(objective.worth + surcharge, objective.per_option)
                )
            self._programmes[key] = Programme(problem, THOROUGH.layers), surcharge
        return self._programmes[key][0]
