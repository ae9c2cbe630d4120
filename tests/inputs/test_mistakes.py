"""Bad input gets every error at once, each with its place, its value and a fix."""

import pytest

import planner
from tests.support.cases import rows, two_sections


def problems(case, folder, study=planner.check):
    with pytest.raises(planner.InputError) as failure:
        study(case.write(folder))
    return failure.value.problems


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("loads", "bus", "Z", "unknown bus"),
        ("loads", "sector", "residental", "unknown sector"),
        ("loads", "average_kw", "-5", "negative"),
        ("loads", "average_kw", "inf", "not a finite number"),
        ("loads", "average_kw", "1e999", "more than"),
        ("loads", "customers", "nan", "not a finite number"),
        ("loads", "customers", "1_0", "not a finite number"),
        ("loads", "customers", "#DIV/0!", "spreadsheet error"),
        ("branches", "repair_h", "4 h", "not a finite number"),
        ("branches", "repair_h", "", "without a repair time"),
        ("branches", "failure_rate", "", "no failure rate"),
        ("devices", "branch", "M9", "unknown branch"),
        ("devices", "bus", "B", "not an end of its branch"),
        ("devices", "kind", "braker", "not a valid kind"),
        ("devices", "success", "90", "more than 1"),
        ("damage", "cost_per_kw", "", "empty"),
    ],
)
def test_a_bad_cell_is_one_error_that_names_it(table, column, value, message, tmp_path):
    case = two_sections()
    case.tables[table][0][column] = value
    (problem,) = problems(case, tmp_path)
    assert problem.file.endswith(f"{table}.csv")
    assert (problem.rows, problem.column) == ((2,), column)
    assert problem.values == ((value,) if value else ())
    assert message in problem.message
    assert problem.fix


def test_errors_in_cells_references_and_the_scenario_come_together(tmp_path):
    case = two_sections()
    case.tables["branches"] += rows("id from to failure_rate repair_h", "M1 X Y -1 4")
    case.tables["loads"] += rows("id bus sector average_kw", "LX X kwh 5", "LY Y kwh 5")
    case.tables["ties"] = rows("id from", "CB B")
    case.scenario["economics"] = {"discount_rat": 0.1}
    text = "\n".join(map(str, problems(case, tmp_path)))
    assert "key economics.discount_rat: unknown key. Did you mean 'discount_rate'?" in text
    assert "branches.csv, rows 2, 4, column id: duplicate id: 'M1'" in text
    assert "branches.csv, row 4, column failure_rate: a negative number" in text
    assert "loads.csv, rows 4, 5, column bus: no source reaches this bus: 'X', 'Y'" in text
    assert "ties.csv, row 2, column id: duplicate id: 'CB'" in text


@pytest.mark.parametrize("header", ["custmers", "peak", "peak_kva", "Peak kW (%)"])
def test_a_near_miss_that_would_take_a_default_is_an_error(header, tmp_path):
    case = two_sections()
    for load in case.rows("loads"):
        load[header] = load.pop("customers")
    assert [problem.column for problem in problems(case, tmp_path)] == [header]


def test_other_columns_are_ignored_and_close_ones_get_a_warning(tmp_path):
    case = two_sections()
    case.rows("loads")[0].update(street="High Street", customer=3)
    close, own = planner.check(case.write(tmp_path)).warnings
    assert "column customer: this column is ignored" in close
    assert "no result depends on them: 'street'" in own


def test_one_quantity_in_two_units(tmp_path):
    case = two_sections()
    case.rows("branches")[0]["repair_min"] = 240
    assert "same quantity" in problems(case, tmp_path)[0].message


def test_a_misspelt_table(tmp_path):
    case = two_sections()
    case.tables["device"] = case.tables.pop("devices")
    assert "close to devices" in problems(case, tmp_path)[0].message


def test_a_newer_format_is_refused_by_name(tmp_path):
    case = two_sections()
    case.settings.update(format=2, something_new=1)
    (problem,) = problems(case, tmp_path)
    assert "format 2" in problem.message


def test_a_switch_has_no_success(tmp_path):
    case = two_sections()
    case.tables["devices"] += rows("id branch kind success", "SW M2 switch 0.9")
    assert problems(case, tmp_path)[0].column == "success"


def test_a_study_that_needs_a_radial_network_names_its_branches(tmp_path):
    case = two_sections()
    header = "id from to failure_rate repair_h"
    case.tables["branches"] += rows(header, "M3 B C 0.1 4", "M4 C A 0.1 4", "SPUR C D 0.1 4")
    case.settings["transfer_check"] = True
    (problem,) = problems(case, tmp_path)
    assert sorted(problem.message.rpartition(": ")[2].split(", ")) == ["M2", "M3", "M4"]
    assert "as a tie" in problem.fix


