"""Puts each device between two buses, also where the data gives only its point."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from planner.arrays import Ints, components, sum_by
from planner.inputs.importers.gis.wiring import Groups, Wiring


class Switchgear:
    """`ends` is devices by two buses. It is -1 for a device that is left out."""

    def __init__(self, wiring: Wiring, ends: Ints, at: Ints, sources: Ints) -> None:
        """`at` is the bus under each device that has no `ends` yet. `sources` may be moved."""
        self._wiring, self.ends, self._at, self.sources = wiring, ends, at, sources
        self._devices = wiring.features.devices
        self.is_open = self._devices["open"].to_numpy(dtype=bool, copy=True)
        self._lines_at: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for line, end in np.argwhere(np.isin(wiring.ends, at)).tolist():
            self._lines_at[int(wiring.ends[line, end])].append((line, end))
        self._supply_through_breakers()
        self._complete_open_points()
        self._open_at_points()
        self._close_at_points()

    def closed_ends(self) -> Ints:
        return np.vstack([self._wiring.ends, self.ends[~self.is_open & (self.ends[:, 0] >= 0)]])

    def _degree(self) -> Ints:
        return np.bincount(self.closed_ends().ravel(), minlength=len(self._wiring.names))

    def _doubt(self, kind: str, device: int, remark: str = "") -> None:
        name, *point = self._devices[["id", "x", "y"]].iloc[device]
        self._wiring.features.doubt(kind, name, point, remark)

    def _supply_through_breakers(self) -> None:
        """A breaker at a source's bus, with nothing beyond it, is on its supply side."""
        degree, protects = self._degree(), self._devices["kind"].isin(["breaker", "recloser"])
        for device in np.flatnonzero(protects & ~self.is_open & (self.ends[:, 0] >= 0)).tolist():
            for near, far in (self.ends[device], self.ends[device, ::-1]):
                if near in self.sources and degree[far] == 1 and far not in self.sources:
                    self.sources[self.sources == near], self.ends[device] = far, (far, near)
                    self._doubt("source moved", device)
                    break

    def _complete_open_points(self) -> None:
        """An open device may name a bus that no line has. The other line then ends at its point."""
        wiring, degree = self._wiring, self._degree()
        named = np.flatnonzero(self.is_open & (self.ends[:, 0] >= 0))
        points = np.array(wiring.points)
        drawn = np.flatnonzero((degree > 0) & ~np.isnan(points[:, 0]))
        tree, closed = KDTree(points[drawn]), self.closed_ends()[len(wiring.ends) :]
        site = components(len(points), *closed.T)
        for device in named[(degree[self.ends[named]] == 0).any(axis=1)].tolist():
            point = self._devices[["x", "y"]].iloc[device].to_numpy(np.float64)
            there = (
                []
                if np.isnan(point[0])
                else drawn[tree.query_ball_point(point, wiring.tolerance_m)]
            )
            known = [bus for bus in self.ends[device].tolist() if degree[bus]]
            others = {site[bus]: int(bus) for bus in there if site[bus] not in site[known]}
            if len(known) + len(others) == 2:
                self.ends[device] = (*known, *others.values())
                self._doubt(
                    "tie from geometry",
                    device,
                    " to ".join(wiring.names[x] for x in self.ends[device]),
                )
            else:
                self.ends[device] = -1
                self._doubt("dangling open point", device)

    def _open_at_points(self) -> None:
        """Parts the lines at each open point, and joins again what would have no supply."""
        wiring, parted = self._wiring, dict[int, list[int]]()
        busy = set(self._at[~self.is_open].tolist())
        for device in np.flatnonzero(self.is_open & (self._at >= 0)).tolist():
            lines = self._lines_at[bus := int(self._at[device])]
            if len(lines) < 2 or (bus in busy and len(lines) == 2):
                self._doubt("dangling open point" if len(lines) < 2 else "bypass", device)
                continue
            parted[device] = [bus, *(self._moved(each, device) for each in lines[1:])]
        groups = Groups(components(len(wiring.names), *self.closed_ends().T))
        for bus in self.sources.tolist():
            groups.join(bus, self.sources[0])
        for device, buses in parted.items():
            if len(buses) > 2:
                self._doubt("guessed line", device)
            while len(buses) > 2:
                pair = min(combinations(buses, 2), key=lambda x: self._how_apart(groups, *x))
                groups.join(*pair)
                self._rejoin(*pair)
                buses.remove(pair[1])
        for device in sorted(parted, key=lambda device: self._how_apart(groups, *parted[device])):
            if groups.join(*parted[device]):
                self._rejoin(*parted[device])
                self._doubt("not opened", device)
            else:
                self.ends[device] = parted[device]

    def _how_apart(self, groups: Groups, one: int, other: int) -> tuple[bool, bool]:
        """Whether joining them would close a loop, and whether they are of different feeders."""
        feeder = self._wiring.lines["feeder"].to_numpy()
        names = [{feeder[line] for line, _ in self._lines_at[bus]} for bus in (one, other)]
        return groups.of(one) == groups.of(other), names[0] != names[1]

    def _moved(self, line_end: tuple[int, int], device: int) -> int:
        """The new bus, beside the device, to which this end of a line is moved."""
        wiring = self._wiring
        old = int(wiring.ends[line_end])
        new = wiring.new_bus(wiring.points[old], f"beyond {self._devices['id'].iloc[device]}")
        self._lines_at[old] = [each for each in self._lines_at[old] if each != line_end]
        wiring.ends[line_end], self._lines_at[new] = new, [line_end]
        return new

    def _rejoin(self, kept: int, gone: int) -> None:
        for line_end in self._lines_at.pop(gone):
            self._wiring.ends[line_end] = kept
            self._lines_at[kept].append(line_end)

    def _close_at_points(self) -> None:
        """At a fork, a fuse takes the smallest line that leads away, and others the largest."""
        devices = np.flatnonzero(~self.is_open & (self._at >= 0))
        if not len(devices):
            return
        beyond, kinds = self._km_beyond(), self._devices["kind"].to_numpy()
        onward = {bus: sorted(self._onward(bus, beyond)) for bus in set(self._at[devices].tolist())}
        taken: dict[int, tuple[int, int]] = {}
        for device in devices.tolist():
            free = onward[bus := int(self._at[device])]
            if len(free) > 1:
                self._doubt("guessed line", device)
            if free:
                taken[bus] = free.pop(0 if kinds[device] == "fuse" else -1)[1]
            # With no line left, it stands in series with another device, or at the end of its line.
            line_end = taken.get(bus) or self._lines_at[bus][0]
            self.ends[device] = self._wiring.ends[line_end], self._moved(line_end, device)
            taken[bus] = line_end

    def _onward(
        self, bus: int, beyond: tuple[Ints, list[float]]
    ) -> Iterator[tuple[float, tuple[int, int]]]:
        parent, km = beyond
        for line, end in self._lines_at[bus]:
            if (far := self._wiring.ends[line, 1 - end]) != parent[bus]:
                yield km[far], (line, end)

    def _km_beyond(self) -> tuple[Ints, list[float]]:
        """Each bus's neighbour towards a source, and the length of line from there on."""
        wiring, root = self._wiring, len(self._wiring.names)
        ends = np.vstack(
            [self.closed_ends(), np.column_stack([self.sources, 0 * self.sources + root])]
        )
        graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(root + 1, root + 1))
        order, parent = breadth_first_order(graph, root, directed=False)
        parent = np.maximum(parent, -1).astype(np.int64)
        one, other = wiring.ends.T
        lower = np.where(parent[one] == other, one, other)
        own = sum_by(lower, wiring.lines["length_km"].to_numpy(np.float64), root + 1)
        km = own.tolist()
        for bus in order[:0:-1].tolist():
            km[parent[bus]] += km[bus]
        return parent, km
