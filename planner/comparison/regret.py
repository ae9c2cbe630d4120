"""The regret of a decision in a case: how much more it costs than the best one for that case."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from planner.comparison.cases import Case
from planner.comparison.pricing import NOTHING, price_all
from planner.progress import Progress
from planner.results import Decision, Outcome
from planner.words import and_list, counted, counted_devices, listing

# Decisions times cases.
_MOST_PRICINGS = 20_000
_MOST_NAMED = 3


def described(outcome: Outcome) -> str:
    """What it buys: each item if they are few, and otherwise how many there are of each kind."""
    items = sorted(outcome.decision[-1])
    if len(items) <= _MOST_NAMED:
        return listing([str(item) for item in items]) or "nothing"
    devices = [
        (item.equipment, "tie" if item.tie else outcome.kinds[item.equipment])
        for item in items
        if item.bus or item.tie
    ]
    treated = Counter(item.equipment for item in items if not (item.bus or item.tie))
    treatments = [f"{name} on {counted(n, 'branch', 'branches')}" for name, n in treated.items()]
    return and_list(counted_devices(devices) + treatments)


def distinct_decisions(outcomes: Mapping[str, Outcome]) -> dict[Decision, str]:
    """The most frequent first, each with a name of its own."""
    first = {each.decision: case for case, each in reversed(list(outcomes.items()))}
    often = Counter(each.decision for each in outcomes.values()).most_common()
    names = {decision: described(outcomes[first[decision]]) for decision, _ in often}
    repeated = {name for name, count in Counter(names.values()).items() if count > 1}
    return {
        d: f"{name}, as in {first[d]}" if name in repeated else name for d, name in names.items()
    }


def regrets(
    study: str, cases: Mapping[str, Case], outcomes: Mapping[str, Outcome], progress: Progress
) -> pd.DataFrame:
    """A row for each decision in each case that has an answer. `saving` is against doing nothing.

    The regret is blank where the decision cannot be bought, or breaks a limit.
    """
    names = distinct_decisions(outcomes)
    decisions = list(names)[: max(_MOST_PRICINGS // len(outcomes), 1)]
    work = partial(price_all, study, [NOTHING, *decisions])
    answers, rows = progress.map(work, [cases[case].scenario for case in outcomes]), []
    for number, (case, outcome) in enumerate(outcomes.items(), 1):
        progress.say(f"Pricing each decision in case {number} of {len(outcomes)}")
        if progress.interrupted:
            raise KeyboardInterrupt
        nothing, *priced = next(answers)
        own = outcome.figures["total_cost" if study == "place" else "present_cost"]
        best = min(own, *(each.usable_cost for each in priced))
        for decision, (cost, within_limits) in zip(decisions, priced, strict=True):
            regret = (cost - best) * (cost - best > 1e-9 * abs(best)) if within_limits else np.nan
            chosen = decision == outcome.decision
            rows.append((names[decision], case, chosen, cost, nothing.cost - cost, regret))
    return pd.DataFrame(rows, columns=["decision", "case", "chosen", "cost", "saving", "regret"])


def worst_regrets(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each decision, the least worst regret first. It is blank if one case bars it."""
    rows = []
    for decision, own in table.groupby("decision", sort=False):
        worst = own.iloc[int(own["regret"].fillna(np.inf).argmax())]
        rows.append((decision, int(own["chosen"].sum()), worst["regret"], worst["case"]))
    worst_of = pd.DataFrame(rows, columns=["decision", "best_in", "worst_regret", "worst_case"])
    return worst_of.sort_values("worst_regret", kind="stable", ignore_index=True)


def least_regret(table: pd.DataFrame, outcomes: Mapping[str, Outcome]) -> dict[str, Any] | None:
    best = worst_regrets(table).iloc[0]
    if np.isnan(best["worst_regret"]):
        return None
    case = table[(table["decision"] == best["decision"]) & table["chosen"]]["case"].iloc[0]
    decision = outcomes[case].decision
    chosen = [
        {key: text for key, text in item._asdict().items() if text}
        | (
            {"year": 1 + [item in year for year in decision].index(True)}
            if len(decision) > 1
            else {}
        )
        for item in sorted(decision[-1])
    ]
    return {
        "decision": best["decision"],
        "case": case,
        "chosen": chosen,
        "worst_regret": float(best["worst_regret"]),
        "worst_case": best["worst_case"],
    }
