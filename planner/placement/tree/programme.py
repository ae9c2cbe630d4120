"""Dynamic programming from the leaves: join the children, cross the top, and drop labels.

This is "The tree programme" of docs/formulation.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import helper, kernel
from planner.placement.limits import LIMIT_ROUNDING
from planner.placement.options import Plan
from planner.placement.problem import PlacementProblem
from planner.placement.tree.dominance import Comparison, Rules, prepare, sift, thin
from planner.placement.tree.labels import (
    CAPITAL,
    COST,
    COUNT,
    LEFT,
    MOST_LEVELS,
    OPTION,
    RIGHT,
    SERIES,
    Columns,
    Nodes,
    Variants,
    cross,
    join,
    width_of,
)
from planner.placement.tree.layout import Layout
from planner.placement.tree.multipliers import bounds, savings
from planner.placement.tree.rounding import affordable, most_overstated
from planner.placement.tree.search_limits import SearchLimits
from planner.placement.tree.shape import Purchases
from planner.placement.tree.thresholds import MOST_FAMILIES, with_thresholds

# As shares of the cost: what is rounding, and what each device adds so that among plans that cost
# the same, the smallest wins.
_ROUNDING, _TIE_BREAK = 1e-14, 3e-14
# A lead that no rounding explains, and how many tolerances one sifting can lose.
_STRICTLY, _REFERENCES = 1e-10, 12
# With fewer labels than this, a second look at them does not pay.
_THINNED = 16
# Inner steps between two looks at the clock, and a guess at those for each node and column.
_SLICE, _UNCOMPILED_SLICE, _STEPS_PER_CELL = 20_000_000, 300_000, 150
# A workspace up to this size is kept for the next run.
_KEPT_CELLS = 20_000
# In `Workspace.at`: the node in hand, its next pair of labels, and how many labels are kept so far
# in the batch, on the stack, and in the records. In `errors`: the loss, and the last tolerance.
NODE, PAIR, HELD, STACKED, RECORDED = range(5)
LOSS, TOLERANCE = range(2)


class Caps(NamedTuple):
    devices: float
    capital: float
    labels: int
    # The size of the objective.
    scale: float


class Workspace(NamedTuple):
    at: Ints
    errors: Floats
    # The labels of the finished subtrees: those of node v are `held[v]` from `start[v]`.
    stack: Floats
    start: Ints
    held: Ints
    batch: Floats
    scratch: Floats
    # Three rows: for each record, its two earlier records and its option.
    records: Ints


@dataclass(frozen=True)
class Frontier:
    """The labels of the whole network. No plan that was dropped is better by more than `loss`.

    If `understated`, times were rounded, so a plan may cost more than its value.
    """

    value: Floats
    count: Ints
    capital: Floats
    loss: float
    understated: bool
    _record: Ints
    _records: Ints

    def plan(self, label: int) -> Plan:
        records = np.full(self._records.shape[1] + 1, self._record[label])
        found = _trace(8 * self.count[label], self._records[0], self._records[1], records)
        options = self._records[2, records[:found]]
        return np.sort(options[options >= 0])


@kernel(compile_s=1.0)
def _trace(left: Ints, right: Ints, records: Ints) -> int:
    """Lists the records that the first one came from, and returns how many there are."""
    found, place = int(records[0] >= 0), 0
    while place < found:
        for earlier in (left[records[place]], right[records[place]]):
            if earlier >= 0:
                records[found] = earlier
                found += 1
        place += 1
    return found


def run_programme(
    problem: PlacementProblem,
    limits: SearchLimits,
    rules: Rules = Rules(),  # noqa: B008
    most_count: float = math.inf,
    most_capital: float = math.inf,
) -> Frontier:
    """Minimises the problem's objective. It obeys the limits along a path, and no others."""
    return Programme(problem, limits.layers).run(limits, None, rules, most_count, most_capital)


