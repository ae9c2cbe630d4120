"""The ordinary protection that a load-flow model leaves out."""

from collections import defaultdict

import numpy as np

from planner.inputs.importers.element import Element
from planner.inputs.importers.layout import Layout
from planner.network.substations import NEARBY_KM, Head
from planner.network.transformers import LOW_VOLTAGE_KV
from planner.words import counted, listing

# A branch's row, and the bus at one of its ends.
_End = tuple[int, str]


def assume_protection(layout: Layout) -> list[str]:
    """Add devices to the layout's branches where the file has none, and say which."""
    service, step_down = _transformers_on_feeders(layout)
    fuses = [end for end in service if not _is_fused(layout, end)]
    fused = {row for row, _ in service}
    heads = [
        (head.branches[0], layout.topology.bus_ids[head.bus])
        for head in layout.substations.heads
        if fused.isdisjoint(head.branches) and _needs_breaker(layout, head)
    ]
    notes = [
        _add(layout, heads, "breaker", "at the head of each feeder that had no protection there"),
        _add(layout, _round_paralleled(layout), "breaker", "round paralleled transformers"),
        _add(layout, _on_meshed_supply(layout), "breaker", "on transmission lines in closed loops"),
        _add(layout, fuses, "fuse", "on the supply side of each service transformer that had none"),
    ]
    if any(notes):
        notes.append(
            "The ids of those devices begin with 'assumed'. Correct them in the table devices, or "
            "import with --no-assumed-protection."
        )
    if bare := [layout.branches[end[0]].id for end in step_down if not _is_fused(layout, end)]:
        notes.append(
            "No protection was assumed on transformers that feed medium-voltage lines from a "
            f"feeder. Add what they have: {listing(bare, 5)}."
        )
    return [note for note in notes if note]


def _add(layout: Layout, ends: list[_End], kind: str, where: str) -> str:
    for row, bus in ends:
        element = layout.branches[row]
        # Both ends of a branch in a loop may get one.
        suffix = f" at {bus}" if layout.topology.in_loop[row] else ""
        element.devices.append((f"assumed {kind} {element.id}{suffix}", kind, bus))
    names = list(dict.fromkeys(layout.branches[row].id for row, _ in ends))
    return f"Assumed {counted(len(ends), kind)}, {where}: {listing(names, 5)}." if ends else ""


def _transformers_on_feeders(layout: Layout) -> tuple[list[_End], list[_End]]:
    """The supply ends of those that serve customers, and of those that feed more of the network.

    A fuse on one of the second kind would forbid every recloser beyond it.
    """
    substations, topology, kv = layout.substations, layout.topology, layout.kv
    equipment, ends = substations.equipment, topology.branch_ends
    onward = equipment.count(equipment.level, topology.upper_bus[equipment.line])
    onward += equipment.count(equipment.level, topology.upper_bus[equipment.transformer])
    of_substations = {layout.branches[row].star for row in np.flatnonzero(substations.transformers)}
    serves: dict[_End, bool] = {}
    for row in np.flatnonzero(equipment.transformer & ~substations.transformers).tolist():
        near = topology.upper_bus[row]
        far = ends[row].sum() - near
        if topology.in_loop[row] and (kv[far] > kv[near] or np.isnan(kv[far]) > np.isnan(kv[near])):
            near, far = far, near
        end, star = (row, topology.bus_ids[near]), layout.branches[row].star
        if star and star in of_substations:
            continue
        if star and star == end[1]:
            # One fuse, on the leg that supplies the others.
            legs = ((leg, layout.branches[leg].other_end(star)) for leg in layout.rows_at[star])
            end = min(legs, key=lambda leg: (leg[0] == row, equipment.transformer[leg[0]]))
        serves[end] = serves.get(end, True) and bool(kv[far] < LOW_VOLTAGE_KV or not onward[far])
    return [end for end in serves if serves[end]], [end for end in serves if not serves[end]]


def _is_fused(layout: Layout, end: _End) -> bool:
    """Whether a device protects this transformer and no other.

    A breaker or recloser far up the line is the line's own.
    """
    if layout.branches[end[0]].is_protected_at(end[1]):
        return True
    distance_km = 0.0
    for row, entered in layout.in_series(*end):
        element = layout.branches[row]
        if element.type == "transformer":
            break
        for _, kind, bus in element.devices:
            away_km = distance_km + (bus != entered) * (element.length_km or 0.0)
            if kind == "fuse" or (kind != "switch" and away_km <= NEARBY_KM):
                return True
        distance_km += element.length_km or 0.0
    return False


def _needs_breaker(layout: Layout, head: Head) -> bool:
    topology, first = layout.topology, head.branches[0]
    if head.device >= 0 or layout.branches[first].star or _is_idle(layout, first):
        return False
    # A transformer's own breaker does as well, if this is all that it feeds.
    incomer = _bay(layout, (first, topology.bus_ids[head.bus]))[1:]
    return bool(topology.in_loop[first]) or not _has_protection(layout, incomer)


def _is_idle(layout: Layout, row: int) -> bool:
    """Whether this is only a link from a busbar to a load, so that nothing on it can fail."""
    element = layout.branches[row]
    leaf = any(
        len(layout.rows_at[bus]) == 1 and bus not in layout.source_buses for bus in element.ends
    )
    return leaf and element.type == "link" and not element.failure_rate


def _round_paralleled(layout: Layout) -> list[_End]:
    """The ends at which a breaker must open to take one transformer out, and leave the others."""
    units: defaultdict[object, set[int]] = defaultdict(set)
    for row in np.flatnonzero(layout.substations.transformers & layout.topology.in_loop).tolist():
        star = layout.branches[row].star
        units[star or row].update(layout.rows_at[star] if star else [row])
    bays = [
        _bay(layout, (row, bus))
        for rows in units.values()
        for row in sorted(rows)
        for bus in layout.branches[row].ends
        if bus != layout.branches[row].star
    ]
    # A regulator in the bay fails too, so the breaker stands beyond it.
    ends = [
        next(end for end in reversed(bay) if end == bay[0] or _can_fail(layout.branches[end[0]]))
        for bay in bays
        if not _has_protection(layout, bay)
    ]
    return list(dict.fromkeys(ends))


def _on_meshed_supply(layout: Layout) -> list[_End]:
    """The ends at which a breaker must open to take one transmission line out of its loop."""
    substations, topology = layout.substations, layout.topology
    lines = substations.equipment.line & substations.supply[topology.branch_ends].all(axis=1)
    return [
        (row, bus)
        for row in np.flatnonzero(lines & topology.in_loop).tolist()
        for bus in layout.branches[row].ends
        if not _has_protection(layout, _bay(layout, (row, bus)))
    ]


def _bay(layout: Layout, end: _End) -> list[_End]:
    """This end, and the ends in series with it inside the substation, as far as a transformer."""
    substations, ends, distance_km = layout.substations, [end], 0.0
    for row, bus in layout.in_series(*end):
        element = layout.branches[row]
        distance_km += element.length_km or 0.0
        if not substations.inside[layout.topology.branch_ends[row]].all():
            break
        if substations.equipment.transformer[row] or distance_km > NEARBY_KM:
            return [*ends, (row, bus)] if element.is_protected_at(bus) else ends
        ends += [(row, bus), (row, element.other_end(bus))]
    return ends


def _has_protection(layout: Layout, ends: list[_End]) -> bool:
    return any(layout.branches[row].is_protected_at(bus) for row, bus in ends)


def _can_fail(element: Element) -> bool:
    return element.type != "link" if element.failure_rate is None else element.failure_rate > 0
