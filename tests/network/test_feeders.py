import pytest

import planner
from tests.support.cases import Case, rows

COLUMNS = "id from to type length_km from_kv to_kv feeder"
TWO_FEEDERS = ("L1 BUS A line 2 - - -", "L2 BUS B line 3 - - -")
TRANSFORMER = "T HV BUS transformer - 110 20 -"


def model(*branches, devices=("CB1 L1 breaker -", "CB2 L2 breaker -"), loads="A B"):
    return Case(
        {
            "sources": rows("id bus", "grid HV"),
            "types": rows(
                "type failure_rate failure_rate_per_km repair_h",
                "line - 0.1 4",
                *(f"{name} 0.02 - 10" for name in ("transformer", "regulator", "unit")),
                "ideal 0 - -",
            ),
            "branches": rows(COLUMNS, *branches),
            "devices": rows("id branch kind bus", *devices),
            "loads": rows(
                "id bus sector average_kw customers",
                *(f"{bus} {bus} residential 100 10" for bus in loads.split()),
            ),
        }
    )


def feeder_of_loads(case, folder):
    return list(planner.evaluate(case.write(folder)).loads["feeder"])


SUBSTATIONS = {
    "voltages": ["T HV BUS unit - 110 20 -"],
    "ends turned": ["T BUS HV unit - 20 110 -"],
    "name of the type": ["T HV BUS transformer - - - -"],
    "paralleled": [TRANSFORMER, "T2 HV BUS transformer - 110 20 -"],
    "reactor and regulator": [
        "X HV H ideal - - - -",
        "T H M transformer - - - -",
        "R M BUS regulator - - - -",
    ],
    "bypassed regulator": [
        "T HV M transformer - 110 20 -",
        "R M BUS transformer - 20 20 -",
        "BYPASS M BUS ideal - - - -",
    ],
    "transformer's cable": ["T HV M transformer - 110 20 -", "C M BUS line 0.06 - - -"],
    "busbar that fails": ["T HV M transformer - - - -", "BAR M BUS unit - - - -"],
    "transmission line": ["H1 HV H line 30 - - -", "T H BUS transformer - 110 20 -"],
    "line with no voltages": ["H1 HV H line 30 - - -", "T H BUS transformer - - - -"],
    "two steps": [
        "T0 HV H transformer - 132 33 -",
        "H1 H K line 9 - - -",
        "T K BUS unit - 33 11 -",
    ],
    "three windings": [
        "T HV STAR transformer - - - -",
        "TM STAR BUS transformer - - - -",
        "TT STAR TERTIARY transformer - 110 10 -",
    ],
}


@pytest.mark.parametrize("name", SUBSTATIONS)
def test_feeders_begin_behind_the_substation(name, tmp_path):
    case = model(*SUBSTATIONS[name], *TWO_FEEDERS)
    assert feeder_of_loads(case, tmp_path) == ["CB1", "CB2"]
    assert not any("no breaker" in warning for warning in case.load(tmp_path).warnings)


@pytest.mark.parametrize(
    "name", sorted(SUBSTATIONS.keys() - {"transformer's cable", "busbar that fails"})
)
def test_a_missing_breaker_is_warned_of_there(name, tmp_path):
    case = model(
        *SUBSTATIONS[name],
        *TWO_FEEDERS,
        "TB B LV transformer - - - -",
        devices=["CB1 L1 breaker -"],
        loads="A LV",
    )
    (warning,) = (text for text in case.load(tmp_path).warnings if "no breaker" in text)
    assert "other feeders too: 'L2'." in warning


