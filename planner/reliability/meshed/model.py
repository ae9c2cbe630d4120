"""The fault rules read on a graph, one area at a time.

Time grows with the network's size times its depth, so radial networks use the sweep instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.model import Network
from planner.reliability.measures import Measures
from planner.reliability.meshed.areas import Areas
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.restoration import Restoration
from planner.reliability.response import FUSE, UNPROTECTED
from planner.reliability.temporary import Clearings
from planner.reliability.zones import distinct_times, stages_between


@dataclass(frozen=True)
class _Layer:
    """The faults of an area leave `out[area]` dead, each zone with its chance.

    They get past its way in, to the area `above`, with the chance `passes`.
    """

    areas: Areas
    out: dict[int, tuple[Ints, Floats]]
    above: Ints
    passes: Floats


class MeshedModel:
    def __init__(self, network: Network) -> None:
        self._network, self._graph = network, Graph.of(network)
        self._measures = Measures.of(network)
        self._restoration = Restoration(network, self._graph)
        self.size, self.zone_of_node = self._graph.size, self._graph.zone_of_node
        self.load_zone = self.zone_of_node[network.loads["node"]]
        self.fault_zone = self._graph.faults.zone
        self._at: dict[float, _Layer] = {}

    @cached_property
    def _weighted(self) -> list[tuple[_Layer, Floats]]:
        """Each layer, with the weights of its faults as measures by faults."""
        faults, times = self._graph.faults, np.array(self.switching_times())
        stages = stages_between(times, faults, self._measures)
        return [
            *((self._layer(each.start_h), each.weights(faults)) for each in stages),
            *self._temporary(),
        ]

    def measured(self) -> Floats:
        total = np.zeros((len(self._measures), self.size))
        for layer, weights in self._weighted:
            total += self._carry(layer, sum_by(self.fault_zone, weights, self.size))
        total[total < 1e-14 * total.max(axis=1, keepdims=True)] = 0.0
        return total[:, self.load_zone]

    def switching_times(self) -> list[float]:
        return distinct_times(self._graph.response.open_h, self._restoration.switching_h)

    def carry(self, hours: float, faults: Floats) -> Floats:
        return self._carry(self._layer(hours), faults)

    def clearings(self) -> Clearings:
        blinked, _, hours, recloses, saved = self._cleared
        area = blinked.areas.of_zone
        return Clearings(
            lambda zone: blinked.out[area[zone]][0], hours[area], recloses[area], saved[area]
        )

    def _carry(self, layer: _Layer, weights: Floats) -> Floats:
        total = np.zeros((len(weights), self._graph.size))
        arriving = sum_by(layer.areas.of_zone, weights, layer.areas.count)
        leaky = np.flatnonzero(layer.passes > 0)
        for area in leaky[::-1].tolist():
            arriving[:, layer.above[area]] += layer.passes[area] * arriving[:, area]
        for area, (dead, chance) in layer.out.items():
            total[:, dead] += arriving[:, area, None] * chance
        for area in leaky.tolist():
            counted, chance = self._already_out(layer, area)
            total[:, counted] -= layer.passes[area] * arriving[:, area, None] * chance
        return total

    def contributions(self, worth: Floats) -> Floats:
        by_zone = np.array([sum_by(self.load_zone, each, self._graph.size) for each in worth])
        contributions = np.zeros((len(worth), len(self._graph.faults.rate)))
        for layer, weights in self._weighted:
            exposed = np.zeros((*worth.shape[:2], layer.areas.count))
            for area in range(layer.areas.count):
                if area in layer.out:
                    dead, chance = layer.out[area]
                    exposed[..., area] = by_zone[..., dead] @ chance
                if layer.passes[area] > 0:
                    counted, chance = self._already_out(layer, area)
                    further = exposed[..., layer.above[area]] - by_zone[..., counted] @ chance
                    exposed[..., area] += layer.passes[area] * np.maximum(further, 0.0)
            at_faults = exposed[..., layer.areas.of_zone[self._graph.faults.zone]]
            contributions += (at_faults * weights).sum(axis=1)
        return contributions

    def _already_out(self, layer: _Layer, area: int) -> tuple[Ints, Floats]:
        """Of what the area above leaves out, the part that this area's faults have met before."""
        dead, chance = layer.out.get(layer.above[area], (np.zeros(0, np.int64), np.zeros(0)))
        end = layer.areas.way_in[area]
        beneath = slice(*np.searchsorted(dead, [self._graph.lower[end], self._graph.stop[end]]))
        return dead[beneath], chance[beneath]

    def _ways_up(self, areas: Areas, passes: Floats) -> tuple[Ints, Floats]:
        above = np.append(areas.of_zone[self._graph.upper], -1)[areas.way_in]
        return above, np.append(passes, 0.0)[areas.way_in]

    def _layer(self, hours: float) -> _Layer:
        if hours not in self._at:
            response, out = self._graph.response, {}
            areas = Areas(self._graph, response.shielding(hours))
            for area in range(areas.count):
                dead = areas.dead(area)
                out[area] = dead, self._restoration.still_out(areas.members(area)[0], dead, hours)
            self._at[hours] = _Layer(areas, out, *self._ways_up(areas, response.passing(hours)))
        return self._at[hours]

    @cached_property
    def _cleared(self) -> tuple[_Layer, _Layer, Floats, Flags, Flags]:
        """Who is out after a temporary fault, and who anyway after a permanent one at a saved fuse.

        Then for each area: for how long, whether by reclosing, and whether its fuse is saved.
        """
        graph, settings = self._graph, self._network.settings
        areas = Areas(graph, graph.response.protection > UNPROTECTED)
        above, passes = self._ways_up(areas, graph.response.passes)
        dead = [areas.dead(area) for area in range(areas.count)]
        hours, recloses = np.zeros(areas.count), np.zeros(areas.count, dtype=bool)
        by = np.arange(areas.count)
        for area, end in enumerate(areas.way_in.tolist()):
            hours[area], recloses[area] = graph.clearing(areas.members(area), dead[area], settings)
            fused = end >= 0 and graph.response.protection[end] == FUSE
            if settings.fuse_saving and fused and recloses[by[above[area]]]:
                by[area] = by[above[area]]
        own = {area: (lost, np.ones(len(lost))) for area, lost in enumerate(dead)}
        saved = by != np.arange(areas.count)
        blinked = _Layer(areas, {area: own[by[area]] for area in own}, above, 0 * passes)
        return blinked, _Layer(areas, own, above, passes * saved), hours[by], recloses[by], saved

    def _temporary(self) -> Iterator[tuple[_Layer, Floats]]:
        faults = self._graph.faults
        if faults.temporary_rate.any() or self._network.settings.fuse_saving:
            blinked, interrupted, hours, _, saved = self._cleared
            area = blinked.areas.of_zone[faults.zone]
            brief, blowing = self._measures(hours[area]), faults.rate * saved[area]
            yield blinked, brief * (faults.temporary_rate + blowing)
            yield interrupted, -brief * blowing
