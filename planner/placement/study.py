"""The place study: how many devices, of which type, and where?"""

from functools import partial

import numpy as np
import pandas as pd

from planner.diagrams import InstalledPlan
from planner.errors import Problem, suggestion
from planner.placement import classical
from planner.placement.alternatives import each_alone
from planner.placement.catalogue import (
    Catalogue,
    by_zone,
    candidates_of,
    catalogue_of,
    check_placeable,
)
from planner.placement.curve import outline, whole_curve
from planner.placement.inexact import least_cost, most_overstated
from planner.placement.limits import Limits
from planner.placement.options import NOTHING, Figure, Plan
from planner.placement.own_plan import price_plan
from planner.placement.problem import PlacementProblem
from planner.placement.purchases import Purchases, purchases_of
from planner.placement.result import Placement
from planner.placement.rules import listed_equipment
from planner.placement.solution import PROVEN_GAP, Solution
from planner.placement.solving import METHODS, Answer, solve
from planner.placement.tree.cheapest import confirm
from planner.placement.wording import many_reclosers, naming_the_rules, rules_in_force
from planner.progress import Progress
from planner.reliability.cautions import standing_warnings, unbuilt_ties
from planner.reliability.costs import CostTerms
from planner.reliability.indices import INDICES, Outages, loads_side_by_side, side_by_side
from planner.reliability.overlap_figures import with_overlaps
from planner.reliability.single_faults import single_outages
from planner.reliability.subnetworks import FEW_LAYERS
from planner.scenario.model import Scenario
from planner.words import counted, listing


def place(
    scenario: Scenario,
    method: str,
    curve: bool,
    progress: Progress,
    against: InstalledPlan | None = None,
) -> Placement:
    _check(scenario, method)
    network, terms = scenario.network, CostTerms.of(scenario)
    own_plan = price_plan(scenario, against, single_outages) if against else None
    limits, peak_kw = Limits.of(scenario.options.place), network.loads["peak_kw"][None]
    catalogue = catalogue_of(scenario, candidates_of(network), limits, peak_kw)
    problem, started_s = catalogue.problem, progress.elapsed_s
    with naming_the_rules(catalogue):
        answer = solve(problem, method, progress)
    solve_s = progress.elapsed_s - started_s
    plan, bound = answer.solution.plan, answer.solution.lower_bound
    assert plan is not None
    points = _curve(catalogue, method, progress) if curve else None

    without, with_plan = (_outages(catalogue, bought) for bought in (NOTHING, plan))
    before, after = without.system(), with_plan.system()
    bought = purchases_of(catalogue, plan, before["saidi"], progress)
    total_cost = (costs := terms.itemised(after, *problem.prices_of(plan)))["total_cost"]
    if catalogue.inexact:
        (nothing, best), weights = catalogue.extremes(network), terms.weights(network)
        everything = catalogue.equipped(best, np.flatnonzero(problem.options.is_device))
        bound -= most_overstated(catalogue.tree, nothing, everything, weights, limits)
        bound = max(bound, least_cost(everything, weights))
    else:
        confirm(problem, answer.solution.value, total_cost)
    proven = Solution(plan, total_cost, bound).within(PROVEN_GAP)
    proven &= method not in ("direct", "bisection")
    return Placement(
        scenario=scenario,
        warnings=(
            *standing_warnings(scenario, "limits", equipped=with_plan.network),
            *_warnings(scenario, method, answer, points, progress),
            *catalogue.warnings,
            *many_reclosers(with_plan.network),
            *filter(None, [catalogue.inexact]),
            *_many_times(problem, proven),
            *_unpriced(bought),
            *(own_plan.warnings if own_plan else ()),
        ),
        rules=rules_in_force(scenario),
        devices=bought.devices,
        projects=bought.projects,
        treatments=bought.treatments,
        **costs,
        capital=float(problem.options.capital[plan].sum()),
        total_cost_before=terms.of_outages(before),
        lower_bound=min(max(bound, 0.0), total_cost),
        proven=proven,
        method=answer.method,
        solve_s=solve_s,
        before=before,
        after=after,
        with_overlaps=with_overlaps(without, with_plan),
        feeders=_feeders(without, with_plan, bought, terms),
        loads=loads_side_by_side(without, with_plan),
        curve=points,
        visited=_visited(catalogue, answer) if answer.visits else None,
        _own_plan=own_plan,
        _draw_outline=partial(_outline, catalogue, answer.solution, solve_s),
        _solve_alone=partial(each_alone, catalogue, solve_s),
    )


def _by_term(catalogue: Catalogue) -> dict[str, Figure]:
    network, problem = catalogue.scenario.network, catalogue.problem
    terms, free = CostTerms.of(catalogue.scenario), 0 * problem.objective.per_option
    weights = terms.weights_by_term(network)
    return {name: Figure(by_zone(network, problem.zones, weights[name]), free) for name in weights}


def _outline(catalogue: Catalogue, chosen: Solution, solve_s: float) -> pd.DataFrame:
    return outline(catalogue.problem, _by_term(catalogue), chosen, solve_s, not catalogue.inexact)


def _curve(catalogue: Catalogue, method: str, progress: Progress) -> pd.DataFrame:
    """With a row for every count of the candidates, also where the rules allow no such plan."""
    curve = whole_curve(catalogue.problem, _by_term(catalogue), method, progress)
    listed = listed_equipment(catalogue.scenario, catalogue.candidates).any(axis=1)
    counts = pd.RangeIndex(int(listed.sum()) + 1, name="count")
    proven = curve["proven"].reindex(counts, fill_value=True) & (not catalogue.inexact)
    return curve.set_index("count").reindex(counts).assign(proven=proven).reset_index()


