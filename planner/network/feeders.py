"""Which feeder each branch and bus is reported under."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from planner.arrays import Array, Ints
from planner.network.substations import Substations
from planner.network.table import Table
from planner.network.topology import Topology


@dataclass(frozen=True)
class Feeders:
    """`of_node` is each node's place in `names`.

    `substations` are the names of what lies between a source's bus and the feeders. `groups` are
    the feeders beneath each branch that leaves a source's bus, by the name of that branch and of
    its breakers: saved forecasts and reported indices call all of that one feeder.
    """

    names: tuple[str, ...]
    of_node: Ints
    substations: frozenset[str]
    groups: dict[str, tuple[int, ...]]


def name_feeders(
    topology: Topology, substations: Substations, sources: Table, branches: Table, devices: Table
) -> Feeders:
    """What sits on a source's own bus is reported under the source's id."""
    tree, ids = topology.tree, np.append(branches["id"], "")
    branch_at = np.full(len(tree) + 1, -1)
    branch_at[topology.branch_node] = np.arange(len(branches))
    branch_at[-1] = -1
    # The branch by which each node's supply leaves the source's bus.
    outlet = branch_at[tree.nearest_above(tree.depth == 2)]
    breakers = _breakers_by_branch(devices)

    name = np.full(len(tree), "", dtype=object)
    inside = topology.bus_node[substations.inside]
    inside = inside[outlet[inside] >= 0]
    name[inside] = name[inside - 1] = "substation " + ids[outlet[inside]]
    in_substations = frozenset(name[inside])
    for head in substations.heads:
        first = head.branches[0]
        further_on = head.device >= 0 and devices["kind"][head.device] == "breaker"
        otherwise = devices["id"][head.device] if further_on else ids[first]
        if (node := topology.branch_node[first]) >= 0:
            name[node] = breakers.get(first, [otherwise])[0]

    named = (topology.branch_node >= 0) & (branches["feeder"] != "")
    by_user = np.zeros(len(tree), dtype=bool)
    by_user[topology.branch_node[named]] = True
    by_user = tree.count_above(by_user) > 0
    name[by_user] = ""
    name[topology.branch_node[named]] = branches["feeder"][named]
    in_tree = topology.source_node >= 0
    name[topology.source_node[in_tree]] = sources["id"][in_tree]

    marked = name != ""
    names = tuple(sorted(set(name[marked]), key=_natural))
    place = {feeder: number for number, feeder in enumerate(names)}
    number = np.zeros(len(tree), dtype=np.int64)
    number[marked] = [place[feeder] for feeder in name[marked]]
    starts = marked & ~by_user & (outlet >= 0)
    groups = _groups(outlet[starts], number[starts], ids, breakers, place)
    return Feeders(names, number[tree.nearest_above(marked)], in_substations, groups)


def _breakers_by_branch(devices: Table) -> dict[int, list[str]]:
    """The one nearest the source comes first."""
    breakers, found = devices.take(devices["kind"] == "breaker"), defaultdict(list)
    for _, breaker, branch in sorted(
        zip(breakers["node"], breakers["id"], breakers["branch_index"].tolist(), strict=True)
    ):
        found[branch].append(breaker)
    return dict(found)


def _groups(
    outlets: Ints, feeders: Ints, ids: Array, breakers: dict[int, list[str]], place: dict[str, int]
) -> dict[str, tuple[int, ...]]:
    groups: defaultdict[str, set[int]] = defaultdict(set)
    for outlet, feeder in zip(outlets.tolist(), feeders.tolist(), strict=True):
        # A breaker may have been added since, as import does. No other feeder loses its name.
        first, *others = [*breakers.get(outlet, []), ids[outlet]]
        for name in (first, *(other for other in others if other not in place)):
            groups[name].update((feeder, place.get(name, feeder)))
    return {name: tuple(sorted(covered)) for name, covered in groups.items()}


def _natural(name: str) -> tuple[str, int, str]:
    """F2 comes before F10."""
    stem = name.rstrip("0123456789")
    return stem, len(name), name
