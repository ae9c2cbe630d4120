"""The answer of the place study."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.errors import counted, listing, money
from planner.placement.against import comparison, differences, differences_sheet, overlaid
from planner.placement.problem import Limits
from planner.placement.wording import rules_sheets
from planner.reliability.beside import overlap_figures
from planner.reliability.costs import CostTerms
from planner.reliability.plan_figures import (
    COSTS,
    Named,
    change_sentence,
    cost_figures,
    costs_and_indices,
)
from planner.reliability.priced_plan import PricedPlan
from planner.results import (
    Chart,
    Figures,
    Item,
    Outcome,
    Report,
    Sheet,
    StudyResult,
    Value,
    loads_sheet,
    proof_sentence,
    tally,
)
from planner.scenario.model import InputFile

_DEVICE_COLUMNS = (
    *("rank", "equipment", "branch", "bus", "upgrades"),
    *("cumulative_capital", "cumulative_saving", "cumulative_saidi"),
)
_PRINTED_COLUMNS = (*_DEVICE_COLUMNS, "saving", "benefit_cost_ratio", "payback_years")
_DEVICES_NOTE = (
    "Each next device saves most for its annual cost, given those above it. The cumulative figures "
    "are those of buying the list down to that row. A device's own saving is what outages would "
    "cost more without it, with all the others in place."
)
_MOST_OF_THE_SAVING = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Placement(StudyResult):
    """Costs are per year. `before` is the network with nothing bought."""

    devices: pd.DataFrame
    interruption_cost: float
    lost_revenue: float
    penalty: float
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
    rules: tuple[str, ...]
    _own_plan: PricedPlan | None
    _draw_outline: Callable[[], pd.DataFrame]

    @property
    def gap(self) -> float:
        """The most by which another plan could be cheaper, as a share."""
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    @property
    def count_for_80_percent(self) -> int | None:
        """How few of the first devices give 80% of the plan's saving, if it has one."""
        whole = self.total_cost_before - self.total_cost + self.device_cost
        enough = (
            self.devices["cumulative_saving"].to_numpy() >= (_MOST_OF_THE_SAVING - 1e-9) * whole
        )
        return int(enough.argmax()) + 1 if whole > 0 and enough.any() else None

    @property
    def against(self) -> dict[str, Any] | None:
        """The user's own plan, if one was given, priced like this one."""
        if (own := self._own_plan) is None:
            return None
        differing = differences(self._proposals, own)
        return own.content() | {"after": own.after.system(), "differences": differing}

    def inputs(self) -> list[InputFile]:
        return [*super().inputs(), *(self._own_plan.installed.files if self._own_plan else ())]

    def _content(self) -> dict[str, Any]:
        return self._named(
            *("devices", *COSTS, "capital", "total_cost_before", "lower_bound", "gap", "proven"),
            *("method", "before", "after", "with_overlaps", "feeders", "loads", "curve", "visited"),
            *("count_for_80_percent", "rules", "against"),
        )

    def outcome(self) -> Outcome:
        bought = [Item(*row) for row in self.devices[["equipment", "branch", "bus"]].to_numpy()]
        figures = {"count": len(bought), **self._named("capital", *COSTS[1:], "gap"), **self.after}
        return Outcome(
            figures, self.loads, dict.fromkeys(map(str, bought), "yes"), (frozenset(bought),)
        )

    @property
    def uses(self) -> tuple[str, ...]:
        return ("equipment",)

    @property
    def _proposals(self) -> tuple[Proposal, ...]:
        rows = self.devices[["equipment", "kind", "branch", "bus"]].to_numpy().tolist()
        return tuple(Proposal(*row) for row in rows)

    def diagram(self) -> Diagram:
        own = self._own_plan
        proposals = overlaid(self._proposals, own) if own else self._proposals
        return Diagram(self.scenario.network, outage_views(self.loads), proposals)

    def report(self, full: bool = False) -> Report:
        own = self._own_plan
        sheets = [
            Sheet(
                "devices",
                "Devices to buy, the best first",
                self.devices,
                _DEVICE_COLUMNS,
                _DEVICES_NOTE,
                brief_rows=40,
                printed=_PRINTED_COLUMNS,
            ),
            *([differences_sheet(differences(self._proposals, own))] if own else ()),
            *([replace(own.sheet("your_plan"), brief=())] if own else ()),
            *rules_sheets(self.rules),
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
        series: tuple[str, ...] = ("cumulative_saving",)
        few = self.count_for_80_percent
        title, mark = "Saving as the list is bought", (few, "80%") if few else None
        charts = [Chart(title, "devices", "rank", series, "Saving a year", mark=mark)]
        charts *= len(self.devices) > 2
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
            unused = CostTerms.of(self.scenario).unused
            brief = ("count", *(name for name in COSTS if name not in unused))
            return Sheet("curve", "Cost against count", self.curve, brief, note, "", 40)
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
            what = [
                f"Buy {counted(len(self.devices), 'device')} ({kinds}){price}{where}."
                + self._first_few(),
                change_sentence("outages and new equipment", *self._before_and_after()),
            ]
        else:
            advice = "Buy nothing." if self.proven else "The search found nothing worth buying."
            what = [advice, f"Outages cost {money(self.total_cost)} a year."]
        limits = vars(Limits.of(self.scenario.options.place))
        bounds = [f"{name} = {bound:,.10g}" for name, bound in limits.items() if bound is not None]
        within = " and ".join(
            filter(None, ("the rules below" * bool(self.rules), ", ".join(bounds)))
        )
        within = f" within {within}" if within else ""
        return (
            *what,
            proof_sentence("plan", within, self.proven, self.lower_bound, self.gap),
            *(comparison(self._own_plan, self.total_cost) if self._own_plan else ()),
        )

    def _first_few(self) -> str:
        if (count := self.count_for_80_percent) is None or len(self.devices) < 2:
            return ""
        if count == len(self.devices):
            return " All of them are needed for 80% of the saving."
        capital = self.devices["cumulative_capital"].iloc[count - 1]
        price = "" if math.isnan(capital) else f", for {money(capital)} of capital"
        first = "The first device gives" if count == 1 else f"The first {count:,} devices give"
        return f" {first} at least 80% of the saving{price}."

    def _before_and_after(self) -> tuple[Named, Named]:
        terms = CostTerms.of(self.scenario)
        return (
            costs_and_indices(self.before, terms, 0.0),
            costs_and_indices(self.after, terms, self.device_cost),
        )

    def _figures(self) -> tuple[Figures, ...]:
        terms = CostTerms.of(self.scenario)
        own = self._own_plan.figures() if self._own_plan else None
        proof: dict[str, tuple[Value, ...]] = {
            name: (getattr(self, name),) for name in ("method", "lower_bound", "gap", "proven")
        }
        return (
            cost_figures(*self._before_and_after(), terms, own),
            *overlap_figures(self.with_overlaps),
            Figures("Proof", ("Value",), proof),
        )
