"""The lines as a graph. Names join them where they have names, and otherwise their geometry."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from planner.arrays import Array, Flags, Floats, Ints, components, or_else, sum_by
from planner.inputs.importers.gis.features import Features


class Groups:
    """Sets that can be joined, each known by one of its members."""

    def __init__(self, first: Ints) -> None:
        self._above: list[int] = first.tolist()

    def of(self, member: int) -> int:
        while (above := self._above[member]) != member:
            self._above[member], member = self._above[above], above
        return member

    def join(self, one: int, other: int) -> bool:
        """False if they were one set already."""
        one, other = self.of(one), self.of(other)
        self._above[max(one, other)] = min(one, other)
        return one != other


@dataclass
class _Cut:
    """A bus in the middle of a line, so many metres from its start."""

    metres: float
    bus: int


class Wiring:
    """Buses are numbered. `ends` is lines by two, in the direction of each line's shape."""

    def __init__(self, features: Features, tolerance_m: float) -> None:
        self.features, self.tolerance_m = features, tolerance_m
        self.lines = lines = _with_lengths(features)
        shapes = lines["shape"].to_numpy()
        points = _end_points(shapes)
        place = _clusters(points.reshape(-1, 2), tolerance_m)
        place = _by_circuit(place, lines["feeder"].to_numpy().repeat(2)).reshape(-1, 2)
        names = lines[["from_bus", "to_bus"]].to_numpy()
        number, distinct = pd.factorize(np.where(names == "", None, names).ravel())  # type: ignore[call-overload]
        ends = _along_the_shape(number.reshape(-1, 2), place)
        self.names: list[str] = distinct.tolist()
        self.number = {name: bus for bus, name in enumerate(self.names)}
        # An end without a name takes that of another at its place, or a new one.
        at_place, self.unnamed = np.full(place.size, -1), ends < 0
        at_place[place[~self.unnamed]] = ends[~self.unnamed]
        new = np.unique(place[self.unnamed][at_place[place[self.unnamed]] < 0])
        at_place[new] = len(self.names) + np.arange(len(new))
        self.ends: Ints = np.where(self.unnamed, at_place[place], ends)
        self.points: list[tuple[float, float]] = [(np.nan, np.nan)] * len(self.names)
        for _ in new:
            self.new_bus((np.nan, np.nan))
        where, drawn = np.array(self.points).reshape(-1, 2), ~np.isnan(points[..., 0])
        where[self.ends[drawn]] = points[drawn]
        self.points = list(map(tuple, where.tolist()))
        self._cuts: defaultdict[int, list[_Cut]] = defaultdict(list)
        self._tree = shapely.STRtree(shapes)

    def new_bus(self, point: tuple[float, float], name: str = "") -> int:
        name = name or f"N{len(self.names) + 1}"
        while name in self.number:
            name += "'"
        self.number[name] = len(self.names)
        self.names.append(name)
        self.points.append(point)
        return len(self.names) - 1

    def named(self, name: str, point: tuple[float, float]) -> int:
        """The bus of this name, which may be new."""
        return self.number[name] if name in self.number else self.new_bus(point, name)

    def on_lines(self, points: Array, reach_m: float) -> tuple[Ints, Floats]:
        """For each point, the nearest bus on a line and its distance; -1 beyond `reach_m`."""
        found = self._tree.query_nearest(points, reach_m, return_distance=True, all_matches=False)
        (rows, lines), distances = found
        buses, metres = np.full(len(points), -1), np.full(len(points), np.nan)
        shapes = self.lines["shape"].to_numpy()[lines]
        along, whole = shapely.line_locate_point(shapes, points[rows]), shapely.length(shapes)
        buses[rows], metres[rows] = self.ends[lines, 1 * (along > whole / 2)], distances
        for hit in np.flatnonzero(np.minimum(along, whole - along) > self.tolerance_m).tolist():
            buses[rows[hit]] = self._cut(int(lines[hit]), float(along[hit]))
        return buses, metres

    def touching(self, buses: Ints, reach_m: float) -> tuple[Ints, Ints]:
        """Pairs of one of these buses and a line within reach that does not end at it."""
        points = shapely.points(np.array(self.points).reshape(-1, 2)[buses])
        rows, lines = self._tree.query(points, "dwithin", reach_m)
        apart = (self.ends[lines] != buses[rows, None]).all(axis=1)
        return buses[rows[apart]], lines[apart]

    def join_tees(self, supplied: Ints) -> None:
        """A line that ends on another joins it. Lines that meet there may only be crossing it."""
        degree = np.bincount(self.ends.ravel(), minlength=len(self.names))
        buses, lines = self.touching(np.unique(self.ends[self.unnamed]), self.tolerance_m)
        groups, joined = Groups(components(len(self.names), *self.ends.T)), set[int]()
        for line, cuts in self._cuts.items():
            for cut in cuts:
                groups.join(cut.bus, self.ends[line, 0])
        for bus in supplied.tolist():
            groups.join(bus, supplied[0])
        shapes, order = self.lines["shape"].to_numpy(), np.argsort(degree[buses], kind="stable")
        for bus, line in zip(buses[order].tolist(), lines[order].tolist(), strict=True):
            if bus in joined:
                continue
            if groups.join(bus, self.ends[line, 0]) or degree[bus] == 1:
                metres = shapes[line].project(shapely.Point(self.points[bus]))
                self._cuts[line].append(_Cut(metres, bus))
                joined.add(bus)
            else:
                self.features.doubt("crossing", self.lines["id"].iloc[line], self.points[bus])

    def _cut(self, line: int, metres: float) -> int:
        for cut in self._cuts[line]:
            if abs(cut.metres - metres) <= self.tolerance_m:
                return cut.bus
        point = self.lines["shape"].iloc[line].interpolate(metres)
        self._cuts[line].append(_Cut(metres, self.new_bus((point.x, point.y))))
        return len(self.names) - 1

    def split_lines(self) -> Ints:
        """At every cut. Returns each bus's number afterwards, as cuts at one place are one bus."""
        same, rows, shapes, ends = np.arange(len(self.names)), [], [], []
        whole = self.lines["shape"].to_numpy()
        for line, cuts in self._cuts.items():
            shape, stops = shapely.line_merge(whole[line]), [_Cut(0.0, self.ends[line, 0])]
            shape = whole[line] if whole[line].geom_type == "LineString" else shape
            for cut in sorted(cuts, key=lambda cut: cut.metres):
                if cut.metres - stops[-1].metres > self.tolerance_m or len(stops) == 1:
                    stops.append(cut)
                else:
                    same[cut.bus] = stops[-1].bus
            stops.append(_Cut(shape.length, self.ends[line, 1]))
            for start, stop in pairwise(stops):
                rows.append(line)
                shapes.append(_stretch(shape, start.metres, stop.metres))
                ends.append((start.bus, stop.bus))
        kept = np.setdiff1d(np.arange(len(self.lines)), rows)
        pieces = _in_pieces(self.lines, np.array(rows, np.int64), np.array(shapes, dtype=object))
        self.lines = pd.concat([self.lines.iloc[kept], pieces], ignore_index=True)
        self.ends = same[np.vstack([self.ends[kept], np.reshape(ends, (-1, 2))]).astype(np.int64)]
        self._cuts.clear()
        self._drop(self.ends[:, 0] == self.ends[:, 1])
        self._tree = shapely.STRtree(self.lines["shape"].to_numpy())
        return np.append(same, -1)

    def _drop(self, closed: Flags) -> None:
        for line in np.flatnonzero(closed).tolist():
            name, km = self.lines[["id", "length_km"]].iloc[line]
            self.features.doubt(
                "no length", name, self.points[self.ends[line, 0]], f"{1000 * km:.1f} m"
            )
        self.lines, self.ends = self.lines[~closed].reset_index(drop=True), self.ends[~closed]