class Programme:
    """What the runs of one problem share, whatever the options' prices."""

    def __init__(self, problem: PlacementProblem, layers: int) -> None:
        pairs = MOST_FAMILIES * (problem.zones.faults.versions - 1) * problem.has_treatments
        rounded = affordable(problem, layers)
        self._understated, self.scale = rounded is not problem, problem.scale
        self._overstated = most_overstated(problem) if self._understated else 0.0
        self._layout, self._prices = (
            Layout(rounded, rounded.objective, thresholds=pairs),
            problem.objective.per_option,
        )
        self._bounds = bounds(self._layout)
        self._room: tuple[Workspace, Comparison] | None = None

    def savings(self, installed: Plan) -> Floats:
        return savings(self._layout, installed)

    def run(
        self,
        limits: SearchLimits,
        prices: Floats | None = None,
        rules: Rules = Rules(),  # noqa: B008
        most_count: float = math.inf,
        most_capital: float = math.inf,
    ) -> Frontier:
        layout, scale, width = self._layout, self.scale, self._layout.nodes.own.shape[1]
        prices = (self._prices if prices is None else prices) + _TIE_BREAK * scale
        variants = layout.variants._replace(price=layout.shape.by_variant(prices))
        nodes = layout.nodes
        # The rule does not hold under a budget that is not priced.
        if len(layout.treatments) and limits.thresholds and not rules.budgeted:
            nodes, variants = with_thresholds(layout, variants, 100 * scale)
        fixed = nodes, variants, layout.shape.purchases, layout.columns, *self._bounds
        rules = Rules(
            float(rules.margin), rules.counted, rules.budgeted, float(rules.capital_price)
        )
        work, on = self._room or _with_room(None, layout)
        work.at[:], work.errors[:], self._room = (len(work.held) - 1, 0, 0, 0, 0), 0.0, None
        while (node := int(work.at[NODE])) >= 0:
            limits.check()
            caps = Caps(
                float(most_count), most_capital * LIMIT_ROUNDING, limits.most_labels(width), scale
            )
            steps = _SLICE if _advance.is_compiled else _UNCOMPILED_SLICE
            if not _advance(_STEPS_PER_CELL * node * width, *fixed, rules, caps, work, on, steps):
                work, on = _with_room(work, layout)
        if work.batch.size <= _KEPT_CELLS:
            self._room = work, on
        labels = work.stack[: work.held[0]]
        count = labels[:, COUNT].astype(np.int64)
        return Frontier(
            value=labels[:, COST] - count * _TIE_BREAK * scale,
            count=count,
            capital=labels[:, CAPITAL].copy(),
            loss=float(work.errors[LOSS]) + self._overstated,
            understated=self._understated,
            _record=labels[:, LEFT].astype(np.int64),
            _records=work.records[:, : work.at[RECORDED]].copy(),
        )


def _with_room(old: Workspace | None, layout: Layout) -> tuple[Workspace, Comparison]:
    """With twice what the next batch could need."""
    size, width = layout.nodes.own.shape
    at = old.at if old else np.array([size - 1, 0, 0, 0, 0])
    batch = max(8 * int(at[HELD]), 16 * int(np.diff(layout.variants.first).max()), 128)
    batch = max(batch, len(old.batch) if old else 0)
    work = Workspace(
        at,
        old.errors if old else np.zeros(2),
        np.zeros((2 * (at[STACKED] + batch), width)),
        old.start if old else np.zeros(size, dtype=np.int64),
        old.held if old else np.zeros(size, dtype=np.int64),
        np.zeros((batch, width)),
        np.zeros((2, width)),
        np.zeros((3, 2 * (at[RECORDED] + batch) + 4 * size), dtype=np.int64),
    )
    if old:
        work.stack[: at[STACKED]], work.batch[: at[HELD]] = (
            old.stack[: at[STACKED]],
            old.batch[: at[HELD]],
        )
        work.records[:, : at[RECORDED]] = old.records[:, : at[RECORDED]]
    return work, Comparison.of(batch, width, size + 1)


@kernel(compile_s=8.0)
def _advance(
    nodes: Nodes,
    variants: Variants,
    purchases: Purchases,
    columns: Columns,
    low: Floats,
    high: Floats,
    rules: Rules,
    caps: Caps,
    work: Workspace,
    on: Comparison,
    steps: int,
) -> bool:
    """Works on for about so many steps, a batch of labels at a time. False if it needs room."""
    at, room = work.at, len(work.batch)
    on.steps[0] = 0
    while at[NODE] >= 0 and on.steps[0] < steps:
        if 4 * at[HELD] > room or at[STACKED] + room > len(work.stack):
            return False
        if at[RECORDED] + room > len(work.records[0]):
            return False
        node = at[NODE]
        levels = nodes.levels[node] - nodes.reaches_apex[node]
        count, finished = _fill_batch(node, nodes, variants, purchases, columns, caps, work)
        stakes = prepare(work.batch, count, low[node], high[node], levels, columns, on)
        kept = _keep_few(count, stakes, rules, caps, columns, work, on)
        # They wait above the stack, since the children's labels may still be needed.
        width = width_of(columns, levels)
        for number in range(kept):
            _copy(work.batch[on.kept[number]], work.stack[at[STACKED] + number], width, width)
        if finished:
            _finish(node, kept, width, nodes, columns, work)
        else:
            for number in range(kept):
                _copy(work.stack[at[STACKED] + number], work.batch[number], width, width)
            at[HELD] = kept
    return True


@helper
def _copy(source: Floats, target: Floats, width: int, padded: int) -> None:
    for column in range(width):
        target[column] = source[column]
    for column in range(width, padded):
        target[column] = 0.0


