"""Forests as arrays, and the two sweeps along them. Nothing here recurses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by


@dataclass(frozen=True)
class Tree:
    """A forest in preorder: the subtree of `v` is `range(v, end[v])`. A root's parent is -1."""

    parent: Ints
    end: Ints

    @classmethod
    def in_preorder(cls, parent: Ints) -> tuple["Tree", Ints]:
        """From a forest in any order. Also returns each node's new number."""
        children = _children(parent)
        order, pending = [], children[-1][::-1]
        while pending:
            order.append(node := pending.pop())
            pending += children[node][::-1]
        number = np.argsort(order)
        above = np.append(number, -1)[parent[order]]
        sizes = Sweep.over(above).gather(np.ones(len(above))).astype(np.int64)
        return cls(above, np.arange(len(above)) + sizes), number

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def depth(self) -> Ints:
        return self.count_above(self.parent >= 0)

    @cached_property
    def sweep(self) -> "Sweep":
        return Sweep(self.parent, self.depth)

    def count_above(self, marked: Flags) -> Ints:
        """How many marked nodes lie on each node's path to its root, itself included."""
        leaving = np.bincount(self.end[marked], minlength=len(self) + 1)[:-1]
        return np.cumsum(marked - leaving)

    def sum_above(self, counts: Ints) -> Ints:
        """The same for whole numbers, which it adds up."""
        leaving = np.bincount(self.end, counts, len(self) + 1)[:-1].astype(np.int64)
        return np.cumsum(counts - leaving)

    def count_beneath(self, nodes: Ints) -> Ints:
        """How many of these nodes lie in each node's subtree."""
        before = np.append(0, np.cumsum(np.bincount(nodes, minlength=len(self))))
        return np.asarray(before[self.end] - before[:-1])

    def nearest_above(self, marked: Flags) -> Ints:
        """The nearest marked node at or above each node, or -1."""
        # In preorder, it changes only where a marked subtree starts or ends.
        nodes = np.flatnonzero(marked)
        level = self.count_above(marked)[nodes]
        ranked = np.sort(level * len(self) + nodes)
        outer = ranked[np.searchsorted(ranked, (level - 1) * len(self) + nodes) - 1] % len(self)
        step = nodes - np.where(level > 1, outer, -1)
        change = np.zeros(len(self) + 1, dtype=np.int64)
        change[nodes] = step
        np.subtract.at(change, self.end[nodes], step)
        return np.cumsum(change[:-1]) - 1

    def contract(self, top: Flags) -> tuple["Tree", Ints]:
        """Merge each node into the nearest `top` above it; also return each node's new number."""
        top = top | (self.parent < 0)
        before = np.concatenate([[0], np.cumsum(top)])
        number = before[self.nearest_above(top)]
        parent = self.parent[top]
        return Tree(np.where(parent < 0, -1, number[parent]), before[self.end[top]]), number

    def meeting_point(self, one: int, other: int) -> int:
        """The lowest node above both, or -1 if they lie in different trees."""
        low, high = sorted((one, other))
        if high < self.end[low]:
            return low
        return int(self.parent[low + 1 + np.argmin(self.depth[low + 1 : high + 1])])

    def children(self) -> list[list[int]]:
        """Each node's children. One more entry, at -1, holds the roots."""
        return _children(self.parent)

    def repeat(self, copies: int) -> "Tree":
        offset = np.arange(copies)[:, None] * len(self)
        parent = np.where(self.parent < 0, -1, self.parent + offset)
        return Tree(parent.ravel(), (self.end + offset).ravel())


def _children(parent: Ints) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for node, above in enumerate(parent.tolist()):
        children[above].append(node)
    return children


@dataclass(frozen=True)
class _Round:
    kept: Ints
    removed: Ints
    # Removed nodes with a parent, and that parent's position among the kept.
    hanging: Ints
    hanging_from: Ints
    # Kept nodes with a parent: their position among the kept, and the parent.
    orphans: Ints
    orphan_parent: Ints


class Sweep:
    """Weighted sums up and down a forest by cyclic reduction.

    Each round removes every other level, which is at least half of the nodes. So the work is
    linear, a chain needs only log2(n) array passes, and no sum is a difference of large numbers.
    Values have the nodes on their last axis. `passes` is the weight of the edge above each node.
    """

    def __init__(self, parent: Ints, depth: Ints) -> None:
        self._rounds: list[_Round] = []
        while len(parent) and parent.max() >= 0:
            odd = (depth & 1).astype(bool)
            remove = odd if 2 * np.count_nonzero(odd) >= len(odd) else ~odd
            kept, removed = np.flatnonzero(~remove), np.flatnonzero(remove)
            position = np.append(np.cumsum(~remove) - 1, -1)
            hanging = removed[parent[removed] >= 0]
            orphans = np.flatnonzero(parent[kept] >= 0)
            orphan_parent = parent[kept[orphans]]
            self._rounds.append(
                _Round(kept, removed, hanging, position[parent[hanging]], orphans, orphan_parent)
            )
            grandparent = np.full(len(kept), -1)
            grandparent[orphans] = position[parent[orphan_parent]]
            parent, depth = grandparent, depth[kept] >> 1

    @classmethod
    def over(cls, parent: Ints) -> "Sweep":
        """For a forest whose depths are not known."""
        depth = (parent >= 0).astype(np.int64)
        ancestor = parent.copy()
        climbing = np.flatnonzero(ancestor >= 0)
        while len(climbing):
            above = ancestor[climbing]
            depth[climbing] += depth[above]
            ancestor[climbing] = ancestor[above]
            climbing = climbing[ancestor[climbing] >= 0]
        return cls(parent, depth)

    def gather(self, values: Floats, passes: Floats | None = None) -> Floats:
        """total[v] = values[v] + the sum over children c of passes[c] × total[c]."""
        levels = []
        for step, weight in zip(self._rounds, self._weights(passes, values), strict=False):
            levels.append((step, weight, values))
            lifted = values.take(step.hanging, axis=-1) * weight[step.hanging]
            values = values.take(step.kept, axis=-1)
            values += sum_by(step.hanging_from, lifted, len(step.kept))
        total = values.copy()
        for step, weight, own in reversed(levels):
            lifted = total.take(step.orphans, axis=-1) * weight[step.kept[step.orphans]]
            wider = own + sum_by(step.orphan_parent, lifted, own.shape[-1])
            wider[..., step.kept] = total
            total = wider
        return total

    def spread(self, values: Floats, passes: Floats | None = None) -> Floats:
        """total[v] = values[v] + passes[v] × total[parent of v]."""
        levels = []
        for step, weight in zip(self._rounds, self._weights(passes, values), strict=False):
            levels.append((step, weight, values))
            handed = values.take(step.orphan_parent, axis=-1) * weight[step.kept[step.orphans]]
            values = values.take(step.kept, axis=-1)
            values[..., step.orphans] += handed
        total = values.copy()
        for step, weight, own in reversed(levels):
            wider = own.copy()
            wider[..., step.kept] = total
            wider[..., step.hanging] += (
                total.take(step.hanging_from, axis=-1) * weight[step.hanging]
            )
            total = wider
        return total

    def _weights(self, passes: Floats | None, values: Floats) -> list[Floats]:
        weights = [np.ones(values.shape[-1]) if passes is None else passes]
        for step in self._rounds:
            weight = weights[-1][step.kept]
            weight[step.orphans] *= weights[-1][step.orphan_parent]
            weights.append(weight)
        return weights
