"""The transfer study: which transfer switch, at which tie? After Wang (2013), chapter 4."""

import numpy as np
import pandas as pd

from planner.errors import InputError, Problem
from planner.investment.cash_flow import (
    Purchase,
    cash_flow,
    net_values,
    payments_of,
    with_calendar,
    year_row,
)
from planner.investment.ties import Installed
from planner.investment.transfer.choice import choose
from planner.investment.transfer.options import value_options
from planner.investment.transfer.result import TransferChoice
from planner.investment.transfer.valuation import Valuation
from planner.placement.solution import PROVEN_GAP
from planner.progress import Progress
from planner.reliability.cautions import pricing_problems, standing_warnings
from planner.reliability.costs import CostTerms
from planner.reliability.indices import loads_side_by_side
from planner.scenario.model import Scenario
from planner.words import listing


def transfer(scenario: Scenario, progress: Progress) -> TransferChoice:
    valuation = Valuation(scenario)
    _check(scenario, valuation)
    options, savings = value_options(scenario, valuation, progress)
    chosen, bound = choose(valuation, scenario.options.place.budget, progress)
    present_cost, cost_before = valuation.present_cost(chosen), valuation.present_cost(Installed())
    gap = 1 - bound / present_cost if present_cost else 0.0
    warnings = _warnings(scenario, options)
    if gap > PROVEN_GAP:
        warnings.append(progress.why_stopped())
    options.insert(3, "chosen", np.isin(np.arange(len(options)), list(chosen)))
    bought = options.iloc[sorted(chosen)].reset_index(drop=True)
    before, after = (next(valuation.by_year(each)) for each in (Installed(), chosen))
    terms, price = CostTerms.of(scenario), float(bought["annual_cost"].sum())
    pairs = zip(valuation.by_year(Installed()), valuation.by_year(chosen), strict=True)
    rows = [{"year": year} | year_row(terms, *pair, price) for year, pair in enumerate(pairs, 1)]
    years = with_calendar(pd.DataFrame(rows), scenario)
    purchases = (
        Purchase(n + 1, 1, options["tie"][n], valuation.options[n].assets) for n in sorted(chosen)
    )
    payments = payments_of(scenario, purchases)
    flow = cash_flow(scenario, years, payments)
    return TransferChoice(
        scenario=scenario,
        warnings=tuple(warnings),
        options=options,
        chosen=bought[["tie", "equipment", "capital", "rent", "number"]],
        before=before.system(),
        after=after.system(),
        loads=loads_side_by_side(before, after),
        years=years,
        payments=payments,
        cash_flow=flow,
        present_cost=present_cost,
        present_cost_before=cost_before,
        npv=cost_before - present_cost,
        **net_values(flow),
        capital=float(valuation.capital[list(chosen)].sum()),
        lower_bound=bound,
        gap=gap,
        proven=gap <= PROVEN_GAP,
        _savings=savings,
    )


def _check(scenario: Scenario, valuation: Valuation) -> None:
    problems = pricing_problems(scenario, "transfer")
    if not len(scenario.network.ties):
        fix = "Add a row to ties, with the status candidate if it is not built yet."
        problems.append(Problem("the model has no ties", fix, scenario.file))
    elif not valuation.options:
        fix = 'List the transfer switches under [[equipment]], with kind = "tie".'
        problems.append(Problem("there is nothing to buy", fix, scenario.file))
    if problems:
        raise InputError(*problems)


def _warnings(scenario: Scenario, options: pd.DataFrame) -> list[str]:
    warnings, given = list(standing_warnings(scenario, "growth", "limits")), scenario.options
    unused = [
        *(
            f"place.{name}"
            for name in given.place.model_dump(exclude_none=True, exclude_unset=True)
            if name != "budget"
        ),
        *(f"plan.{name}" for name in given.plan.model_dump(exclude_none=True, exclude_unset=True)),
        *(f"'{item.name}'" for item in given.equipment if item.kind != "tie"),
        *(f"'{item.name}'" for item in given.treatment),
    ]
    if unused:
        warnings.append(f"transfer does not use {listing(unused)}. They are for place or plan.")
    best = options[options["status"] == "candidate"].groupby("tie")["saving"].max()
    if idle := list(best.index[best <= 0]):
        warnings.append(
            f"These ties save nothing as the network stands: {listing(idle)}. A tie needs the "
            "capacity and a device to isolate the fault; plan chooses ties and switches together."
        )
    best = options[options["status"] != "candidate"].groupby("tie")["saving"].max()
    if idle := list(best.index[best <= 0]):
        warnings.append(
            f"No new switch saves anything on {listing(idle)}. A transfer also waits for the "
            "switches that isolate the fault, so they must be fast too; plan chooses both "
            "together. It may also be that the present switch is as fast, that the tie lacks the "
            "capacity, or that no device separates it from the faults. That is so for a tie at a "
            "source's own bus: put a branch with a breaker between the two."
        )
    return warnings
