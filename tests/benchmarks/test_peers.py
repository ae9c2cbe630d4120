"""The benchmarks' peers solve the same problems, or their times would mean nothing."""

import pytest

import planner
from tests.benchmarks.networks import utility
from tests.benchmarks.peers import in_opendss, pairwise_milp, relcalc_saifi


def test_the_textbook_milp_has_the_optimum_of_the_tree_programme(tmp_path):
    case = utility(sections=40)
    scenario = case.load(tmp_path)
    best = planner.place(scenario, method="tree")
    assert len(best.devices) > 1
    assert pairwise_milp(case, scenario, 60).cost == pytest.approx(best.total_cost, rel=1e-9)


def test_relcalc_has_the_saifi_of_each_generated_feeder(tmp_path):
    case = utility(feeders=3, sections=60, fused_share=0.5)
    engine = in_opendss(case)
    engine.Text.Command("RelCalc")
    feeders = planner.evaluate(case.load(tmp_path)).feeders.set_index("id")
    assert relcalc_saifi(engine) == pytest.approx(feeders["saifi"].to_dict())
