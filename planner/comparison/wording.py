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
from planner.errors import counted, listing
from planner.results import StudyResult

Money = Callable[[float], str]


def _key_in_words(key: str) -> str:
    """As in "discount rate" or "SAIDI limit"."""
    words = re.sub(r"\bmax (.*)", r"\1 limit", key.replace("_", " ").replace(".", " "))
    return re.sub(r"\bsai[df]i\b", lambda index: index[0].upper(), words)


def case_in_words(case: str) -> str:
    """A swept case is named after its keys and values."""
    return re.sub(r"([\w.-]+) ?= ?", lambda key: f"{_key_in_words(key[1])} ", case)


def what_to_buy(results: Mapping[str, StudyResult], cases: int) -> list[str]:
    decisions = Counter(result.outcome().decision for result in results.values())
    (usual, often), *others = decisions.most_common()
    if often == cases:
        return [f"Buy {described(usual)} in {'both' if cases == 2 else f'all {cases:,}'} cases."]
    sentences = [f"Buy {described(usual)} in {often:,} of {cases:,} cases."]
    if len(others) == 1:
        where = "the other" if often + others[0][1] == cases else counted(others[0][1], "case")
        where += "s" * (where == "the other" and others[0][1] > 1)
        other = described(others[0][0])
        other += ", at other sites or times" * (other == described(usual))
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
    where = f"as the {name} goes from {flip['from_value']} to {flip['to_value']}"
    if not math.isnan(at := flip["flips_at"]):
        where = f"where the {name} is {at:,.{max(4, len(str(int(at))))}g}"
    where += f", with {case_in_words(flip['held'])}" * bool(flip["held"])
    if len(flips) == 1:
        return f"The decision flips {where}."
    return f"The decision flips in {len(flips):,} places. One is {where}."


def firmness(
    results: Mapping[str, StudyResult], table: pd.DataFrame, study: str, money: Money
) -> tuple[list[str], list[str]]:
    what = "net saving a year" if study == "place" else "NPV"
    decision, values = results[BASE].outcome().decision, table[["npv", "npv_low", "npv_high"]]
    sentences = [f"Buy {described(decision)}."]
    if decision[-1]:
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
