"""The answer of the plan study."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.formulas import Sentence, as_run, sentence
from planner.investment.business_case import BusinessCase
from planner.investment.cash_flow import TOTALS
from planner.investment.schedule.by_count import count_sheet
from planner.placement.wording import rules_sheets
from planner.reliability.overlap_figures import overlap_figures
from planner.reliability.plan_figures import what_is_bought
from planner.results import (
    Chart,
    Item,
    Outcome,
    Report,
    Sheet,
    loads_sheet,
)
from planner.words import counted, index_text

_SCHEDULE_NOTE = (
    "A saving is what outages would cost more without that purchase, in its first year. The ratio "
    "sets its savings against its cost, up to the horizon."
)
_WORTH_NOTE = "The worth of more budget is an estimate of the NPV that one more unit would add."


@dataclass(frozen=True, eq=False, repr=False)
class Investment(BusinessCase):
    """`loads` are those of the last year."""

    schedule: pd.DataFrame
    by_count: pd.DataFrame | None
    loads: pd.DataFrame
    with_overlaps: dict[str, dict[str, float]] | None
    rules: tuple[str, ...]
    # A row for each treated branch, with the number of its project in the schedule.
    treatments: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        # An action is on a candidate or on a tie, and has only the keys that apply to it.
        actions = self.schedule.to_dict("records")
        return {
            "schedule": [{k: v for k, v in row.items() if v == v != ""} for row in actions],
            **self._named("years", *TOTALS, "lower_bound", "gap", "proven", "cash_flow"),
            **self._named("payments", "by_count", "loads", "with_overlaps", "rules", "treatments"),
        }

    def outcome(self) -> Outcome:
        names = ("saifi", "saidi", "eens_kwh", "ecost")
        last = {name: float(self.years[name].iloc[-1]) for name in names}
        totals = self._named("capital", "present_cost", *TOTALS[:3], "gap")
        figures = {"count": int((self.schedule["action"] == "buy").sum()), **totals, **last}
        rows = self._equipment[[*Item._fields, "year"]].to_numpy().tolist()
        rows += self.treatments[["treatment", "branch", "year"]].to_numpy().tolist()
        decisions = {str(Item(*item)): f"year {year}" for *item, year in rows}
        decision = tuple(
            frozenset(Item(x.equipment, x.branch, x.bus, x.tie) for x in self._standing(year))
            for year in range(1, max(self.schedule["year"], default=1) + 1)
        )
        kinds = dict(self._equipment[["equipment", "kind"]].to_numpy())
        return Outcome(figures, self.loads, decisions, decision, kinds=kinds)

    def _standing(self, year: int) -> tuple[Proposal, ...]:
        """A device that has moved counts only where it is then."""
        standing: dict[tuple[str, str], Proposal] = {}
        for _, actions in self._equipment[self._equipment["year"] <= year].groupby("year"):
            for origin in actions["moved_from"]:
                standing.pop((origin, ""), None)
            for row in actions.to_dict("records"):
                place = {x: row[x] for x in ("equipment", "kind", "branch", "bus", "tie", "year")}
                standing[row["candidate"], row["tie"]] = Proposal(
                    **place, moved=row["action"] == "move"
                )
        treated = self.treatments[["treatment", "branch", "year"]].to_numpy().tolist()
        return (
            *standing.values(),
            *(Proposal(name, "treatment", at, year=y) for name, at, y in treated if y <= year),
        )

    @property
    def _equipment(self) -> pd.DataFrame:
        return self.schedule[self.schedule["kind"] != "treatment"]

    def diagram(self) -> Diagram:
        last, views = len(self.years), outage_views(self.loads)
        note = f"As in {self._named_year(last)}, with that year's load."
        return Diagram(self.scenario.network, views, self._standing(last), notes=(note,))

    def report(self, full: bool = False) -> Report:
        year, currency = self._year, self.scenario.options.economics.currency
        spent = "spent_nominal" if "spent_nominal" in self.years else "spent"
        spending = (spent, "budget") if "budget" in self.years else (spent,)
        charts = (
            *self._value_charts(),
            Chart("Spending", "years", year, spending, currency or "Capital and moves", "column"),
            Chart("SAIDI", "years", year, ("saidi", "saidi_before"), "Hours a year"),
        )
        figures = (self._totals(), *overlap_figures(self.with_overlaps), self._proof_figures())
        sheets = self._sheets(spent)
        return Report.live(
            "Investment schedule", self._headline(), figures, sheets, charts, self._assumptions()
        )

    def _sheets(self, spent: str) -> tuple[Sheet, ...]:
        prices = ("capital", "rent", "move_cost")
        actions: tuple[str, ...] = (
            self._year,
            "action",
            "equipment",
            "branch",
            "bus",
            "tie",
            "moved_from",
            *prices,
        )
        if len(self.treatments):
            actions = (*actions[:5], "to_buses", "length_km", *actions[5:])
        earnings = ("saving", "benefit_cost_ratio")
        blank = [str(x) for x in self.schedule if self.schedule[x].replace("", np.nan).isna().all()]
        yearly = (self._year, "count", *[spent] * bool(self.years[spent].any()))
        yearly += ("budget_worth",) * ("budget_worth" in self.years)
        yearly += ("saidi_before", "saidi", "total_cost_before", "total_cost")
        rising = (self.years["saidi"].diff() > 1e-9).any() and len(self.scenario.network.ties)
        why = "SAIDI can rise in a year in which load outgrows what a tie can carry." * bool(rising)
        why += f" {_WORTH_NOTE}" * ("budget_worth" in self.years)
        hidden = tuple(blank) if len(self.schedule) else ()
        return (
            Sheet(
                "schedule",
                "Schedule",
                self.schedule,
                (*actions, *earnings),
                brief_rows=40,
                inputs=prices,
                as_run=earnings,
                note=_SCHEDULE_NOTE,
                hidden=hidden,
            ),
            *[
                Sheet(
                    "treatments",
                    "Treated branches",
                    self.treatments,
                    as_run=("capital", "annual_cost"),
                )
            ]
            * bool(len(self.treatments)),
            *rules_sheets(self.rules),
            *self._money_sheets("schedule", yearly, why.strip()),
            loads_sheet(self.loads, "In the last year."),
            *([] if self.by_count is None else [count_sheet(self.by_count)]),
        )

    def _headline(self) -> list[Sentence]:
        bought = self.schedule[self.schedule["action"] == "buy"]
        if not len(bought):
            cost = self._amount(self.present_cost, "NPV(real_rate,years_total_cost)")
            advice = as_run("Buy nothing.", "Nothing is bought.")
            return [
                advice,
                sentence("Outages have a present cost of ", *cost, "."),
                self._proof("schedule"),
            ]
        first, last = bought["year"].min(), bought["year"].max()
        when = f"in {self._named_year(first)}"
        if last > first:
            when = f"by {self._named_year(last)}, {(bought['year'] == first).sum()} of them {when}"
        moves = len(self.schedule) - len(bought)
        also = f", and make {counted(moves, 'move')}" if moves else ""
        items = bought[bought["kind"] != "treatment"]
        what = what_is_bought(items, self.treatments, len(bought) - len(items))
        what = f"{what[0].upper()}{what[1:]} {when}{also}."
        capital = [
            " That takes ",
            *self._amount(self.capital, "SUM(cash_flow_capital)"),
            " of capital.",
        ]
        was, now = self.years[["saidi_before", "saidi"]].iloc[-1]
        end = self._named_year(len(self.years))
        saidi = f" In {end}, SAIDI is {index_text(now)} hours instead of {index_text(was)}."
        return [
            sentence(what, *capital * bool(self.capital), saidi * (not np.isnan(now))),
            self._worth(),
            self._proof("schedule"),
        ]
