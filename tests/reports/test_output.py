import csv
import re
import zipfile

import openpyxl
import pytest

import planner
from planner.reports import output
from tests.support.cases import two_sections


def column(sheet, heading):
    (cells,) = (cells for cells in sheet.columns if cells[0].value.replace("\n", " ") == heading)
    return cells[1:]


def test_the_placement_workbook(tmp_path):
    result = planner.place("rbts-bus6-switches")
    planner.write(result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:6] == ["Summary", "Devices", "Feeders", "Loads", "Curve", "Inputs"]
    savings = column(book["Devices"], "Saving (per yr)")
    assert [cell.value for cell in savings] == pytest.approx(list(result.devices["saving"]))
    assert savings[0].number_format == "#,##0"
    totals = [cell.value for cell in column(book["Curve"], "Total cost (per yr)")]
    assert min(totals) == totals[4] == pytest.approx(result.total_cost)
    inputs = dict(book["Inputs"].values)
    assert (inputs["version"], inputs["equipment.pole-top.annual_cost"]) == (
        planner.__version__,
        1117.23,
    )
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(tmp_path / "plan.xlsx").namelist()


def first_chart(result, folder):
    planner.write(result, folder / "result.xlsx")
    return zipfile.ZipFile(folder / "result.xlsx").read("xl/charts/chart1.xml").decode()


def test_bars_start_at_zero(tmp_path):
    assert '<c:min val="0"/>' in first_chart(planner.evaluate("rbts-bus2"), tmp_path)


@pytest.mark.parametrize(("options", "direction"), [(3, "col"), (13, "bar")])
def test_many_names_go_down_the_side_of_a_chart(options, direction, tmp_path):
    items = [
        {"name": f"type {n}", "kind": "tie", "switching_s": n + 1, "capital": 100}
        for n in range(options)
    ]
    result = planner.transfer("open-ring-transfer", overrides={"equipment": items})
    assert f'<c:barDir val="{direction}"/>' in first_chart(result, tmp_path)


@pytest.mark.parametrize(("values", "ticks"), [([1, 2, 4], ["1"]), ([50_000, 400_000], [])])
def test_only_a_short_axis_of_whole_numbers_has_its_ticks_set(values, ticks, tmp_path):
    result = planner.compare("rbts-bus2", sweep={"economics.damage_factor": values})
    assert re.findall(r'majorUnit val="(\d+)"', first_chart(result, tmp_path)) == ticks


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "<r>x</r>", "http://example.org", "007"])
def test_text_stays_text(name, tmp_path):
    case = two_sections()
    case.rows("loads")[0]["id"] = name
    planner.write(planner.evaluate(case.write(tmp_path)), tmp_path / "r.xlsx", tmp_path / "csv")
    cell = openpyxl.load_workbook(tmp_path / "r.xlsx")["Loads"]["A2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (name, "s", None)
    with (tmp_path / "csv" / "loads.csv").open() as file:
        assert next(csv.DictReader(file))["id"] == ("'" if name[0] in "=@" else "") + name


def test_no_model_is_written_over(tmp_path):
    result = planner.evaluate(two_sections().write(tmp_path / "one"))
    two_sections().write(tmp_path / "other")
    for folder in ("one", "other"):
        before = (tmp_path / folder / "model" / "loads.csv").read_bytes()
        with pytest.raises(planner.InputError, match="is an input"):
            planner.write(result, tmp_path / folder / "model")
        assert (tmp_path / folder / "model" / "loads.csv").read_bytes() == before


def test_a_folder_loses_the_old_result_and_keeps_the_users_files(tmp_path):
    planner.write(planner.place("eight-section-switches", curve=True), tmp_path)
    (tmp_path / "branches.csv").write_text("mine")
    with pytest.raises(planner.InputError, match="not from an earlier result"):
        planner.write(planner.evaluate("eight-section"), tmp_path)
    planner.write(planner.place("eight-section-switches"), tmp_path)
    assert not (tmp_path / "curve.csv").exists()
    assert (tmp_path / "branches.csv").read_text() == "mine"


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    def full_disk(result, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(output._WRITERS, ".json", full_disk)
    (tmp_path / "r.json").write_text("old")
    with pytest.raises(planner.InputError, match="No space left"):
        planner.write(planner.evaluate("rbts-bus2"), tmp_path / "r.xlsx", tmp_path / "r.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.json", "old")]
