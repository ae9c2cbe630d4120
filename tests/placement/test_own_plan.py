"""evaluate --plan and place --against."""

import json

import openpyxl
import pandas as pd
import pytest

import planner
from tests.support.cases import rows, two_sections
from tests.support.command import run

ANNUITY = 0.08 / (1 - 1.08**-20)


@pytest.fixture
def study(tmp_path):
    """With nothing bought, outages cost 210 a year. A manual switch on M2 at A saves 80."""
    case = two_sections()
    case.scenario["equipment"] += [
        {"name": "remote", "kind": "switch", "switching_h": 0.5, "capital": 900},
        {"name": "cutout", "kind": "fuse", "capital": 900, "max_load_kw": 100},
    ]
    return case.write(tmp_path)


def typed(study, text):
    (path := study.with_name("mine.csv")).write_text(text)
    return path


@pytest.mark.parametrize(
    "text",
    ["equipment,branch,bus\nremote,M2,A\n", "Our plan\n\nEquipment;Branch;Why\nRemote;M2;storms\n"],
)
def test_a_typed_plan_is_priced(text, study):
    result = json.loads(run("evaluate", study, "--plan", typed(study, text), "--json").stdout)
    assert (result["before"]["ecost"], result["system"]["ecost"]) == pytest.approx((210, 120))
    assert result["device_cost"] == pytest.approx(900 * ANNUITY)
    assert result["total_cost"] == pytest.approx(120 + 900 * ANNUITY)
    assert result["broken_rules"] == []


def test_a_table_in_memory_or_on_a_sheet(study):
    table = pd.DataFrame({"Equipment": ["remote"], "Branch": ["M2"], "Bus": [None]})
    table.to_excel(study.with_name("mine.xlsx"), index=False)
    for plan in (table, study.with_name("mine.xlsx")):
        assert planner.evaluate(study, plan=plan).system["ecost"] == pytest.approx(120)


@pytest.mark.parametrize("out", ["plan.xlsx", "plan.json", "plan"])
def test_a_result_is_priced_as_place_priced_it(out, study):
    best = planner.place(study)
    planner.write(best, study.with_name(out))
    # The bare model has no price list, so the plan's own figures serve.
    for source in (study, study.with_name("model")):
        priced = planner.evaluate(source, plan=study.with_name(out))
        assert priced.total_cost == pytest.approx(best.total_cost)
    against = planner.place(study, against=study.with_name(out))
    assert against.against["differences"].empty
    assert "the same as the best plan" in against.report().headline[-1]


def test_a_results_workbook_with_rows_changed(study):
    planner.write(planner.place(study), path := study.with_name("plan.xlsx"))
    book = openpyxl.load_workbook(path)
    sheet = book["Devices"]
    column = {cell.value: cell.column for cell in sheet[1]}
    sheet.cell(2, column["Equipment"], "remote")
    sheet.cell(3, column["Equipment"], "manual")
    sheet.cell(3, column["Branch"], "M1")
    book.save(path)
    result = planner.evaluate(study, plan=path)
    assert result.total_cost == pytest.approx(120 + 1000 * ANNUITY)
    assert any("Those of the price list are used" in warning for warning in result.warnings)


def test_a_plan_that_breaks_the_rules_is_priced_anyway(study):
    plan = typed(study, "equipment,branch,bus\ncutout,M1,S\ncutout,M2,A\nmanual,M2,A\n")
    result = planner.evaluate(study, plan=plan, overrides={"place.budget": 1000})
    assert result.total_cost == pytest.approx(110 + 1900 * ANNUITY)
    assert result.to_dict()["broken_rules"] == [
        "a site takes only one new device (cutout on M2 at A, manual on M2 at A)",
        "more than 100 kW of peak load lies beneath it (cutout on M1 at S)",
        "a breaker or recloser lies beneath it or at the same end (cutout on M1 at S)",
        "its capital is 1,900, and place.budget is 1,000",
    ]


def test_the_plan_beside_the_best(study):
    plan, page = typed(study, "equipment,branch\nmanual,M2\nremote,M1\n"), study.with_name("p.html")
    result = json.loads(run("place", study, "--against", plan, "--json", "--out", page).stdout)
    assert result["total_cost"] == pytest.approx(130 + 100 * ANNUITY)
    assert result["against"]["total_cost"] == pytest.approx(130 + 1000 * ANNUITY)
    assert result["against"]["after"]["ecost"] == pytest.approx(130)
    (difference,) = result["against"]["differences"]
    assert (difference["branch"], difference["your_plan"], difference["best_plan"]) == (
        "M1",
        "remote",
        "",
    )
    assert "New remote: M1 at S (only in your plan)" in page.read_text("utf-8")
    assert "New manual: M2 at A (in both plans)" in page.read_text("utf-8")


def test_each_year_of_a_schedule_with_a_tie(tmp_path):
    case = two_sections()
    case.tables["ties"] = rows("id from status capital", "T B candidate 30")
    case.tables["candidates"] = rows("id branch capital", "C M2 20")
    case.scenario.update(economics={"years": 3, "load_growth": 0.1}, plan={"budget_per_year": 120})
    schedule = planner.plan(case.write(tmp_path))
    assert list(schedule.years["count"]) == [1, 2, 2]
    for year, cost in enumerate(schedule.years["total_cost"], 1):
        priced = planner.evaluate(schedule.scenario, plan=schedule, plan_year=year)
        assert priced.total_cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("equipment,branch\nremot,M2\n", "row 2, column equipment: this equipment is not on the"),
        ("equipment,branch\nremote,M9\n", "unknown branch: 'M9'"),
        ("equipment,branch,bus\nremote,M2,S\n", "not an end of its branch"),
        ("equipment,branch,buss\nremote,M2,B\n", "close to bus"),
        ("id,branch,kind\nS1,M2,switch\n", "this is not a plan"),
    ],
)
def test_mistakes_in_a_plan(text, message, study):
    assert message in run("evaluate", study, "--plan", typed(study, text), code=2).stderr


def test_the_plan_is_never_written_over(study):
    planner.write(planner.place(study), path := study.with_name("plan.xlsx"))
    for command in (("evaluate", study, "--plan"), ("place", study, "--against")):
        assert "this is an input" in run(*command, path, "--out", path, code=2).stderr
