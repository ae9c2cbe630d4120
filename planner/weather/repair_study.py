"""The repair study: what should crews repair during the storm?"""

import numpy as np
import pandas as pd

from planner.arrays import Flags
from planner.errors import InputError, Problem, suggestion
from planner.placement.solution import PROVEN_GAP, DisagreementError
from planner.progress import Progress
from planner.reliability.cautions import standing_warnings, unbuilt_ties
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.reliability.overlap_figures import with_overlaps
from planner.reliability.single_faults import SingleFaults
from planner.scenario.model import Scenario
from planner.weather.consistent import by_month
from planner.weather.decision import RepairDecision
from planner.weather.exact import best_decision
from planner.weather.forecast import component_table
from planner.weather.genetic import evolve
from planner.weather.rates import WeatherRates, weather_rates
from planner.weather.repair_result import RepairPlan
from planner.words import listing

METHODS = ("ga", "exact")
# The other keys of [repair] steer the genetic algorithm.
_FOR_EVERY_METHOD = {"labour_per_h", "fixed_cost", "max_crew_h"}


def repair(scenario: Scenario, method: str, progress: Progress) -> RepairPlan:
    _check(scenario, method)
    assert scenario.options.repair is not None
    rates = weather_rates(scenario)
    decision = RepairDecision(scenario, rates)
    warnings = [*standing_warnings(scenario, "weather", "repair"), *unbuilt_ties(scenario)]
    bound, convergence, started_s = np.nan, None, progress.elapsed_s
    if decision.separable:
        chosen, bound = best_decision(decision, progress)
    if method == "ga":
        started_s = progress.elapsed_s
        evolution = evolve(decision, scenario.options.repair, progress)
        chosen = evolution.best
        convergence = pd.DataFrame(evolution.history, columns=["best_cost", "mean_cost"])
        convergence = convergence.reset_index(names="generation")
        warnings += [] if evolution.finished else [progress.why_stopped()]
    elif given := scenario.options.repair.model_dump(exclude=_FOR_EVERY_METHOD, exclude_unset=True):
        unused = listing([f"repair.{key}" for key in given])
        warnings.append(f"The exact method does not use {unused}. Only --method ga does.")
    search_s = progress.elapsed_s - started_s
    savings = decision.savings(chosen)
    # Where it makes no difference, crews stay in.
    idle = chosen & (np.abs(savings) <= 1e-12 * decision.total_cost(chosen[None])[0])
    chosen = chosen & ~idle
    cases = {"all now": chosen | True, "all wait": chosen & False, "best": chosen}
    priced = {name: _priced(scenario, rates, decision, each) for name, each in cases.items()}
    figures, outages = priced["best"]
    if (
        abs(decision.total_cost(chosen[None])[0] - figures["total_cost"])
        > 1e-8 * figures["total_cost"]
    ):
        raise DisagreementError("the search and the evaluator priced the decision differently")
    gap = max(1 - bound / figures["total_cost"], 0.0) if figures["total_cost"] else 0.0
    table = component_table(scenario, rates).iloc[decision.components]
    table.insert(3, "repair_now", chosen)
    table = table.assign(saving=savings, crew_h=decision.crew_h).reset_index(drop=True)
    feeder = scenario.network.branches["feeder_index"][decision.components]
    table = table.iloc[np.lexsort((-savings, feeder))].reset_index(drop=True)
    dispatch = table[table["repair_now"]].reset_index(drop=True)
    return RepairPlan(
        scenario=scenario,
        warnings=tuple(warnings),
        repair_now=tuple(dispatch["id"]),
        **figures,
        system=outages.system(),
        bounds={
            name.replace(" ", "_"): each | outage.system()
            for name, (each, outage) in priced.items()
            if name != "best"
        },
        consistent_forecast={
            name.replace(" ", "_"): by_month(
                scenario.network, rates, _by_branch(rates, decision, each), overlaps=False
            ).system()
            for name, each in cases.items()
        },
        with_overlaps=with_overlaps(priced["all wait"][1], outages),
        lower_bound=bound,
        gap=gap,
        proven=bool(gap <= PROVEN_GAP),
        method=method,
        search_s=search_s,
        dispatch=dispatch[["feeder", "id", "type", "saving", "crew_h", "day_now_h", "day_wait_h"]],
        components=table,
        loads=outages.loads().assign(outage_h_wait=priced["all wait"][1].outage_h),
        convergence=convergence,
    )


def _check(scenario: Scenario, method: str) -> None:
    problems = []
    if method not in METHODS:
        problems.append(Problem("unknown method", suggestion(method, METHODS), values=(method,)))
    for section in ("weather", "repair"):
        if getattr(scenario.options, section) is None:
            fix = "Add one; the bundled scenario rbts-bus2-storm is an example."
            problems.append(Problem(f"there is no [{section}] table", fix, scenario.file))
    if method == "exact" and scenario.network.settings.pricing != "per_event":
        message = "the exact method needs per_event pricing, under which savings add up"
        fix = "Add --set settings.pricing=per_event, or use --method ga."
        problems.append(Problem(message, fix, scenario.file, key="settings.pricing"))
    if not scenario.network.branches["failure_rate"].any():
        problems.append(Problem("no branch ever fails", "Give failure rates.", scenario.file))
    if problems:
        raise InputError(*problems)


def _by_branch(rates: WeatherRates, decision: RepairDecision, chosen: Flags) -> Flags:
    return np.isin(np.arange(len(rates.crew_h)), decision.components[chosen])


def _priced(
    scenario: Scenario, rates: WeatherRates, decision: RepairDecision, chosen: Flags
) -> tuple[dict[str, float], Outages]:
    """By the evaluator, on the network with this decision's repair times."""
    network = rates.applied(scenario.network, _by_branch(rates, decision, chosen))
    outages = Outages.of(network, SingleFaults.of(network).measured())
    costs = CostTerms.of(scenario).itemised(outages.system(), float(decision.repair_cost(chosen)))
    costs["repair_cost"] = costs.pop("device_cost")
    del costs["treatment_cost"]
    return costs | {"crew_h": float(decision.crew_h @ chosen)}, outages
