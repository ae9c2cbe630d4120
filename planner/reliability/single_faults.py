"""One face for the two ways of evaluating single faults: on a tree, and on a graph with loops."""

from typing import Protocol

import numpy as np

from planner.arrays import Floats, sum_by
from planner.network.model import Network
from planner.reliability.meshed.model import MeshedModel
from planner.reliability.segments import Segments
from planner.reliability.sweep import permanent_blame, permanent_outages, still_out
from planner.reliability.temporary import temporary_blame, temporary_outages


class SingleFaults(Protocol):
    def measured(self) -> Floats:
        """Measures by loads."""

    def blame(self, worth: Floats) -> Floats:
        """From figures by measures by loads, to figures by faults: the sources, then branches."""

    def stage_starts(self) -> list[float]: ...

    def carry(self, start_h: float, weights: Floats) -> Floats:
        """From rows by faults to rows by loads: the sum over the faults that leave a load out."""


def single_faults(network: Network) -> SingleFaults:
    return _RadialModel(network) if network.topology.radial else MeshedModel(network)


def measure(segments: Segments) -> Floats:
    """The measures of a load in each segment of a radial network."""
    return permanent_outages(segments) + temporary_outages(segments)


class _RadialModel:
    def __init__(self, network: Network) -> None:
        self._segments = Segments.of(network)

    def measured(self) -> Floats:
        return measure(self._segments).take(self._segments.load_segment, axis=1)

    def stage_starts(self) -> list[float]:
        return [stage.start_h for stage in self._segments.stages()]

    def carry(self, start_h: float, weights: Floats) -> Floats:
        segments = self._segments
        return still_out(segments, start_h, segments.total(weights))[:, segments.load_segment]

    def blame(self, worth: Floats) -> Floats:
        segments = self._segments
        by_segment = np.array(
            [sum_by(segments.load_segment, each, segments.size) for each in worth]
        )
        return permanent_blame(segments, by_segment) + temporary_blame(segments, by_segment)
