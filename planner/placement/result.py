"""The answer of the place study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from planner.diagrams import Diagram, Proposal, outage_views
from planner.placement.against import comparison, differences, differences_sheet, overlaid
from planner.placement.wording import limits_in_words, rules_sheets
from planner.reliability.costs import CostTerms
from planner.reliability.overlap_figures import overlap_figures
from planner.reliability.plan_figures import (
    COSTS,
    Named,
    change_sentence,
    cost_figures,
    costs_and_indices,
    what_is_bought,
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
)
from planner.scenario.model import InputFile
from planner.words import and_list, proof_sentence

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
_PURCHASE_COLUMNS = ("rank", "equipment", "feeder", "branch", "bus", "to_buses", "length_km")
_EARNINGS = (
    *("capital", "annual_cost", "saving", "benefit_cost_ratio", "payback_years"),
    *("cumulative_capital", "cumulative_saving", "cumulative_saidi"),
)
_PROJECTS_NOTE = "A project is a stretch of neighbouring branches with one treatment. "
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
    treatment_cost: float
    # A row for each treated branch, and for each stretch of them.
    treatments: pd.DataFrame
    projects: pd.DataFrame
    _solve_alone: Callable[[], pd.DataFrame]

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """Devices and projects in one list, by rank. A project's `branch` is its first."""
        if not len(self.projects):
            return self.devices
        projects = self.projects.rename(columns={"treatment": "equipment", "from_bus": "bus"})
        projects["branch"] = [each.partition("|")[0] for each in projects["branches"]]
        both = pd.concat([self.devices, projects] if len(self.devices) else [projects])
        both = both.reindex(columns=[*_PURCHASE_COLUMNS, *_EARNINGS])
        return both.fillna({"to_buses": ""}).sort_values("rank", ignore_index=True)

    @cached_property
    def alternatives(self) -> pd.DataFrame | None:
        """This plan beside nothing, devices alone and treatments alone, if both are on offer."""
        given = self.scenario.options
        if not given.treatment or all(each.kind == "tie" for each in given.equipment):
            return None
        nothing = {"plan": "Buy nothing", "capital": 0.0, "total_cost": self.total_cost_before}
        joint = {"plan": "This plan", **self._named("capital", "total_cost", "proven")}
        alone = self._solve_alone()
        rows = [
            self.before | nothing | {"proven": True},
            *alone.to_dict("records"),
            self.after | joint,
        ]
        return pd.DataFrame(rows, columns=alone.columns)

    @property
    def gap(self) -> float:
        """The most by which another plan could be cheaper, as a share."""
        return 1 - self.lower_bound / self.total_cost if self.total_cost else 0.0

    @property
    def count_for_80_percent(self) -> int | None:
        """How few of the first purchases give 80% of the plan's saving, if it has one."""
        whole = self.total_cost_before - self.total_cost + self.device_cost + self.treatment_cost
        enough = (
            self.purchases["cumulative_saving"].to_numpy() >= (_MOST_OF_THE_SAVING - 1e-9) * whole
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
            *("count_for_80_percent", "rules", "against", "treatments", "projects", "alternatives"),
        )

    def outcome(self) -> Outcome:
        bought = [Item(*row) for row in self.devices[["equipment", "branch", "bus"]].to_numpy()]
        bought += map(Item, self.treatments["treatment"], self.treatments["branch"])
        figures = {
            "count": len(self.devices),
            **self._named("capital", *COSTS[1:], "gap"),
            **self.after,
        }
        kinds = dict(self.devices[["equipment", "kind"]].to_numpy())
        decisions = dict.fromkeys(map(str, bought), "yes")
        return Outcome(figures, self.loads, decisions, (frozenset(bought),), kinds=kinds)

    @property
    def uses(self) -> tuple[str, ...]:
        return ("equipment",)

    @property
    def _proposals(self) -> tuple[Proposal, ...]:
        rows = self.devices[["equipment", "kind", "branch", "bus"]].to_numpy().tolist()
        treated = self.treatments[["treatment", "branch"]].to_numpy().tolist()
        return (
            *(Proposal(*row) for row in rows),
            *(Proposal(name, "treatment", branch) for name, branch in treated),
        )

    def diagram(self) -> Diagram:
        own = self._own_plan
        proposals = overlaid(self._proposals, own) if own else self._proposals
        return Diagram(self.scenario.network, outage_views(self.loads), proposals)

    def report(self, full: bool = False) -> Report:
        own = self._own_plan
        sheets = [
            *self._purchase_sheets(),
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
        listed = "purchases" if len(self.projects) else "devices"
        charts = [Chart(title, listed, "rank", series, "Saving a year", mark=mark)]
        charts *= len(self.purchases) > 2
        if self.curve is not None or full:
            sheets.append(self._curve_sheet())
            series = ("total_cost", "interruption_cost", "device_cost")
            series += ("treatment_cost",) * bool(self.scenario.options.treatment)
            mark = len(self.devices), "This plan"
            charts.append(
                Chart("Cost against count", "curve", "count", series, "Cost a year", mark=mark)
            )
        series = ("saidi_before", "saidi")
        charts.append(Chart("SAIDI by feeder", "feeders", "id", series, "Hours a year", "column"))
        return Report(
            "Switch placement", self._headline(), self._figures(), tuple(sheets), tuple(charts)
        )

    def _purchase_sheets(self) -> list[Sheet]:
        title = "Devices to buy, the best first"
        devices = Sheet(
            "devices",
            title,
            self.devices,
            _DEVICE_COLUMNS,
            _DEVICES_NOTE,
            "",
            40,
            printed=_PRINTED_COLUMNS,
        )
        beside = []
        if (table := self.alternatives) is not None:
            note = "Each is the best plan found of its kind, within the same limits."
            beside = [
                Sheet(
                    "alternatives", "Devices, treatments or both", table, tuple(table.columns), note
                )
            ]
        if not len(self.projects):
            return [devices, *beside]
        brief = ("rank", "equipment", "bus", "to_buses", "branch", "length_km", "capital", "saving")
        return [
            Sheet(
                "purchases",
                "Devices and projects, the best first",
                self.purchases,
                (*brief, "cumulative_saidi"),
                _PROJECTS_NOTE + _DEVICES_NOTE.replace("device", "purchase"),
                brief_rows=40,
                printed=(*brief, "benefit_cost_ratio", "cumulative_saving", "cumulative_saidi"),
                labels={"equipment": "What", "bus": "At or from", "to_buses": "To"},
            ),
            *beside,
            Sheet("devices", "Devices", self.devices),
            Sheet("projects", "Projects", self.projects),
            Sheet("treatments", "Treated branches", self.treatments),
        ]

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
        money, currency = self.scenario.money, self.scenario.options.economics.currency
        if len(self.purchases):
            branches = list(dict.fromkeys(self.devices["branch"]))
            where = "It goes" if len(self.devices) == 1 else "They go"
            where = f" {where} on {and_list(branches)}."
            where *= len(branches) <= 6 and not len(self.projects)
            price = f", for {money(self.capital)} of capital" * bool(self.capital > 0)
            action = what_is_bought(self.devices, self.treatments, len(self.projects))
            what = [
                f"{action[0].upper()}{action[1:]}{price}.{where}{self._first_few()}",
                change_sentence("outages and new equipment", *self._before_and_after(), currency),
            ]
        else:
            advice = "Buy nothing." if self.proven else "The search found nothing worth buying."
            what = [advice, f"Outages cost {money(self.total_cost)} a year."]
        limits = limits_in_words(self.scenario)
        within = and_list(["the rules below"] * bool(self.rules) + ["your limits"] * bool(limits))
        most_saved = f"{money(self.total_cost - self.lower_bound)} a year"
        proof = proof_sentence(
            "plan", f" within {within}" * bool(within), self.proven, self.gap, most_saved
        )
        return (
            *what,
            proof + f" You asked for {and_list(limits)}." * bool(limits),
            *(comparison(self._own_plan, self.total_cost) if self._own_plan else ()),
        )

    def _first_few(self) -> str:
        listed, thing = self.purchases, "purchase" if len(self.projects) else "device"
        if (count := self.count_for_80_percent) is None or len(listed) < 2:
            return ""
        if count == len(listed):
            return " All of them are needed for 80% of the saving."
        capital = listed["cumulative_capital"].iloc[count - 1]
        price = f", for {self.scenario.money(capital)} of capital" * bool(capital > 0)
        first = f"The first {thing} gives" if count == 1 else f"The first {count:,} {thing}s give"
        return f" {first} at least 80% of the saving{price}."

    def _before_and_after(self) -> tuple[Named, Named]:
        terms = CostTerms.of(self.scenario)
        return (
            costs_and_indices(self.before, terms, 0.0),
            costs_and_indices(self.after, terms, self.device_cost, self.treatment_cost),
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
