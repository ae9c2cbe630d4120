"""Improves a schedule by putting the best other option in the place of each device."""

from collections import defaultdict

import numpy as np

from planner.arrays import Floats
from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed
from planner.progress import Progress

_MOST_TRIED, _MOST_PASSES = 6, 3


def resited(problem: ScheduleProblem, schedule: Schedule, progress: Progress) -> Schedule:
    """It stays within every limit that it was within."""
    parts = {each: [x & each.choices for x in schedule] for each in problem.subnetworks}
    spent, fixed = problem.spent(schedule), Installed().union(*problem.committed)
    limited = any(each.on_indices for each in problem.limits)

    def whole() -> Schedule:
        return [Installed().union(*year) for year in zip(*parts.values(), strict=True)]

    pending = list(problem.subnetworks)
    for subnetwork in pending:
        before = parts[subnetwork]
        for choice in sorted(before[-1] - subnetwork.ties - fixed):
            if progress.expired:
                return whole()
            own = parts[subnetwork]
            year = [choice in installed for installed in own].index(True)
            if not all(choice in installed for installed in own[year:]):
                continue
            for other in _better(problem, subnetwork, own, choice, year):
                parts[subnetwork] = [*own[:year], *(x - {choice} | {other} for x in own[year:])]
                after = spent - problem.charges(choice, year) + problem.charges(other, year)
                possible = (problem.possible(subnetwork, x) for x in set(parts[subnetwork]))
                thorough = limited or problem.move_cost
                if (
                    problem.affordable(after)
                    and all(possible)
                    and (not thorough or problem.allows(whole()))
                ):
                    spent = after
                    break
                parts[subnetwork] = own
        if parts[subnetwork] != before and pending.count(subnetwork) < _MOST_PASSES:
            pending.append(subnetwork)
    return whole()


def _better(
    problem: ScheduleProblem,
    subnetwork: SubnetworkYears,
    own: list[Installed],
    choice: int,
    bought: int,
) -> list[int]:
    """The options that would earn more over the same years: the best few of each capital."""
    discount, weights = problem.horizon.at_end, defaultdict[tuple[int, Installed], float](float)
    for year in range(bought, problem.years):
        like, scale = subnetwork.like(year)
        weights[like, own[year] - {choice}] += scale * discount[year]
    devices = subnetwork.devices
    earned: Floats = -problem.price[devices] * discount[bought:].sum()
    for (year, others), weight in weights.items():
        earned += weight * subnetwork.savings(year, others)
    zone, now = subnetwork.base.options.zone, earned[np.searchsorted(devices, choice)]
    taken = subnetwork.local(Installed().union(*own[bought:]) - {choice})
    better = np.flatnonzero((earned > now + 1e-9 * abs(now)) & ~np.isin(zone, zone[taken]))
    better = devices[better[np.argsort(-earned[better], kind="stable")]]
    capital = problem.capital[better]
    first = {
        x
        for price in np.unique(capital)[:_MOST_TRIED]
        for x in better[capital == price][:2].tolist()
    }
    return [other for other in better.tolist() if other in first]
