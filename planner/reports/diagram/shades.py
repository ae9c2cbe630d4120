"""Classes of outage time, in shades that differ in lightness, which every reader can see."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from planner.arrays import Floats, Ints

# After the viridis scale, from light to dark.
_COLOURS = ("#FDF3A7", "#A5DB6E", "#3DB67B", "#25848E", "#39518B", "#3B0A50")


@dataclass(frozen=True)
class Shades:
    edges: Floats

    @classmethod
    def of(cls, hours: Floats) -> "Shades":
        """About as many loads in each class, between round figures."""
        quantiles = np.quantile(hours, np.linspace(0, 1, len(_COLOURS) + 1)[1:-1])
        edges = np.unique([float(f"{edge:.2g}") for edge in quantiles])
        return cls(edges[(edges > hours.min()) & (edges <= hours.max())])

    def classes(self, hours: Floats) -> Ints:
        return np.searchsorted(self.edges, hours, side="right")

    @property
    def colours(self) -> list[str]:
        picks = np.linspace(0, len(_COLOURS) - 1, len(self.edges) + 1).round().astype(int)
        return [_COLOURS[pick] for pick in picks]

    @property
    def names(self) -> list[str]:
        edges = [f"{edge:,.10g}" for edge in self.edges]
        if not edges:
            return ["all alike"]
        between = (f"{low} to {high}" for low, high in pairwise(edges))
        return [f"under {edges[0]}", *between, f"{edges[-1]} or more"]
