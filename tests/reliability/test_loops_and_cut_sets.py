import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import planner
from planner.reliability.meshed.equivalent import equivalent_tree
from planner.reliability.meshed.loop_faults import LoopFaults
from planner.reliability.single_faults import SingleFaults
from tests.support.cases import random_case, rows, shuffled, two_sections
from tests.support.literal import PROTECTIVE, Literal


def looped_case(seed, loops=3):
    case, rng = random_case(seed, buses=9, device_share=0.5), random.Random(seed)
    for number in range(loops):
        ends = [f"b{bus}" for bus in rng.sample(range(9), 2)]
        branch = {"id": f"x{number}", "from": ends[0], "to": ends[1]}
        case.rows("branches").append({**branch, "failure_rate": 0.3, "repair_h": 3 + number})
        for end in ends[: rng.randrange(3)]:
            kind = rng.choice(["breaker", "switch"])
            device = {"id": f"x{number}{end}", "branch": branch["id"], "bus": end, "kind": kind}
            case.rows("devices").append({**device, "switching_h": 0.5})
    for tie in case.rows("ties"):
        tie.update(failure_rate=rng.choice([0, 0.1]), repair_h=6)
    return case


def reachable(edges, start):
    seen = {start}
    while more := {b for edge in edges for a, b in (edge, edge[::-1]) if a in seen} - seen:
        seen |= more
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_rules_on_a_graph_equal_the_sweep_on_a_tree(seed, tmp_path):
    network = random_case(seed, buses=20, device_share=0.2 + seed % 3 * 0.3).load(tmp_path).network
    tree = equivalent_tree(network)
    every_fault = LoopFaults(network, replace(tree, reaches_loop=~tree.reaches_loop))
    on_graph, on_tree = SingleFaults(tree.zones, every_fault), SingleFaults(tree.zones)
    assert on_graph.measured() == pytest.approx(on_tree.measured(), rel=1e-9, abs=1e-10)
    worth = np.random.default_rng(seed).random((2, *on_tree.measured().shape))
    expected = on_tree.contributions(worth)
    assert on_graph.contributions(worth) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_closed_loops_equal_a_flood_for_each_fault(seed, tmp_path):
    case = looped_case(seed)
    case.tables["ties"] = [{"id": "T", "from": "b5", "switching_h": 0.25}][: seed % 2]
    case.settings.update(fuse_saving=False, ride_through_s=0, sustained_after_s=0)
    for row in (*case.rows("devices"), *case.rows("branches")):
        for column in ("success", "temporary_rate", "switching_success", "locate_h"):
            row.pop(column, None)
    for device in case.rows("devices"):
        device["reset_h"] = 0
    ends = [
        (branch["id"], branch[end]) for branch in case.rows("branches") for end in ("from", "to")
    ]

    def supplied(origin, hours):
        def held(kinds=()):
            devices = case.rows("devices")
            return {
                (d["branch"], d["bus"])
                for d in devices
                if d["switching_h"] <= hours or d["kind"] in kinds
            }

        area = reachable(set(ends) - held(PROTECTIVE), origin)
        feeds = [("grid", source["bus"]) for source in case.rows("sources")]
        live = reachable([edge for edge in ends + feeds if not area & set(edge)], "grid")
        joined = reachable([edge for edge in set(ends) - held() if not live & set(edge)], origin)
        if case.rows("ties") and hours >= 0.25 and "b5" not in joined:
            live |= reachable([edge for edge in ends if not joined & set(edge)], "b5")
        return live

    expected = dict.fromkeys((load["bus"] for load in case.rows("loads")), 0)
    for fault in (*case.rows("sources"), *case.rows("branches")):
        times = {0, 0.25, fault["repair_h"], *(d["switching_h"] for d in case.rows("devices"))}
        for start, stop in itertools.pairwise(sorted(t for t in times if t <= fault["repair_h"])):
            for bus in set(expected) - supplied(fault.get("bus", fault["id"]), start):
                expected[bus] += fault["failure_rate"] * (stop - start)
    for number, version in enumerate((case, shuffled(case, seed))):
        result = planner.evaluate(version.load(tmp_path / str(number)))
        hours = [expected[load["bus"]] for load in version.rows("loads")]
        assert list(result.loads["outage_h"]) == pytest.approx(hours, abs=1e-10)
        assert result.branches["ecost"].sum() == pytest.approx(result.system["ecost"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_cut_sets_and_their_outages_equal_brute_force(seed, tmp_path):
    case = looped_case(seed, loops=seed % 4)
    elements = [
        (row, (row.get("from", "grid"), row.get("to", row.get("bus", "grid"))))
        for table in ("sources", "branches", "ties")
        for row in case.rows(table)
    ]
    failing = [row for row, _ in elements if row["failure_rate"] > 0]
    live = {
        frozenset(row["id"] for row in out): (
            out,
            reachable([e for r, e in elements if r not in out], "grid"),
        )
        for order in (1, 2, 3)
        for out in itertools.combinations(failing, order)
    }
    path, names = case.write(tmp_path), [load["id"] for load in case.rows("loads")]
    single = planner.evaluate(path).loads
    result = planner.evaluate(path, cut_sets=names, overrides={"settings.cut_order": 3})
    for number, load in enumerate(case.rows("loads")):
        cuts = [cut for cut, (_, buses) in live.items() if load["bus"] not in buses]
        minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
        listed = result.cut_sets[result.cut_sets["load"] == load["id"]]["members"]
        assert sorted(sorted(members.split("|")) for members in listed) == sorted(
            map(sorted, minimal)
        )
        added = dict.fromkeys(
            ("failure_rate", "momentary_rate", "outage_h", "eens_kwh", "ecost"), 0
        )
        for members in (live[cut][0] for cut in minimal if len(cut) > 1):
            hours = 1 / sum(1 / row["repair_h"] for row in members)
            down = math.prod(row["failure_rate"] * row["repair_h"] / 8760 for row in members)
            Literal.count(case, added, load, 8760 * down / hours, hours)
        for name, amount in added.items():
            difference = result.loads[name][number] - single[name][number]
            assert difference == pytest.approx(
                amount, rel=1e-7, abs=1e-13 * (1 + single[name][number])
            )


def test_a_common_failure_that_is_no_minimal_cut_set_still_counts(tmp_path):
    case = two_sections()
    case.tables["branches"] += rows("id from to failure_rate repair_h", "M3 S C 0 0")
    case.tables["devices"] += rows("id branch kind", "CB3 M3 breaker", "SW M2 switch")
    case.tables["common_failures"] = rows("id members failure_rate repair_h", "pole M2|M3 0.5 7")
    result = planner.evaluate(case.write(tmp_path))
    assert list(result.loads["outage_h"]) == pytest.approx([0.6 + 0.5 * 1, 1.4 + 0.5 * 7])
    assert result.branches["id"][0] == "(common failure pole)"


def test_placement_reports_overlaps_beside_its_single_fault_costs():
    equipment = [{"name": "a", "kind": "switch", "annual_cost": 1e6}]
    overrides = {"settings.cut_order": 2, "equipment": equipment}
    result = planner.place("rbts-bus2", overrides=overrides)
    assert result.total_cost == pytest.approx(33_641.86, abs=0.005)
    whole = planner.evaluate("rbts-bus2", overrides=overrides).system
    assert result.with_overlaps["after"] == pytest.approx(whole)
    assert whole["ecost"] > result.total_cost
