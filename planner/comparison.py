"""The compare study: the same question asked of several cases, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio
from planner.diagrams import Diagram
from planner.errors import LimitsError, counted, listing
from planner.results import Chart, Outcome, Report, Sheet, StudyResult, money
from planner.scenario.model import Scenario

# The first of these that a study has is the cost that the cases are ranked by.
_COSTS = ("present_cost", "total_cost", "ecost")
_PER_LOAD = ("failure_rate", "outage_h", "eens_kwh", "ecost")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(StudyResult):
    """A `_change` is against the first case. `results` holds each case's own result."""

    study: str
    cases: pd.DataFrame
    loads: pd.DataFrame
    decisions: pd.DataFrame
    flips: pd.DataFrame
    always_chosen: tuple[str, ...]
    results: Mapping[str, StudyResult]
    _scenarios: Mapping[str, Scenario]

    def scenarios(self) -> Mapping[str, Scenario]:
        return self._scenarios

    def _content(self) -> dict[str, Any]:
        return self._named("study", "cases", "loads", "decisions", "flips", "always_chosen")

    @property
    def uses(self) -> tuple[str, ...]:
        return next(iter(self.results.values())).uses

    @property
    def _cost(self) -> str:
        return next(name for name in _COSTS if name in self.cases)

    def diagram(self) -> Diagram:
        best = self._best()
        drawn = self.results[best].diagram()
        first, hours = next(iter(self.results)), self.loads.set_index(["case", "id"])["outage_h"]
        before = hours[first].reindex(drawn.network.loads["id"]).to_numpy()
        if len(drawn.outage_h) == 1 and best != first and not np.isnan(before).any():
            (after,) = drawn.outage_h.values()
            drawn = replace(drawn, outage_h={"The first case": before, "This case": after})
        return replace(drawn, notes=(f"The case drawn is {best}.", *drawn.notes))

    def report(self, full: bool = False) -> Report:
        cost = self._cost
        shown = [
            name
            for name in ("count", "repairs", "npv", "saifi", "saidi", "eens_kwh")
            if name in self.cases
        ][:3]
        sheets = [
            Sheet(
                "cases",
                "Cases",
                self.cases,
                ("case", *shown, cost, *[f"{cost}_change"] * (not self._incomparable())),
                brief_rows=100,
            ),
            Sheet(
                "loads",
                "Loads that change most",
                self.loads,
                ("case", "id", "outage_h_change", "ecost", "ecost_change"),
                "A fall in ECOST is the reliability worth of the difference from the first case.",
                brief_rows=min(int((self.loads["ecost_change"].abs() > 0).sum()), 10),
            ),
        ]
        if "energy_benefit" in self.cases:
            names = ("case", "energy_benefit", "cost_benefit", "equivalent_mw")
            backup = self.cases[
                [name for name in (*names, "wind_mw", "conventional_mw") if name in self.cases]
            ]
            sheets.insert(
                1,
                Sheet(
                    "backup",
                    "Backup generation",
                    backup,
                    tuple(backup.columns[:-2]),
                    brief_rows=100,
                ),
            )
        if len(self.decisions):
            columns = ("from_case", "to_case", "added", "dropped", "retimed")
            sheets.insert(1, Sheet("flips", "Where the decision flips", self.flips, columns))
            grid = self.decisions.pivot(index="decision", columns="case", values="chosen")
            grid = grid.reindex(
                index=self.decisions["decision"].unique(), columns=self.cases["case"]
            )
            grid = (
                grid.astype(object)
                .fillna("")
                .set_axis([f"in {case}" for case in grid.columns], axis=1)
            )
            sheets.insert(2, Sheet("decisions", "Decisions", grid.reset_index()))
        title = "Present cost" if cost == "present_cost" else "Cost a year"
        charts = (
            Chart("Cost of each case", "cases", "case", (cost,), title, "column"),
            Chart("SAIDI of each case", "cases", "case", ("saidi",), "Hours a year", "column"),
        )
        return Report(f"Comparison by {self.study}", self._headline(), (), tuple(sheets), charts)

    def _headline(self) -> tuple[str, ...]:
        cost, cases = self._cost, counted(len(self.cases), "case")
        if apart := self._incomparable():
            sentences = [f"The {cases} have different {apart}, so their costs cannot be ranked."]
        else:
            least = money(self.cases[cost].min())
            least = f"a present cost of {least}" if cost == "present_cost" else f"{least} a year"
            sentences = [f"Of {cases}, {self._best()} costs least: {least}."]
        every = "every case"
        if unmet := len(self.cases) - len(self.results):
            every = "every other case"
            sentences.append(f"In {counted(unmet, 'case')}, the limits cannot be met.")
        always = listing(self.always_chosen)
        if len(self.flips):
            first, second = self.flips[["from_case", "to_case"]].iloc[0]
            where = f"between {first} and {second}"
            if len(self.flips) > 1:
                where = f"in {len(self.flips)} places, first {where}"
            common = f"; chosen in {every}: {always}" if always else ""
            sentences.append(f"The decision flips {where}{common}.")
        elif len(self.decisions):
            sentences.append(f"The decision is the same in {every}: {always}.")
        return tuple(sentences)

    def _incomparable(self) -> str:
        """What keeps present costs from being set against each other, if anything."""
        economics = [each.options.economics for each in self._scenarios.values()]
        apart = {
            "horizons": {float(each.years) for each in economics},
            "discount rates": {each.discount_rate for each in economics},
        }
        differing = " and ".join(name for name, values in apart.items() if len(values) > 1)
        return differing if self._cost == "present_cost" else ""

    def _best(self) -> str:
        if self._incomparable():
            return next(iter(self.results))
        return str(self.cases.set_index("case")[self._cost].idxmin())


