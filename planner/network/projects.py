"""Neighbouring branches that get the same work are one project."""

import numpy as np
import pandas as pd

from planner.arrays import Ints, components
from planner.network.model import Network


def project_numbers(network: Network, branch: Ints, work: Ints) -> Ints:
    """From 0, for each of these branches. Those with the same `work` join within a feeder.

    They also join across links that have no length and never fail, such as closed switches.
    """
    branches, ends = network.branches, network.topology.branch_ends
    links = ends[~(branches["length_km"] > 0) & (branches["failure_rate"] == 0)]
    point = components(len(network.topology.bus_ids), *links.T)[ends[branch]]
    keys = np.column_stack(
        [point.ravel(), work.repeat(2), branches["feeder_index"][branch].repeat(2)]
    )
    one, other = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1, 2).T
    joined = components(2 * len(branch), one, other)[one]
    return np.asarray(pd.factorize(joined)[0], dtype=np.int64)


def project_extents(network: Network, branch: Ints, project: Ints) -> pd.DataFrame:
    """A row for each project: where it starts and ends, its branches in order, and its length."""
    topology, branches, rows = network.topology, network.branches, []
    tree, upper = topology.tree, topology.upper_bus
    lower = topology.branch_ends.sum(axis=1) - upper
    order = np.lexsort((topology.bus_node[lower[branch]], project))
    for own in np.split(branch[order], np.flatnonzero(np.diff(project[order])) + 1)[: len(order)]:
        nodes = topology.bus_node[lower[own]]
        # In preorder, a branch is an end unless the next one lies beneath it.
        is_end = np.append(nodes[1:] >= tree.end[nodes[:-1]], True)
        rows.append(
            (
                network.feeders[branches["feeder_index"][own[0]]],
                topology.bus_ids[upper[own[0]]],
                "|".join(topology.bus_ids[lower[own[is_end]]]),
                "|".join(branches["id"][own]),
                float(branches["length_km"][own].sum()),
            )
        )
    return pd.DataFrame(rows, columns=["feeder", "from_bus", "to_buses", "branches", "length_km"])
