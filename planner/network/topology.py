"""Which way power flows: the closed branches as a tree under each source."""

from array import array
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Array, Flags, Ints
from planner.network.table import Table
from planner.network.tree import Tree


@dataclass(frozen=True)
class Topology:
    """The tree has two nodes for each bus: the branch or source that feeds it, then the bus.

    Faults happen at the first kind of node, loads and ties sit at the second, and each end of a
    branch is one edge, known by the node beneath it. Branches and sources that close a loop are
    left out of the tree: their node is -1, as is that of anything no source reaches.
    """

    tree: Tree
    bus_ids: Array
    bus_node: Ints
    branch_ends: Ints
    branch_node: Ints
    source_bus: Ints
    source_node: Ints

    def buses(self, ids: Array) -> Ints:
        """The number of each bus, or -1 for an unknown id."""
        return np.asarray(self._bus_index.get_indexer(pd.Index(ids, dtype=object)), np.int64)

    def nodes(self, bus_ids: Array) -> Ints:
        buses = self.buses(bus_ids)
        return np.where(buses < 0, -1, self.bus_node[buses])

    @cached_property
    def _bus_index(self) -> "pd.Index[str]":
        return pd.Index(self.bus_ids, dtype=object)

    @property
    def reached(self) -> Flags:
        return self.bus_node[self.branch_ends[:, 0]] >= 0

    @cached_property
    def closing_branches(self) -> Ints:
        return np.flatnonzero(self.reached & (self.branch_node < 0))

    @cached_property
    def radial(self) -> bool:
        return not len(self.closing_branches) and bool((self.source_node >= 0).all())

    @cached_property
    def upper_bus(self) -> Ints:
        """Each branch's end nearer the source."""
        nodes = self.bus_node[self.branch_ends]
        return np.where(nodes[:, 0] < nodes[:, 1], self.branch_ends[:, 0], self.branch_ends[:, 1])

    @cached_property
    def in_loop(self) -> Flags:
        """Which branches lie on a closed loop, or on a closed path between two sources."""
        if self.radial:
            return np.zeros(len(self.branch_node), dtype=bool)
        crossings = np.zeros(len(self.tree) + 1)
        for one, other in self._loop_ends():
            np.add.at(crossings, [one, other], 1)
            crossings[self.tree.meeting_point(one, other) if other >= 0 else -1] -= 2
        crossed = self.tree.sweep.gather(crossings[:-1]) > 0
        return self.reached & np.where(self.branch_node < 0, True, crossed[self.branch_node])

    def loops(self, most: int) -> list[list[int]]:
        """The branches of the first few loops. That of two sources on one bus has none."""
        branch_at = dict(zip(self.branch_node.tolist(), range(len(self.branch_node)), strict=True))
        loops = []
        for number, (one, other) in enumerate(self._loop_ends()[:most]):
            top = self.tree.meeting_point(one, other) if other >= 0 else -1
            sides = []
            for node in (one, other):
                side = []
                while node != top:
                    side += [branch_at[node]] if node in branch_at else []
                    node = int(self.tree.parent[node])
                sides.append(side)
            closing = self.closing_branches[number : number + 1].tolist()
            loops.append(sides[0][::-1] + closing + sides[1])
        return loops

    def _loop_ends(self) -> list[tuple[int, int]]:
        ends = self.bus_node[self.branch_ends[self.closing_branches]].tolist()
        spare_sources = self.bus_node[self.source_bus[self.source_node < 0]].tolist()
        return [(one, other) for one, other in ends] + [(node, -1) for node in spare_sources]


def trace(sources: Table, branches: Table) -> Topology:
    """Walk the network from its sources, in the order of the ids so that row order is no matter."""
    ends = np.column_stack([branches["from"], branches["to"]]).ravel()
    codes, bus_ids = pd.factorize(np.concatenate([ends, sources["bus"]]))
    branch_ends, source_bus = codes[: len(ends)].reshape(-1, 2), codes[len(ends) :]

    by_id = _id_order(branches)
    near = branch_ends[by_id].ravel()
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(len(bus_ids) + 1)).data
    neighbour = branch_ends[by_id, ::-1].ravel()[order].data
    through = np.repeat(by_id, 2)[order].data

    seen = bytearray(len(bus_ids))
    source_node = np.full(len(sources), -1)
    roots = []
    for source in _id_order(sources).tolist():
        if not seen[source_bus[source]]:
            seen[source_bus[source]] = True
            roots.append(source)
    # Each bus in turn, with the branch that feeds it and the turn of the bus above.
    visited = array("q")
    for source in roots:
        source_node[source] = 2 * (len(visited) // 3)
        stack = [(int(source_bus[source]), -1, -1)]
        while stack:
            here = len(visited) // 3
            visited.extend(stack.pop())
            bus = visited[-3]
            for slot in range(first[bus + 1] - 1, first[bus] - 1, -1):
                if not seen[neighbour[slot]]:
                    seen[neighbour[slot]] = True
                    stack.append((neighbour[slot], through[slot], here))

    bus_order, feeding, above = np.array(visited, dtype=np.int64).reshape(-1, 3).T
    feeding_node = 2 * np.arange(len(bus_order))
    bus_node = np.full(len(bus_ids), -1)
    bus_node[bus_order] = feeding_node + 1
    branch_node = np.full(len(branches), -1)
    branch_node[feeding[feeding >= 0]] = feeding_node[feeding >= 0]
    parent = np.column_stack([2 * above + 1, feeding_node]).ravel()
    tree = Tree(parent, 2 * np.repeat(_subtree_ends(above.tolist()), 2))
    return Topology(tree, bus_ids, bus_node, branch_ends, branch_node, source_bus, source_node)


def _id_order(table: Table) -> Ints:
    ids = table["id"].tolist()
    return np.array(sorted(range(len(ids)), key=ids.__getitem__), dtype=np.int64)


def _subtree_ends(parent: list[int]) -> Ints:
    end = list(range(1, len(parent) + 2))
    for node in range(len(parent) - 1, -1, -1):
        if end[node] > end[parent[node]]:
            end[parent[node]] = end[node]
    return np.array(end[:-1], dtype=np.int64)
