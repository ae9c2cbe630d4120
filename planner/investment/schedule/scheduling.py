"""Finds a schedule and a bound: yearly optima, drafts, improvement, and then the full model."""

import math
from dataclasses import dataclass, replace

from planner.errors import LimitsError
from planner.investment.schedule.drafts import draft
from planner.investment.schedule.full_model import FullModel
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.resiting import resited
from planner.investment.schedule.retiming import retimed
from planner.investment.schedule.yearly import YearlyOptima
from planner.investment.ties import Installed
from planner.placement.feasibility import (
    QUANTITIES,
    UndecidedError,
    rounded_up,
    smallest_plan,
    undecided,
    unmet,
)
from planner.placement.milp.chains import TooLargeError
from planner.placement.problem import LIMIT_ROUNDING, PROVEN_GAP, DisagreementError, Limits
from planner.placement.solving import solve
from planner.progress import Progress

# Beyond this the solver makes no headway on the full model within minutes.
_MOST_ROWS = 120_000
# Up to this it is quick enough to run for the last 0.01%.
_FEW_ROWS = 10_000
_RETIMING_S = 6.0


@dataclass
class Best:
    problem: ScheduleProblem
    schedule: Schedule | None = None
    present_cost: float = math.inf
    lower_bound: float = 0.0

    @property
    def gap(self) -> float:
        if self.schedule is None:
            return math.inf
        return max(1 - self.lower_bound / self.present_cost, 0.0) if self.present_cost else 0.0

    def consider(self, schedule: Schedule | None) -> None:
        if schedule is not None and self.problem.allows(schedule):
            cost = self.problem.present_cost(schedule)
            if cost < self.present_cost * (1 - 1e-12):
                self.schedule, self.present_cost = schedule, cost


def find_schedule(problem: ScheduleProblem, progress: Progress) -> Best:
    """Raises LimitsError rather than return without a schedule."""
    best, smallest = Best(problem), _smallest(problem, progress)
    best.consider([smallest] * problem.years)
    optima = YearlyOptima(problem, progress, smallest)
    if best.schedule is None:
        optima.suggest(_first_year_within_limits(problem, progress))
    optima.settle(most_s=0.55 * progress.time_limit_s)
    best.lower_bound = float(problem.horizon.at_end @ optima.bounds)
    last = problem.years - 1
    for number, pivot in enumerate(dict.fromkeys((last // 5, last // 10, 0, last // 2, last))):
        if best.gap > 1e-9 and not (number and progress.expired):
            progress.say(f"Drafting a schedule around year {pivot + 1}")
            best.consider(draft(problem, optima, pivot))
    _improve(best, optima, smallest, progress)
    if best.gap > 1e-9 and not progress.expired:
        _close_gap(best, progress)
    if best.schedule is None:
        raise _explain(problem, progress)
    if best.lower_bound > best.present_cost * (1 + 1e-6) + 1e-9:
        raise DisagreementError(f"the bound {best.lower_bound} exceeds {best.present_cost}")
    best.lower_bound = min(best.lower_bound, best.present_cost)
    return best


def _improve(best: Best, optima: YearlyOptima, smallest: Installed, progress: Progress) -> None:
    problem = best.problem
    shortlist = Installed().union(*(installed for sets in optima.pool for installed in sets))
    if best.schedule is not None and best.gap > 1e-9:
        progress.say(f"Trying other sites: the gap is {best.gap:.2%}")
        best.consider(resited(problem, best.schedule, shortlist, progress))
    if best.gap > 1e-9 and not progress.expired:
        progress.say("Trying other years")
        start = best.schedule or [smallest] * problem.years
        best.consider(retimed(problem, start, optima.pool, progress, _RETIMING_S))


def _close_gap(best: Best, progress: Progress) -> None:
    problem = best.problem
    try:
        model = FullModel(
            problem, problem.limits, _MOST_ROWS if best.gap > PROVEN_GAP else _FEW_ROWS
        )
    except TooLargeError:
        return
    if best.schedule is not None:
        progress = progress.for_proof(best.gap)
    schedule, bound = model.least_cost(progress, best.schedule)
    best.consider(schedule)
    best.lower_bound = max(best.lower_bound, bound)


def _first_year_limits(problem: ScheduleProblem) -> Limits:
    budget = float(problem.budgets[0])
    return replace(problem.limits, budget=budget if math.isfinite(budget) else None)


def _smallest(problem: ScheduleProblem, progress: Progress) -> Installed:
    """The cheapest devices for the required candidates, which the first year must pay for."""
    try:
        return Installed(
            smallest_plan(problem.placement.limited(_first_year_limits(problem)), progress).tolist()
        )
    except LimitsError as error:
        if error.limit != "budget":
            raise
        reason = f"the required candidates need {error.best:,.10g} in the first year"
        raise unmet("budget_per_year", problem.budgets[0], reason, error.best) from None


def _first_year_within_limits(problem: ScheduleProblem, progress: Progress) -> Installed:
    """Without ties to choose, this is a placement, whose own methods explain a failure best."""
    if problem.ties:
        return Installed()
    first = problem.whole.problem(0, Installed()).limited(_first_year_limits(problem))
    brief = progress.within(0.2 * progress.remaining_s)
    try:
        plan = solve(first, "auto", brief).solution.plan
    except UndecidedError:
        return Installed()
    except LimitsError as error:
        if len(problem.whole.epoch_years) > 1:
            return Installed()
        raise LimitsError(f"In year 1, {error}", error.limit, error.best) from None
    return Installed(() if plan is None else plan.tolist())


def _explain(problem: ScheduleProblem, progress: Progress) -> Exception:
    """Adds the limits one at a time, up to the first that no schedule meets."""
    met = problem.limits.without_indices()
    for limit, bound in problem.limits.on_indices.items():
        try:
            schedule, lowest = FullModel(problem, met, 10 * _MOST_ROWS).lowest(limit, progress)
        except TooLargeError:
            break
        if schedule is None:
            break
        worst, year = max(
            (problem.reached(limit, installed, y), -y) for y, installed in enumerate(schedule)
        )
        if lowest > bound * LIMIT_ROUNDING:
            reason = f"the lowest {QUANTITIES[limit]} that can be held in every year"
            return unmet(
                limit, bound, f"{reason}, set by year {1 - year}, is {rounded_up(worst)}", worst
            )
        met = replace(met, **{limit: bound})  # type: ignore[arg-type]
    capital = problem.spending([_smallest(problem, progress)] * problem.years)[0]
    year = int((capital - problem.budgets).argmax())
    if capital[year] > problem.budgets[year]:
        needed = capital[year] * problem.horizon.price_level[year]
        reason = f"renewing the required devices needs {needed:,.10g} in year {year + 1}"
        return unmet("budget_per_year", problem.typed_budgets[year], reason, needed)
    return undecided("schedule")