@helper
def _fill_batch(
    node: int,
    nodes: Nodes,
    variants: Variants,
    purchases: Purchases,
    columns: Columns,
    caps: Caps,
    work: Workspace,
) -> tuple[int, bool]:
    """The next pairs of the children's labels, with the zone's own, under each variant.

    Returns the number of labels in the batch, and whether these were the last pairs.
    """
    left, right, levels = nodes.left[node], nodes.right[node], nodes.levels[node]
    lefts = work.held[left] if left >= 0 else 1
    rights = work.held[right] if right >= 0 else 1
    first, stop = variants.first[node], variants.first[node + 1]
    count, pair, width = work.at[HELD], work.at[PAIR], width_of(columns, levels)
    while pair < lefts * rights and count + stop - first <= len(work.batch):
        joined = nodes.own[node]
        if left >= 0:
            if pair % rights == 0 or pair == work.at[PAIR]:
                one = work.stack[work.start[left] + pair // rights]
                join(one, joined, work.scratch[0], levels, columns)
            joined = work.scratch[0]
        if right >= 0:
            other = work.stack[work.start[right] + pair % rights]
            join(joined, other, work.scratch[1], levels, columns)
            joined = work.scratch[1]
        pair += 1
        for place in range(first, stop if _agrees(joined, columns) else first):
            label, variant = work.batch[count], variants.listed[place]
            if variants.treated[variant] >= 0:
                _copy(variants.own[variants.treated[variant]], label, width, width)
            else:
                _copy(joined, label, width, width)
            if _buy(label, node, variant, variants, purchases, caps):
                cross(label, node, variant, nodes, variants, columns)
                label[RIGHT] = label[RIGHT] if right >= 0 else -1.0
                count += 1
                if purchases.ends_zone[variant]:
                    for column in range(columns.thresholds, columns.temporary):
                        label[column] = 0.0
    work.at[PAIR] = pair
    return count, pair == lefts * rights


@helper
def _agrees(label: Floats, columns: Columns) -> bool:
    """Whether the treatments in its open zone obey the rule of thresholds."""
    for column in range(columns.thresholds, columns.temporary, 2):
        if label[column] + label[column + 1] > MOST_LEVELS:
            return False
    return True


@helper
def _buy(
    label: Floats, node: int, variant: int, variants: Variants, purchases: Purchases, caps: Caps
) -> bool:
    """Adds the variant's price, and what it uses of the limits. False if it breaks one."""
    label[OPTION] = float(purchases.option[variant])
    if purchases.option[variant] >= 0:
        label[COST] += variants.price[variant]
        label[COUNT] += 1 if variants.treated[variant] < 0 else 0
        label[CAPITAL] += purchases.capital[variant]
    for limit in range(len(purchases.room[variant])):
        in_series = label[SERIES + limit] + purchases.in_series[variant][limit]
        if in_series > purchases.room[variant][limit]:
            return False
        # Counts that the rest of the network cannot tell apart are made equal.
        in_series = max(in_series, purchases.harmless[node][limit])
        label[SERIES + limit] = min(in_series, purchases.full[node][limit])
    return bool(label[COUNT] <= caps.devices and label[CAPITAL] <= caps.capital)


@helper
def _keep_few(
    count: int,
    stakes: int,
    rules: Rules,
    caps: Caps,
    columns: Columns,
    work: Workspace,
    on: Comparison,
) -> int:
    """Exactly, unless that keeps too many. Then with the least tolerance that is enough."""
    tolerance, most = _ROUNDING * caps.scale, caps.labels
    if rules.counted:
        fewest, largest = np.inf, 0.0
        for number in range(count):
            fewest = min(fewest, work.batch[number][COUNT])
            largest = max(largest, work.batch[number][COUNT])
        most += int(max(largest - fewest, 0.0))
    while True:
        on.lead[0] = work.errors[LOSS] + _REFERENCES * tolerance + _STRICTLY * caps.scale
        kept, loss = sift(work.batch, count, stakes, tolerance, 2 * most, rules, columns, on)
        if _THINNED < kept <= 2 * most:
            kept, more = thin(work.batch, kept, stakes, tolerance, rules, columns, on)
            loss += more
        if kept <= most:
            break
        tolerance = max(2 * tolerance, work.errors[TOLERANCE] / 2, 1e-10 * caps.scale)
        # Labels that differ in what they use of a limit may be too many at any tolerance.
        most = most if tolerance < 1e3 * caps.scale else count
    if tolerance > _ROUNDING * caps.scale:
        work.errors[LOSS] += loss
        work.errors[TOLERANCE] = tolerance
    return kept


@helper
def _finish(
    node: int, kept: int, width: int, nodes: Nodes, columns: Columns, work: Workspace
) -> None:
    """Records where the kept labels came from, and puts them in the place of the children's."""
    at, lowest = work.at, max(nodes.left[node], nodes.right[node])
    start = work.start[lowest] if lowest >= 0 else at[STACKED]
    padded = width_of(columns, nodes.levels[max(nodes.parent[node], 0)])
    for number in range(kept):
        label = work.stack[start + number]
        _copy(work.stack[at[STACKED] + number], label, width, padded)
        if label[OPTION] >= 0 or min(label[LEFT], label[RIGHT]) >= 0:
            for row in range(3):
                work.records[row][at[RECORDED]] = int(label[LEFT + row])
            label[LEFT] = float(at[RECORDED])
            at[RECORDED] += 1
        else:
            label[LEFT] = max(label[LEFT], label[RIGHT])
    work.start[node], work.held[node] = start, kept
    at[NODE], at[PAIR], at[HELD], at[STACKED] = node - 1, 0, 0, start + kept
