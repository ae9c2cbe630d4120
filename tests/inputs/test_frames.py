"""A model given as pandas tables gets the answers and the errors of the same files."""

import numpy as np
import pandas as pd
import pytest

import planner
from planner.inputs.bundled import bundled_models
from tests.support.cases import random_case, two_sections


def frames(case):
    settings = [{"key": key, "value": value} for key, value in case.settings.items()]
    tables = {**case.tables, "settings": settings}
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


@pytest.mark.parametrize("seed", range(4))
def test_the_same_plan_as_from_files(seed, tmp_path):
    case = random_case(seed, candidates=5)
    one, other = (
        planner.place(frames(case), overrides=case.scenario),
        planner.place(case.load(tmp_path)),
    )
    assert one.total_cost == other.total_cost
    pd.testing.assert_frame_equal(one.devices, other.devices)


@pytest.mark.slow
@pytest.mark.parametrize("study", ["check", "evaluate", "transfer", "plan", "simulate"])
def test_every_study_takes_them_with_their_own_prices(study, tmp_path):
    folder = bundled_models()["synthetic-harbour"]
    tables = {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}
    keys = {"economics.years": 1, "simulation.years": 20, "plan.budget_per_year": 0}
    one, other = (getattr(planner, study)(x, overrides=keys) for x in (tables, folder))
    assert one.report().headline == other.report().headline
    planner.write(one, tmp_path / "a.xlsx")


def test_a_sweep_reads_the_tables_as_they_were_loaded():
    tables = frames(two_sections())
    scenario = planner.load(tables)
    tables["branches"].loc[0, "failure_rate"] = 9.0
    cases = planner.compare(scenario, sweep={"settings.failure_factor": [1, 2]}).cases
    assert list(cases["saifi"]) == pytest.approx([0.3, 0.6])


def test_an_index_is_a_column_and_pandas_own_types_are_read():
    tables = frames(two_sections())
    tables["loads"] = tables["loads"].convert_dtypes().set_index("id").assign(peak_kw=pd.NA)
    tables["branches"]["repair_h"] = pd.to_timedelta([4, 5], unit="h")
    assert planner.evaluate(tables).system["ecost"] == pytest.approx(210)


@pytest.mark.parametrize("wrong", [-1.0, np.inf, "many"])
def test_a_mistake_names_its_table_row_and_column(wrong):
    tables = frames(two_sections())
    tables["loads"]["average_kw"] = [100, wrong]
    with pytest.raises(planner.InputError) as raised:
        planner.evaluate(tables)
    (problem,) = raised.value.problems
    assert (problem.sheet, problem.rows, problem.column) == ("loads", (3,), "average_kw")


@pytest.mark.parametrize(
    ("change", "words"),
    [({"loads": [1, 2]}, "pandas DataFrame"), ({"tie": pd.DataFrame()}, "close to ties")],
)
def test_what_is_no_table_is_refused(change, words):
    with pytest.raises(planner.InputError, match=words):
        planner.check(frames(two_sections()) | change)


def test_calibrate_writes_them_as_a_model(tmp_path):
    (tmp_path / "r.csv").write_text("feeder,saifi,saidi_h\nCB,0.6,3\n")
    planner.calibrate(frames(two_sections()), tmp_path / "r.csv", tmp_path / "new")
    assert planner.evaluate(tmp_path / "new").system["saidi"] == pytest.approx(3)
