"""Finds a schedule and a bound: prices, drafts that follow them, and then the full model."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle

from planner.arrays import Floats
from planner.compiled import working_s
from planner.errors import InputError, LimitsError, Problem
from planner.investment.schedule.bound.branching import branched
from planner.investment.schedule.bound.relaxation import Relaxation
from planner.investment.schedule.drafts import Drafts
from planner.investment.schedule.full_model import FullModel
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.retiming import retimed
from planner.investment.ties import Installed
from planner.placement.feasibility import (
    QUANTITIES,
    UndecidedError,
    rounded_up,
    smallest_plan,
    undecided,
    unmet,
)
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.placement.milp.chains import TooLargeError
from planner.placement.solution import PROVEN_GAP, DisagreementError
from planner.placement.solving import solve
from planner.placement.tree.search_limits import OutOfTimeError
from planner.progress import Progress

# Beyond this the solver makes no headway on the full model within minutes.
_MOST_ROWS = 120_000
# Up to this it is quicker than raising the bound, and worth running for the last 0.01%.
_FEW_ROWS = 25_000
# What Pyomo gets through before the solver starts, and cannot be stopped in.
_ROWS_PER_S = 4000
# For solving the model that retimes, and for building it, for each subnetwork and year.
_RETIMING_S, _BUILDING_S = 4.0, 0.015
_LIMIT_ROUNDS, _ROUNDS, _MOST_DRAFTS = 8, 80, 12
# Drafts start from the best plan of the year that lies this far into the horizon.
_ANCHORS = (0.0, 0.1, 0.2, 0.5)
# The most of the time that is left for pricing the limits, and for the last drafts.
_LIMIT_SHARE, _DRAFT_SHARE = 0.15, 0.22
# The gap at which the bound is raised no further.
_CLOSE_ENOUGH = 1e-3


@dataclass
class Best:
    problem: ScheduleProblem
    schedule: Schedule | None = None
    present_cost: float = math.inf
    lower_bound: float = 0.0
    # What one more unit of each year's budget would take off the present cost, roughly.
    budget_worth: Floats | None = None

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
    best.consider(smallest)
    relaxation = Relaxation(problem, progress)
    if best.schedule is None and not problem.committed:
        best.consider([first := _first_year_within_limits(problem, progress)] * problem.years)
        for subnetwork, pool in zip(problem.subnetworks, relaxation.pool, strict=True):
            pool[first & subnetwork.choices] = None
    with suppress(OutOfTimeError):
        _search(best, relaxation, smallest, progress)
    best.lower_bound = max(best.lower_bound, relaxation.bound)
    best.budget_worth = relaxation.budget_worth
    if best.schedule is None:
        raise _explain(problem, progress)
    if best.lower_bound > best.present_cost * (1 + 1e-6) + 1e-9:
        raise DisagreementError(f"the bound {best.lower_bound} exceeds {best.present_cost}")
    best.lower_bound = min(best.lower_bound, best.present_cost)
    return best


def _search(best: Best, relaxation: Relaxation, smallest: Schedule, progress: Progress) -> None:
    problem = best.problem
    limited = any(limits.on_indices for limits in problem.limits)

    def within(gap: float) -> bool:
        best.lower_bound = max(best.lower_bound, relaxation.bound)
        return best.gap <= gap

    progress.say("Pricing the limits")
    relaxation.price_limits(_LIMIT_ROUNDS * (1 + limited), _LIMIT_SHARE * progress.remaining_s)
    started_s, drafts = working_s(), Drafts(problem, relaxation, progress)
    _draft(best, drafts, 0.0, False, progress)
    draft_s = working_s() - started_s
    if within(1e-9) or _close_gap(best, _FEW_ROWS, progress):
        return
    # Some twenty purchases in a subnetwork are usual. Treatments can make many more.
    size = max(len(problem.subnetworks), len((best.schedule or smallest)[-1]) / 25)
    building_s = _BUILDING_S * size * problem.years
    retiming = building_s < min(2 * _RETIMING_S, 0.1 * progress.remaining_s)
    solving_s = min(_RETIMING_S, 0.2 * progress.remaining_s)
    retiming_s = retiming * (building_s + solving_s)
    progress.say("Raising the lower bound")
    later_s = min(_MOST_DRAFTS * draft_s + retiming_s, _DRAFT_SHARE * progress.remaining_s)
    # Time for part of a draft would go unused.
    later_s -= max(later_s - retiming_s - draft_s, 0.0) % max(draft_s, 1e-9)
    relaxation.raise_bound(_ROUNDS, progress.remaining_s - later_s, lambda: within(_CLOSE_ENOUGH))
    costs = [math.inf] * len(_ANCHORS)
    for number, anchor in zip(range(_MOST_DRAFTS), cycle(_ANCHORS)):
        idle = costs[number] == best.present_cost < math.inf
        # The first draft took longest, since it found nothing evaluated yet.
        late = number and progress.remaining_s < 0.8 * draft_s + retiming_s
        if within(PROVEN_GAP) or idle or late:
            break
        costs.append(best.present_cost)
        _draft(best, drafts, anchor, retiming, progress)
    if retiming and not within(PROVEN_GAP):
        progress.say("Trying other years")
        start = best.schedule or smallest
        best.consider(retimed(problem, start, relaxation.pool, progress, solving_s))
    if best.schedule is not None and not within(_CLOSE_ENOUGH):
        progress.say("Splitting the schedules into cases")
        clock = progress.within(min(progress.remaining_s, progress.proof_s))
        for bound in branched(relaxation, clock):
            best.lower_bound = max(best.lower_bound, bound)
            if within(_CLOSE_ENOUGH):
                break
    if not within(PROVEN_GAP):
        _close_gap(best, _MOST_ROWS, progress)


def _draft(best: Best, drafts: Drafts, anchor: float, alone: bool, progress: Progress) -> None:
    """Tries the new draft mixed with the earlier ones and, if asked, `alone`."""
    progress.say("Drafting a schedule")
    first = len(best.problem.committed)
    drafts.add(first + int(anchor * (best.problem.years - first)))
    for latest in (False, True)[: 1 + alone]:
        for schedule in drafts.schedules(latest):
            best.consider(schedule)


def _close_gap(best: Best, most_rows: int, progress: Progress) -> bool:
    """By the model of all candidates and years, if it is small enough. Returns whether that did."""
    problem, most_rows = best.problem, int(min(most_rows, _ROWS_PER_S * progress.remaining_s))
    if len(problem.assets) * problem.years > most_rows:
        return False
    try:
        model = FullModel(problem, problem.limits, most_rows)
    except TooLargeError:
        return False
    if best.schedule is not None:
        progress = progress.for_proof(best.gap)
    schedule, bound = model.least_cost(progress, best.schedule)
    best.consider(schedule)
    best.lower_bound = max(best.lower_bound, bound)
    return best.gap <= PROVEN_GAP or bound == math.inf


def _first_year_limits(problem: ScheduleProblem) -> Limits:
    budget = float(problem.budgets[0])
    return replace(problem.limits[0], budget=budget if math.isfinite(budget) else None)


def _smallest(problem: ScheduleProblem, progress: Progress) -> Schedule:
    """What is committed, or else the cheapest devices for the required candidates."""
    if committed := problem.committed:
        if not all(problem.possible(part, x) for part in problem.subnetworks for x in committed):
            message = (
                "these purchases break a rule, share a site, or leave a required candidate empty"
            )
            raise InputError(Problem(message, "See which with evaluate --plan.", "--keep"))
        return [*committed, *committed[-1:] * (problem.years - len(committed))]
    try:
        plan = smallest_plan(problem.placement.limited(_first_year_limits(problem)), progress)
        return [Installed(plan.tolist())] * problem.years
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
    met = [Limits()] * problem.years
    for limit in dict.fromkeys(name for limits in problem.limits for name in limits.on_indices):
        bounds = [limits.on_indices.get(limit) for limits in problem.limits]
        try:
            schedule, least = FullModel(problem, met, 10 * _MOST_ROWS).lowest(
                limit, bounds, progress
            )
        except TooLargeError:
            break
        if schedule is None:
            break
        reached = [problem.reached(limit, installed, y) for y, installed in enumerate(schedule)]
        _, year, bound = min((x - reached[y], y, x) for y, x in enumerate(bounds) if x is not None)
        if least > bound * (LIMIT_ROUNDING - 1):
            held = (
                "held in every year" if len(set(bounds)) == 1 else "reached near each year's limit"
            )
            reason = f"the lowest {QUANTITIES[limit]} that can be {held}, set by year {year + 1}"
            return unmet(limit, bound, f"{reason}, is {rounded_up(reached[year])}", reached[year])
        met = [replace(old, **{limit: new}) for old, new in zip(met, bounds, strict=True)]  # type: ignore[arg-type]
    capital = problem.spending(_smallest(problem, progress))[0]
    year = int((capital - problem.budgets).argmax())
    if not problem.affordable(capital):
        needed = capital[year] * problem.horizon.price_level[year]
        reason = f"renewing the required devices needs {needed:,.10g} in year {year + 1}"
        return unmet("budget_per_year", problem.typed_budgets[year], reason, needed)
    return undecided("schedule")
