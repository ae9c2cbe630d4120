"""The years of a study: their discount factors and their loads."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.scenario.model import Scenario


@dataclass(frozen=True)
class Horizon:
    """Years are counted from 0 here, and from 1 in results."""

    years: int
    discount_rate: float
    growth: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> "Horizon":
        economics = scenario.options.economics
        return cls(economics.years, economics.discount_rate, scenario.load_growth)

    @property
    def at_start(self) -> Floats:
        """The present value of 1 paid at the start of each year."""
        return (1 + self.discount_rate) ** -np.arange(self.years, dtype=np.float64)

    @property
    def at_end(self) -> Floats:
        return self.at_start / (1 + self.discount_rate)

    def load_factor(self, year: int) -> Floats:
        return (1 + self.growth) ** year
