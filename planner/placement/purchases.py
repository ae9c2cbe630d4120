"""What each device and project of a plan is, and what it earns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints, ratio, sum_by
from planner.network.projects import project_extents, project_numbers
from planner.placement.catalogue import Catalogue
from planner.placement.options import Plan
from planner.placement.ranking import COST, SAIDI, own_savings, ranking
from planner.progress import Progress


class Purchases(NamedTuple):
    """Devices and projects share one order of rank, in which each table stands."""

    devices: pd.DataFrame
    projects: pd.DataFrame
    treatments: pd.DataFrame


def purchases_of(
    catalogue: Catalogue, plan: Plan, saidi_before: float, progress: Progress
) -> Purchases:
    problem, given = catalogue.problem, catalogue.scenario.options
    devices, treatments = catalogue.split(plan)
    project, options = projects_of(catalogue, treatments), problem.options[plan]
    purchase = np.cumsum(options.is_device) - 1
    purchase[~options.is_device] = len(devices) + project
    ranked, saved = ranking(problem, plan, purchase, progress), own_savings(problem, plan, progress)
    upkeep = np.array([x.upkeep for x in given.equipment] + [x.upkeep for x in given.treatment])
    item = np.where(
        options.is_device, options.equipment, len(given.equipment) + options.treatment - 1
    )
    by_option = (
        options.capital,
        problem.objective.per_option[plan],
        saved,
        options.capital * upkeep[item],
    )
    capital, annual_cost, saving, running = sum_by(purchase, np.array(by_option), len(ranked.order))
    rank = np.argsort(ranked.order) + 1

    def so_far(values: Floats) -> Floats:
        return np.asarray(values[ranked.order].cumsum()[rank - 1])

    earnings = pd.DataFrame(
        {
            "capital": capital,
            "annual_cost": annual_cost,
            "saving": saving,
            "benefit_cost_ratio": ratio(saving, annual_cost),
            "payback_years": ratio(capital, np.maximum(saving - running, 0.0)),
            "cumulative_capital": so_far(capital),
            "cumulative_saving": so_far(ranked.steps[COST]),
            "cumulative_saidi": saidi_before - so_far(ranked.steps[SAIDI]),
        }
    )

    def in_order(table: pd.DataFrame, rows: slice) -> pd.DataFrame:
        table = table.join(earnings[rows].reset_index(drop=True))
        table.insert(0, "rank", rank[rows])
        return table.sort_values("rank", ignore_index=True)

    treated = treatment_table(catalogue, treatments).assign(saving=saved[~options.is_device])
    treated.insert(0, "rank", rank[len(devices) + project])
    return Purchases(
        in_order(_sites(catalogue, devices), slice(len(devices))),
        in_order(project_table(catalogue, treatments, project), slice(len(devices), None)),
        treated.sort_values("rank", kind="stable", ignore_index=True),
    )


def projects_of(catalogue: Catalogue, treatments: Plan) -> Ints:
    """The number of each one's project."""
    problem, offers = catalogue.problem, catalogue.treatments(treatments)
    home = problem.subnetwork[problem.options.zone[treatments]]
    work = home * len(catalogue.scenario.options.treatment) + offers["number"]
    return project_numbers(catalogue.scenario.network, offers["branch_index"], work)


def project_table(catalogue: Catalogue, treatments: Plan, project: Ints) -> pd.DataFrame:
    offers = catalogue.treatments(treatments)
    table = project_extents(catalogue.scenario.network, offers["branch_index"], project)
    table.insert(0, "treatment", offers["treatment"][np.unique(project, return_index=True)[1]])
    return table


def treatment_table(catalogue: Catalogue, treatments: Plan) -> pd.DataFrame:
    """A row for each treated branch, which says enough to be used without the price list."""
    network, offers = catalogue.scenario.network, catalogue.treatments(treatments)
    branches = network.branches.take(offers["branch_index"])
    return pd.DataFrame(
        {
            "branch": branches["id"],
            "treatment": offers["treatment"],
            "feeder": [network.feeders[number] for number in branches["feeder_index"]],
            "length_km": branches["length_km"],
            **{name: offers[name] for name in ("failure_factor", "temporary_factor", "repair_h")},
            "capital": catalogue.problem.options.capital[treatments],
            "annual_cost": catalogue.problem.objective.per_option[treatments],
        }
    )


def _sites(catalogue: Catalogue, devices: Plan) -> pd.DataFrame:
    scenario, sites = catalogue.scenario, catalogue.sites(devices)
    network, items = scenario.network, catalogue.problem.options.equipment[devices]
    existing: dict[int, list[str]] = {}
    for node, name in zip(network.devices["node"].tolist(), network.devices["id"], strict=True):
        existing.setdefault(node, []).append(name)
    return pd.DataFrame(
        {
            "candidate": sites["id"],
            "equipment": [scenario.options.equipment[number].name for number in items],
            "kind": [scenario.options.equipment[number].kind for number in items],
            "branch": sites["branch"],
            "bus": sites["bus"],
            "feeder": [network.feeders[number] for number in sites["feeder_index"]],
            "upgrades": ["|".join(existing.get(node, ())) for node in sites["node"].tolist()],
            "required": sites["required"],
            **{name: scenario.price_list[name][items] for name in scenario.operation_columns},
        }
    )
