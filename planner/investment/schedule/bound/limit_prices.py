"""Finds each year's price of capital, and of each limit on an index, with that year on its own."""

import numpy as np

from planner.arrays import Floats
from planner.investment.schedule.bound.responses import Responder
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.ties import Installed
from planner.placement.limits import LIMIT_ROUNDING

_FIRST_FACTOR = 8.0
# With n devices, outages cost about 1/n. So what is bought falls about as the root of its price.
_ELASTICITY, _MOST_RATIO = 1.8, 20.0
# Spending that is within this share of the budget is near enough to start from.
_NEAR = 0.25


class CapitalPrices:
    """What each year's capital must cost on top of its `usual` price, to keep within the budget."""

    def __init__(self, usual: Floats) -> None:
        self._usual, self.values = usual, np.zeros_like(usual)
        self._power, self._last = np.full_like(usual, _ELASTICITY), np.zeros_like(usual)

    def move(self, spent: Floats, budget: Floats) -> bool:
        """Returns whether any year is still far from its budget."""
        over = np.log(np.clip((spent + 1e-6) / (budget + 1e-6), 1 / 2, _MOST_RATIO))
        over *= (over > 0) | (self.values > 0)
        self._power, self._last = self._power * np.where(over * self._last < 0, 0.6, 1.0), over
        whole = (self._usual + self.values) * np.exp(over * self._power)
        self.values = np.maximum(whole - self._usual, 0.0)
        return bool((np.abs(over) > _NEAR).any())


class _Search:
    """Prices that are zero until their limit is broken, and then bracketed ever more finely."""

    def __init__(self, usual: Floats) -> None:
        self._usual, self.values = usual, np.zeros_like(usual)
        self._factor, self._sign = np.full_like(usual, _FIRST_FACTOR), np.zeros_like(usual)
        self._bracketed = np.zeros(usual.shape, dtype=bool)

    def move(self, excess: Floats) -> bool:
        """Returns whether any price is in use."""
        sign = np.where(excess > 0, 1.0, -1.0) * ((excess > 0) | (self.values > 0))
        self._bracketed |= sign * self._sign < 0
        self._factor, self._sign = self._factor ** np.where(self._bracketed, 0.6, 1.0), sign
        self.values = np.where(
            self.values > 0, self.values * self._factor**sign, self._usual * sign
        )
        return bool(self.values.any())


class IndexPrices:
    """Rows are SAIDI, SAIFI, and then the outage hours of each loaded zone. Columns are years."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem = problem
        loads = [len(each.base.loaded) for each in problem.subnetworks]
        self._first = 2 + np.cumsum([0, *loads])
        bounds = [(each.max_saidi, each.max_saifi, each.max_outage_h) for each in problem.limits]
        most = np.nan_to_num(np.array(bounds, dtype=np.float64).T, nan=np.inf)
        self._any = bool(np.isfinite(most).any())
        self._most = np.repeat(most, [1, 1, sum(loads) * self._any], axis=0)
        # What a tenth of the cost would be for each unit of the index.
        usual = 0.1 * problem.placement.scale / np.maximum(self._most, 1e-3)
        usual[2:] /= max(sum(loads), 1)
        self._search = _Search(usual)

    @property
    def in_use(self) -> bool:
        return self._any

    def allowance(self) -> float:
        values = self._search.values
        return float(
            (values * np.where(values > 0, self._most, 0.0)).sum(axis=0)
            @ self._problem.horizon.at_end
        )

    def move(self, responders: list[Responder], installed: list[list[Installed]]) -> bool:
        """Hands the new prices to the responders. Returns whether any is in use."""
        if not self._any:
            return False
        reached = np.zeros_like(self._most)
        for number, (responder, sets) in enumerate(zip(responders, installed, strict=True)):
            subnetwork, loads = responder.subnetwork, slice(*self._first[number : number + 2])
            subnetwork.evaluate(sets)
            for year, figures in enumerate(map(subnetwork.figures, sets)):
                reached[:2, year] += figures.max_saidi[year], figures.max_saifi[year]
                reached[loads, year] = figures.hours[subnetwork.epoch[year]]
        used = self._search.move(reached - self._most * LIMIT_ROUNDING)
        for number, responder in enumerate(responders):
            base, loads = responder.subnetwork.base, slice(*self._first[number : number + 2])
            responder.surcharge = {
                year: price[0] * base.saidi.worth
                + price[1] * base.saifi.worth
                + base.outage_hours(price[loads]).worth
                for year, price in enumerate(self._search.values.T)
                if price[:2].any() or price[loads].any()
            }
        return used
