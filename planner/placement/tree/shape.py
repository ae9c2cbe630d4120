"""A placement problem as the programme walks it: all that does not depend on the objective."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Flags, Floats, Ints
from planner.network.tree import Sweep, Tree
from planner.placement.problem import PlacementProblem
from planner.reliability.response import BREAKER, UNPROTECTED, DeviceResponse
from planner.reliability.transfers import NO_TIE


class Purchases(NamedTuple):
    """What each variant uses of the limits. The last four have a column for each along a path."""

    option: Ints
    capital: Floats
    # By variant: what it adds to the devices in series, and the most that there may then be.
    in_series: Floats
    room: Floats
    # By node: up to the first, no device above is hindered, and from the second on, all are.
    harmless: Floats
    full: Floats
    # By variant: whether it holds any device.
    ends_zone: Flags


class Shape:
    """The variants are each node as it stands, then each option, then each node with them all.

    `stages` may be only some of the problem's. Those in which a reset may be awaited come first.
    """

    def __init__(self, problem: PlacementProblem, part: slice = slice(None)) -> None:
        zones, options = problem.zones, problem.options
        self.parent, self.node_of = _binary(zones.tree)
        size = len(self.parent)
        children = np.flatnonzero(self.parent >= 0)
        self.left, self.right = np.full((2, size), -1)
        is_first = self.parent[children] == children - 1
        self.left[children[is_first] - 1] = children[is_first]
        self.right[self.parent[children[~is_first]]] = children[~is_first]

        self.option_node = self.node_of[options.zone]
        self.as_it_stands, self.option_variant = np.arange(size), size + np.arange(len(options))
        self.with_every_option = size + len(options) + np.arange(size)
        self.variant_node = np.concatenate([self.as_it_stands, self.option_node, self.as_it_stands])
        own = np.flatnonzero(~self.by_node(problem.required, False))
        listed = np.append(own, self.option_variant)
        self.listed = listed[np.argsort(self.variant_node[listed], kind="stable")]
        self.first = np.searchsorted(self.variant_node[self.listed], np.arange(size + 1))
        self._read_response(problem, part)
        self.purchases = self._purchases(problem)
        self._read_ties(problem)

    def by_node(self, by_zone: Array, blank: object = 0) -> Array:
        values = np.full((len(self.parent), *by_zone.shape[1:]), blank, dtype=by_zone.dtype)
        values[self.node_of] = by_zone
        return values

    def by_variant(self, by_option: Array, blank: object = 0) -> Array:
        values = np.full(len(self.variant_node), blank, dtype=by_option.dtype)
        values[self.option_variant] = by_option
        return values

    def _read_response(self, problem: PlacementProblem, part: slice) -> None:
        zones, options = problem.zones, problem.options
        everything = zones.response.adding(options.response, options.zone)
        groups = zones.response, problem.upgraded, everything

        def table(values: list[Array], blank: float) -> Array:
            existing, upgraded, best = values
            return np.concatenate(
                [self.by_node(existing, blank), upgraded, self.by_node(best, blank)]
            )

        self.protection = table([each.protection for each in groups], 0)
        self.passes = table([each.passes for each in groups], 1.0)
        self.clearing_h = table([each.clearing_h(zones.settings) for each in groups], 0.0)
        # The source clears whatever reaches it.
        source = self.by_node(zones.tree.parent < 0, False)[self.variant_node]
        self.protection[source], self.passes[source] = BREAKER, 0.0
        stages = zones.stages(zones.switching_times(options.response.times()))[part]
        opened, unreset = (
            np.array([table([chance(each, s.start_h) for each in groups], 0.0) for s in stages])
            for chance in (DeviceResponse.opened, DeviceResponse.unreset)
        )
        opened, unreset = (each.reshape(len(stages), len(source)) for each in (opened, unreset))
        waits = opened.any(axis=1) & unreset.any(axis=1)
        order = np.argsort(~waits, kind="stable")
        self.stages, self.waiting_stages = [stages[number] for number in order], int(waits.sum())
        self.opened, self.unreset = opened[order].T.copy(), unreset[order].T.copy()

    def _read_ties(self, problem: PlacementProblem) -> None:
        zones = problem.zones
        layers = [
            (number, chance, needed)
            for number, stage in enumerate(self.stages)
            for chance, needed in zones.outcomes(stage.start_h)
        ]
        self.layer_stage = np.array([layer[0] for layer in layers], dtype=np.int64)
        self.layer_chance = np.array([layer[1] for layer in layers], dtype=np.float64)
        needed = np.array([layer[2] for layer in layers], np.int64).reshape(-1, zones.size).T
        self.needed = self.by_node(needed, NO_TIE)
        # A node has as many levels as any transfer in its subtree needs, of the apexes above it.
        is_apex = np.zeros(len(self.parent))
        is_apex[self.node_of[zones.transfers.apex[zones.transfers.apex >= 0]]] = 1
        self.sweep = sweep = Sweep(self.parent, np.arange(len(self.parent)))
        above = (sweep.spread(is_apex) - is_apex).astype(np.int64)
        highest = np.where(self.needed < NO_TIE, self.needed, 0).max(axis=1, initial=0)
        beneath = np.zeros(len(self.parent), dtype=np.int64)
        for level in np.unique(highest[highest > 0]).tolist():
            beneath[sweep.gather(1.0 * (highest == level)) > 0] = level
        self.levels = np.minimum(above, beneath)
        self.reaches_apex = (self.levels > 0) & (self.levels == above) & (is_apex[self.parent] > 0)

    def _purchases(self, problem: PlacementProblem) -> Purchases:
        """A device that is barred beneath a kind fills that count, so that none fits above it."""
        tree, options = problem.zones.tree, problem.options
        limits = [limit for limit in problem.series if limit.adds.any()]
        in_series, room = np.zeros((2, len(self.variant_node), len(limits)))
        harmless, full = np.zeros((2, len(self.parent), len(limits)))
        for column, limit in enumerate(limits):
            above = np.append(limit.existing, 0)[tree.parent]
            in_series[:, column] = self.by_node(limit.existing - above)[self.variant_node]
            in_series[:, column] += self.by_variant(limit.adds + limit.barred * limit.most)
            free = np.where(limit.adds, (limit.most - above)[options.zone], np.inf)
            room[:, column] = self.by_variant(free, np.inf)
            sites_above = limit.new_above(tree, options.zone, np.arange(len(options)))
            left = np.maximum(limit.most - above, 0.0)
            full[:, column] = self.by_node(left, np.inf)
            harmless[:, column] = self.by_node(left - np.append(sites_above, 0)[tree.parent])
        option = self.by_variant(np.arange(len(options)), -1)
        capital = self.by_variant(np.nan_to_num(options.capital))
        ends_zone = (self.protection > UNPROTECTED) | self.opened.any(axis=1)
        return Purchases(option, capital, in_series, room, harmless, full, ends_zone)


def _binary(tree: Tree) -> tuple[Ints, Ints]:
    """Each node's parent, and each zone's node. Node 0 joins the sources.

    An empty node stands before each child but the first and the last, and holds it and the rest.
    """
    parent = np.append(-1, tree.parent + 1)
    siblings = np.argsort(parent, kind="stable")
    later = np.append(False, np.diff(parent[siblings]) == 0)
    before = np.zeros(len(parent), dtype=np.int64)
    before[siblings] = np.roll(siblings, 1)
    is_later, is_middle = np.zeros((2, len(parent)), dtype=bool)
    is_later[siblings], is_middle[siblings] = later, later & np.roll(later, -1)
    node = np.arange(len(parent)) + np.cumsum(is_middle)
    holder = np.where(is_middle, node - 1, node[parent])
    new = np.full(node[-1] + 1, -1)
    new[node[1:]] = np.where(is_later & ~is_middle, holder[before], holder)[1:]
    new[node[is_middle] - 1] = holder[before[is_middle]]
    return new, node[1:]
