"""One face for the two ways of evaluating single faults: on a tree, and on a graph with loops."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.reliability.indices import Outages
from planner.reliability.measures import IndexWeights
from planner.reliability.meshed.model import MeshedModel
from planner.reliability.sweep import (
    EVERY_MEASURE,
    permanent_contributions,
    permanent_outages,
    still_out,
)
from planner.reliability.temporary import (
    Clearings,
    radial_clearings,
    temporary_contributions,
    temporary_outages,
)
from planner.reliability.zones import Zones, distinct_times


class SingleFaults(Protocol):
    """Faults are the sources, then the branches. `size` is the number of zones."""

    size: int
    fault_zone: Ints
    load_zone: Ints
    zone_of_node: Ints

    def measured(self) -> Floats:
        """Measures by loads."""

    def contributions(self, worth: Floats) -> Floats:
        """From figures by measures by loads, to figures by faults."""

    def switching_times(self) -> list[float]:
        """Zero, and each time at which something is operated."""

    def carry(self, hours: float, faults: Floats) -> Floats:
        """Rows by zones: the sum of the faults that leave each zone out at this time."""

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
    return float((single_faults(plain).measured() * IndexWeights(plain).cost(tariff_per_kwh)).sum())


def measure(zones: Zones, rows: Ints | slice = EVERY_MEASURE) -> Floats:
    """The measures of a load in each zone of a radial network, or only some `rows` of them."""
    total = permanent_outages(zones, rows)
    if zones.faults.temporary_rate.any() or zones.settings.fuse_saving:
        total += temporary_outages(zones)[rows]
    return total


class _RadialModel:
    def __init__(self, network: Network) -> None:
        self._zones = zones = Zones.of(network)
        self.size, self.zone_of_node = zones.size, zones.zone_of
        self.fault_zone, self.load_zone = zones.faults.zone, zones.load_zone

    def measured(self) -> Floats:
        return measure(self._zones).take(self._zones.load_zone, axis=1)

    def switching_times(self) -> list[float]:
        return distinct_times(self._zones.response.open_h, self._zones.transfers.switching_h)

    def carry(self, hours: float, faults: Floats) -> Floats:
        return still_out(self._zones, hours, faults)

    def clearings(self) -> Clearings:
        return radial_clearings(self._zones)

    def contributions(self, worth: Floats) -> Floats:
        zones = self._zones
        by_zone = np.array([sum_by(zones.load_zone, each, zones.size) for each in worth])
        return permanent_contributions(zones, by_zone) + temporary_contributions(zones, by_zone)
