"""What a comparison advises, in plain words."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from planner.comparison.cases import short_name
from planner.comparison.regret import described
from planner.comparison.sensitivity import BASE
from planner.results import StudyResult
from planner.words import counted, listing

Money = Callable[[float], str]


def _key_in_words(key: str) -> str:
    """As in "discount rate" or "SAIDI limit"."""
    words = re.sub(r"\bmax (.*)", r"\1 limit", key.replace("_", " ").replace(".", " "))
    return re.sub(r"\bsai[df]i\b", lambda index: index[0].upper(), words)


def _value_in_words(value: str) -> str:
    """A long whole number gets thousands marks."""
    return f"{int(value):,}" if re.fullmatch(r"[1-9]\d{4,}", value) else value


def case_in_words(case: str) -> str:
    """A swept case is named after its keys and values."""
    pairs = r"([\w.-]+) ?= ?([^\s,]*)"
    return re.sub(pairs, lambda pair: f"{_key_in_words(pair[1])} {_value_in_words(pair[2])}", case)


def what_to_buy(results: Mapping[str, StudyResult], cases: int) -> list[str]:
    outcomes = [result.outcome() for result in results.values()]
    words = {outcome.decision: described(outcome) for outcome in outcomes}
    (usual, often), *others = Counter(outcome.decision for outcome in outcomes).most_common()
    if often == cases:
        return [f"Buy {words[usual]} in {'both' if cases == 2 else f'all {cases:,}'} cases."]
    if often == 1 and len(others) > 1:
        return [f"The best decision is different in each of {len(words):,} cases."]
    sentences = [f"Buy {words[usual]} in {often:,} of {cases:,} cases."]
    if len(others) == 1:
        where = "the other" if often + others[0][1] == cases else counted(others[0][1], "case")
        where += "s" * (where == "the other" and others[0][1] > 1)
        other = words[others[0][0]]
        other += ", at other sites or times" * (other == words[usual])
        sentences.append(f"In {where}, buy {other}.")
    elif others:
        sentences.append(f"The other cases have {len(others):,} different decisions.")
    return sentences


def safest(
    regrets: pd.DataFrame, least: dict[str, Any] | None, study: str, money: Money
) -> list[str]:
    if regrets["decision"].nunique() == 1:
        return []
    if least is None:
        return ["None of these decisions can be bought, within the limits, in every case."]
    regret, cost = money(least["worst_regret"]), "yearly" if study == "place" else "present"
    return [
        f"If you do not know which case will come, buy {case_in_words(least['decision'])}. That "
        f"has the least worst-case regret: its {cost} cost is at most {regret} above each "
        "case's best."
    ]


def first_flip(flips: pd.DataFrame) -> str:
    """One with a value, if there is one."""
    flip = flips.iloc[int(flips["flips_at"].isna().argmin())]
    name = _key_in_words(short_name(flip["variable"]))
    low, high = (_value_in_words(str(flip[end])) for end in ("from_value", "to_value"))
    where = f"as the {name} goes from {low} to {high}"
    if not math.isnan(at := flip["flips_at"]):
        # The search finds no more than five digits.
        at = float(f"{at:.5g}")
        where = f"where the {name} is {at:,.{max(4, len(str(int(at))))}g}"
    where += f", with {case_in_words(flip['held'])}" * bool(flip["held"])
    if len(flips) == 1:
        return f"The decision flips {where}."
    return f"The decision flips in at least {len(flips):,} places. One is {where}."


def firmness(
    results: Mapping[str, StudyResult], table: pd.DataFrame, study: str, money: Money
) -> tuple[list[str], list[str]]:
    what = "net saving a year" if study == "place" else "NPV"
    outcome, values = results[BASE].outcome(), table[["npv", "npv_low", "npv_high"]]
    sentences = [f"Buy {described(outcome)}."]
    if outcome.decision[-1]:
        name = table["input"].iloc[0].partition(" ±")[0].lower()
        sentences.append(
            f"Its {what} is {money(table['npv'].iloc[0])}. As one input moves at a time, that "
            f"ranges from {money(values.min().min())} to {money(values.max().max())}. The widest "
            f"swing comes from {name}."
        )
    beaten = [
        f"{row['input'].partition(' ±')[0].lower()} {side}"
        for row in table.to_dict("records")
        for end, side in (("low", "down"), ("high", "up"))
        if row[f"winner_{end}"]
    ]
    if not beaten:
        return sentences, ["It stays the best decision in every case."]
    return sentences, [f"Another decision wins with {listing(beaten, 10)}."]
