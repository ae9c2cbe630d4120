"""Tables as planners lay them out give the result of the clean table."""

import tomllib
from datetime import timedelta

import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

import planner
from tests.support.cases import two_sections
from tests.support.command import run

# A cell that is merged with the one above it.
UP = object()
SHEETS = {
    "sources": [["id", "bus"], ["S", "A"]],
    "branches": [
        ["id", "from", "to", "failure_rate", "repair_h"],
        ["L1", "A", "B", 0.1, 4],
        ["L2", "B", "C", 0.2, 4],
        ["L3", "C", "D", 0.3, 4],
    ],
    "devices": [
        ["id", "branch", "kind", "switching_h"],
        ["CB", "L1", "breaker", ""],
        ["SW2", "L2", "switch", 0.1],
        ["SW3", "L3", "switch", 0.1],
    ],
    "loads": [
        ["id", "bus", "sector", "average_kw", "customers"],
        ["P1", "B", "residential", 100, 50],
        ["P2", "C", "residential", 200, 50],
        ["P3", "D", "residential", 300, 50],
    ],
}
BRANCHES, DEVICES, LOADS = (SHEETS[name] for name in ("branches", "devices", "loads"))
FORMS = {
    "merged data": {"devices": [*DEVICES[:3], ["SW3", "L3", UP, UP]]},
    "merged header": {"loads": [LOADS[0], [UP] * 5, *LOADS[1:]]},
    "merged over units": {
        "branches": [
            ["Id", "From", "To", "Failure rate", "Repair"],
            [UP, UP, UP, "(1/yr)", "(h)"],
            *BRANCHES[1:],
        ]
    },
    "bare units": {
        "loads": [
            ["Id", "Bus", "Sector", "Average", "Customers"],
            ["", "", "", "MW", "no."],
            *([*row[:3], row[3] / 1000, row[4]] for row in LOADS[1:]),
        ]
    },
    "repeated units": {"branches": [BRANCHES[0], ["-", "-", "-", "1/yr", "h"], *BRANCHES[1:]]},
    "groups": {
        "branches": [
            ["Id", "Bus", "", "Failure", "Repair"],
            [UP, "From", "To", "rate", "h"],
            *BRANCHES[1:],
        ]
    },
    "totals": {
        "loads": [*LOADS[:3], ["Subtotal", "", "", 300, 100], LOADS[3], ["Total", "", "", 600]]
    },
    "bare totals": {"loads": [*LOADS, ["", "", "", 600, 150]]},
    "clock text": {"devices": [*DEVICES[:2], *([*row[:3], "0:06"] for row in DEVICES[2:])]},
    "clock cells": {
        "devices": [
            [*DEVICES[0][:3], "switching_min"],
            DEVICES[1],
            *([*row[:3], timedelta(minutes=6)] for row in DEVICES[2:]),
        ]
    },
    "not known": {"devices": [DEVICES[0], ["CB", "L1", "breaker", "N/A"], *DEVICES[2:]]},
}


def cells(rows):
    """Each with its row, its column and the number of rows that it spans."""
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            below = rows[number + 1][column : column + 1] if number + 1 < len(rows) else []
            yield number, column, cell, 1 + (below == [UP])


def write_xlsx(sheets, path):
    with xlsxwriter.Workbook(path) as book:
        clock = book.add_format({"num_format": "[h]:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, cell, height in cells(rows):
                if height > 1:
                    sheet.merge_range(row, column, row + 1, column, cell)
                elif cell is not UP:
                    sheet.write(row, column, cell, clock if isinstance(cell, timedelta) else None)


def write_xls(sheets, path):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="[h]:mm")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, cell, height in cells(rows):
            if isinstance(cell, timedelta):
                sheet.write(row, column, cell / timedelta(days=1), clock)
            elif height > 1:
                sheet.write_merge(row, row + 1, column, column, cell)
            elif cell is not UP:
                sheet.write(row, column, cell)
    book.save(str(path))


def write_ods(sheets, path):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for _, column, cell, height in cells(rows):
            if not column:
                table.addElement(row := TableRow())
            if cell is UP:
                element = CoveredTableCell()
            elif isinstance(cell, timedelta):
                element = TableCell(valuetype="time", timevalue=f"PT00H{cell.seconds // 60:02}M00S")
            elif isinstance(cell, str):
                element = TableCell(valuetype="string", numberrowsspanned=height)
                element.addElement(P(text=cell))
            else:
                element = TableCell(valuetype="float", value=cell, numberrowsspanned=height)
            row.addElement(element)
    book.save(str(path))


def write_csv(sheets, path):
    path.mkdir()
    for name, rows in sheets.items():
        lines = (",".join("" if cell is UP else str(cell) for cell in row) for row in rows)
        (path / f"{name}.csv").write_text("\n".join(lines))


WRITERS = {"m.xlsx": write_xlsx, "m.xls": write_xls, "m.ods": write_ods, "m": write_csv}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "name"), [(f, n) for f in FORMS for n in WRITERS if (f, n) != ("merged data", "m")]
)
def test_every_form_gives_the_clean_result_and_can_be_copied(form, name, tmp_path):
    WRITERS[name](SHEETS | FORMS[form], tmp_path / name)
    planner.import_network(tmp_path / name, tmp_path / "copy")
    for model in (name, "copy"):
        system = planner.evaluate(tmp_path / model).system
        # (0.45 + 1.23 + 2.4) / 3, and 45 + 246 + 720.
        assert (system["saidi"], system["eens_kwh"]) == pytest.approx((1.36, 1011))


