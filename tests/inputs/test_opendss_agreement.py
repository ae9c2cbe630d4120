"""An import agrees with the engine that runs the same script."""

import random
import shutil

import numpy as np
import opendssdirect
import pytest

import planner
from planner.errors import Findings
from planner.inputs.importers.opendss.reading import read_opendss
from planner.reliability.load_flow import Grid
from planner.reliability.transfer_check import _voltages
from tests.support.cases import DATA

FEEDER = """\
new circuit.c basekv=12.47 bus1=s mvasc3=1e9 mvasc1=1e9
new line.a bus1=s bus2=b1 length=0.1 units=km
new line.b bus1=b1 bus2=b2 length=0.2 units=km c1=0 c0=0
"""
END = "set voltagebases=[12.47 4.16 0.48]\ncalcv\n"
SHAPES = """\
new loadshape.kw npts=3 interval=1 mult=[300 450 400] useactual=yes
new loadshape.file npts=3 interval=1 mult=(file=shape.csv, col=2, header=yes) usea=y
new loadshape.csv npts=2 interval=1 csvfile=plain.csv useactual=true
new loadshape.share npts=3 interval=1 mult=[3 4 5] action=normalize
new growthshape.g npts=2 year=[1 3] mult=[1.1 1.02]
var @size=75 @twice=(@size 2 *)
"""
POWERS = [
    "kw={n}",
    "kW=({n} 3 /)",
    "kva={n} pf=0.8",
    "kw={n} kvar=20",
    "xfkva={n} pf=0.9",
    "xf={n} alloc=0.7",
    "kwh={n}00 kwhdays=20 cfactor=3",
    "kwh={n}00",
    "yearly=kw",
    "kw=1 daily=file",
    "duty=csv",
    "kw={n} yearly=share",
    "kw={n} status=fixed",
    "kw={n} stat=exempt",
    "kw={n} growth=g",
    "kw=@size",
    "kw=@twice",
    "{n} 0.9",
    "\n~ kw={n}",
    "kw = {n}, pf = 0.9 ! kw=1",
    "",
]
LATER = [
    "set loadmult=0.{n}",
    "set loadmu=(1 0.{n} +)",
    "solve loadmult=0.{n}",
    "set allocationfactors=0.{n}",
    "set alloc=0.{n}",
    "set cfactors=2",
    "set year=4",
    "set %growth=5 year=3",
    "batchedit load..* kw={n}",
    "batchedit load.l[01] status=fixed",
    "load.l0.kw={n}",
    "load.l1.kw={n} status=exempt",
    "edit load.l2 xfkva={n}",
    "select load.l1\nmore kw={n}",
    "set object=load.l2\nkw={n}",
    "new load.copy{n} like=l0 bus1=b1",
    "disable load.l1",
    "load.l2.enabled=no",
    "open load.l0 1",
    "open line.b 1 2",
    "open line.b term=2 cond=1\nclose line.b 2 1",
    "/* a comment\nload.l0.kw=999\n*/",
    "// load.l0.kw=999",
]


def generated(rng):
    lines = []
    for number in range(4):
        phase = rng.choice(["", ".1", ".2", ".3"])
        place = f"phases={1 if phase else 3} bus1=b{rng.randint(1, 2)}{phase}"
        power = rng.choice(POWERS).format(n=rng.randint(20, 400))
        lines.append(f"new load.l{number} {place} kv={7.2 if phase else 12.47} {power}")
    later = rng.sample(LATER, rng.randint(0, 4))
    lines += [
        line.format(n=n) for line, n in zip(later, rng.sample(range(11, 99), 4), strict=False)
    ]
    return FEEDER + SHAPES + "\n".join(lines) + "\n" + END


def solved(path, more=""):
    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.dss.NewContext()
    engine.Text.Command(f'redirect "{path}"')
    engine.Text.Commands(f"{more}\nset maxiterations=100 maxcontroliter=100 tolerance=1e-8\nsolve")
    return engine


