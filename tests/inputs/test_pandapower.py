import json

import openpyxl
import pytest

import planner
from tests.support.samples import frame

LINE = {"length_km": 2, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.2}
TRAFO = {"sn_mva": 10, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 5, "vkr_percent": 3}


def tables():
    names = ("Grid", "Busbar", "Mill", "Mill")
    return {
        "bus": [{"vn_kv": 110 if name == "Grid" else 20, "name": name} for name in names],
        "ext_grid": [{"bus": 0}],
        "trafo": [{"hv_bus": 0, "lv_bus": 1, **TRAFO}],
        "line": [
            {"from_bus": 1, "to_bus": 2, **LINE, "name": "North exit", "owner": "city"},
            {"from_bus": 2, "to_bus": 3, **LINE, "name": "North spur", "Repair (min)": 90},
            {"from_bus": 3, "to_bus": 1, **LINE},
        ],
        "switch": [
            {"bus": 1, "element": 0, "et": "l", "type": "CB", "name": "CB 1", "switching_h": 0.05},
            {"bus": 3, "element": 2, "et": "l", "closed": False, "switching_h": 0.25},
        ],
        "load": [
            {"bus": 2, "p_mw": 2, "q_mvar": -1.5, "name": "Works", "sector": "Industrial"},
            {"bus": 3, "p_mw": 0.1, "sector": "School"},
        ],
    }


def imported(folder, net):
    frames = {name: frame(*rows) for name, rows in net.items()}
    (folder / "net.json").write_text(json.dumps({"_object": frames}))
    return planner.import_network(folder / "net.json", folder / "m")


def test_names_become_ids_and_reach_the_plan(tmp_path):
    network = imported(tmp_path, tables()).scenario.network
    assert set(network.branches["id"]) == {"trafo 0", "North exit", "North spur", "line 2"}
    assert {"Busbar", "Mill (2)", "Mill (3)"} < set(network.topology.bus_ids)
    assert list(network.loads["id"]) == ["Works", "load 1"]
    assert "North spur" in set(planner.place(tmp_path / "m.toml").devices["branch"])


def test_extra_columns_are_read_or_listed(tmp_path):
    result = imported(tmp_path, tables())
    network = result.scenario.network
    assert dict(zip(network.devices["id"], network.devices["switching_h"], strict=True))[
        "CB 1"
    ] == pytest.approx(0.05)
    assert list(network.ties["switching_h"]) == [0.25]
    assert network.branches["repair_h"][1] == pytest.approx(1.5)
    assert network.loads["power_factor"][0] == -0.8
    assert "These columns were not read: line.owner." in result.warnings


def test_a_sector_of_the_users_own_gets_costs_to_replace(tmp_path):
    result = imported(tmp_path, tables())
    assert any("got those of residential" in w and "School" in w for w in result.warnings)
    assert any(
        "school rest on the built-in" in w for w in planner.evaluate(tmp_path / "m").warnings
    )


def test_a_mistake_is_reported_in_the_users_own_file(tmp_path):
    net = tables()
    net["load"][0]["customers"] = -3
    with pytest.raises(planner.InputError, match=r"net\.json, column customers: Works: a negative"):
        imported(tmp_path, net)
    assert [path.name for path in tmp_path.iterdir()] == ["net.json"]


@pytest.mark.parametrize(
    ("changer", "tap"),
    [
        ({"tap_changer_type": None}, 1),
        ({"tap_changer_type": "Ideal"}, 1),
        ({"tap_changer_type": "Ratio"}, 1 / 0.94),
        ({"tap_changer_type": "Symmetrical", "tap_step_degree": 90}, 1 / abs(1 + 0.06j)),
        ({"tap_phase_shifter": False}, 1 / 0.94),
        ({"tap_phase_shifter": True}, 1),
    ],
)
def test_a_tap_acts_as_it_does_in_pandapower(changer, tap, tmp_path):
    net = tables()
    net["trafo"][0] |= {"tap_side": "hv", "tap_pos": -4, "tap_step_percent": 1.5, **changer}
    assert imported(tmp_path, net).scenario.network.branches["tap"][-1] == pytest.approx(tap)


def test_a_workbook_gives_the_model_that_the_json_gives(tmp_path):
    imported(tmp_path, tables())
    book = openpyxl.Workbook()
    for name, rows in (tables() | {"dtypes": [{"element": "bus"}]}).items():
        columns = list(dict.fromkeys(key for row in rows for key in row))
        sheet = book.create_sheet(name)
        sheet.append([None, *columns])
        for index, row in enumerate(rows):
            sheet.append([index, *map(row.get, columns)])
    book.save(tmp_path / "net.xlsx")
    planner.import_network(tmp_path / "net.xlsx", tmp_path / "x")
    for file in (tmp_path / "m").iterdir():
        assert (tmp_path / "x" / file.name).read_text() == file.read_text()
