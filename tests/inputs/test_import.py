import json
import math
import shutil
from dataclasses import replace

import opendssdirect
import pytest

import planner
from tests.support.cases import DATA
from tests.support.command import run
from tests.support.samples import CIRCUIT, frame


def imported(folder, more="", name="m"):
    (folder / "Master.dss").write_text(CIRCUIT + more)
    result = planner.import_network(folder / "Master.dss", folder / name)
    return result, result.scenario.network


def table(rows, *columns):
    return dict(
        zip(
            rows["id"],
            zip(*(rows[column].tolist() for column in columns), strict=True),
            strict=True,
        )
    )


def test_saifi_and_saidi_equal_those_of_relcalc(tmp_path):
    result, network = imported(tmp_path, name="m.xlsx")
    assert list(network.branches["length_km"]) == pytest.approx([3.218688, 1.609344, 0.9144])
    assert network.branches["r_ohm"][1] == pytest.approx(0.3)
    engine = opendssdirect.dss.NewContext()
    engine.Text.Commands(CIRCUIT + "New Energymeter.m line.head 1\ncalcv\nsolve\nrelcalc")
    engine.Meters.First()
    # RelCalc counts permanent faults alone.
    permanent = network.branches.assign(temporary_rate=0 * network.branches["temporary_rate"])
    scenario = replace(result.scenario, network=replace(network, branches=permanent))
    system = planner.evaluate(scenario).system
    assert (system["saifi"], system["saidi"]) == pytest.approx(
        (engine.Meters.SAIFI(), engine.Meters.SAIDI())
    )
    assert planner.place(tmp_path / "m.toml").proven


def test_switches_ties_and_the_ends_of_devices(tmp_path):
    _, network = imported(
        tmp_path,
        """\
New Line.sw bus1=b bus2=d switch=yes
New Line.tie bus1=d bus2=a switch=yes
Open Line.tie 2
New Line.off bus1=d bus2=sub linecode=a enabled=no
New Line.nc bus1=d bus2=e switch=yes
New SwtControl.nc switchedobj=line.nc switchedterm=1 normal=closed state=open
New Line.no bus1=e bus2=b switch=yes
New SwtControl.no switchedobj=line.no switchedterm=1 normal=open state=closed
New Recloser.far line.main 2
""",
    )
    assert set(network.ties["id"]) == {"line.tie", "line.off", "line.no"}
    devices = table(network.devices, "kind", "branch", "bus")
    assert devices["recloser.far"] == ("recloser", "line.main", "a")
    assert devices["switch line.sw"] == ("switch", "line.sw", "b")
    assert network.topology.radial


def test_banks_windings_reactors_parallels_and_sources(tmp_path):
    bank = "New Transformer.r{0} phases=1 buses=[b.{0} r.{0}] kvs=[7.2 7.2] kvas=[500 500]\n"
    result, network = imported(
        tmp_path,
        "".join(map(bank.format, "123"))
        + """\
New Transformer.ct phases=1 windings=3 buses=[c.1 x.1.0 x.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
New Transformer.three windings=3 buses=[r y z] kvs=[12.47 4.16 .48] kvas=[900 600 300]
New Reactor.series bus1=y bus2=w x=0.5
New Reactor.shunt bus1=y kvar=10 kv=4.16
New Line.twin bus1=a bus2=b linecode=a length=1
New Vsource.other bus1=far basekv=12.47
New Line.far bus1=far bus2=q linecode=a length=1
New Load.lw bus1=w kv=4.16 kw=1
""",
    )
    branches = table(network.branches, "from", "to", "rating_kva")
    assert branches["transformer.r1"] == ("b", "r", 1500)
    assert branches["transformer.ct"] == ("c", "x", 25)
    assert sum("three" in name for name in branches) == 3
    assert (result.totals["sources"], result.totals["closed_loops"], result.totals["loads"]) == (
        2,
        1,
        4,
    )
    assert "no failure data for 5 branches" in result.warnings[0]
    assert (
        "opened as ties" in run("place", tmp_path / "m.toml", "--set", "without.loops=true").stderr
    )


def test_a_script_writes_and_runs_nothing(tmp_path):
    (tmp_path / "More.DSS").write_text("New Loadshape.s npts=2 mult=[1 1] action=dblsave\n")
    more = f"Redirect more.dss\nSolve\nExport voltages\nSave circuit\nDOScmd touch {tmp_path}/x\n"
    result, _ = imported(tmp_path, more)
    assert {path.name for path in tmp_path.iterdir()} == {"Master.dss", "More.DSS", "m", "m.toml"}
    assert any("doscmd, export, save, solve" in warning for warning in result.warnings)
    with pytest.raises(planner.InputError, match="exists already"):
        imported(tmp_path)
    with pytest.raises(planner.InputError, match=r"Master\.dss, row 14: OpenDSS refuses"):
        imported(tmp_path, "New Line.bad bus1=a bus2=k lenght=3", "other")


