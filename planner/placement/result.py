"""The answer of the place study."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.errors import counted, listing
from planner.reliability.beside import overlap_figures
from planner.reliability.indices import INDICES
from planner.results import (
    Chart,
    Figures,
    Outcome,
    Report,
    Sheet,
    StudyResult,
    Value,
    loads_sheet,
    money,
    proof_sentence,
    tally,
)

_COSTS = ("interruption_cost", "lost_revenue", "device_cost", "total_cost")
_DEVICE_COLUMNS = (
    *("equipment", "branch", "bus", "upgrades"),
    *("annual_cost", "saving", "benefit_cost_ratio", "payback_years"),
)
_DEVICES_NOTE = (
    "A device's saving is what outages would cost more without it, the others staying; so the "
    "savings need not add up to the plan's. Payback is capital over saving less upkeep."
)


@dataclass(frozen=True, eq=False, repr=False)
class Placement(StudyResult):
    """Costs are per year. `before` is the network with nothing bought."""

    devices: pd.DataFrame
    interruption_cost: float
    lost_revenue: float
    device_cost: float
    total_cost: float
    capital: float
    total_cost_before: float
    lower_bound: float
    proven: bool
    method: str
    solve_s: float
    before: dict[str, float]
    after: dict[str, float]
    # The system before and after, with overlaps and common failures added, if there are any.
    with_overlaps: dict[str, dict[str, float]] | None
    feeders: pd.DataFrame
    loads: pd.DataFrame
    curve: pd.DataFrame | None
    visited: pd.DataFrame | None
    _draw_outline: Callable[[], pd.DataFrame]

    @property
    def gap(self) -> float:
        """The most by which another plan could be cheaper, as a share."""
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    def _content(self) -> dict[str, Any]:
        return self._named(
            *("devices", *_COSTS, "capital", "total_cost_before", "lower_bound", "gap", "proven"),
            *("method", "before", "after", "with_overlaps", "feeders", "loads", "curve", "visited"),
        )

    def outcome(self) -> Outcome:
        bought = [
            f"{row.equipment} on {row.branch} at {row.bus}" for row in self.devices.itertuples()
        ]
        figures = {"count": len(bought), **self._named("capital", *_COSTS[1:], "gap"), **self.after}
        return Outcome(figures, self.loads, dict.fromkeys(bought, "yes"))

    @property
    def uses(self) -> tuple[str, ...]:
        return ("equipment",)

    def diagram(self) -> Diagram:
        rows = self.devices[["equipment", "kind", "branch", "bus"]].to_numpy().tolist()
        proposals = tuple(Proposal(*row) for row in rows)
        return Diagram(self.scenario.network, outage_views(self.loads), proposals)

    def report(self, full: bool = False) -> Report:
        sheets = [
            Sheet(
                "devices",
                "Devices to buy",
                self.devices,
                _DEVICE_COLUMNS,
                _DEVICES_NOTE,
                brief_by="saving",
                brief_rows=40,
            ),
            Sheet(
                "feeders",
                "Feeders",
                self.feeders,
                ("id", "count", "saidi_before", "saidi", "ecost_before", "ecost", "device_cost"),
                brief_by="ecost",
            ),
            loads_sheet(self.loads),
        ]
        if self.visited is not None:
            brief = ("feeder", "count", "plans_tried", "total_cost")
            sheets.append(Sheet("visited", "Counts visited", self.visited, brief, brief_rows=80))
        charts, series = [], tuple[str, ...]()
        if self.curve is not None or full:
            sheets.append(self._curve_sheet())
            series = ("total_cost", "interruption_cost", "device_cost")
            mark = len(self.devices), "This plan"
            charts.append(
                Chart("Cost against count", "curve", "count", series, "Cost a year", mark=mark)
            )
        series = ("saidi_before", "saidi")
        charts.append(Chart("SAIDI by feeder", "feeders", "id", series, "Hours a year", "column"))
        return Report(
            "Switch placement", self._headline(), self._figures(), tuple(sheets), tuple(charts)
        )

    @cached_property
    def _outline(self) -> pd.DataFrame:
        return self._draw_outline()

    def _curve_sheet(self) -> Sheet:
        if self.curve is not None:
            note = "The cheapest plan with each count. A blank means that none meets the limits."
            note = note if self.curve["total_cost"].isna().any() else note.partition(" A blank")[0]
            return Sheet(
                "curve", "Cost against count", self.curve, ("count", *_COSTS), note, "", 40
            )
        note = (
            "The cheapest plan with each of these counts, with no budget and no limit on indices. "
            "The option --curve gives every count, within the limits."
        )
        return Sheet("curve", "Cost against count", self._outline, note=note)

    def _headline(self) -> tuple[str, ...]:
        kinds = tally(self.devices["equipment"])
        branches = list(dict.fromkeys(self.devices["branch"]))
        where = f", on {listing(branches)}" if len(branches) <= 6 else ""
        if kinds:
            price = f" for {money(self.capital)} of capital" if not math.isnan(self.capital) else ""
            change = "falls" if self.total_cost < self.total_cost_before else "goes"
            what = (
                f"Buy {counted(len(self.devices), 'device')} ({kinds}){price}{where}.",
                f"The cost of outages and new equipment {change} from "
                f"{money(self.total_cost_before)} to {money(self.total_cost)} a year, and SAIDI "
                f"from {self.before['saidi']:.3f} to {self.after['saidi']:.3f} hours.".replace(
                    ", and SAIDI from nan to nan hours", ""
                ),
            )
        else:
            advice = "Buy nothing." if self.proven else "The search found nothing worth buying."
            what = (advice, f"Outages cost {money(self.total_cost)} a year.")
        limits = self.scenario.options.place.model_dump(
            exclude_none=True, exclude={"fuse_rules", "max_fuses_in_series"}
        )
        within = ", ".join(f"{name} = {bound:,.10g}" for name, bound in limits.items())
        within = f" within {within}" if within else ""
        return (*what, proof_sentence("plan", within, self.proven, self.lower_bound, self.gap))

    def _figures(self) -> tuple[Figures, ...]:
        revenue = self.total_cost_before - self.before["ecost"]
        before = (self.before["ecost"], revenue, 0.0, self.total_cost_before)
        costs = {name: (was, getattr(self, name)) for name, was in zip(_COSTS, before, strict=True)}
        if not self.scenario.options.economics.tariff_per_kwh:
            del costs["lost_revenue"]
        indices = {
            name: (self.before[name], self.after[name]) for name in INDICES if name != "ecost"
        }
        rows = {name: (was, now, now - was) for name, (was, now) in (costs | indices).items()}
        proof: dict[str, tuple[Value, ...]] = {
            name: (getattr(self, name),) for name in ("method", "lower_bound", "gap", "proven")
        }
        return (
            Figures("System", ("Before", "After", "Change"), rows),
            *overlap_figures(self.with_overlaps),
            Figures("Proof", ("Value",), proof),
        )
