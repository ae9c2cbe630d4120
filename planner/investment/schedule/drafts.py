"""Schedules that follow the relaxation's prices, as fast as the money allows."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.investment.schedule.bound.relaxation import Relaxation
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.timing import Timing, improved, in_service
from planner.investment.ties import Installed
from planner.placement.limits import LIMIT_ROUNDING
from planner.progress import Progress

_BALANCING_STEPS, _BALANCING_LENGTH = 100, 0.02


class Draft(NamedTuple):
    """One subnetwork's purchases, their present cost, and the number of each kind by year."""

    timing: Timing
    cost: float
    counts: Floats


class Drafts:
    """Each subnetwork's drafts so far. They pay a price for capital, and obey no budget."""

    def __init__(
        self, problem: ScheduleProblem, relaxation: Relaxation, progress: Progress
    ) -> None:
        self._problem, self._relaxation, self._progress = problem, relaxation, progress
        self._drafts: list[list[Draft]] = [[] for _ in problem.subnetworks]
        # What the drafts need on top of the bound's prices of the budget rows.
        self._correction = relaxation.best.links.unpriced().rows

    def add(self, anchor: int) -> None:
        """From the best plan of this year: later years add to it, and earlier ones take from it."""
        problem, relaxation, best = self._problem, self._relaxation, self._relaxation.best
        on = best.multipliers._replace(rows=self._row_prices())
        ahead, paid = best.links.prices(on), best.links.prices(on._replace(stays=0 * on.stays))
        first, schedule = len(problem.committed), dict(enumerate(problem.committed))
        kept = start = problem.committed[-1] if first else Installed()
        for year in range(anchor, problem.years):
            schedule[year] = kept = relaxation.completed(kept, year, ahead[:, year])
        for year in range(anchor - 1, first - 1, -1):
            later = np.isin(best.links.choice, list(schedule[year + 1]))
            prices = np.where(later, paid[:, year], problem.prohibitive_price)
            schedule[year] = relaxation.completed(start, year, prices) & schedule[year + 1]
        timing = {x: year for year in sorted(schedule, reverse=True) for x in schedule[year]}

        def drafted(number: int) -> Draft:
            responder, entries = relaxation.responders[number], relaxation.entries(number)
            own = {x: timing[x] for x in sorted(responder.subnetwork.choices.intersection(timing))}
            return self._priced(
                number, improved(problem, responder, own, paid[entries], self._progress)
            )

        found = self._progress.in_threads(drafted, range(len(self._drafts)))
        for own, draft in zip(self._drafts, found, strict=True):
            own.append(draft)
        self._balance()

    def schedules(self, latest: bool = False) -> list[Schedule]:
        """From each subnetwork's best draft, or else its latest."""
        problem, timing = self._problem, Timing()
        for own, number in zip(self._drafts, self._cheapest(self._row_prices()), strict=True):
            timing |= own[-1 if latest else number].timing
        # The two ends of a tie may have chosen different switches for it.
        timing = {x: timing[x] for x in {problem.site[x]: x for x in timing}.values()}
        start = problem.committed[-1] if problem.committed else Installed()
        start = start.union(filter(problem.is_required, timing))
        taken = {problem.site[choice] for choice in start}
        timing = {
            x: year for x, year in timing.items() if x in start or problem.site[x] not in taken
        }
        queue = [choice for choice in _in_order(problem, timing) if choice not in start]
        return [_as_money_allows(problem, start, queue, x) for x in {False, problem.carry_over}]

    def _row_prices(self) -> Floats:
        return np.maximum(self._relaxation.best.multipliers.rows + self._correction, 0.0)

    def _priced(self, number: int, timing: Timing) -> Draft:
        problem, links = self._problem, self._relaxation.best.links
        subnetwork, years = problem.subnetworks[number], np.arange(problem.years)
        subnetwork.evaluate(sets := [in_service(timing, year) for year in years.tolist()])
        outages = [subnetwork.figures(each).outage_cost[year] for year, each in enumerate(sets)]
        entries = self._relaxation.entries(number).start + np.searchsorted(
            subnetwork.entries, [*timing]
        )
        own = links.only(entries)[0]
        held = np.less_equal.outer([*timing.values()], years).astype(float)
        cost = problem.horizon.at_end @ outages + (own.own_price * held).sum()
        return Draft(timing, float(cost), own.counts(held))

    def _cheapest(self, row_prices: Floats) -> Ints:
        prices = self._relaxation.best.links.rows.prices(row_prices)
        cost = [[each.cost + np.vdot(each.counts, prices) for each in own] for own in self._drafts]
        return np.asarray(np.argmin(cost, axis=1))

    def _balance(self) -> None:
        """Corrects the prices of the budget rows, until the best drafts spend what there is."""
        rows, on = self._relaxation.best.links.rows, self._row_prices()
        for step in range(_BALANCING_STEPS):
            chosen = zip(self._drafts, self._cheapest(on), strict=True)
            excess = rows.excess(sum((own[number].counts for own, number in chosen), np.zeros(1)))
            length = _BALANCING_LENGTH * (1 - step / _BALANCING_STEPS)
            on = np.maximum(on + length * self._relaxation.best.size.rows * excess, 0.0)
        self._correction = on - self._relaxation.best.multipliers.rows


