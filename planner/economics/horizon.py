"""The years of a study: their discount factors and their loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Floats
from planner.scenario.model import Scenario


@dataclass(frozen=True)
class Horizon:
    """Years are counted from 0 here, and from 1 in results."""

    years: int
    # It is real, as all amounts are in the first year's money.
    discount_rate: float
    growth: Floats
    inflation: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Horizon":
        economics = scenario.options.economics
        return cls(economics.years, economics.real_rate, scenario.load_growth, economics.inflation)

    @cached_property
    def at_start(self) -> Floats:
        """The present value of 1 paid at the start of each year."""
        return (1 + self.discount_rate) ** -np.arange(self.years, dtype=np.float64)

    @cached_property
    def at_end(self) -> Floats:
        return self.at_start / (1 + self.discount_rate)

    @property
    def price_level(self) -> Floats:
        """What 1 of the first year's money is in each year's."""
        return (1 + self.inflation) ** np.arange(self.years, dtype=np.float64)

    def load_factor(self, year: int) -> Floats:
        return (1 + self.growth) ** year
