"""Keys of a scenario as TOML, for a fit that a scenario can extend."""

import json
from collections.abc import Iterator
from typing import Any


def as_toml(keys: dict[str, Any]) -> str:
    return "\n".join(_table(keys, "")).strip() + "\n"


def _table(keys: dict[str, Any], prefix: str) -> Iterator[str]:
    tables = {}
    for key, value in keys.items():
        if (isinstance(value, dict) and not prefix) or (
            isinstance(value, list) and isinstance(value[0], dict)
        ):
            tables[prefix + key] = value
        else:
            yield f"# {key} = (fill this in)" if value is None else f"{key} = {_value(value)}"
    for name, value in tables.items():
        for entry in value if isinstance(value, list) else [value]:
            yield f"\n[[{name}]]" if isinstance(value, list) else f"\n[{name}]"
            yield from _table(entry, f"{name}.")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{_value(key)} = {_value(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else toml_value(value)


def toml_value(value: object) -> str:
    """TOML spells these as JSON does, but wants U+007F escaped too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
