"""A model that carries its own price list and study settings."""

import openpyxl
import pytest

import planner
from tests.support.cases import rows, two_sections
from tests.support.command import run


@pytest.fixture
def starter(tmp_path):
    run("init", tmp_path)
    return tmp_path


def test_the_starter_workbook_is_a_whole_study(starter):
    alone, by_file = (planner.place(starter / x) for x in ("network.xlsx", "scenario.toml"))
    assert alone.total_cost == pytest.approx(by_file.total_cost)
    assert alone.warnings == by_file.warnings
    assert planner.check(starter / "network.xlsx").not_read.empty
    planner.import_network(starter / "network.xlsx", starter / "as_csv")
    assert planner.place(starter / "as_csv").total_cost == pytest.approx(alone.total_cost)


def test_a_scenario_file_and_then_set_override_it(starter):
    book = openpyxl.load_workbook(starter / "network.xlsx")
    book["study"].append(["place.count", 2])
    book["equipment"]["D2"] = 1
    book.save(starter / "network.xlsx")
    (starter / "own.toml").write_text('model = "network.xlsx"\neconomics.discount_rate = 0.03')
    options = planner.load(starter / "own.toml", {"equipment.remote.capital": 7}).options
    assert (options.economics.discount_rate, options.economics.tariff_per_kwh) == (0.03, 0.15)
    assert (options.place.count, [x.capital for x in options.equipment[:2]]) == (2, [1, 7])
    whole = planner.load(starter / "scenario.toml")
    assert whole.options.equipment[0].capital == 9000
    assert any("sheet equipment: 'manual'" in warning for warning in whole.warnings)


def with_tables(folder, **tables):
    case = two_sections()
    case.tables |= tables
    case.write(folder)
    return folder / "model"


def test_values_as_people_type_them(tmp_path):
    typed = {
        "Economics.Discount_rate": "7%",
        "economics.years": "2",
        "economics.currency": "EUR",
        "economics.viewpoint": "Utility",
        "plan.budget_per_year": "100 | 200.5",
        "place.fuse_rules": "no",
        "place.max_outage_min": "90",
        "without.ids": "CB",
    }
    study = [{"key": key, "value": value} for key, value in typed.items()]
    equipment = rows("Name Kind Switching_min Capital Upkeep", "remote Switch 3 900 2%")
    options = planner.load(with_tables(tmp_path, study=study, equipment=equipment)).options
    assert options.economics.discount_rate == pytest.approx(0.07)
    assert (options.economics.currency, options.plan.budget_per_year) == ("EUR", [100, 200.5])
    assert (options.place.fuse_rules, options.place.max_outage_h) == (False, 1.5)
    assert options.equipment[0].switching_h == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("line", "item", "message"),
    [
        ("economics.discount_rat 0.1", "a switch 1", "study.csv.*discount_rate"),
        ("economics.discount_rate 7", "a switch 1", "study.csv, key economics.discount_rate"),
        ("economics.discount_rate high", "a switch 1", "study.csv, row 3"),
        ("model other", "a switch 1", "cannot be set here"),
        ("economics.years 9", "a switch 1", "listed twice"),
        ("place.count 1", "a pole 1", "equipment.csv, row 2, column kind"),
        ("place.count 1", "a switch -", "equipment.csv, row 2.*one price"),
    ],
)
def test_mistakes(line, item, message, tmp_path):
    study, equipment = rows("key value", "economics.years 5", line), rows("name kind capital", item)
    with pytest.raises(planner.InputError, match=message):
        planner.load(with_tables(tmp_path, study=study, equipment=equipment))


@pytest.mark.parametrize(
    "tables",
    [
        {"equipment": rows("serial maker", "17 Acme")},
        {"equipment": rows("name kind capital", "T1 transformer 90000")},
        {"study": rows("key value", "author planning")},
        {"study": rows("title year", "North 2019")},
    ],
)
def test_tables_of_the_users_own_stay_unread(tables, tmp_path):
    scenario = planner.load(with_tables(tmp_path, **tables))
    assert not scenario.options.equipment
    assert any("is not read as the table" in warning for warning in scenario.warnings)


def test_a_study_table_without_values_is_reported(tmp_path):
    case = two_sections()
    case.tables["study"] = rows("key", "economics.years")
    assert any("there is no column value" in warning for warning in case.load(tmp_path).warnings)
