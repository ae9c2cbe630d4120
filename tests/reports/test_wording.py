"""What a director reads first: the title, the headline and the short tables."""

import re

import pytest

import planner
from planner.reports.text import of_sheet, short_labels
from tests.support.command import run

EUROS = {"economics.currency": "EUR"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "scenario", "keys"),
    [
        ("evaluate", "rbts-bus2-storm", {}),
        ("place", "rbts-bus6-switches", {"place.max_in_series": 3, "place.max_saidi": 3.8}),
        ("plan", "eight-section-cable-growth", {"economics.years": 2}),
        ("transfer", "open-ring-transfer", {}),
        ("repair", "rbts-bus2-storm", {}),
        ("simulate", "rbts-bus6-risk", {"simulation.years": 100}),
    ],
)
def test_the_title_is_the_description_and_the_headline_is_plain(study, scenario, keys):
    result = getattr(planner, study)(scenario, overrides=keys | EUROS)
    report = result.report()
    assert result.titles(report)[0] == result.scenario.options.description
    headline = " ".join(report.headline)
    assert "EUR " in headline
    assert not re.search(r"[_=]|--|[1-9]\.\d{3}", headline)


@pytest.mark.slow
def test_a_comparison_names_its_cases_in_words():
    sweep = {"place.max_saidi": [3.8, 9], "economics.tariff_per_kwh": [0, 0.1]}
    headline = " ".join(planner.compare("rbts-bus6-switches", sweep=sweep).report().headline)
    assert "SAIDI limit" in headline
    assert not re.search("[_=]", headline)


def test_indices_have_the_digits_that_mean_something():
    printed = run("evaluate", "rbts-bus6").stdout
    assert "3.82 " in printed
    assert "3.820" not in printed


def test_a_bad_year_is_set_beside_a_bad_year():
    keys = {"years": 400, "seed": 3}
    planned = planner.simulate("rbts-bus6-risk", plan=planner.place("rbts-bus6-risk"), **keys)
    bare = planner.simulate("rbts-bus6-risk", **keys).percentiles
    bare = bare[bare["level"] == "system"]
    assert planned.percentiles_before.equals(bare)
    worst = bare.set_index("quantity").loc["ecost"].iloc[-2]
    assert f"or more, against {worst:,.0f} without the plan" in planned.report().headline[1]


def test_a_short_list_of_repairs_keeps_those_that_save_most_in_the_storm():
    result = planner.repair("rbts-bus2-storm")
    sheet = result.report().sheets[0]
    short = of_sheet(sheet, ["id", "saving"], 5)
    assert list(short.columns[0]) == list(result.dispatch.nlargest(5, "saving")["id"])
    assert short.headings[1] == "Saving in this storm"
    saved = result.bounds["all_wait"]["total_cost"] - result.total_cost
    assert f"saves {saved:,.0f} against letting all wait" in result.report().headline[1]


def test_short_labels_keep_what_tells_cases_apart():
    offers = [f"the offer that came from vendor {x} for the northern district" for x in "AB"]
    names = [f"{offer} · {rate} · 0.005" for offer in offers for rate in (0.04, 0.06)]
    labels = short_labels(names, 36)
    assert len(set(labels)) == 4
    assert max(map(len, labels)) <= 36
    assert labels[1].endswith(" · 0.06 · 0.005")


def test_only_a_model_that_can_be_edited_is_asked_for_its_ties_capacity(tmp_path):
    planner.import_network("rbts-bus2", tmp_path / "own")
    own, bundled = (" ".join(planner.evaluate(x).warnings) for x in (tmp_path / "own", "rbts-bus2"))
    assert "capacity_kw" in own
    assert "capacity_kw" not in bundled


def test_no_case_is_called_the_cheapest_if_all_cost_the_same():
    result = planner.compare("rbts-bus2", sweep={"economics.years": [1, 2]})
    assert "Every case has the same cost" in result.report().headline[0]
