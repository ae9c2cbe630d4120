"""What is untidy in the data, with where it is."""

import math
from collections import defaultdict

import numpy as np
import shapely

from planner.arrays import Ints
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Row
from planner.inputs.importers.gis.features import Features
from planner.inputs.importers.gis.wiring import Groups, Wiring
from planner.words import listing

# A gap of up to so many tolerances may be a slip of the pen.
_NEAR = 10
MEANINGS = {
    "load left out": "These customers are not in the model",
    "island": "No source reaches these groups of lines, so they were left out",
    "not connected": "These lie on no line, so they were left out",
    "near miss": "These lines end near another line, but were not joined to it",
    "loop": "These lines close a loop, or join two sources. An open point may be missing",
    "not opened": "Opening these points would cut off part of the network, so they were left out",
    "bypass": "These open points stand at a closed device. They were taken as its bypass",
    "dangling open point": "These open points have a line on one side at most, so they are no ties",
    "tie from geometry": "These open points name a bus that no line has. Each was made a tie to "
    "the other line that ends at its point",
    "guessed line": "These devices stand at a fork, so the line that each is on was guessed",
    "nearest line": "These were connected to the nearest line, which is not at their place or bus",
    "crossing": "Other lines meet on top of these. They were taken to cross, and not to join",
    "no length": "Both ends of these lines are one bus, so they were left out",
    "source moved": "These breakers have nothing on their far side, so the source was put there",
}


def find_doubts(wiring: Wiring, closed: Ints, sources: Ints, part: Ints) -> None:
    """`closed` has the ends of the lines, then of closed devices. `part` is by bus."""
    features, lines, points = wiring.features, wiring.lines, wiring.points
    ids, dead = lines["id"].to_numpy(), ~np.isin(part, part[sources])
    of_line = part[wiring.ends[:, 0]]
    km = np.bincount(of_line, lines["length_km"].to_numpy(np.float64))
    for island, line in zip(*np.unique(of_line, return_index=True), strict=True):
        if dead[island]:
            features.doubt(
                "island", ids[line], points[wiring.ends[line, 0]], f"{km[island]:.3f} km"
            )

    # Devices come first, so that it is always a line that closes a loop.
    groups = Groups(np.arange(len(part)))
    for one, other in (*((bus, sources[0]) for bus in sources), *closed[len(lines) :].tolist()):
        groups.join(one, other)
    for line, (one, other) in enumerate(wiring.ends.tolist()):
        if not groups.join(one, other):
            features.doubt("loop", ids[line], points[one])

    degree, own = np.bincount(closed.ravel(), minlength=len(part)), np.full(len(part), -1)
    own[wiring.ends] = np.arange(len(lines))[:, None]
    loose = np.flatnonzero((degree == 1) & (own >= 0) & ~np.isnan(np.array(points)[:, 0]))
    buses, others = wiring.touching(loose, _NEAR * wiring.tolerance_m)
    shapes, named = lines["shape"].to_numpy(), (lines["to_bus"] != "").to_numpy()
    metres = shapely.distance(shapely.points(np.array(points)[buses]), shapes[others])
    adjacent = (wiring.ends[own[buses], :, None] == wiring.ends[others, None]).any(axis=(1, 2))
    # Where names connect the lines, a gap matters only if something has no supply.
    cut_off = dead[buses] != dead[of_line[others]]
    gaps = ~adjacent & (cut_off | (~named[own[buses]] & (metres > wiring.tolerance_m)))
    order = np.flatnonzero(gaps)[np.argsort(metres[gaps], kind="stable")]
    for hit in order[np.unique(buses[order], return_index=True)[1]].tolist():
        remark = f"{metres[hit]:.1f} m from {ids[others[hit]]}"
        features.doubt("near miss", ids[own[buses[hit]]], points[buses[hit]], remark)


def report_doubts(draft: Draft, features: Features) -> None:
    """A note for each kind, and a point on the map for each one."""
    flat = np.array([doubt[3:] for doubt in features.doubts]).reshape(-1, 2)
    own, degrees = features.plane.in_own_system(flat), features.plane.in_degrees(flat)
    by_kind = defaultdict(list)
    for (kind, name, remark, *_), (x, y), point in zip(
        features.doubts, own.tolist(), degrees.tolist(), strict=True
    ):
        details = [remark] * bool(remark) + [f"at {x:.10g}, {y:.10g}"] * (not math.isnan(x))
        by_kind[kind].append(name + f" ({'; '.join(details)})" * bool(details))
        about: Row = {"finding": kind, "id": name, "remark": remark, "meaning": MEANINGS[kind]}
        draft.findings.append((None if math.isnan(x) else point, about))
    for kind in (kind for kind in MEANINGS if kind in by_kind and kind != "load left out"):
        draft.assumed.append(f"{MEANINGS[kind]}: {listing(by_kind[kind], 3)}.")
