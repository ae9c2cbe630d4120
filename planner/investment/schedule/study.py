"""The plan study: what to install in which year?"""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from planner.errors import InputError, Problem, listing
from planner.investment.schedule.by_count import year_by_count
from planner.investment.schedule.cash_flow import cash_flow
from planner.investment.schedule.full_model import FullModel
from planner.investment.schedule.ledger import ledger
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.result import Investment
from planner.investment.schedule.scheduling import find_schedule
from planner.investment.ties import Installed, with_options
from planner.network.model import Network
from planner.placement.catalogue import check_placeable
from planner.placement.inexact import least_cost, most_overstated
from planner.placement.milp.chains import TooLargeError
from planner.placement.milp.outages import MOST_ROWS
from planner.placement.problem import PROVEN_GAP, DisagreementError
from planner.placement.rules import listed_equipment
from planner.placement.tree.search import FEW_SITES
from planner.placement.wording import many_reclosers, naming_the_rules, rules_in_force
from planner.progress import Progress
from planner.reliability.beside import with_overlaps
from planner.reliability.cautions import standing_warnings
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages, loads_side_by_side
from planner.reliability.single_faults import single_outages
from planner.scenario.model import Scenario

_INDICES = ("saifi", "saidi", "maifi_e", "eens_kwh", "ecost")


def plan(scenario: Scenario, by_count: bool, progress: Progress) -> Investment:
    problem = _checked_problem(scenario)
    with naming_the_rules(problem.catalogue, over_years=True):
        best = find_schedule(problem, progress)
    schedule, horizon = best.schedule, problem.horizon
    assert schedule is not None
    cut_short = best.gap > PROVEN_GAP
    actions, payments = ledger(problem, schedule)
    years, before, after = _years(problem, schedule)
    moves = float(horizon.at_start @ problem.spending(schedule)[1])
    present_cost = float(horizon.at_end @ years["total_cost"]) + moves
    if inexact := problem.catalogue.inexact:
        best.present_cost, best.lower_bound = present_cost, _true_bound(problem, best.lower_bound)
    elif abs(present_cost - best.present_cost) > 1e-8 * present_cost:
        raise DisagreementError(f"the schedule costs {present_cost}, not {best.present_cost}")
    present_cost_before = float(horizon.at_end @ years["total_cost_before"])
    sites = len(problem.placement.sites)
    tabulate = not inexact and (by_count or (0 < sites <= FEW_SITES and not progress.interrupted))
    counts = (
        year_by_count(problem, schedule, progress if by_count else progress.within(math.inf))
        if tabulate
        else None
    )
    cut_short |= progress.expired and counts is not None and bool(counts["total_cost"].isna().any())
    return Investment(
        scenario=scenario,
        warnings=(
            *standing_warnings(scenario, "growth", "limits", equipped=after.network),
            *_warnings(scenario),
            *problem.catalogue.warnings,
            *many_reclosers(
                *(_network(problem, installed, 0) for installed in dict.fromkeys(schedule))
            ),
            *filter(None, [inexact]),
            *([progress.why_stopped()] if cut_short else []),
        ),
        rules=rules_in_force(scenario, over_years=True),
        schedule=actions,
        years=years,
        payments=payments,
        cash_flow=cash_flow(
            horizon, scenario.options.economics.tariff_per_kwh, years, actions, payments
        ),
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


def write_model(scenario: Scenario, path: Path) -> None:
    problem = _checked_problem(scenario)
    try:
        FullModel(problem, problem.limits, 3 * MOST_ROWS).write(path)
    except TooLargeError:
        message = f"the model of all candidates and years has over {3 * MOST_ROWS:,} rows"
        raise InputError(
            Problem(message, "Use fewer candidates or years.", "--write-model")
        ) from None


def _checked_problem(scenario: Scenario) -> ScheduleProblem:
    check_placeable(scenario, "plan")
    problem = ScheduleProblem(scenario)
    # Where only the rules leave nothing, the answer is to buy nothing.
    if not problem.assets and not listed_equipment(scenario, problem.candidates).any():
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


def _network(problem: ScheduleProblem, installed: Installed, year: int) -> Network:
    """As it would stand. Of several options at one tie, the fastest counts."""
    devices = np.array(
        sorted(choice for choice in installed if choice < problem.first_tie), np.int64
    )
    ties = [
        problem.ties[each - problem.first_tie] for each in installed if each >= problem.first_tie
    ]
    ties.sort(key=lambda option: -option.switching_h)
    return problem.catalogue.equipped(with_options(problem.networks[year], ties), devices)


def _outages(problem: ScheduleProblem, installed: Installed, year: int) -> Outages:
    """Priced afresh, on the true network."""
    return single_outages(_network(problem, installed, year))


def _true_bound(problem: ScheduleProblem, on_tree: float) -> float:
    choices, terms = Installed(range(len(problem.assets))), CostTerms.of(problem.scenario)
    tree, least = problem.catalogue.tree, 0.0
    for year, discount in enumerate(problem.horizon.at_end.tolist()):
        nothing, everything = (_network(problem, each, year) for each in (Installed(), choices))
        weights = terms.weights(nothing)
        on_tree -= discount * most_overstated(tree, nothing, everything, weights, problem.limits)
        least += discount * least_cost(everything, weights)
    return max(on_tree, least)


def _years(problem: ScheduleProblem, schedule: Schedule) -> tuple[pd.DataFrame, Outages, Outages]:
    """A row for each year, and the last year's outages without and with the schedule."""
    terms, rows = CostTerms.of(problem.scenario), []
    spent = sum(problem.spending(schedule), np.zeros(problem.years))
    for year, installed in enumerate(schedule):
        before, after = _outages(problem, Installed(), year), _outages(problem, installed, year)
        was, now, device_cost = (
            before.system(),
            after.system(),
            problem.price[list(installed)].sum(),
        )
        row = {"year": year + 1, "count": len(installed), "spent": spent[year]}
        if np.isfinite(problem.budgets[year]):
            row["budget"] = problem.budgets[year]
        for name in _INDICES:
            row[f"{name}_before"], row[name] = was[name], now[name]
        row["worst_outage_h"] = after.outage_h.max()
        row["lost_revenue"], row["device_cost"] = terms.lost_revenue(now["eens_kwh"]), device_cost
        row["total_cost_before"] = terms.of_outages(was)
        rows.append(row | {"total_cost": terms.of_outages(now) + device_cost})
    return pd.DataFrame(rows), before, after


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
