"""A network with closed loops as a tree with the same outages, so that placement can work on it.

What a fault leaves dead at some time is a set of zones. Any two such sets are nested or apart,
so they form a tree, and the edge above a set opens at the time that the set first appears. The
islands that ties pick up are further sets of that tree. No purchase changes it, since candidates
lie outside the loops. See "Closed loops in placement" in docs/method.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.tree import Tree
from planner.reliability.meshed.areas import Areas
from planner.reliability.meshed.graph import Graph, Links
from planner.reliability.meshed.islands import MOST_ISLANDS, Islands, Members
from planner.reliability.response import BREAKER, RECLOSER, UNPROTECTED, DeviceResponse
from planner.reliability.transfers import CAPACITY_ROUNDING
from planner.reliability.zones import Zones


@dataclass(frozen=True)
class EquivalentTree:
    """`left_out` names the ties that can make a transfer in a loop which the tree cannot show.

    If `uncertain`, the devices of a loop may fail, or are reset one by one. In both cases the tree
    overstates some outages. It never understates one.
    """

    zones: Zones
    # The tree's number for each zone of the graph.
    of_graph_zone: Ints
    # By zone: whether its faults can interrupt part of a loop.
    reaches_loop: Flags
    left_out: tuple[str, ...] = ()
    uncertain: bool = False

    @property
    def inexact(self) -> bool:
        return bool(self.left_out or self.uncertain)


@dataclass(frozen=True)
class _Node:
    """A set of the loops' zones, and what the devices around it do together."""

    members: Members
    open_h: float = math.inf
    protection: int = UNPROTECTED
    reset_h: float = 0.0
    temporary_reset_h: float = math.inf
    # Whether some of its zones may have supply again before `reset_h`.
    reset_in_steps: bool = False
    transferable: bool = False
    # The zone that lies in this set and in no smaller one, or -1.
    own: int = -1


def equivalent_tree(
    network: Network,
    sites: Table | None = None,
    peak_kw: Floats | None = None,
    ties: Table | None = None,
) -> EquivalentTree:
    """Zones also start at `sites`, which lie outside loops. `ties` default to the existing.

    The tree holds for each row of `peak_kw`, which is years by loads, or else for today's load.
    """
    if network.topology.radial:
        zones = Zones.of(network, None if sites is None else sites["node"], ties)
        return EquivalentTree(zones, np.arange(zones.size), np.zeros(zones.size, dtype=bool))
    peak_kw = network.loads["peak_kw"][None] if peak_kw is None else peak_kw
    graph = Graph.of(network, sites)
    ties = network.existing_ties if ties is None else ties
    nodes, left_out = _nodes_of_loops(graph, network, ties, peak_kw)
    # A set with no zone of its own is a new, empty zone.
    own = np.array([node.own for node in nodes], dtype=np.int64)
    zone = np.where(own < 0, graph.size + np.cumsum(own < 0) - 1, graph.meshed[own])
    size, above, radial = graph.size + int((own < 0).sum()), _nesting(nodes), ~graph.in_loop

    parent = np.full(size, -1)
    parent[zone] = np.append(zone, -1)[above]
    parent[graph.lower[radial]] = graph.upper[radial]
    # The top of a loop keeps the devices of the end that feeds it.
    inner = ~np.isin(zone, graph.lower[radial])
    response = DeviceResponse.none(size).adding(graph.response[radial], graph.lower[radial])
    response = response.adding(_response(nodes)[inner], zone[inner])
    transferable = np.ones(size, dtype=bool)
    transferable[zone[inner]] = np.array([node.transferable for node in nodes], bool)[inner]

    tree, number = Tree.in_preorder(parent)
    order, zone_of = np.argsort(number), number[graph.zone_of_node]
    zones = Zones.on_tree(
        network,
        tree,
        response[order],
        zone_of[: len(network.topology.tree)],
        number[graph.faults.zone],
        ties,
    )
    transfers = replace(zones.transfers, transferable=transferable[order])
    looped = graph.response[graph.in_loop]
    # Protection in a loop is opened by hand only to make an island.
    operated = (looped.protection == UNPROTECTED) | bool(len(ties))
    uncertain = (operated & (looped.first_open_h < looped.open_h)).any() or any(
        node.reset_in_steps for node in nodes
    )
    zones = replace(zones, transfers=transfers)
    reach = tree.nearest_above((zones.response.passes == 0) | (tree.parent < 0))
    reaches_loop = tree.count_beneath(number[graph.meshed])[reach] > 0
    return EquivalentTree(zones, number[: graph.size], reaches_loop, left_out, bool(uncertain))


