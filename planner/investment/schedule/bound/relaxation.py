"""A lower bound on every schedule, from prices on all that links the years and the subnetworks.

This is Lagrangian relaxation. See "The schedule's bound" in docs/formulation.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.compiled import working_s
from planner.investment.schedule.bound.known_plans import KnownPlans, Shortlist
from planner.investment.schedule.bound.limit_prices import CapitalPrices, IndexPrices
from planner.investment.schedule.bound.links import Links, Multipliers
from planner.investment.schedule.bound.responses import QUICK, THOROUGH, Responder, Response
from planner.investment.schedule.bound.stretches import LENGTHS
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.ties import Installed
from planner.placement.tree.search_limits import Breadth
from planner.progress import Progress

# The step falls with the time spent. While few plans are known, it is only a share of that.
_FIRST_STEP, _LAST_STEP, _SHORT_ROUNDS = 3.0, 0.05, 12
# The step of a row for all the capital so far, and of a row for one year's.
_CUMULATIVE_STEP, _YEARLY_STEP = 1.4, 0.14
# The multipliers zigzag, so their mean gives a better bound. The newest have this weight in it.
_NEWEST = 0.3
# With fewer entries than this in every subnetwork, keeping all labels is as quick as keeping few.
_QUICK_ENTRIES = 600
# The bound has settled if so many rounds differ by less than this share.
_SETTLED_ROUNDS, _SETTLED = 4, 1e-5
# The plans mixed in one round, and how many of them the last round's mix counts as.
_MIXES, _EARLIER_MIXES = 40, 40


@dataclass(frozen=True)
class Estimate:
    """No schedule within these links costs less than `bound`.

    `in_service` is the mix of plans, as entries by years, that led to the multipliers.
    """

    links: Links
    multipliers: Multipliers
    in_service: Floats
    # Of the multipliers' steps, for a length of one.
    size: Multipliers
    bound: float = 0.0
    # What the bound would be if the plans that were found were the best.
    value: float = 0.0


class Relaxation:
    def __init__(self, problem: ScheduleProblem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self.responders = [Responder(problem, each) for each in problem.subnetworks]
        self._first = np.cumsum([0, *(len(each.entries) for each in problem.subnetworks)])
        self._early = QUICK if np.diff(self._first).max() > _QUICK_ENTRIES else THOROUGH
        self._indices, links = IndexPrices(problem), Links.of(problem)
        # The best for all schedules, and the latest.
        self.best = self._latest = Estimate(
            links, links.unpriced(), 0 * links.own_price, links.unpriced()
        )
        self._thorough_s = 0.0
        # Each subnetwork's plans at the prices that the limits were first given.
        self.pool: list[dict[Installed, None]] = [{} for _ in problem.subnetworks]

    @property
    def bound(self) -> float:
        return self.best.bound

    @property
    def budget_worth(self) -> Floats:
        return self.best.links.rows.worth(self.best.multipliers.rows, self._problem.years)

    def price_limits(self, rounds: int, most_s: float) -> None:
        """Each year on its own: finds its price of the capital so far, and of each index."""
        problem, links = self._problem, self.best.links
        years, on = np.arange(problem.years * bool(len(links.rows.most))), links.unpriced()
        capital, until_s = CapitalPrices(self._usual_price()[years]), working_s() + most_s
        for number in range(rounds):
            on = on._replace(rows=np.append(capital.values, on.rows[len(years) :]))
            responses, self._latest = self._round(links, on, self._early if number else THOROUGH)
            self.keep(self._latest)
            installed = [
                list(map(each.installed, own))
                for each, own in zip(self.responders, responses, strict=True)
            ]
            for pool, own in zip(self.pool, installed, strict=True):
                pool.update(dict.fromkeys(own))
            most = links.rows.most[years]
            moved = capital.move(links.excess(self._latest.in_service).rows[years] + most, most)
            if not (self._indices.move(self.responders, installed) or moved):
                break
            if working_s() > until_s:
                break
        if self._latest.value > self.best.value:
            # Its prices are better to draft from, even if its own bound is weak.
            self.best = replace(self._latest, bound=self.bound)

    def raise_bound(self, rounds: int, most_s: float, enough: Callable[[], bool]) -> None:
        """Until it settles, or for so many rounds, or so long."""
        now, started_s, values = self._start(), working_s(), list[float]()
        mean, most_s = now.multipliers, max(most_s - 1.3 * self._thorough_s, 1e-9)
        for number in range(rounds):
            spent = max((working_s() - started_s) / most_s, number / rounds)
            if enough() or spent >= 1 - 0.5 / (number + 1):
                break
            length = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** spent
            now = self.improved(now, length * min((number + 1) / _SHORT_ROUNDS, 1.0), self._early)
            self.keep(now)
            mean = mean.towards(now.multipliers, max(_NEWEST, 2 / (number + 2)))
            values.append(now.value)
            recent = values[-_SETTLED_ROUNDS:]
            if number >= _SETTLED_ROUNDS and np.ptp(recent) < _SETTLED * now.value:
                break
        if not enough():
            last = self._round(now.links, mean, THOROUGH)[1]
            self.keep(replace(last, in_service=now.in_service))

    def improved(self, old: Estimate, length: float, breadth: Breadth = THOROUGH) -> Estimate:
        """One round: new multipliers from a mix of the known plans, and then their true bound.

        The mix is by Frank and Wolfe's method, on the rows with a quadratic penalty.
        """
        needed = old.in_service.max(axis=1) > 1e-3
        known = [each.known for each in self.responders]
        shortlist = Shortlist(known, self._first, old.links.prices(old.multipliers), needed)
        entries = shortlist.entries
        links, used = old.links.only(entries)
        start, mix = old.multipliers.only(used), old.in_service[entries]
        size, mean = Multipliers(*(length * each for each in old.size.only(used))), mix.copy()
        for number in range(_MIXES):
            prices = links.prices(links.stepped(start, mix, size))
            mix += (shortlist.in_service(prices) - mix) * 2 / (number + _EARLIER_MIXES)
            # The mixes zigzag too.
            mean += (mix - mean) * 4 / (number + 4)
        stepped = links.stepped(start, mean, size)
        stays, in_service = old.multipliers.stays.copy(), np.zeros_like(old.in_service)
        stays[used], in_service[entries] = stepped.stays, mean
        new = self._round(old.links, stepped._replace(stays=stays), breadth)[1]
        return replace(new, in_service=in_service, size=old.size)

    def entries(self, subnetwork: int) -> slice:
        return slice(*self._first[subnetwork : subnetwork + 2].tolist())

    def completed(self, kept: Installed, year: int, prices: Floats) -> Installed:
        """What is kept, and what is worth adding to it in that year at these entries' prices."""

        def respond(number: int) -> Installed:
            own, each = prices[self.entries(number)], self.responders[number]
            return each.installed(each.respond(year, own, kept, self._progress))

        found, site = (
            self._progress.in_threads(respond, range(len(self.responders))),
            self._problem.site,
        )
        # The two ends of a tie may have chosen different switches for it.
        return kept.union({site[x]: x for own in found for x in sorted(own)}.values())

    def _usual_price(self) -> Floats:
        """Of one unit of capital in each year."""
        problem = self._problem
        return float(problem.price.sum() / (problem.capital.sum() or 1.0)) * problem.horizon.at_end

    def _start(self) -> Estimate:
        """Each year's price of capital goes to the row that its own optimum breaks most.

        It also sets the sizes of the steps.
        """
        problem, last = self._problem, self._latest
        links, rows = last.links, last.links.rows
        excess, on = links.excess(last.in_service).rows, np.zeros(len(rows.most))
        price = last.multipliers.rows[: problem.years] if len(on) else np.zeros(problem.years)
        for year in range(problem.years * bool(len(on))):
            own = np.flatnonzero((rows.year == year) & (rows.cumulative > 0))
            on[own[excess[own].argmax()]] = price[year]
        size = np.outer(problem.price, problem.horizon.at_end) + np.outer(problem.capital, price)
        so_far = np.cumsum(problem.budgets)[rows.year] + problem.capital.max(initial=1.0)
        row_size = (price + self._usual_price())[rows.year] / so_far
        row_size *= np.where(rows.cumulative, _CUMULATIVE_STEP, _YEARLY_STEP)
        tie_size = size[problem.first_tie :] if problem.ties else 0 * last.multipliers.agree
        stays_size = np.zeros_like(links.most_stays)
        stays_size[links.stretch] = size[links.choice, None] / len(LENGTHS)
        steps = Multipliers(row_size, stays_size, tie_size)
        self.best = replace(self.best, size=steps)
        if self._indices.in_use:
            # Their costs were at other prices of the indices.
            for each in self.responders:
                each.known = KnownPlans(problem.years)
            self._round(links, last.multipliers, THOROUGH)
        return replace(last, size=steps, multipliers=last.multipliers._replace(rows=on))

    def keep(self, found: Estimate) -> None:
        if found.bound > self.best.bound:
            self.best = found
        self._progress.detail(f"the lower bound is {self.bound:,.0f}")

    def _round(
        self, links: Links, on: Multipliers, breadth: Breadth
    ) -> tuple[list[list[Response]], Estimate]:
        """The responses by subnetwork and year, and what they add up to."""
        prices, first = np.ascontiguousarray(links.prices(on).T), self._first

        started_s = working_s()

        def respond(number: int) -> list[Response]:
            own, each = prices[:, first[number] : first[number + 1]], self.responders[number]
            return [each.in_year(y, own[y], breadth, self._progress) for y in range(len(own))]

        responses = self._progress.in_threads(respond, range(len(self.responders)))
        if breadth is THOROUGH:
            self._thorough_s = working_s() - started_s
        in_service = np.zeros_like(links.own_price)
        bound = value = -on.rows @ links.rows.most - self._indices.allowance()
        for number, own in enumerate(responses):
            for year, response in enumerate(own):
                in_service[first[number] + response.plan, year] = 1.0
                bound, value = bound + response.bound, value + response.cost
        return responses, Estimate(
            links, on, in_service, self.best.size, float(bound), float(value)
        )
