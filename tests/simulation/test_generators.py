import random

import pytest

import planner
from tests.support.cases import random_case, rows, two_sections

GENERATOR = "id bus unit_kw forced_outage_rate start_h"


def hospital(*tables):
    """50 kW at B behind a quick switch, with a generator that starts in 0.01 h and never fails."""
    case = two_sections()
    case.tables["branches"] = rows("id from to failure_rate repair_h", "M1 S A 1 6", "M2 A B 0 0")
    case.tables["devices"] += rows("id branch kind bus switching_h", "ATS M2 switch B 0.002")
    case.tables["generators"] = rows(GENERATOR, "G B 60 0 0.01")
    for name, header, *lines in tables:
        case.tables[name] = case.rows(name) + rows(header, *lines)
    case.scenario["simulation"] = {"distribution": "fixed", "years": 300}
    return case


@pytest.mark.parametrize(
    "more",
    [
        [],
        [("ties", "id from switching_h", "T B 2")],
        [("generators", GENERATOR, "slow B 500 0 3")],
        [
            ("generators", GENERATOR, "large A 500 0 3"),
            ("devices", "id branch kind bus", "S M1 switch A"),
        ],
        [("common_failures", "id members failure_rate repair_h", "both grid|M1 1 9")],
        # A fault on the spur leaves B out until the switch is open.
        [
            ("branches", "id from to failure_rate repair_h", "spur A C 1 6"),
            ("devices", "id branch kind", "S spur switch"),
        ],
        [("branches", "id from to failure_rate temporary_rate", "spur A C 0 3")],
        # The tie's far end is often out at the same time.
        [
            ("branches", "id from to failure_rate repair_h", "N S D 5 300"),
            ("devices", "id branch kind", "CB2 N breaker"),
            ("ties", "id from to", "T B D"),
        ],
    ],
)
def test_nothing_keeps_a_generator_from_its_load(more, tmp_path):
    load = planner.simulate(hospital(*more).write(tmp_path)).loads.iloc[1]
    assert load["outage_h"] == 0
    assert load["eens_kwh"] == pytest.approx(load["momentary_rate"] * 0.01 * 50, rel=0.01)
    assert load["momentary_rate"] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_a_generator_a_tie_or_a_switch_never_lengthens_an_outage(seed, tmp_path):
    """The same failures meet each network. The generator is ample, so that no load is shed."""
    case, rng = random_case(seed, buses=9, device_share=0.5), random.Random(seed)
    for device in case.rows("devices"):
        # Which devices fail to operate is drawn afresh for each network.
        device.update(switching_success=1, reset_h=0)
    bus, branch = rng.choice(case.rows("loads"))["bus"], rng.choice(case.rows("branches"))
    additions = {
        "generators": rows(GENERATOR, f"G {bus} 9000 0 0.02"),
        "ties": rows("id from switching_h", f"new {bus} 2"),
        "devices": rows("id branch kind switching_h", f"more {branch['id']} switch 0.3"),
    }
    before = planner.simulate(case.write(tmp_path), years=300).loads["eens_kwh"]
    for name, more in additions.items():
        case.tables[name] = case.rows(name) + more
        after = planner.simulate(case.write(tmp_path), years=300).loads["eens_kwh"]
        assert (after <= before * (1 + 1e-9)).all(), name
        before = after
