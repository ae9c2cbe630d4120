"""What is counted of an interruption, and what each count is worth to a load."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats
from planner.network.model import DamageTable, Network
from planner.network.settings import Settings
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.damage import damage_per_customer, damage_per_kw

# Rows of a measure array. After these comes the damage per kW of each table in use, and then
# the damage per customer of each, if any has one.
SEEN, SUSTAINED, SUSTAINED_H, SEEN_H, DAMAGE = range(5)
# Five minutes and 300 seconds are the same time, whatever rounding did to them.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Measures:
    """Every row is zero for no interruption and never falls with duration."""

    damage: tuple[DamageTable, ...]
    settings: Settings

    @classmethod
    def of(cls, network: Network) -> "Measures":
        return cls(network.damage, network.settings)

    def __len__(self) -> int:
        return DAMAGE + len(self.damage) * (1 + self.per_customer)

    @property
    def per_customer(self) -> bool:
        return any(table.cost_per_customer is not None for table in self.damage)

    def seen(self, hours: Floats) -> Flags:
        return hours * SECONDS_PER_HOUR > self.settings.ride_through_s * _ROUNDING

    def sustained(self, hours: Floats) -> Flags:
        longest_s = max(self.settings.sustained_after_s, self.settings.ride_through_s)
        return hours * SECONDS_PER_HOUR > longest_s * _ROUNDING

    def __call__(self, hours: Floats) -> Floats:
        hours, position = np.unique(hours, return_inverse=True)
        seen, sustained = self.seen(hours), self.sustained(hours)
        costs = [
            damage(table, self.settings.interpolation, hours)
            for damage in (damage_per_kw, damage_per_customer)[: 1 + self.per_customer]
            for table in self.damage
        ]
        rows = np.array([np.ones(len(hours)), sustained, sustained * hours, hours, *costs])
        return np.take(rows * seen, position, axis=1)


@dataclass(frozen=True)
class IndexWeights:
    """Weights, as measures by loads, that turn the loads' measures into one system figure."""

    network: Network

    def ecost(self) -> Floats:
        loads = self.network.loads
        weights = self.zeros()
        row, load = DAMAGE + loads["damage"], np.arange(len(loads))
        weights[row, load] = loads["average_kw"]
        if Measures.of(self.network).per_customer:
            weights[row + len(self.network.damage), load] = loads["customers"]
        return weights

    def eens_kwh(self) -> Floats:
        return self.only(SEEN_H, self.network.loads["average_kw"])

    def saifi(self) -> Floats:
        return self.only(SUSTAINED, self._customer_share())

    def saidi(self) -> Floats:
        return self.only(SUSTAINED_H, self._customer_share())

    def maifi_e(self) -> Floats:
        return self.only(SEEN, self._customer_share()) - self.saifi()

    def only(self, row: int, values: Floats) -> Floats:
        weights = self.zeros()
        weights[row] = values
        return weights

    def zeros(self) -> Floats:
        return np.zeros((len(Measures.of(self.network)), len(self.network.loads)))

    def _customer_share(self) -> Floats:
        customers: Floats = self.network.loads["customers"]
        return customers / (customers.sum() or 1.0)
