import threading

import pytest

import planner
from planner.cli import running
from tests.support.command import run


@pytest.mark.parametrize(
    ("study", "source", "overrides", "section"),
    [
        (planner.evaluate, "eight-section-switches", {"place.count": 2}, "place"),
        (planner.evaluate, "rbts-bus2", {"plan.budget_per_year": 5}, "plan"),
        (planner.evaluate, "rbts-bus2-storm", {}, "repair"),
        (planner.place, "eight-section-switches", {"simulation.load_cv": 0.1}, "simulation"),
    ],
)
def test_a_section_that_a_study_does_not_use_is_named(study, source, overrides, section):
    assert f"does not use [{section}]" in " ".join(study(source, overrides=overrides).warnings)
    assert "does not use" not in " ".join(planner.check(source, overrides=overrides).warnings)


def test_a_study_does_not_warn_of_its_own_sections():
    for result in (
        planner.place("eight-section-switches", count=2),
        planner.repair("rbts-bus2-storm"),
        planner.simulate("rbts-bus2", years=10),
    ):
        assert "does not use" not in " ".join(result.warnings)


def test_the_exact_repair_method_names_the_genetic_settings_that_it_does_not_use():
    def said(method, overrides, **options):
        overrides = {"settings.pricing": "per_event", "repair.max_crew_h": 1, **overrides}
        result = planner.repair("rbts-bus2-storm", method=method, overrides=overrides, **options)
        return " ".join(result.warnings)

    small = {"repair.population": 10}
    assert "does not use repair.seed, repair.population" in said("exact", small, seed=4)
    assert "does not use" not in said("exact", {})
    assert "does not use" not in said("ga", small, seed=4)


def test_a_time_limit_that_evaluate_cannot_keep_is_named():
    result = planner.compare("rbts-bus2", "rbts-bus6", time_limit_s=5)
    assert "evaluate does not use a time limit." in result.warnings


def test_slow_reading_shows_progress(monkeypatch):
    said, load, note = threading.Event(), planner.load, running.note
    monkeypatch.setattr(running, "_QUIET_S", 0)
    monkeypatch.setattr(running, "_PROGRESS_EVERY_S", 0.01)
    monkeypatch.setattr(running, "note", lambda *line: (note(*line), said.set()))
    monkeypatch.setattr(planner, "load", lambda *given: said.wait(30) and load(*given))
    assert "s: Reading the model" in run("evaluate", "rbts-bus2").stderr
