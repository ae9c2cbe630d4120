"""A network with closed loops as segments, and the device ends that link them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints, components, sum_by
from planner.network.model import Network
from planner.reliability.guards import Guards
from planner.reliability.segments import Faults


@dataclass(frozen=True)
class Graph:
    """Segments are numbered so that those beneath an end outside any loop form a range."""

    size: int
    # For each end with a device: its segments, the one nearer the source first.
    upper: Ints
    lower: Ints
    guards: Guards
    in_loop: Flags
    # The end of the range of segments that starts at `lower`.
    stop: Ints
    fed: Ints
    faults: Faults
    segment_of_node: Ints
    peak_kw: Floats

    @classmethod
    def of(cls, network: Network) -> "Graph":
        topology, devices = network.topology, network.devices
        nodes, closing = len(topology.tree), topology.closing_branches
        branch_node = topology.branch_node.copy()
        branch_node[closing] = nodes + np.arange(len(closing))
        # End 2b is at branch b's `from` bus, and end 2b + 1 at its `to` bus.
        end_bus, end_branch = topology.bus_node[topology.branch_ends].ravel(), branch_node.repeat(2)
        at_to = devices["bus"] == network.branches["to"][devices["branch_index"]]
        ends, end_of = np.unique(2 * devices["branch_index"] + at_to, return_inverse=True)
        bare = np.ones(len(end_bus), dtype=bool)
        bare[ends] = False
        roots = topology.source_node[topology.source_node >= 0]
        first = components(
            nodes + len(closing),
            np.append(end_bus[bare], roots),
            np.append(end_branch[bare], roots + 1),
        )
        # A closing branch that is a segment by itself takes its place beside one of its buses.
        place = np.append(np.arange(nodes), end_bus[2 * closing] + 0.5)
        heads = np.unique(first)
        heads = heads[np.argsort(place[heads], kind="stable")]
        number = np.zeros(len(first), dtype=np.int64)
        number[heads] = np.arange(len(heads))
        segment = number[first]

        upper, lower = np.sort([end_bus[ends], end_branch[ends]], axis=0)
        in_loop = topology.in_loop[ends // 2]
        own = Guards.of(devices["kind"], devices["switching_h"], devices["success"])
        fed = segment[topology.bus_node[topology.source_bus]]
        return cls(
            len(heads),
            segment[upper],
            segment[lower],
            Guards.none(len(ends)).adding(own, end_of),
            in_loop,
            np.searchsorted(place[heads], topology.tree.end[np.where(in_loop, 0, lower)]),
            fed,
            Faults.of(network, np.append(fed, segment[branch_node])),
            segment,
            sum_by(segment[network.loads["node"]], network.loads["peak_kw"], len(heads)),
        )

    @cached_property
    def links(self) -> list[list[tuple[int, int]]]:
        """Each segment's ends, with the segment on the other side."""
        links: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for end, (one, other) in enumerate(
            zip(self.upper.tolist(), self.lower.tolist(), strict=True)
        ):
            links[one].append((end, other))
            links[other].append((end, one))
        return links

    @cached_property
    def feeding_end(self) -> list[int]:
        """The nearest end above each segment that is outside any loop, or -1."""
        nearest = np.full(self.size, -1)
        radial = np.flatnonzero(~self.in_loop)
        for end in radial[np.argsort(self.lower[radial])].tolist():
            nearest[self.lower[end] : self.stop[end]] = end
        return list(nearest.tolist())

    @cached_property
    def meshed(self) -> Flags:
        """Which segments have a device that lies in a loop."""
        return np.isin(np.arange(self.size), [self.upper[self.in_loop], self.lower[self.in_loop]])
