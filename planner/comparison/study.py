"""The compare study: the same question asked of several cases, side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio
from planner.comparison.cases import Case, is_number
from planner.comparison.flips import Search, flips_by_row, flips_by_variable
from planner.comparison.pricing import PRICERS
from planner.comparison.regret import distinct_decisions, least_regret, regrets
from planner.comparison.result import Comparison
from planner.comparison.sensitivity import BASE, tornado
from planner.errors import LimitsError
from planner.progress import Progress
from planner.results import Outcome, StudyResult
from planner.scenario.model import Scenario
from planner.words import listing

_PER_LOAD = ("failure_rate", "outage_h", "eens_kwh", "ecost")


def compare(
    study: str,
    cases: Mapping[str, Case],
    answers: Mapping[str, StudyResult | LimitsError],
    search: Search,
    progress: Progress,
    sensitivity: bool = False,
) -> Comparison:
    """A case whose limits cannot be met keeps its row, without figures."""
    results = {case: answer for case, answer in answers.items() if isinstance(answer, StudyResult)}
    failures = {case: answer for case, answer in answers.items() if isinstance(answer, LimitsError)}
    if not results or (sensitivity and BASE in failures):
        raise next(iter(failures.values()))
    outcomes = {case: result.outcome() for case, result in results.items()}
    decided = [
        (d, case, how) for case, each in outcomes.items() for d, how in each.decisions.items()
    ]
    everything = dict.fromkeys(decision for decision, _, _ in decided)
    warnings = [f"In {case}: {error}" for case, error in failures.items()]
    for warning in dict.fromkeys(text for result in results.values() for text in result.warnings):
        some = [case for case, result in results.items() if warning in result.warnings]
        warnings.append(warning if len(some) == len(results) else f"In {listing(some)}: {warning}")
    warnings += _unpriced_changes(cases)
    first, options = next(iter(cases.values())).scenario, None
    if study == "transfer":
        options = pd.concat({case: each.options for case, each in outcomes.items()}, names=["case"])
        options = options.reset_index("case").reset_index(drop=True)
    priced = regrets(study, cases, outcomes, progress) if study in PRICERS else None
    if priced is not None and (kept := priced["decision"].nunique()) < len(
        distinct_decisions(outcomes)
    ):
        warnings.append(f"With so many cases, only the {kept:,} commonest decisions have a regret.")
    return Comparison(
        scenario=first,
        warnings=tuple(warnings),
        study=study,
        cases=_cases(cases, outcomes),
        loads=_loads(outcomes),
        decisions=pd.DataFrame(decided, columns=["decision", "case", "chosen"]),
        flips=flips_by_row(outcomes),
        flips_by_variable=flips_by_variable(study, cases, outcomes, search, progress),
        options=options,
        regrets=priced,
        least_regret=None if priced is None else least_regret(priced, outcomes),
        sensitivity=tornado(first, study, outcomes, priced)
        if sensitivity and priced is not None
        else None,
        always_chosen=tuple(
            d for d in everything if all(d in o.decisions for o in outcomes.values())
        ),
        results=results,
        _cases=cases,
    )


def _unpriced_changes(cases: Mapping[str, Case]) -> list[str]:
    first, *others = (case.scenario for case in cases.values())

    def faults(scenario: Scenario) -> list[list[float]]:
        branches = scenario.network.branches
        return [
            sorted(branches[x].tolist()) for x in ("failure_rate", "temporary_rate", "repair_h")
        ]

    changed = (each for each in others if each.model_path != first.model_path or each.frames)
    models = {id(each) if each.frames else each.model_path: each for each in changed}
    return [
        "The cases have different models, and no cost of changing one into another is counted. To "
        "price work such as undergrounding, offer it as a [[treatment]] in one scenario."
    ] * any(faults(each) != faults(first) for each in models.values())


def _cases(cases: Mapping[str, Case], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    figures = pd.DataFrame([each.figures for each in outcomes.values()], index=list(outcomes))
    figures = figures.drop(columns="customers", errors="ignore").astype(float).reindex(list(cases))
    changes = (figures - figures.iloc[0]).drop(columns="gap", errors="ignore").add_suffix("_change")
    order = [name for figure in figures for name in (figure, f"{figure}_change")]
    table = pd.concat([figures, changes], axis=1)
    table = table[
        [name for name in order if name in table and not str(name).endswith("_error_change")]
    ]
    if "wind_mw" in figures and figures[["wind_mw", "conventional_mw"]].sum().any():
        table = table.assign(**_generation_benefits(figures))
    values = [
        {key: x if is_number(x) else str(x) for key, x in case.values.items()}
        for case in cases.values()
    ]
    return pd.DataFrame(values, index=list(cases)).join(table).reset_index(names="case")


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
