"""What capital costs a year, and what is left of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from planner.scenario.equipment import Equipment
from planner.scenario.treatments import Treatment


def capital_recovery_factor(discount_rate: float, life_years: float) -> float:
    if discount_rate == 0:
        return 1 / life_years
    return discount_rate / -math.expm1(-life_years * math.log1p(discount_rate))


@dataclass(frozen=True)
class Asset:
    """Something bought for `capital`, or rented if it has none. `running_cost` is per year."""

    name: str
    capital: float | None
    life_years: float
    running_cost: float
    upkeep: float = 0.0

    @classmethod
    def of(cls, equipment: Equipment) -> "Asset":
        running_cost = equipment.annual_cost or (equipment.capital or 0.0) * equipment.upkeep
        return cls(
            equipment.name, equipment.capital, equipment.life_years, running_cost, equipment.upkeep
        )

    @classmethod
    def site(cls, equipment: Equipment, capital: float) -> "Asset":
        """A site's own works, which share the life and upkeep of the equipment there."""
        name = f"site for {equipment.name}"
        return cls(
            name, capital, equipment.life_years, capital * equipment.upkeep, equipment.upkeep
        )

    @classmethod
    def of_treatment(cls, treatment: Treatment, priced_km: float) -> "Asset":
        name, life, upkeep = treatment.name, treatment.life_years, treatment.upkeep
        if treatment.capital_per_km is None:
            return cls(name, None, life, (treatment.annual_cost_per_km or 0.0) * priced_km)
        capital = treatment.capital_per_km * priced_km
        return cls(name, capital, life, capital * upkeep, upkeep)

    def annual_cost(self, discount_rate: float) -> float:
        recovery = capital_recovery_factor(discount_rate, self.life_years)
        return (self.capital or 0.0) * recovery + self.running_cost

    def residual_value(self, discount_rate: float, years_left: float) -> float:
        """The worth of the yearly capital charges that remain."""
        if not years_left:
            return 0.0
        charge = (self.capital or 0.0) * capital_recovery_factor(discount_rate, self.life_years)
        return charge / capital_recovery_factor(discount_rate, years_left)


def capital_of(assets: Iterable[Asset]) -> float:
    """Of those that are bought. NaN if all are rented."""
    prices = [asset.capital for asset in assets if asset.capital is not None]
    return sum(prices) if prices else math.nan


def rent_of(assets: Iterable[Asset]) -> float:
    """The annual cost of the one that is rented. NaN if all are bought."""
    return next((asset.running_cost for asset in assets if asset.capital is None), math.nan)
