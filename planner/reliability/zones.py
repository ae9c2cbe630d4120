"""A radial network reduced to its zones: the pieces between ends that hold a device."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints, distinct, sum_by
from planner.network.model import Network
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.tree import Tree
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.measures import Measures
from planner.reliability.response import RECLOSER, DeviceResponse
from planner.reliability.transfers import NO_TIE, OUTSIDE, Transfers


@dataclass(frozen=True)
class Faults:
    """Everything that can fail: the sources, then the branches."""

    zone: Ints
    rate: Floats
    repair_h: Floats
    temporary_rate: Floats

    @classmethod
    def of(cls, network: Network, zone: Ints) -> "Faults":
        sources, branches = network.sources, network.branches
        return cls(
            zone,
            np.append(sources["failure_rate"], branches["failure_rate"]),
            np.append(sources["repair_h"], branches["repair_h"]),
            np.append(np.zeros(len(sources)), branches["temporary_rate"]),
        )

    @cached_property
    def repair_classes(self) -> tuple[Floats, Ints]:
        """The distinct repair times, and each fault's place among them."""
        return distinct(self.repair_h)


@dataclass(frozen=True)
class Stage:
    """The time from one switching operation to the next, in which no device changes state."""

    start_h: float
    # What accrues in the stage, for a load that is still out, by measure and repair time.
    accrual: Floats

    def weights(self, faults: Faults) -> Floats:
        """Each fault's rate, weighted by what accrues in the stage, by measure."""
        return self.accrual.take(faults.repair_classes[1], axis=1) * faults.rate


def distinct_times(*switching_h: Floats) -> list[float]:
    times = np.unique(np.concatenate([[0.0], *switching_h]))
    return list(times[np.isfinite(times)].tolist())


def stages_between(switching_h: Floats, faults: Faults, measures: Measures) -> list[Stage]:
    repair_h = faults.repair_classes[0]
    starts = np.unique(np.append(0.0, switching_h))
    starts = starts[starts < repair_h.max()]
    whole, at_start = measures(repair_h), measures(starts)
    so_far = [np.where(repair_h > t, at_start[:, [k]], whole) for k, t in enumerate(starts)]
    return [
        Stage(start, np.maximum(after - before, 0.0))
        for start, before, after in zip(starts, so_far, [*so_far[1:], whole], strict=False)
    ]


