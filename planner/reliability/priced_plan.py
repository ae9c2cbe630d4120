"""The user's own plan with its price, as `evaluate` and `place` report it."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.diagrams import InstalledPlan
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.reliability.plan_figures import (
    COSTS,
    change_sentence,
    cost_figures,
    costs_and_indices,
    what_is_bought,
)
from planner.results import Figures, Sheet
from planner.words import counted, money


@dataclass(frozen=True)
class PricedPlan:
    """Costs are per year. A price that is not known is NaN."""

    installed: InstalledPlan
    devices: pd.DataFrame
    before: Outages
    after: Outages
    terms: CostTerms
    broken_rules: tuple[str, ...]
    warnings: tuple[str, ...]
    treatments: pd.DataFrame
    currency: str

    @property
    def capital(self) -> float:
        return sum(self._totals("capital"))

    def _totals(self, column: str) -> list[float]:
        return [float(each[column].sum(skipna=False)) for each in (self.devices, self.treatments)]

    def figures(self, with_plan: bool = True) -> dict[str, float]:
        system = (self.after if with_plan else self.before).system()
        prices = self._totals("annual_cost") if with_plan else [0.0]
        return costs_and_indices(system, self.terms, *prices)

    def content(self) -> dict[str, Any]:
        figures = self.figures()
        return {
            "devices": self.devices,
            "treatments": self.treatments,
            **{name: figures[name] for name in COSTS},
            "capital": self.capital,
            "broken_rules": self.broken_rules,
        }

    def description(self) -> str:
        """As in "is to buy 2 manual switches and 1 fuse, for 46,000 of capital"."""
        price = f", for {money(self.capital, self.currency)} of capital" * (self.capital > 0)
        return f"is to {what_is_bought(self.devices, self.treatments)}{price}"

    def effect(self) -> list[str]:
        was, now = self.figures(with_plan=False), self.figures()
        known = not math.isnan(now["total_cost"])
        cost = "total_cost" if known else "interruption_cost"
        what = "outages and new equipment" if known else "interruptions"
        return [
            f"Your plan {self.description()}.",
            change_sentence(what, was, now, self.currency, cost),
        ]

    def beside_doing_nothing(self) -> Figures:
        return cost_figures(self.figures(with_plan=False), self.figures(), self.terms)

    def verdict(self) -> list[str]:
        if not self.broken_rules:
            return []
        rules = counted(len(self.broken_rules), "rule or limit", "rules or limits")
        return [f"Your plan breaks {rules}, which the warnings name. It is priced as it stands."]

    def sheet(self, name: str) -> Sheet:
        brief = ("equipment", "branch", "bus", "tie", "feeder", "capital", "annual_cost")
        table, treated = self.devices, self.treatments.rename(columns={"treatment": "equipment"})
        if len(treated):
            table = pd.concat(
                [table, treated.assign(kind="treatment", bus="", tie="")], ignore_index=True
            )
        return Sheet(name, "Your plan", table, brief, brief_rows=40)
