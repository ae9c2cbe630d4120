"""Reference values that need a changed model, several methods, or other people's data."""

import csv
import shutil
from functools import cache

import pytest

import planner
from planner.inputs.bundled import bundled_models
from planner.placement.solving import METHODS
from tests.support.cases import DATA


def changed(name, folder, file, change):
    model = shutil.copytree(bundled_models()[name], folder / name)
    (model / file).write_text(change((model / file).read_text()))
    return model


@pytest.mark.parametrize(
    ("without", "saifi", "saidi", "eens_kwh"),
    [
        ([], 0.24821, 3.61259, 37_745.68),
        (["switch", "tie"], 0.24821, 4.16299, 43_824.44),
        (["switch", "tie", "fuse"], 0.60235, 22.49643, 231_263.35),
    ],
)
def test_computed_bus2_with_transformers_repaired_in_200_h(
    without, saifi, saidi, eens_kwh, tmp_path
):
    model = changed("rbts-bus2", tmp_path, "types.csv", lambda text: text.replace(",10", ",200"))
    system = planner.evaluate(model, overrides={"without.kinds": without}).system
    assert [system["saifi"], system["saidi"]] == pytest.approx([saifi, saidi], abs=5e-6)
    assert system["eens_kwh"] == pytest.approx(eens_kwh, abs=0.005)


def test_bus6_with_wangs_breakers_that_mostly_stick(tmp_path):
    def stick(text):
        header, *lines = text.splitlines()
        lateral = ("F5,", "F6,", "F7,")
        rows = [f"{line},{0.2 if line.startswith(lateral) else ''}" for line in lines]
        return "\n".join([f"{header},success", *rows])

    system = planner.evaluate(changed("rbts-bus6", tmp_path, "devices.csv", stick)).system
    assert system["saifi"] == pytest.approx(1.6365, abs=2e-4)  # published
    assert system["saidi"] == pytest.approx(4.4505, abs=5e-5)  # computed


@cache
def eight_section_curve(name):
    return planner.place(name, method="tree", curve=True).curve["total_cost"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("name", ["eight-section-switches", "eight-section-cable-switches"])
def test_all_five_methods_agree_on_the_eight_section_feeder_for_every_count(name, method):
    curve = eight_section_curve(name)
    costs = [planner.place(name, method=method, count=count).total_cost for count in range(16)]
    assert costs == pytest.approx(list(curve), rel=1e-9)
    assert planner.place(name, method=method).total_cost == pytest.approx(curve.min(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the networks of Usberti et al.")
@pytest.mark.parametrize("name", ["R3", "R4", "R7", "n1149", "n3637"])
def test_every_published_optimum_of_usberti(name):
    folder = DATA / "usberti"
    with (folder / "optima" / f"{name}.csv").open() as file:
        published = {int(row["count"]): float(row["eens_kwh"]) for row in csv.DictReader(file)}
    curve = planner.place(folder / f"{name}.toml", curve=True).curve
    # They are printed to six figures.
    computed = curve.set_index("count")["interruption_cost"][list(published)].to_dict()
    assert computed == pytest.approx(published, rel=1e-5)


def test_dependent_supplies_of_wang_2013_tables_3_7_and_3_8(tmp_path):
    model = changed(
        "secondary-selective", tmp_path, "sources.csv", lambda t: t.replace("1.980384", "1.668384")
    )
    (model / "common_failures.csv").write_text(
        "id,members,failure_rate,repair_h\nboth,U1|U2,0.312,0.52"
    )
    for order in (1, 2):
        overrides = {"model": str(model), "settings.cut_order": order}
        options = planner.transfer("secondary-selective-transfer", overrides=overrides).options
        assert list(options["saifi"][:2]) == pytest.approx([1.990883] * 2, abs=1e-6)
        assert list(options["saidi"][:2]) == pytest.approx([0.483814, 0.235873], abs=1e-6)


@pytest.mark.parametrize(("sector", "premium"), [("industrial", 5850), ("office", 17_200)])
def test_the_premium_at_which_a_static_switch_breaks_even(sector, premium):
    result = planner.transfer("open-ring-transfer", overrides={"sectors.industrial": sector})
    assert result.options["break_even_with_cheaper"][2] - 11_000 == pytest.approx(
        premium, rel=0.005
    )
    assert result.present_cost_before / result.before["ecost"] == pytest.approx(9.0959, abs=5e-5)


def test_year_by_count_of_wang_1998_table_4_9():
    table = planner.plan("eight-section-cable-growth").by_count.set_index(["year", "count"])
    published = {
        1: [251_711, 255_195, 258_815, 262_435, 266_730],
        15: [861_203, 860_913, 861_136, 861_359, 864_143],
        20: [1_366_317, 1_362_898, 1_360_306, 1_357_713, 1_359_246],
    }
    for year, costs in published.items():
        assert list(table.loc[year, "total_cost"]) == pytest.approx(costs, rel=5e-6)
