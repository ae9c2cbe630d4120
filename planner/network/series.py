"""How many reclosers or fuses lie between each place and its source."""

import heapq
from collections import defaultdict

import numpy as np

from planner.arrays import Ints
from planner.network.model import Network


def in_series(network: Network, kind: str) -> Ints:
    """By node of the tree, its own end included. On a closed loop, the path with fewest counts.

    Reclosers at one end of a branch act as one. Fuses each count.
    """
    topology, devices = network.topology, network.devices
    devices = devices.take(devices["kind"] == kind)
    branch = devices["branch_index"]
    # By branch: the number at its `from` bus, and at its `to` bus.
    at_end = np.zeros((len(network.branches), 2), dtype=np.int64)
    np.add.at(at_end, (branch, (devices["bus"] == network.branches["to"][branch]) * 1), 1)
    if kind == "recloser":
        at_end = np.minimum(at_end, 1)
    if topology.in_loop[branch].any():
        return _fewest(network, at_end)
    own = np.bincount(devices["node"], minlength=len(topology.tree))
    return topology.tree.sum_above(np.minimum(own, 1) if kind == "recloser" else own)


def _fewest(network: Network, at_end: Ints) -> Ints:
    """Dijkstra's shortest paths from the sources."""
    topology = network.topology
    links = defaultdict(list)
    for (one, other), count in zip(
        topology.branch_ends.tolist(), at_end.sum(axis=1).tolist(), strict=True
    ):
        links[one].append((other, count))
        links[other].append((one, count))
    at_bus = np.full(len(topology.bus_ids), -1)
    pending = [(0, bus) for bus in sorted(topology.source_bus.tolist())]
    while pending:
        so_far, bus = heapq.heappop(pending)
        if at_bus[bus] < 0:
            at_bus[bus] = so_far
            for other, count in links[bus]:
                heapq.heappush(pending, (so_far + count, other))
    counts, in_tree = np.zeros(len(topology.tree), dtype=np.int64), topology.branch_node >= 0
    counts[topology.bus_node] = at_bus
    counts[topology.branch_node[in_tree]] = (at_bus[topology.branch_ends] + at_end).min(axis=1)[
        in_tree
    ]
    return counts
