"""The answer of the transfer study."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.errors import counted, listing
from planner.investment.schedule.cash_flow import TOTALS
from planner.reliability.indices import INDICES
from planner.results import (
    Chart,
    Figures,
    Outcome,
    Report,
    Sheet,
    StudyResult,
    loads_sheet,
    money,
    proof_sentence,
)


@dataclass(frozen=True, eq=False, repr=False)
class TransferChoice(StudyResult):
    """Each of `options` stands alone. `after` and the totals are for the `chosen` together."""

    options: pd.DataFrame
    chosen: pd.DataFrame
    before: dict[str, float]
    after: dict[str, float]
    loads: pd.DataFrame
    present_cost: float
    present_cost_before: float
    npv: float
    capital: float
    lower_bound: float
    gap: float
    proven: bool

    def _content(self) -> dict[str, Any]:
        options = self.options.drop(columns=list(INDICES))
        options["system"] = pd.Series(self.options[list(INDICES)].to_dict("records"))
        names = ("chosen", *TOTALS, "lower_bound", "gap", "proven", "before", "after", "loads")
        return {"options": options, **self._named(*names)}

    def outcome(self) -> Outcome:
        figures = {
            "count": len(self.chosen),
            **self._named("capital", "present_cost", "npv", "gap"),
        }
        return Outcome(figures | self.after, self.loads, dict.fromkeys(self._choices(), "yes"))

    @property
    def uses(self) -> tuple[str, ...]:
        return "equipment", "growth"

    def diagram(self) -> Diagram:
        rows = self.chosen[["equipment", "tie"]].to_numpy().tolist()
        proposals = tuple(Proposal(equipment, "tie", tie=tie) for equipment, tie in rows)
        notes = ("With the first year's load.",)
        return Diagram(self.scenario.network, outage_views(self.loads), proposals, notes=notes)

    def _choices(self) -> list[str]:
        return [f"{row.equipment} at {row.tie}" for row in self.chosen.itertuples()]

    def report(self, full: bool = False) -> Report:
        years = self.scenario.options.economics.years
        within = " within the budget" * (self.scenario.options.place.budget is not None)
        headline = [f"Buy nothing: no option{within} pays for itself."]
        if len(self.chosen):
            headline = [
                f"Install {counted(len(self.chosen), 'transfer switch', 'transfer switches')}: "
                f"{listing(self._choices())}.",
                f"Over {years} years that has a net present value of {money(self.npv)}.",
            ]
        headline.append(proof_sentence("choice", "", self.proven, self.lower_bound, self.gap))
        named, option = (
            ["tie", "equipment"],
            self.options["equipment"] + " at " + self.options["tie"],
        )
        indices = {name: (self.before[name], self.after[name]) for name in INDICES}
        worth = self.options[
            [*named, "capital", "present_cost", "npv", "benefit_cost_ratio", "payback_years"]
        ]
        prices = [
            *named,
            "cost_per_kwh_saved",
            "price",
            "break_even_price",
            "next_cheaper",
            "break_even_with_cheaper",
        ]
        return Report(
            "Transfer switches",
            tuple(headline),
            (
                Figures(
                    f"Over {years} years",
                    ("Value",),
                    {name: (getattr(self, name),) for name in TOTALS},
                ),
                Figures("System in the first year", ("Before", "After"), indices),
            ),
            (
                Sheet("chosen", "Chosen", self.chosen, printed=tuple(self.chosen.columns)),
                Sheet(
                    "options",
                    "Each option alone, in the first year",
                    self.options,
                    (*named, "saifi", "saidi", "maifi_e", "interruption_cost", "lost_revenue"),
                    brief_by="npv",
                ),
                Sheet(
                    "worth",
                    "What each is worth alone",
                    worth.assign(option=option),
                    tuple(worth.columns),
                    "Two ties may save the same outage, so these values do not add up."
                    * (self.options["tie"].nunique() > 1),
                    brief_by="npv",
                ),
                Sheet(
                    "break_even",
                    "Break-even prices of the switch",
                    self.options[prices].assign(option=option),
                    tuple(name for name in prices if name != "price"),
                    "Below the first price it beats doing nothing; below the second, the next "
                    "cheaper technology.",
                ),
                loads_sheet(self.loads),
            ),
            (
                Chart(
                    "Net present value of each option", "worth", "option", ("npv",), "NPV", "column"
                ),
                Chart(
                    "Price against break-even price",
                    "break_even",
                    "option",
                    ("break_even_price", "price"),
                    "Price of the switch",
                    "column",
                ),
            ),
        )
