"""One face for the two ways of evaluating single faults: on a tree, and on a graph with loops."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.reliability.indices import Outages
from planner.reliability.measures import Worth
from planner.reliability.meshed.model import MeshedModel
from planner.reliability.segments import Segments, distinct_times
from planner.reliability.sweep import EVERY_MEASURE, permanent_blame, permanent_outages, still_out
from planner.reliability.temporary import (
    Clearings,
    radial_clearings,
    temporary_blame,
    temporary_outages,
)


class SingleFaults(Protocol):
    """Faults are the sources, then the branches. `size` is the number of segments."""

    size: int
    fault_segment: Ints
    load_segment: Ints
    segment_of_node: Ints

    def measured(self) -> Floats:
        """Measures by loads."""

    def blame(self, worth: Floats) -> Floats:
        """From figures by measures by loads, to figures by faults."""

    def switching_times(self) -> list[float]:
        """Zero, and each time at which something is operated."""

    def carry(self, hours: float, faults: Floats) -> Floats:
        """Rows by segments: the sum of the faults that leave each segment out at this time."""

    def clearings(self) -> Clearings: ...


def single_faults(network: Network) -> SingleFaults:
    return _RadialModel(network) if network.topology.radial else MeshedModel(network)


def single_outages(network: Network) -> Outages:
    return Outages.of(network, single_faults(network).measured())


def permanent_cost(network: Network, tariff_per_kwh: float) -> float:
    """What permanent faults alone cost a year. No further device or tie can raise this."""
    plain = replace(
        network,
        branches=network.branches.assign(temporary_rate=np.zeros(len(network.branches))),
        settings=network.settings.model_copy(update={"fuse_saving": False}),
    )
    return float((single_faults(plain).measured() * Worth(plain).cost(tariff_per_kwh)).sum())


def measure(segments: Segments, rows: Ints | slice = EVERY_MEASURE) -> Floats:
    """The measures of a load in each segment of a radial network, or only some `rows` of them."""
    total = permanent_outages(segments, rows)
    if segments.faults.temporary_rate.any() or segments.settings.fuse_saving:
        total += temporary_outages(segments)[rows]
    return total


class _RadialModel:
    def __init__(self, network: Network) -> None:
        self._segments = segments = Segments.of(network)
        self.size, self.segment_of_node = segments.size, segments.segment_of
        self.fault_segment, self.load_segment = segments.faults.segment, segments.load_segment

    def measured(self) -> Floats:
        return measure(self._segments).take(self._segments.load_segment, axis=1)

    def switching_times(self) -> list[float]:
        return distinct_times(self._segments.guards.open_h, self._segments.transfers.switching_h)

    def carry(self, hours: float, faults: Floats) -> Floats:
        return still_out(self._segments, hours, faults)

    def clearings(self) -> Clearings:
        return radial_clearings(self._segments)

    def blame(self, worth: Floats) -> Floats:
        segments = self._segments
        by_segment = np.array(
            [sum_by(segments.load_segment, each, segments.size) for each in worth]
        )
        return permanent_blame(segments, by_segment) + temporary_blame(segments, by_segment)