def test_pandapower(tmp_path):
    line = {"length_km": 2, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.2, "max_i_ka": 0.2, "owner": "x"}
    trafo = {"sn_mva": 10, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 5, "vkr_percent": 3}
    net = {
        "bus": frame({"vn_kv": 110}, *[{"vn_kv": 20}] * 4, {"vn_kv": 20, "in_service": False}),
        "ext_grid": frame({"bus": 0}),
        "trafo": frame({"hv_bus": 0, "lv_bus": 1, **trafo}),
        "line": frame(
            {"from_bus": 2, "to_bus": 3, **line, "failure_rate": 0.3, "repair_h": 2},
            {"from_bus": 3, "to_bus": 4, **line},
            {"from_bus": 4, "to_bus": 1, **line},
            {"from_bus": 4, "to_bus": 2, **line, "in_service": False},
            {"from_bus": 4, "to_bus": 5, **line},
        ),
        "switch": frame(
            {"bus": 1, "element": 0, "et": "t", "type": "CB", "closed": True},
            {"bus": 3, "element": 0, "et": "l", "type": "LBS", "closed": True},
            {"bus": 1, "element": 2, "et": "b", "closed": True},
            {"bus": 1, "element": 2, "et": "l", "closed": False},
        ),
        "load": frame(
            {"bus": 4, "p_mw": 2, "scaling": 0.5, "customers": 40},
            {"bus": 3, "p_mw": 9, "in_service": False},
        ),
    }
    (tmp_path / "net.json").write_text(json.dumps({"_object": net}))
    result = planner.import_network(tmp_path / "net.json", tmp_path / "m")
    network = result.scenario.network
    assert [result.totals[name] for name in ("average_kw", "customers", "length_km")] == [
        1000,
        40,
        6,
    ]
    assert [each[0] for each in table(network.devices, "branch").values()] == [
        "line 0",
        "trafo 0",
        "link switch 2",
    ]
    assert set(network.ties["id"]) == {"line 2 tie", "line 3"}
    branches = table(network.branches, "failure_rate", "r_ohm", "x_ohm", "rating_kva")
    assert branches["line 0"] == pytest.approx((0.3, 0.2, 0.4, math.sqrt(3) * 20 * 200))
    assert branches["trafo 0"] == pytest.approx((0.015, 1.2, 1.6, 10_000))
    assert network.settings.transfer_check


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the public test feeders")
@pytest.mark.parametrize(
    "file",
    [
        "opendss/ieee13/IEEE13Nodeckt.dss",
        "opendss/ieee34/ieee34Mod1.dss",
        "opendss/ieee123/IEEE123Master.dss",
        "opendss/ieee123/IEEE123Switches.dss",
        "opendss/ckt5/Master_ckt5.dss",
        "opendss/ckt7/Master_ckt7.dss",
        "opendss/ieee8500/Run_RecloserSiting.DSS",
        "pandapower/case33bw.json",
        "pandapower/cigre_mv.json",
        "pandapower/multivoltage.json",
        "pandapower/simbench_1-MV-semiurb--0-no_sw.json",
        "pandapower/mv_oberrhein.json",
        "pandapower/simbench_1-MV-rural--0-sw.json",
    ],
)
def test_public_networks_import_whole_and_take_a_placement(file, tmp_path):
    path = DATA / file
    totals = planner.import_network(path, tmp_path / "m").totals
    if path.suffix == ".json":
        net = json.loads(path.read_text())["_object"]
        loads, lines = (
            [dict(zip(frame["columns"], row, strict=True)) for row in frame["data"]]
            for frame in (json.loads(net[name]["_object"]) for name in ("load", "line"))
        )
        assert totals["length_km"] == pytest.approx(
            sum(x["length_km"] * x["in_service"] * x["parallel"] for x in lines)
        )
        assert totals["average_kw"] == pytest.approx(
            sum(1000 * x["p_mw"] * x["scaling"] for x in loads)
        )
    else:
        copy = shutil.copytree(path.parent, tmp_path / "copy", copy_function=shutil.copyfile)
        copy.chmod(0o700)
        engine = opendssdirect.dss.NewContext()
        engine.Text.Command(f'redirect "{copy / path.name}"')
        kilometres = [1, 1.609344, 0.3048, 1, 1e-3, 3.048e-4]
        lengths = [x.Length() * kilometres[x.Units()] for x in engine.Lines if not x.IsSwitch()]
        # The engine forgets that three lines of 0.0001 in ckt7 are in metres.
        forgotten = 3 * (1e-4 - 1e-7) * ("ckt7" in file)
        assert totals["length_km"] == pytest.approx(sum(lengths) - forgotten)
        assert totals["average_kw"] == pytest.approx(sum(load.kW() for load in engine.Loads))
        assert totals["customers"] == sum(load.NumCust() for load in engine.Loads)
    assert planner.evaluate(tmp_path / "m").system["saifi"] > 0
    assert planner.place(tmp_path / "m.toml").proven


@pytest.mark.parametrize(
    "option", [("--length-unit", "mi"), ("--sector", "industrial"), ("--no-assumed-protection",)]
)
def test_an_option_that_a_copy_cannot_use_is_refused(option, tmp_path):
    assert option[0] in run("import", "rbts-bus2", tmp_path / "copy", *option, code=2).stderr
    assert not (tmp_path / "copy").exists()
