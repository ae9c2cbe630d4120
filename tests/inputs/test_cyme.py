from collections import Counter

import pytest

import planner
from tests.support.cases import DATA

NETWORK = """[GENERAL]
CYME_VERSION=9.0
[SI]
[HEADNODES]
FORMAT_HEADNODES=NodeID,NetworkID
S,North
[SOURCE EQUIVALENT]
FORMAT_SOURCEEQUIVALENT=NodeID,Voltage
S,11
[OVERHEADLINE SETTING]
FORMAT_OVERHEADLINESETTING=Length,SectionID,LineCableID
2000,M1,OH
1000,M2,OH
500,BACK,OH
[UNDERGROUNDLINE SETTING]
FORMAT_UNDERGROUNDLINESETTING=SectionID,LineCableID,Length
SPUR,XLPE,400
[SECTION]
FORMAT_SECTION=SectionID,FromNodeID,ToNodeID,Phase
FORMAT_FEEDER=NetworkID,HeadNodeID
FEEDER=North,S
M1,S,A,ABC
M2,A,B,ABC
SPUR,A,C,ABC
BACK,B,C,ABC
[BREAKER SETTING]
FORMAT_BREAKERSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
M1,S,VCB,CB1,ABC,0
[FUSE SETTING]
FORMAT_FUSESETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
SPUR,S,K,F1,ABC,0
[SWITCH SETTING]
FORMAT_SWITCHSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
M1,L,AIR,S1,ABC,0
BACK,L,AIR,S2,NONE,1
[PHOTOVOLTAIC SETTINGS]
FORMAT_PHOTOVOLTAICSETTING=SectionID,DeviceNumber
M2,PV1
"""
EQUIPMENT = """[GENERAL]
[SI]
[LINE]
FORMAT_LINE=ID,Amps,FailRate,TmpFailRate,MajorRepairTime,MinorRepairTime,MajorFailureProportion
OH,400,0.1,0.3,8,2,25
[CABLE]
FORMAT_CABLE=ID,Amps,FailRate
XLPE,200,0
[BREAKER]
FORMAT_BREAKER=ID,SwitchTime,StuckProbability
VCB,0.1,2
"""
LOADS = """[GENERAL]
[SI]
[LOADS]
FORMAT_LOADS=SectionID,DeviceNumber,LoadType,Location
M2,D1,DISTRIBUTED,0
SPUR,P1,SPOT,2
[CUSTOMER LOADS]
FORMAT_CUSTOMERLOADS=SectionID,DeviceNumber,LoadType,CustomerType,LoadModelID,ValueType,LoadPhase,Value1,Value2,NumberOfCustomer
M2,D1,DISTRIBUTED,Residential,1,0,A,40,10,12
M2,D1,DISTRIBUTED,Residential,1,0,B,20,5,8
SPUR,P1,SPOT,Commercial,1,1,ABC,200,90,1
SPUR,P1,SPOT,Commercial,2,1,ABC,900,90,1
"""


def imported(folder, change=lambda text: text, encoding="utf-8", newline="\r\n"):
    (export := folder / "export").mkdir()
    for name, text in (("network", NETWORK), ("equipment", EQUIPMENT), ("load", LOADS)):
        (export / f"{name}.txt").write_text(change(text), encoding, newline=newline)
    return planner.import_network(export / "network.txt", folder / "model")


