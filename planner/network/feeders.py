"""Which feeder each branch and bus is reported under."""

import numpy as np

from planner.arrays import Ints
from planner.network.table import Table
from planner.network.topology import Topology


def name_feeders(
    topology: Topology, sources: Table, branches: Table, devices: Table
) -> tuple[tuple[str, ...], Ints]:
    """The feeders' names, and each node's place among them.

    What sits on a source's own bus is reported under the source's id.
    """
    tree = topology.tree
    name = np.full(len(tree), "", dtype=object)
    in_tree = topology.source_node >= 0
    name[topology.source_node[in_tree]] = sources["id"][in_tree]

    in_tree = topology.branch_node >= 0
    heads = in_tree & (tree.depth[topology.branch_node] == 2)
    breakers = devices.take(devices["kind"] == "breaker")
    from_lowest = sorted(zip(breakers["node"], breakers["id"], breakers["branch"], strict=True))
    breaker_on = {branch: breaker for _, breaker, branch in reversed(from_lowest)}
    name[topology.branch_node[heads]] = [breaker_on.get(id_, id_) for id_ in branches["id"][heads]]
    named = in_tree & (branches["feeder"] != "")
    name[topology.branch_node[named]] = branches["feeder"][named]

    marked = name != ""
    feeders = tuple(sorted(set(name[marked]), key=_natural))
    place = {feeder: number for number, feeder in enumerate(feeders)}
    number = np.zeros(len(tree), dtype=np.int64)
    number[marked] = [place[feeder] for feeder in name[marked]]
    return feeders, number[tree.nearest_above(marked)]


def _natural(name: str) -> tuple[str, int, str]:
    """F2 comes before F10."""
    stem = name.rstrip("0123456789")
    return stem, len(name), name
