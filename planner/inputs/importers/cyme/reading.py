"""A CYME export as the draft of a model."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from planner.arrays import components
from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.cyme.files import Export, Record
from planner.inputs.importers.cyme.sections import Section, read_sections
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Row, power_factor
from planner.network.sectors import SURVEY_COST_PER_KW, sector_name
from planner.words import listing

_TRIED = ("5.04", "8.00")
# How a load's two values are meant. CYME writes the number or the name.
_VALUE_TYPES = {"0": "KW_KVAR", "1": "KVA_PF", "2": "KW_PF"}


def read_cyme(path: Path, findings: Findings) -> Draft:
    export, draft = Export(path, findings), Draft()
    for row in export["NODE"]:
        # A busbar has two points.
        xs, ys = (
            [row.number(n) for n in (x, f"{x}1", f"{x}2") if row.text(n)]
            for x in ("CoordX", "CoordY")
        )
        if xs and ys:
            draft.coordinates[row.required("NodeID")] = sum(xs) / len(xs), sum(ys) / len(ys)
    loads = _in_first_model(export, draft)
    sections = read_sections(export, {row.required("SectionID") for row in loads}, draft)
    _add_loads(export, loads, sections, draft)
    draft.elements = [element for each in sections.values() for element in each.elements]
    _add_sources(export, draft, str(path))
    _add_notes(export, draft)
    return draft


def _in_first_model(export: Export, draft: Draft) -> list[Record]:
    """A file may hold each load several times, such as for summer and for winter."""
    rows = export["CUSTOMER LOADS"]
    names = {row.text("ID"): row.text("Name") for row in export["LOAD MODEL INFORMATION"]}
    models = sorted({row.text("LoadModelID") for row in rows}, key=lambda x: (len(x), x))
    if others := [names.get(each, each) for each in models[1:]]:
        draft.note(f"The load model {names.get(models[0], models[0])} was read, and not", others)
    rows = [row for row in rows if row.text("LoadModelID") == models[0]]
    off = [row.text("DeviceNumber") for row in rows if row.text("ConnectionStatus") == "1"]
    draft.note("These loads are disconnected, and were left out", list(dict.fromkeys(off)))
    return [row for row in rows if row.text("ConnectionStatus") != "1"]


def _power(row: Record) -> tuple[float, float]:
    """In kW and kvar."""
    one, other, kind = row.number("Value1"), row.number("Value2"), row.text("ValueType").upper()
    if (kind := _VALUE_TYPES.get(kind, kind)) == "KW_KVAR" or not one:
        return one, other * bool(one)
    if kind not in _VALUE_TYPES.values():
        fix = "Export the loads as kW and kvar, or as kW or kVA with a power factor."
        raise row.error("this kind of load value cannot be read", "ValueType", fix)
    factor = abs(other) / (100 if abs(other) > 1 else 1)
    if not 0 < factor <= 1:
        raise row.error("not a power factor", "Value2")
    kw = one * factor if kind == "KVA_PF" else one
    return kw, math.copysign(kw * math.tan(math.acos(factor)), other)


def _add_loads(
    export: Export, rows: list[Record], sections: dict[str, Section], draft: Draft
) -> None:
    places = {
        (x.text("SectionID"), x.text("DeviceNumber")): x.text("Location") for x in export["LOADS"]
    }
    factors = {row.text("ID"): row.number("LoadFactor") / 100 for row in export["CUSTOMER CLASS"]}
    grouped: defaultdict[tuple[str, str, str], list[Record]] = defaultdict(list)
    for row in rows:
        if row.text("SectionID") not in sections:
            raise row.error("there is no such section", "SectionID", "Export the files together.")
        sector = sector_name(row.text("CustomerType"))
        device = row.text("DeviceNumber")
        grouped[row.text("SectionID"), device, sector * (sector in SURVEY_COST_PER_KW)].append(row)
    taken, unallocated = set[str](), []
    for (section, device, sector), own in grouped.items():
        name = device or section
        while name in taken:
            name += f" {sector or section}"
        taken.add(name)
        distributed = own[0].text("LoadType").upper() == "DISTRIBUTED"
        bus = sections[section].load_bus(places.get((section, device), ""), distributed, draft)
        kw, kvar = np.array([_power(row) for row in own]).T
        # A class with no load factor has its peak as its average.
        shares = [
            x if 0.01 < (x := factors.get(row.text("CustomerType"), 0)) <= 1 else 1 for row in own
        ]
        load: Row = {
            "id": name,
            "bus": bus,
            "peak_kw": float(kw.sum()),
            "average_kw": float(kw @ shares),
        }
        load["customers"] = sum(row.number("NumberOfCustomer") for row in own) or 1
        load["power_factor"] = power_factor(kw.sum(), kvar.sum())
        draft.loads.append(load | ({"sector": sector} if sector else {}))
        letters = "".join(
            row.text("LoadPhase") for row, own_kw in zip(own, kw, strict=True) if own_kw
        )
        if phases := frozenset(n for n, letter in enumerate("ABC", 1) if letter in letters):
            draft.load_phases[name] = phases
        if not kw.any() and any(row.number("ConnectedKVA") or row.number("KWH") for row in own):
            unallocated.append(name)
    draft.note("These loads have no kW. Run CYME's load allocation, and export again", unallocated)
    if any(bus.endswith(" middle") for bus in (str(load["bus"]) for load in draft.loads)):
        draft.assumed.append("A distributed load was put at the middle of its line.")


def _add_sources(export: Export, draft: Draft, file: str) -> None:
    """A feeder's own equivalent or head counts only if no other source reaches it."""
    buses = {bus: None for element in draft.elements for bus in element.ends}
    number = {bus: place for place, bus in enumerate(buses)}
    closed = [[number[x] for x in e.ends] for e in draft.elements if e.in_service and not e.open_at]
    part = components(len(number), *np.array(closed, dtype=np.int64).reshape(-1, 2).T)
    kv = {row.text("NodeID"): row.number("Voltage") for row in export["SOURCE EQUIVALENT"]}
    rated = {row.text("ID"): row.number("KVLL") for row in export["SUBSTATION"]}
    feeder_heads = {e.ends[0] for e in draft.elements if "feeder" in e.cells}
    fed, found = set[int](), dict[str, Row]()
    for title in ("SOURCE", "SOURCE EQUIVALENT", "HEADNODES"):
        for row in sorted(export[title], key=lambda row: row.text("NodeID") in feeder_heads):
            bus = row.required("NodeID")
            if bus in number and (title == "SOURCE" or part[number[bus]] not in fed):
                fed.add(part[number[bus]])
                voltage = rated.get(row.text("SourceID")) or kv.get(bus) or None
                found[bus] = {"id": f"source {bus}", "bus": bus, "voltage_kv": voltage}
    draft.sources = list(found.values())
    if not found:
        fix = "Export the network with its sources."
        raise InputError(Problem("no source or head node lies on a section", fix, file))


def _add_notes(export: Export, draft: Draft) -> None:
    if export.version not in _TRIED or export.imperial:
        draft.assumed.append(
            f"This file is from CYME {export.version or 'of an unknown version'}. The import was "
            f"tried on exports of {' and '.join(_TRIED)} in SI units, so check the totals."
        )
    if any(each.failure_rate for each in draft.elements):
        draft.assumed.append(
            "Failure rates were read as faults a year, for lines per km or per mile. Times were "
            "read as hours, and proportions as per cent. Check one branch against CYME."
        )
    unread = export.unread()
    on_sections = [
        name for name, rows in unread.items() if "SETTING" in name and rows[0].text("SectionID")
    ]
    draft.note(
        "This equipment is not part of the model, and its sections are plain links", on_sections
    )
    catalogues = [name for name, rows in unread.items() if "id" in rows[0].cells]
    draft.note("These catalogues of equipment were not needed", catalogues)
    if others := [name for name in unread if name not in on_sections + catalogues]:
        draft.assumed.append(f"These blocks were not read: {listing(others, len(others))}.")
