"""Mistakes that leave a valid model, and so would give a plausible wrong number."""

import pytest

import planner
from tests.support.cases import rows, two_sections


def second_feeder(tables):
    tables["branches"] += rows("id from to failure_rate repair_h", "N1 S C 0.1 4")


def megawatts(tables):
    for load in tables["loads"]:
        load["average_kw"] /= 1000


@pytest.mark.parametrize(
    ("slip", "warning"),
    [
        (second_feeder, "no breaker, so its faults interrupt the source's other feeders too: 'N1'"),
        (megawatts, "name the column average_mw"),
        (lambda tables: tables["devices"][0].update(switching_h=90), "switching_min"),
        (lambda tables: tables["devices"][0].update(status="open"), "taken as closed"),
        (lambda tables: tables["loads"][0].update(growth=1), "over 30% a year"),
        (lambda tables: tables.update(Switches=tables.pop("devices")), "belong in devices"),
    ],
)
def test_a_slip_gets_a_warning(slip, warning, tmp_path):
    case = two_sections()
    assert not planner.check(case.write(tmp_path / "right")).warnings
    slip(case.tables)
    (given,) = planner.check(case.write(tmp_path / "wrong")).warnings
    assert warning in given


def test_a_bus_spelt_in_two_ways_is_named(tmp_path):
    case = two_sections()
    case.tables["branches"][1]["from"] = "a"
    with pytest.raises(planner.InputError, match="Are 'a' and 'A' in branches the same bus"):
        planner.check(case.write(tmp_path))
