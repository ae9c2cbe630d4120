"""The workbooks of plan and transfer, changed by a reader and recalculated by LibreOffice."""

import shutil
import subprocess

import openpyxl
import pytest

import planner
from tests.support.cases import rows, two_sections

needs_office = pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
STUDIES = {"plan": planner.plan, "transfer": planner.transfer}


def case_for(study):
    """No nearby value changes its decision. It has a renewal, a tie to build, and penalties."""
    case = two_sections()
    case.tables["ties"] = rows("id from status capital switching_h", "T B candidate 20 2")
    case.scenario["equipment"] += [
        {"name": "motor", "kind": "tie", "switching_h": 1, "capital": 30, "life_years": 4},
        {"name": "static", "kind": "tie", "switching_h": 0.9, "annual_cost": 900},
    ]
    if study == "plan":
        case.tables["candidates"] = rows("id branch", "C M2")
    else:
        case.tables["devices"] += rows("id branch kind", "SW M2 switch")
    case.scenario["equipment"][0].update(life_years=4, upkeep=0.03)
    case.scenario["economics"] = {"years": 6, "load_growth": 0.03, "tariff_per_kwh": 0.1}
    case.scenario["economics"] |= {"discount_basis": "nominal", "inflation": 0.02, "currency": 'k"'}
    case.scenario["incentive"] = {"per_customer_minute": 0.01}
    return case


def recalculated(book, folder):
    book.save(folder / "edited.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    line = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "new"]
    subprocess.run([*line, "edited.xlsx"], cwd=folder, check=True, capture_output=True)
    return cells(folder / "new" / "edited.xlsx")


def cells(path):
    """All but the records of what was studied."""
    return {
        (sheet.title, cell.coordinate): cell.value
        for sheet in openpyxl.load_workbook(path, data_only=True)
        if not sheet.title.startswith(("Input", "Assumptions"))
        for row in sheet.iter_rows()
        for cell in row
        if cell.value not in (None, "")
    }


def written(study, case, folder, name):
    planner.write(STUDIES[study](case.write(folder)), folder / name)
    return folder / name


@pytest.mark.slow
@needs_office
@pytest.mark.parametrize("study", STUDIES)
def test_every_formula_gives_the_value_that_it_carries(study, tmp_path):
    case = case_for(study)
    case.scenario["economics"] |= {"viewpoint": "utility", "first_year": 2030, "tariff_per_kwh": 2}
    case.scenario["equipment"][1]["life_years"] = 4 if study == "plan" else 3.5
    path = written(study, case, tmp_path, "s.xlsx")
    assert recalculated(openpyxl.load_workbook(path), tmp_path) == pytest.approx(cells(path))


@pytest.mark.slow
@needs_office
def test_the_formulas_of_a_schedule_with_treatments(tmp_path):
    result = planner.plan("rural-treatments", overrides={"economics.years": 2})
    assert result.years["treatment_cost"].all()
    planner.write(result, path := tmp_path / "s.xlsx")
    assert recalculated(openpyxl.load_workbook(path), tmp_path) == pytest.approx(cells(path))


@pytest.mark.slow
@needs_office
@pytest.mark.parametrize("change", ["rates", "price"])
@pytest.mark.parametrize("study", STUDIES)
def test_after_a_change_every_figure_is_that_of_a_new_run(study, change, tmp_path):
    case = case_for(study)
    book = openpyxl.load_workbook(written(study, case, tmp_path, "s.xlsx"))
    if change == "rates":
        for row, value in ((2, 0.05), (3, 0.3), (4, 0.03), (5, 0.5), (6, 0.02)):
            book["Assumptions"][f"B{row}"] = value
        case.scenario["economics"] |= {"discount_rate": 0.05, "tariff_per_kwh": 0.3}
        case.scenario["economics"]["inflation"] = 0.03
        case.scenario["incentive"] = {"per_customer_interrupted": 0.5, "per_customer_minute": 0.02}
    else:
        name, item = ("Schedule", "manual") if study == "plan" else ("Chosen", "motor")
        header, *purchases = book[name].iter_rows()
        row = next(row for row in purchases if item in [cell.value for cell in row])
        row[[cell.value for cell in header].index("Capital")].value *= 1.5
        case.scenario["equipment"][study != "plan"]["capital"] *= 1.5
        case.tables["ties"][0]["capital"] *= 1 if study == "plan" else 1.5
    found, fresh = recalculated(book, tmp_path), cells(written(study, case, tmp_path, "t.xlsx"))
    withdrawn = {key for key, value in found.items() if value == "run again"}
    (proof,) = (key for key, value in found.items() if "has been changed" in str(value))
    # The other option at that tie keeps its own price of construction.
    if (study, change) == ("transfer", "price"):
        withdrawn |= {key for key in found if key[0] in ("Worth", "Break even") and "3" in key[1]}
    for key in {proof, *withdrawn}:
        found.pop(key), fresh.pop(key, None)
    assert found == pytest.approx(fresh)


def test_formulas_carry_their_values(tmp_path):
    result = planner.plan(case_for("plan").write(tmp_path))
    planner.write(result, tmp_path / "s.xlsx")
    assert all(
        x.data_type == "f" for x in openpyxl.load_workbook(tmp_path / "s.xlsx")["Cash flow"][2][1:]
    )
    summary = openpyxl.load_workbook(tmp_path / "s.xlsx", data_only=True)["Summary"]
    values = {row[0]: row[1] for row in summary.iter_rows(values_only=True)}
    assert values["NPV to society"] == pytest.approx(result.npv)
    assert values["NPV to the utility"] == pytest.approx(result.utility_npv)
    assert list(result.payments["action"]) == ["buy", "buy", "buy", "renew", "renew"]
