"""Gives each label a side of its symbol, and the least zoom at which it covers nothing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

LEVELS = 8
_LETTER, _LINE, _CELL = 6.0, 11.0, 48.0
_SYMBOL_ROOM = 9.0
_BOLD = ("new", "source", "large")
_DIRECTIONS = {"a": (0, -1), "b": (0, 1), "l": (-1, 0), "r": (1, 0)}
Box = tuple[float, float, float, float]


@dataclass
class Label:
    """It belongs at (x, y), shifted by `shift` pixels whatever the zoom, and clear of `radius`."""

    text: str
    x: float
    y: float
    radius: float
    style: str
    # Tried in turn: above, below, left, right.
    sides: str
    shift: tuple[float, float] = (0.0, 0.0)
    # It shows from a zoom of 2 to this power.
    level: int = LEVELS
    side: str = ""
    # Its symbol shows from this level on.
    least: int = 0

    @property
    def offset(self) -> tuple[float, float]:
        """Of the middle of the text."""
        return self.offset_on(self.side)

    def offset_on(self, side: str) -> tuple[float, float]:
        across, down = self.radius + 2 + self.width / 2, self.radius + 2 + _LINE / 2
        x, y = _DIRECTIONS[side]
        return x * across + self.shift[0], y * down + self.shift[1]

    @cached_property
    def width(self) -> float:
        return len(self.text) * _LETTER * (1.12 if self.style in _BOLD else 1.0)

    def box(self, side: str, zoom: int) -> Box:
        dx, dy = self.offset_on(side)
        x, y = self.x * zoom + dx, self.y * zoom + dy
        return x - self.width / 2, y - _LINE / 2, x + self.width / 2, y + _LINE / 2


class _Taken:
    def __init__(self) -> None:
        self._cells: defaultdict[tuple[int, int], list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for cell in _covered(box):
            self._cells[cell].append(box)

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        for cell in _covered(box):
            for other in self._cells.get(cell, ()):
                if left < other[2] and other[0] < right and top < other[3] and other[1] < bottom:
                    return False
        return True


def _covered(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = box
    across = range(int(left // _CELL), int(right // _CELL) + 1)
    return product(across, range(int(top // _CELL), int(bottom // _CELL) + 1))


def first_levels(points: list[tuple[float, float, float, float]], size: float) -> list[int]:
    """For symbols at x and y with a shift: from which level each has room. Earlier ones come first.

    None shows at level 0, and all do at the last.
    """
    levels = [LEVELS - 1] * len(points)
    for level in range(1, LEVELS - 1):
        zoom, taken = 2**level, _Taken()
        reach = _SYMBOL_ROOM * min(1.0, size * zoom**0.5)
        for waiting in (False, True):
            for number, (x, y, right, down) in enumerate(points):
                if (levels[number] >= level) == waiting:
                    x, y = x * zoom + right * size, y * zoom + down * size
                    box = x - reach, y - reach, x + reach, y + reach
                    if not waiting or taken.is_free(box):
                        levels[number] = min(levels[number], level)
                        taken.add(box)
    return levels


def settle(
    labels: list[Label], width: float, first_level: dict[str, int], wires: list[Box]
) -> None:
    """Earlier labels come first. Those of new things may cover the symbols of old ones, and wires.

    `first_level` is by style. A wire is level or upright, and so a box with no area.
    """
    for level in range(LEVELS):
        zoom, texts, symbols = 2**level, _Taken(), _Taken()
        for left, top, right, bottom in wires:
            symbols.add((left * zoom, top * zoom, right * zoom, bottom * zoom))
        for label in labels:
            x, y = label.x * zoom + label.shift[0], label.y * zoom + label.shift[1]
            if label.radius > 2 and level >= label.least:
                reach = label.radius
                taken = texts if label.style == "new" else symbols
                taken.add((x - reach, y - reach, x + reach, y + reach))
            if label.side:
                texts.add(label.box(label.side, zoom))
        for label in labels:
            urgent = label.style in _BOLD
            if label.side or level < max(first_level[label.style], label.least):
                continue
            for avoided in ([texts, symbols], [texts])[: 1 + urgent]:
                for side in label.sides * (not label.side):
                    box = label.box(side, zoom)
                    inside = box[0] >= 0 and box[2] <= width * zoom
                    if inside and all(each.is_free(box) for each in avoided):
                        label.side, label.level = side, level
                        texts.add(box)
                        break
        if all(label.side for label in labels):
            return
