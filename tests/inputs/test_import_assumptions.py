"""Assumed protection, candidates and phases, on circuits whose lines fail 0.065 times a km."""

import json
import tomllib

import pytest

import planner
from tests.support.command import run
from tests.support.samples import frame

PER_KM = 0.065
BASES = "set voltagebases=[115 12.47 4.16 0.48 0.208]"


def line(name, one, other, km=1.0, more=""):
    phases = len(one.split(".")) - 1 or 3
    return f"new line.{name} phases={phases} bus1={one} bus2={other} length={km} units=km {more}"


def switch(name, one, other):
    return f"new line.{name} bus1={one} bus2={other} switch=yes"


def transformer(name, one, other, kvs="12.47 0.48"):
    return f"new transformer.{name} buses=[{one} {other}] kvs=[{kvs}] kvas=[5000 5000]"


def load(name, bus, kw=10):
    return f"new load.{name} phases={len(bus.split('.')) - 1 or 3} bus1={bus} kw={kw}"


def imported(folder, *lines, kv=12.47, bases=BASES, **options):
    script = folder / "in.dss"
    script.write_text("\n".join([f"new circuit.c basekv={kv} bus1=s", *lines, bases]))
    return planner.import_network(script, folder / "m", **options)


def assumed(result):
    devices = result.scenario.network.devices
    return {
        (kind, branch.rpartition(".")[2], bus)
        for name, kind, branch, bus in zip(
            *(devices[column] for column in ("id", "kind", "branch", "bus")), strict=True
        )
        if name.startswith("assumed")
    }


def candidates(result):
    branches = result.scenario.network.branches
    return {name.rpartition(".")[2] for name in branches["id"][branches["candidate"]]}


def failure_rates(result):
    loads = planner.evaluate(result.scenario).loads
    return dict(zip(loads["id"], loads["failure_rate"], strict=True))


TOWN = (
    line("supply", "s", "hv", 10),
    transformer("sub", "hv", "bar", "115 12.47"),
    line("jumper", "bar", "bar2", 0.001),
    line("north", "bar2", "a"),
    switch("bay", "bar2", "out"),
    line("south", "out", "b", 2),
    transformer("reg", "b", "r", "12.47 12.47"),
    switch("pole", "r", "c"),
    transformer("t1", "a", "lv1"),
    line("drop", "lv1", "house", 0.03),
    transformer("t2", "lv2", "c", "0.48 12.47"),
    transformer("spare", "c", "lv3"),
    transformer("step", "c", "d", "12.47 4.16"),
    line("old", "d", "e"),
    load("x", "house"),
    load("y", "lv2"),
    load("z", "e"),
)


@pytest.mark.parametrize("bases", [BASES, "", "set voltagebases=[12.47]"])
def test_a_town_gets_ordinary_protection_and_candidates(bases, tmp_path):
    result = imported(tmp_path, *TOWN, kv=115, bases=bases)
    assert assumed(result) == {
        ("breaker", "north", "bar2"),
        ("breaker", "bay", "bar2"),
        ("fuse", "t1", "a"),
        ("fuse", "t2", "c"),
        ("fuse", "spare", "c"),
    }
    assert candidates(result) == {"north", "south", "pole", "old"}
    assert result.totals["candidates"] == 8
    assert list(result.feeders["id"]) == ["assumed breaker line.bay", "assumed breaker line.north"]
    assert failure_rates(result)["x"] == pytest.approx(11.031 * PER_KM + 2 * 0.015)
    said = " ".join(result.warnings)
    assert all(text in said for text in ("2 breakers", "3 fuses", "they have: transformer.step"))
    assert ("No voltage base" in said) == (bases != BASES)


def test_nothing_is_assumed_when_asked(tmp_path):
    imported(tmp_path, *TOWN, kv=115)
    shown = run("import", tmp_path / "in.dss", tmp_path / "bare", "--no-assumed-protection")
    assert "this feeder has no breaker" in " ".join(shown.stderr.split())
    totals = planner.check(tmp_path / "bare").totals
    assert (totals["breakers"], totals["fuses"], totals["candidates"]) == (0, 0, 8)


def test_the_files_own_protection_is_not_doubled(tmp_path):
    result = imported(
        tmp_path,
        transformer("reg", "s", "r", "12.47 12.47"),
        line("exit", "r", "h", 0.02),
        line("main", "h", "a"),
        "new relay.head line.main 1",
        transformer("own", "a", "lv1"),
        "new fuse.own transformer.own 1",
        line("tap", "a", "b", 0.4),
        "new fuse.tap line.tap 1",
        transformer("alone", "b", "lv2"),
        line("lateral", "a", "c"),
        "new fuse.lateral line.lateral 1",
        transformer("one", "c", "lv3"),
        transformer("two", "c", "lv4"),
        "new fuse.secondary transformer.two 2",
        line("far", "s", "d", 3),
        "new recloser.far line.far 2",
        *(load(bus, bus) for bus in ("lv1", "lv2", "lv3", "lv4", "d")),
    )
    assert assumed(result) == {("fuse", "one", "c"), ("fuse", "two", "c"), ("breaker", "far", "s")}
    assert set(result.feeders["id"]) == {"relay.head", "assumed breaker line.far"}
    assert "exit" not in candidates(result)


