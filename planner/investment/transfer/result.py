"""The answer of the transfer study."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.economics.money import capital_of
from planner.formulas import Sentence, as_run, sentence
from planner.investment.business_case import BusinessCase
from planner.investment.cash_flow import TOTALS
from planner.investment.ties import tie_options
from planner.investment.transfer.option_sheets import option_sheets, savings_sheet
from planner.reliability.indices import INDICES
from planner.results import Chart, Figures, Item, Outcome, Report, Sheet, loads_sheet
from planner.words import counted, listing


@dataclass(frozen=True, eq=False, repr=False)
class TransferChoice(BusinessCase):
    """Each of `options` stands alone. `after` and the totals are for the `chosen` together."""

    options: pd.DataFrame
    chosen: pd.DataFrame
    before: dict[str, float]
    after: dict[str, float]
    loads: pd.DataFrame
    # What each option saves in each year.
    _savings: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        options = self.options.drop(columns=list(INDICES))
        options["system"] = pd.Series(self.options[list(INDICES)].to_dict("records"))
        names = ("chosen", *TOTALS, "lower_bound", "gap", "proven", "before", "after", "loads")
        return {"options": options, **self._named(*names, "years", "cash_flow", "payments")}

    def outcome(self) -> Outcome:
        totals = self._named("capital", "present_cost", *TOTALS[:3], "gap")
        rows = self.chosen[["equipment", "tie"]].to_numpy().tolist()
        bought = frozenset(Item(equipment, tie=tie) for equipment, tie in rows)
        return Outcome(
            {"count": len(self.chosen), **totals, **self.after},
            self.loads,
            dict.fromkeys(self._choices(), "yes"),
            (bought,),
            self.options[["tie", "equipment", "npv", "utility_npv", "chosen"]],
        )

    def diagram(self) -> Diagram:
        rows = self.chosen[["equipment", "tie"]].to_numpy().tolist()
        proposals = tuple(Proposal(equipment, "tie", tie=tie) for equipment, tie in rows)
        notes = ("With the first year's load.",)
        return Diagram(self.scenario.network, outage_views(self.loads), proposals, notes=notes)

    def _choices(self) -> list[str]:
        return [f"{row.equipment} at {row.tie}" for row in self.chosen.itertuples()]

    def _headline(self) -> list[Sentence]:
        if not len(self.chosen):
            within = " within the budget" * (self.scenario.options.place.budget is not None)
            advice = as_run(
                f"Buy nothing: no option{within} pays for itself.", "Nothing is bought."
            )
            return [advice, self._proof("choice")]
        switches = counted(len(self.chosen), "transfer switch", "transfer switches")
        what = sentence(f"Install {switches}: {listing(self._choices())}.")
        return [what, self._worth(), self._proof("choice")]

    def report(self, full: bool = False) -> Report:
        indices = {name: (self.before[name], self.after[name]) for name in INDICES}
        options = tie_options(self.scenario)
        # A rented switch may stand on a tie that is bought.
        table = self.options.assign(capital=[capital_of(option.assets) for option in options])
        prices = tuple(name for name in ("capital", "rent") if table[name].notna().any())
        chosen = table[table["chosen"]][["number", "tie", "equipment", *prices]]
        costs = self._cost_formulas()
        sheets = (
            Sheet("chosen", "Chosen", chosen, printed=tuple(chosen.columns[1:]), inputs=prices),
            *option_sheets(table, options, self._terms, costs),
            *self._money_sheets("worth", (), "With the chosen options together."),
            savings_sheet(self._savings, self._terms, costs),
            loads_sheet(self.loads),
        )
        currency = self.scenario.options.economics.currency
        values, prices = ("society_npv", "utility_npv"), ("break_even_price", "price")
        charts = (
            Chart(
                "NPV of each option alone", "worth", "option", values, currency or "NPV", "column"
            ),
            Chart(
                "Price of the switch against its break-even price",
                "break_even",
                "option",
                prices,
                currency or "Price",
                "column",
            ),
            *self._value_charts(),
        )
        figures = (
            self._totals("=SUM(chosen_capital)" if len(chosen) and "capital" in chosen else "=0"),
            Figures("System in the first year", ("Before", "After"), indices),
        )
        return Report.live(
            "Transfer switches", self._headline(), figures, sheets, charts, self._assumptions()
        )
