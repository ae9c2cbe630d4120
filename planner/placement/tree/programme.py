"""Dynamic programming from the leaves: join subtrees, cross candidates, prune, and trace back."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Array, Floats, Ints
from planner.placement.problem import LIMIT_ROUNDING, PlacementProblem, Plan
from planner.placement.tree.layout import CAPITAL, COST, COUNT, SERIES, VECTORS, Layout
from planner.placement.tree.multipliers import Multipliers
from planner.placement.tree.pruning import Pruner, Rules, merged
from planner.placement.tree.rounding import affordable
from planner.placement.tree.search_limits import SearchLimits
from planner.placement.tree.series_columns import REFUSED, SeriesColumns

_PAIR_CELLS_AT_ONCE = 2_000_000
# Among plans that cost the same, this share of the cost for each device picks the smallest.
_TIE_BREAK = 3e-14


@dataclass(frozen=True, slots=True)
class _Crossed:
    """Label `i` is `kept[i] % size` of `below`, under the variant `first + kept[i] // size`."""

    below: "_History"
    kept: Ints
    size: int
    first: int


@dataclass(frozen=True, slots=True)
class _Joined:
    left: "_History"
    right: "_History"
    from_left: Ints
    from_right: Ints


# Steps are numbered, since a deep chain of objects would be freed recursively.
_History = int | None


@dataclass(slots=True)
class _Labels:
    rows: Floats
    apexes: tuple[int, ...]
    history: _History


@dataclass(frozen=True)
class Frontier:
    """The labels of the whole network. No plan that was dropped is better by more than `loss`.

    If `understated`, times were rounded or labels merged, so a plan may cost more than its value.
    """

    value: Floats
    count: Ints
    capital: Floats
    loss: float
    understated: bool
    _programme: "Programme"
    _history: _History

    def plan(self, label: int) -> Plan:
        return self._programme.trace(self._history, label)


class Programme:
    """Minimises the problem's objective. It obeys the limits along a path, and no others."""

    def __init__(
        self,
        problem: PlacementProblem,
        search_limits: SearchLimits,
        rules: Rules = Rules(),  # noqa: B008
        most_count: float = np.inf,
        most_capital: float = np.inf,
    ) -> None:
        self._problem, self._search_limits = problem, search_limits
        self._layout = Layout(affordable(problem, search_limits.layers))
        self._multipliers = Multipliers(self._layout)
        limited_paths = problem.counted_in_series.any()
        self._series = SeriesColumns(problem, self._layout.variants) if limited_paths else None
        self._pruner = Pruner(rules, 1e-14 * problem.scale, search_limits.check)
        self._rules = rules
        self._most = np.array([np.inf, most_count, most_capital * LIMIT_ROUNDING])
        self._limited = min(most_count, most_capital) < np.inf
        self._layout.added[:, COST] += self._layout.added[:, COUNT] * _TIE_BREAK * problem.scale
        self._parent = problem.zones.tree.parent.tolist()
        self._steps: list[_Crossed | _Joined] = []
        self._loss, self._understated = 0.0, self._layout.problem is not problem

    def run(self) -> Frontier:
        children = self._problem.zones.tree.children()
        done: dict[int, _Labels] = {}
        for zone in range(len(self._parent) - 1, -1, -1):
            self._search_limits.step(zone + 1)
            labels = self._join_all(children[zone], done)
            done[zone] = self._cross(zone, self._with_own(zone, labels))
        whole = self._join_all(children[-1], done)
        assert whole is not None
        count = whole.rows[:, COUNT].astype(np.int64)
        value = whole.rows[:, COST] - count * _TIE_BREAK * self._problem.scale
        capital = whole.rows[:, CAPITAL]
        return Frontier(value, count, capital, self._loss, self._understated, self, whole.history)

    def trace(self, history: _History, label: int) -> Plan:
        variants = []
        pending = [(history, label)]
        while pending:
            history, label = pending.pop()
            step = None if history is None else self._steps[history]
            if isinstance(step, _Crossed):
                variant, label = divmod(int(step.kept[label]), step.size)
                variants.append(step.first + variant)
                pending.append((step.below, label))
            elif step:
                pending.append((step.left, int(step.from_left[label])))
                pending.append((step.right, int(step.from_right[label])))
        options = self._layout.variants.option[variants]
        return np.sort(options[options >= 0])

    def _record(self, step: _Crossed | _Joined) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def _join_all(self, children: list[int], done: dict[int, _Labels]) -> _Labels | None:
        if not children:
            return None
        multipliers, first = self._multipliers, children[0]
        joined = done.pop(first)
        low, high = multipliers.low.outside[first], multipliers.high.outside[first]
        for child in children[1:]:
            low = np.maximum(low - multipliers.low.given[child], 0.0)
            high = np.maximum(high - multipliers.high.given[child], low)
            last = child == children[-1] and self._parent[child] >= 0
            joined = self._join(first, joined, done.pop(child), low, high, last)
        return joined

    def _join(
        self, child: int, left: _Labels, right: _Labels, low: Floats, high: Floats, last: bool
    ) -> _Labels:
        """Every pair of labels. After the `last` child, pruning is left to the crossing."""
        apexes = tuple(sorted({*left.apexes, *right.apexes}))
        ones, others = self._aligned(left, apexes), self._aligned(right, apexes)
        zone, pairs = self._parent[child], len(ones) * len(others)
        at_once = _PAIR_CELLS_AT_ONCE // ones.shape[1]
        if pairs <= at_once and (last or min(len(ones), len(others)) <= 1):
            rows, kept = self._pairs(zone, apexes, ones, others), np.arange(pairs)
        else:
            bounds = self._multipliers.widened(child, apexes, low, high)
            step = max(1, at_once // max(len(others), 1))
            rows, kept = ones[:0], np.arange(0)
            for start in range(0, len(ones), step):
                self._search_limits.check()
                more = self._pairs(zone, apexes, ones[start : start + step], others)
                rows = np.concatenate([rows, more])
                kept = np.concatenate([kept, start * len(others) + np.arange(len(more))])
                rows, best = self._pruned(child, rows, *bounds)
                kept = kept[best]
        history = _Joined(left.history, right.history, *np.divmod(kept, max(len(others), 1)))
        return _Labels(rows, apexes, self._record(history))

    def _aligned(self, labels: _Labels, apexes: tuple[int, ...]) -> Floats:
        """The labels with columns for all of `apexes`."""
        if labels.apexes == apexes:
            return labels.rows
        layout, rows = self._layout, labels.rows
        parts = [rows[:, : layout.width]]
        for apex in apexes:
            known = bisect_right(labels.apexes, apex)
            due = self._due(rows, known) if apex in labels.apexes else None
            parts.append(self._stuck(rows, known))
            parts.append(np.zeros((len(rows), len(layout.factors))) if due is None else due)
        return np.concatenate(parts, axis=1)

    def _stuck(self, rows: Floats, live: int) -> Floats:
        """The load that is stuck when the ties of the first `live` apexes are live."""
        layout = self._layout
        start = layout.width + (live - 1) * layout.apex_width if live else layout.stuck.start
        return rows[..., start : start + len(layout.chance)]

    def _due(self, rows: Floats, apex_number: int) -> Floats:
        """The cost that falls due if that apex, counted from 1, is reached without a shield."""
        stop = self._layout.width + apex_number * self._layout.apex_width
        return rows[..., stop - len(self._layout.factors) : stop]

    def _pairs(self, zone: int, apexes: tuple[int, ...], ones: Floats, others: Floats) -> Floats:
        layout = self._layout
        rows = ones[:, None] + others
        if self._series:
            rows[..., SERIES] = np.maximum(ones[:, None, SERIES], others[:, SERIES])
        faults = ones[:, layout.faults] @ layout.meeting
        other_faults = others[:, layout.faults] @ layout.meeting
        stuck, other_stuck = self._stuck(ones, len(apexes)), self._stuck(others, len(apexes))
        rows[..., COST] += faults @ other_stuck.T + stuck @ other_faults.T
        for number in range(len(apexes), 0, -1):
            if self._multipliers.shield[zone] > apexes[number - 1]:
                break
            more = self._stuck(ones, number - 1) - self._stuck(ones, number)
            other_more = self._stuck(others, number - 1) - self._stuck(others, number)
            extra = faults[:, None] * other_more + more[:, None] * other_faults
            self._due(rows, number)[...] += extra @ layout.by_stage
        return rows.reshape(-1, ones.shape[1])

    def _with_own(self, zone: int, below: _Labels | None) -> _Labels:
        own = _Labels(self._layout.own[zone : zone + 1], (), None)
        apexes = self._own_apexes[zone]
        if below is None:
            return _Labels(self._aligned(own, apexes), apexes, None)
        apexes = tuple(sorted({*apexes, *below.apexes})) if apexes else below.apexes
        rows = self._pairs(zone, apexes, self._aligned(below, apexes), self._aligned(own, apexes))
        return _Labels(rows, apexes, below.history)

    @cached_property
    def _own_apexes(self) -> list[tuple[int, ...]]:
        apex = self._layout.apex
        inner = (apex >= 0) & (apex < len(apex))
        apexes: list[tuple[int, ...]] = [()] * len(apex)
        for zone in np.flatnonzero(inner.any(axis=1)).tolist():
            apexes[zone] = tuple(sorted(set(apex[zone, inner[zone]].tolist())))
        return apexes

    def _cross(self, zone: int, labels: _Labels) -> _Labels:
        layout, apexes = self._layout, labels.apexes
        variants = slice(*layout.variants.first[zone : zone + 2])
        scale = layout.scale[variants]
        if apexes:
            parts: list[Array] = [scale]
            for apex in apexes:
                transferred = layout.opened[variants] & (layout.apex[zone] <= apex)
                parts += [~transferred, layout.unshielded[variants]]
            scale = np.concatenate(parts, axis=1)
        rows = scale[:, None] * labels.rows
        rows[..., :VECTORS] += layout.added[variants, None]
        if self._series:
            self._series.cross(zone, variants, rows[..., SERIES])
        if layout.clearing is not None:
            cleared = labels.rows[:, layout.temporary] @ layout.clearing[variants]
            rows[..., layout.temporary] = cleared[..., :-1]
            rows[..., COST] += cleared[..., -1]
        rows = rows.reshape(-1, scale.shape[1])
        if apexes and apexes[-1] == self._parent[zone]:
            rows[:, COST] += self._due(rows, len(apexes)).sum(axis=1)
            rows, apexes = rows[:, : -layout.apex_width], apexes[:-1]
        left, kept = self._pruned(zone, rows, *self._multipliers.at(zone, apexes), len(scale))
        history = _Crossed(labels.history, kept, len(labels.rows), variants.start)
        return _Labels(left, apexes, self._record(history))

    def _pruned(
        self, zone: int, rows: Floats, low: Floats, high: Floats, variants: int = 1
    ) -> tuple[Floats, Ints]:
        """The labels that are left, and their places among `rows`."""
        allowed = None
        if self._limited:
            fits = (rows[:, : SERIES.start] <= self._most).all(axis=1)
            if not fits.all():
                allowed = np.flatnonzero(fits)
                rows, variants = rows[allowed], 1
        kept, most = np.arange(len(rows)), self._search_limits.most_labels(rows.shape[1])
        if len(rows) > 1:
            kept = self._pruner.survivors(rows, low, high, variants, 2 * most)
        if self._series:
            kept = kept[rows[kept, SERIES].max(axis=1) < REFUSED]
        if self._rules.counted and len(kept) > most:
            most += int(np.ptp(rows[kept, COUNT]))
        rows, kept = rows[kept], kept if allowed is None else allowed[kept]
        if len(kept) <= most:
            return rows, kept
        fewer, stand_in, loss = self._pruner.thinned(rows, low, high, most * 2 // 3)
        if self._rules.merging:
            self._understated = True
            return merged(rows, low, fewer, stand_in), kept[fewer]
        self._loss += loss
        return rows[fewer], kept[fewer]
