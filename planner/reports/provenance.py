"""The inputs and the version that produced a result."""

from collections.abc import Iterable, Iterator
from typing import Any

from planner.results import FitResult, Result, Value
from planner.scenario.model import InputFile, Scenario
from planner.version import VERSION


def provenance(result: Result) -> list[tuple[str, Value]]:
    """Every key in force, defaults included, and a fingerprint of every file that was read.

    A further case lists only what differs from the first.
    """
    cases = [(case, _keys(scenario)) for case, scenario in result.scenarios().items()]
    if isinstance(result, FitResult):
        cases = [("", dict(result.how_read))]
    if len(cases) == 1:
        cases[0][1].update(_fingerprints(result.inputs()))
    (_, first), *others = cases
    rows: list[tuple[str, Value]] = [
        ("product", "Feeder Planner"),
        ("version", VERSION),
        *first.items(),
    ]
    for case, keys in others:
        differing = (key for key in first | keys if first.get(key) != keys.get(key))
        rows += [(f"in {case}: {key}", keys.get(key, "not used")) for key in differing]
    return rows


def _keys(scenario: Scenario) -> dict[str, Value]:
    options = scenario.options.model_dump(exclude={"model", "extends", "settings"})
    for entry in options["treatment"]:
        if entry.get("capital_per_km") is None:
            del entry["life_years"], entry["upkeep"]
    for entry, equipment in zip(options["equipment"], scenario.options.equipment, strict=True):
        entry["switching_h"] = scenario.switching_h(equipment)
        if equipment.capital is None:
            del entry["life_years"], entry["upkeep"]
    return {
        "scenario": scenario.name,
        **dict(_flat("", options)),
        **dict(_flat("settings.", scenario.network.settings.model_dump())),
        **{f"--set {key}": str(value) for key, value in scenario.overrides.items()},
        **_fingerprints(scenario.inputs),
    }


def _fingerprints(files: Iterable[InputFile]) -> dict[str, Value]:
    return {f"file {file.name}": f"SHA-256 {file.sha256}" for file in files}


def _flat(prefix: str, keys: dict[str, Any]) -> Iterator[tuple[str, Value]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flat(f"{prefix}{key}.", value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for entry in value:
                (_, name), *rest = entry.items()
                yield from _flat(f"{prefix}{key}.{name or 'all'}.", dict(rest))
        elif value is not None and value not in ("", []):
            yield prefix + key, " | ".join(map(str, value)) if isinstance(value, list) else value
