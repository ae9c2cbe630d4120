"""Forests as arrays, and the two sweeps along them. Nothing here recurses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.compiled import kernel


@dataclass(frozen=True)
class Tree:
    """A forest in preorder: the subtree of `v` is `range(v, end[v])`. A root's parent is -1."""

    parent: Ints
    end: Ints

    @classmethod
    def in_preorder(cls, parent: Ints) -> tuple["Tree", Ints]:
        """From a forest in any order. Also returns each node's new number."""
        order = _preorder(parent)
        number = np.argsort(order)
        above = np.append(number, -1)[parent[order]]
        sizes = Sweep(above, np.arange(len(above))).gather(np.ones(len(above))).astype(np.int64)
        return cls(above, np.arange(len(above)) + sizes), number

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def depth(self) -> Ints:
        return self.count_above(self.parent >= 0)

    @cached_property
    def sweep(self) -> "Sweep":
        return Sweep(self.parent, np.arange(len(self)))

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


def _preorder(parent: Ints) -> list[int]:
    children = _children(parent)
    order, pending = [], children[-1][::-1]
    while pending:
        order.append(node := pending.pop())
        pending += children[node][::-1]
    return order


def _children(parent: Ints) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for node, above in enumerate(parent.tolist()):
        children[above].append(node)
    return children


@dataclass(frozen=True)
class Sweep:
    """Weighted sums up and down a forest. In `order`, each node comes after its parent.

    Values have the nodes on their last axis. `passes` is the weight of the edge above each node.
    """

    parent: Ints
    order: Ints

    @classmethod
    def over(cls, parent: Ints) -> "Sweep":
        """For a forest in any order."""
        return cls(parent, np.array(_preorder(parent), dtype=np.int64))

    def gather(self, values: Floats, passes: Floats | None = None) -> Floats:
        """total[v] = values[v] + the sum over children c of passes[c] × total[c]."""
        return self._summed(values, passes, upwards=True)

    def spread(self, values: Floats, passes: Floats | None = None) -> Floats:
        """total[v] = values[v] + passes[v] × total[parent of v]."""
        return self._summed(values, passes, upwards=False)

    def _summed(self, values: Floats, passes: Floats | None, upwards: bool) -> Floats:
        totals = np.array(np.atleast_2d(values), dtype=np.float64, order="C")
        weights = np.ones(len(self.parent)) if passes is None else passes
        _sum_along(totals.size, self.parent, self.order, weights, totals, upwards)
        return totals.reshape(values.shape)


@kernel(compile_s=1.5)
def _sum_along(parent: Ints, order: Ints, passes: Floats, totals: Floats, upwards: bool) -> None:
    for total in totals:
        if upwards:
            for node in order[::-1]:
                above = parent[node]
                if above >= 0:
                    total[above] += passes[node] * total[node]
        else:
            for node in order:
                above = parent[node]
                if above >= 0:
                    total[node] += passes[node] * total[above]
