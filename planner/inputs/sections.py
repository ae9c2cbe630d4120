"""Checks keys and values against a frozen section, and says where each mistake came from."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from planner.errors import Findings, Problem, suggestion
from planner.network.settings import ONE_FOR_ALL, PER_NAME, Section, inner_section
from planner.network.units import spellings

KeyPath = tuple[str | int, ...]
# Builds the problem for a key, a message, a fix and the values to show.
Locate = Callable[[KeyPath, str, str, tuple[str, ...]], Problem]
S = TypeVar("S", bound=Section)


def key_text(path: KeyPath) -> str:
    """Entries of an array are counted from 1."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def known_keys(section: type[Section] | None) -> dict[str, tuple[str, float]]:
    """Each accepted key, with the field that it sets and the factor to that field's unit."""
    return {
        spelling: (name, factor)
        for name in (section.model_fields if section else ())
        for spelling, factor in spellings(name).items()
    }


def in_own_units(
    given: dict[str, Any],
    section: type[Section] | None,
    locate: Locate,
    findings: Findings,
    path: KeyPath = (),
) -> dict[str, Any]:
    """Rewrite keys such as switching_min as the section's own, so that layers can be merged."""
    known = known_keys(section)
    converted: dict[str, Any] = {}
    for key, value in given.items():
        name, factor = known.get(key, (key, 1.0))
        inner = inner_section(section, name)
        if name in converted:
            fix = f"Keep one of {', '.join(spellings(name))}."
            findings.errors.append(locate((*path, key), "one quantity is given twice", fix, ()))
        if inner and isinstance(value, dict):
            value = in_own_units(value, inner, locate, findings, (*path, key))
        elif inner and isinstance(value, list):
            value = [
                in_own_units(entry, inner, locate, findings, (*path, key, number))
                if isinstance(entry, dict)
                else entry
                for number, entry in enumerate(value)
            ]
        elif factor != 1:
            value = _scaled(value, factor)
        converted[name] = value
    return converted


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor) for item in value]
    if isinstance(value, dict):
        return {name: _scaled(item, factor) for name, item in value.items()}
    return value * factor if type(value) in (int, float) and abs(value) < 1e300 else value


def validate(
    given: dict[str, Any], section: type[S], locate: Locate, findings: Findings
) -> S | None:
    try:
        return section.model_validate(given)
    except ValidationError as failure:
        for error in failure.errors():
            path = tuple(part for part in error["loc"] if part not in (ONE_FOR_ALL, PER_NAME))
            value = error["input"]
            shown = () if isinstance(value, dict | list) else (str(value),)
            if error["type"] == "extra_forbidden":
                fix = suggestion(str(path[-1]), known_keys(_section_at(section, path[:-1])))
                findings.errors.append(locate(path, "unknown key", fix, ()))
            elif error["type"] == "missing":
                fix = f"Add it. {_description(section, path)}"
                findings.errors.append(locate(path, "the key is missing", fix, ()))
            elif error["type"] == "value_error":
                message, _, fix = error["msg"].removeprefix("Value error, ").partition(". ")
                findings.errors.append(locate(path, message, f"{fix}.", shown))
            else:
                wanted = "It should be a table" if "dictionary" in error["msg"] else error["msg"]
                fix = f"{wanted.replace('Input', 'It')}. {_description(section, path)}"
                findings.errors.append(locate(path, "not a valid value", fix, shown))
        return None


def _section_at(section: type[Section] | None, path: KeyPath) -> type[Section] | None:
    for part in path:
        if isinstance(part, str):
            section = inner_section(section, part)
    return section


def _description(section: type[Section], path: KeyPath) -> str:
    owner = _section_at(section, path[:-1])
    field = owner.model_fields.get(str(path[-1])) if owner else None
    return field.description or "" if field else ""
