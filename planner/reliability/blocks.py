"""The independent blocks of a radial network: what happens in one changes nothing in another."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Ints
from planner.network.tree import Tree
from planner.reliability.guards import BREAKER
from planner.reliability.segments import Faults, Segments

# With more layers than this, blocks are better off apart, each with only its own.
FEW_LAYERS = 12
# Small blocks stay together, up to about this many segments, to share the cost of setting up.
_SEGMENTS, _SEGMENTS_WITH_MANY_LAYERS = 1000, 200


def blocks_of(segments: Segments) -> Ints:
    """A number for each segment. A feeder is a block unless faults can pass a feeder's breaker."""
    tree, guards = segments.tree, segments.guards
    root = tree.nearest_above(tree.parent < 0)
    head = tree.depth == 1
    leaky = head & ((guards.passes > 0) | (guards.protection < BREAKER))
    top = (tree.parent < 0) | (head & ~np.isin(root, root[leaky]))
    return np.asarray((np.cumsum(top) - 1)[tree.nearest_above(top)])


def groups_of(block: Ints, layers: int) -> list[Ints]:
    """The segments of each group of blocks that is best worked on as one."""
    size = _SEGMENTS if layers <= FEW_LAYERS else _SEGMENTS_WITH_MANY_LAYERS
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    cuts = starts[np.diff(starts // size, prepend=0) > 0]
    return np.split(np.arange(len(block)), cuts)


@dataclass(frozen=True)
class Cut:
    """Some blocks, with the sources' segments above them for their faults.

    `nodes` and `faults` are the whole network's numbers, and `own` marks the blocks among `nodes`.
    """

    segments: Segments
    nodes: Ints
    own: Flags
    faults: Ints

    @classmethod
    def of(cls, whole: Segments, members: Ints) -> "Cut":
        own, above = np.zeros(whole.size, dtype=bool), whole.tree.parent[members]
        own[members] = True
        inside = own.copy()
        inside[above[above >= 0]] = True
        nodes, faults = np.flatnonzero(inside), whole.faults

        def renumbered(old: Ints) -> Ints:
            return np.where(old < 0, old, np.searchsorted(nodes, old))

        tree = Tree(renumbered(whole.tree.parent[nodes]), renumbered(whole.tree.end[nodes]))
        within = np.flatnonzero(inside[faults.segment])
        rates = faults.rate[within], faults.repair_h[within], faults.temporary_rate[within]
        transfers = whole.transfers.only(own[whole.transfers.end])
        segments = replace(
            whole,
            tree=tree,
            guards=whole.guards[nodes],
            # A cut is not looked up by the network's nodes.
            segment_of=nodes[:0],
            faults=Faults(renumbered(faults.segment[within]), *rates),
            load_segment=renumbered(whole.load_segment[own[whole.load_segment]]),
            transfers=replace(
                transfers,
                tree=tree,
                demand_kw=transfers.demand_kw[nodes],
                transferable=transfers.transferable[nodes],
                end=renumbered(transfers.end),
                apex=renumbered(transfers.apex),
            ),
        )
        return cls(segments, nodes, own[nodes], within)


def cuts_that_pay(segments: Segments) -> list[Cut]:
    """Empty unless the blocks have many switching times or availabilities between them."""
    large = segments.copies == 1 and segments.size > _SEGMENTS
    if not large or (layers := segments.layers()) <= FEW_LAYERS:
        return []
    groups = groups_of(blocks_of(segments), layers)
    return [Cut.of(segments, members) for members in groups] if len(groups) > 1 else []
