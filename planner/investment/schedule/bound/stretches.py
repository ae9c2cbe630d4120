"""Stretches: choices that can stand in for each other, being of one kind at neighbouring sites.

If only the site that a plan uses were priced, the next plan would use its neighbour, and the bound
would rise by one site in each round. See "The schedule's bound" in docs/formulation.md.
"""

import numpy as np

from planner.arrays import Ints
from planner.investment.schedule.subnetworks import SubnetworkYears

# The sites in a stretch. Each entry is in one stretch of each length.
LENGTHS = (1, 4, 16)


def stretches(subnetworks: list[SubnetworkYears], kind: Ints) -> Ints:
    """Entries by lengths: the number of the stretch. The first are the entries on their own."""
    line, place = np.concatenate(list(map(_places, subnetworks)), axis=1)
    owner = np.repeat(np.arange(len(subnetworks)), [len(each.entries) for each in subnetworks])
    found = [np.arange(len(owner))]
    for length in LENGTHS[1:]:
        keys = np.column_stack([owner, kind, line, (place + length // 2) // length])
        number = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        found.append(found[-1].max(initial=-1) + 1 + number)
    return np.column_stack(found)


def _places(subnetwork: SubnetworkYears) -> Ints:
    """Each entry's line, and its place along it. At a fork, a line goes where most is at stake."""
    base, ties = subnetwork.base, np.arange(len(subnetwork.ties))
    tree, zone = base.zones.tree, base.options.zone
    beneath = tree.sweep.gather(np.abs(base.objective.worth).sum(axis=0))
    siblings = np.lexsort((-beneath, tree.parent))
    starts = tree.parent < 0
    starts[siblings[1:]] |= np.diff(tree.parent[siblings]) == 0
    line = tree.nearest_above(starts)
    place = tree.depth - tree.depth[line]
    return np.array([np.append(line[zone], -1 - ties), np.append(place[zone], 0 * ties)])
