import pytest

import planner
from tests.support.cases import random_case, with_everything
from tests.support.literal import Literal
from tests.support.literal_loops import FIGURES, LiteralLoops


@pytest.mark.parametrize("seed", range(15))
def test_the_two_literal_models_agree_on_a_tree(seed):
    case = random_case(seed, buses=7, device_share=0.4)
    on_graph, on_tree = LiteralLoops(case), Literal(case)
    for load in case.rows("loads"):
        assert on_graph.figures(load) == pytest.approx(on_tree.figures(load), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(90))
def test_loops_and_common_failures_equal_the_literal_model(seed, tmp_path):
    case = with_everything(seed)
    literal, loads = LiteralLoops(case), planner.evaluate(case.write(tmp_path)).loads
    for load, row in zip(case.rows("loads"), loads[list(FIGURES)].to_dict("records"), strict=True):
        assert row == pytest.approx(literal.figures(load), rel=1e-9, abs=1e-10)
