from itertools import combinations, pairwise, product

import numpy as np
import pytest

import planner
from planner.reports.diagram import positions
from planner.reports.diagram.drawing import Drawing
from planner.reports.diagram.shades import Shades
from tests.benchmarks.networks import utility
from tests.support.cases import random_case, rows, two_sections


def cross(one, other):
    """Whether a level line and an upright one pass through each other."""
    (low, high), (left, right) = np.sort(one, axis=0), np.sort(other, axis=0)
    return bool(((low < right - 1e-6) & (left < high - 1e-6)).all())


@pytest.mark.parametrize("seed", range(12))
def test_a_schematic_has_no_crossing_and_no_two_things_in_one_place(seed, tmp_path):
    network = random_case(seed, buses=45).load(tmp_path).network
    layout = positions.positions(network, network.loads["average_kw"]).layout
    assert len(np.unique(layout.at.round(3), axis=0)) == len(layout.at)
    assert len(np.unique(layout.loads.round(3), axis=0)) == len(layout.at)
    lines = [*layout.leads, *layout.busbars, *np.stack([layout.start, layout.at], axis=1)]
    assert not any(cross(*pair) for pair in combinations(lines, 2))


@pytest.mark.slow
def test_a_chain_of_ten_thousand_needs_no_recursion(tmp_path):
    case = two_sections()
    ends = pairwise(["B", *(f"n{number}" for number in range(10_000))])
    case.tables["branches"] += [{"id": b, "from": a, "to": b, "failure_rate": 0} for a, b in ends]
    drawing = Drawing(planner.check(case.load(tmp_path)).diagram())
    assert sum(line.style == "branch" for line in drawing.lines) == 10_002


def test_closed_loops_and_missing_coordinates_are_drawn_and_explained(tmp_path, monkeypatch):
    case = two_sections()
    case.tables["branches"] += rows("id from to failure_rate repair_h", "M3 A B 0.1 4")
    case.tables["buses"] = rows("id x y", "A 0 0", "B 5 5", "elsewhere 9 9")
    monkeypatch.setattr(positions, "_FEW_BUSES", 2)
    drawing = Drawing(planner.evaluate(case.load(tmp_path)).diagram())
    assert len({line.path for line in drawing.lines if line.style == "branch"}) == 3
    assert "1 bus has no coordinates" in drawing.notes[0]


def test_of_a_very_large_network_the_worst_feeders_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(positions, "MOST_BUSES", 45)
    result = planner.evaluate(utility(feeders=5, sections=20).load(tmp_path))
    drawing = Drawing(result.diagram())
    drawn = result.loads["id"].isin([symbol.name for symbol in drawing.symbols])
    worst = result.feeders.nlargest(2, "eens_kwh")["id"]
    assert set(result.loads["feeder"][drawn]) == set(worst)
    assert "Only the 2 of 5 feeders" in drawing.notes[0]


def test_shades_darken_with_the_hours_so_that_they_need_no_colour_vision():
    shades = Shades.of(np.arange(100.0))
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in shades.colours]) / 255
    lightness = 116 * (channels**2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16
    assert (np.diff(lightness) < -10).all()
    assert list(shades.classes(np.array([0.0, 99.0]))) == [0, len(shades.names) - 1]
    assert Shades.of(np.ones(3)).names == ["all alike"]


@pytest.mark.parametrize("name", ["rbts-bus2", "rbts-bus6", "open-ring"])
def test_ties_go_round_the_lines_between_their_ends(name):
    network = planner.load(name).network
    layout = positions.positions(network, network.loads["average_kw"]).layout
    lines = [*layout.leads, *layout.busbars, *np.stack([layout.start, layout.at], axis=1)]
    assert len(layout.ties) == len(network.ties)
    legs = [np.array(leg) for route in layout.ties.values() for leg in pairwise(route)]
    assert not any(cross(leg, line) for leg in legs for line in lines)


@pytest.mark.parametrize("name", ["rbts-bus2", "rbts-bus6", "synthetic-town"])
def test_no_name_of_a_tie_lies_across_a_wire_of_one(name):
    result = planner.evaluate(name)
    network = result.scenario.network
    weights = network.loads["average_kw"] * result.loads["outage_h"].to_numpy()
    routes = positions.positions(network, weights).layout.ties.values()
    named = [x for x in Drawing(result.diagram()).labels if x.text in set(network.ties["id"])]
    assert len(named) == len(network.ties)
    for label, route in product(named, routes):
        zoom = 2**label.level
        box = np.reshape(label.box(label.side, zoom), (2, 2))
        assert not any(cross(box, zoom * np.array(leg)) for leg in pairwise(route))
