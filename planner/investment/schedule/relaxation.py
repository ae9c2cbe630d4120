"""A lower bound on every schedule, from prices on all that links the years and the subnetworks.

This is Lagrangian relaxation. See "The schedule's bound" in docs/formulation.md.
"""

from collections.abc import Callable

import numpy as np

from planner.arrays import Floats
from planner.compiled import working_s
from planner.investment.schedule.budgets import BudgetRows
from planner.investment.schedule.index_prices import IndexPrices, Search
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.schedule.responses import Responder, Response
from planner.investment.ties import Installed
from planner.progress import Answer, Progress

_MOMENTUM, _FIRST_STEP, _LAST_STEP = 0.7, 0.1, 0.002
# The step of a row for all the capital so far, and of a row for one year's.
_CUMULATIVE_STEP, _YEARLY_STEP = 2.0, 0.2
_PROHIBITIVE = 1e3


class Relaxation:
    """Arrays are choices by years. Multipliers are in present money."""

    def __init__(self, problem: ScheduleProblem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._responders = [Responder(problem, each) for each in problem.subnetworks]
        self._rows, self._indices = BudgetRows.of(problem), IndexPrices(problem)
        shape = len(problem.assets), problem.years
        # On each budget row; on "it stays in service next year"; and on "a tie's two ends agree".
        self._on_rows = np.zeros(len(self._rows.most))
        self._stays, self._agree = np.zeros(shape), np.zeros((len(problem.ties), problem.years))
        self._most_stays = np.full(shape, np.inf)
        for choice, cost in problem.move_cost.items():
            self._most_stays[choice] = cost * problem.horizon.at_end
        self._most_stays[:, -1] = 0.0
        self._sides = np.array(
            [len(problem.subnetworks_of[x]) for x in range(problem.first_tie, shape[0])]
        )
        self.bound, self.budget_worth = 0.0, np.zeros(problem.years)
        self._best_prices, self.steps, self._in_service = self._prices(), 0, np.zeros(shape)
        # Each subnetwork's plans at the prices that the limits were first given.
        self.pool: list[dict[Installed, None]] = [{} for _ in problem.subnetworks]

    def price_limits(self, steps: int, most_s: float) -> None:
        """Each year on its own: finds its price of the capital so far, and of each index."""
        problem, rows = self._problem, self._rows
        years = np.arange(problem.years * bool(len(rows.most)))
        usual = problem.price.sum() / (problem.capital.sum() or 1.0)
        capital = Search(usual * problem.horizon.at_end[years])
        until_s = working_s() + most_s
        for _ in range(steps):
            responses, in_service, _ = self._step()
            for pool, own in zip(self.pool, responses, strict=True):
                pool.update(dict.fromkeys(each.installed for each in own))
            moved = capital.move(rows.excess(in_service)[years] - 1e-9 * rows.most[years])
            self._on_rows[years] = capital.values
            if (
                not (self._indices.move(self._responders, responses) or moved)
                or working_s() > until_s
            ):
                break

    def raise_bound(self, steps: int, most_s: float, enough: Callable[[], bool]) -> None:
        """Subgradient steps, with momentum. Their length falls over so many steps, or so long."""
        problem, rows = self._problem, self._rows
        capital_price = np.zeros(problem.years)
        if len(rows.most):
            capital_price = self._on_rows[: problem.years].copy()
            self._to_tightest_rows()
        size = np.outer(problem.price, problem.horizon.at_end) + np.outer(
            problem.capital, capital_price
        )
        usual = problem.price.sum() / (problem.capital.sum() or 1.0) * problem.horizon.at_end
        so_far = np.cumsum(problem.budgets)[rows.year] + problem.capital.max(initial=1.0)
        row_size = (capital_price + usual)[rows.year] / so_far
        row_size *= np.where(rows.cumulative, _CUMULATIVE_STEP, _YEARLY_STEP)
        trends = [np.zeros_like(x) for x in (self._on_rows, self._stays, self._agree)]
        started_s = working_s()
        for step in range(steps):
            _, in_service, disagreement = self._step()
            done = max(step / steps, (working_s() - started_s) / max(most_s, 1e-9) - 0.05)
            if enough() or done >= 0.95 + 0.05 * step / steps:
                break
            length = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** done
            leaving = -np.diff(in_service, axis=1, append=0.0)
            slopes = rows.excess(in_service), leaving, disagreement
            trends = [_MOMENTUM * old + new for old, new in zip(trends, slopes, strict=True)]
            self._on_rows = np.maximum(self._on_rows + length * row_size * trends[0], 0.0)
            self._stays = np.clip(self._stays + length * size * trends[1], 0.0, self._most_stays)
            self._agree += length * size[problem.first_tie :] * trends[2]

    def completed(self, kept: Installed, year: int) -> Installed:
        """What is kept, and what is worth adding to it at the best prices of that year."""
        prices = self._best_prices

        def respond(responder: Responder) -> Response:
            return self._respond(responder, year, prices, kept & responder.subnetwork.choices)

        problem, found = self._problem, self._each(respond)
        ties = {problem.site[choice]: choice for each in found for choice in sorted(each.ties)}
        return kept.union(ties.values(), *(each.devices.tolist() for each in found))

    def _to_tightest_rows(self) -> None:
        """Each year's price of capital goes to the row that its own optimum breaks most."""
        rows, excess = self._rows, self._rows.excess(self._in_service)
        for year in range(self._problem.years):
            own = np.flatnonzero((rows.year == year) & (rows.cumulative > 0))
            price, self._on_rows[year] = self._on_rows[year], 0.0
            self._on_rows[own[excess[own].argmax()]] = price

    def _prices(self) -> tuple[Floats, Floats]:
        """Of each choice, and of each tie to the first of its two ends, in each year's money."""
        problem, discount = self._problem, self._problem.horizon.at_end
        added = self._rows.prices(self._on_rows) + np.diff(self._stays, axis=1, prepend=0.0)
        prices = problem.price[:, None] + added / discount
        # What cannot be in service may have any price.
        prices[problem.out_of_reach] = _PROHIBITIVE * problem.placement.scale
        return np.ascontiguousarray(prices.T), (self._agree / discount).T

    def _step(self) -> tuple[list[list[Response]], Floats, Floats]:
        """Responses by subnetwork and year, what they put in service, and where ends disagree."""
        problem, prices, first = self._problem, self._prices(), self._problem.first_tie
        responses = self._each(
            lambda each: [self._in_year(each, y, prices) for y in range(problem.years)]
        )
        in_service, disagreement = np.zeros_like(self._stays), np.zeros_like(self._agree)
        bound = -self._on_rows @ self._rows.most - self._indices.allowance()
        for responder, own in zip(self._responders, responses, strict=True):
            bound += problem.horizon.at_end @ [each.bound for each in own]
            for year, (devices, ties, _) in enumerate(own):
                in_service[devices, year] = 1.0
                for choice in ties:
                    in_service[choice, year] += 1 / self._sides[choice - first]
                    disagreement[choice - first, year] += self._side(responder, choice)
        if bound > self.bound:
            self.bound, self._best_prices = float(bound), prices
            self.budget_worth = self._rows.worth(self._on_rows, problem.years)
        self._in_service, self.steps = in_service, self.steps + 1
        self._progress.detail(f"no schedule costs less than {self.bound:,.0f}")
        return responses, in_service, disagreement

    def _in_year(self, responder: Responder, year: int, prices: tuple[Floats, Floats]) -> Response:
        problem, subnetwork = self._problem, responder.subnetwork
        if year >= len(problem.committed):
            return self._respond(responder, year, prices, problem.staying & subnetwork.choices)
        fixed = problem.committed[year] & subnetwork.choices
        devices = subnetwork.devices[subnetwork.local(fixed)]
        charges = self._tie_charges(responder, year, prices)
        cost = subnetwork.figures(fixed).outage_cost[year] + prices[0][year, devices].sum()
        ties = fixed & subnetwork.ties
        return Response(devices, ties, cost + sum(charges[choice] for choice in ties))

    def _respond(
        self, responder: Responder, year: int, prices: tuple[Floats, Floats], kept: Installed
    ) -> Response:
        own, ties = (
            prices[0][year, responder.subnetwork.devices],
            self._tie_charges(responder, year, prices),
        )
        return responder.respond(year, own, ties, kept, self._progress)

    def _tie_charges(
        self, responder: Responder, year: int, prices: tuple[Floats, Floats]
    ) -> dict[int, float]:
        first = self._problem.first_tie
        return {
            choice: prices[0][year, choice] / self._sides[choice - first]
            + prices[1][year, choice - first] * self._side(responder, choice)
            for choice in sorted(responder.subnetwork.ties)
        }

    def _side(self, responder: Responder, choice: int) -> float:
        ends = self._problem.subnetworks_of[choice]
        return 0.0 if len(ends) == 1 else 1.0 if ends[0] is responder.subnetwork else -1.0

    def _each(self, work: Callable[[Responder], Answer]) -> list[Answer]:
        return self._progress.in_threads(work, self._responders)