def compare(
    study: str, scenarios: Mapping[str, Scenario], answers: Mapping[str, StudyResult | LimitsError]
) -> Comparison:
    """A case whose limits cannot be met keeps its row, without figures."""
    results = {case: answer for case, answer in answers.items() if isinstance(answer, StudyResult)}
    failures = {case: answer for case, answer in answers.items() if isinstance(answer, LimitsError)}
    if not results:
        raise next(iter(failures.values()))
    outcomes = {case: result.outcome() for case, result in results.items()}
    decided = [
        (d, case, how) for case, each in outcomes.items() for d, how in each.decisions.items()
    ]
    everything = dict.fromkeys(decision for decision, _, _ in decided)
    warnings = [f"In {case}: {error}" for case, error in failures.items()]
    for warning in dict.fromkeys(text for result in results.values() for text in result.warnings):
        cases = [case for case, result in results.items() if warning in result.warnings]
        warnings.append(
            warning if len(cases) == len(results) else f"In {listing(cases)}: {warning}"
        )
    return Comparison(
        scenario=next(iter(scenarios.values())),
        warnings=tuple(warnings),
        study=study,
        cases=_cases(list(answers), outcomes),
        loads=_loads(outcomes),
        decisions=pd.DataFrame(decided, columns=["decision", "case", "chosen"]),
        flips=_flips(outcomes),
        always_chosen=tuple(
            d for d in everything if all(d in o.decisions for o in outcomes.values())
        ),
        results=results,
        _scenarios=scenarios,
    )


def _cases(names: list[str], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    figures = pd.DataFrame([each.figures for each in outcomes.values()], index=list(outcomes))
    figures = figures.drop(columns="customers", errors="ignore").astype(float).reindex(names)
    changes = (figures - figures.iloc[0]).drop(columns="gap", errors="ignore").add_suffix("_change")
    order = [name for figure in figures for name in (figure, f"{figure}_change")]
    table = pd.concat([figures, changes], axis=1)
    table = table[
        [name for name in order if name in table and not str(name).endswith("_error_change")]
    ]
    if "wind_mw" in figures and figures[["wind_mw", "conventional_mw"]].sum().any():
        table = table.assign(**_generation_benefits(figures))
    return table.reset_index(names="case")


def _generation_benefits(cases: pd.DataFrame) -> dict[str, Floats]:
    """Equations 7.4 to 7.7 of Wang (1998), against the first case."""
    wind, conventional, energy, cost = (
        cases[["wind_mw", "conventional_mw", "eens_kwh", "ecost"]].to_numpy().T
    )
    added_mw = wind + conventional - wind[0] - conventional[0]
    benefits = {
        "energy_benefit": ratio(energy[0] - energy, added_mw),
        "cost_benefit": ratio(cost[0] - cost, added_mw),
    }
    # The conventional capacity with the same EENS, read from the cases that have no wind.
    curve = (
        cases[wind == 0].groupby("conventional_mw")["eens_kwh"].mean().cummin().drop_duplicates()
    )
    if wind.any() and len(curve) > 1:
        matching = np.interp(-energy, -curve.to_numpy(), curve.index.to_numpy(), np.nan, np.nan)
        benefits["equivalent_mw"] = np.where(wind > 0, matching, np.nan)
    return benefits


def _loads(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """The largest changes in cost come first. A load that the first case lacks has no change."""
    tables = {case: each.loads.set_index("id")[list(_PER_LOAD)] for case, each in outcomes.items()}
    first = next(iter(tables.values()))
    with_changes = {
        case: table.join((table - first.reindex(table.index)).add_suffix("_change"))
        for case, table in tables.items()
    }
    loads = pd.concat(with_changes, names=["case", "id"]).reset_index()
    return loads.iloc[
        np.argsort(-loads["ecost_change"].abs().to_numpy(), kind="stable")
    ].reset_index(drop=True)


def _flips(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    rows = []
    for one, other in pairwise(outcomes):
        was, now = outcomes[one].decisions, outcomes[other].decisions
        changes = (
            [name for name in now if name not in was],
            [name for name in was if name not in now],
            [f"{name} to {now[name]}" for name in now if was.get(name, now[name]) != now[name]],
        )
        if any(changes):
            rows.append((one, other, *("; ".join(names) for names in changes)))
    return pd.DataFrame(rows, columns=["from_case", "to_case", "added", "dropped", "retimed"])