def test_busbar_sections_and_bays(tmp_path):
    case = model(
        TRANSFORMER,
        "T2 HV BUS2 transformer - 110 20 -",
        "K1 BUS K ideal - - - -",
        "K2 K BUS2 ideal - - - -",
        "L1 BUS A line 2 - - -",
        "ISOLATOR BUS2 BAY ideal - - - -",
        "L2 BAY B line 3 - - -",
        devices=("CB1 L1 breaker -", "CB2 L2 breaker -", "COUPLER K1 breaker K"),
    )
    check = planner.check(case.write(tmp_path))
    assert check.feeders[["id", "branches"]].values.tolist() == [["CB1", 1], ["CB2", 2]]
    assert check.substations["branches"].sum() == 4
    assert check.totals["candidates"] == 6


@pytest.mark.parametrize("kv", ["- -", "20 0.4"])
@pytest.mark.parametrize("at", ["HV", "A"])
def test_a_service_transformer_starts_no_feeders(kv, at, tmp_path):
    services = ("S1 LV B line 0.2 - - -", "S2 LV C line 0.2 - - -")
    case = model(
        "L1 HV A line 2 - - -",
        f"T {at} LV transformer - {kv} -",
        *services,
        devices=(),
        loads="B C",
    )
    assert feeder_of_loads(case, tmp_path) == ["T" if at == "HV" else "L1"] * 2


def test_a_step_down_transformer_on_a_feeder_starts_none(tmp_path):
    case = model("L0 HV M line 5 - - -", "T M BUS unit - 34.5 4.16 -", *TWO_FEEDERS, loads="A B M")
    assert feeder_of_loads(case, tmp_path) == ["L0"] * 3


def test_a_feeder_cell_holds_for_all_beneath_it(tmp_path):
    case = model("T HV BUS unit - 110 20 Town", TWO_FEEDERS[0], "L2 BUS B line 3 - - Farms")
    assert feeder_of_loads(case, tmp_path) == ["Town", "Farms"]


def test_loads_on_the_busbar_are_on_no_feeder(tmp_path):
    case = model(TRANSFORMER, *TWO_FEEDERS, loads="A BUS HV")
    assert feeder_of_loads(case, tmp_path) == ["CB1", "substation T", "grid"]


def calibrated(folder, *lines):
    (folder / "reported.csv").write_text("\n".join(["feeder,saifi,saidi", *lines]))
    scenario = model(TRANSFORMER, *TWO_FEEDERS).write(folder)
    result = planner.calibrate(scenario, folder / "reported.csv", folder / "new")
    return result.feeders, planner.evaluate(folder / "new")


def test_calibrating_by_breaker(tmp_path):
    factors, after = calibrated(tmp_path, "CB1,0.42,2", "CB2,0.32,2")
    # The transformer's 0.02 stays.
    assert list(factors["rate_factor"]) == pytest.approx([2, 1])
    assert list(after.feeders["saidi"]) == pytest.approx([2, 2])


def test_calibrating_all_that_one_transformer_feeds(tmp_path):
    factors, after = calibrated(tmp_path, "T,0.54,3")
    assert list(factors["id"]) == ["T"]
    assert list(after.feeders["saifi"]) == pytest.approx([0.44, 0.64])
    assert after.system["saidi"] == pytest.approx(3)


def test_names_that_overlap_are_refused(tmp_path):
    with pytest.raises(planner.InputError, match="cover the same feeder: 'T', 'CB2'"):
        calibrated(tmp_path, "T,0.54,3", "CB2,0.32,2")


def test_a_forecast_for_a_transformer_covers_all_that_it_feeds(tmp_path):
    case = model(TRANSFORMER, *TWO_FEEDERS, loads="A B BUS")
    storm = {"name": "storm", "duration_h": 2, "failure_share": 0.4}
    case.scenario = {
        "weather": {"normal_h": 200, "month": 7, "forecast": "day.csv", "state": [storm]}
    }

    def saifi(feeder):
        (tmp_path / "day.csv").write_text(f"feeder,hour,state,probability\n{feeder},3,storm,0.8\n")
        return list(planner.evaluate(case.write(tmp_path)).forecast_loads["failure_rate_now"])

    assert saifi("T") == pytest.approx(saifi(""))
    assert saifi("CB1")[1] < saifi("T")[1]
