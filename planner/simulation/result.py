"""The answer of the simulate study."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, InstalledPlan, outage_views
from planner.reliability.costs import CostTerms
from planner.reliability.indices import INDICES
from planner.results import Chart, Figures, Outcome, Report, Sheet, StudyResult
from planner.scenario.model import InputFile
from planner.words import index_text

_WORST_SERVED = 100
_SHOWN = (*INDICES, "caifi", "ctaidi", "cemi_1", "cemi_3", "cemi_5", "customers_in_violation")
_Percentiles = dict[str, tuple[Any, ...]]


def _of_system(percentiles: pd.DataFrame | None) -> _Percentiles:
    if percentiles is None:
        return {}
    system = percentiles[percentiles["level"] == "system"].set_index("quantity")
    return {str(name): tuple(row) for name, row in system.drop(columns=["level", "id"]).iterrows()}


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(StudyResult):
    """With a plan, the figures are with it, and `before` and `_before` without it."""

    simulated_years: int
    seed: int
    system: dict[str, float]
    standard_error: dict[str, float]
    before: dict[str, float] | None
    feeders: pd.DataFrame
    loads: pd.DataFrame
    percentiles: pd.DataFrame
    histograms: pd.DataFrame
    exceedance: pd.DataFrame
    _plan: InstalledPlan | None
    # The system's own, without the plan.
    percentiles_before: pd.DataFrame | None

    @property
    def worst_served(self) -> pd.DataFrame:
        """By the chance of breaking a limit, or else by outage hours."""
        keys = [name for name in ("violation_chance", "outage_h") if name in self.loads]
        worst = self.loads.sort_values(keys, ascending=False, kind="stable")
        return worst.head(_WORST_SERVED).reset_index(drop=True)

    @property
    def penalty(self) -> float:
        """In the mean year."""
        indices = self.system | {"customers": float(self.loads["customers"].sum())}
        return CostTerms.of(self.scenario).itemised(indices, 0.0)["penalty"]

    def inputs(self) -> list[InputFile]:
        return [*super().inputs(), *(self._plan.files if self._plan else ())]

    def diagram(self) -> Diagram:
        proposals = self._plan.proposals if self._plan else ()
        return Diagram(self.scenario.network, outage_views(self.loads), proposals)

    def _content(self) -> dict[str, Any]:
        names = (
            "simulated_years",
            "seed",
            "system",
            "standard_error",
            "before",
            "penalty",
            "feeders",
            "loads",
        )
        worst = {"worst_served": list(self.worst_served["id"])}
        return (
            self._named(*names)
            | worst
            | self._named("percentiles", "percentiles_before", "histograms", "exceedance")
        )

    def outcome(self) -> Outcome:
        generators = self.scenario.network.generators
        megawatts = generators["units"] * generators["unit_kw"] / 1000
        wind = generators["kind"] == "wind"
        backup = {"conventional_mw": megawatts[~wind].sum(), "wind_mw": megawatts[wind].sum()}
        errors = {f"{name}_error": self.standard_error[name] for name in ("eens_kwh", "ecost")}
        return Outcome(self.system | errors | backup, self.loads)

    def report(self, full: bool = False) -> Report:
        headings, rows = ("Mean", "Standard error"), {}
        for name in (name for name in _SHOWN if name in self.system):
            means = (
                [self.system[name]]
                if self.before is None
                else [self.before[name], self.system[name]]
            )
            rows[name] = (*means, self.standard_error[name])
        figures = Figures(
            "System",
            headings if self.before is None else ("Before", "With the plan", headings[1]),
            rows,
            uncertain=True,
        )
        by_quantity, without = map(_of_system, (self.percentiles, self.percentiles_before))
        spread = "Percentiles of years; the last row is of interruptions"
        tables = {spread: by_quantity, "The same without the plan": without}
        risk = (
            "supply_area",
            "violation_chance_before",
            "violation_chance",
            "twice_in_three_chance",
        )
        brief = [name for name in risk if name in self.loads] or [
            "failure_rate",
            "clean_year_chance",
        ]
        spreads, charts = self._spreads()
        return Report(
            "Simulation",
            self._headline(by_quantity, without),
            (
                figures,
                *[Figures("The regulator", ("Mean",), {"penalty": (self.penalty,)})]
                * (self.penalty > 0),
                *(
                    Figures(title, ("50%", "90%", "95%", "99%"), each)
                    for title, each in tables.items()
                    if each
                ),
            ),
            (
                Sheet(
                    "feeders",
                    "Feeders",
                    self.feeders,
                    ("id", "saifi", "saidi", "saidi_error", "cemi_3", "eens_kwh", "ecost"),
                    brief_by="ecost",
                ),
                Sheet(
                    "worst_served",
                    "Worst served",
                    self.worst_served,
                    ("id", "customers", "outage_h", *brief),
                    brief_rows=10,
                ),
                Sheet("loads", "Loads", self.loads),
                Sheet("percentiles", "Percentiles", self.percentiles),
                Sheet(
                    "histograms",
                    "Histograms",
                    self.histograms,
                    note="Bins are logarithmic. The bin from 0 to 0 holds the clean years.",
                ),
                *spreads,
            ),
            charts,
        )

    def _spreads(self) -> tuple[list[Sheet], tuple[Chart, ...]]:
        sheets, charts = [], []
        suffixes = ("",) if self.before is None else ("", "_before")
        shares, chances = (tuple(name + end for end in suffixes) for name in ("share", "chance"))
        for name, words in (("saidi", "SAIDI"), ("ecost", "cost")):
            rows = self.exceedance[self.exceedance["quantity"] == name].drop(columns="quantity")
            sheet, mark = f"years_by_{name}", (self.system[name], "Mean")
            sheets.append(Sheet(sheet, f"Years by {words}", rows.rename(columns={"from": name})))
            charts += [
                Chart(
                    f"Years by {words}",
                    sheet,
                    name,
                    shares,
                    "Share of years",
                    "histogram",
                    mark=mark,
                ),
                Chart(
                    f"Chance of this {words} or more",
                    sheet,
                    name,
                    chances,
                    "Chance in a year",
                    logarithmic=True,
                ),
            ]
        return sheets, tuple(charts)

    def _headline(self, percentiles: _Percentiles, without: _Percentiles) -> tuple[str, ...]:
        money = self.scenario.money

        def bad_year(name: str, text: Callable[[float], str], unit: str = "") -> str:
            was = f", against {text(without[name][2])} without the plan" if without else ""
            return f"{text(percentiles[name][2])}{unit} or more{was}."

        was = f", against {money(self.before['ecost'])} without the plan" if self.before else ""
        sentences = [
            f"Over {self.simulated_years:,} simulated years, outages cost "
            f"{money(self.system['ecost'])} a year on average{was}.",
            f"One year in twenty costs {bad_year('ecost', money)}",
        ]
        if not math.isnan(self.system["saidi"]):
            saidi = bad_year("saidi", index_text, " hours")
            sentences[1] += f" One year in twenty has a SAIDI of {saidi}"
        if not any(each["ecost"][2] for each in (percentiles, without) if each):
            sentences[1] = "Nineteen years in twenty, or more, have no outage that costs anything."
        if not math.isnan(violations := self.system.get("customers_in_violation", math.nan)):
            was = (
                f", against {self.before['customers_in_violation']:,.0f} without the plan"
                if self.before
                else ""
            )
            sentences.append(
                f"In the average year, {violations:,.0f} customers exceed their limits{was}."
            )
        return tuple(sentences)
