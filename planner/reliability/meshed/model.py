"""The fault rules read on a graph, one area at a time.

Time grows with the network's size times its depth, so radial networks use the sweep instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.guards import FUSE, RECLOSER, UNPROTECTED
from planner.reliability.measures import Measures
from planner.reliability.meshed.areas import Areas
from planner.reliability.meshed.graph import Graph
from planner.reliability.meshed.restoration import Restoration
from planner.reliability.segments import stages_between


@dataclass(frozen=True)
class _Layer:
    """Faults weigh `weights` (measures by faults). Those of an area leave `out[area]` dead, each
    segment with its chance, and get past its way in to the area `above` with chance `passes`.
    """

    areas: Areas
    weights: Floats
    out: dict[int, tuple[Ints, Floats]]
    above: Ints
    passes: Floats


class MeshedModel:
    def __init__(self, network: Network) -> None:
        self._network, self._graph = network, Graph.of(network)
        self._measures = Measures.of(network)
        self._restoration = Restoration(network, self._graph)
        self._load_segment = self._graph.segment_of_node[network.loads["node"]]
        self._stages = dict(self._permanent())
        self._layers = [*self._stages.values(), *self._temporary()]

    def measured(self) -> Floats:
        total = np.zeros((len(self._measures), len(self._load_segment)))
        for layer in self._layers:
            total += self._carry(layer, layer.weights)
        total[total < 1e-14 * total.max(axis=1, keepdims=True)] = 0.0
        return total

    def stage_starts(self) -> list[float]:
        return list(self._stages)

    def carry(self, start_h: float, weights: Floats) -> Floats:
        return self._carry(self._stages[start_h], weights)

    def _carry(self, layer: _Layer, weights: Floats) -> Floats:
        total = np.zeros((len(weights), self._graph.size))
        area_of_fault = layer.areas.of_segment[self._graph.faults.segment]
        arriving = sum_by(area_of_fault, weights, layer.areas.count)
        leaky = np.flatnonzero(layer.passes > 0)
        for area in leaky[::-1].tolist():
            arriving[:, layer.above[area]] += layer.passes[area] * arriving[:, area]
        for area, (dead, chance) in layer.out.items():
            total[:, dead] += arriving[:, area, None] * chance
        for area in leaky.tolist():
            counted, chance = self._already_out(layer, area)
            total[:, counted] -= layer.passes[area] * arriving[:, area, None] * chance
        return total[:, self._load_segment]

    def blame(self, worth: Floats) -> Floats:
        by_segment = np.array(
            [sum_by(self._load_segment, each, self._graph.size) for each in worth]
        )
        blame = np.zeros((len(worth), len(self._graph.faults.rate)))
        for layer in self._layers:
            exposed = np.zeros((*worth.shape[:2], layer.areas.count))
            for area in range(layer.areas.count):
                if area in layer.out:
                    dead, chance = layer.out[area]
                    exposed[..., area] = by_segment[..., dead] @ chance
                if layer.passes[area] > 0:
                    counted, chance = self._already_out(layer, area)
                    further = exposed[..., layer.above[area]] - by_segment[..., counted] @ chance
                    exposed[..., area] += layer.passes[area] * np.maximum(further, 0.0)
            at_faults = exposed[..., layer.areas.of_segment[self._graph.faults.segment]]
            blame += (at_faults * layer.weights).sum(axis=1)
        return blame

    def _already_out(self, layer: _Layer, area: int) -> tuple[Ints, Floats]:
        """Of what the area above leaves out, the part that this area's faults have met before."""
        dead, chance = layer.out.get(layer.above[area], (np.zeros(0, np.int64), np.zeros(0)))
        end = layer.areas.way_in[area]
        beneath = slice(*np.searchsorted(dead, [self._graph.lower[end], self._graph.stop[end]]))
        return dead[beneath], chance[beneath]

    def _ways_up(self, areas: Areas, passes: Floats) -> tuple[Ints, Floats]:
        above = np.append(areas.of_segment[self._graph.upper], -1)[areas.way_in]
        return above, np.append(passes, 0.0)[areas.way_in]

    def _permanent(self) -> Iterator[tuple[float, _Layer]]:
        graph, faults = self._graph, self._graph.faults
        times = np.append(graph.guards.open_h, self._restoration.switching_h)
        for stage in stages_between(times, faults, self._measures):
            areas = Areas(graph, graph.guards.shielding(stage.start_h))
            above, passes = self._ways_up(areas, graph.guards.passing(stage.start_h))
            out = {}
            for area in {*areas.of_segment[faults.segment[faults.rate > 0]], *above[passes > 0]}:
                dead = areas.dead(area)
                chance = self._restoration.still_out(areas.members(area), dead, stage.start_h)
                out[area] = dead, chance
            yield stage.start_h, _Layer(areas, stage.weights(faults), out, above, passes)

    def _temporary(self) -> Iterator[_Layer]:
        graph, faults, settings = self._graph, self._graph.faults, self._network.settings
        if not (faults.temporary_rate.any() or settings.fuse_saving):
            return
        areas = Areas(graph, graph.guards.protection > UNPROTECTED)
        above, passes = self._ways_up(areas, graph.guards.passes)
        dead = [areas.dead(area) for area in range(areas.count)]
        hours, recloses = np.zeros(areas.count), np.zeros(areas.count, dtype=bool)
        cleared_by = np.arange(areas.count)
        for area in range(areas.count):
            hours[area], recloses[area] = self._clearing(areas.members(area), dead[area])
            end = areas.way_in[area]
            fused = end >= 0 and graph.guards.protection[end] == FUSE
            if settings.fuse_saving and fused and recloses[cleared_by[above[area]]]:
                cleared_by[area] = cleared_by[above[area]]
        blinked = {area: (dead[by], np.ones(len(dead[by]))) for area, by in enumerate(cleared_by)}
        area_of = areas.of_segment[faults.segment]
        brief, nowhere = self._measures(hours[cleared_by[area_of]]), np.zeros(areas.count)
        yield _Layer(areas, brief * faults.temporary_rate, blinked, above, nowhere)

        # A permanent fault beyond a saved fuse blinks all the recloser's loads, less those that it
        # interrupts anyway.
        saved = cleared_by != np.arange(areas.count)
        if saved.any():
            weights = brief * faults.rate * saved[area_of]
            yield _Layer(areas, weights, blinked, above, nowhere)
            own = {area: (lost, np.ones(len(lost))) for area, lost in enumerate(dead)}
            yield _Layer(areas, -weights, own, above, passes * saved)

    def _clearing(self, members: Ints, dead: Ints) -> tuple[float, bool]:
        """When the first device that feeds an area is back, and whether they are all reclosers."""
        graph, settings = self._graph, self._network.settings
        lost = set(dead.tolist())
        feeding = [
            end for one in members.tolist() for end, other in graph.links[one] if other not in lost
        ]
        recloser = graph.guards.protection[feeding] == RECLOSER
        hours = np.where(
            recloser, settings.reclose_s / SECONDS_PER_HOUR, graph.guards.reset_h[feeding]
        )
        if np.isin(graph.fed, members).any():
            return float(hours.min(initial=settings.switching_h)), False
        return float(hours.min()), bool(recloser.all())