@dataclass(frozen=True)
class Zones:
    """`response` are at each zone's top. `copies` of the network may stand side by side."""

    tree: Tree
    response: DeviceResponse
    zone_of: Ints
    faults: Faults
    load_zone: Ints
    transfers: Transfers
    measures: Measures
    settings: Settings
    copies: int = 1

    @classmethod
    def of(
        cls, network: Network, also_at: Ints | None = None, ties: Table | None = None
    ) -> "Zones":
        """`also_at` lists further nodes at which zones start. `ties` default to the existing."""
        topology, devices = network.topology, network.devices
        top = np.zeros(len(topology.tree), dtype=bool)
        top[devices["node"]] = True
        if also_at is not None:
            top[also_at] = True
        tree, zone_of = topology.tree.contract(top)
        own = DeviceResponse.of(devices["kind"], devices["switching_h"], devices["success"])
        response = DeviceResponse.none(len(tree)).adding(own, zone_of[devices["node"]])
        fault_zone = zone_of[np.append(topology.source_node, topology.branch_node)]
        return cls.on_tree(network, tree, response, zone_of, fault_zone, ties)

    @classmethod
    def on_tree(
        cls,
        network: Network,
        tree: Tree,
        response: DeviceResponse,
        zone_of: Ints,
        fault_zone: Ints,
        ties: Table | None,
    ) -> "Zones":
        load_zone = zone_of[network.loads["node"]]
        peak_kw = tree.sweep.gather(sum_by(load_zone, network.loads["peak_kw"], len(tree)))
        ties = network.existing_ties if ties is None else ties
        return cls(
            tree,
            response,
            zone_of,
            Faults.of(network, fault_zone),
            load_zone,
            Transfers.of(ties, tree, zone_of, network.settings.transfer_load * peak_kw),
            Measures.of(network),
            network.settings,
        )

    @property
    def size(self) -> int:
        """The number of zones in one copy."""
        return len(self.transfers.tree)

    def merged(self, also_at: Ints) -> tuple["Zones", Ints]:
        """Zones start only at devices and at `also_at`. Also returns each one's new number."""
        top = self.response.shielding(np.finfo(float).max) | (self.tree.parent < 0)
        top[also_at] = True
        tree, number = self.tree.contract(top)
        transfers = self.transfers
        zones = replace(
            self,
            tree=tree,
            response=self.response[top],
            zone_of=number[self.zone_of],
            faults=replace(self.faults, zone=number[self.faults.zone]),
            load_zone=number[self.load_zone],
            transfers=replace(
                transfers,
                tree=tree,
                demand_kw=transfers.demand_kw[top],
                transferable=transfers.transferable[top],
                end=number[transfers.end],
                apex=np.append(number, OUTSIDE)[transfers.apex],
            ),
        )
        return zones, number

    def repeat(self, copies: int) -> "Zones":
        """Several copies, so that one sweep can price several sets of devices."""
        if copies == 1:
            return self
        response = self.response[np.tile(np.arange(self.size), copies)]
        return replace(self, tree=self.tree.repeat(copies), response=response, copies=copies)

    def stages(self, also_h: Floats | None = None) -> list[Stage]:
        times = [self.response.open_h, self.transfers.switching_h]
        times += [] if also_h is None else [also_h]
        return stages_between(np.concatenate(times), self.faults, self.measures)

    def layers(self, *also_h: Floats) -> int:
        """The stages, each counted once for each outcome of the ties. Work grows with this."""
        transfers = self.transfers
        times = np.array(distinct_times(self.response.open_h, transfers.switching_h, *also_h))
        times = times[times < self.faults.repair_classes[0].max()]
        doubtful = np.flatnonzero((transfers.availability > 0) & (transfers.availability < 1))
        by_time = doubtful[np.argsort(transfers.switching_h[doubtful], kind="stable")]
        first = by_time[np.unique(transfers.availability[by_time], return_index=True)[1]]
        further = len(times) - np.searchsorted(times, transfers.switching_h[first])
        return max(len(times) + int(further.sum()), 1)

    def total(self, per_fault: Floats) -> Floats:
        """Add up by zone."""
        return np.tile(sum_by(self.faults.zone, per_fault, self.size), self.copies)

    def stage_faults(self, stage: Stage) -> Floats:
        if self.rate_by_class is None:
            return self.total(stage.weights(self.faults))
        return np.tile(stage.accrual @ self.rate_by_class, self.copies)

    @cached_property
    def rate_by_class(self) -> Floats | None:
        """Repair times by zones, unless there are too many of them for that to be quicker."""
        hours, place = self.faults.repair_classes
        if len(hours) * self.size > 4 * len(place):
            return None
        cell = place * self.size + self.faults.zone
        return sum_by(cell, self.faults.rate, len(hours) * self.size).reshape(len(hours), -1)

    def outcomes(self, hours: float) -> list[tuple[float, Ints]]:
        if self.copies == 1:
            return self.transfers.outcomes(hours)
        offset = np.arange(self.copies)[:, None] * self.size
        return [
            (chance, np.where((apex == NO_TIE) | (apex == OUTSIDE), apex, apex + offset).ravel())
            for chance, apex in self.transfers.outcomes(hours)
        ]

    @property
    def reclose_h(self) -> float:
        return self.settings.reclose_s / SECONDS_PER_HOUR

    def clearing_h(self, response: DeviceResponse) -> Floats:
        """How long a temporary fault that is cleared at each end leaves the loads beneath it out.

        The source stands in for an end with no protection.
        """
        reset_h = np.where(np.isinf(response.reset_h), self.settings.switching_h, response.reset_h)
        return np.where(response.protection == RECLOSER, self.reclose_h, reset_h)
