"""Reference values that need a changed model, several methods, or other people's data."""

import csv
import shutil
from functools import cache

import pytest

import planner
from planner.inputs.bundled import bundled_models
from planner.placement.solving import METHODS
from tests.support.cases import SHARED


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


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("name", ["eight-section-switches", "eight-section-cable-switches"])
def test_all_five_methods_agree_on_the_eight_section_feeder_for_every_count(name, method):
    curve = eight_section_curve(name)
    costs = [planner.place(name, method=method, count=count).total_cost for count in range(16)]
    assert costs == pytest.approx(list(curve), rel=1e-9)
    assert planner.place(name, method=method).total_cost == pytest.approx(curve.min(), rel=1e-9)


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the networks of Usberti et al.")
@pytest.mark.parametrize("name", ["R3", "R4", "R7", "n1149", "n3637"])
def test_every_published_optimum_of_usberti(name):
    folder = SHARED / "data" / "usberti"
    with (folder / "optima" / f"{name}.csv").open() as file:
        published = {int(row["count"]): float(row["eens_kwh"]) for row in csv.DictReader(file)}
    curve = planner.place(folder / f"{name}.toml", curve=True).curve
    # They are printed to six figures.
    computed = curve.set_index("count")["interruption_cost"][list(published)].to_dict()
    assert computed == pytest.approx(published, rel=1e-5)
