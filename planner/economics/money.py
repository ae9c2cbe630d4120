"""What capital costs a year."""

import math

from planner.network.scenario import Equipment


def capital_recovery_factor(discount_rate: float, life_years: float) -> float:
    if discount_rate == 0:
        return 1 / life_years
    return discount_rate / -math.expm1(-life_years * math.log1p(discount_rate))


def annual_cost(equipment: Equipment, discount_rate: float) -> float:
    if equipment.capital is None:
        return equipment.annual_cost or 0.0
    recovery = capital_recovery_factor(discount_rate, equipment.life_years)
    return equipment.capital * (recovery + equipment.upkeep)
