"""The answer of the repair study."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.diagrams import Diagram
from planner.reliability.costs import CostTerms
from planner.reliability.overlap_figures import overlap_figures
from planner.results import Chart, Figures, Outcome, Report, Sheet, StudyResult
from planner.weather.consistent import SHOWN, TITLE
from planner.words import counted

_FIGURES = ("interruption_cost", "repair_cost", "lost_revenue", "penalty", "total_cost", "crew_h")
_SAVING = "Saving in this storm"


@dataclass(frozen=True, eq=False, repr=False)
class RepairPlan(StudyResult):
    """Costs are per year. `lower_bound` and `gap` are NaN under mean_duration pricing."""

    repair_now: tuple[str, ...]
    interruption_cost: float
    repair_cost: float
    lost_revenue: float
    penalty: float
    total_cost: float
    crew_h: float
    system: dict[str, float]
    bounds: dict[str, dict[str, float]]
    # For `best`, `all_now` and `all_wait`: each failure at the repair time of its own month.
    consistent_forecast: dict[str, dict[str, float]]
    with_overlaps: dict[str, dict[str, float]] | None
    lower_bound: float
    gap: float
    proven: bool
    method: str
    search_s: float
    dispatch: pd.DataFrame
    components: pd.DataFrame
    loads: pd.DataFrame
    convergence: pd.DataFrame | None

    def _content(self) -> dict[str, Any]:
        return self._named(
            *("repair_now", *_FIGURES, "system", "bounds", "with_overlaps", "lower_bound", "gap"),
            *("proven", "method", "dispatch", "components", "loads", "convergence"),
            "consistent_forecast",
        )

    def outcome(self) -> Outcome:
        figures = {"repairs": len(self.repair_now), **self._named(*_FIGURES[1:]), **self.system}
        return Outcome(figures, self.loads, {f"repair {name}": "yes" for name in self.repair_now})

    def diagram(self) -> Diagram:
        views = {"If all wait": "outage_h_wait", "With this decision": "outage_h"}
        return Diagram(
            self.scenario.network,
            {view: self.loads[name].to_numpy() for view, name in views.items()},
            highlighted=frozenset(self.repair_now),
            highlighted_as="repair at once",
        )

    def report(self, full: bool = False) -> Report:
        best, now, wait = (
            self._named(*_FIGURES) | self.system,
            self.bounds["all_now"],
            self.bounds["all_wait"],
        )
        names = (*_FIGURES, "saifi", "saidi", "caidi", "asai", "eens_kwh")
        unused = CostTerms.of(self.scenario).unused
        rows = {name: (now[name], wait[name], best[name]) for name in names if name not in unused}
        note = "A saving is what letting that component wait would cost more, the others staying."
        sheets = [
            Sheet(
                "dispatch",
                "Repair at once",
                self.dispatch,
                tuple(self.dispatch.columns),
                note,
                brief_by="saving",
                brief_rows=40,
                labels={"saving": _SAVING},
            ),
            Sheet(
                "components",
                "Components",
                self.components.sort_values("saving", ascending=False, kind="stable"),
                labels={"saving": _SAVING},
            ),
            Sheet("loads", "Loads", self.loads),
        ]
        charts = [
            Chart(
                "Where repairing at once saves most",
                "components",
                "id",
                ("saving",),
                _SAVING,
                "column",
                12,
            )
        ]
        if self.convergence is not None:
            sheets.append(Sheet("convergence", "Convergence", self.convergence))
            charts.append(
                Chart(
                    "Convergence",
                    "convergence",
                    "generation",
                    ("best_cost", "mean_cost"),
                    "Cost a year",
                    from_zero=False,
                )
            )
        cases = [self.consistent_forecast[case] for case in ("all_now", "all_wait", "best")]
        consistent = {name: tuple(case[name] for case in cases) for name in SHOWN}
        figures = (
            Figures("The year that holds this storm", ("All now", "All wait", "Best"), rows),
            Figures(TITLE, ("All now", "All wait", "Best"), consistent),
            *overlap_figures(self.with_overlaps),
        )
        return Report("Repair decision", self._headline(), figures, tuple(sheets), tuple(charts))

    def _headline(self) -> tuple[str, ...]:
        money = self.scenario.money

        def beside(case: str) -> str:
            saved = self.bounds[case]["total_cost"] - self.total_cost
            if saved < 0:
                return f"costs {money(-saved)} more than"
            return f"saves {money(saved)} against"

        if math.isnan(self.gap):
            proof = "It is the best decision that the search found. This pricing allows no proof."
        elif self.proven:
            proof = "This decision is proven optimal."
        else:
            proof = f"It is within {self.gap:.3%} of the optimum, which the exact method gives."
        return (
            f"Repair {len(self.repair_now):,} of {counted(len(self.components), 'component')} at "
            "once if they fail in the bad weather, and let the rest wait.",
            f"In this storm, that {beside('all_now')} repairing all at once, and "
            f"{beside('all_wait')} letting all wait. "
            "The forecast day stands for its whole month. With that month in it, the year costs "
            f"{money(self.total_cost)}.",
            proof,
        )
