"""The cases of a comparison, and the lines of them that differ in one variable."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from planner.errors import InputError, Problem
from planner.progress import Progress
from planner.scenario.model import Scenario

# The variable that tells several scenario files apart.
SCENARIO = "scenario"
# Every case and its result stay in memory.
MAX_CASES = 5000
# Reads a scenario again, with further overrides.
Reload = Callable[[Scenario, Mapping[str, object]], Scenario]


@dataclass(frozen=True)
class Case:
    """`values` has the same variables in each case: swept keys, and perhaps `SCENARIO`."""

    scenario: Scenario
    values: Mapping[str, object]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def short_name(variable: str) -> str:
    return variable.partition(".")[2] or variable


def swept_cases(
    bases: Sequence[Scenario],
    sweep: Mapping[str, Sequence[object]],
    reload: Reload,
    progress: Progress,
) -> dict[str, Case]:
    """Each scenario with each combination of the swept values, under a name of its own."""
    count = len(bases) * math.prod(map(len, sweep.values()))
    if count > MAX_CASES:
        message = f"this makes {count:,} cases, and the limit is {MAX_CASES:,}"
        raise InputError(Problem(message, "Sweep fewer keys, or fewer values.", "--sweep"))
    if count < 2:
        fix = "Give two or more scenarios, --sweep with two or more values, or --sensitivity."
        raise InputError(Problem("there is nothing to compare", fix))
    alike = len({base.name for base in bases}) < len(bases)
    cases: dict[str, Case] = {}
    for base, picks in product(bases, product(*sweep.values())):
        plain = (pick.item() if isinstance(pick, np.generic) else pick for pick in picks)
        values = dict(zip(sweep, plain, strict=True))
        own = {SCENARIO: base.file if alike else base.name} if len(bases) > 1 else {}
        name = ", ".join([*own.values(), *(f"{short_name(key)}={x}" for key, x in values.items())])
        if progress.interrupted:
            raise KeyboardInterrupt
        progress.say(f"Reading case {len(cases) + 1:,} of {count:,}")
        case = Case(reload(base, values), {**own, **values})
        cases[f"{name} ({len(cases) + 1})" if name in cases else name] = case
    return cases


def lines(cases: Mapping[str, Case]) -> Iterator[tuple[str, list[str]]]:
    """A variable, and cases that differ in it alone. Numbers are put in order."""
    for variable in next(iter(cases.values())).values:
        alike = defaultdict(list)
        for name, case in cases.items():
            alike[repr([x for key, x in case.values.items() if key != variable])].append(name)
        for names in alike.values():
            values = {name: cases[name].values[variable] for name in names}
            if all(map(is_number, values.values())):
                names.sort(key=values.__getitem__)  # type: ignore[arg-type]
            yield variable, names
