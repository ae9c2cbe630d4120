from dataclasses import replace

import numpy as np
import pytest

from planner.placement.catalogue import candidates_of
from planner.reliability.common_failures import CommonFailures
from planner.reliability.meshed.equivalent import equivalent_tree
from planner.reliability.single_faults import SingleFaults
from tests.support.cases import random_case, with_loops


def on_the_graph(network):
    """Each permanent fault as a common failure of one member."""
    common = CommonFailures(network)
    faults = common.graph.faults
    pairs = enumerate(zip(faults.rate, faults.repair_h, strict=True))
    return sum(rate * common.measured([fault], hours) for fault, (rate, hours) in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_tree_has_the_outages_of_the_network_with_loops(seed, tmp_path):
    case = with_loops(random_case(seed, buses=14), seed, loops=3)
    network = case.load(tmp_path).network
    branches = network.branches.assign(temporary_rate=np.zeros(len(network.branches)))
    network = replace(network, branches=branches)
    tree = equivalent_tree(network, candidates_of(network), network.loads["peak_kw"][None])
    on_tree, on_graph = SingleFaults(tree.zones).measured(), on_the_graph(network)
    np.testing.assert_allclose(SingleFaults.of(network).measured(), on_graph, 1e-9, 1e-10)
    if tree.inexact:
        assert (on_tree >= on_graph - 1e-9).all()
    else:
        np.testing.assert_allclose(on_tree, on_graph, rtol=1e-9, atol=1e-10)
