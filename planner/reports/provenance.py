"""The inputs and the version that produced a result."""

from collections.abc import Iterator
from typing import Any

from planner.network.scenario import Scenario
from planner.results import Value
from planner.version import VERSION


def provenance(scenario: Scenario) -> list[tuple[str, Value]]:
    """Every key in force, defaults included, and a fingerprint of every file that was read."""
    options = scenario.options.model_dump(exclude={"model", "extends", "settings"})
    for entry, equipment in zip(options["equipment"], scenario.options.equipment, strict=True):
        entry["switching_h"] = scenario.switching_h(equipment)
        if equipment.capital is None:
            del entry["life_years"], entry["upkeep"]
    return [
        ("product", "Feeder Planner"),
        ("version", VERSION),
        ("scenario", scenario.name),
        *_flat("", options),
        *_flat("settings.", scenario.network.settings.model_dump()),
        *((f"--set {key}", str(value)) for key, value in scenario.overrides.items()),
        *((f"file {file.name}", f"SHA-256 {file.sha256}") for file in scenario.inputs),
    ]


def _flat(prefix: str, keys: dict[str, Any]) -> Iterator[tuple[str, Value]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flat(f"{prefix}{key}.", value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for entry in value:
                rest = {name: item for name, item in entry.items() if name != "name"}
                yield from _flat(f"{prefix}{key}.{entry['name']}.", rest)
        elif value is not None and value not in ("", []):
            yield prefix + key, " | ".join(map(str, value)) if isinstance(value, list) else value
