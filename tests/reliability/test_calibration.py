import pytest

import planner
from tests.support.cases import two_sections
from tests.support.command import run


def test_the_written_model_has_the_reported_indices(tmp_path):
    (tmp_path / "reported.csv").write_text("Feeder;SAIFI;SAIDI (min)\nF1;0,5;90\nF2;1,4;600\n")
    shown = run("calibrate", "rbts-bus2", tmp_path / "reported.csv", tmp_path / "new.xlsx")
    feeders = planner.evaluate(tmp_path / "new.xlsx").feeders
    assert list(feeders["saifi"][:2]) == pytest.approx([0.5, 1.4])
    assert list(feeders["saidi"][:2]) == pytest.approx([1.5, 10])
    assert feeders[2:].equals(planner.evaluate("rbts-bus2").feeders[2:])
    assert "implausible, for F2" in shown.stderr
    assert "left as they are: F3, F4" in shown.stderr


def test_what_the_source_alone_exceeds_cannot_be_met(tmp_path):
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nCB1,1,5\n")
    shown = run(
        "calibrate", "secondary-selective", tmp_path / "reported.csv", tmp_path / "new", code=3
    )
    assert "the nearest is 1.98" in shown.stderr
    assert not (tmp_path / "new").exists()


def test_the_unreachable_index_is_the_one_named(tmp_path):
    case = two_sections()
    case.rows("sources")[0].update(failure_rate=0.5, repair_h=4)
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nCB,1,1.5\n")
    with pytest.raises(planner.LimitsError, match="The SAIDI of CB"):
        planner.calibrate(case.write(tmp_path), tmp_path / "reported.csv", tmp_path / "new")


def test_settings_that_the_copy_lacks_are_named(tmp_path):
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nF1,0.5,2\n")
    files = (tmp_path / "reported.csv", tmp_path / "new")
    shown = run("calibrate", "rbts-bus2", *files, "--set", "settings.switching_h=0.25")
    assert "only with the same switching_h" in shown.stderr


def test_generators_are_said_to_be_left_out(tmp_path):
    case = two_sections()
    case.tables["generators"] = [{"id": "G", "bus": "B", "unit_kw": 50, "forced_outage_rate": 0}]
    (tmp_path / "reported.csv").write_text("feeder,saifi,saidi\nCB,0.4,2\n")
    result = planner.calibrate(case.write(tmp_path), tmp_path / "reported.csv", tmp_path / "new")
    assert "cannot take the generators into account" in " ".join(result.warnings)
