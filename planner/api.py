"""The public functions: one to load, one for each study, and one to write a result."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from planner.errors import InputError, Problem
from planner.inputs.loading import load_scenario
from planner.network.scenario import Scenario
from planner.placement import study as placement
from planner.placement.result import Placement
from planner.progress import Progress
from planner.reliability import evaluation, inventory
from planner.reliability.evaluation import Evaluation
from planner.reliability.inventory import Inventory
from planner.reports import output
from planner.results import Result

Source = str | Path | Scenario
Overrides = Mapping[str, object] | None


def load(source: Source, overrides: Overrides = None) -> Scenario:
    """Read and check a model or a scenario, given as a path or a bundled name.

    `overrides` are those of `--set`, such as `{"economics.discount_rate": 0.06}`. A scenario that
    is loaded already is read from its files again if there are any.
    """
    if isinstance(source, Scenario):
        if not overrides:
            return source
        return load_scenario(source.path, {**source.overrides, **overrides})
    return load_scenario(source, overrides or {})


def check(source: Source, *, overrides: Overrides = None) -> Inventory:
    """What was read. Like every study, this raises InputError with all mistakes at once."""
    return inventory.check(load(source, overrides))


def evaluate(
    source: Source, *, cut_sets: str | Sequence[str] = (), overrides: Overrides = None
) -> Evaluation:
    """How reliable is the network, and what do its outages cost?

    `cut_sets` names the loads whose minimal cut sets are wanted.
    """
    loads = [cut_sets] if isinstance(cut_sets, str) else cut_sets
    return evaluation.evaluate(load(source, overrides), loads)


def place(
    source: Source,
    *,
    method: str = "auto",
    count: int | None = None,
    curve: bool = False,
    time_limit_s: float | None = None,
    overrides: Overrides = None,
    progress: Progress | None = None,
) -> Placement:
    """How many devices should be bought, of which type, and where?

    Raises LimitsError if no plan meets the scenario's limits.
    """
    if count is not None:
        overrides = {**(overrides or {}), "place.count": count}
    scenario = load(source, overrides)
    return placement.place(scenario, method, curve, _clock(progress, time_limit_s))


def write(result: Result, *paths: str | Path) -> None:
    """Save a result as an .xlsx workbook, a .json file, or a folder of CSV files."""
    output.write(result, [Path(path) for path in paths])


def _clock(progress: Progress | None, time_limit_s: float | None) -> Progress:
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(Problem("the time limit is not above zero", "Give it in seconds."))
    progress = progress or Progress()
    progress.start(time_limit_s)
    return progress
