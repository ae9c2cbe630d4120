"""The public function that runs one study on several cases."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from planner.api.running import check_time_limit, running
from planner.api.studies import (
    Overrides,
    Source,
    evaluate,
    load,
    place,
    plan,
    repair,
    simulate,
    transfer,
)
from planner.comparison import study as comparison
from planner.comparison.cases import swept_cases
from planner.comparison.flips import Search
from planner.comparison.pricing import PRICERS
from planner.comparison.result import Comparison
from planner.comparison.sensitivity import sensitivity_cases
from planner.errors import InputError, LimitsError, Problem, suggestion
from planner.inputs.loading import overridden
from planner.progress import Progress
from planner.reliability.evaluation import Evaluation
from planner.results import Outcome, StudyResult
from planner.scenario.model import Scenario


def compare(
    *sources: Source,
    study: str | None = None,
    sweep: Mapping[str, Sequence[object]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
    sensitivity: bool = False,
) -> Comparison:
    """Run one study on several scenarios, or on one scenario with several values.

    Args:
        *sources: The scenarios, in any form that `load` takes. The first is the base.
        study: The study to run, such as "place". The default is the one that the first scenario has
            the inputs for.
        sweep: The values to try for each key. Every combination is a case.
        jobs: The number of processes. By default, up to eight start when the work is large.
        scheduler: The address of a Dask cluster to work on.
        time_limit_s: The time limit for each case, in seconds.
        overrides: Keys of the scenario to change, as in `{"economics.discount_rate": 0.06}`.
        progress: A `Progress` that hears how the work goes.
        sensitivity: Whether to move the main inputs down and up in turn. It takes one source and no
            sweep.

    Returns:
        A result with tables of `cases`, `decisions` and `flips_by_variable`, the decision of
        `least_regret`, and each case's own `results`.

    Raises:
        InputError: The input has mistakes. The error lists all of them.
        LimitsError: No case can meet its limits.

    Example:
        >>> result = planner.compare("rbts-bus6-switches", sweep={"place.count": [1, 2]})
        >>> [len(each.devices) for each in result.results.values()]
        [1, 2]
    """
    bases = [load(source, overrides) for source in sources]
    study = study or (bases[0].natural_study if bases else "evaluate")
    if study not in _COMPARABLE:
        raise InputError(Problem("unknown study", suggestion(study, _COMPARABLE), values=(study,)))
    check_time_limit(time_limit_s)
    if sensitivity:
        _check_sensitivity(study, len(bases) == 1 and not sweep)
        cases = sensitivity_cases(bases[0], study, overridden)
    else:
        cases = swept_cases(bases, sweep or {}, overridden, progress or Progress())
    answers: dict[str, StudyResult | LimitsError] = {}
    with running(progress, math.inf, jobs, scheduler) as clock:
        work = partial(_case, _COMPARABLE[study], time_limit_s)
        branches = len(bases[0].network.branches)
        guess_s = 0.0 if study == "evaluate" else 2.0 * (study == "plan") + 3e-4 * branches
        results = clock.map(work, [case.scenario for case in cases.values()], guess_s)
        for case in cases:
            clock.say(f"Case {len(answers) + 1} of {len(cases)}: {case}")
            answers[case] = next(results)
        search = Search(overridden, partial(_chosen, time_limit_s) if study == "transfer" else None)
        result = comparison.compare(study, cases, answers, search, clock, sensitivity)
    if study == "evaluate" and time_limit_s is not None:
        return replace(result, warnings=(*result.warnings, "evaluate does not use a time limit."))
    return result


def _check_sensitivity(study: str, alone: bool) -> None:
    if not alone:
        message, fix = "this chooses its own cases", "Give one scenario, and no --sweep."
        raise InputError(Problem(message, fix, "--sensitivity"))
    if study not in PRICERS:
        fix = "Use a scenario with a price list, and the study place, plan or transfer."
        raise InputError(Problem(f"{study} buys nothing", fix, "--sensitivity"))


def _chosen(time_limit_s: float | None, scenario: Scenario) -> Outcome:
    return transfer(scenario, time_limit_s=time_limit_s).outcome()


def _case(
    study: "_Study", time_limit_s: float | None, scenario: Scenario, progress: Progress
) -> StudyResult | LimitsError:
    own = Progress(listener=lambda text, _: progress.detail(text))
    try:
        return study(scenario, time_limit_s=time_limit_s, progress=own)
    except LimitsError as error:
        return error


def _evaluate(scenario: Scenario, **_: object) -> Evaluation:
    return evaluate(scenario)


_Study = Callable[..., StudyResult]
# A case starts no workers of its own.
_COMPARABLE: dict[str, _Study] = {
    "evaluate": _evaluate,
    "place": partial(place, jobs=1),
    "plan": partial(plan, jobs=1),
    "transfer": transfer,
    "repair": repair,
    "simulate": partial(simulate, jobs=1),
}
