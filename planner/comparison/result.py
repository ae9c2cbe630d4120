"""The answer of the compare study."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from planner.comparison import wording
from planner.comparison.cases import Case, is_number, short_name
from planner.comparison.regret import worst_regrets
from planner.diagrams import Diagram
from planner.results import Chart, Report, Sheet, StudyResult
from planner.scenario.model import Scenario
from planner.words import counted, listing

_SUBJECTS = {
    "evaluate": "reliability",
    "place": "device plans",
    "plan": "investment schedules",
    "transfer": "transfer switches",
    "repair": "repair decisions",
    "simulate": "simulations",
}
# Longer lists of changes than this fill a page, so the decisions are summed up instead.
_MOST_CHANGE_LETTERS = 120
# The first of these that a study has is the cost that the cases are ranked by.
_COSTS = ("present_cost", "total_cost", "ecost")
_MOST_OPTIONS_SHOWN, _MOST_CASES_DRAWN = 4, 24


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(StudyResult):
    """A `_change` is against the first case. `results` holds each case's own result."""

    study: str
    cases: pd.DataFrame
    loads: pd.DataFrame
    decisions: pd.DataFrame
    flips: pd.DataFrame
    flips_by_variable: pd.DataFrame
    always_chosen: tuple[str, ...]
    options: pd.DataFrame | None
    regrets: pd.DataFrame | None
    least_regret: dict[str, Any] | None
    sensitivity: pd.DataFrame | None
    results: Mapping[str, StudyResult]
    _cases: Mapping[str, Case]

    def scenarios(self) -> Mapping[str, Scenario]:
        return {name: case.scenario for name, case in self._cases.items()}

    def _content(self) -> dict[str, Any]:
        names = ("study", "cases", "loads", "decisions", "flips", "always_chosen")
        content = self._named(*names, "flips_by_variable", "options", "regrets", "sensitivity")
        return content | ({} if self.regrets is None else {"least_regret": self.least_regret})

    @property
    def uses(self) -> tuple[str, ...]:
        return next(iter(self.results.values())).uses

    @property
    def _cost(self) -> str:
        return next(name for name in _COSTS if name in self.cases)

    @property
    def _keys(self) -> list[str]:
        """The columns that name a case."""
        variables = list(next(iter(self._cases.values())).values)
        return variables if self.sensitivity is None else ["case"]

    @property
    def _to_whom(self) -> str:
        views = {each.options.economics.viewpoint for each in self.scenarios().values()}
        return {"society": ", to society", "utility": ", to the utility"}.get("".join(views), "")

    def diagram(self) -> Diagram:
        best = self.least_regret["case"] if self.least_regret else self._best()
        first, hours = next(iter(self.results)), self.loads.set_index(["case", "id"])["outage_h"]
        best = best if self.sensitivity is None else first
        drawn = self.results[best].diagram()
        before = hours[first].reindex(drawn.network.loads["id"]).to_numpy()
        if len(drawn.outage_h) == 1 and best != first and not np.isnan(before).any():
            (after,) = drawn.outage_h.values()
            drawn = replace(drawn, outage_h={"The first case": before, "This case": after})
        return replace(
            drawn, notes=(f"The case drawn is {wording.case_in_words(best)}.", *drawn.notes)
        )

    def report(self, full: bool = False) -> Report:
        parts = [self._tornado(), self._option_grid(), self._decided(), self._side_by_side()]
        sheets = tuple(sheet for own, _ in parts for sheet in own)
        charts = tuple(chart for _, own in parts for chart in own)
        kind = "Comparison" if self.sensitivity is None else "Sensitivity"
        return Report(f"{kind} of {_SUBJECTS[self.study]}", self._headline(), (), sheets, charts)

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """With a short name for each case, which keeps every variable's value."""
        return table.assign(label=table[self._keys].astype(str).agg(" · ".join, axis=1))

    def _chart(self, title: str, sheet: str, series: tuple[str, ...], unit: str) -> Chart:
        (first, *others), rows = self._keys, _MOST_CASES_DRAWN
        if not others and all(map(is_number, self.cases[first])):
            return Chart(title, sheet, first, series, unit)
        by = " · ".join(map(short_name, self._keys)).replace("_", " ")
        title += f" (the first {rows})" * (len(self.cases) > rows)
        return Chart(title, sheet, "label", series, unit, "column", rows, x_title=by)

    def _tornado(self) -> tuple[list[Sheet], list[Chart]]:
        if (table := self.sensitivity) is None:
            return [], []
        what = "Net saving a year" if self.study == "place" else "NPV"
        changes = {f"change_{end}": table[f"npv_{end}"] - table["npv"] for end in ("low", "high")}
        marked = table["input"] + np.where(
            table["winner_low"] + table["winner_high"] != "", " ◆", ""
        )
        sheet = Sheet(
            "sensitivity",
            f"{what} of the recommended decision{self._to_whom}",
            table.assign(**changes, label=marked),
            ("input", "npv_low", "npv_high", "winner_low", "winner_high"),
            "One input moves at a time. In the chart, ◆ marks where another decision wins.",
            hidden=("label",),
            labels={
                "npv": f"{what} as given",
                "npv_low": f"{what}, input down",
                "npv_high": f"{what}, input up",
            },
        )
        unit = f"Change from {self.scenario.money(table['npv'].iloc[0])}"
        return [sheet], [
            Chart(
                sheet.title, sheet.name, "label", tuple(changes), unit, "tornado", x_title="Input"
            )
        ]

    def _option_grid(self) -> tuple[list[Sheet], list[Chart]]:
        if self.options is None:
            return [], []
        named = self.options.assign(option=self.options["equipment"] + " at " + self.options["tie"])
        grid = named.pivot(index="case", columns="option", values="npv").reindex(self.cases["case"])
        options = [
            str(name) for name in grid.max().sort_values(ascending=False, kind="stable").index
        ]
        table = pd.concat([self.cases[self._keys], grid[options].reset_index(drop=True)], axis=1)
        best = tuple(options[:_MOST_OPTIONS_SHOWN])
        note = "Each option alone. A negative value is a loss."
        note += f" The short table and the chart show the best {len(best)} of {len(options)}." * (
            len(best) < len(options)
        )
        sheet = Sheet(
            "options",
            f"NPV of each option{self._to_whom}",
            self._labelled(table),
            (*self._keys, *best),
            note,
            brief_rows=100,
            quantity_of=dict.fromkeys(options, "npv"),
            hidden=("label",),
        )
        unit = self.scenario.options.economics.currency or "NPV"
        return [sheet], [self._chart(sheet.title, sheet.name, best, unit)]

    def _decided(self) -> tuple[list[Sheet], list[Chart]]:
        if not len(self.decisions):
            return [], []
        held = ("held",) * (self.sensitivity is None)
        changes: tuple[str, ...] = ("added", "dropped", "retimed")
        if any(len(x) > _MOST_CHANGE_LETTERS for y in changes for x in self.flips_by_variable[y]):
            changes = ("from_decision", "to_decision")
        note = "One variable changes, and the others are held."
        sheets = [
            Sheet(
                "flips",
                "Where the decision flips",
                self.flips_by_variable,
                ("variable", "from_value", "to_value", "flips_at", *held, *changes),
                note,
            )
        ]
        if self.regrets is not None:
            worst, money = (
                worst_regrets(self.regrets),
                "a year's" if self.study == "place" else "present",
            )
            note = (
                f"Regret is how much more {money} cost a decision has than the best one for that "
                "case. It is blank if the decision cannot be bought there, or breaks a limit."
            )
            sheets += [
                Sheet(
                    "worst_regrets",
                    "The worst regret of each decision",
                    worst,
                    tuple(worst.columns),
                    note,
                ),
                Sheet(
                    "regrets",
                    "Each decision in each case",
                    self.regrets,
                    labels={"saving": "Against doing nothing"},
                ),
            ]
        grid = self.decisions.pivot(index="decision", columns="case", values="chosen")
        grid = grid.reindex(index=self.decisions["decision"].unique(), columns=self.cases["case"])
        grid = (
            grid.astype(object).fillna("").set_axis([f"in {case}" for case in grid.columns], axis=1)
        )
        return [*sheets, Sheet("decisions", "Decisions", grid.reset_index())], []

    def _side_by_side(self) -> tuple[list[Sheet], list[Chart]]:
        cost, apart = self._cost, self._incomparable()
        names = ("count", "repairs", "utility_npv", "society_npv", "saifi", "saidi", "eens_kwh")
        shown = [name for name in names if name in self.cases][:3]
        sheets = [
            Sheet(
                "cases",
                "Cases",
                self._labelled(self.cases),
                (*self._keys, *shown, cost, *[f"{cost}_change"] * (not apart)),
                f"The cases have different {apart}, so their costs cannot be ranked." * bool(apart),
                brief_rows=100,
                hidden=("label",),
            ),
            Sheet(
                "loads",
                "Loads that change most",
                self.loads,
                ("case", "id", "outage_h_change", "ecost", "ecost_change"),
                "A fall in ECOST is the reliability worth of the difference from the first case.",
                brief_rows=min(int((self.loads["ecost_change"].abs() > 0).sum()), 10)
                * (self.regrets is None),
            ),
        ]
        if "energy_benefit" in self.cases:
            own = ("energy_benefit", "cost_benefit", "equivalent_mw", "wind_mw", "conventional_mw")
            backup = self.cases[["case", *(name for name in own if name in self.cases)]]
            brief = tuple(backup.columns[:-2])
            sheets.insert(1, Sheet("backup", "Backup generation", backup, brief, brief_rows=100))
        title = "Present cost" if cost == "present_cost" else "Cost a year"
        charts = [
            self._chart("Cost of each case", "cases", (cost,), title),
            self._chart("SAIDI of each case", "cases", ("saidi",), "Hours a year"),
        ]
        return sheets, charts * (self.options is None and self.sensitivity is None)

    def _headline(self) -> tuple[str, ...]:
        """What to do, what is safest, and how the cases differ."""
        money, advice, safest, differences = self.scenario.money, list[str](), list[str](), []
        if self.sensitivity is not None:
            advice, safest = wording.firmness(self.results, self.sensitivity, self.study, money)
        elif self.regrets is not None:
            advice = wording.what_to_buy(self.results, len(self.cases))
            safest = wording.safest(self.regrets, self.least_regret, self.study, money)
        elif len(self.decisions) and not len(self.flips):
            safest = [f"The decision is the same in every case: {listing(self.always_chosen)}."]
        if self.sensitivity is None:
            differences = (
                [wording.first_flip(self.flips_by_variable)] if len(self.flips_by_variable) else []
            )
            (differences if advice else advice).append(self._ranking(bool(advice)))
        if unmet := len(self.cases) - len(self.results):
            differences.append(f"In {counted(unmet, 'case')}, the limits cannot be met.")
        paragraphs = (" ".join(each).strip() for each in (advice, safest, differences))
        return tuple(filter(None, paragraphs))

    def _ranking(self, advised: bool) -> str:
        cases, least = (
            counted(len(self.cases), "case"),
            self.scenario.money(self.cases[self._cost].min()),
        )
        if apart := self._incomparable():
            return f"The {cases} have different {apart}, so their costs cannot be ranked." * (
                not advised
            )
        least = f"a present cost of {least}" if self._cost == "present_cost" else f"{least} a year"
        if np.allclose(self.cases[self._cost], self.cases[self._cost].min(), rtol=1e-12, atol=0):
            return f"Every case has the same cost: {least}."
        best = wording.case_in_words(self._best())
        return f"Of {cases}, {'the one with ' * (best != self._best())}{best} costs least: {least}."

    def _incomparable(self) -> str:
        """What keeps the cases' costs from being set against each other, if anything."""
        economics = [each.options.economics for each in self.scenarios().values()]
        apart: dict[str, set[Any]] = {"currencies": {each.currency for each in economics} - {""}}
        if self._cost != "ecost":
            apart["viewpoints"] = {each.viewpoint for each in economics}
        if self._cost == "present_cost":
            apart["horizons"] = {each.years for each in economics}
            apart["discount rates"] = {each.real_rate for each in economics}
        return " and ".join(name for name, values in apart.items() if len(values) > 1)

    def _best(self) -> str:
        if self._incomparable():
            return next(iter(self.results))
        return str(self.cases.set_index("case")[self._cost].idxmin())
