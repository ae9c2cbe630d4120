"""The best plans with devices alone and with treatments alone, to set beside the joint one."""

from dataclasses import replace

import pandas as pd

from planner.errors import PlannerError
from planner.placement.catalogue import Catalogue
from planner.placement.solution import PROVEN_GAP
from planner.placement.solving import solve
from planner.progress import Progress
from planner.reliability.costs import CostTerms
from planner.reliability.single_faults import single_outages

_LEAST_S, _MOST_S = 3.0, 20.0


def each_alone(catalogue: Catalogue, solve_s: float) -> pd.DataFrame:
    """Within the same limits. A row has no figures where none was found that meets them."""
    problem, scenario, rows = catalogue.problem, catalogue.scenario, []
    is_device, limits = problem.options.is_device, problem.limits
    for name, kept, own in (
        ("Devices alone", is_device, limits),
        ("Treatments alone", ~is_device, replace(limits, count=None)),
    ):
        fewer, options = problem.limited(own).with_only(kept)
        row: dict[str, object] = {"plan": name, "proven": False}
        try:
            found = solve(
                fewer, "auto", Progress(min(max(solve_s / 2, _LEAST_S), _MOST_S))
            ).solution
        except PlannerError:
            rows.append(row)
            continue
        assert found.plan is not None
        plan = options[found.plan]
        system = single_outages(catalogue.equipped(scenario.network, plan)).system()
        costs = CostTerms.of(scenario).itemised(system, *problem.prices_of(plan))
        row |= {"capital": problem.options.capital[plan].sum(), "total_cost": costs["total_cost"]}
        row |= {"saifi": system["saifi"], "saidi": system["saidi"]}
        rows.append(row | {"proven": found.within(PROVEN_GAP) and not catalogue.inexact})
    return pd.DataFrame(rows, columns=["plan", "capital", "total_cost", "saifi", "saidi", "proven"])
