"""The areas over which faults spread, and what each leaves with no path to a source."""

import numpy as np

from planner.arrays import Flags, Ints, components
from planner.reliability.meshed.graph import Links


class Areas:
    """Areas are numbered in depth-first order from the sources, so one comes after any that it
    depends on.
    """

    def __init__(self, graph: Links, stops: Flags) -> None:
        """`stops` marks the ends that a fault does not spread through."""
        first = components(graph.size, graph.upper[~stops], graph.lower[~stops])
        neighbours: dict[int, list[int]] = {area: [] for area in first.tolist()}
        pairs = zip(
            first[graph.upper[stops]].tolist(), first[graph.lower[stops]].tolist(), strict=True
        )
        for one, other in [*pairs, *((-1, area) for area in first[graph.fed].tolist())]:
            neighbours.setdefault(one, []).append(other)
            neighbours[other].append(one)
        number, self._cut_off = _depth_first(neighbours)
        self.count = len(self._cut_off)
        self.of_zone: Ints = np.array([number[area] for area in first.tolist()])
        self._zones = np.argsort(self.of_zone, kind="stable")
        self._start = np.searchsorted(self.of_zone[self._zones], np.arange(self.count + 1))

    def members(self, area: int) -> Ints:
        return self._zones[self._start[area] : self._start[area + 1]]

    def dead(self, area: int) -> Ints:
        """In order, the zones that lie in the area or have no path around it."""
        return np.sort(np.concatenate([self.members(area), *self.cut_off(area)]))

    def cut_off(self, area: int) -> list[Ints]:
        """The zones of each connected part that has no path to a source around the area."""
        return [self._zones[self._start[a] : self._start[b]] for a, b in self._cut_off[area]]


def _depth_first(
    neighbours: dict[int, list[int]],
) -> tuple[dict[int, int], list[list[tuple[int, int]]]]:
    """Number the vertices from -1, and give each the ranges that only it connects to -1.

    This is Hopcroft and Tarjan's search for articulation points.
    """
    number, lowest = {-1: -1}, {-1: -1}
    cut_off: list[list[tuple[int, int]]] = []
    stack = [(-1, iter(neighbours[-1]))]
    while stack:
        vertex, remaining = stack[-1]
        for neighbour in remaining:
            if neighbour not in number:
                number[neighbour] = lowest[neighbour] = len(cut_off)
                cut_off.append([])
                stack.append((neighbour, iter(neighbours[neighbour])))
                break
            lowest[vertex] = min(lowest[vertex], number[neighbour])
        else:
            stack.pop()
            if len(stack) > 1:
                parent = stack[-1][0]
                lowest[parent] = min(lowest[parent], lowest[vertex])
                if lowest[vertex] >= number[parent]:
                    cut_off[number[parent]].append((number[vertex], len(cut_off)))
    return number, cut_off
