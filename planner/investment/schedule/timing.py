"""Improves one subnetwork's purchases at given prices, one device at a time."""

from functools import cache

import numpy as np

from planner.arrays import Flags, Floats
from planner.investment.schedule.bound.responses import Responder
from planner.investment.schedule.problem import ScheduleProblem
from planner.investment.ties import Installed
from planner.progress import Progress

# The year from which each choice is in service.
Timing = dict[int, int]
_MOST_PASSES, _MOST_TRIED = 4, 5


def in_service(timing: Timing, year: int) -> Installed:
    return Installed(choice for choice, first in timing.items() if first <= year)


def improved(
    problem: ScheduleProblem, responder: Responder, start: Timing, prices: Floats, clock: Progress
) -> Timing:
    """Takes out each device in turn, and puts in the best option in its best year, or none.

    `prices` are its entries by years. Ties, and what is required or committed, stay as they are.
    """
    subnetwork, first, timing = responder.subnetwork, len(problem.committed), dict(start)
    devices, zone = subnetwork.devices, subnetwork.base.options.zone
    fixed = subnetwork.ties.union(*problem.committed, filter(problem.is_required, timing))
    savings = cache(responder.savings)

    is_device = subnetwork.base.options.is_device

    def earnings(among: Flags) -> Floats:
        """Years by options: what each of these would earn from then on, if its site is free."""
        earned = -prices[: len(devices), first:].T
        for year in range(first, problem.years):
            like, scale = responder.like(year)
            earned[year - first] += scale * savings(like, in_service(timing, year))
        free = np.ones(subnetwork.base.zones.size, dtype=bool)
        free[zone[subnetwork.local(Installed(timing))]] = False
        return np.asarray(np.cumsum(earned[::-1], axis=0)[::-1] * (among & free[zone]))

    def best_device() -> Timing:
        most = (earned := earnings(is_device)).max(axis=0)
        for option in np.argsort(-most, kind="stable")[:_MOST_TRIED]:
            choice = int(devices[option])
            if most[option] > 0 and subnetwork.within_series_limits(Installed([*timing, choice])):
                return {choice: first + int(earned[:, option].argmax())}
        return {}

    def best_treatments() -> Timing:
        """One branch's treatment changes nothing for another's, so all are chosen at once."""
        most = (earned := earnings(~is_device)).max(axis=0)
        best = {zone[option]: option for option in np.argsort(most) if most[option] > 0}
        return {int(devices[x]): first + int(earned[:, x].argmax()) for x in sorted(best.values())}

    for _ in range(_MOST_PASSES * (len(devices) > 0 and first < problem.years)):
        before = dict(timing)
        if not is_device.all():
            timing = {x: y for x, y in timing.items() if x in fixed or not problem.is_treatment[x]}
            timing |= best_treatments()
        free = (x for x in timing.keys() - fixed if not problem.is_treatment[x])
        # The two that are no choice make room for further devices.
        for choice in [*sorted(free, key=lambda x: (timing[x], x)), -1, -1]:
            if clock.expired:
                return timing
            timing.pop(choice, None)
            timing |= best_device()
        if timing == before:
            break
    return timing
