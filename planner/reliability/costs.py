"""The terms of the total cost. Every study takes them from here.

They are equation 6 of docs/formulation.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.network.model import Network
from planner.reliability.measures import IndexWeights
from planner.scenario.economics import Incentive
from planner.scenario.model import Scenario

OUTAGE_COSTS = ("interruption_cost", "lost_revenue", "penalty")
_PER_CUSTOMER = ("saifi", "saidi", "maifi_e")


@dataclass(frozen=True)
class CostTerms:
    """`indices` are those of a year with the `customers`, for the system or as columns of a table.

    Each term is linear in them, so they may also be the weights that give each index.
    """

    tariff_per_kwh: float
    incentive: Incentive
    # False from the utility's viewpoint.
    counts_customers: bool
    has_treatments: bool = False

    @classmethod
    def of(cls, scenario: Scenario) -> "CostTerms":
        economics = scenario.options.economics
        society = economics.viewpoint == "society"
        return cls(
            economics.tariff_per_kwh,
            scenario.options.incentive,
            society,
            bool(scenario.options.treatment),
        )

    @property
    def unused(self) -> set[str]:
        """The terms that are zero whatever happens, which reports leave out."""
        rates = {"lost_revenue": self.tariff_per_kwh, "penalty": self.incentive.applies}
        rates["treatment_cost"] = self.has_treatments
        return {name for name, rate in rates.items() if not rate}

    def by_term(self, indices: Any, suffix: str = "") -> dict[str, Any]:
        rates, penalty = self.incentive, 0.0 * indices["eens_kwh" + suffix]
        if rates.applies:
            saifi, saidi, maifi_e = (np.nan_to_num(indices[x + suffix]) for x in _PER_CUSTOMER)
            penalty = penalty + indices["customers"] * (
                rates.per_customer_interrupted * saifi
                + rates.per_customer_minute * 60 * saidi
                + rates.per_customer_momentary * maifi_e
            )
        return {
            "interruption_cost": indices["ecost" + suffix],
            "lost_revenue": self.tariff_per_kwh * indices["eens_kwh" + suffix],
            "penalty": penalty,
        }

    def total(self, terms: Mapping[str, Any]) -> Any:
        own = terms["lost_revenue"] + terms["penalty"]
        return own + terms["interruption_cost"] if self.counts_customers else own

    def of_outages(self, indices: Any, suffix: str = "") -> Any:
        return self.total(self.by_term(indices, suffix))

    def weights_by_term(self, network: Network) -> dict[str, Floats]:
        """Measures by loads: times the loads' measures, they add up to that term."""
        weights = IndexWeights(network)
        names = ("ecost", "eens_kwh", *_PER_CUSTOMER * self.incentive.applies)
        indices = {name: getattr(weights, name)() for name in names}
        return self.by_term(indices | {"customers": network.loads["customers"].sum()})

    def weights(self, network: Network) -> Floats:
        """The same for the cost of outages."""
        return np.asarray(self.total(self.weights_by_term(network)))

    def itemised(
        self, indices: Mapping[str, float], device_cost: float, treatment_cost: float = 0.0
    ) -> dict[str, float]:
        terms = {name: float(cost) for name, cost in self.by_term(indices).items()}
        prices = {"device_cost": device_cost, "treatment_cost": treatment_cost}
        return terms | prices | {"total_cost": self.total(terms) + device_cost + treatment_cost}
