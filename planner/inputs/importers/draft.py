"""What an importer found, and its translation into a model's tables."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from planner.arrays import components
from planner.inputs.importers import branch_types
from planner.inputs.importers.banks import in_banks
from planner.inputs.importers.element import Element, Row
from planner.inputs.importers.layout import Layout
from planner.inputs.importers.phase_routes import is_protected_by_phase, split_by_phase
from planner.inputs.importers.protection import assume_protection
from planner.inputs.spreadsheets.cells import as_text
from planner.network.sectors import SURVEY_COST_PER_KW, SURVEY_DURATIONS_H, sector_name
from planner.words import listing


@dataclass
class Draft:
    sources: list[Row] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    loads: list[Row] = field(default_factory=list)
    # By a load's id, where it is not on all three.
    load_phases: dict[str, frozenset[int]] = field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    capacitor_kvar: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    # By a device's id: cells for its row of devices, or of ties if it is open.
    device_cells: dict[str, Row] = field(default_factory=dict)
    damage: list[Row] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    crs: str = ""
    # By a load's id: its customers that have a record, and their interruptions and outage hours.
    recorded: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    # Places to look at, each in degrees and with its attributes.
    findings: list[tuple[list[float] | None, Row]] = field(default_factory=list)

    def note(self, what: str, names: list[str]) -> None:
        if names:
            self.assumed.append(f"{what}: {listing(names, 5)}.")

    def complete_loads(self, sector: str) -> None:
        """Each has its `peak_kw` so far."""
        feeding = [str(load["id"]) for load in self.loads if float(str(load["peak_kw"])) < 0]
        self.note("Negative loads are generation, and were left out", feeding)
        self.loads = [load for load in self.loads if float(str(load["peak_kw"])) >= 0]
        self.note(
            f"Loads with no sector were taken as {sector} (see --sector)",
            [str(load["id"]) for load in self.loads if "sector" not in load],
        )
        if all(load.get("customers", 1) == 1 for load in self.loads):
            self.assumed.append(
                "Each load counts as one customer, so SAIFI and SAIDI weigh all alike."
            )
        self.assumed.append(
            "Where the file says no more, each load's power is both its average and its peak, "
            "switching takes an hour, and protection never sticks."
        )
        defaults = {"sector": sector, "customers": 1}
        self.loads = [{**defaults, "average_kw": x["peak_kw"], **x} for x in self.loads]
        sectors = {sector_name(text): text for x in self.loads for text in [as_text(x["sector"])]}
        own = [text for name, text in sectors.items() if name not in SURVEY_COST_PER_KW]
        self.note(
            f"These sectors have no built-in costs, and got those of {sector}. Replace them with "
            "your own, in the table damage",
            own,
        )
        self.damage = [
            {"sector": name, "duration_h": hours, "cost_per_kw": cost}
            for name in own
            for hours, cost in zip(SURVEY_DURATIONS_H, SURVEY_COST_PER_KW[sector], strict=True)
        ]

    def tables(self, assumed_protection: bool) -> dict[str, list[Row]]:
        """Call this once: it changes the draft, and adds to what was assumed."""
        branches, ties = self._split(in_banks(self.elements))
        live = self._live_buses(branches)
        self.note(
            "Left out, as no source reaches them", [e.id for e in branches if e.ends[0] not in live]
        )
        self.note(
            "Loads left out, as no source reaches them",
            [str(row["id"]) for row in self.loads if row["bus"] not in live],
        )
        self.note(
            "Open, with a dead end, and so no tie",
            [t.id for t in ties if not live.issuperset(t.ends)],
        )
        branches = [element for element in branches if element.ends[0] in live]
        ties = [tie for tie in ties if live.issuperset(tie.ends)]
        loads = [row for row in self.loads if row["bus"] in live]
        layout = self._laid_out(branches, ties, loads)
        branches = layout.branches
        _rate_in_kva(layout)
        merged = [f"{part.id} into {e.id}" for e in branches + ties for part in e.members[1:]]
        self.note("Single-phase elements merged into one branch", merged)
        self.note(
            "The phases of these have their own fuses or reclosers, but most of their load needs "
            "several phases. A fault on one phase is taken to interrupt all their load, which "
            "overstates the outages of single-phase loads",
            [e.id for e in branches if is_protected_by_phase(e)],
        )
        types = branch_types.types_by_place(layout)
        self.assumed[:0] = branch_types.typical_data_notes(branches)
        if assumed_protection:
            self.assumed += assume_protection(layout)
        self.assumed += branch_types.candidate_notes(types)
        buses = set(layout.topology.bus_ids)
        return {
            "sources": self.sources,
            "branches": [_branch_row(*pair) for pair in zip(branches, types, strict=True)],
            "types": branch_types.type_rows(types),
            "devices": [
                {"id": name, "branch": element.id, "kind": kind, "bus": bus}
                | self._cells([name], switching_h=max, success=min)
                for element in branches
                for name, kind, bus in element.devices
            ],
            "ties": [self._tie_row(tie) for tie in ties],
            "loads": loads,
            **({"damage": self.damage} if self.damage else {}),
            "buses": [
                {"id": bus, "capacitor_kvar": self.capacitor_kvar.get(bus) or None}
                | dict(zip("xy", self.coordinates.get(bus, ()), strict=False))
                for bus in dict.fromkeys([*self.coordinates, *self.capacitor_kvar])
                if bus in buses
            ],
        }

    def _tie_row(self, tie: Element) -> Row:
        opened = [name for name, _, bus in tie.devices if bus in (tie.open_at or tie.ends)]
        own = self._cells(opened, switching_h=max, availability=min, capacity_kw=min)
        return _ends(tie) | _electrical(tie) | {"length_km": tie.length_km} | own

    def _cells(self, devices: list[str], **worst: Callable[[list[Any]], object]) -> Row:
        """For each of these columns, the worst value that any of the devices has."""
        rows = [self.device_cells.get(name, {}) for name in devices]
        values = {name: [row[name] for row in rows if name in row] for name in worst}
        return {name: worst[name](given) for name, given in values.items() if given}

    def _split(self, elements: list[Element]) -> tuple[list[Element], list[Element]]:
        branches, ties = [], []
        for element in elements:
            if element.in_service and not element.open_at:
                branches.append(element)
            elif element.in_service and len(element.open_at) == 1 and element.type != "link":
                # It stays live from its other end, and can still fail.
                (bus,), stub = element.open_at, f"{element.id} open end"
                branches.append(_ending_at(element, bus, stub))
                tie = Element(f"{element.id} tie", (stub, bus), "link")
                tie.phases, tie.devices = element.phases_at(bus), element.devices
                ties.append(replace(tie, open_at={bus}))
                if bus in self.coordinates:
                    self.coordinates[stub] = self.coordinates[bus]
            else:
                ties.append(element)
        self.note(
            "Open or out of service, and taken as ties",
            [tie.id for tie in ties],
        )
        return branches, ties

    def _live_buses(self, branches: list[Element]) -> set[str]:
        fed = [str(source["bus"]) for source in self.sources]
        buses = list(dict.fromkeys([*fed, *(bus for element in branches for bus in element.ends)]))
        number = {bus: position for position, bus in enumerate(buses)}
        ends = np.array([[number[bus] for bus in e.ends] for e in branches], np.int64).reshape(
            -1, 2
        )
        first = components(len(buses), ends[:, 0], ends[:, 1])
        return {
            bus for bus, root in zip(buses, first.tolist(), strict=True) if root < len(set(fed))
        }

    def _laid_out(self, branches: list[Element], ties: list[Element], loads: list[Row]) -> Layout:
        layout = Layout(self.sources, branches, loads)
        if layout.topology.radial and not any(map(is_protected_by_phase, branches)):
            return layout
        branches, split_from, notes = split_by_phase(layout, ties, loads, self.load_phases)
        self.assumed += notes
        for bus, whole in split_from.items():
            if whole in self.coordinates:
                self.coordinates[bus] = self.coordinates[whole]
        return Layout(self.sources, branches, loads)


def _rate_in_kva(layout: Layout) -> None:
    if any(element.rating_a for element in layout.branches):
        for element, kv in zip(
            layout.branches, layout.kv[layout.topology.branch_ends[:, 0]].tolist(), strict=True
        ):
            if element.rating_a and not math.isnan(kv):
                element.rating_kva = kv * element.rating_a * len(element.phases) / math.sqrt(3)


def _ending_at(element: Element, bus: str, stub: str) -> Element:
    """With this end moved to a bus of its own, and without the devices there."""
    moved = replace(
        element,
        devices=[device for device in element.devices if device[2] != bus],
        members=[_ending_at(member, bus, stub) for member in element.members],
    )
    moved.move_end(bus, stub)
    return moved


def _ends(element: Element) -> Row:
    return {"id": element.id, "from": element.ends[0], "to": element.ends[1]}


def _electrical(element: Element) -> Row:
    impedance = element.impedance_ohm
    ohms: Row = {}
    if impedance is not None and math.isfinite(abs(impedance)):
        ohms = {"r_ohm": max(impedance.real, 0.0), "x_ohm": impedance.imag}
    return ohms | {"rating_kva": element.rating_kva}


def _branch_row(element: Element, type_name: str) -> Row:
    names = "length_km failure_rate repair_h temporary_rate regulated_pu regulation"
    own = {name: getattr(element, name) for name in names.split()} | element.cells
    voltages: Row = (
        {"from_kv": element.kv[0], "to_kv": element.kv[1], "tap": element.tap} if element.kv else {}
    )
    return _ends(element) | {"type": type_name} | own | _electrical(element) | voltages
