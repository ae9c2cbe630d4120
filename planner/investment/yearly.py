"""Each year on its own, with the capital available by then. Their costs bound any schedule's."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.investment.parts import Part, Stock
from planner.investment.problem import ScheduleProblem
from planner.placement.problem import LIMIT_ROUNDING, Figure, PlacementProblem
from planner.placement.tree.cheapest import PASS_SHARE, SEGMENT_S, cheapest
from planner.placement.tree.master import Master, Offer
from planner.placement.tree.search import FEW_SITES
from planner.progress import Progress

Prices = dict[Hashable, float]
_MOST_ROUNDS = 12
_YEARS_AT_ONCE = 4
# A block tries this many combinations of its ties. It takes further ties to be built for nothing.
_MOST_TIE_SETS = 27
_CLOSE_ENOUGH = 1e-3
_MOST_BUDGET_STEPS = 1_000_000


class _Question(NamedTuple):
    """One block's placement in one year at some prices. Those with one key have one answer."""

    key: tuple[object, ...]
    part: Part
    problem: PlacementProblem


class _Trial(NamedTuple):
    """Ties to try, further ones that are taken as built, and the least that all these cost."""

    question: _Question
    ties: Stock
    assumed: set[int]
    charge: float


class YearlyOptima:
    def __init__(self, problem: ScheduleProblem, progress: Progress, smallest: Stock) -> None:
        self._problem, self._progress = problem, progress
        prices = problem.capital
        if problem.move_cost:
            # A device that moves pays for the works at its new site alone.
            prices = np.append(prices, problem.candidates["capital"])
        self._capital_by = np.cumsum([_spendable(budget, prices) for budget in problem.budgets])
        # Each block's plans so far, in the order in which they were found.
        self.pool = [{smallest & part.choices: None} for part in problem.parts]
        self.prices: list[Prices] = [{} for _ in range(problem.years)]
        whole = problem.whole
        self.bounds: Floats = np.array(
            [whole.problem(y, whole.ties).floor() for y in range(problem.years)]
        )
        self._scale = problem.total_cost(smallest) + problem.price.max(initial=1.0)
        self._answers: dict[tuple[object, ...], tuple[Stock, float]] = {}

    def settle(self, most_s: float) -> None:
        years, done = self._problem.years, 0

        def wave(year: int) -> int:
            return -(year & -year) if 0 < year < years - 1 else -years

        # Years far apart come first, so that their plans suggest the prices of those between.
        for _, group in groupby(sorted(range(years), key=wave), key=wave):
            together = list(group)
            for start in range(0, len(together), _YEARS_AT_ONCE):
                if done and (self._progress.expired or self._progress.elapsed_s > most_s):
                    return
                self._progress.say(f"Bounding each year's cost: {years - done} years to go")
                self._settle(some := together[start : start + _YEARS_AT_ONCE])
                done += len(some)

    def suggest(self, stock: Stock) -> None:
        for part, stocks in zip(self._problem.parts, self.pool, strict=True):
            if self._problem.possible(part, stock):
                stocks[stock & part.choices] = None

    def best_stock(self, year: int) -> Stock | None:
        plan = self._master(year).best_mix(most_s=2)
        return None if plan is None else Stock(plan.tolist())

    def completed(self, stock: Stock, year: int) -> Stock:
        """The stock, and the devices that are worth adding to it at that year's prices."""
        questions = [
            self._question(part, year, self.prices[year], stock & part.ties, stock)
            for part in self._problem.parts
        ]
        return stock.union(*(plan for plan, _ in self._answer(questions)))

    def _settle(self, years: list[int]) -> None:
        """A round of pricing for all these years at once, until each is settled."""
        parts, masters = self._problem.parts, {year: self._master(year) for year in years}
        for _ in range(_MOST_ROUNDS):
            mixes = {year: master.mix() for year, master in masters.items()}
            mixes = {year: mix for year, mix in mixes.items() if self._gap(year, mix[0]) > 1e-9}
            trials = {
                year: [list(self._trials(part, year, price)) for part in parts]
                for year, (_, price) in mixes.items()
            }
            # Asked together, so that they can be shared out among the workers.
            self._answer([t.question for year in trials for own in trials[year] for t in own])
            masters = {
                year: masters[year]
                for year in mixes
                if self._learn(year, masters[year], *mixes[year], trials[year])
            }
            if not masters or self._progress.expired:
                break

    def _gap(self, year: int, mixed_cost: float) -> float:
        finite = math.isfinite(mixed_cost) and mixed_cost != 0
        return float(mixed_cost - self.bounds[year]) / abs(mixed_cost) if finite else 0.0

    def _learn(
        self,
        year: int,
        master: Master,
        mixed_cost: float,
        price: Prices,
        trials: list[list[_Trial]],
    ) -> bool:
        """Takes in the blocks' answers to these prices. Returns whether to go on."""
        problem = self._problem
        bound, new = -sum(price[row] * master.bounds[row] for row in price), False
        for block, own in enumerate(trials):
            stocks, least = self._respond(own)
            bound += least
            self.pool[block].update(dict.fromkeys(stocks))
            new |= self._offer(master, block, year, stocks)
        if bound > self.bounds[year]:
            self.bounds[year], self.prices[year] = bound, price
        large = len(problem.placement.sites) > FEW_SITES
        return new and not (large and self._gap(year, mixed_cost) <= _CLOSE_ENOUGH)

    def _master(self, year: int) -> Master:
        problem, master = self._problem, Master(self._scale[year])
        if math.isfinite(self._capital_by[year]):
            master.bounds["budget"] = self._capital_by[year]
        limits = problem.limits.on_indices
        master.bounds.update({name: limits[name] for name in limits if name != "max_outage_h"})
        # The two blocks at the ends of a tie must agree on it.
        master.exact = {choice for choice, parts in enumerate(problem.parts_of) if len(parts) == 2}
        master.bounds.update(dict.fromkeys(sorted(master.exact), 0.0))  # type: ignore[type-var]
        for block, stocks in enumerate(self.pool):
            self._offer(master, block, year, list(stocks))
        return master

    def _offer(self, master: Master, block: int, year: int, stocks: list[Stock]) -> bool:
        problem, part, new = self._problem, self._problem.parts[block], False
        most_h = problem.limits.max_outage_h
        part.evaluate(stocks)
        for stock in stocks:
            figures, plan = part.figures(stock), np.array(sorted(stock), dtype=np.int64)
            share = 1 / np.array([len(problem.parts_of[choice]) for choice in plan])
            uses: Prices = {choice: self._side(part, choice) for choice in stock & part.ties}
            uses["budget"] = problem.capital[plan] @ share
            uses["max_saidi"], uses["max_saifi"] = figures.max_saidi[year], figures.max_saifi[year]
            if most_h is not None:
                for load, hours in enumerate(figures.hours[part.epoch[year]].tolist()):
                    uses[id(part), load] = hours
                    if hours > most_h * LIMIT_ROUNDING:
                        master.bounds[id(part), load] = most_h
            cost = figures.outage_cost[year] + problem.price[plan] @ share
            new |= master.add(Offer(block, plan, cost, uses))
        return new

    def _side(self, part: Part, choice: int) -> float:
        return 1.0 if self._problem.parts_of[choice][0] is part else -1.0

    def _respond(self, trials: list[_Trial]) -> tuple[list[Stock], float]:
        """The block's best plan for each set of its ties, and the least priced cost of any."""
        stocks, least = [], math.inf
        for question, ties, assumed, charge in trials:
            devices, bound = self._answers[question.key]
            least = min(least, bound + charge)
            stocks += [
                devices | ties | extra for extra in (assumed, *({c} for c in assumed), set())
            ]
        return stocks, least

    def _trials(self, part: Part, year: int, price: Prices) -> Iterator[_Trial]:
        problem = self._problem
        charge, by_tie = {}, defaultdict(list)
        for choice in sorted(part.ties):
            cost = problem.price[choice] + price.get("budget", 0.0) * problem.capital[choice]
            transfer = price.get(choice, 0.0) * self._side(part, choice)
            charge[choice] = cost / len(problem.parts_of[choice]) + transfer
            by_tie[problem.site[choice]].append(choice)
        tried: list[list[int | None]] = []
        assumed, rebate = set(), 0.0
        for choices in by_tie.values():
            if math.prod(map(len, tried)) * (len(choices) + 1) <= _MOST_TIE_SETS:
                tried.append([None, *choices])
            else:
                assumed.add(
                    min(choices, key=lambda c: problem.ties[c - problem.first_tie].switching_h)
                )
                rebate += min(0.0, *(charge[choice] for choice in choices))
        for picks in product(*tried):
            ties = Stock(choice for choice in picks if choice is not None)
            question = self._question(part, year, price, ties | assumed, Stock())
            yield _Trial(question, ties, assumed, rebate + sum(charge[choice] for choice in ties))

    def _question(
        self, part: Part, year: int, price: Prices, ties: Stock, kept: Stock
    ) -> _Question:
        problem = part.problem(year, ties)
        per_load = [price.get((id(part), load), 0.0) for load in range(len(problem.loaded))]
        surcharge = price.get("budget", 0.0) * np.nan_to_num(problem.options.capital)
        objective = (
            problem.objective.plus(problem.per_option(surcharge), 1.0)
            .plus(problem.saidi, price.get("max_saidi", 0.0))
            .plus(problem.saifi, price.get("max_saifi", 0.0))
            .plus(problem.outage_hours(np.array(per_load)), 1.0)
        )
        if kept:
            prices = objective.per_option.copy()
            prices[part.local(kept)] = -10 * problem.minimising(objective).scale
            objective = Figure(objective.worth, prices)
        key = (
            id(part),
            part.epoch[year],
            ties,
            hash(objective.worth.tobytes() + objective.per_option.tobytes()),
        )
        return _Question(key, part, problem.minimising(objective))

    def _answer(self, questions: list[_Question]) -> list[tuple[Stock, float]]:
        """The best devices for each, and a bound on their priced cost."""
        new = list({each.key: each for each in questions if each.key not in self._answers}.values())
        problems = [each.problem for each in new]
        guess_s = SEGMENT_S * max((problem.segments.size for problem in problems), default=0)
        work = partial(cheapest, share=PASS_SHARE / math.sqrt(len(new) or 1))
        for each, (plan, bound) in zip(
            new, self._progress.map(work, problems, guess_s), strict=True
        ):
            stock = Stock(() if plan is None else each.part.devices[plan].tolist())
            self._answers[each.key] = stock, bound
        return [self._answers[each.key] for each in questions]


def _spendable(budget: float, capital: Floats) -> float:
    """The most of one year's budget that whole things can use up."""
    prices = np.unique(capital[capital > 0])
    if not (math.isfinite(budget) and len(prices) and (prices % 1 == 0).all()):
        return budget
    step = math.gcd(*map(int, prices))
    steps = int(budget * LIMIT_ROUNDING // step)
    if steps > _MOST_BUDGET_STEPS:
        return budget
    reachable = 1
    for price in (prices // step).astype(int).tolist():
        while price <= steps:
            reachable = (reachable | reachable << price) & ((2 << steps) - 1)
            price *= 2
    return float(step * (reachable.bit_length() - 1))