def test_branches_that_no_source_reaches_are_left_out_with_a_warning(tmp_path):
    case = two_sections()
    case.tables["branches"] += rows("id from to failure_rate repair_h", "OLD X Y 5 4")
    case.tables["devices"] += rows("id branch kind", "F OLD fuse")
    result = planner.evaluate(case.write(tmp_path))
    assert result.system["saifi"] == pytest.approx(0.3)
    assert "'OLD'" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"settings": {"pricing": "mean_duration"}}, "mean_duration"),
        ({"equipment": []}, "nothing to buy"),
        ({"equipment": [{"name": "a", "kind": "switch"}]}, "exactly one price"),
        ({"without": {"ids": ["CX"]}}, "no device or tie"),
        ({"sectors": {"kwh": "ofice"}}, "unknown sector"),
        ({"economics": {"years": 101}}, "not a valid value"),
        ({"economics": {"discount_rate": 8}}, "not a valid value"),
        (
            {
                "place": {"budget": 5},
                "equipment": [{"name": "a", "kind": "fuse", "annual_cost": 1}],
            },
            "only an annual_cost",
        ),
    ],
)
def test_a_bad_scenario(keys, message, tmp_path):
    case = two_sections()
    case.scenario.update(keys)
    (problem,) = problems(case, tmp_path, planner.place)
    assert message in problem.message
    assert problem.file.endswith("study.toml")


@pytest.mark.parametrize(
    ("loads", "warning"),
    [
        ("id,bus,sector,average_kw,customers_served\nLA,A,kwh,5,9", None),
        ("id,bus,sector,average_kw,connected customers\nLA,A,kwh,5,9", "takes its default"),
        ("id,bus,sector,average_kw,\nLA,A,kwh,5,9", "has no header"),
        ("LB,B,kwh,7\nid,bus,sector,average_kw\nLA,A,kwh,5", "above the header"),
        ('id,bus,sector,average_kw,note\nLA,A,kwh,5,"\nLB,B,kwh,5,"\n', "stray quotation mark"),
        ("id,bus,sector,average_kw,customers\nLA,A,kwh,1.5,1.200", "not a whole number"),
    ],
)
def test_data_is_never_dropped_in_silence(loads, warning, tmp_path):
    path = two_sections().write(tmp_path)
    (tmp_path / "model" / "loads.csv").write_text(loads)
    if warning is None:
        with pytest.raises(planner.InputError, match="close to customers"):
            planner.check(path)
    else:
        assert warning in planner.check(path).warnings[0]


def test_check_lists_what_it_did_not_read(tmp_path):
    case = two_sections()
    case.rows("loads")[0]["street"] = "High Street"
    case.tables["switches"] = rows("id", "S1")
    assert set(planner.check(case.write(tmp_path)).not_read["what"]) == {
        "column street",
        "file switches.csv",
    }


def test_a_missing_column_does_not_hide_other_errors(tmp_path):
    case = two_sections()
    for load in case.rows("loads"):
        del load["average_kw"]
    case.rows("branches")[1]["id"] = "M1"
    assert len(problems(case, tmp_path)) == 2


def test_a_misspelt_damage_sector(tmp_path):
    case = two_sections()
    case.rows("loads")[0]["sector"] = "residential"
    case.tables["damage"] += rows("sector duration_h cost_per_kw", "Residental 1 100")
    assert "If you meant 'residential'" in planner.check(case.write(tmp_path)).warnings[0]


def test_growth_under_a_percent_header_is_a_percentage(tmp_path):
    case = two_sections()
    for load in case.rows("loads"):
        load["Growth (%)"] = 3
    loads = planner.check(case.write(tmp_path)).scenario.network.loads
    assert list(loads["growth"]) == pytest.approx([0.03, 0.03])


def test_a_total_under_an_outage_log_is_not_an_outage(tmp_path):
    (tmp_path / "log.csv").write_text("id,duration_h\na,1\nb,2\nc,4\nd,5\nTotal:,12\n")
    with pytest.raises(planner.InputError, match="row 6: this row sums up others"):
        planner.fit_repair_times(tmp_path / "log.csv")


def test_an_empty_forecast_is_said_to_be_fair(tmp_path):
    (tmp_path / "forecast.csv").write_text("hour,state,probability\n")
    overrides = {"weather.forecast": str(tmp_path / "forecast.csv")}
    result = planner.evaluate("rbts-bus2-storm", overrides=overrides)
    assert "The day is taken as fair" in " ".join(result.warnings)
