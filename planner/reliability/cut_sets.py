"""Minimal cut sets, found from the network with its existing ties closed.

Each loop gets a bit, and each element the bits of the loops that it lies on. Some elements cut the
network exactly when their bits cancel. So two elements are a minimal cut set if their bits are
equal, and three if their bits differ and cancel; no pair or triple is ever tried on the graph. The
loads cut off are those whose normal supply path holds an odd number of the set.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from planner.arrays import Flags, Ints
from planner.network.model import Network
from planner.network.table import split_list


class CutSets:
    """Elements are the sources, then the branches, then the existing ties."""

    def __init__(self, network: Network) -> None:
        self._network, self.tree = network, network.topology.tree
        topology, ties = network.topology, network.existing_ties
        tables = (network.sources, network.branches, ties)
        self.ids, self.rate, self.repair_h = (
            np.concatenate([table[name] for table in tables])
            for name in ("id", "failure_rate", "repair_h")
        )
        # -1 for an element that no normal supply path uses.
        self.node = np.concatenate(
            [topology.source_node, topology.branch_node, np.full(len(ties), -1)]
        )
        feeds = topology.bus_node[topology.source_bus]
        self._ends = np.concatenate(
            [
                np.column_stack([feeds, np.full(len(feeds), -1)]),
                topology.bus_node[topology.branch_ends],
                np.column_stack([ties["from_node"], ties["to_node"]]),
            ]
        )

    @cached_property
    def bits(self) -> list[int]:
        bits, beneath = [0] * len(self.node), [0] * (len(self.tree) + 1)
        for loop, element in enumerate(np.flatnonzero(self.node < 0).tolist()):
            bits[element] = 1 << loop
            for end in self._ends[element].tolist():
                beneath[end] ^= bits[element]
        for node, parent in reversed(list(enumerate(self.tree.parent.tolist()))):
            beneath[parent] ^= beneath[node]
        return [own or beneath[node] for own, node in zip(bits, self.node.tolist(), strict=True)]

    @cached_property
    def chains(self) -> dict[int, Ints]:
        """The elements that can fail, grouped by their bits. Any two of a group are a cut set."""
        groups = defaultdict(list)
        for element in np.flatnonzero(self.rate * self.repair_h > 0).tolist():
            groups[self.bits[element]].append(element)
        return {bits: np.array(elements) for bits, elements in groups.items() if bits}

    def triples(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Groups such that one element from each is a cut set."""
        chains = self.chains
        # Of three sets of bits that cancel, the two larger have the same highest bit.
        by_highest_bit = defaultdict(list)
        for bits in chains:
            by_highest_bit[bits.bit_length()].append(bits)
        for alike in by_highest_bit.values():
            for one, other in combinations(alike, 2):
                if one ^ other in chains:
                    yield chains[one], chains[other], chains[one ^ other]

    def on_path(self, elements: Ints, nodes: Ints) -> Flags:
        """Nodes by elements: whether the element lies on the node's normal supply path."""
        top = self.node[elements]
        return np.asarray(
            (top >= 0) & (top <= nodes[:, None]) & (nodes[:, None] < self.tree.end[top])
        )

    def cut_off(self, elements: Sequence[int], nodes: Ints) -> tuple[Flags, bool]:
        """Which nodes these elements cut off together, and whether they are a minimal cut set."""
        on_path = self.on_path(np.array(elements), nodes)
        # Gaussian elimination finds the subsets whose bits cancel.
        pivots: dict[int, tuple[int, set[int]]] = {}
        cuts = []
        for position, element in enumerate(elements):
            bits, subset = self.bits[element], {position}
            while bits and bits.bit_length() in pivots:
                other_bits, other_subset = pivots[bits.bit_length()]
                bits, subset = bits ^ other_bits, subset ^ other_subset
            if bits:
                pivots[bits.bit_length()] = bits, subset
            else:
                cuts.append(sorted(subset))
        lost = np.zeros(len(nodes), dtype=bool)
        for cut in cuts:
            lost |= on_path[:, cut].sum(axis=1) % 2 == 1
        return lost, [len(cut) for cut in cuts] == [len(elements)]

    @cached_property
    def common_members(self) -> list[list[int]]:
        network = self._network
        names = self.ids[: len(network.sources) + len(network.branches)]
        number = {name: element for element, name in enumerate(names.tolist())}
        cells = network.common_failures["members"]
        return [sorted({number[name] for name in split_list(cell)}) for cell in cells]
