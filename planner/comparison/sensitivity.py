"""Moves each main input down and up in turn, to see how firm the recommended decision is."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from planner.comparison.cases import Case, Reload
from planner.comparison.regret import distinct_decisions
from planner.results import Outcome
from planner.scenario.model import Scenario

BASE = "as given"
_SHARE, _GROWTH, _RATE = 0.25, 0.01, 0.02


class _Move(NamedTuple):
    key: str
    given: float
    low: float
    high: float
    by: str


def _moves(scenario: Scenario, study: str) -> dict[str, _Move]:
    def scaled(key: str, given: float) -> _Move:
        return _Move(key, given, given * (1 - _SHARE), given * (1 + _SHARE), f"±{_SHARE:.0%}")

    economics = scenario.options.economics
    growth, rate = economics.extra_growth, economics.discount_rate
    moves = {
        "Failure rates": scaled(
            "settings.overall_failure_factor", scenario.network.settings.overall_failure_factor
        ),
        "Damage": scaled("economics.damage_factor", economics.damage_factor),
        "Prices": scaled("economics.price_factor", economics.price_factor),
        "Load growth": _Move(
            "economics.extra_growth", growth, growth - _GROWTH, growth + _GROWTH, "±1 point"
        ),
        "Discount rate": _Move(
            "economics.discount_rate",
            rate,
            max(rate - _RATE, 0.0),
            min(rate + _RATE, 0.99),
            "±2 points",
        ),
    }
    # A placement is for today's load.
    return {name: move for name, move in moves.items() if (study, name) != ("place", "Load growth")}


def sensitivity_cases(scenario: Scenario, study: str, reload: Reload) -> dict[str, Case]:
    moves = _moves(scenario, study)
    given: dict[str, object] = {move.key: move.given for move in moves.values()}
    cases = {BASE: Case(scenario, given)}
    for name, move in moves.items():
        for side, value in (("down", move.low), ("up", move.high)):
            change = {move.key: round(value, 12)}
            cases[f"{name.lower()} {side}"] = Case(reload(scenario, change), given | change)
    return cases


def tornado(
    scenario: Scenario, study: str, outcomes: Mapping[str, Outcome], regrets: pd.DataFrame
) -> pd.DataFrame:
    """The recommended decision's saving at both ends of each input, the widest swing first.

    A `winner` is another decision that is better there, or that alone is within the limits.
    """
    names = distinct_decisions(outcomes)
    own = regrets[regrets["decision"] == names[outcomes[BASE].decision]].set_index("case")
    rows = []
    for name, move in _moves(scenario, study).items():
        row = {"input": f"{name} {move.by}", "key": move.key, "low": move.low, "high": move.high}
        for end, side in (("low", "down"), ("high", "up")):
            case = f"{name.lower()} {side}"
            beaten = case in outcomes and own["regret"][case] != 0
            row[f"npv_{end}"] = own["saving"].get(case, float("nan"))
            row[f"winner_{end}"] = names[outcomes[case].decision] if beaten else ""
        rows.append(row | {"npv": own["saving"][BASE]})
    table = pd.DataFrame(rows)
    swing = (table["npv_high"] - table["npv_low"]).abs()
    return table.loc[swing.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
