"""Other kinds of workbook, copies between kinds, damaged files, and the limits on size."""

import random
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

import planner
from planner.inputs import model_files
from planner.inputs.spreadsheets import workbooks
from tests.support.cases import random_case, rows, two_sections


def sheets(case):
    return {
        name: [list(each[0]), *(list(row.values()) for row in each)]
        for name, each in case.tables.items()
    }


def save_xls(case, path):
    book = xlwt.Workbook()
    for name, cells in sheets(case).items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(cells):
            for column, cell in enumerate(row):
                write = (
                    sheet.row(number).set_cell_error if cell == "#REF!" else sheet.row(number).write
                )
                write(column, cell)
    book.save(path)


def save_ods(case, path):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, cells in sheets(case).items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        sheet.addElement(table.TableRow(numberrowsrepeated=2))
        for row in cells:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(cell, str)
                    else {"valuetype": "float", "value": cell}
                )
                line.addElement(made := table.TableCell(**kind))
                made.addElement(text.P(text=str(cell)))
        sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.save(path)


@pytest.mark.parametrize(("suffix", "save"), [("xls", save_xls), ("ods", save_ods)])
def test_xls_and_ods(suffix, save, tmp_path):
    case, path = two_sections(), str(tmp_path / f"m.{suffix}")
    save(case, path)
    assert planner.evaluate(path).system == planner.evaluate(case.write(tmp_path)).system
    case.rows("loads")[1]["customers"] = "#REF!"
    save(case, path)
    with pytest.raises(
        planner.InputError, match="column customers: the cell holds a spreadsheet error"
    ):
        planner.check(path)


def test_a_header_in_per_cent(tmp_path):
    case = two_sections()
    case.tables["ties"] = [
        {"id": n, "from": "B", "Availability (%)": x} for n, x in enumerate([90, "80%"])
    ]
    assert list(case.load(tmp_path).network.ties["availability"]) == [0.9, 0.8]


def test_workbook_to_csv_to_workbook_loses_nothing(tmp_path):
    case = two_sections()
    case.rows("loads")[0].update(id="=1+1", note='said "no", twice', built=1987, code="007")
    case.rows("loads")[1].update(id="Łódź", note="two\nlines", built=-2.5, code="1.10")
    case.rows("branches")[0]["failure_rate"] = 1 / 3
    case.tables["my notes"] = rows("what when", "survey 2020")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets(case).items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book["loads"]["A2"].data_type = "s"
    book.save(tmp_path / "first.xlsx")
    planner.import_network(tmp_path / "first.xlsx", tmp_path / "csv")
    planner.import_network(tmp_path / "csv", tmp_path / "second.xlsx")
    first, second = (
        {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / name)}
        for name in ("first.xlsx", "second.xlsx")
    )
    assert second == first


JUNK = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"-",
    b"1e999",
    b"nan",
    b"%",
    b"[",
    b"{",
    b"=",
    b"\xff",
    b"0",
    b"|",
    b".",
    b"9" * 30,
    b"true",
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.choice(JUNK) + data[at + rng.choice([0, 1, 1, 4, 30]) :]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_damaged_files_give_a_result_or_a_clear_error(seed, tmp_path):
    rng, outcomes = random.Random(seed), set()
    scenario = random_case(seed, candidates=4).write(tmp_path)
    planner.import_network(tmp_path / "model", tmp_path / "m.xlsx")
    with zipfile.ZipFile(tmp_path / "m.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for trial in range(120):
        file = rng.choice([scenario, scenario, *sorted((tmp_path / "model").iterdir())])
        whole, source = file.read_bytes(), scenario if trial % 3 else tmp_path / "m.xlsx"
        file.write_bytes(damaged(whole, rng))
        with zipfile.ZipFile(tmp_path / "m.xlsx", "w") as archive:
            hurt = rng.choice(sorted(parts))
            for name, data in parts.items():
                archive.writestr(name, damaged(data, rng) if name == hurt else data)
        try:
            outcomes.add(planner.evaluate(source).to_dict()["version"])
        except planner.InputError as error:
            outcomes.add("error")
            assert all(problem.file and problem.message for problem in error.problems)
        file.write_bytes(whole)
    assert len(outcomes) == 2


def test_too_many_branches_are_refused_before_they_are_parsed(tmp_path):
    path = two_sections().write(tmp_path)
    (tmp_path / "model" / "branches.csv").write_bytes(b'"\n' * (model_files.MAX_BRANCHES + 2000))
    with pytest.raises(planner.InputError, match="limit of 2,000,000 branches"):
        planner.check(path)


def test_a_workbook_that_unpacks_too_far_or_sprawls_is_refused(tmp_path, monkeypatch):
    planner.import_network(two_sections().write(tmp_path), tmp_path / "m.xlsx")
    book = openpyxl.load_workbook(tmp_path / "m.xlsx")
    book["loads"]["XFD1000000"] = 1
    book.save(tmp_path / "m.xlsx")
    with pytest.raises(planner.InputError, match="spans too many cells"):
        planner.check(tmp_path / "m.xlsx")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(planner.InputError, match="limit of 2 GB"):
        planner.check(tmp_path / "m.xlsx")
