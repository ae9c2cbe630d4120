import json
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

import planner
from tests.benchmarks.networks import drawn_utility
from tests.support.cases import DATA
from tests.support.command import run
from tests.support.gis import UTM, town, write_layer, written

MUX = DATA / "gis" / "mux-energia-2024.gdb.zip"
# A metre on the ground is 0.9996 m on this map.
SCALE = 0.9996
MAPPING = """
[[lines]]
layer = "lines"
id = "name"
[[devices]]
layer = "switches"
id = "name"
kind = { column = "type", codes = { CB = "breaker", FU = "fuse" }, value = "switch" }
open = { column = "state", codes = { O = true, C = false } }
[[transformers]]
layer = "transformers"
id = "name"
[[customers]]
layer = "customers"
transformer = "supply"
energy_mwh = "mwh"
sector = { column = "class", codes = { "R*" = "residential", C = "commercial" } }
[[sources]]
layer = "substations"
id = "name"
"""


def imported(layers, folder, mapping=MAPPING, **options):
    (folder / "mapping.toml").write_text(mapping)
    file = written(layers, folder, **options)
    return planner.import_network(file, folder / "town", mapping=folder / "mapping.toml")


def findings(folder):
    features = json.loads((folder / "town-findings.geojson").read_text())["features"]
    return {(x["properties"]["finding"], x["properties"]["id"]): x["geometry"] for x in features}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        (".gpkg", UTM),
        (".shp", "EPSG:3857"),
        (".geojson", "EPSG:4326"),
        (".gdb", UTM),
        (".geojson", UTM),
    ],
)
def test_geometry_connects_a_town(suffix, crs, tmp_path):
    result = imported(town(), tmp_path, suffix=suffix, crs=crs)
    network, totals = result.scenario.network, result.totals
    assert totals["length_km"] == pytest.approx(3.4995 / SCALE, rel=1e-5)
    assert [totals[x] for x in ("customers", "ties", "closed_loops", "breakers")] == [5, 1, 0, 2]
    assert dict(
        zip(network.loads["id"], network.loads["average_kw"], strict=True)
    ) == pytest.approx({"T1": 3, "T2 commercial": 100, "T2 residential": 1, "T3": 10})
    assert network.settings.crs == crs
    rates = planner.evaluate(tmp_path / "town").loads.set_index("id")["failure_rate"]
    # T2 sees its own feeder and the 10 m before the other's breaker. T1 also sees its lateral.
    assert rates["T2 commercial"] == pytest.approx(0.015 + 0.065 * 1.4098 / SCALE, rel=1e-4)
    assert rates["T1"] - rates["T2 commercial"] == pytest.approx(0.065 * 0.6997 / SCALE, rel=1e-4)
    assert ("nearest line", "T3") in findings(tmp_path)


def test_customers_without_a_transformer_go_to_the_nearest(tmp_path):
    result = imported(town(), tmp_path, MAPPING.replace('transformer = "supply"', ""))
    assert list(result.scenario.network.loads["customers"]) == [2, 1, 1, 1]


def test_an_island_and_its_near_miss_are_reported_with_the_load_lost(tmp_path):
    layers = town()
    layers["lines"][3]["wkt"], layers["switches"][2]["wkt"] = (
        "LINESTRING (600 2, 600 700)",
        "POINT (9 99)",
    )
    layers["customers"].append({"supply": "T9", "class": "C", "mwh": 8.76, "wkt": "POINT (0 9)"})
    result, found = imported(layers, tmp_path), findings(tmp_path)
    assert {
        ("island", "lateral"),
        ("near miss", "lateral"),
        ("not connected", "F1"),
    } <= found.keys()
    assert {("load left out", "T1"), ("load left out", "T9")} <= found.keys()
    assert found["near miss", "lateral"]["coordinates"] == pytest.approx(
        [15.0076, 45.1535], abs=1e-4
    )
    assert any("3 customers with 4.0 kW" in warning for warning in result.warnings)


def test_a_missing_open_point_is_a_reported_loop(tmp_path):
    layers = town()
    layers["switches"][3]["wkt"] = "POINT (600 700)"
    layers["switches"].append({"name": "S9", "type": "SW", "state": "O", "wkt": "POINT (600 500)"})
    result, kinds = imported(layers, tmp_path), {kind for kind, _ in findings(tmp_path)}
    assert {"loop", "dangling open point", "not opened"} <= kinds
    assert [result.totals[x] for x in ("customers", "ties", "closed_loops")] == [5, 0, 1]


