"""What a decision of one case would cost in another."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planner.placement.catalogue import candidates_of, catalogue_of
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.reliability.costs import CostTerms
from planner.reliability.single_faults import single_outages
from planner.results import Decision, Item
from planner.scenario.model import Scenario

NOTHING: Decision = (frozenset(),)


class Priced(NamedTuple):
    """The study's own cost. That is NaN if the case lacks something that the decision buys."""

    cost: float
    within_limits: bool

    @property
    def usable_cost(self) -> float:
        return self.cost if self.within_limits else math.inf


Pricer = Callable[[Decision], Priced]
_IMPOSSIBLE = Priced(math.nan, False)


def _numbered(decision: Decision, items: Mapping[Item, int]) -> list[frozenset[int]] | None:
    if not all(item in items for year in decision for item in year):
        return None
    return [frozenset(items[item] for item in year) for year in decision]


def _place(scenario: Scenario) -> Pricer:
    network, limits = scenario.network, Limits.of(scenario.options.place)
    catalogue = catalogue_of(
        scenario, candidates_of(network), limits, network.loads["peak_kw"][None]
    )
    problem, items = catalogue.problem, catalogue.items

    def priced(decision: Decision) -> Priced:
        if not (numbers := _numbered(decision, items)):
            return _IMPOSSIBLE
        plan = np.array(sorted(numbers[0]), dtype=np.int64)
        cost = problem.value(plan)
        if catalogue.inexact:
            system = single_outages(catalogue.equipped(network, plan)).system()
            cost = (
                CostTerms.of(scenario).of_outages(system) + problem.objective.per_option[plan].sum()
            )
        complete = problem.required[problem.options.zone[plan]].sum() == problem.required.sum()
        return Priced(cost, bool(complete) and problem.allows(plan, problem.measure(plan)))

    return priced


def _plan(scenario: Scenario) -> Pricer:
    from planner.investment.schedule.problem import ScheduleProblem
    from planner.investment.schedule.years import true_present_cost

    problem = ScheduleProblem(scenario)
    items = problem.choices

    def priced(decision: Decision) -> Priced:
        if not (numbers := _numbered(decision, items)):
            return _IMPOSSIBLE
        # Over a longer horizon, nothing more is bought.
        schedule = [numbers[min(year, len(numbers) - 1)] for year in range(problem.years)]
        if not np.isfinite(problem.spending(schedule)[1]).all():
            return _IMPOSSIBLE
        inexact = problem.catalogue.inexact
        cost = true_present_cost(problem, schedule) if inexact else problem.present_cost(schedule)
        return Priced(cost, problem.allows(schedule))

    return priced


def _transfer(scenario: Scenario) -> Pricer:
    from planner.investment.transfer.valuation import Valuation

    valuation, ties = Valuation(scenario), scenario.network.ties["id"]
    items = {
        Item(x.equipment, tie=ties[x.tie]): number for number, x in enumerate(valuation.options)
    }
    budget = scenario.options.place.budget

    def priced(decision: Decision) -> Priced:
        if not (numbers := _numbered(decision, items)):
            return _IMPOSSIBLE
        within = (
            budget is None or valuation.capital[list(numbers[0])].sum() <= budget * LIMIT_ROUNDING
        )
        return Priced(valuation.present_cost(numbers[0]), bool(within))

    return priced


PRICERS: dict[str, Callable[[Scenario], Pricer]] = {
    "place": _place,
    "plan": _plan,
    "transfer": _transfer,
}


def price_all(
    study: str, decisions: Sequence[Decision], scenario: Scenario, _progress: object = None
) -> list[Priced]:
    return list(map(PRICERS[study](scenario), decisions))
