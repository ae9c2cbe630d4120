"""A placement problem cut into independent pieces, each a problem of its own."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Ints
from planner.network.tree import Tree
from planner.placement.problem import Figure, Options, PlacementProblem, Plan
from planner.reliability.segments import Faults

# Small blocks share a piece of about this many segments, to share the cost of setting it up.
_SEGMENTS = 1000
# With more stages and outcomes than this, a block is better off with only its own.
_FEW_LAYERS = 12


@dataclass(frozen=True)
class Piece:
    """`nodes` and `options` are the whole problem's numbers for its segments and options."""

    problem: PlacementProblem
    nodes: Ints
    options: Ints

    def part_of(self, plan: Plan) -> Plan:
        return np.flatnonzero(np.isin(self.options, plan))


def pieces(whole: PlacementProblem) -> list[Piece]:
    block = whole.block
    if whole.segments.layers(whole.options.guards.open_h) <= _FEW_LAYERS:
        group = (np.unique(block, return_index=True)[1] // _SEGMENTS)[block]
    else:
        # A block without candidates, such as a source's, goes with the next.
        has_sites = np.isin(np.arange(whole.blocks), block[whole.options.segment])
        group = np.minimum(np.cumsum(has_sites) - has_sites, max(has_sites.sum() - 1, 0))[block]
    if group.min() == group.max():
        return [Piece(whole, np.arange(len(block)), np.arange(len(whole.options)))]
    return [piece(whole, group == number) for number in np.unique(group).tolist()]


def piece(whole: PlacementProblem, own: Flags) -> Piece:
    """The problem on some blocks, with the sources' segments above them for their faults."""
    segments, options, faults = whole.segments, whole.options, whole.segments.faults
    inside, above = own.copy(), segments.tree.parent[own]
    inside[above[above >= 0]] = True
    nodes, devices = np.flatnonzero(inside), np.flatnonzero(own[options.segment])

    def renumbered(old: Ints) -> Ints:
        return np.where(old < 0, old, np.searchsorted(nodes, old))

    def figure(of: Figure) -> Figure:
        return Figure(of.worth[:, nodes] * own[nodes], of.per_option[devices])

    tree = Tree(renumbered(segments.tree.parent[nodes]), renumbered(segments.tree.end[nodes]))
    within = np.flatnonzero(inside[faults.segment])
    rates = faults.rate[within], faults.repair_h[within], faults.temporary_rate[within]
    transfers = segments.transfers.only(own[segments.transfers.end])
    problem = PlacementProblem(
        replace(
            segments,
            tree=tree,
            guards=segments.guards[nodes],
            # A piece is not looked up by the network's nodes.
            segment_of=nodes[:0],
            faults=Faults(renumbered(faults.segment[within]), *rates),
            load_segment=renumbered(segments.load_segment[own[segments.load_segment]]),
            transfers=replace(
                transfers,
                tree=tree,
                demand_kw=transfers.demand_kw[nodes],
                end=renumbered(transfers.end),
                apex=renumbered(transfers.apex),
            ),
        ),
        Options(
            options.candidate[devices],
            options.equipment[devices],
            renumbered(options.segment[devices]),
            options.guards[devices],
            options.capital[devices],
        ),
        whole.required[nodes],
        figure(whole.objective),
        figure(whole.saidi),
        figure(whole.saifi),
        figure(whole.eens_kwh),
        whole.limits,
    )
    return Piece(problem, nodes, devices)
