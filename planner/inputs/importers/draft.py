"""What an importer found, and its translation into a model's tables."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from planner.arrays import components
from planner.errors import listing
from planner.inputs.importers import branch_types
from planner.inputs.importers.element import Element, Row
from planner.inputs.importers.layout import Layout
from planner.inputs.importers.phase_routes import split_by_phase
from planner.inputs.importers.protection import assume_protection
from planner.network.transformers import JUMPER_KM


@dataclass
class Draft:
    sources: list[Row] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    loads: list[Row] = field(default_factory=list)
    # By a load's id, where it is not on all three.
    load_phases: dict[str, frozenset[int]] = field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)

    def note(self, what: str, names: list[str]) -> None:
        if names:
            self.assumed.append(f"{what}: {listing(names, 5)}.")

    def complete_loads(self, sector: str) -> None:
        feeding = [str(load["id"]) for load in self.loads if float(str(load["average_kw"])) < 0]
        self.note("Negative loads are generation, and were left out", feeding)
        self.loads = [load for load in self.loads if load["id"] not in feeding]
        self.note(
            f"Loads with no sector were taken as {sector} (see --sector)",
            [str(load["id"]) for load in self.loads if "sector" not in load],
        )
        if all(load.get("customers", 1) == 1 for load in self.loads):
            self.assumed.append(
                "Each load counts as one customer, so SAIFI and SAIDI weigh all alike."
            )
        self.assumed.append(
            "Each load's power is both its average and its peak. Switching takes an hour, and "
            "protection never sticks."
        )
        for load in self.loads:
            load.update(
                sector=load.get("sector", sector),
                peak_kw=load["average_kw"],
                customers=load.get("customers", 1),
            )

    def tables(self, assumed_protection: bool) -> dict[str, list[Row]]:
        """Call this once: it changes the draft, and adds to what was assumed."""
        branches, ties = self._split(self._in_banks())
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
        merged = [f"{part.id} into {e.id}" for e in branches + ties for part in e.members[1:]]
        self.note("Single-phase elements merged into one branch", merged)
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
                for element in branches
                for name, kind, bus in element.devices
            ],
            "ties": [_ends(tie) | _electrical(tie) | {"length_km": tie.length_km} for tie in ties],
            "loads": loads,
            "buses": [
                {"id": bus, "x": x, "y": y}
                for bus, (x, y) in self.coordinates.items()
                if bus in buses
            ],
        }

    def _in_banks(self) -> list[Element]:
        """Elements on different phases between the same buses are one branch."""
        banks: defaultdict[object, list[Element]] = defaultdict(list)
        for element in self.elements:
            alike = banks[frozenset(element.ends), element.in_service, frozenset(element.open_at)]
            bank = next((other for other in alike if _side_by_side(other, element)), None)
            if bank is None:
                alike.append(replace(element, devices=list(element.devices)))
            else:
                _join(bank, element)
        return [element for alike in banks.values() for element in alike]

    def _split(self, elements: list[Element]) -> tuple[list[Element], list[Element]]:
        branches, ties = [], []
        for element in elements:
            if element.in_service and not element.open_at:
                branches.append(element)
            elif element.in_service and len(element.open_at) == 1 and element.type != "link":
                # It stays live from its other end, and can still fail.
                (bus,), stub = element.open_at, f"{element.id} open end"
                branches.append(_ending_at(element, bus, stub))
                phases = element.phases_at(bus)
                ties.append(Element(f"{element.id} tie", (stub, bus), "link", phases=phases))
                if bus in self.coordinates:
                    self.coordinates[stub] = self.coordinates[bus]
            else:
                ties.append(element)
        self.note(
            "Open or out of service, and taken as ties with no capacity limit",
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
        if layout.topology.radial:
            return layout
        branches, split_from, notes = split_by_phase(layout, ties, loads, self.load_phases)
        self.assumed += notes
        for bus, whole in split_from.items():
            if whole in self.coordinates:
                self.coordinates[bus] = self.coordinates[whole]
        return Layout(self.sources, branches, loads)


def _ending_at(element: Element, bus: str, stub: str) -> Element:
    """With this end moved to a bus of its own, and without the devices there."""
    moved = replace(
        element,
        devices=[device for device in element.devices if device[2] != bus],
        members=[_ending_at(member, bus, stub) for member in element.members],
    )
    moved.move_end(bus, stub)
    return moved


def _side_by_side(one: Element, other: Element) -> bool:
    """A line beside a switch or a regulator stays a branch of its own, and keeps its faults."""
    lengths = [e.length_km for e in (one, other) if e.length_km is not None]
    return not one.phases & other.phases and (len(lengths) != 1 or lengths[0] <= JUMPER_KM)


def _join(bank: Element, other: Element) -> None:
    bank.members = [*(bank.members or [replace(bank, devices=list(bank.devices))]), other]
    if other.length_km is not None:
        bank.length_km = (bank.length_km or 0.0) + other.length_km
    if bank.rating_kva is not None and other.rating_kva is not None:
        bank.rating_kva += other.rating_kva
    if other.failure_rate:
        rate = (bank.failure_rate or 0.0) + other.failure_rate
        hours = (bank.failure_rate or 0.0) * (bank.repair_h or 0.0) + other.failure_rate * (
            other.repair_h or 0.0
        )
        bank.failure_rate, bank.repair_h = rate, hours / rate
    if bank.impedance_ohm and other.impedance_ohm:
        bank.impedance_ohm = 1 / (1 / bank.impedance_ohm + 1 / other.impedance_ohm)
    bank.wiring = bank.conductors_from(bank.ends[0]) | other.conductors_from(bank.ends[0])
    bank.phases |= other.phases
    bank.devices += other.devices


def _ends(element: Element) -> Row:
    return {"id": element.id, "from": element.ends[0], "to": element.ends[1]}


def _electrical(element: Element) -> Row:
    impedance = element.impedance_ohm
    ohms: Row = {}
    if impedance is not None and math.isfinite(abs(impedance)):
        ohms = {"r_ohm": max(impedance.real, 0.0), "x_ohm": impedance.imag}
    return ohms | {"rating_kva": element.rating_kva}


def _branch_row(element: Element, type_name: str) -> Row:
    own = {name: getattr(element, name) for name in ("length_km", "failure_rate", "repair_h")}
    voltages: Row = (
        {"from_kv": element.kv[0], "to_kv": element.kv[1], "tap": element.tap} if element.kv else {}
    )
    return _ends(element) | {"type": type_name} | own | _electrical(element) | voltages