def test_a_transformers_breaker_protects_its_only_feeder(tmp_path):
    substation = transformer("sub", "s", "bar", "115 12.47"), "new relay.main transformer.sub 2"
    result = imported(tmp_path, *substation, line("a", "bar", "a"), load("x", "a"), kv=115)
    assert not assumed(result)


THREE_WINDINGS = "new transformer.{0} windings=3 buses=[s bar {0}x] kvs=[115 12.47 4.16]"


@pytest.mark.parametrize(
    "units",
    [
        [transformer(name, "s", "bar", "115 12.47") for name in ("t1", "t2")],
        [THREE_WINDINGS.format(name) for name in ("t1", "t2")],
        [
            *(transformer(name, "s", f"{name}x", "115 12.47") for name in ("t1", "t2")),
            *(transformer(f"r{name}", f"{name}x", "bar", "12.47 12.47") for name in ("t1", "t2")),
        ],
        [
            transformer("t1", "s", "bar", "115 12.47"),
            transformer("t2", "s", "bar2", "115 12.47"),
            switch("coupler", "bar", "bar2"),
        ],
    ],
)
def test_one_of_paralleled_transformers_interrupts_nobody(units, tmp_path):
    result = imported(tmp_path, *units, line("a", "bar", "a"), load("x", "a"), kv=115)
    assert failure_rates(result) == {"x": pytest.approx(PER_KM)}
    assert result.totals["candidates"] == 2


def test_a_fault_on_a_transmission_ring_interrupts_nobody(tmp_path):
    ring = line("one", "s", "h", 20), line("two", "s", "g", 20), line("three", "g", "h", 20)
    below = transformer("t", "h", "bar", "115 12.47"), line("f", "bar", "a"), load("x", "a")
    result = imported(tmp_path, *ring, *below, kv=115)
    assert failure_rates(result) == pytest.approx({"x": 0.015 + PER_KM})


def test_service_transformers_in_parallel_and_with_three_windings(tmp_path):
    result = imported(
        tmp_path,
        line("main", "s", "a"),
        transformer("t1", "a", "lv"),
        transformer("t2", "lv", "a", "0.48 12.47"),
        "new transformer.t3 windings=3 buses=[a u v] kvs=[12.47 0.48 0.208]",
        transformer("mill", "a", "motor", "12.47 4.16"),
        *(load(bus, bus) for bus in ("a", "lv", "u", "v", "motor")),
    )
    fuses = {("fuse", name, "a") for name in ("t1", "t2", "t3", "mill")}
    assert assumed(result) == {("breaker", "main", "s"), *fuses}
    assert failure_rates(result)["a"] == pytest.approx(PER_KM)


def test_pandapower_bays_and_a_low_voltage_cable(tmp_path):
    span = {"length_km": 1, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.2, "type": "cs"}
    unit = {"sn_mva": 10, "vk_percent": 5, "vkr_percent": 1}
    net = {
        "bus": frame(*({"vn_kv": kv} for kv in (110, 20, 20, 20, 20, 0.4, 0.4))),
        "ext_grid": frame({"bus": 0}),
        "trafo": frame(
            {"hv_bus": 0, "lv_bus": 1, "vn_hv_kv": 110, "vn_lv_kv": 20, **unit},
            {"hv_bus": 4, "lv_bus": 5, "vn_hv_kv": 20, "vn_lv_kv": 0.4, **unit},
        ),
        "line": frame(*({"from_bus": a, "to_bus": b, **span} for a, b in ((2, 3), (1, 4), (5, 6)))),
        "switch": frame({"bus": 1, "element": 2, "et": "b", "type": "CB"}),
        "load": frame({"bus": 3, "p_mw": 1}, {"bus": 6, "p_mw": 0.1}),
    }
    (tmp_path / "net.json").write_text(json.dumps({"_object": net}))
    result = planner.import_network(tmp_path / "net.json", tmp_path / "m.xlsx")
    assert assumed(result) == {("breaker", "line 1", "1"), ("fuse", "trafo 1", "4")}
    assert candidates(result) == {"line 0", "line 1"}
    assert list(failure_rates(result).values()) == pytest.approx([0.055, 0.055 + 0.015 + 0.04])


