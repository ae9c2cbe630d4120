import shutil
import subprocess

import openpyxl
import pytest

import planner
from tests.support.cases import rows, two_sections


@pytest.fixture
def scenario(tmp_path):
    """A schedule that no nearby discount rate changes, with a renewal and a tie."""
    case = two_sections()
    case.tables["ties"] = rows("id from status capital", "T B candidate 20")
    case.tables["candidates"] = rows("id branch", "C M2")
    case.scenario["equipment"][0].update(life_years=4, upkeep=0.03)
    case.scenario["economics"] = {"years": 6, "load_growth": 0.03, "tariff_per_kwh": 0.1}
    case.scenario["plan"] = {"budget_per_year": [100, 20, 0, 0, 100, 0]}
    return case.write(tmp_path)


def summary(path):
    sheet = openpyxl.load_workbook(path, data_only=True)["Summary"]
    return {row[0]: row[1] for row in sheet.iter_rows(values_only=True)}


def test_formulas_carry_their_values(scenario, tmp_path):
    result = planner.plan(scenario)
    planner.write(result, tmp_path / "s.xlsx")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert all(cell.data_type == "f" for cell in book["Cash flow"][2][1:])
    assert "does not re-optimise" in book["Assumptions"]["A7"].value
    assert summary(tmp_path / "s.xlsx")["NPV"] == pytest.approx(result.npv)
    assert list(result.payments["action"]) == ["buy", "buy", "renew"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_recalculating_at_other_assumptions_equals_a_new_run(scenario, tmp_path):
    planner.write(planner.plan(scenario), tmp_path / "s.xlsx")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    book["Assumptions"]["B2"], book["Assumptions"]["B3"] = 0.05, 0.3
    book.save(tmp_path / "s.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "new",
        "s.xlsx",
    ]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    overrides = {"economics.discount_rate": 0.05, "economics.tariff_per_kwh": 0.3}
    expected, cells = (
        planner.plan(scenario, overrides=overrides),
        summary(tmp_path / "new" / "s.xlsx"),
    )
    assert cells["NPV"] == pytest.approx(expected.npv)
    assert cells["Present cost"] == pytest.approx(expected.present_cost)
    assert cells["Present cost before"] == pytest.approx(expected.present_cost_before)