def _in_order(problem: ScheduleProblem, timing: Timing) -> list[int]:
    """By year, and within a year by what each earns for its size."""
    sizes = problem.capital if np.isfinite(problem.budgets).any() else problem.price
    earned = {choice: -problem.price[choice] for choice in timing}
    for subnetwork in problem.subnetworks:
        own = {x: timing[x] for x in subnetwork.choices.intersection(timing)}
        sets = {choice: in_service(own, year) for choice, year in own.items()}
        subnetwork.evaluate([*sets.values(), *(each - {x} for x, each in sets.items())])
        for choice, installed in sets.items():
            earned[choice] += subnetwork.saving(installed, choice)[own[choice]]
    return sorted(timing, key=lambda x: (timing[x], -earned[x] / max(sizes[x], 1e-9), x))


def _as_money_allows(
    problem: ScheduleProblem, installed: Installed, queue: list[int], saving_up: bool
) -> Schedule:
    """Each year, buy the best stretch from the front of what the budget can cover.

    Unless `saving_up`, what does not fit is passed over.
    """
    schedule, first = list(problem.committed), len(problem.committed)
    spent = problem.spent([*schedule, *[installed] * (problem.years - first)])
    for year in range(first, problem.years):
        bought, totals = [], [spent]
        for choice in queue:
            if problem.affordable(after := totals[-1] + problem.charges(choice, year)):
                bought.append(choice)
                totals.append(after)
            elif saving_up:
                break
        best = _best_stretch(problem, installed, bought, year)
        installed, spent = installed.union(bought[:best]), totals[best]
        queue = [choice for choice in queue if choice not in installed]
        schedule.append(installed)
    return schedule


def _best_stretch(
    problem: ScheduleProblem, installed: Installed, bought: list[int], year: int
) -> int:
    """How many of these come nearest to the limits on indices, and then cost least."""
    sets = {each: [installed & each.choices] for each in problem.subnetworks}
    for choice in bought:
        for each in problem.subnetworks_of[choice]:
            sets[each].append(sets[each][-1] | {choice})
    for each, own in sets.items():
        each.evaluate(own)
    steps = {each: iter([each.figures(x).of_year(year) for x in own]) for each, own in sets.items()}
    row = {each: number for number, each in enumerate(steps)}
    figures, price = np.array([next(own) for own in steps.values()]), 0.0
    ranks = [_rank(problem, figures, price, year)]
    for choice in bought:
        for each in problem.subnetworks_of[choice]:
            figures[row[each]] = next(steps[each])
        ranks.append(_rank(problem, figures, price := price + problem.price[choice], year))
    return ranks.index(min(ranks))


def _rank(
    problem: ScheduleProblem, figures: Floats, price: float, year: int
) -> tuple[float, float]:
    cost, saidi, saifi = figures[:, :3].sum(axis=0)
    reached = {"max_saidi": saidi, "max_saifi": saifi, "max_outage_h": figures[:, 3].max()}
    limits = problem.limits[year].on_indices.items()
    excess = sum(max(reached[x] - most * LIMIT_ROUNDING, 0.0) / (most or 1.0) for x, most in limits)
    return excess, cost + price
