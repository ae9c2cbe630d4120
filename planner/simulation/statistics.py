"""Running statistics whose size does not depend on the number of years."""

import math
from dataclasses import dataclass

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

    def with_zeros(self, samples: int) -> "Histogram":
        """Samples that were never recorded were zero."""
        weight = self.weight.copy()
        weight[:, 0] += samples - weight.sum(axis=1)
        return Histogram(weight, self.total, self.squares, self.per_decade)

    def percentiles(self) -> dict[str, Floats]:
        running, rows = np.cumsum(self.weight, axis=1), np.arange(len(self.weight))
        found = {}
        for percent in PERCENTILES:
            place = (running >= running[:, -1:] * (percent / 100 - 1e-12)).argmax(axis=1)
            weight = self.weight[rows, place]
            mean = ratio(self.total[rows, place], weight)
            variance = ratio(self.squares[rows, place], weight) - mean**2
            width = np.sqrt(12 * np.where(variance > _ROUNDING * mean**2, variance, 0.0))
            above = ratio(running[rows, place] - running[:, -1] * percent / 100, weight)
            found[f"p{percent}"] = mean + width * (0.5 - above)
        return found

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