def _stretch(shape: shapely.Geometry, start: float, stop: float) -> shapely.Geometry:
    if shape.geom_type == "LineString" and stop > start:
        return substring(shape, start, stop)
    return shapely.LineString([shape.interpolate(start), shape.interpolate(stop)])


def _with_lengths(features: Features) -> pd.DataFrame:
    """The parts of a line without bus names become lines of their own."""
    lines, shapes = features.lines, features.lines["shape"].to_numpy().copy()
    given = lines["length_km"].to_numpy(np.float64)
    lines = lines.assign(length_km=or_else(given, features.plane.lengths_km(shapes)))
    several = shapely.get_num_geometries(shapes) > 1
    single = ~several & ~shapely.is_missing(shapes)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    apart = several & ((lines["from_bus"] == "") | (lines["to_bus"] == "")).to_numpy()
    parts, row = shapely.get_parts(shapes[apart], return_index=True)
    pieces = _in_pieces(lines, np.flatnonzero(apart)[row], parts).assign(from_bus="", to_bus="")
    return pd.concat([lines.assign(shape=shapes)[~apart], pieces], ignore_index=True)


def _in_pieces(lines: pd.DataFrame, rows: Ints, shapes: Array) -> pd.DataFrame:
    """These shapes share the length and the faults of the lines that they are pieces of."""
    pieces, metres = lines.iloc[rows].reset_index(drop=True), shapely.length(shapes)
    share = metres / np.maximum(sum_by(rows, metres, len(lines))[rows], 1e-12)
    numbers = pieces.groupby("id").cumcount() + 1
    ids = [f"{name} part {number}" for name, number in zip(pieces["id"], numbers, strict=True)]
    shared = {name: pieces[name] * share for name in ("length_km", "failure_rate")}
    return pieces.assign(id=pd.Series(ids, dtype=object), shape=shapes, **shared)


def _end_points(shapes: Array) -> Floats:
    """Lines by ends by two. NaN without a geometry."""
    points, line = shapely.get_coordinates(shapes, return_index=True)
    drawn, first, count = np.unique(line, return_index=True, return_counts=True)
    ends = np.full((len(shapes), 2, 2), np.nan)
    ends[drawn, 0], ends[drawn, 1] = points[first], points[first + count - 1]
    return ends


def _clusters(points: Floats, tolerance_m: float) -> Ints:
    """The same number for points that lie within the tolerance of each other."""
    drawn = np.flatnonzero(~np.isnan(points[:, 0]))
    pairs = drawn[KDTree(points[drawn]).query_pairs(tolerance_m, output_type="ndarray")]
    return components(len(points), *pairs.T)


def _by_circuit(place: Ints, feeder: Array) -> Ints:
    """Feeders that each go on past a pole share that pole, and are not joined there."""
    key = place * len(place) + pd.factorize(feeder)[0]
    _, first, which, ends = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    stopping = np.bincount(place, (ends[which] < 2) | (feeder == ""), len(place)) > 0
    return np.where(stopping[place], place, first[which])


def _along_the_shape(buses: Ints, place: Ints) -> Ints:
    """A line may be drawn from its to bus. A bus lies at the place that all its lines share."""
    keys = buses[:, :, None] * place.size + place[:, None, :]
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    votes = counts[which].reshape(keys.shape) * (buses >= 0)[:, :, None]
    lead = votes[:, 0, 1] + votes[:, 1, 0] - votes[:, 0, 0] - votes[:, 1, 1]
    turned = np.where(lead == 0, np.sign(lead).sum(), lead) > 0
    return np.where(turned[:, None], buses[:, ::-1], buses)
