"""A schedule's years, priced afresh on the true network."""

import numpy as np
import pandas as pd

from planner.investment.cash_flow import with_calendar, year_row
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed, with_options
from planner.network.model import Network
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.reliability.single_faults import single_outages


def network_with(problem: ScheduleProblem, installed: Installed, year: int) -> Network:
    """As it would stand. Of several options at one tie, the fastest counts."""
    devices = np.array(sorted(each for each in installed if each < problem.first_tie), np.int64)
    ties = [problem.ties[x - problem.first_tie] for x in installed if x >= problem.first_tie]
    ties.sort(key=lambda option: -option.switching_h)
    return problem.catalogue.equipped(with_options(problem.networks[year], ties), devices)


def years_of(problem: ScheduleProblem, schedule: Schedule) -> tuple[pd.DataFrame, Outages, Outages]:
    """A row for each year, and the last year's outages without and with the schedule."""
    terms, rows, level = CostTerms.of(problem.scenario), [], problem.horizon.price_level
    spent = sum(problem.spending(schedule), np.zeros(problem.years))
    for year, installed in enumerate(schedule):
        before, after = (
            single_outages(network_with(problem, x, year)) for x in (Installed(), installed)
        )
        row = {
            "year": year + 1,
            "count": int((~problem.is_treatment[list(installed)]).sum()),
            "spent": spent[year],
        }
        if problem.horizon.inflation:
            row["spent_nominal"] = spent[year] * level[year]
        if np.isfinite(problem.budgets[year]):
            row["budget"] = problem.typed_budgets[year]
        price, treats = problem.price[list(installed)], problem.is_treatment[list(installed)]
        rows.append(row | year_row(terms, before, after, price[~treats].sum(), price[treats].sum()))
    return with_calendar(pd.DataFrame(rows), problem.scenario), before, after


def true_present_cost(
    problem: ScheduleProblem, schedule: Schedule, years: pd.DataFrame | None = None
) -> float:
    total_cost = (years_of(problem, schedule)[0] if years is None else years)["total_cost"]
    horizon = problem.horizon
    return float(horizon.at_end @ total_cost + horizon.at_start @ problem.spending(schedule)[1])