def test_reported_indices_may_name_the_branch_that_got_a_breaker(tmp_path):
    imported(tmp_path, line("main", "s", "a"), load("x", "a"))
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nline.main,0.13,1\n")
    result = planner.calibrate(tmp_path / "m", tmp_path / "reported.csv", tmp_path / "new")
    assert result.feeders["rate_factor"][0] == pytest.approx(2)


@pytest.mark.parametrize(("reclosers", "limit"), [(1, 3), (5, 5)])
def test_the_scenario_allows_the_reclosers_that_exist(reclosers, limit, tmp_path):
    buses = ["s", *"abcde"]
    lines = [line(f"l{n}", buses[n], buses[n + 1]) for n in range(5)]
    controls = [f"new recloser.r{n} line.l{n} 1" for n in range(reclosers)]
    imported(tmp_path, *lines, *controls, load("x", "e"))
    scenario = tomllib.loads((tmp_path / "m.toml").read_text())
    assert scenario["place"] == {"max_in_series": limit}
    assert [item["capital"] for item in scenario["equipment"] if item["kind"] == "fuse"] == [1500]
    assert planner.place(tmp_path / "m.toml").proven


# A trunk of 1 km, then phase 1 by 2 + 4 km and phase 2 by 8 km, each behind a fuse.
ROUTES = (
    line("trunk", "s", "a"),
    line("one", "a.1", "m.1", 2),
    line("on", "b.1", "m.1", 4),
    line("two", "a.2", "b.2", 8),
    "new fuse.one line.one 1",
    "new fuse.two line.two 1",
)
THIRD = (line("three", "a.3", "n.3", 8), line("end", "n.3", "b.3", 8), "new fuse.f line.three 1")


@pytest.mark.parametrize(
    ("more", "exposed_km", "note"),
    [
        ((load("x", "b.1"), load("y", "b.2")), {"x": 7, "y": 9}, "is no loop"),
        (
            (*THIRD, load("x", "b.1"), load("y", "b.2"), load("z", "b.3")),
            {"x": 7, "y": 9, "z": 17},
            "is no loop",
        ),
        (
            (
                line("p", "b.1", "c.1", 16),
                line("q", "c.2", "b.2", 32),
                *(load("x", "c.1"), load("y", "c.2")),
            ),
            {"x": 23, "y": 41},
            "is no loop",
        ),
        (
            (line("both", "b.1.2", "c.1.2", 16), load("x", "b.1"), load("y", "c.2")),
            {"x": 7, "y": 25},
            "is no loop",
        ),
        ((*THIRD, load("x", "b.1"), load("motor", "b")), {"motor": 31}, "put in series"),
        (
            (*THIRD, transformer("t", "b", "lv"), load("shop", "lv")),
            {"shop": 31 + 0.015 / PER_KM},
            "each reach them: transformer.t",
        ),
        (
            (load("x", "b.1"), load("y", "b.2"), load("pump", "b.1.2")),
            {"x": 7, "y": 9, "pump": 7},
            "does not reach them: pump",
        ),
    ],
)
def test_phases_on_different_routes_are_no_loop(more, exposed_km, note, tmp_path):
    result = imported(tmp_path, *ROUTES, *more)
    assert result.scenario.network.topology.radial
    lengths = [text.split("length=")[1] for text in (*ROUTES, *more) if "length=" in text]
    assert result.totals["length_km"] == sum(float(text.split()[0]) for text in lengths)
    rates = failure_rates(result)
    assert {name: rates[name] / PER_KM for name in exposed_km} == pytest.approx(exposed_km)
    assert note in " ".join(result.warnings)


def test_phases_that_part_twice(tmp_path):
    routes = [
        line(f"{one}{phase}{n}", *(f"{bus}.{phase}" for bus in ends))
        for one, other in ("sa", "ab")
        for phase in "123"
        for n, ends in enumerate(((one, f"{one}{phase}"), (f"{one}{phase}", other)))
    ]
    result = imported(tmp_path, *routes, load("x", "a"), load("y", "b"))
    assert result.scenario.network.topology.radial
    assert (result.totals["length_km"], result.totals["loads"]) == (12, 2)


def test_a_line_beside_a_switch_keeps_its_faults(tmp_path):
    pair = "new line.sw phases=1 bus1=s.1 bus2=a.1 switch=yes", line("round", "s.2", "a.2", 2)
    result = imported(tmp_path, *pair, load("x", "a.1"), load("y", "a.2"))
    assert failure_rates(result) == pytest.approx({"x": 0, "y": 2 * PER_KM})


def test_a_loop_on_one_phase_stays_a_loop(tmp_path):
    loads = load("x", "b.1"), load("y", "b.2")
    ring = line("ring", "a.1", "k.1"), line("back", "k.1", "b.1")
    network = imported(tmp_path, *ROUTES, *ring, *loads).scenario.network
    looped = network.branches["id"][network.topology.in_loop]
    assert set(looped) == {"line.one", "line.on", "line.ring", "line.back"}