def test_names_outrank_geometry_and_an_open_point_finds_its_other_line(tmp_path):
    layers = town()
    layers["lines"] = [
        {"name": "a", "one": "S", "other": "A", "m": 1200.0, "wkt": "LINESTRING (1000 0, 0 0)"},
        {
            "name": "b",
            "one": "A",
            "other": "B1",
            "m": 400.0,
            "wkt": "LINESTRING (1000 400, 1000 0)",
        },
        {
            "name": "c",
            "one": "S",
            "other": "B2",
            "m": 1400.0,
            "wkt": "LINESTRING (1000 400, 0 400, 0 0)",
        },
    ]
    layers["switches"] = [
        {"name": "CB", "type": "CB", "state": "C", "one": "X", "other": "S", "wkt": "POINT (0 0)"},
        {
            "name": "NOP",
            "type": "SW",
            "state": "O",
            "one": "Y",
            "other": "B1",
            "wkt": "POINT (1000 400)",
        },
    ]
    layers["transformers"][0]["wkt"] = "POINT (1000 0)"
    buses = '\nfrom_bus = "one"\nto_bus = "other"'
    mapping = MAPPING.replace('"lines"', f'"lines"{buses}\nlength_m = "m"').replace(
        '"switches"', f'"switches"{buses}'
    )
    network = imported(layers, tmp_path, mapping).scenario.network
    assert np.nansum(network.branches["length_km"]) == pytest.approx(3.0)
    assert {*network.ties["from"], *network.ties["to"]} == {"B1", "B2"}
    assert list(network.sources["bus"]) == ["X"]
    assert {("tie from geometry", "NOP"), ("source moved", "CB")} <= findings(tmp_path).keys()


def test_an_unknown_file_gets_a_draft_mapping(tmp_path):
    file = written(town(), tmp_path)
    errors = " ".join(run("import", file, tmp_path / "town", code=2).stderr.split())
    assert "lines (4 lines), switches (4 points)" in errors
    draft = tomllib.loads((tmp_path / "town-mapping.toml").read_text())
    assert [draft[role][0]["layer"] for role in ("lines", "devices", "sources")] == [
        "lines",
        "switches",
        "substations",
    ]
    with pytest.raises(planner.InputError, match="no kind: 'cb', 'fu', 'sw'"):
        planner.import_network(file, tmp_path / "town", mapping=tmp_path / "town-mapping.toml")
    assert not (tmp_path / "town").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"lines"', '"line"', "Did you mean 'lines'"),
        ('"mwh"', '"mw"', "no such column"),
        ('"mwh"', '"class"', "not clear numbers"),
        ("energy_mwh", "energy", "unknown key"),
        ("O = true, ", "", "no open: 'o'"),
        ("[[sources]]", "[[sources]", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_mapping_is_named(old, new, message, tmp_path):
    with pytest.raises(planner.InputError, match=message):
        imported(town(), tmp_path, MAPPING.replace(old, new))


def test_a_zip_of_shapefiles_with_no_coordinate_system(tmp_path):
    folder, mapping = written(town(), tmp_path, ".shp").parent, tmp_path / "mapping.toml"
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        for file in (file for file in folder.iterdir() if file.suffix != ".prj"):
            archive.write(file, f"export/{file.name}")
    mapping.write_text(MAPPING)
    with pytest.raises(planner.InputError, match="coordinate system of layer lines"):
        planner.import_network(tmp_path / "town.zip", tmp_path / "town", mapping=mapping)
    mapping.write_text('crs = "metres"' + MAPPING)
    result = planner.import_network(tmp_path / "town.zip", tmp_path / "town", mapping=mapping)
    assert result.totals["length_km"] == pytest.approx(3.4995)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".zip"])
def test_a_file_that_points_to_another_is_not_followed(suffix, tmp_path):
    other = written(town(), tmp_path)
    link = f'<OGRVRTDataSource><OGRVRTLayer name="lines"><SrcDataSource>{other}</SrcDataSource>'
    (file := tmp_path / f"lines{suffix}").write_text(link + "</OGRVRTLayer></OGRVRTDataSource>")
    with pytest.raises(planner.InputError, match="cannot be"):
        planner.import_network(file, tmp_path / "town")


def test_a_plan_goes_back_onto_the_map(tmp_path):
    imported(town(), tmp_path)
    cable = [
        {
            "name": "cable",
            "failure_factor": 0.1,
            "capital_per_km": 100,
            "branch_types": ["overhead"],
        }
    ]
    result = planner.place(tmp_path / "town.toml", count=1, overrides={"treatment": cable})
    for _ in range(2):
        planner.write(result, tmp_path / "plan.geojson", tmp_path / "plan.gpkg")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    rows = pd.DataFrame([each["properties"] for each in features])
    assert dict(rows["layer"].value_counts()) == {
        "purchases": 1,
        "treatments": len(result.treatments),
        "loads": 4,
    }
    assert list(rows["branch"][:1]) == list(result.devices["branch"])
    assert set(rows["gis_id"]) >= {"trunk", "west", "T1", "T2"}
    assert (rows["outage_h"] < rows["outage_h_before"]).sum() == 4
    assert features[-1]["geometry"]["coordinates"] == pytest.approx([15, 45.15], abs=0.02)
    about, _, shapes, _ = pyogrio.raw.read(tmp_path / "plan.gpkg", layer="treatments")
    assert about["crs"] == UTM
    metres = shapely.length(shapely.from_wkb(shapes)).sum()
    assert metres == pytest.approx(1000 * SCALE * result.treatments["length_km"].sum(), rel=1e-3)
    with pytest.raises(planner.InputError, match="never written over"):
        planner.write(result, tmp_path / "gis" / "town.gpkg")


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    ["plan eight-section-cable-growth", "transfer open-ring-transfer", "repair rbts-bus2-storm"],
)
def test_other_studies_make_maps_and_say_when_they_have_no_coordinates(study, tmp_path, caplog):
    run(*study.split(), "--out", tmp_path / "a.geojson", "--out", tmp_path / "a.gpkg")
    layers = {
        x["properties"]["layer"]
        for x in json.loads((tmp_path / "a.geojson").read_text())["features"]
    }
    assert layers == set(pyogrio.list_layers(tmp_path / "a.gpkg")[:, 0]) > {"loads"}
    assert "a.geojson" in caplog.text


