"""Running statistics whose size does not depend on the number of years."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.arrays import Floats, Ints, ratio

PERCENTILES = (50, 90, 95, 99)
_LOWEST, _DECADES, _ROUNDING = 1e-4, 14, 1e-10


@dataclass
class Histogram:
    """A row of logarithmic bins for each item. Bin 0 holds zero.

    A bin also keeps its values' mean and spread. A percentile is read from an even distribution
    with those two, so it is exact where the values are all alike.
    """

    weight: Floats
    total: Floats
    squares: Floats
    per_decade: int

    @classmethod
    def of(
        cls, item: Ints, values: Floats, items: int, per_decade: int, decades: int = _DECADES
    ) -> "Histogram":
        bins = per_decade * decades + 1
        # Single precision is four times as quick, and ample for finding a bin.
        place = np.log2(np.maximum(values.astype(np.float32), np.float32(_LOWEST)))
        place *= per_decade * math.log10(2)
        # The small lift keeps round values, such as one hour, from straddling an edge.
        place += 1 + per_decade * (1e-5 - math.log10(_LOWEST))
        np.minimum(place, np.float32(bins - 1), out=place)
        place *= values > 0
        cell = item * bins
        cell += place.astype(np.int32)
        weight, total, squares = (
            np.bincount(cell, each, items * bins)
            .reshape(items, bins)
            .astype(np.float64, copy=False)
            for each in (None, values, values * values)
        )
        return cls(weight, total, squares, per_decade)

    def __iadd__(self, other: "Histogram") -> "Histogram":
        self.weight += other.weight
        self.total += other.total
        self.squares += other.squares
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        """Most bins are empty, and need not travel between processes."""
        used = np.flatnonzero(self.weight + self.total)
        sums = [each.ravel()[used] for each in (self.weight, self.total, self.squares)]
        return self.weight.shape, used, sums, self.per_decade

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, used, sums, self.per_decade = state
        self.weight, self.total, self.squares = whole = np.zeros((3, *shape))
        whole.reshape(3, -1)[:, used] = sums

    def with_zeros(self, samples: int) -> "Histogram":
        """Samples that were never recorded were zero."""
        weight = self.weight.copy()
        weight[:, 0] += samples - weight.sum(axis=1)
        return Histogram(weight, self.total, self.squares, self.per_decade)

    def percentiles(self, percents: Sequence[float] = PERCENTILES) -> dict[str, Floats]:
        running, rows = np.cumsum(self.weight, axis=1), np.arange(len(self.weight))
        found = {}
        for percent in percents:
            place = (running >= running[:, -1:] * (percent / 100 - 1e-12)).argmax(axis=1)
            weight, mean, width = self._bins(rows, place)
            above = ratio(running[rows, place] - running[:, -1] * percent / 100, weight)
            found[f"p{percent}"] = mean + width * (0.5 - above)
        return found

    def at_least(self, item: int, levels: Floats) -> Floats:
        """The share of one item's values that reach each level."""
        weight, mean, width = self._bins(item, np.flatnonzero(self.weight[item]))
        lead = mean * (1 + _ROUNDING) - levels[:, None]
        share = np.where(width > 0, np.clip(0.5 + ratio(lead, width), 0, 1), lead >= 0)
        return np.asarray(np.where(levels > 0, share @ weight / weight.sum(), 1.0))

    def _bins(self, item: Ints | int, place: Ints) -> tuple[Floats, Floats, Floats]:
        """The weight of these bins, and the middle and width of their even distributions."""
        weight = self.weight[item, place]
        mean = ratio(self.total[item, place], weight)
        variance = ratio(self.squares[item, place], weight) - mean**2
        return weight, mean, np.sqrt(12 * np.where(variance > _ROUNDING * mean**2, variance, 0.0))

    def coarse(self, per_decade: int) -> tuple[Floats, Floats, Floats]:
        """The lower and upper edges of wider bins, and each item's share in each."""
        merged = (
            self.weight[:, 1:]
            .reshape(len(self.weight), -1, self.per_decade // per_decade)
            .sum(axis=2)
        )
        edges = _LOWEST * 10 ** (np.arange(merged.shape[1] + 1) / per_decade)
        weight = np.column_stack([self.weight[:, 0], merged])
        lower, upper = np.append([0.0, 0.0], edges[1:-1]), np.append(0.0, edges[1:])
        return lower, upper, ratio(weight, weight.sum(axis=1, keepdims=True))


def standard_error(total: Floats, squares: Floats, samples: int) -> Floats:
    """Of the mean."""
    return np.sqrt(np.maximum(squares - total**2 / samples, 0.0) / (samples * (samples - 1)))
