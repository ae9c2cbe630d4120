"""Improves a schedule by trying each device at other sites nearby, in the same years."""

import numpy as np

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed
from planner.progress import Progress

_NEAREST = 7
_NEAREST_SHORTLISTED = 4


def resited(
    problem: ScheduleProblem, schedule: Schedule, shortlist: Installed, progress: Progress
) -> Schedule:
    for subnetwork in problem.subnetworks:
        for choice in sorted(Installed().union(*schedule) & subnetwork.choices - subnetwork.ties):
            if progress.expired:
                return schedule
            schedule = _best_replacement(problem, subnetwork, schedule, choice, shortlist)
    return schedule


def _best_replacement(
    problem: ScheduleProblem,
    subnetwork: SubnetworkYears,
    schedule: Schedule,
    choice: int,
    shortlist: Installed,
) -> Schedule:
    sets = {
        year: installed & subnetwork.choices
        for year, installed in enumerate(schedule)
        if choice in installed
    }
    taken = {problem.site[other] for installed in sets.values() for other in installed - {choice}}
    others = [
        c
        for c in _neighbours(problem, subnetwork, choice, shortlist)
        if problem.site[c] not in taken
    ]
    subnetwork.evaluate(
        installed - {choice} | {other} for other in others for installed in set(sets.values())
    )
    discount = problem.horizon.at_end

    def cost(other: int) -> float:
        return float(
            sum(
                discount[year]
                * (
                    subnetwork.figures(installed - {choice} | {other}).outage_cost[year]
                    + problem.price[other]
                )
                for year, installed in sets.items()
            )
        )

    now = cost(choice)
    for value, other in sorted((cost(other), other) for other in others):
        if value >= now * (1 - 1e-10):
            break
        changed = [
            installed - {choice} | {other} if choice in installed else installed
            for installed in schedule
        ]
        if problem.allows(changed) and problem.present_cost(changed) < problem.present_cost(
            schedule
        ):
            return changed
    return schedule


def _neighbours(
    problem: ScheduleProblem, subnetwork: SubnetworkYears, choice: int, shortlist: Installed
) -> list[int]:
    options, tree = subnetwork.base.options, subnetwork.base.zones.tree
    local = int(np.searchsorted(subnetwork.devices, choice))
    here = options.zone[local]
    shared = tree.count_above((np.arange(len(tree)) <= here) & (here < tree.end)) - 1
    distance = (tree.depth + tree.depth[here] - 2 * shared)[options.zone]
    alike = np.flatnonzero(options.equipment == options.equipment[local])
    by_distance = subnetwork.devices[alike[np.argsort(distance[alike], kind="stable")][1:]].tolist()
    listed = [other for other in by_distance[_NEAREST:] if other in shortlist]
    same_site = [other for other in subnetwork.devices[distance == 0].tolist() if other != choice]
    if problem.is_required(choice):
        return same_site
    return [*same_site, *by_distance[:_NEAREST], *listed[:_NEAREST_SHORTLISTED]]
