import numpy as np
import pytest

from planner.placement.catalogue import candidates_of
from planner.reliability.meshed.equivalent import equivalent_tree
from planner.reliability.single_faults import measure, single_faults
from tests.support.cases import random_case, with_loops


@pytest.mark.parametrize("seed", range(60))
def test_the_tree_has_the_outages_of_the_network_with_loops(seed, tmp_path):
    case = with_loops(random_case(seed, buses=14), seed, loops=3)
    network = case.load(tmp_path).network
    tree = equivalent_tree(network, candidates_of(network), network.loads["peak_kw"][None])
    on_tree = measure(tree.zones)[:, tree.zones.load_zone]
    on_graph = single_faults(network).measured()
    if tree.left_out:
        assert (on_tree >= on_graph - 1e-9).all()
    else:
        np.testing.assert_allclose(on_tree, on_graph, rtol=1e-9, atol=1e-10)
