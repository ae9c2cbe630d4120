"""The plan study: what to install in which year?"""

import math
from pathlib import Path

import numpy as np

from planner.compiled import working_s
from planner.errors import InputError, Problem
from planner.investment.cash_flow import cash_flow, net_values
from planner.investment.schedule.by_count import year_by_count
from planner.investment.schedule.full_model import FullModel
from planner.investment.schedule.ledger import ledger
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.schedule.result import Investment
from planner.investment.schedule.scheduling import find_schedule
from planner.investment.schedule.years import network_with, true_present_cost, years_of
from planner.investment.ties import Installed
from planner.placement.catalogue import check_placeable
from planner.placement.inexact import least_cost, most_overstated
from planner.placement.milp.chains import TooLargeError
from planner.placement.milp.outages import MOST_ROWS
from planner.placement.rules import listed_equipment
from planner.placement.solution import PROVEN_GAP, DisagreementError
from planner.placement.tree.search import has_few_sites
from planner.placement.wording import many_reclosers, naming_the_rules, rules_in_force
from planner.progress import Progress
from planner.reliability.cautions import standing_warnings
from planner.reliability.costs import CostTerms
from planner.reliability.indices import loads_side_by_side
from planner.reliability.overlap_figures import with_overlaps
from planner.reliability.single_faults import single_outages
from planner.results import Decision
from planner.scenario.model import Scenario
from planner.words import listing

_PRICINGS_A_YEAR = 8


def plan(scenario: Scenario, by_count: bool, progress: Progress, kept: Decision = ()) -> Investment:
    problem = _checked_problem(scenario, kept)
    # Pricing the answer afresh takes a few times as long as pricing one year of doing nothing.
    started_s = working_s()
    single_outages(problem.networks[0])
    pricing_s = _PRICINGS_A_YEAR * problem.years * (working_s() - started_s)
    search = progress.within(
        max(0.97 * progress.remaining_s - pricing_s, 0.5 * progress.remaining_s)
    )
    search.proof_s = progress.proof_s
    with naming_the_rules(problem.catalogue, over_years=True):
        best = find_schedule(problem, search)
    schedule, horizon = best.schedule, problem.horizon
    assert schedule is not None
    cut_short = best.gap > PROVEN_GAP
    actions, treatments, payments = ledger(problem, schedule, progress)
    years, before, after = years_of(problem, schedule)
    present_cost = true_present_cost(problem, schedule, years)
    if "budget" in years and best.budget_worth is not None:
        worth = best.budget_worth / horizon.price_level
        worth[: len(kept)] = math.nan
        years.insert(list(years).index("budget") + 1, "budget_worth", worth)
    flow = cash_flow(scenario, years, payments, problem.spending(schedule)[1])
    if inexact := problem.catalogue.inexact:
        best.present_cost, best.lower_bound = present_cost, _true_bound(problem, best.lower_bound)
    elif abs(present_cost - best.present_cost) > 1e-8 * present_cost:
        raise DisagreementError(f"the schedule costs {present_cost}, not {best.present_cost}")
    present_cost_before = float(horizon.at_end @ years["total_cost_before"])
    small = bool(problem.placement.device_sites) and has_few_sites(problem.placement)
    tabulate = not inexact and (by_count or (small and not progress.interrupted))
    counts = year_by_count(problem, schedule, progress) if tabulate else None
    cut_short |= progress.expired and counts is not None and bool(counts["total_cost"].isna().any())
    return Investment(
        scenario=scenario,
        warnings=(
            *standing_warnings(scenario, "growth", "limits", equipped=after.network),
            *_warnings(scenario),
            *_about_committed(problem),
            *problem.catalogue.warnings,
            *many_reclosers(
                *(network_with(problem, installed, 0) for installed in dict.fromkeys(schedule))
            ),
            *filter(None, [inexact]),
            *([progress.why_stopped(search.expired)] if cut_short else []),
        ),
        rules=rules_in_force(scenario, over_years=True),
        schedule=actions,
        treatments=treatments,
        years=years,
        payments=payments,
        cash_flow=flow,
        **net_values(flow),
        by_count=counts,
        loads=loads_side_by_side(before, after),
        with_overlaps=with_overlaps(before, after),
        present_cost=present_cost,
        present_cost_before=present_cost_before,
        npv=present_cost_before - present_cost,
        capital=float(payments["capital"].sum()),
        lower_bound=min(best.lower_bound, present_cost),
        gap=best.gap,
        proven=best.gap <= PROVEN_GAP,
    )


def write_model(scenario: Scenario, path: Path, kept: Decision = ()) -> None:
    problem = _checked_problem(scenario, kept)
    try:
        FullModel(problem, problem.limits, 3 * MOST_ROWS).write(path)
    except TooLargeError:
        message = f"the model of all candidates and years has over {3 * MOST_ROWS:,} rows"
        raise InputError(
            Problem(message, "Use fewer candidates or years.", "--write-model")
        ) from None


def _checked_problem(scenario: Scenario, kept: Decision) -> ScheduleProblem:
    check_placeable(scenario, "plan")
    problem = ScheduleProblem(scenario, kept)
    # Where only the rules leave nothing, the answer is to buy nothing.
    if (
        not problem.assets
        and not scenario.options.treatment
        and not listed_equipment(scenario, problem.candidates).any()
    ):
        fix = "List what may be bought under [[equipment]], or add a candidate tie."
        if scenario.options.equipment:
            fix = "The equipment has no candidate to go to, and no tie that it would make faster."
        raise InputError(Problem("there is nothing to buy", fix, scenario.file))
    assets = {asset for assets in set(problem.assets) for asset in assets}
    if odd := [a.name for a in assets if a.life_years % 1 and a.life_years < problem.years]:
        message = "a life that ends within the horizon is not a whole number of years"
        raise InputError(
            Problem(message, "Round life_years.", scenario.file, values=tuple(sorted(odd)))
        )
    return problem


def _true_bound(problem: ScheduleProblem, on_tree: float) -> float:
    choices = Installed(np.flatnonzero(~problem.is_treatment).tolist())
    terms = CostTerms.of(problem.scenario)
    tree, least = problem.catalogue.tree, 0.0
    limits = max(problem.limits, key=lambda each: len(each.on_indices))
    for year, discount in enumerate(problem.horizon.at_end.tolist()):
        nothing = problem.catalogue.extremes(problem.networks[year])[0]
        everything = problem.catalogue.extremes(network_with(problem, choices, year))[1]
        weights = terms.weights(nothing)
        on_tree -= discount * most_overstated(tree, nothing, everything, weights, limits)
        least += discount * least_cost(everything, weights)
    return max(on_tree, least)


def _about_committed(problem: ScheduleProblem) -> list[str]:
    if not problem.committed:
        return []
    kept = f"The earlier schedule is kept up to the end of year {len(problem.committed)}."
    over = f" It exceeds the budget in year {listing(list(map(str, problem.overspent)))}."
    return [kept + over * bool(problem.overspent) + " The limits on indices apply after that."]


def _warnings(scenario: Scenario) -> list[str]:
    options, warnings = scenario.options, []
    if unused := [
        f"place.{name}" for name in ("count", "budget") if getattr(options.place, name) is not None
    ]:
        warnings.append(
            f"plan does not use {listing(unused)}. Its own limit is plan.budget_per_year."
        )
    if fixed := [
        item.name for item in options.equipment if item.kind == "tie" and item.move_cost is not None
    ]:
        warnings.append(
            f"Equipment for ties is never moved, whatever its move_cost: {listing(fixed)}."
        )
    return warnings
