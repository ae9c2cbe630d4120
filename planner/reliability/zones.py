"""A radial network reduced to its zones: the parts between ends that hold a device."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, distinct, sum_by
from planner.network.model import Network
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.tree import Tree
from planner.reliability.measures import Measures
from planner.reliability.response import UNPROTECTED, DeviceResponse, located
from planner.reliability.transfers import OUTSIDE, Transfers


class FaultClasses(NamedTuple):
    """The distinct pairs of times, and each fault's place among them."""

    repair_h: Floats
    locate_h: Floats
    of_fault: Ints


@dataclass(frozen=True)
class Faults:
    """Everything that can fail: the sources, then the branches.

    After those come branches as they would fail with a `treatment`, which counts from 1.
    """

    zone: Ints
    rate: Floats
    repair_h: Floats
    locate_h: Floats
    temporary_rate: Floats
    treatment: Ints

    @classmethod
    def of(cls, network: Network, zone: Ints) -> "Faults":
        sources, branches, none = network.sources, network.branches, np.zeros(len(network.sources))
        return cls(
            zone,
            np.append(sources["failure_rate"], branches["failure_rate"]),
            np.append(sources["repair_h"], branches["repair_h"]),
            np.append(none, branches["locate_h"]),
            np.append(none, branches["temporary_rate"]),
            np.zeros(len(zone), dtype=np.int64),
        )

    def __getitem__(self, which: Ints) -> "Faults":
        return Faults(*(getattr(self, name)[which] for name in self.__dataclass_fields__))

    def adding(self, others: "Faults") -> "Faults":
        names = self.__dataclass_fields__
        return Faults(*(np.append(getattr(self, x), getattr(others, x)) for x in names))

    @cached_property
    def versions(self) -> int:
        """As it stands, and with each treatment."""
        return int(self.treatment.max(initial=0)) + 1

    @cached_property
    def classes(self) -> FaultClasses:
        repair_h, repair = distinct(self.repair_h)
        locate_h, locate = distinct(self.locate_h)
        pairs, place = distinct(repair * len(locate_h) + locate)
        return FaultClasses(
            repair_h[pairs // len(locate_h)], locate_h[pairs % len(locate_h)], place
        )


@dataclass(frozen=True)
class Stage:
    """The time from one switching operation to the next, in which no device changes state."""

    start_h: float
    # What accrues in the stage, for a load that is still out, by measure and class of fault.
    accrual: Floats


@dataclass(frozen=True)
class Zones:
    """`response` is that at each zone's top. `copies` of the network may stand side by side."""

    tree: Tree
    response: DeviceResponse
    zone_of: Ints
    faults: Faults
    load_zone: Ints
    transfers: Transfers
    measures: Measures
    settings: Settings
    copies: int = 1
    # The treatment in force in each zone, if there are any. Only faults with that one happen.
    treated: Ints | None = None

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
        own = DeviceResponse.of(devices)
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
        top = np.isfinite(self.response.open_h) | (self.response.protection > UNPROTECTED)
        top[also_at] = top[self.tree.parent < 0] = True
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

    def with_treatments(self, fault: Ints, treated: Faults) -> tuple["Zones", Ints]:
        """Each of these faults moves to an empty zone of its own, beneath the one it was in.

        `treated` is each as it would fail instead. Also returns its zone.
        """
        moved = np.unique(fault)
        moved = moved[np.argsort(self.faults.zone[moved], kind="stable")]
        home, old, transfers = self.faults.zone[moved], self.tree, self.transfers
        number = np.arange(self.size + 1) + np.searchsorted(home, np.arange(self.size + 1))
        zone, leaf = number[self.faults.zone], home + 1 + np.arange(len(moved))
        zone[moved] = leaf
        source = np.zeros(number[-1], dtype=np.int64)
        source[number[:-1]], source[leaf] = np.arange(self.size), self.size
        number, after = np.append(number[:-1], OUTSIDE), number[old.end]
        parent, end = np.append(number[old.parent], 0)[source], np.append(after, 0)[source]
        parent[leaf], end[leaf] = number[home], leaf + 1
        tree = Tree(parent, end)
        zones = replace(
            self,
            tree=tree,
            response=DeviceResponse.none(len(tree)).adding(self.response, number[:-1]),
            zone_of=number[self.zone_of],
            faults=replace(self.faults, zone=zone).adding(replace(treated, zone=zone[fault])),
            load_zone=number[self.load_zone],
            transfers=replace(
                transfers,
                tree=tree,
                demand_kw=np.append(transfers.demand_kw, 0.0)[source],
                transferable=np.append(transfers.transferable, False)[source],
                end=number[transfers.end],
                apex=number[transfers.apex],
            ),
        )
        return zones, zone[fault]

    def repeat(self, copies: int) -> "Zones":
        """Several copies, so that one sweep can price several sets of devices."""
        if copies == 1:
            return self
        response = self.response[np.tile(np.arange(self.size), copies)]
        return replace(self, tree=self.tree.repeat(copies), response=response, copies=copies)

    def switching_times(self, *also_h: Floats, before_h: float | None = None) -> Floats:
        """Zero, and each time at which something is operated, by default up to the last repair."""
        own = [0.0], self.response.times(), self.transfers.switching_h
        times = np.unique(np.concatenate([*own, *also_h]))
        return np.asarray(times[times < (before_h or self.faults.classes.repair_h.max())])

    def stages(self, starts_h: Floats) -> list[Stage]:
        """Equation 5 of docs/formulation.md."""
        repair_h, locate_h, _ = self.faults.classes
        restored_h = located(np.append(starts_h, np.inf)[:, None], locate_h, self.settings)
        hours = np.minimum(restored_h, repair_h)
        so_far = self.measures(hours.ravel()).reshape(-1, *hours.shape)
        accruals = np.maximum(np.diff(so_far, axis=1), 0.0).transpose(1, 0, 2)
        return [Stage(*each) for each in zip(starts_h.tolist(), accruals, strict=True)]

    def layers(self, *also_h: Floats) -> int:
        """The stages, each counted once for each outcome of the ties. Work grows with this."""
        transfers, times = self.transfers, self.switching_times(*also_h)
        doubtful = np.flatnonzero((transfers.availability > 0) & (transfers.availability < 1))
        by_time = doubtful[np.argsort(transfers.switching_h[doubtful], kind="stable")]
        first = by_time[np.unique(transfers.availability[by_time], return_index=True)[1]]
        further = len(times) - np.searchsorted(times, transfers.switching_h[first])
        return max(len(times) + int(further.sum()), 1)

    @property
    def has_brief_outages(self) -> bool:
        return bool(self.faults.temporary_rate.any() or self.settings.fuse_saving)

    def total(self, per_fault: Floats) -> Floats:
        """Add up by zone."""
        totals = self.by_version(per_fault)
        if self.treated is None:
            return np.tile(totals[..., : self.size], self.copies)
        return totals[..., self.treated * self.size + np.arange(len(self.tree)) % self.size]

    def by_version(self, per_fault: Floats) -> Floats:
        """Add up by zone as it stands, then by zone with the first treatment, and so on."""
        faults = self.faults
        cell = faults.zone + self.size * faults.treatment if faults.versions > 1 else faults.zone
        return sum_by(cell, per_fault, self.size * faults.versions)

    def stage_faults(self, stage: Stage) -> Floats:
        """Measures by zones: the faults' rates, weighted by what accrues in the stage."""
        if self._rate_by_class is None:
            return self.total(stage.accrual[:, self.faults.classes.of_fault] * self.faults.rate)
        return np.tile(stage.accrual @ self._rate_by_class, self.copies)

    @cached_property
    def _rate_by_class(self) -> Floats | None:
        """Classes by zones, unless there are too many of them for that to be quicker."""
        hours, _, place = self.faults.classes
        if len(hours) * self.size > 4 * len(place) or self.faults.versions > 1:
            return None
        cell = place * self.size + self.faults.zone
        return sum_by(cell, self.faults.rate, len(hours) * self.size).reshape(len(hours), -1)

    @property
    def apexes_above(self) -> Ints:
        return np.tile(self.transfers.apexes_above, self.copies)

    def outcomes(self, hours: float) -> Iterator[tuple[float, Ints]]:
        """The chance of each outcome of the ties, and the level that each zone needs in it."""
        for chance, usable in self.transfers.draws(hours):
            yield chance, np.tile(self.transfers.needed_level(usable), self.copies)
