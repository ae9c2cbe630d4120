"""From a mapping's features to the draft of a model."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Ints, components
from planner.errors import InputError, Problem
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Element
from planner.inputs.importers.gis.customers import add_loads
from planner.inputs.importers.gis.doubts import find_doubts, report_doubts
from planner.inputs.importers.gis.features import Features
from planner.inputs.importers.gis.mapping import Mapping
from planner.inputs.importers.gis.switchgear import Switchgear
from planner.inputs.importers.gis.wiring import Wiring

# A workbook's cell holds no more.
_MOST_BENDS = 1000


def assemble(features: Features, mapping: Mapping, file: str) -> Draft:
    wiring, devices = Wiring(features, mapping.tolerance_m), features.devices
    by_name = ((devices["from_bus"] != "") & (devices["to_bus"] != "")).to_numpy()
    ends = np.full((len(devices), 2), -1)
    rows = devices[by_name][["from_bus", "to_bus", "x", "y"]].to_numpy().tolist()
    ends[by_name] = np.reshape(
        [[wiring.named(bus, (x, y)) for bus in two] for *two, x, y in rows], (-1, 2)
    )
    reach_m = max(mapping.reach_m, mapping.tolerance_m)
    at = _buses(wiring, devices.assign(bus="")[~by_name], mapping.tolerance_m, "device")
    supplied = _buses(wiring, features.transformers, reach_m, "transformer")
    sources, feeders = _sources(wiring, reach_m, file)
    wiring.join_tees(sources)
    same, under = wiring.split_lines(), np.full(len(devices), -1)
    under[~by_name] = at
    gear = Switchgear(wiring, same[ends], same[under], same[sources])
    closed = gear.closed_ends()
    part = components(len(wiring.names), *closed.T)
    live = np.isin(part, part[gear.sources])
    find_doubts(wiring, closed, gear.sources, part)

    draft = Draft(assumed=features.notes, crs=features.plane.crs)
    draft.elements = [*_lines(wiring), *_links(wiring, gear, draft)]
    _add_sources(draft, wiring, gear.sources, feeders)
    secondary = _add_transformers(draft, wiring, same[supplied])
    add_loads(draft, wiring, mapping, secondary, np.append(live, False)[same[supplied]], live)
    points = features.plane.in_own_system(np.array(wiring.points)).tolist()
    located = zip(wiring.names, points, strict=True)
    draft.coordinates = {name: (x, y) for name, (x, y) in located if not math.isnan(x)}
    report_doubts(draft, features)
    return draft


def _buses(wiring: Wiring, table: pd.DataFrame, reach_m: float, what: str) -> Ints:
    """By its name if a line or device has that, or else by its point. -1 if neither fits."""
    buses = np.array([wiring.number.get(name, -1) for name in table["bus"]], dtype=np.int64)
    rows = np.flatnonzero((buses < 0) & table["x"].notna().to_numpy())
    points, metres = table[["x", "y"]].to_numpy(np.float64), np.zeros(len(table))
    buses[rows], metres[rows] = wiring.on_lines(shapely.points(points[rows]), reach_m)
    for row in np.flatnonzero(buses < 0).tolist():
        wiring.features.doubt("not connected", table["id"].iloc[row], points[row], what)
    far = (metres > wiring.tolerance_m) | (
        (table["bus"] != "").to_numpy() & np.isin(range(len(table)), rows)
    )
    for row in np.flatnonzero(far & (buses >= 0)).tolist():
        remark = f"{what}, {metres[row]:.1f} m"
        wiring.features.doubt("nearest line", table["id"].iloc[row], points[row], remark)
    return buses


def _sources(wiring: Wiring, reach_m: float, file: str) -> tuple[Ints, pd.DataFrame]:
    """Their buses and rows. A substation's area supplies every line that ends in it."""
    table, points = wiring.features.sources, np.array(wiring.points)
    dead_ends = np.flatnonzero(np.bincount(wiring.ends.ravel(), minlength=len(points)) == 1)
    shapes, found = table["shape"].to_numpy(), list[tuple[int, int]]()
    for row in np.flatnonzero((shapely.area(shapes) > 0) & (table["bus"] == "")).tolist():
        inside = shapely.intersects_xy(shapes[row], *points[dead_ends].T)
        found += [(bus, row) for bus in dead_ends[inside].tolist()]
    rest = np.setdiff1d(np.arange(len(table)), [row for _, row in found])
    found += zip(_buses(wiring, table.iloc[rest], reach_m, "source").tolist(), rest, strict=True)
    if not (rows := {bus: row for bus, row in found if bus >= 0}):
        fix = "Check the mapping's [[sources]], or raise its reach_m."
        raise InputError(Problem("no source lies on a line", fix, file))
    return np.array([*rows], dtype=np.int64), table.iloc[[*rows.values()]]


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number


