"""Where the decision changes from one case to another."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from planner.comparison.cases import Case, Reload, is_number, lines, short_name
from planner.comparison.pricing import PRICERS, price_all
from planner.comparison.regret import described
from planner.errors import InputError
from planner.progress import Progress
from planner.results import Decision, Outcome
from planner.scenario.model import Scenario

_CHANGES = ("added", "dropped", "retimed")
_MOST_STEPS, _CLOSE_ENOUGH, _MOST_S = 30, 1e-5, 60.0


def _changes(was: Outcome, now: Outcome) -> list[str]:
    old, new = was.decisions, now.decisions
    changes = (
        [name for name in new if name not in old],
        [name for name in old if name not in new],
        [f"{name} to {new[name]}" for name in new if old.get(name, new[name]) != new[name]],
    )
    return ["; ".join(names) for names in changes]


def flips_by_row(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """From each case to the next, however many variables differ."""
    rows = [(a, b, *_changes(outcomes[a], outcomes[b])) for a, b in pairwise(outcomes)]
    columns = ["from_case", "to_case", *_CHANGES]
    return pd.DataFrame([row for row in rows if any(row[2:])], columns=columns)


def flips_by_variable(
    study: str,
    cases: Mapping[str, Case],
    outcomes: Mapping[str, Outcome],
    search: "Search",
    progress: Progress,
) -> pd.DataFrame:
    """Between neighbouring values of one variable, with the others held."""
    rows, started_s = [], progress.elapsed_s
    for variable, names in lines({name: cases[name] for name in outcomes}):
        for one, other in pairwise(names):
            if not any(_changes(outcomes[one], outcomes[other])):
                continue
            low, high = (cases[name].values[variable] for name in (one, other))
            held = [
                f"{short_name(key)}={x}" for key, x in cases[one].values.items() if key != variable
            ]
            steps = [(math.nan, outcomes[one], outcomes[other])]
            in_time = progress.elapsed_s < started_s + _MOST_S and not progress.interrupted
            if study in PRICERS and is_number(low) and is_number(high) and in_time:
                progress.say(f"Seeking the value of {variable} at which the decision flips")
                line = _Line(study, search, cases[one].scenario, variable)
                steps = list(line.flips(low, high, outcomes[one], outcomes[other]))  # type: ignore[arg-type]
            for value, was, now in steps:
                decisions = [described(x) if x.decision else "" for x in (was, now)]
                place = variable, low, high, value, ", ".join(held)
                rows.append((*place, *decisions, *_changes(was, now), one, other))
    columns = (
        "variable",
        "from_value",
        "to_value",
        "flips_at",
        "held",
        "from_decision",
        "to_decision",
    )
    return pd.DataFrame(rows, columns=[*columns, *_CHANGES, "from_case", "to_case"])


@dataclass(frozen=True)
class Search:
    """How to get a case between two others, and its own answer where that is quick."""

    reload: Reload
    solve: Callable[[Scenario], Outcome] | None


@dataclass(frozen=True)
class _Line:
    study: str
    search: Search
    base: Scenario
    variable: str

    def flips(
        self, low: float, high: float, was: Outcome, now: Outcome, depth: int = 3
    ) -> Iterator[tuple[float, Outcome, Outcome]]:
        """A third decision may be best where these two cost the same. Then there are two flips."""
        value = self._crossing(low, high, was.decision, now.decision)
        if self.search.solve and depth and low < value < high:
            between = self.search.solve(scenario := self._at(value))
            costs = price_all(self.study, [between.decision, was.decision, now.decision], scenario)
            if costs[0].cost < min(each.usable_cost for each in costs[1:]) * (1 - 1e-6):
                yield from self.flips(low, value, was, between, depth - 1)
                yield from self.flips(value, high, between, now, depth - 1)
                return
        yield value, was, now

    def _at(self, value: float) -> Scenario:
        return self.search.reload(self.base, {self.variable: value})

    def _lead(self, value: float, was: Decision, now: Decision) -> float:
        """How much less the second decision costs."""
        old, new = price_all(self.study, [was, now], self._at(value))
        return old.usable_cost - new.usable_cost

    def _crossing(self, low: float, high: float, was: Decision, now: Decision) -> float:
        """The least value at which the second is better, by false position and by halves."""
        below, above = self._lead(low, was, now), self._lead(high, was, now)
        if not below <= 0 <= above or below == above:
            return math.nan
        enough, whole = _CLOSE_ENOUGH * (high - low), False
        for step in range(_MOST_STEPS):
            straight = math.isfinite(above - below) and step % 3 < 2
            value = low + (high - low) * (below / (below - above) if straight else 0.5)
            try:
                lead = self._lead(value := round((low + high) / 2) if whole else value, was, now)
            except InputError:
                if whole or not (isinstance(low, int) and isinstance(high, int)):
                    return math.nan
                # The key takes only whole numbers.
                whole, enough = True, 1
                continue
            if math.isnan(lead):
                return math.nan
            if straight and not whole and abs(lead) * (high - low) <= enough * (above - below):
                return value
            low, below, high, above = (
                (value, lead, high, above) if lead < 0 else (low, below, value, lead)
            )
            if high - low <= enough:
                break
        return high
