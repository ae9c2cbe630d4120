"""The independent subnetworks of a tree: what happens in one changes nothing in another."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Ints
from planner.network.tree import Tree
from planner.reliability.response import BREAKER
from planner.reliability.zones import Zones

# With more layers than this, subnetworks are better off apart, each with only its own.
FEW_LAYERS = 12
# Small ones stay together, up to about this many zones, to share the cost of setting up.
_ZONES, _ZONES_WITH_MANY_LAYERS = 4000, 200


def subnetwork_numbers(zones: Zones) -> Ints:
    """A number for each zone. A feeder is a subnetwork unless faults can pass its breaker."""
    tree, response = zones.tree, zones.response
    root = tree.nearest_above(tree.parent < 0)
    head = tree.depth == 1
    leaky = head & ((response.passes > 0) | (response.protection < BREAKER))
    top = (tree.parent < 0) | (head & ~np.isin(root, root[leaky]))
    return np.asarray((np.cumsum(top) - 1)[tree.nearest_above(top)])


def groups_of(subnetwork: Ints, layers: int) -> list[Ints]:
    """The zones of each group of subnetworks that is best worked on as one."""
    size = _ZONES if layers <= FEW_LAYERS else _ZONES_WITH_MANY_LAYERS
    starts = np.flatnonzero(np.diff(subnetwork, prepend=-1))
    cuts = starts[np.diff(starts // size, prepend=0) > 0]
    return np.split(np.arange(len(subnetwork)), cuts)


@dataclass(frozen=True)
class Subnetwork:
    """One or more of them, with the source's zone above them for its faults.

    `nodes` and `faults` are the whole network's numbers. `own` marks `nodes` but for that source.
    """

    zones: Zones
    nodes: Ints
    own: Flags
    faults: Ints

    @classmethod
    def of(cls, whole: Zones, members: Ints) -> "Subnetwork":
        """`members` are a range of zones."""
        first, last, above = members[0], members[-1], whole.tree.parent[members[:1]]
        nodes = np.append(above[above >= 0], members)

        def renumbered(old: Ints) -> Ints:
            return np.where(old < 0, old, np.searchsorted(nodes, old))

        def among(zones: Ints) -> Flags:
            return np.asarray((first <= zones) & (zones <= last))

        tree = Tree(renumbered(whole.tree.parent[nodes]), renumbered(whole.tree.end[nodes]))
        within = np.flatnonzero(among(whole.faults.zone) | (whole.faults.zone == nodes[0]))
        faults, transfers = whole.faults[within], whole.transfers.only(among(whole.transfers.end))
        zones = replace(
            whole,
            tree=tree,
            response=whole.response[nodes],
            # A subnetwork is not looked up by the network's nodes.
            zone_of=nodes[:0],
            treated=None if whole.treated is None else whole.treated[nodes],
            faults=replace(faults, zone=renumbered(faults.zone)),
            load_zone=renumbered(whole.load_zone[among(whole.load_zone)]),
            transfers=replace(
                transfers,
                tree=tree,
                demand_kw=transfers.demand_kw[nodes],
                transferable=transfers.transferable[nodes],
                end=renumbered(transfers.end),
                apex=renumbered(transfers.apex),
            ),
        )
        return cls(zones, nodes, among(nodes), within)


def split_if_quicker(zones: Zones) -> list[Subnetwork]:
    """Empty unless the subnetworks have many switching times or availabilities between them."""
    large = zones.copies == 1 and zones.size > 5 * _ZONES_WITH_MANY_LAYERS
    if not large or (layers := zones.layers()) <= FEW_LAYERS:
        return []
    groups = groups_of(subnetwork_numbers(zones), layers)
    return [Subnetwork.of(zones, members) for members in groups] if len(groups) > 1 else []
