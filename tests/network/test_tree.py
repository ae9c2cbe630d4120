import random

import numpy as np
import pytest

from planner.network.tree import Sweep

pytestmark = pytest.mark.usefixtures("both_ways")


@pytest.mark.parametrize("seed", range(10))
def test_sweeps_solve_their_recurrences(seed):
    rng, n = random.Random(seed), 60
    parent = np.array([rng.choice([k - 1, rng.randrange(-1, k)]) for k in range(n)])
    passes = np.array([rng.choice([0, 0.5, 1, 1]) for _ in range(n)])
    values = np.random.default_rng(seed).random((2, n))
    edges = np.zeros((n, n))
    edges[parent[parent >= 0], np.flatnonzero(parent >= 0)] = passes[parent >= 0]
    sweep = Sweep.over(parent)
    assert (
        pytest.approx(np.linalg.solve(np.eye(n) - edges, values.T))
        == sweep.gather(values, passes).T
    )
    assert (
        pytest.approx(np.linalg.solve(np.eye(n) - edges.T, values.T))
        == sweep.spread(values, passes).T
    )
