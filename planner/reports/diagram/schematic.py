"""A tidy layout of a tree on a grid, with no crossings.

Main lines run to the right. A short lateral hangs straight down. A longer one drops to a row of
its own, beneath all that is there already, and runs to the right in its turn.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Flags, Floats, Ints

_LONGEST_STUB, _SOURCE_LEAD = 2, 0.6
# In rows: one branch of a lateral that hangs down, a load's own lead, and the gap between lines.
_STUB_STEP, _LOAD_DROP, _GAP = 0.6, 0.45, 0.9
# How far a tie's route keeps above a line, in rows, and beside the last bus, in columns.
_OVER, _BESIDE = 0.42, 0.7
_LANE, _LANES = 0.1, 4
_MOST_BUSES_FOR_ROUTES, _MOST_ROUTES = 400, 12


@dataclass(frozen=True)
class Layout:
    """Points by bus. A bus's branch runs from `start` to `at`, and its loads are at `loads`.

    `leads` are the lines that are no branch: drops to other rows, and leads to loads.
    `ties` has the route between two buses, by their numbers, if one was found.
    """

    at: Floats
    start: Floats
    loads: Floats
    leads: list[Floats] = field(default_factory=list)
    busbars: list[Floats] = field(default_factory=list)
    ties: dict[tuple[int, int], Floats] = field(default_factory=dict)


def schematic(parent: Ints, loaded: Flags, feeder: Ints, ties: Ints) -> Layout:
    """Buses come after their parents. The lines from a source are in the order of `feeder`.

    `ties` has the two buses of each, with -1 for one that is not drawn.
    """
    tied = np.isin(np.arange(len(parent)), ties).tolist()
    layout = _Schematic(parent.tolist(), loaded.tolist(), feeder.tolist(), tied).layout()
    if len(parent) <= _MOST_BUSES_FOR_ROUTES and len(ties) <= _MOST_ROUTES:
        pairs = sorted({(one, other) for one, other in ties.tolist() if min(one, other) >= 0})
        lanes: Counter[float] = Counter()
        # The short ones go first, so that the long ones pass outside them.
        for one, other in sorted(pairs, key=lambda pair: np.ptp(layout.at[list(pair), 1])):
            layout.ties[one, other] = _route(layout, one, other, lanes)
    return layout


def _route(layout: Layout, one: int, other: int, lanes: Counter[float]) -> Floats:
    """Round the right of all that lies between. From the middle of a line, it runs above it.

    `lanes` counts the routes above each row, so that no two share a wire.
    """
    points = np.concatenate([layout.at, layout.loads, *layout.busbars, *layout.ties.values()])
    sides = []
    for x, y in layout.at[[one, other]].tolist():
        last = not ((points[:, 1] == y) & (points[:, 0] > x)).any()
        sides.append([(x, y), (x, y - (_OVER - _LANE * (lanes[y] % _LANES)) * (not last))])
        lanes[y] += not last
    top, bottom = sorted(side[-1][1] for side in sides)
    if sides[0][0][1] == sides[1][0][1]:
        top = min(top, sides[0][0][1] - _LANE)
        return np.array([sides[0][0], (sides[0][0][0], top), (sides[1][0][0], top), sides[1][0]])
    between = (points[:, 1] >= top) & (points[:, 1] <= bottom + _OVER)
    right = points[between, 0].max() + _BESIDE
    return np.array(
        [*sides[0], (right, sides[0][-1][1]), (right, sides[1][-1][1]), *sides[1][::-1]]
    )


class _Schematic:
    def __init__(
        self, parent: list[int], loaded: list[bool], feeder: list[int], tied: list[bool]
    ) -> None:
        self._parent, self._loaded, self._tied = parent, loaded, tied
        self._children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
        self._height, self._plain = [1] * len(parent), [True] * len(parent)
        for bus in range(len(parent) - 1, -1, -1):
            below = self._children[bus]
            below.sort(key=lambda child: (feeder[child], child))
            self._height[bus] += max((self._height[child] for child in below), default=0)
            # Plain: a chain with no tie, and no load before its end.
            chain = not below or (len(below) == 1 and not loaded[bus] and self._plain[below[0]])
            self._plain[bus] = chain and not tied[bus]
            self._children[parent[bus]].append(bus)
        self._at, self._start, self._loads = np.zeros((3, len(parent), 2))
        self._leads: list[Floats] = []
        self._busbars: list[Floats] = []
        self._lowest = np.full(3 * len(parent) + 3, -_GAP)

    def layout(self) -> Layout:
        # Each line's first bus, with the column and the row that it drops from.
        pending: list[tuple[int, int, float | None]] = [(r, 0, None) for r in self._children[-1]]
        while pending:
            pending += self._line(*pending.pop())
        return Layout(self._at, self._start, self._loads, self._leads, self._busbars)

    def _line(
        self, first: int, column: int, from_row: float | None
    ) -> list[tuple[int, int, float | None]]:
        """Places a line, and returns those that drop from it. The last is to be placed first."""
        buses: list[tuple[int, int, int, list[int], list[int]]] = []
        x = column + (from_row is not None)
        bus: int | None = first
        stubs_so_far = False
        while bus is not None:
            onward, stubs, drops = self._sorted_children(bus, stubs_so_far)
            stubs_so_far |= bool(stubs)
            slots = len(stubs) + bool(drops) + (self._loaded[bus] and bool(self._children[bus]))
            buses.append((bus, x, max(slots, 1), stubs, drops))
            bus, x = onward, x + max(slots, 1)
        row = float(self._lowest[column : x + 1].max()) + _GAP
        self._lowest[column : x + 1] = row
        if from_row is not None:
            self._leads.append(np.array([(column, from_row), (column, row)]))
        lines: list[tuple[int, int, float | None]] = []
        for bus, x, slots, stubs, drops in buses:
            self._at[bus], self._start[bus], self._loads[bus] = (x, row), (x - 1, row), (x, row)
            if self._parent[bus] < 0:
                self._at[bus] = x - _SOURCE_LEAD, row
                self._leads.append(np.array([self._at[bus], (x, row)]))
            if slots > 1:
                self._busbars.append(np.array([(x, row), (x + slots - 1, row)]))
            if self._loaded[bus] and self._children[bus]:
                self._loads[bus] = x + slots - 1, row + _LOAD_DROP
                self._leads.append(np.array([(x + slots - 1, row), self._loads[bus]]))
                self._lowest[x + slots - 1] = row + _LOAD_DROP
            for slot, stub in enumerate(stubs, x + bool(drops)):
                self._hang(stub, slot, row)
            lines += [(drop, x, row) for drop in drops[::-1]]
        return lines

    def _sorted_children(
        self, bus: int, stubs_so_far: bool
    ) -> tuple[int | None, list[int], list[int]]:
        """The child that the line goes on to, those that hang down, and those that drop."""
        children = self._children[bus]
        if not children:
            return None, [], []
        if self._parent[bus] < 0:
            return children[0], [], children[1:]
        short = {c for c in children if self._plain[c] and self._height[c] <= _LONGEST_STUB}
        onward: int | None = max(children, key=lambda c: (c not in short, self._height[c]))
        if onward in short and stubs_so_far and (len(children) == 1 or self._tied[bus]):
            # The last lateral of a line hangs down like the others.
            onward = None
        others = [child for child in children if child != onward]
        return onward, [c for c in others if c in short], [c for c in others if c not in short]

    def _hang(self, bus: int, column: int, row: float) -> None:
        while True:
            self._start[bus], row = (column, row), row + _STUB_STEP
            self._at[bus] = self._loads[bus] = column, row
            self._lowest[column] = row
            if not self._children[bus]:
                return
            (bus,) = self._children[bus]
