"""The terms of the total cost. Every study takes them from here.

They are equation 6 of docs/formulation.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from planner.arrays import Floats
from planner.network.model import Network
from planner.reliability.measures import IndexWeights
from planner.scenario.model import Scenario

# A number, or a column of them.
_Amount = TypeVar("_Amount")


@dataclass(frozen=True)
class CostTerms:
    """`indices` hold ecost and eens_kwh, of a year, for the system or for each row of a table."""

    tariff_per_kwh: float

    @classmethod
    def of(cls, scenario: Scenario) -> "CostTerms":
        return cls(scenario.options.economics.tariff_per_kwh)

    def lost_revenue(self, eens_kwh: _Amount) -> _Amount:
        return self.tariff_per_kwh * eens_kwh  # type: ignore[operator,return-value]

    def of_outages(self, indices: Any, suffix: str = "") -> Any:
        return indices[f"ecost{suffix}"] + self.lost_revenue(indices[f"eens_kwh{suffix}"])

    def weights(self, network: Network) -> Floats:
        """Measures by loads: times the loads' measures, they add up to the cost of outages."""
        weights = IndexWeights(network)
        return self.of_outages({"ecost": weights.ecost(), "eens_kwh": weights.eens_kwh()})  # type: ignore[no-any-return]

    def itemised(self, indices: Mapping[str, float], device_cost: float) -> dict[str, float]:
        return {
            "interruption_cost": indices["ecost"],
            "lost_revenue": self.lost_revenue(indices["eens_kwh"]),
            "device_cost": device_cost,
            "total_cost": self.of_outages(indices) + device_cost,
        }