def test_a_row_of_units_that_contradicts_the_header_is_refused(tmp_path):
    branches = [BRANCHES[0], ["", "", "", "", "(min)"], *BRANCHES[1:]]
    write_csv(SHEETS | {"branches": branches}, tmp_path / "m")
    with pytest.raises(planner.InputError, match=r"column repair_h \(min\): unknown column"):
        planner.check(tmp_path / "m")


def test_short_ids_are_not_taken_for_units(tmp_path):
    branches = [BRANCHES[0], ["L1", "H", "B", 0.1, 4], *BRANCHES[2:]]
    write_csv(
        SHEETS | {"sources": [["id", "bus"], ["S", "H"]], "branches": branches}, tmp_path / "m"
    )
    assert planner.evaluate(tmp_path / "m").system["saidi"] == pytest.approx(1.36)


@pytest.mark.parametrize(
    ("cell", "cause"), [("-", "zero, or no value"), ("6:00", "or minutes and")]
)
def test_what_is_truly_ambiguous_is_named(cell, cause, tmp_path):
    devices = [[*DEVICES[0][:3], "switching_min"], ["CB", "L1", "breaker", cell]]
    write_csv(SHEETS | {"devices": devices}, tmp_path / "m")
    with pytest.raises(planner.InputError, match=f"row 2, column switching_min: .*{cause}"):
        planner.check(tmp_path / "m")


def test_a_short_row_is_named(tmp_path):
    write_csv(SHEETS | {"loads": [*LOADS[:3], ["P3", "D", "residential", 30]]}, tmp_path / "m")
    assert "row 4: fewer cells" in planner.evaluate(tmp_path / "m").warnings[0]


@pytest.mark.parametrize("study", ["evaluate", "place", "plan", "simulate"])
def test_every_study_names_a_filled_column_that_it_does_not_read(study, tmp_path):
    case = two_sections()
    case.rows("loads")[0].update(owner="city", empty="")
    warnings = getattr(planner, study)(case.write(tmp_path)).warnings
    assert any(warning.endswith("no result depends on them: 'owner'.") for warning in warnings)


def test_a_long_cell_is_read_past_and_never_cut(tmp_path):
    branches = [[*BRANCHES[0], "wkt"], *([*row, "x" * 140_000] for row in BRANCHES[1:])]
    write_csv(SHEETS | {"branches": branches}, tmp_path / "m")
    assert planner.evaluate(tmp_path / "m").system["saidi"] == pytest.approx(1.36)
    with pytest.raises(planner.InputError, match=r"sheet branches, row 2: .* 32,767 characters"):
        planner.import_network(tmp_path / "m", tmp_path / "copy.xlsx")


def test_hidden_files_are_skipped_and_alike_names_refused(tmp_path):
    write_csv(SHEETS, model := tmp_path / "m")
    (model / "._loads.csv").write_bytes(b"\0\5\26\7\0\2")
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nCB,1,2\nTotal,1,2\n")
    planner.calibrate(model, tmp_path / "reported.csv", tmp_path / "calibrated.xlsx")
    assert planner.evaluate(tmp_path / "calibrated.xlsx").system["saidi"] == pytest.approx(2)
    for name in ("Notes.csv", "notes.tsv"):
        (model / name).write_text("a note")
    assert "'Notes.csv', 'notes.tsv'" in run("import", model, tmp_path / "c.xlsx", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("column", [25, 78, 16383])
def test_a_stray_cell_far_away_is_named(column, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        for name, rows in SHEETS.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        sheet.write(2**20 - 1, column, " ")
    with pytest.raises(planner.InputError, match=r"too many cells, out to [A-Z]+1048576"):
        planner.check(tmp_path / "m.xlsx")


@pytest.mark.parametrize("typed", [r'"data\new"', r'"data\Model"', r'"data\\new"', r"'data\new'"])
def test_a_windows_path_in_a_scenario(typed, tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("new", "Model"):
        write_csv(SHEETS, tmp_path / "data" / name)
    (tmp_path / "s.toml").write_text(f"model = {typed}  # on Windows\n")
    assert planner.evaluate(tmp_path / "s.toml").system["saidi"] == pytest.approx(1.36)


def test_a_fit_is_valid_toml_whatever_its_types_hold(tmp_path):
    rows = "".join(f"a\x7f\\b,{hours}\n" for hours in (1, 2, 4, 5, 9, 3))
    (tmp_path / "log.csv").write_text(f"type,duration_h\n{rows}")
    run("fit", "repair-times", tmp_path / "log.csv", "--out", tmp_path / "f.toml")
    assert repr("a\x7f\\b") in repr(tomllib.loads((tmp_path / "f.toml").read_text()))
