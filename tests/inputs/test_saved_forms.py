"""The same model, saved or typed in other ways, gives the same numbers."""

import openpyxl
import pytest

import planner
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from tests.support.cases import two_sections

# 0.1 × 4 + 0.2 × 5 hours for 150 kW.
EENS_KWH = 210
PLAIN = "id,from,to,failure_rate,repair_h\nM1,S,A,0.1,4\nM2,A,B,0.2,5\n"


def eens(source):
    return planner.evaluate(source).system["eens_kwh"]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        PLAIN.replace(",", " , ").encode(),
        f"Zweige für 2026\n\n{PLAIN},,,,\n".encode("cp1252"),
        b"ID,From Bus,To Bus,Failure rate (1/yr),Repair time (min)\nM1,S,A,10%,240\nM2,A,B,.2,300",
    ],
)
def test_csv(content, tmp_path):
    path = two_sections().write(tmp_path)
    (tmp_path / "model" / "branches.csv").write_bytes(content)
    assert eens(path) == pytest.approx(EENS_KWH)


def test_an_unquoted_decimal_comma_is_not_read_as_two_cells(tmp_path):
    path = two_sections().write(tmp_path)
    (tmp_path / "model" / "branches.csv").write_text(PLAIN.replace("0.2", "0,2"))
    with pytest.raises(planner.InputError, match="row 3: more cells than there are headers"):
        planner.check(path)


def test_units_after_per_convert_the_other_way(tmp_path):
    case = two_sections()
    case.tables["types"] = [{"type": "line", "failure_rate_per_mi": 0.1, "repair_h": 4}]
    case.rows("branches")[0].update(type="line", length_ft=5280, failure_rate="", repair_h="")
    assert eens(case.write(tmp_path)) == pytest.approx(EENS_KWH)


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234.5", None, 1234.5),
        ("1.234,5", None, 1234.5),
        ("1 234", None, 1234),
        ("$ 12", ".", 12),
    ],
)
def test_numbers(text, mark, value):
    assert parse_number(text, mark) == value


def test_a_doubtful_number_names_the_setting_that_settles_it():
    with pytest.raises(NumberError, match="decimal_mark"):
        parse_number("1,234", None)
    assert (parse_number("1,234", ","), parse_number("1,234", ".")) == (1.234, 1234)


def as_workbook(case, path):
    book = openpyxl.Workbook()
    for name, rows in case.tables.items():
        sheet = book.create_sheet(name.title())
        sheet.append([])
        for row in [list(rows[0]), *(list(row.values()) for row in rows)]:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_numbers_for_ids(tmp_path):
    case = two_sections()
    case.rows("branches")[0]["to"], case.rows("branches")[1]["from"] = 7, "7.0"
    case.rows("loads")[0]["bus"] = "7"
    case.rows("branches")[1]["to"] = case.rows("loads")[1]["bus"] = "007"
    assert eens(as_workbook(case, tmp_path / "m.xlsx")) == pytest.approx(EENS_KWH)


@pytest.mark.parametrize("cell", ["#REF!", "=5*2"])
def test_an_error_or_an_uncalculated_formula_is_never_a_blank(cell, tmp_path):
    case = two_sections()
    case.rows("loads")[1]["customers"] = cell
    with pytest.raises(planner.InputError, match="sheet Loads, row 4, column customers"):
        planner.check(as_workbook(case, tmp_path / "m.xlsx"))


def test_a_file_that_is_no_workbook(tmp_path):
    (tmp_path / "m.xlsx").write_text(PLAIN)
    with pytest.raises(planner.InputError, match="cannot be read as a workbook"):
        planner.check(tmp_path / "m.xlsx")


def test_a_cell_merged_downwards_holds_for_each_row(tmp_path):
    book = openpyxl.load_workbook(as_workbook(two_sections(), tmp_path / "m.xlsx"))
    book["Loads"].merge_cells("E3:E4")
    book.save(tmp_path / "m.xlsx")
    assert planner.check(tmp_path / "m.xlsx").totals["customers"] == 60
