"""Drops the labels that cannot be part of a best plan: "Dominance" in docs/formulation.md."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.compiled import helper
from planner.placement.tree.labels import CAPITAL, COST, COUNT, OPTION, SERIES, Columns, width_of

_NEWTON_STEPS = 5
_MOST_REFERENCES = 8
# A mix that beats a label nearly always holds one of the rivals just before it in cost.
_RIVALS_MIXED = 8
# The cheaper neighbours that `thin` tries.
_NEIGHBOURS = 24
# Corners of the multipliers' range: all low, high on the faults or on the loads alone, all high.
LEAST, ON_FAULTS, ON_LOADS, MOST = range(4)


class Rules(NamedTuple):
    """When a count or a budget is priced into the cost, a label that is worse by less than `margin`
    is kept unless the better one has the same count (`counted`), or no more capital (`budgeted`).
    """

    margin: float = 0.0
    counted: bool = False
    budgeted: bool = False
    capital_price: float = 0.0


class Comparison(NamedTuple):
    """Room for comparing the labels of one node."""

    # By column: whether the labels differ in it.
    differs: Flags
    # By stake, which is an amount that the labels differ in: its column, the range of its
    # multiplier, and whether it adds to the stake before it, for one level more of dead far ends.
    column: Ints
    weight: Floats
    chained: Flags
    # By label: its stakes, and its cost at each corner.
    stakes: Floats
    cost: Floats
    # The labels in order of least cost; those that are kept; and whether each is dropped.
    order: Ints
    kept: Ints
    dropped: Flags
    # For each label, the last one before it that was kept with its count. For each count, the
    # last that was kept, and the safest.
    previous: Ints
    latest: Ints
    safest: Ints
    # The labels that rivals are mixed with, and the handicap of each against the label in hand.
    references: Ints
    handicaps: Floats
    # The second label of the last mix that won, and whether others were dropped for each label.
    partner: Ints
    relied_on: Flags
    # The passes of the inner loop so far.
    steps: Ints
    # By how much a rival must win if the rule of thresholds may later stop it, and not the label.
    lead: Floats

    @classmethod
    def of(cls, labels: int, columns: int, counts: int) -> "Comparison":
        def ints(size: int) -> Ints:
            return np.zeros(size, dtype=np.int64)

        return cls(
            differs=np.zeros(columns, dtype=bool),
            column=ints(columns),
            weight=np.zeros(columns),
            chained=np.zeros(columns, dtype=bool),
            stakes=np.zeros((labels, columns)),
            cost=np.zeros((labels, MOST + 1)),
            order=ints(labels),
            kept=ints(labels),
            dropped=np.zeros(labels, dtype=bool),
            previous=ints(labels),
            latest=ints(counts),
            safest=ints(counts),
            references=ints(_MOST_REFERENCES),
            handicaps=np.zeros(_MOST_REFERENCES),
            partner=ints(1),
            relied_on=np.zeros(labels, dtype=bool),
            steps=ints(1),
            lead=np.zeros(1),
        )


@helper
def prepare(
    labels: Floats,
    count: int,
    low: Floats,
    high: Floats,
    levels: int,
    columns: Columns,
    on: Comparison,
) -> int:
    """Fills in the stakes, the costs and the order. Returns the number of stakes."""
    width = width_of(columns, levels)
    for column in range(columns.temporary, width):
        number = 1
        while number < count and labels[number][column] == labels[0][column]:
            number += 1
        on.differs[column] = number < count
    stakes = _list_stakes(low, high, levels, columns, on)
    for number in range(count):
        label, own, cost = labels[number], on.stakes[number], on.cost[number]
        least, on_faults, on_loads, amount = label[COST], 0.0, 0.0, 0.0
        for stake in range(stakes):
            column = on.column[stake]
            amount = label[column] + (amount if on.chained[stake] else 0.0)
            own[stake] = amount
            if column < columns.unrestored:
                on_faults += on.weight[stake] * amount
            else:
                on_loads += on.weight[stake] * amount
        for column in range(columns.temporary, width):
            if on.differs[column]:
                least += low[column] * label[column]
        cost[LEAST], cost[ON_FAULTS], cost[ON_LOADS] = least, least + on_faults, least + on_loads
        cost[MOST], on.order[number] = least + on_faults + on_loads, number
    _sort(count, on.order, on.cost)
    on.steps[0] += 4 * count * width
    return stakes


@helper
def _list_stakes(low: Floats, high: Floats, levels: int, columns: Columns, on: Comparison) -> int:
    """The multipliers of one load's columns fall from level 0 through the last level to the first.

    So those are listed as a chain, each with the range that it has beyond the next.
    """
    stakes = 0
    for load in range(columns.due):
        start = stakes
        for step in range(levels + 1):
            column = columns.unrestored + load + (levels + 1 - step) % (levels + 1) * columns.block
            if on.differs[column] and high[column] > 0:
                on.column[stakes], on.chained[stakes] = column, stakes > start
                stakes += 1
        if stakes == start + 1:
            stakes = start
        for stake in range(start, stakes):
            beyond = high[on.column[stake + 1]] if stake + 1 < stakes else 0.0
            on.weight[stake] = max(high[on.column[stake]] - beyond, 0.0)
            on.differs[on.column[stake]] = False
    for column in range(columns.temporary, width_of(columns, levels)):
        if on.differs[column] and high[column] > low[column]:
            on.column[stakes], on.chained[stakes] = column, False
            on.weight[stakes] = high[column] - low[column]
            stakes += 1
    return stakes


@helper
def _sort(count: int, order: Ints, cost: Floats) -> None:
    """Shell's method, which needs no further memory."""
    gap = count
    while gap > 1:
        gap = max(gap * 3 // 11, 1)
        for place in range(gap, count):
            label = order[place]
            least, most = cost[label][LEAST], cost[label][MOST]
            while place >= gap:
                other = cost[order[place - gap]]
                if other[LEAST] < least or (other[LEAST] == least and other[MOST] <= most):
                    break
                order[place] = order[place - gap]
                place -= gap
            order[place] = label


@helper
def sift(
    labels: Floats,
    count: int,
    stakes: int,
    tolerance: float,
    most_kept: int,
    rules: Rules,
    columns: Columns,
    on: Comparison,
) -> tuple[int, float]:
    """Lists the labels that nothing beats to within `tolerance`, and stops beyond `most_kept`.

    Returns how many were kept, and the most that dropping the others can lose.
    """
    references = _find_references(labels, count, rules, on)
    kept, loss, loss_of_references = 0, 0.0, 0.0
    for place in range(count):
        label = on.order[place]
        group = int(labels[label][COUNT]) if rules.counted else 0
        on.references[0], excess = on.safest[group], np.inf
        for number in range(references):
            safe = on.references[number]
            on.handicaps[number] = _handicap(labels, label, safe, rules, columns, on)
            if on.dropped[safe] or (number > 0 and safe == on.references[0]):
                on.handicaps[number] = np.inf
            if excess > tolerance:
                excess = _excess(label, safe, on.handicaps[number], 0, stakes, tolerance, on)
        # The rivals of its own count, and then those that lead by the margin.
        rival, cheapest, tried = on.latest[group], 0, 0
        while excess > tolerance:
            if rival < 0:
                if not rules.counted or cheapest == kept:
                    break
                lead = on.cost[label][LEAST] - on.cost[on.kept[cheapest]][LEAST]
                if lead + tolerance < rules.margin:
                    break
                cheapest += 1
            other = rival if rival >= 0 else on.kept[cheapest - 1]
            handicap = _handicap(labels, label, other, rules, columns, on)
            mixes, tried = references if tried < _RIVALS_MIXED else 0, tried + 1
            excess = _excess(label, other, handicap, mixes, stakes, tolerance, on)
            rival = on.previous[rival] if rival >= 0 else -1
        if excess > tolerance:
            on.kept[kept], on.previous[label], on.latest[group] = label, on.latest[group], label
            kept += 1
            if kept > most_kept:
                break
            continue
        on.dropped[label] = True
        loss = max(loss, excess)
        for number in range(references):
            # Others may have been dropped in its favour.
            if on.references[number] == label:
                loss_of_references += max(excess, 0.0)
    return kept, loss + loss_of_references


@helper
def thin(
    labels: Floats,
    kept: int,
    stakes: int,
    tolerance: float,
    rules: Rules,
    columns: Columns,
    on: Comparison,
) -> tuple[int, float]:
    """Drops kept labels that a mix of a cheaper and a dearer neighbour beats, as in a convex hull.

    Returns how many are left, and the most that this can lose.
    """
    left, loss = 0, 0.0
    for place in range(kept):
        on.relied_on[on.kept[place]] = False
    for place in range(kept):
        label, excess = on.kept[place], np.inf
        # Otherwise the losses would add up along a chain of labels.
        allowed = 0.0 if on.relied_on[label] else tolerance
        later = min(kept - place - 1, _MOST_REFERENCES)
        for number in range(later):
            other = on.kept[min(place + 1 + number * (number + 1) // 2, kept - 1)]
            on.references[number] = other
            on.handicaps[number] = _handicap(labels, label, other, rules, columns, on)
        for earlier in range(left - 1, max(left - 1 - _NEIGHBOURS, -1), -1):
            rival = on.kept[earlier]
            handicap = _handicap(labels, label, rival, rules, columns, on)
            excess = _excess(label, rival, handicap, later, stakes, allowed, on)
            if excess <= allowed:
                break
        if excess > allowed:
            on.kept[left] = label
            left += 1
            continue
        loss = max(loss, excess)
        if excess > 0 or on.relied_on[label]:
            on.relied_on[on.partner[0]] = True
    return left, loss


@helper
def _find_references(labels: Floats, count: int, rules: Rules, on: Comparison) -> int:
    """The safest label with each option, and a first place for the safest with the same count."""
    references = 1
    for label in range(count):
        group = int(labels[label][COUNT]) if rules.counted else 0
        on.latest[group], on.safest[group], on.dropped[label] = -1, label, False
    for label in range(count):
        group, most = int(labels[label][COUNT]) if rules.counted else 0, on.cost[label][MOST]
        if most < on.cost[on.safest[group]][MOST]:
            on.safest[group] = label
        place = 1
        while place < references and labels[on.references[place]][OPTION] != labels[label][OPTION]:
            place += 1
        if place == references and references < _MOST_REFERENCES:
            on.references[place] = label
            references += 1
        elif place < references and most < on.cost[on.references[place]][MOST]:
            on.references[place] = label
    return references


@helper
def _handicap(
    labels: Floats, label: int, rival: int, rules: Rules, columns: Columns, on: Comparison
) -> float:
    """How much cheaper the rival must be, given what each uses of the limits."""
    own, other = labels[label], labels[rival]
    if rival == label:
        return np.inf
    for column in range(SERIES, columns.thresholds):
        if other[column] > own[column]:
            return np.inf
    lead = 0.0
    for column in range(columns.thresholds, columns.temporary):
        if other[column] > own[column]:
            lead = on.lead[0]
    if rules.counted and other[COUNT] != own[COUNT]:
        return rules.margin + lead
    if not rules.budgeted:
        return lead
    spare: float = own[CAPITAL] - other[CAPITAL]
    return min(rules.capital_price * spare, rules.margin) if spare >= -1e-9 else rules.margin


@helper
def _excess(
    label: int,
    rival: int,
    handicap: float,
    references: int,
    stakes: int,
    tolerance: float,
    on: Comparison,
) -> float:
    """Equation 18: by how much the rival, or a mix of it with a reference, can be worse.

    That is convex in the rival's share, so Newton's method from above finds any share that fits.
    The corners rule most shares out at once. Beyond the tolerance, the answer is just infinite.
    """
    own, other = on.cost[label], on.cost[rival]
    lead: float = other[LEAST] + handicap - own[LEAST]
    on.steps[0] += 4 + 4 * references
    if lead > tolerance:
        return np.inf
    behind = max(other[ON_FAULTS] - own[ON_FAULTS], other[ON_LOADS] - own[ON_LOADS])
    if max(behind, other[MOST] - own[MOST]) + handicap <= tolerance:
        excess = lead + _at_stake(label, rival, rival, 1.0, stakes, on)[0]
        if excess <= tolerance:
            on.partner[0] = rival
            return excess
    for place in range(references):
        safe, safe_handicap = on.references[place], on.handicaps[place]
        if safe_handicap == np.inf or safe == rival:
            continue
        least_share, share = 0.0, 1.0
        for corner in range(MOST + 1):
            by_rival = other[corner] + handicap - own[corner] - 0.9 * tolerance
            by_safe = on.cost[safe][corner] + safe_handicap - own[corner] - 0.9 * tolerance
            if by_rival > 0:
                share = min(share, by_safe / (by_safe - by_rival) if by_safe <= 0 else -1.0)
            elif by_safe > 0:
                least_share = max(least_share, by_safe / (by_safe - by_rival))
        safe_lead: float = on.cost[safe][LEAST] + safe_handicap - own[LEAST]
        for _ in range(_NEWTON_STEPS):
            if share < least_share:
                break
            mixed, slope = _at_stake(label, rival, safe, share, stakes, on)
            mixed += share * lead + (1 - share) * safe_lead
            slope += lead - safe_lead
            if mixed <= tolerance:
                on.partner[0] = safe
                return mixed
            share = share - (mixed - 0.9 * tolerance) / slope if slope > 0 else -1.0
    return np.inf


@helper
def _at_stake(
    label: int, rival: int, safe: int, share: float, stakes: int, on: Comparison
) -> tuple[float, float]:
    """The most that higher multipliers add to the mix beyond the label, and its slope."""
    own, other, safest = on.stakes[label], on.stakes[rival], on.stakes[safe]
    total = slope = worst = worst_step = 0.0
    for stake in range(stakes):
        if not on.chained[stake]:
            worst = worst_step = 0.0
        step = other[stake] - safest[stake]
        gap = safest[stake] - own[stake] + share * step
        if gap > worst:
            worst, worst_step = gap, step
        total += on.weight[stake] * worst
        slope += on.weight[stake] * worst_step
    on.steps[0] += 2 * stakes + 4
    return total, slope
