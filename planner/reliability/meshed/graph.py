"""A network with closed loops as zones, and the device ends that link them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints, components, ranges, sum_by
from planner.network.model import Network
from planner.network.settings import Settings
from planner.network.table import Table
from planner.reliability.response import RECLOSER, DeviceResponse
from planner.reliability.zones import Faults


@dataclass(frozen=True)
class Links:
    """Zones, the branch ends between them, and the zones at which supply enters."""

    size: int
    # For each end: its zones, the one nearer the source first.
    upper: Ints
    lower: Ints
    response: DeviceResponse
    in_loop: Flags
    fed: Ints

    @cached_property
    def links(self) -> list[list[tuple[int, int]]]:
        """Each zone's ends, with the zone on the other side."""
        links: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for end, (one, other) in enumerate(
            zip(self.upper.tolist(), self.lower.tolist(), strict=True)
        ):
            links[one].append((end, other))
            links[other].append((end, one))
        return links

    def areas(self, stops: Flags) -> Ints:
        """A number for each zone. A fault spreads through all but these ends."""
        return components(self.size, self.upper[~stops], self.lower[~stops])

    def reached(self, sound: Flags, starts: Ints, blocked: Flags | None = None) -> Flags:
        """The `sound` zones that can be reached through such zones, and past no `blocked` end."""
        cut = ~(sound[self.upper] & sound[self.lower])
        part = self.areas(cut if blocked is None else cut | blocked)
        fed = np.zeros(self.size, dtype=bool)
        fed[part[starts[sound[starts]]]] = True
        return sound & fed[part]

    def feeding(self, members: Ints, dead: Ints) -> list[int]:
        """The ends that trip for a fault in an area: those with supply on their other side."""
        lost = set(dead.tolist())
        return [end for z in members.tolist() for end, other in self.links[z] if other not in lost]

    def clearing(self, members: Ints, dead: Ints, settings: Settings) -> tuple[float, bool]:
        """When the first device that feeds an area is back, and whether they are all reclosers."""
        feeding = self.response[np.array(self.feeding(members, dead), dtype=np.int64)]
        hours = feeding.clearing_h(settings)
        if np.isin(self.fed, members).any():
            return float(hours.min(initial=settings.switching_h)), False
        return float(hours.min()), bool((feeding.protection == RECLOSER).all())


@dataclass(frozen=True)
class Graph(Links):
    """Zones are numbered so that those beneath an end outside any loop form a range."""

    # For each end: where the range of zones that starts at `lower` stops.
    stop: Ints
    faults: Faults
    zone_of_node: Ints
    peak_kw: Floats

    @classmethod
    def of(cls, network: Network, sites: Table | None = None) -> "Graph":
        """Zones end at devices, and at the branch ends in `sites`."""
        topology, devices = network.topology, network.devices
        nodes, closing = len(topology.tree), topology.closing_branches
        branch_node = topology.branch_node.copy()
        branch_node[closing] = nodes + np.arange(len(closing))
        # End 2b is at branch b's `from` bus, and end 2b + 1 at its `to` bus.
        end_bus, end_branch = topology.bus_node[topology.branch_ends].ravel(), branch_node.repeat(2)
        held = [
            2 * table["branch_index"]
            + (table["bus"] == network.branches["to"][table["branch_index"]])
            for table in ([devices] if sites is None else [devices, sites])
        ]
        ends, end_of = np.unique(np.concatenate(held), return_inverse=True)
        bare = np.ones(len(end_bus), dtype=bool)
        bare[ends] = False
        roots = topology.source_node[topology.source_node >= 0]
        first = components(
            nodes + len(closing),
            np.append(end_bus[bare], roots),
            np.append(end_branch[bare], roots + 1),
        )
        # A closing branch that is a zone by itself takes its place beside one of its buses.
        place = np.append(np.arange(nodes), end_bus[2 * closing] + 0.5)
        heads = np.unique(first)
        heads = heads[np.argsort(place[heads], kind="stable")]
        number = np.zeros(len(first), dtype=np.int64)
        number[heads] = np.arange(len(heads))
        zone = number[first]

        upper, lower = np.sort([end_bus[ends], end_branch[ends]], axis=0)
        in_loop = topology.in_loop[ends // 2]
        own = DeviceResponse.of(devices)
        fed = zone[topology.bus_node[topology.source_bus]]
        return cls(
            len(heads),
            zone[upper],
            zone[lower],
            DeviceResponse.none(len(ends)).adding(own, end_of[: len(devices)]),
            in_loop,
            fed,
            np.searchsorted(place[heads], topology.tree.end[np.where(in_loop, 0, lower)]),
            Faults.of(network, np.append(fed, zone[branch_node])),
            zone,
            sum_by(zone[network.loads["node"]], network.loads["peak_kw"], len(heads)),
        )

    @cached_property
    def feeding_end(self) -> list[int]:
        """The nearest end above each zone that is outside any loop, or -1."""
        nearest = np.full(self.size, -1)
        radial = np.flatnonzero(~self.in_loop)
        for end in radial[np.argsort(self.lower[radial])].tolist():
            nearest[self.lower[end] : self.stop[end]] = end
        return list(nearest.tolist())

    @cached_property
    def meshed(self) -> Ints:
        """The zones that have a device in a closed loop, in order."""
        return np.union1d(self.upper[self.in_loop], self.lower[self.in_loop])

    @cached_property
    def loops(self) -> Links:
        """The zones in `meshed` alone. A loop is fed by sources, or by the one end above it."""
        inside = self.in_loop
        entries = np.intersect1d(np.append(self.fed, self.lower[~inside]), self.meshed)
        upper, lower, fed = (
            np.searchsorted(self.meshed, zones)
            for zones in (self.upper[inside], self.lower[inside], entries)
        )
        return Links(len(self.meshed), upper, lower, self.response[inside], inside[inside], fed)

    def with_all_beneath(self, zones: Ints) -> Ints:
        """These zones of a loop and what hangs from them, in order."""
        ends = ~self.in_loop & np.isin(self.upper, zones)
        return np.union1d(zones, ranges(self.lower[ends], (self.stop - self.lower)[ends]))
