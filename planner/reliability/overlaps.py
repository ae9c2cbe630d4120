"""What overlapping outages and common failures add to single faults."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats, Ints
from planner.network.model import Network
from planner.network.units import HOURS_PER_YEAR
from planner.reliability.common_failures import CommonFailures
from planner.reliability.cut_sets import CutSets
from planner.reliability.measures import Measures

_CELLS_AT_ONCE = 1_000_000


def overlap(rates: Floats, repair_h: Floats) -> tuple[Floats, Floats]:
    """The rate and duration of sets of independent outages, whose members are on the last axis."""
    duration_h = 1 / (1 / repair_h).sum(axis=-1)
    return HOURS_PER_YEAR * (rates * repair_h / HOURS_PER_YEAR).prod(
        axis=-1
    ) / duration_h, duration_h


def multiple_faults(network: Network) -> dict[str, Floats]:
    """Measures by loads, for each order of overlap and for each common failure."""
    order, table = network.settings.cut_order, network.common_failures
    if order == 1 and not len(table):
        return {}
    sets = CutSets(network)
    overlaps = _Overlaps(network, sets)
    added = {f"(overlaps of order {n})": overlaps.of_order(n) for n in range(2, order + 1)}
    if len(table):
        common = CommonFailures(network)
        for row, members in enumerate(sets.common_members):
            each = common.measured(members, table["repair_h"][row])
            added[f"(common failure {table['id'][row]})"] = each * table["failure_rate"][row]
    return added


class _Overlaps:
    """Going down past an element switches on the sets that hold it and did not cut the path before,
    and switches off those that did. Elements with one repair time are taken together.
    """

    def __init__(self, network: Network, sets: CutSets) -> None:
        self._network, self._sets = network, sets
        self._measures = Measures.of(network)
        self._down = sets.rate * sets.repair_h / HOURS_PER_YEAR

    def of_order(self, order: int) -> Floats:
        sets, nodes = self._sets, self._network.loads["node"]
        steps = np.zeros((len(self._measures), len(sets.tree)))
        for elements, change in self._pairs() if order == 2 else self._triples():
            steps[:, sets.node[elements]] += change * self._down[elements]
        total = sets.tree.sweep.spread(steps)[:, nodes]
        size = sets.tree.sweep.spread(np.abs(steps))[:, nodes]
        for members in sets.common_members:
            lost, minimal = sets.cut_off(members, nodes)
            if minimal and len(members) == order and self._down[members].all():
                rate, hours = overlap(sets.rate[members], sets.repair_h[members])
                total[:, lost] -= rate * self._measures(np.atleast_1d(hours))
        return np.where(total > 1e-11 * size, total, 0.0)

    def _pairs(self) -> Iterator[tuple[Ints, Floats]]:
        for chain in self._sets.chains.values():
            for elements in self._in_batches(chain, len(np.unique(self._sets.repair_h[chain]))):
                speeds, others = self._signed(chain, elements)
                own = 1 / self._sets.repair_h[elements]
                yield elements, (self._each(own[:, None] + speeds) * others).sum(axis=2)

    def _triples(self) -> Iterator[tuple[Ints, Floats]]:
        for one, two, three in self._sets.triples():
            for chain, left, right in ((one, two, three), (two, three, one), (three, one, two)):
                cells = len(set(self._sets.repair_h[left])) * len(set(self._sets.repair_h[right]))
                for elements in self._in_batches(chain, cells):
                    left_speeds, lefts = self._signed(left, elements)
                    right_speeds, rights = self._signed(right, elements)
                    own, kind = np.unique(1 / self._sets.repair_h[elements], return_inverse=True)
                    each = self._each(own[:, None, None] + left_speeds[:, None] + right_speeds)
                    yield elements, np.einsum("melr,el,er->me", each[:, kind], lefts, rights)

    def _in_batches(self, chain: Ints, cells_each: int) -> list[Ints]:
        in_tree = chain[self._sets.node[chain] >= 0]
        size = max(1, _CELLS_AT_ONCE // cells_each)
        return [in_tree[start : start + size] for start in range(0, len(in_tree), size)]

    def _signed(self, chain: Ints, elements: Ints) -> tuple[Floats, Floats]:
        """The chain's repair speeds, and for each element the chain's time down at each speed.

        What lies above the element counts as negative, and the element itself not at all.
        """
        sets = self._sets
        speeds, kind = np.unique(1 / sets.repair_h[chain], return_inverse=True)
        order = np.argsort(sets.node[elements])
        nodes, top, down = sets.node[elements][order], sets.node[chain], self._down[chain]
        steps = np.zeros((len(elements) + 1, len(speeds)))
        steps[0] = np.bincount(kind, down)
        stop = np.where(top < 0, top, sets.tree.end[top])
        for edge, side, sign in ((top, "left", -1), (top, "right", -1), (stop, "left", 2)):
            np.add.at(steps, (np.searchsorted(nodes, edge, side), kind), sign * down)  # type: ignore[call-overload]
        return speeds, np.cumsum(steps[:-1], axis=0)[np.argsort(order)]

    def _each(self, speeds: Floats) -> Floats:
        """The measures a year of an overlap that ends at this speed and is always under way."""
        measured = self._measures(1 / speeds.ravel()).reshape(-1, *speeds.shape)
        return measured * speeds * HOURS_PER_YEAR
