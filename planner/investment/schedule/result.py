"""The answer of the plan study."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.errors import counted
from planner.investment.schedule import cash_flow
from planner.investment.schedule.cash_flow import TOTALS
from planner.placement.wording import rules_sheets
from planner.reliability.beside import overlap_figures
from planner.results import (
    Assumption,
    Chart,
    Figures,
    Outcome,
    Report,
    Sheet,
    StudyResult,
    loads_sheet,
    money,
    proof_sentence,
    tally,
)


@dataclass(frozen=True, eq=False, repr=False)
class Investment(StudyResult):
    """`before` in a name means doing nothing. `loads` are those of the last year."""

    schedule: pd.DataFrame
    years: pd.DataFrame
    payments: pd.DataFrame
    cash_flow: pd.DataFrame
    by_count: pd.DataFrame | None
    loads: pd.DataFrame
    with_overlaps: dict[str, dict[str, float]] | None
    present_cost: float
    present_cost_before: float
    npv: float
    capital: float
    lower_bound: float
    gap: float
    proven: bool
    rules: tuple[str, ...]

    def _content(self) -> dict[str, Any]:
        # An action is on a candidate or on a tie, and has only the keys that apply to it.
        actions = self.schedule.to_dict("records")
        return {
            "schedule": [{k: v for k, v in row.items() if v == v != ""} for row in actions],
            **self._named("years", *TOTALS, "lower_bound", "gap", "proven", "cash_flow"),
            **self._named("payments", "by_count", "loads", "with_overlaps", "rules"),
        }

    def outcome(self) -> Outcome:
        decisions = {}
        for row in self.schedule.to_dict("records"):
            where = f"at {row['tie']}" if row["tie"] else f"on {row['branch']} at {row['bus']}"
            decisions[f"{row['equipment']} {where}"] = f"year {row['year']}"
        last = {
            name: float(self.years[name].iloc[-1])
            for name in ("saifi", "saidi", "eens_kwh", "ecost")
        }
        count = int((self.schedule["action"] == "buy").sum())
        figures = {"count": count, **self._named("capital", "present_cost", "npv", "gap"), **last}
        return Outcome(figures, self.loads, decisions)

    @property
    def uses(self) -> tuple[str, ...]:
        return "equipment", "growth"

    def diagram(self) -> Diagram:
        # By site, so that a device that moves is drawn only where it ends up.
        standing: dict[tuple[str, str], Proposal] = {}
        for _, actions in self.schedule.groupby("year"):
            for origin in actions["moved_from"]:
                standing.pop((origin, ""), None)
            for row in actions.to_dict("records"):
                names = ("equipment", "kind", "branch", "bus", "tie", "year")
                place = {name: row[name] for name in names}
                standing[row["candidate"], row["tie"]] = Proposal(
                    **place, moved=row["action"] == "move"
                )
        note = f"As in year {len(self.years)}, with that year's load."
        views = outage_views(self.loads)
        return Diagram(self.scenario.network, views, tuple(standing.values()), notes=(note,))

    def _break_even(self) -> tuple[float, str] | None:
        """The year from which the value so far stays above zero."""
        ahead = self.cash_flow["cumulative_value"].to_numpy() > 0
        if not ahead[-1]:
            return None
        year = int(np.flatnonzero(~ahead).max(initial=-1)) + 2
        return year, f"Breaks even in year {year}"

    def report(self, full: bool = False) -> Report:
        economics = self.scenario.options.economics
        totals = {name: (getattr(self, name),) for name in TOTALS}
        if (self.payments["action"] == "rent").any() and not self.capital:
            del totals["capital"]
        spending = ("spent", "budget") if "budget" in self.years else ("spent",)
        proof = {
            "present_bound": (self.lower_bound,),
            "gap": (self.gap,),
            "proven": (self.proven,),
        }
        return Report(
            "Investment schedule",
            self._headline(),
            (
                Figures(
                    f"Over {counted(economics.years, 'year')}",
                    ("Value",),
                    totals,
                    cash_flow.SUMMARY_FORMULAS,
                ),
                *overlap_figures(self.with_overlaps),
                Figures("Proof, as optimised", ("Value",), proof),
            ),
            self._sheets(),
            (
                Chart(
                    "Cash flow",
                    "cash_flow",
                    "year",
                    ("present_value", "cumulative_value"),
                    "Present value",
                    "column",
                    mark=self._break_even(),
                ),
                Chart(
                    "Yearly cost",
                    "years",
                    "year",
                    ("total_cost", "total_cost_before"),
                    "Cost a year",
                ),
                Chart("Spending", "years", "year", spending, "Capital and moves", "column"),
                Chart("SAIDI", "years", "year", ("saidi", "saidi_before"), "Hours a year"),
            ),
            (
                Assumption("discount_rate", "Discount rate", economics.discount_rate, percent=True),
                Assumption("tariff_per_kwh", "Tariff (per kWh)", economics.tariff_per_kwh),
                Assumption("horizon_years", "Horizon (years)", economics.years, live=False),
                Assumption(
                    "load_growth",
                    "Load growth, where a load gives none",
                    economics.load_growth,
                    live=False,
                    percent=True,
                ),
            ),
        )

    def _sheets(self) -> tuple[Sheet, ...]:
        place = ("branch", "bus", "tie", "moved_from")
        actions = ("year", "action", "equipment", *place, "capital", "move_cost")
        spent = ("spent",) * bool(self.years["spent"].any())
        yearly = (
            "year",
            "count",
            *spent,
            "saidi_before",
            "saidi",
            "total_cost_before",
            "total_cost",
        )
        rising = (self.years["saidi"].diff() > 1e-9).any() and len(self.scenario.network.ties)
        why = (
            "SAIDI can rise in a year in which load outgrows what a tie can carry."
            if rising
            else ""
        )
        sheets = [
            Sheet("schedule", "Schedule", self.schedule, actions, brief_rows=40),
            *rules_sheets(self.rules),
            Sheet(
                "cash_flow",
                "Cash flow",
                self.cash_flow,
                note="Capital and moves are paid at the start of a year, the rest at its end. What "
                "is left of each life is credited at the horizon.",
                formulas=cash_flow.CASH_FORMULAS,
                brief_rows=100,
                printed=(
                    *("year", "capital", "running_cost", "interruption_saving", "revenue_saving"),
                    *("residual_value", "present_value", "cumulative_value"),
                )
                + ("move_cost",) * bool(self.cash_flow["move_cost"].any()),
            ),
            Sheet(
                "years",
                "Years",
                self.years,
                yearly,
                why,
                brief_rows=100,
                formulas=cash_flow.YEAR_FORMULAS,
            ),
            Sheet("payments", "Payments", self.payments, formulas=cash_flow.PAYMENT_FORMULAS),
            loads_sheet(self.loads, "In the last year."),
        ]
        if self.by_count is not None:
            wide = self.by_count.pivot(index="year", columns="count", values="total_cost")
            wide.columns = pd.Index([counted(int(count), "device") for count in wide.columns])
            brief = ("year", *wide.columns) if len(wide.columns) <= 6 else ()
            note = (
                "Each year on its own, with no budget and no limit on indices. The ties that the "
                "schedule has in that year are in every cost, and in no count."
            )
            costs = dict.fromkeys(wide.columns, "total_cost")
            title = "Least yearly cost by count"
            sheets.append(
                Sheet(
                    "by_count", title, wide.reset_index(), brief, note, "", 100, quantity_of=costs
                )
            )
        return tuple(sheets)

    def _headline(self) -> tuple[str, ...]:
        bought = self.schedule[self.schedule["action"] == "buy"]
        proof = proof_sentence("schedule", "", self.proven, self.lower_bound, self.gap)
        if not len(bought):
            return (
                "Buy nothing.",
                f"Outages have a present cost of {money(self.present_cost)}.",
                proof,
            )
        first, last = bought["year"].min(), bought["year"].max()
        when = f"in year {first}"
        if last > first:
            when = f"by year {last}, {(bought['year'] == first).sum()} of them {when}"
        percent = 100 * self.scenario.options.economics.discount_rate
        moves = len(self.schedule) - len(bought)
        also = f", and make {counted(moves, 'move')}" if moves else ""
        return (
            f"Buy {counted(len(bought), 'item')} ({tally(bought['equipment'])}) {when}{also}.",
            f"At a discount rate of {percent:.4g}% that has a net present value of "
            f"{money(self.npv)}, against doing nothing.",
            proof,
        )
