import json

import pytest

import planner
from tests.support.command import run


def test_the_reliability_worth_of_fuses_switches_and_ties(tmp_path):
    sweep = 'without.kinds=["switch","tie","fuse"],["switch","tie"],[]'
    out = ("--out", tmp_path / "c.xlsx", "--out", tmp_path / "csv")
    result = json.loads(run("compare", "rbts-bus2", "--sweep", sweep, "--json", *out).stdout)
    bare = planner.evaluate("rbts-bus2", overrides={"without.kinds": ["switch", "tie", "fuse"]})
    whole = result["cases"][2]
    assert (result["study"], whole["ecost"]) == ("evaluate", pytest.approx(33_641.86, abs=0.005))
    assert whole["ecost_change"] == pytest.approx(whole["ecost"] - bare.system["ecost"])
    per_load = [row["ecost_change"] for row in result["loads"] if row["case"] == whole["case"]]
    assert sum(per_load) == pytest.approx(whole["ecost_change"])


def test_where_the_decision_flips():
    # Static beats automatic while it costs under about 5,850 more.
    result = planner.compare(
        "open-ring-transfer", sweep={"equipment.static.capital": [15e3, 16e3, 17e3]}
    )
    (flip,) = result.flips.to_dict("records")
    assert (flip["from_case"], flip["added"]) == ("static.capital=16000.0", "automatic at TIE")
    assert result.always_chosen == ()


def test_devices_chosen_in_every_case():
    result = planner.compare("eight-section-switches", "eight-section-cable-switches")
    assert (result.study, list(result.cases["count"])) == ("place", [15, 7])
    assert len(result.always_chosen) == 7


def test_a_case_that_cannot_meet_its_limits_keeps_its_row():
    result = planner.compare("rbts-bus6-switches", sweep={"place.max_saidi": [5, 1]}).to_dict()
    assert [case["count"] for case in result["cases"]] == [4, None]
    assert "cannot be met" in result["warnings"][0]


def test_the_headline_claims_no_more_than_the_cases_show():
    horizons = planner.compare("open-ring-transfer", sweep={"economics.years": [1, 20]})
    assert "cannot be ranked" in str(horizons.report())
    limits = planner.compare("rbts-bus6-switches", sweep={"place.max_saidi": [0.01, 500]})
    assert "In 1 case, the limits cannot be met" in str(limits.report())
