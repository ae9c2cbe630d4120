"""Single permanent faults on a tree, in time linear in its size.

This is the reliability network equivalent of Wang (1998), section 2.3, with ties, stages and
chances added. The equations are those of "The evaluator" in docs/formulation.md.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.compiled import kernel
from planner.reliability.transfers import NO_TIE
from planner.reliability.zones import Zones

_ANY_LEVEL = (0, NO_TIE)


class Term(NamedTuple):
    """One product in the chance that a fault leaves a load out. All three are by zone.

    `rise` is multiplied along the up leg, `fall` along the down leg, and `weight` is taken at the
    zone where the two meet.
    """

    rise: Floats
    weight: Floats
    fall: Floats

    def reversed(self) -> "Term":
        """For following the loads to the faults."""
        return Term(self.fall, self.weight, self.rise)


@kernel(compile_s=1.5)
def _sweep(
    parent: Ints, term: Term, rows: Ints, amounts: Floats, work: Floats, totals: Floats
) -> None:
    """Equations 8 and 9. Adds to these `rows` of `totals`, which is rows by zones."""
    rise, weight, fall = term
    meeting, falling = work[0], work[1]
    for row in rows:
        own, total = amounts[row], totals[row]
        for zone in range(len(parent)):
            meeting[zone] = own[zone]
        for zone in range(len(parent) - 1, -1, -1):
            if parent[zone] >= 0:
                meeting[parent[zone]] += rise[zone] * meeting[zone]
        for zone in range(len(parent)):
            above, arriving = parent[zone], 0.0
            if above >= 0:
                from_others = meeting[above] - rise[zone] * meeting[zone]
                arriving = fall[zone] * (falling[above] + weight[above] * from_others)
            falling[zone] = arriving
            total[zone] += arriving + weight[zone] * meeting[zone]


def swept(zones: Zones, terms: Iterator[Term] | list[Term], amounts: Floats) -> Floats:
    """Rows by zones: for each zone, the `amounts` of all zones times the sum of the terms."""
    totals, work = np.zeros(amounts.shape), np.empty((2, len(zones.tree)))
    rows = np.flatnonzero(amounts.any(axis=1))
    for term in terms:
        _sweep(
            4 * len(rows) * len(zones.tree), zones.tree.parent, term, rows, amounts, work, totals
        )
    return totals


def still_out(zones: Zones, hours: float) -> Iterator[Term]:
    """The terms of the chance that a load is still out at this time. Equation 7."""
    tree, response = zones.tree, zones.response
    opened, root = response.opened(hours), tree.parent < 0
    # Each state of the device that tripped: its chance, what rises, and what shields a far end.
    states: list[tuple[Floats, Floats, Floats]] = [
        (np.ones(len(tree)), response.passes * (1 - opened), response.shields(opened))
    ]
    if opened.any() and (unreset := response.unreset(hours)).any():
        waiting = tree.sweep.spread(unreset, response.passes)
        states = [
            (np.maximum(1 - waiting, 0.0), *states[0][1:]),
            (waiting, response.passes, response.shields(0 * opened)),
        ]
    apexes, transfers = zones.apexes_above, _transfers(zones, hours, opened > 0)
    for weight, rise, shields in states:
        nearest = np.where(root, 1.0, shields)

        @cache
        def at_levels(low: int, high: int, nearest: Floats = nearest) -> Floats:
            within = nearest * ((low <= apexes) & (apexes < high))
            return tree.sweep.spread(within, 1 - nearest)

        for picked_up, cases in transfers.items():
            chance = sum(share * (1 if of == _ANY_LEVEL else at_levels(*of)) for share, of in cases)
            yield Term(rise, weight * chance, 1 - opened * np.frombuffer(picked_up, dtype=bool))


def _transfers(
    zones: Zones, hours: float, may_open: Flags
) -> dict[bytes, list[tuple[float, tuple[int, int]]]]:
    """For each set of zones that ties pick up: the outcomes and ranges of levels that give it."""
    found = defaultdict(list)
    for chance, needed in zones.outcomes(hours):
        needed = np.where(may_open, needed, NO_TIE)
        # Between two levels that some transfer needs, all levels are alike.
        for levels in pairwise(np.union1d(needed[needed < NO_TIE], _ANY_LEVEL).tolist()):
            found[(needed <= levels[0]).tobytes()].append((chance, levels))
    return found