def _nodes_of_loops(
    graph: Graph, network: Network, ties: Table, peak_kw: Floats
) -> tuple[list[_Node], tuple[str, ...]]:
    """The sets, each before those within it, and the ties whose islands do not fit among them."""
    if not len(graph.meshed):
        return [], ()
    dead = _largest_first(_dead_sets(graph.loops, network.settings))
    above = _nesting(dead).tolist()
    load_zone = graph.zone_of_node[network.loads["node"]]
    ends = np.append(graph.zone_of_node, -1)[[ties["from_node"], ties["to_node"]]]
    used = np.concatenate([load_zone, graph.upper[~graph.in_loop], *ends])
    serving = Members(np.flatnonzero(np.isin(graph.meshed, used)).tolist())
    # What fits a tie in any year fits it at the least loads, and what does not, at the highest.
    share = network.settings.transfer_load
    least, most = (
        Islands(graph, share * sum_by(load_zone, each, graph.size))
        for each in (peak_kw.min(axis=0), peak_kw.max(axis=0))
    )
    moved: dict[Members, float] = {}
    left_out = []
    for tie, (near, far) in [*enumerate(ends.T.tolist()), *enumerate(ends[::-1].T.tolist())]:
        if near < 0:
            continue
        capacity_kw = ties["capacity_kw"][tie] * CAPACITY_ROUNDING
        islands = least.for_tie(near, capacity_kw, every=most.too_weak(near, capacity_kw))
        exact, far_side = len(islands) < MOST_ISLANDS, least.above(far) if far >= 0 else Members()
        for island, open_h in islands.items():
            members = _covering(island, serving, far_side, dead, above)
            if members is None:
                continue
            nested = all(a <= members or members <= a or not a & members for a in moved)
            if nested and members & serving == island & serving:
                moved[members] = min(open_h, moved.get(members, math.inf))
            else:
                exact = False
        left_out += [] if exact else [ties["id"][tie]]
    roots = [node for node, parent in zip(dead, above, strict=True) if parent < 0]
    transfers = [
        _Node(members, open_h, transferable=True)
        for members, open_h in moved.items()
        if all(members != root.members for root in roots)
    ]
    # A tree's root never recloses, so one that is fed through reclosers needs an edge above it.
    supplies = [_Node(root.members) for root in roots if root.protection == RECLOSER]
    nodes = _largest_first([*supplies, *transfers, *dead])
    return nodes, tuple(dict.fromkeys(left_out))


def _dead_sets(loops: Links, settings: Settings) -> list[_Node]:
    """What a fault anywhere leaves dead: once protection has acted, and after each switching."""
    found: dict[Members, _Node] = {}
    open_h, reset_h = loops.response.open_h, loops.response.reset_h_if()
    times = np.unique(open_h).tolist()
    for hours in (-math.inf, *times):
        areas = Areas(loops, (loops.response.protection > UNPROTECTED) | (open_h <= hours))
        for area in range(areas.count):
            members, dead = areas.members(area), areas.dead(area)
            key = Members(dead.tolist())
            if hours < 0:
                brief_h, recloses = loops.clearing(members, dead, settings)
                resets = reset_h[loops.feeding(members, dead)].tolist()
                resets += [0.0] * bool(np.isin(loops.fed, members).any())
                # One zone has supply as soon as any device that feeds it is reset.
                in_steps = len(members) > 1 and min(resets) < max(resets)
                last_h = max(resets) if in_steps else min(resets)
                kind = RECLOSER if recloses else BREAKER
                found[key] = _Node(key, math.inf, kind, last_h, brief_h, in_steps)
            found.setdefault(key, _Node(key, hours))
            if hours == times[-1]:
                found[key] = replace(found[key], own=int(members[0]))
    return list(found.values())


def _covering(
    island: Members, serving: Members, far_side: Members, dead: list[_Node], above: list[int]
) -> Members | None:
    """The dead sets that together hold an island's `serving` zones: those with anything on them.

    None if no fault leaves the whole island dead, and the tie's `far_side` live.
    """
    served = island & serving
    holders = [number for number, node in enumerate(dead) if served <= node.members]
    if not holders or far_side & dead[holders[-1]].members:
        return None
    if inside := [number for number in holders if dead[number].members <= island]:
        return dead[inside[0]].members
    parts = (node for node, parent in zip(dead, above, strict=True) if parent == holders[-1])
    return Members().union(*(node.members for node in parts if node.members & served))


def _largest_first(nodes: list[_Node]) -> list[_Node]:
    return sorted(nodes, key=lambda node: (-len(node.members), min(node.members)))


def _nesting(nodes: list[_Node]) -> Ints:
    """For each node, the last before it that holds it, or -1."""
    latest: dict[int, int] = {}
    above = []
    for number, node in enumerate(nodes):
        above.append(latest.get(min(node.members), -1))
        latest.update(dict.fromkeys(node.members, number))
    return np.array(above, dtype=np.int64)


def _response(nodes: list[_Node]) -> DeviceResponse:
    """Each node as one device, which always works."""
    kind = np.array([node.protection for node in nodes], dtype=np.int64)[:, None]
    reset_h, brief_h, open_h = (
        np.array([getattr(node, name) for node in nodes], dtype=np.float64)[:, None]
        for name in ("reset_h", "temporary_reset_h", "open_h")
    )
    trips = np.where(kind > UNPROTECTED, 1.0, 0.0)
    return DeviceResponse(kind, trips, reset_h, brief_h, open_h, np.ones(kind.shape), open_h)
