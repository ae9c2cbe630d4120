"""Where substations end, and their feeders begin."""

from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.table import Table
from planner.network.topology import Topology
from planner.network.transformers import Equipment, substation_transformers

# Protection this near to a busbar or a transformer is its own.
NEARBY_KM = 0.1


@dataclass(frozen=True)
class Head:
    """A feeder's way out of a busbar: the branches in series up to its protection or first line.

    `device` is the row of that protection, or -1.
    """

    bus: int
    branches: tuple[int, ...]
    device: int


@dataclass(frozen=True)
class Substations:
    """`inside` marks the buses above every feeder, and `supply` those of transmission lines."""

    equipment: Equipment
    transformers: Flags
    supply: Flags
    inside: Flags
    heads: tuple[Head, ...]


def find_substations(
    topology: Topology, branches: Table, devices: Table, load_buses: Ints
) -> Substations:
    """`devices` needs `kind`, `branch_index` and `bus`."""
    equipment = Equipment.of(topology, branches)
    loaded = np.bincount(load_buses, minlength=len(topology.bus_ids)) > 0
    breaker = devices["kind"] == "breaker"
    transformers, supply = substation_transformers(
        equipment, devices["branch_index"][breaker], loaded
    )
    # The protection at each end of each branch. A breaker is written last, and so comes first.
    protection = np.full((len(branches), 2), -1)
    for rows in map(np.flatnonzero, (devices["kind"] != "switch", breaker)):
        branch = devices["branch_index"][rows]
        protection[branch, (devices["bus"][rows] == branches["to"][branch]).astype(int)] = rows
    yard = _Yard(equipment, transformers, supply, protection, np.append(breaker, False), loaded)
    heads = yard.heads()
    return Substations(equipment, transformers, supply, yard.inside, heads)


@dataclass
class _Stop:
    """A bus near a source or a substation's transformer, which is its `origin`."""

    bus: int
    origin: int
    above: "_Stop | None" = None
    through: int = -1
    distance_km: float = 0.0
    # Whether protection lies between it and its origin.
    protected: bool = False
    ways_out: list[Head] = field(default_factory=list)


class _Yard:
    """Walks out from the sources as far as a busbar could be, then decides on the way back."""

    def __init__(
        self,
        equipment: Equipment,
        transformers: Flags,
        supply: Flags,
        protection: Ints,
        is_breaker: Flags,
        loaded: Flags,
    ) -> None:
        topology = equipment.topology
        self._ends, self._sources = topology.branch_ends, set(topology.source_bus.tolist())
        self._protection, self._is_breaker, self._loaded = protection, is_breaker, loaded
        self._above_feeders = transformers | supply[self._ends[:, 0]] & ~equipment.transformer
        self._length_km = _lengths(equipment, transformers)
        self.inside = supply.copy()
        self.inside[topology.source_bus] = self.inside[self._ends[transformers]] = True

    def heads(self) -> tuple[Head, ...]:
        stops, closing = self._walk_out()
        heads, spare = [], set()
        for stop in reversed(stops):
            above = stop.above
            if self.inside[stop.bus] or self._is_busbar(stop):
                self.inside[[stop.bus, (above or stop).bus]] = True
                heads += stop.ways_out
            elif above and (stop.ways_out or self._loaded[stop.bus] or stop.distance_km):
                above.ways_out.append(self._way_to(stop, above))
            else:
                spare.add(stop.bus)
        for stop in stops:
            if stop.above and stop.bus in spare:
                self.inside[stop.bus] = self.inside[stop.above.bus]
        for branch in closing:
            one, other = self._ends[branch].tolist()
            if self.inside[one] != self.inside[other]:
                bus = one if self.inside[one] else other
                heads.append(Head(bus, (branch,), int(self._protection[branch].max())))
        return tuple(sorted(heads, key=lambda head: head.branches))

    def _walk_out(self) -> tuple[list[_Stop], list[int]]:
        """The stops, each after the one above it, and the short branches that close a loop."""
        order = np.argsort(self._ends.ravel(), kind="stable")
        first = np.append(0, np.cumsum(np.bincount(self._ends.ravel(), minlength=len(self.inside))))
        stops = [_Stop(bus, bus) for bus in sorted(self._sources)]
        at, walked, closing = {stop.bus: stop for stop in stops}, set(), []
        for stop in stops:
            for slot in order[first[stop.bus] : first[stop.bus + 1]].tolist():
                branch, end = divmod(slot, 2)
                if branch in walked:
                    continue
                bus, length_km = int(self._ends[branch, 1 - end]), float(self._length_km[branch])
                if self._above_feeders[branch]:
                    onward = _Stop(bus, bus, stop, branch)
                elif (distance_km := stop.distance_km + length_km) <= NEARBY_KM:
                    protected = stop.protected or self._protection[branch].max() >= 0
                    onward = _Stop(bus, stop.origin, stop, branch, distance_km, protected)
                else:
                    device = int(self._protection[branch, end])
                    stop.ways_out.append(Head(stop.bus, (branch,), device))
                    continue
                walked.add(branch)
                if bus not in at:
                    if self.inside[bus]:
                        onward = _Stop(bus, bus, stop, branch)
                    at[bus] = onward
                    stops.append(onward)
                    continue
                closing.append(branch)
                # A coupler or a bypass, unless it lies behind a feeder's own protection.
                coupled = at[bus].origin != stop.origin or not at[bus].protected
                if coupled and not onward.distance_km + at[bus].distance_km:
                    self.inside[[stop.bus, bus]] = True
        return stops, closing

    def _is_busbar(self, stop: _Stop) -> bool:
        ways = len(stop.ways_out)
        breakers = sum(self._is_breaker[way.device] for way in stop.ways_out)
        if stop.distance_km:
            return bool(breakers > 1)
        if not stop.protected:
            return bool(ways + self._loaded[stop.bus] > 1)
        # A breaker behind a transformer is an incomer or a coupler. At a source it is a feeder's.
        return ways > 1 and bool(breakers or stop.origin not in self._sources)

    def _way_to(self, stop: _Stop, above: _Stop) -> Head:
        device = int(self._protection[stop.through].max())
        if len(stop.ways_out) == 1 and not self._loaded[stop.bus]:
            (onward,) = stop.ways_out
            if device < 0 or (self._is_breaker[onward.device] and not self._is_breaker[device]):
                return Head(above.bus, (stop.through, *onward.branches), onward.device)
        return Head(above.bus, (stop.through,), device)


def _lengths(equipment: Equipment, transformers: Flags) -> Floats:
    """How far each branch leads from a busbar. Where it has no length, that is a guess."""
    ends, length_km = equipment.topology.branch_ends, equipment.branches["length_km"]
    by_transformer = np.zeros(len(ends), dtype=bool)
    if transformers.any():
        by_transformer = equipment.count(equipment.level, ends[transformers])[ends[:, 0]] > 0
    return np.select(
        [
            equipment.transformer,
            equipment.link | equipment.ideal & by_transformer,
            ~np.isnan(length_km),
            equipment.ideal | by_transformer,
        ],
        [np.inf, 0.0, length_km, NEARBY_KM / 2],
        np.inf,
    )