def _lines(wiring: Wiring) -> list[Element]:
    names, elements, paths = wiring.names, [], _paths(wiring)
    rows = wiring.lines.drop(columns="shape").itertuples()
    for row, (one, other), path in zip(rows, wiring.ends.tolist(), paths, strict=True):
        elements.append(line := _line(row, (names[one], names[other])))
        if path:
            line.cells["path"] = path
    return elements


def _line(row: Any, ends: tuple[str, str]) -> Element:
    line = Element(row.id, ends, row.type, round(row.length_km, 9), _known(row.failure_rate))
    line.repair_h, line.rating_a = _known(row.repair_h), _known(row.rating_a) or None
    if not math.isnan(row.r_ohm_per_km + row.x_ohm_per_km):
        line.impedance_ohm = complex(row.r_ohm_per_km, row.x_ohm_per_km) * row.length_km
    if row.feeder:
        line.cells["feeder"] = row.feeder
    if row.gis_id != row.id:
        line.cells["gis_id"] = row.gis_id
    return line


def _paths(wiring: Wiring) -> list[str]:
    """The points at which each line bends, in the model's coordinates."""
    shapes = shapely.simplify(wiring.lines["shape"].to_numpy(), wiring.tolerance_m)
    counts = shapely.get_num_coordinates(shapes)
    bent, paths = np.flatnonzero((counts > 2) & (counts <= _MOST_BENDS)), [""] * len(shapes)
    points = wiring.features.plane.in_own_system(shapely.get_coordinates(shapes[bent]))
    for line, own in zip(bent.tolist(), np.split(points, np.cumsum(counts[bent])), strict=False):
        paths[line] = "|".join(f"{x} {y}" for x, y in own[1:-1].tolist())
    return paths


def _links(wiring: Wiring, gear: Switchgear, draft: Draft) -> list[Element]:
    elements, columns = [], ["id", "kind", "switching_h"]
    rows = wiring.features.devices[columns].to_numpy().tolist()
    for (name, kind, hours), ends, is_open in zip(rows, gear.ends, gear.is_open, strict=True):
        if ends[0] < 0 or ends[0] == ends[1]:
            continue
        link = Element(
            name, (wiring.names[ends[0]], wiring.names[ends[1]]), "link", impedance_ohm=0j
        )
        if kind == "regulator":
            link.regulated_pu, link.regulation = 1.0, 0.1
        else:
            link.devices.append((name, kind, link.ends[0]))
        if not math.isnan(hours):
            draft.device_cells[name] = {"switching_h": hours}
        link.open_at = set(link.ends) if is_open else set()
        elements.append(link)
    held = [each.id for each in elements if each.regulated_pu]
    draft.note("These regulators were taken to hold 1.0 pu, and never to fail", held)
    return elements


def _add_sources(draft: Draft, wiring: Wiring, buses: Ints, table: pd.DataFrame) -> None:
    feeder_at, repeated = {}, table["id"].duplicated(keep=False).tolist()
    for bus, row, several in zip(buses.tolist(), table.to_dict("records"), repeated, strict=True):
        name = wiring.names[bus]
        voltages = {key: _known(row[key]) or None for key in ("voltage_kv", "voltage_pu")}
        draft.sources.append({"id": row["id"] + f" at {name}" * several, "bus": name, **voltages})
        feeder_at[name] = row["feeder"]
    for element in draft.elements:
        if name := feeder_at.get(element.ends[0]) or feeder_at.get(element.ends[1]):
            element.cells.setdefault("feeder", name)


def _add_transformers(draft: Draft, wiring: Wiring, buses: Ints) -> list[str]:
    """Returns each one's low-voltage bus, or "" if it is not connected."""
    secondary, rows = [], wiring.features.transformers[["id", "fused"]].to_numpy().tolist()
    for (name, fused), bus in zip(rows, buses.tolist(), strict=True):
        secondary.append(
            "" if bus < 0 else wiring.names[wiring.new_bus(wiring.points[bus], f"{name} LV")]
        )
        if bus >= 0:
            element = Element(
                name, (wiring.names[bus], secondary[-1]), "transformer", impedance_ohm=0j
            )
            element.devices += [(f"{name} fuse", "fuse", element.ends[0])] * fused
            draft.elements.append(element)
    return secondary