def test_the_generated_utility(tmp_path):
    mapping = drawn_utility(tmp_path / "large.gpkg", 3, 100)
    totals = planner.import_network(tmp_path / "large.gpkg", tmp_path / "m", mapping=mapping).totals
    assert [totals[x] for x in ("sources", "customers", "fuses", "closed_loops")] == [3, 300, 42, 0]


@pytest.fixture(scope="module")
def mux(tmp_path_factory):
    if not MUX.exists():
        pytest.skip("needs the outside data")
    folder = tmp_path_factory.mktemp("mux")
    return folder, planner.import_network(MUX, folder / "mux")


@pytest.mark.slow
def test_a_bdgd_has_the_published_totals(mux):
    folder, result = mux
    feeders, recorded = result.feeders, pd.read_csv(folder / "mux-recorded.csv")
    assert list(feeders["id"]) == list(recorded["feeder"]) == ["TJB15", "TJB16"]
    assert list(feeders["length_km"].round(2)) == [31.07, 56.33]
    assert list(feeders["customers"]) == [7662, 5315]
    assert list(feeders["average_kw"].round(1)) == [4315.0, 5024.4]
    assert recorded[["saifi", "saidi_h"]].round(3).to_numpy().tolist() == [
        [3.297, 1.505],
        [1.39, 1.616],
    ]
    kinds = ("breakers", "reclosers", "fuses", "switches", "closed_loops")
    assert [result.totals[kind] for kind in kinds] == [2, 1, 87 + 273, 89, 0]
    planner.calibrate(folder / "mux", folder / "mux-recorded.csv", folder / "calibrated")
    plan = planner.place(folder / "calibrated.toml")
    assert plan.proven
    assert list(plan.feeders["saidi_before"]) == pytest.approx(list(recorded["saidi_h"]))


@pytest.mark.slow
def test_the_same_utility_without_bus_names(mux, tmp_path):
    def layer(name, *columns):
        about, _, shapes, fields = pyogrio.raw.read(MUX, layer=name)
        return pd.DataFrame(dict(zip(about["fields"], fields, strict=True))), shapely.from_wkb(
            shapes
        )

    for name in ("SSDMT", "UNSEMT", "UNTRMT"):
        table, shapes = layer(name)
        kept = table[[x for x in ("COD_ID", "CTMT", "TIP_UNID", "P_N_OPE") if x in table]]
        write_layer(tmp_path / f"{name}.shp", name, kept, shapes, "EPSG:4674")
    network = mux[1].scenario.network
    where = dict(
        zip(
            network.buses["id"],
            zip(network.buses["x"], network.buses["y"], strict=True),
            strict=True,
        )
    )
    loads = pd.DataFrame({x: network.loads[x] for x in ("id", "sector", "customers", "average_kw")})
    points = shapely.points([where[bus] for bus in network.loads["bus"]])
    write_layer(tmp_path / "loads.shp", "loads", loads, points, "EPSG:4674")
    (tmp_path / "m.toml").write_text((Path(__file__).parent / "mux-by-geometry.toml").read_text())
    drawn = planner.import_network(
        tmp_path / "SSDMT.shp", tmp_path / "m", mapping=tmp_path / "m.toml"
    )
    named = mux[1]
    for total in ("customers", "average_kw", "fuses", "switches"):
        assert drawn.totals[total] == pytest.approx(named.totals[total])
    # The file's own column of lengths is half a per cent longer than the lines that it draws.
    metres = sum(map(pyproj.Geod(ellps="GRS80").geometry_length, layer("SSDMT")[1]))
    assert drawn.totals["length_km"] == pytest.approx(metres / 1000, rel=1e-4)
    # These shapefiles have no impedances, so no load flow can refuse their transfers.
    unchecked = {"settings.transfer_check": False}
    one, other = (planner.evaluate(x.scenario, overrides=unchecked).system for x in (drawn, named))
    assert [round(each["saifi"], 2) for each in (one, other)] == [1.25, 1.26]
    assert [round(each["saidi"], 2) for each in (one, other)] == [2.20, 2.13]
    assert [each.totals["ties"] for each in (drawn, named)] == [22, 26]
    assert drawn.totals["closed_loops"] == 3
    assert any("close a loop" in warning for warning in drawn.warnings)
