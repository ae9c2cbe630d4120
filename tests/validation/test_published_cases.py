"""Each folder here is a case: `expected.toml` names the input, the values and their tolerances.

A `published` value is the paper's own. A `computed` one comes from a separate fault-by-fault
calculation, where the paper gives none or is wrong.
"""

import tomllib
from pathlib import Path

import pytest

import planner

CHECKS = [
    pytest.param(file.parent, check, id=f"{file.parent.name}: {check['origin']}")
    for file in sorted(Path(__file__).parent.glob("*/expected.toml"))
    for check in tomllib.loads(file.read_text(encoding="utf-8"))["check"]
]


def pick(value, path):
    """`loads.*.id` is a whole column, and `loads.LP1.id` one cell of the row that starts so."""
    key, _, rest = path.partition(".")
    if not key:
        return value
    if key == "*":
        return [pick(row, rest) for row in value]
    if key in ("sorted", "count") and isinstance(value, list):
        return sorted(pick(row, rest) for row in value) if key == "sorted" else len(value)
    if isinstance(value, list):
        cells = key.split("/")
        (row,) = (row for row in value if list(map(str, row.values()))[: len(cells)] == cells)
        return pick(row, rest)
    return pick(value[key], rest)


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "check"), CHECKS)
def test_case(folder, check):
    source = folder / check["input"] if (folder / check["input"]).exists() else check["input"]
    study = getattr(planner, check["study"])
    result = study(source, overrides=check.get("set"), **check.get("options", {})).to_dict()
    assert ("published" in check) != ("computed" in check)
    tolerance = {"abs": check.get("within", 0), "rel": check.get("within_share", 0)}
    for path, expected in (check.get("published") or check["computed"]).items():
        textual = isinstance(expected[0] if isinstance(expected, list) else expected, str)
        wanted = expected if textual else pytest.approx(expected, **tolerance)
        assert pick(result, path) == wanted, path
