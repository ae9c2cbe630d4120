"""Raises the bound by splitting the schedules on how many of a kind are in service in a year.

The relaxation may buy half a tie and half a switch. Neither side of such a split allows that.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planner.investment.schedule.bound.relaxation import Estimate, Relaxation
from planner.investment.schedule.bound.stretches import LENGTHS
from planner.progress import Progress

# The lengths of the steps that each new case takes.
_STEPS, _MOST_SPLITS = (6.0, 2.0), 90
# A count that is nearer to a whole number than this is taken to be one.
_NEARLY_WHOLE = 0.1
# Among many purchases of a kind, one more or less changes next to nothing.
_MOST_COUNTED = 12


def branched(relaxation: Relaxation, clock: Progress) -> Iterator[float]:
    """After each split, the lowest bound of the cases. Between them they hold every schedule."""
    root = relaxation.best
    # By kind and year: what one purchase costs, with the price of its capital.
    stake = np.zeros(root.links.rows.weights.shape[1:])
    whole = np.flatnonzero(root.links.most_stays[root.links.stretch[:, 0]].any(axis=1))
    stake[root.links.kind[whole]] = root.size.stays[whole] * len(LENGTHS)
    cases = [(root.bound, 0, root)]
    for split in range(_MOST_SPLITS):
        case = heapq.heappop(cases)[2]
        counts = case.links.counts(case.in_service)
        doubt = np.abs(counts - counts.round())
        doubt *= (doubt > _NEARLY_WHOLE) & (counts < _MOST_COUNTED)
        if not (doubt * stake).any() or clock.expired:
            return
        kind, year = map(int, np.unravel_index(np.argmax(doubt * stake), doubt.shape))
        below, weight = math.floor(counts[kind, year]), float(stake[kind, year])
        for number, (sign, most) in enumerate(((1, below), (-1, -below - 1)), 1 + 2 * split):
            side = _raised(relaxation, case, kind, year, sign * weight, most * weight)
            heapq.heappush(cases, (side.bound, number, side))
        clock.detail(f"no schedule costs less than {cases[0][0]:,.0f}")
        yield cases[0][0]


def _raised(
    relaxation: Relaxation, case: Estimate, kind: int, year: int, weight: float, most: float
) -> Estimate:
    """The case with one more row, and its bound."""
    now = replace(
        case,
        links=replace(case.links, rows=case.links.rows.with_count(kind, year, weight, most)),
        multipliers=case.multipliers._replace(rows=np.append(case.multipliers.rows, 0.0)),
        size=case.size._replace(rows=np.append(case.size.rows, 0.5 / abs(weight))),
    )
    bound = case.bound
    for length in _STEPS:
        now = relaxation.improved(now, length)
        bound = max(bound, now.bound)
    return replace(now, bound=bound)
