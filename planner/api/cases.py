"""The public function that runs one study on several cases."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from planner import comparison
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
from planner.comparison import Comparison
from planner.errors import InputError, LimitsError, Problem, suggestion
from planner.inputs.loading import load_cases
from planner.progress import Progress
from planner.reliability.evaluation import Evaluation
from planner.results import StudyResult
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
) -> Comparison:
    """Run one study on each source and each combination of the swept values.

    Without `study`, it is the one that the first scenario is for.
    """
    scenarios = load_cases(
        [load(source, overrides) for source in sources], sweep or {}, progress or Progress()
    )
    study = study or next(iter(scenarios.values())).natural_study
    if study not in _COMPARABLE:
        raise InputError(Problem("unknown study", suggestion(study, _COMPARABLE), values=(study,)))
    check_time_limit(time_limit_s)
    answers: dict[str, StudyResult | LimitsError] = {}
    with running(progress, math.inf, jobs, scheduler) as clock:
        work = partial(_case, _COMPARABLE[study], time_limit_s)
        branches = len(next(iter(scenarios.values())).network.branches)
        guess_s = 0.0 if study == "evaluate" else 2.0 * (study == "plan") + 3e-4 * branches
        results = clock.map(work, list(scenarios.values()), guess_s)
        for case in scenarios:
            clock.say(f"Case {len(answers) + 1} of {len(scenarios)}: {case}")
            answers[case] = next(results)
    result = comparison.compare(study, scenarios, answers)
    if study == "evaluate" and time_limit_s is not None:
        return replace(result, warnings=(*result.warnings, "evaluate does not use a time limit."))
    return result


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
