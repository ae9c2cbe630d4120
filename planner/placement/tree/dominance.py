"""Drops the labels that cannot be part of a best plan: "Dominance" in docs/formulation.md."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.compiled import helper
from planner.placement.tree.labels import CAPITAL, COST, COUNT, OPTION, SERIES, Columns, width_of

_NEWTON_STEPS = 5
_MOST_REFERENCES = 8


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
    # By label: its stakes, and its cost at the lowest multipliers and at the highest.
    stakes: Floats
    least: Floats
    most: Floats
    # The labels in order of least cost; those that are kept; and whether each is dropped.
    order: Ints
    kept: Ints
    dropped: Flags
    # For each label, the last one before it that was kept with its count. For each count, the
    # last that was kept, and the safest.
    previous: Ints
    latest: Ints
    safest: Ints
    references: Ints
    # The passes of the inner loop so far.
    steps: Ints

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
            least=np.zeros(labels),
            most=np.zeros(labels),
            order=ints(labels),
            kept=ints(labels),
            dropped=np.zeros(labels, dtype=bool),
            previous=ints(labels),
            latest=ints(counts),
            safest=ints(counts),
            references=ints(_MOST_REFERENCES + 1),
            steps=ints(1),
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
    """Fills in the stakes and the order. Returns the number of stakes."""
    width = width_of(columns, levels)
    for column in range(width):
        on.differs[column] = False
    for number in range(1, count):
        label, first = labels[number], labels[0]
        for column in range(columns.temporary, width):
            on.differs[column] |= label[column] != first[column]
    stakes = _list_stakes(low, high, levels, columns, on)
    for number in range(count):
        label, own, least, most, amount = labels[number], on.stakes[number], 0.0, 0.0, 0.0
        for stake in range(stakes):
            column = on.column[stake]
            amount = label[column] + (amount if on.chained[stake] else 0.0)
            own[stake] = amount
            most += on.weight[stake] * amount
        for column in range(columns.temporary, width):
            if on.differs[column]:
                least += low[column] * label[column]
        on.least[number] = label[COST] + least
        on.most[number] = label[COST] + least + most
        on.order[number] = number
    _sort(count, on)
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
def _sort(count: int, on: Comparison) -> None:
    """Shell's method, which needs no further memory."""
    order, least, most, gap = on.order, on.least, on.most, count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for place in range(gap, count):
            label = order[place]
            while place >= gap:
                other = order[place - gap]
                if least[other] < least[label] or (
                    least[other] == least[label] and most[other] <= most[label]
                ):
                    break
                order[place] = other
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
        on.references[0] = on.safest[group]
        excess = np.inf
        # The rivals of its own count, and then those that lead by the margin.
        rival, cheapest = on.latest[group], 0
        for reference in range(references):
            if excess > tolerance and on.references[reference] != label:
                excess = _excess(
                    labels,
                    label,
                    on.references[reference],
                    0,
                    stakes,
                    tolerance,
                    rules,
                    columns,
                    on,
                )
        while excess > tolerance:
            if rival < 0:
                if not rules.counted or cheapest == kept:
                    break
                if on.least[on.kept[cheapest]] + rules.margin > on.least[label] + tolerance:
                    break
                cheapest += 1
            other = rival if rival >= 0 else on.kept[cheapest - 1]
            excess = _excess(
                labels, label, other, references, stakes, tolerance, rules, columns, on
            )
            rival = on.previous[rival] if rival >= 0 else -1
        if excess > tolerance:
            on.kept[kept], on.previous[label], on.latest[group] = label, on.latest[group], label
            kept += 1
            if kept > most_kept:
                break
            continue
        on.dropped[label] = True
        loss = max(loss, excess)
        for reference in range(references):
            # Others may have been dropped in its favour.
            if on.references[reference] == label:
                loss_of_references += max(excess, 0.0)
    return kept, loss + loss_of_references


@helper
def _find_references(labels: Floats, count: int, rules: Rules, on: Comparison) -> int:
    """The safest label with each option, and a first place for the safest with the same count."""
    references = 1
    for label in range(count):
        group = int(labels[label][COUNT]) if rules.counted else 0
        on.latest[group], on.safest[group], on.dropped[label] = -1, label, False
    for label in range(count):
        group = int(labels[label][COUNT]) if rules.counted else 0
        if on.most[label] < on.most[on.safest[group]]:
            on.safest[group] = label
        place = 1
        while place < references and labels[on.references[place]][OPTION] != labels[label][OPTION]:
            place += 1
        if place == references and references < _MOST_REFERENCES:
            on.references[place] = label
            references += 1
        elif place < references and on.most[label] < on.most[on.references[place]]:
            on.references[place] = label
    return references


@helper
def _lead(
    labels: Floats, label: int, rival: int, rules: Rules, columns: Columns, on: Comparison
) -> float:
    """How much dearer the rival is at the lowest multipliers, counting what it uses of limits."""
    own, other, handicap = labels[label], labels[rival], 0.0
    if on.dropped[rival] or rival == label:
        return np.inf
    for column in range(SERIES, columns.temporary):
        if other[column] > own[column]:
            return np.inf
    if rules.counted and other[COUNT] != own[COUNT]:
        handicap = rules.margin
    elif rules.budgeted:
        spare = own[CAPITAL] - other[CAPITAL]
        handicap = (
            min(rules.capital_price * spare, rules.margin) if spare >= -1e-9 else rules.margin
        )
    lead: float = on.least[rival] + handicap - on.least[label]
    return lead


@helper
def _excess(
    labels: Floats,
    label: int,
    rival: int,
    references: int,
    stakes: int,
    tolerance: float,
    rules: Rules,
    columns: Columns,
    on: Comparison,
) -> float:
    """Equation 18: by how much the rival, or a mix of it with a reference, can be worse.

    That is convex in the rival's share, so Newton's method from a share of 1 finds any that fits.
    """
    lead = _lead(labels, label, rival, rules, columns, on)
    if lead > tolerance:
        return np.inf
    excess = lead + _at_stake(label, rival, rival, 1.0, stakes, on)[0]
    for place in range(references):
        safe = on.references[place]
        safe_lead = _lead(labels, label, safe, rules, columns, on)
        if excess <= tolerance:
            break
        if safe_lead == np.inf or safe == rival or (place > 0 and safe == on.references[0]):
            continue
        share = 1.0
        for _ in range(_NEWTON_STEPS):
            mixed, slope = _at_stake(label, rival, safe, share, stakes, on)
            mixed += share * lead + (1 - share) * safe_lead
            slope += lead - safe_lead
            if mixed <= tolerance:
                return mixed
            if slope * share < mixed - 0.9 * tolerance:
                break
            share -= (mixed - 0.9 * tolerance) / slope
    return excess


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