def by_id(table, column):
    return dict(zip(table["id"], table[column], strict=True))


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\r"), ("utf-16", "\r\n")])
def test_a_small_export(encoding, newline, tmp_path):
    result = imported(tmp_path, encoding=encoding, newline=newline)
    network = result.scenario.network
    assert by_id(network.loads, "peak_kw") == pytest.approx({"D1": 60, "P1": 180})
    assert by_id(network.loads, "customers") == {"D1": 20, "P1": 1}
    assert by_id(network.loads, "sector") == {"D1": "residential", "P1": "commercial"}
    assert by_id(network.devices, "bus") == {"CB1": "S", "S1": "A", "F1": "A"}
    assert [by_id(network.devices, x)["CB1"] for x in ("success", "switching_h")] == [0.98, 0.1]
    line = [
        by_id(network.branches, x)["M1"] for x in ("failure_rate", "temporary_rate", "repair_h")
    ]
    assert line == pytest.approx([0.2, 0.6, 3.5])
    assert by_id(network.branches, "type")["SPUR"] == "cable"
    assert by_id(network.branches, "rating_kva")["M1"] == pytest.approx(3**0.5 * 11 * 400)
    assert (len(network.ties), list(result.feeders["id"])) == (1, ["North"])
    # It sees M1, M2, and BACK, which stays live up to its open end. The fuse clears the spur.
    assert planner.evaluate(result.scenario).loads["failure_rate"][0] == pytest.approx(
        3.5 * (0.1 + 0.3)
    )
    said = " ".join(result.warnings)
    assert all(x in said for x in ("PHOTOVOLTAIC SETTINGS", "load model 1 was read", "CYME 9.0"))


def test_imperial_units(tmp_path):
    branches = imported(
        tmp_path, lambda text: text.replace("[SI]", "[IMPERIAL]")
    ).scenario.network.branches
    assert by_id(branches, "length_km")["M1"] == pytest.approx(0.6096)
    assert by_id(branches, "failure_rate")["M1"] == pytest.approx(0.1 * 2000 / 5280)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2000,M1", "2 km,M1", "row 12, column Length: not a number"),
        ("[SI]", "", "what its units are"),
        ("Commercial,1,1", "Commercial,1,3", "ValueType"),
        ("SPUR,P1,SPOT,Commercial,1", "SPAR,P1,SPOT,Commercial,1", "no such section"),
        ("FORMAT_HEADNODES=NodeID,NetworkID", "", "no FORMAT line"),
    ],
)
def test_a_mistake_is_named(old, new, message, tmp_path):
    with pytest.raises(planner.InputError, match=message):
        imported(tmp_path, lambda text: text.replace(old, new))


def line_lengths_ft(network, aliases):
    """By the two ends of each line, with a line that was halved made whole."""
    branches, lengths = network.branches, Counter()
    for one, other, km in zip(branches["from"], branches["to"], branches["length_km"], strict=True):
        if km > 0.002:
            ends = (aliases.get(bus.lower(), bus.lower()) for bus in (one, other))
            lengths[frozenset(ends)] += round(km / 0.0003048)
    return lengths


def both_imports(name, script, folder):
    if not (DATA / "cyme").exists():
        pytest.skip("needs the outside data")
    files = {"cyme": DATA / "cyme" / name, "dss": DATA / "opendss" / name / script}
    return [planner.import_network(file, folder / kind) for kind, file in files.items()]


def test_ieee_13_beside_that_of_opendss(tmp_path):
    cyme, dss = both_imports("ieee13", "IEEE13Nodeckt.dss", tmp_path)
    for total in ("length_km", "average_kw", "closed_loops", "breakers"):
        assert cyme.totals[total] == pytest.approx(dss.totals[total])
    # The distributed load stands half way along its line here, and a third of the way there.
    ours = line_lengths_ft(cyme.scenario.network, {"l632_671 middle": "670"})
    theirs = line_lengths_ft(dss.scenario.network, {})
    assert ours.keys() == theirs.keys()
    assert {ends for ends in ours if ours[ends] != theirs[ends]} == {x for x in ours if "670" in x}


def test_ieee_123_beside_that_of_opendss(tmp_path):
    cyme, dss = both_imports("ieee123", "IEEE123Master.dss", tmp_path)
    # The CYME file gives 30 kW at bus 51, and the other 20.
    assert (cyme.totals["average_kw"], dss.totals["average_kw"]) == (3500, 3490)
    regulated = {"9-14 inner 1": "9r", "25-26 inner 1": "25r", "160-67 inner 1": "160r"}
    ours = line_lengths_ft(cyme.scenario.network, {"203": "3", **regulated})
    theirs = line_lengths_ft(dss.scenario.network, {})
    assert ours.keys() == theirs.keys()
    differing = {"-".join(sorted(x)): (ours[x], theirs[x]) for x in ours if ours[x] != theirs[x]}
    assert differing == {"151-51": (195, 500), "80-81": (475, 175), "89-90": (225, 250)}