def _check(scenario: Scenario, method: str) -> None:
    problems = []
    if method not in METHODS:
        problems.append(Problem("unknown method", suggestion(method, METHODS), values=(method,)))
    treatments = scenario.options.treatment
    if treatments and method in classical.METHODS:
        message = (
            f"the method {method} searches over the number of devices, and takes no treatments"
        )
        fix = "Use --method tree, or leave them out with --set treatment=[]."
        problems.append(Problem(message, fix, scenario.file))
    if not treatments and all(each.kind == "tie" for each in scenario.options.equipment):
        fix = "List a switch, recloser or fuse under [[equipment]] in a scenario file, or a "
        fix += "[[treatment]]. 'planner init' writes an example."
        problems.append(Problem("there is nothing to buy", fix, scenario.file))
    check_placeable(scenario, "place", *problems)


def _outages(catalogue: Catalogue, plan: Plan) -> Outages:
    """Closed loops are priced on the true network, not on the tree that stood in for it."""
    network, problem = catalogue.equipped(catalogue.scenario.network, plan), catalogue.problem
    if not network.topology.radial:
        return single_outages(network)
    return Outages.of(network, problem.measure(plan)[:, problem.zones.load_zone])


def _feeders(
    before: Outages, after: Outages, purchases: Purchases, terms: CostTerms
) -> pd.DataFrame:
    """A feeder without loads has a row if it gets something."""
    table = side_by_side(before.feeders(), after.feeders(), INDICES).set_index("id")
    bought, treated = (each.groupby("feeder")["annual_cost"] for each in purchases[:2])
    listed = {*table.index, *purchases.devices["feeder"], *purchases.projects["feeder"]}
    table = table.reindex([name for name in after.network.feeders if name in listed])
    sums = ["customers", "ecost", "ecost_before", "eens_kwh", "eens_kwh_before"]
    table[sums] = table[sums].fillna(0.0)
    table.insert(1, "count", bought.size().reindex(table.index, fill_value=0))
    table["device_cost"] = bought.sum().reindex(table.index, fill_value=0.0)
    table["treatment_cost"] = treated.sum().reindex(table.index, fill_value=0.0)
    table["total_cost_before"] = terms.of_outages(table, "_before")
    table["total_cost"] = terms.of_outages(table) + table["device_cost"] + table["treatment_cost"]
    return table.reset_index(names="id")


def _visited(catalogue: Catalogue, answer: Answer) -> pd.DataFrame:
    problem, candidates = catalogue.problem, catalogue.candidates
    options, feeders = problem.options, catalogue.scenario.network.feeders

    def feeder(visit: classical.Visit) -> str:
        if visit.subnetwork is None:
            return "all"
        within = options.candidate[problem.subnetwork[options.zone] == visit.subnetwork]
        return "|".join(feeders[number] for number in np.unique(candidates["feeder_index"][within]))

    return pd.DataFrame(
        {
            "feeder": feeder(visit),
            "count": visit.count,
            "plans_tried": visit.plans_tried,
            "total_cost": np.nan if visit.excess else visit.cost,
            "candidates": "|".join(candidates["id"][options.candidate[visit.plan]]),
        }
        for visit in answer.visits
    )


def _many_times(problem: PlacementProblem, proven: bool) -> list[str]:
    if proven or problem.layers <= FEW_LAYERS:
        return []
    return ["Fewer distinct switching times and tie availabilities may narrow the gap."]


def _unpriced(bought: Purchases) -> list[str]:
    return [
        f"There was no time left to work out {what} of {counted(missing, 'purchase')}."
        for column, what in (("saving", "the own saving"), ("cumulative_saving", "the exact rank"))
        if (missing := sum(int(each[column].isna().sum()) for each in bought[:2]))
    ]


def _warnings(
    scenario: Scenario, method: str, answer: Answer, curve: pd.DataFrame | None, progress: Progress
) -> list[str]:
    warnings = unbuilt_ties(scenario)
    if ties := [item.name for item in scenario.options.equipment if item.kind == "tie"]:
        warnings.append(f"place does not buy equipment for ties: {listing(ties)}.")
    if scenario.options.plan.budget_per_year is not None:
        warnings.append("place does not use plan.budget_per_year. Its own limit is place.budget.")
    if listed := [f"place.{x}" for x, bound in scenario.options.place if isinstance(bound, list)]:
        warnings.append(f"place takes the first year's value of {listing(listed)}.")
    if method == "tree" and answer.method == "milp":
        warnings.append(
            "The tree programme only bounds a limit on an index, so milp closed the gap."
        )
    if method in ("direct", "bisection"):
        warnings.append(
            f"The {method} search assumes that cost has one valley over the count, and so proves "
            "nothing. The method tree does."
        )
    if curve is not None and not curve["proven"].all():
        warnings.append(f"Not proven: {(~curve['proven']).sum():,} counts of the curve.")
    unfinished = not answer.solution.within(PROVEN_GAP) or (
        curve is not None and not curve["proven"].all()
    )
    if unfinished and method not in ("direct", "bisection"):
        warnings.append(progress.why_stopped())
    return warnings
