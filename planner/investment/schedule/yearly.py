"""Each year on its own, with the capital available by then. Their costs bound any schedule's."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed
from planner.placement.problem import LIMIT_ROUNDING, Figure, PlacementProblem
from planner.placement.tree.cheapest import PASS_SHARE, ZONE_S, cheapest
from planner.placement.tree.master import Column, Master
from planner.placement.tree.search import FEW_SITES
from planner.progress import Progress

Prices = dict[Hashable, float]
_MOST_ROUNDS = 12
_YEARS_AT_ONCE = 4
# A subnetwork tries this many combinations of its ties. Further ones are taken as built, and free.
_MOST_TIE_SETS = 27
_CLOSE_ENOUGH = 1e-3
_MOST_BUDGET_STEPS = 1_000_000


class _Question(NamedTuple):
    """One subnetwork's placement in one year at some prices. Those with one key have one answer."""

    key: tuple[object, ...]
    subnetwork: SubnetworkYears
    problem: PlacementProblem


class _Trial(NamedTuple):
    """Ties to try, further ones that are taken as built, and the least that all these cost."""

    question: _Question
    ties: Installed
    assumed: set[int]
    charge: float


class YearlyOptima:
    def __init__(self, problem: ScheduleProblem, progress: Progress, smallest: Installed) -> None:
        self._problem, self._progress = problem, progress
        prices = problem.capital
        if problem.move_cost:
            # A device that moves pays for the works at its new site alone.
            prices = np.append(prices, problem.candidates["capital"])
        self._capital_by = np.cumsum([_spendable(budget, prices) for budget in problem.budgets])
        # Each subnetwork's plans so far, in the order in which they were found.
        self.pool = [{smallest & subnetwork.choices: None} for subnetwork in problem.subnetworks]
        self.prices: list[Prices] = [{} for _ in range(problem.years)]
        whole = problem.whole
        self.bounds: Floats = np.array(
            [whole.problem(y, whole.ties).floor() for y in range(problem.years)]
        )
        self._scale = problem.total_cost(smallest) + problem.price.max(initial=1.0)
        self._answers: dict[tuple[object, ...], tuple[Installed, float]] = {}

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

    def suggest(self, installed: Installed) -> None:
        for subnetwork, sets in zip(self._problem.subnetworks, self.pool, strict=True):
            if self._problem.possible(subnetwork, installed):
                sets[installed & subnetwork.choices] = None

    def best_installed(self, year: int) -> Installed | None:
        plan = self._master(year).best_mix(most_s=2)
        return None if plan is None else Installed(plan.tolist())

    def completed(self, installed: Installed, year: int) -> Installed:
        """What is installed, and the devices that are worth adding to it at that year's prices."""
        questions = [
            self._question(
                subnetwork, year, self.prices[year], installed & subnetwork.ties, installed
            )
            for subnetwork in self._problem.subnetworks
        ]
        return installed.union(*(plan for plan, _ in self._answer(questions)))

    def _settle(self, years: list[int]) -> None:
        """A round of pricing for all these years at once, until each is settled."""
        subnetworks, masters = (
            self._problem.subnetworks,
            {year: self._master(year) for year in years},
        )
        for _ in range(_MOST_ROUNDS):
            mixes = {year: master.mix() for year, master in masters.items()}
            mixes = {year: mix for year, mix in mixes.items() if self._gap(year, mix[0]) > 1e-9}
            trials = {
                year: [list(self._trials(subnetwork, year, price)) for subnetwork in subnetworks]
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
        """Takes in the subnetworks' answers to these prices. Returns whether to go on."""
        problem = self._problem
        bound, new = -sum(price[row] * master.bounds[row] for row in price), False
        for position, own in enumerate(trials):
            sets, least = self._respond(own)
            bound += least
            self.pool[position].update(dict.fromkeys(sets))
            new |= self._add_columns(master, position, year, sets)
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
        # The two subnetworks at the ends of a tie must agree on it.
        master.exact = {
            choice
            for choice, subnetworks in enumerate(problem.subnetworks_of)
            if len(subnetworks) == 2
        }
        master.bounds.update(dict.fromkeys(sorted(master.exact), 0.0))  # type: ignore[type-var]
        for position, sets in enumerate(self.pool):
            self._add_columns(master, position, year, list(sets))
        return master

    def _add_columns(self, master: Master, position: int, year: int, sets: list[Installed]) -> bool:
        problem, subnetwork, new = self._problem, self._problem.subnetworks[position], False
        most_h = problem.limits.max_outage_h
        subnetwork.evaluate(sets)
        for installed in sets:
            figures, plan = (
                subnetwork.figures(installed),
                np.array(sorted(installed), dtype=np.int64),
            )
            share = 1 / np.array([len(problem.subnetworks_of[choice]) for choice in plan])
            uses: Prices = {
                choice: self._side(subnetwork, choice) for choice in installed & subnetwork.ties
            }
            uses["budget"] = problem.capital[plan] @ share
            uses["max_saidi"], uses["max_saifi"] = figures.max_saidi[year], figures.max_saifi[year]
            if most_h is not None:
                for load, hours in enumerate(figures.hours[subnetwork.epoch[year]].tolist()):
                    uses[id(subnetwork), load] = hours
                    if hours > most_h * LIMIT_ROUNDING:
                        master.bounds[id(subnetwork), load] = most_h
            cost = figures.outage_cost[year] + problem.price[plan] @ share
            new |= master.add(Column(position, plan, cost, uses))
        return new

    def _side(self, subnetwork: SubnetworkYears, choice: int) -> float:
        return 1.0 if self._problem.subnetworks_of[choice][0] is subnetwork else -1.0

    def _respond(self, trials: list[_Trial]) -> tuple[list[Installed], float]:
        """The subnetwork's best plan for each set of its ties, and the least priced cost of any."""
        sets, least = [], math.inf
        for question, ties, assumed, charge in trials:
            devices, bound = self._answers[question.key]
            # Where a faster tie can cost more, taking one as built bounds nothing.
            unsure = assumed and question.problem.objective.may_fall
            least = min(least, (question.problem.floor() if unsure else bound) + charge)
            sets += [devices | ties | extra for extra in (assumed, *({c} for c in assumed), set())]
        return sets, least

    def _trials(self, subnetwork: SubnetworkYears, year: int, price: Prices) -> Iterator[_Trial]:
        problem = self._problem
        charge, by_tie = {}, defaultdict(list)
        for choice in sorted(subnetwork.ties):
            cost = problem.price[choice] + price.get("budget", 0.0) * problem.capital[choice]
            transfer = price.get(choice, 0.0) * self._side(subnetwork, choice)
            charge[choice] = cost / len(problem.subnetworks_of[choice]) + transfer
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
            ties = Installed(choice for choice in picks if choice is not None)
            question = self._question(subnetwork, year, price, ties | assumed, Installed())
            yield _Trial(question, ties, assumed, rebate + sum(charge[choice] for choice in ties))

    def _question(
        self,
        subnetwork: SubnetworkYears,
        year: int,
        price: Prices,
        ties: Installed,
        kept: Installed,
    ) -> _Question:
        problem = subnetwork.problem(year, ties)
        per_load = [price.get((id(subnetwork), load), 0.0) for load in range(len(problem.loaded))]
        surcharge = price.get("budget", 0.0) * np.nan_to_num(problem.options.capital)
        objective = (
            problem.objective.plus(problem.per_option(surcharge), 1.0)
            .plus(problem.saidi, price.get("max_saidi", 0.0))
            .plus(problem.saifi, price.get("max_saifi", 0.0))
            .plus(problem.outage_hours(np.array(per_load)), 1.0)
        )
        if kept:
            prices = objective.per_option.copy()
            prices[subnetwork.local(kept)] = -10 * problem.minimising(objective).scale
            objective = Figure(objective.worth, prices)
        key = (
            id(subnetwork),
            subnetwork.epoch[year],
            ties,
            hash(objective.worth.tobytes() + objective.per_option.tobytes()),
        )
        return _Question(key, subnetwork, problem.minimising(objective))

    def _answer(self, questions: list[_Question]) -> list[tuple[Installed, float]]:
        """The best devices for each, and a bound on their priced cost."""
        new = list({each.key: each for each in questions if each.key not in self._answers}.values())
        problems = [each.problem for each in new]
        guess_s = ZONE_S * max((problem.zones.size for problem in problems), default=0)
        work = partial(cheapest, share=PASS_SHARE / math.sqrt(len(new) or 1))
        for each, (plan, bound) in zip(
            new, self._progress.map(work, problems, guess_s), strict=True
        ):
            installed = Installed(() if plan is None else each.subnetwork.devices[plan].tolist())
            self._answers[each.key] = installed, bound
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