def imported(folder, text, **options):
    (folder / "in.dss").write_text(text)
    return planner.import_network(folder / "in.dss", folder / "m", **options)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_each_load_has_the_power_that_the_engine_gives_it(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "in.dss"
    (tmp_path / "shape.csv").write_text("hour,kw\n1,120\n2,180\n3,90\n")
    (tmp_path / "plain.csv").write_text("60\n85\n")
    for _ in range(60):
        path.write_text(script := generated(rng))
        engine = solved(path)
        expected = {load.Name(): sum(engine.CktElement.Powers()[::2]) for load in engine.Loads}
        ours = {row["id"]: row["peak_kw"] for row in read_opendss(path, None, Findings()).loads}
        for name in expected | ours:
            assert ours.get(name, 0) == pytest.approx(expected.get(name, 0), abs=1e-3), script


@pytest.mark.parametrize(
    ("more", "kw"),
    [
        ("new loadshape.p npts=2 mult=[3 500] useactual=yes\nbatchedit load..* yearly=p", 1000),
        ("batchedit load..* xfkva=500 pf=1\nset allocationfactors=0.2", 200),
        ("load.y.status=fixed\nset loadmult=0.5", 95),
        ("open line.b 1 1", 70),
        ("set allowduplicates=yes\nnew load.y bus1=b1 kw=5", 125),
    ],
)
def test_loads_by_hand(more, kw, tmp_path):
    loads = "new load.x phases=1 bus1=b2.1 kw=50\nnew load.y phases=1 bus1=b2.2 kw=70\n"
    result = imported(tmp_path, f"{FEEDER}{loads}{more}\n{END}")
    assert result.totals["average_kw"] == pytest.approx(kw)


@pytest.mark.parametrize("command", ["allocateloads", "alloc", "estimate", "set mode=daily"])
def test_what_needs_a_solution_is_named(command, tmp_path):
    result = imported(tmp_path, f"{FEEDER}new load.x bus1=b2 xfkva=500\n{END}solve\n{command}")
    assert warned(result, f"The loads may be wrong. The script has {command}")


def test_a_missing_load_shape_matters_only_if_it_is_in_kw(tmp_path):
    text = FEEDER + "new loadshape.p npts=9 mult=(file=gone.csv) {}\nnew load.x bus1=b2 daily=p\n"
    with pytest.raises(planner.InputError, match=r"missing: 'gone\.csv'"):
        imported(tmp_path, text.format("useactual=yes"))
    assert warned(imported(tmp_path, text.format("")), "depends on them: gone.csv")


def test_lines_that_the_engine_would_refuse_or_cut_short_are_named(tmp_path):
    result = imported(tmp_path, FEEDER + "new load.x bus1=[b2] , kw=5\nnwe load.y bus1=b1 kw=7\n")
    assert warned(result, "row 4: OpenDSS ignores what follows an empty value")
    assert warned(result, "row 5: OpenDSS has no such command")


@pytest.mark.parametrize(
    "way",
    [
        "compile sub/x.dss\nredirect y.dss",
        "set datapath=sub\nredirect x.dss\nredirect y.dss",
        "cd SUB\nred x\nred Y.DSS",
        "var @x=sub\\x.dss\nredirect @x\nredirect (sub/y.dss)",
    ],
)
def test_files_are_found_where_the_engine_looks(way, tmp_path):
    (tmp_path / "sub").mkdir()
    for name, kw in (("x", 10), ("y", 1)):
        (tmp_path / "sub" / f"{name}.dss").write_text(f"new load.{name} bus1=b2 kw={kw}")
    assert imported(tmp_path, FEEDER + way).totals["average_kw"] == pytest.approx(11)


def test_lengths_cables_and_temporary_faults(tmp_path):
    branches = imported(
        tmp_path,
        FEEDER
        + """\
new cndata.cn k=13 gmrstrand=.002 diastrand=.064 rstrand=2.8 epsr=2.3 inslayer=.22 diains=1.06
~ diacable=1.29 rac=.08 gmrac=.2 diam=.57 runits=kft radunits=in gmrunits=in
new linegeometry.g nconds=1 nphases=1 cond=1 cncable=cn x=0 h=-4 units=ft
new linespacing.s nconds=1 nphases=1 x=[0] h=[-4] units=ft
new line.c phases=1 bus1=b2.1 bus2=c.1 geometry=g length=1 units=km
new line.d phases=1 bus1=c.1 bus2=d.1 spacing=s cncables=[cn] length=1 units=km
new line.e bus1=b2 bus2=e length=500 units=ft r1=.0001 x1=.0001
new line.f like=e bus1=e bus2=f length=800 x1=.0002
batchedit line.[ab] faultrate=0.5 pctperm=20 repair=8
new load.x bus1=f kw=5
""",
    ).scenario.network.branches
    assert list(branches["type"][2:]) == ["cable", "cable", "overhead", "overhead"]
    assert branches["length_km"][4:].sum() == pytest.approx(0.39624)
    assert branches["temporary_rate"].sum() == pytest.approx(0.5 * 0.8 * 0.3)
    assert branches["failure_rate"][:2].sum() == pytest.approx(0.5 * 0.2 * 0.3)


def fused_phases(loads):
    lines = "".join(
        f"new line.p{n} phases=1 bus1=b2.{n} bus2=c.{n} length=2 faultrate=0.5 pctperm=100\n"
        f"new fuse.f{n} monitoredobj=line.p{n}\n"
        f"new line.q{n} phases=1 bus1=c.{n} bus2=d.{n} length=1 faultrate=0.25 pctperm=100\n"
        for n in "123"
    )
    return f"{FEEDER}batchedit line..* faultrate=0\n{lines}{loads}\n{END}"


def test_separately_fused_phases_fail_alone(tmp_path):
    loads = "\n".join(f"new load.l{n} phases=1 bus1=d.{n} kv=7.2 kw=50" for n in "123")
    assert planner.evaluate(imported(tmp_path, fused_phases(loads)).scenario).system[
        "saifi"
    ] == pytest.approx(1.25)


def test_a_three_phase_load_behind_them_suffers_the_faults_of_all(tmp_path):
    result = imported(tmp_path, fused_phases("new load.l bus1=d kw=50"))
    assert planner.evaluate(result.scenario).system["saifi"] == pytest.approx(3.75)
    assert warned(result, "A fault on one phase is taken to interrupt all their load")


def test_a_switch_and_its_control_are_one_device(tmp_path):
    more = "new line.sw bus1=b2 bus2=c switch=y\nnew swtcontrol.k line.sw 2\nnew load.x bus1=c\n"
    assert imported(tmp_path, FEEDER + more).totals["switches"] == 1


def voltages(network):
    voltage, _ = Grid.of(network, _voltages(network, Findings())).solve()
    topology = network.topology
    return dict(zip(topology.bus_ids, voltage[topology.bus_node // 2], strict=True))


def mean_voltages(engine, buses):
    means = []
    for bus in buses:
        engine.Circuit.SetActiveBus(bus)
        means.append(np.mean(engine.Bus.puVmagAngle()[::2]))
    return means


def test_regulators_capacitors_and_ratios_give_the_engines_voltages(tmp_path):
    network = imported(
        tmp_path,
        """\
new circuit.c basekv=69 bus1=s mvasc3=1e9 mvasc1=1e9
new transformer.sub buses=[s a] kvs=[68 12.9] kvas=[9000 9000] xhl=8
new line.one bus1=a bus2=b length=12 units=km r1=.3 x1=.4 c1=0 c0=0
new transformer.reg buses=[b r] kvs=[12.47 12.47] kvas=[9000 9000] xhl=.01 numtaps=3200
new regcontrol.reg transformer=reg winding=2 vreg=123 ptratio=60 band=0.01 maxtapchange=999
new line.two bus1=r bus2=c length=9 units=km r1=.3 x1=.4 c1=0 c0=0
new capacitor.c bus1=c kv=13.2 kvar=900
new load.b bus1=b kw=900 pf=-0.98 vminpu=.5
new load.c bus1=c kw=2200 pf=0.85 vminpu=.5
set voltagebases=[69 12.47]
calcv
""",
    ).scenario.network
    ours = voltages(network)
    assert ours["b"] < 0.96 < 1.02 < ours["r"]
    assert list(ours.values()) == pytest.approx(
        mean_voltages(solved(tmp_path / "in.dss"), ours), abs=2e-4
    )


def test_voltages_that_cannot_be_trusted_leave_the_ratings(tmp_path):
    result = imported(tmp_path, FEEDER + "line.b.length=900\nnew load.x bus1=b2 kw=900\n" + END)
    settings = result.scenario.network.settings
    assert settings.transfer_check and not settings.voltage_check
    assert warned(result, "on for thermal ratings alone")


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the public test feeders")
@pytest.mark.parametrize("file", ["j1/Master_noPV.dss", "ckt5/Master_ckt5.dss"])
def test_the_check_stays_on_for_real_feeders(file, tmp_path):
    path = DATA / "opendss" / file
    network = planner.import_network(path, tmp_path / "m").scenario.network
    assert network.settings.transfer_check and network.settings.voltage_check
    copy = shutil.copytree(path.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    copy.chmod(0o700)
    # The model keeps capacitors as the script leaves them.
    engine = solved(copy / path.name, "batchedit capcontrol..* enabled=no")
    ours = voltages(network)
    buses = [bus for bus in engine.Circuit.AllBusNames() if bus in ours]
    errors = np.abs(np.array([ours[bus] for bus in buses]) - mean_voltages(engine, buses))
    assert errors.mean() < 0.01
