"""What an importer found, and its translation into a model's tables."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from planner.arrays import components
from planner.errors import counted, listing

Row = dict[str, object]
# The Roy Billinton Test System's figures for 11 kV equipment (Allan et al. 1991).
TYPICAL: dict[str, Row] = {
    "overhead": {"failure_rate_per_km": 0.065, "repair_h": 5},
    "cable": {"failure_rate_per_km": 0.04, "repair_h": 30},
    "transformer": {"failure_rate": 0.015, "repair_h": 10},
    "link": {"failure_rate": 0},
}


@dataclass
class Element:
    """Something between two buses. Its impedance is on the side of `ends[1]`."""

    id: str
    ends: tuple[str, str]
    type: str
    length_km: float | None = None
    failure_rate: float | None = None
    repair_h: float | None = None
    impedance_ohm: complex | None = None
    rating_kva: float | None = None
    kv: tuple[float, float] | None = None
    tap: float = 1.0
    phases: frozenset[int] = frozenset({1, 2, 3})
    open_at: set[str] = field(default_factory=set)
    in_service: bool = True
    # Each device's id, kind and bus.
    devices: list[tuple[str, str, str]] = field(default_factory=list)


@dataclass
class Draft:
    sources: list[Row] = field(default_factory=list)
    elements: list[Element] = field(default_factory=list)
    loads: list[Row] = field(default_factory=list)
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

    @cached_property
    def tables(self) -> dict[str, list[Row]]:
        """Working them out adds to what was assumed."""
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
        self._note_typical(branches)
        return {
            "sources": self.sources,
            "branches": [_branch_row(element) for element in branches],
            "types": [
                {"type": name, **TYPICAL[name]} for name in sorted({e.type for e in branches})
            ],
            "devices": [
                {"id": name, "branch": element.id, "kind": kind, "bus": bus}
                for element in branches
                for name, kind, bus in element.devices
            ],
            "ties": [_ends(tie) | _electrical(tie) | {"length_km": tie.length_km} for tie in ties],
            "loads": [row for row in self.loads if row["bus"] in live],
            "buses": [
                {"id": bus, "x": x, "y": y}
                for bus, (x, y) in self.coordinates.items()
                if bus in live
            ],
        }

    def _in_banks(self) -> list[Element]:
        """Elements on different phases between the same buses are one branch."""
        banks: defaultdict[object, list[Element]] = defaultdict(list)
        merged = []
        for element in self.elements:
            alike = banks[frozenset(element.ends), element.in_service, frozenset(element.open_at)]
            bank = next((other for other in alike if not other.phases & element.phases), None)
            if bank is None:
                alike.append(replace(element, devices=list(element.devices)))
            else:
                _join(bank, element)
                merged.append(f"{element.id} into {bank.id}")
        self.note("Single-phase elements merged into one branch", merged)
        return [element for alike in banks.values() for element in alike]

    def _split(self, elements: list[Element]) -> tuple[list[Element], list[Element]]:
        branches, ties = [], []
        for element in elements:
            if element.in_service and not element.open_at:
                branches.append(element)
            elif element.in_service and len(element.open_at) == 1 and element.type != "link":
                # It stays live from its other end, and can still fail.
                (bus,), stub = element.open_at, f"{element.id} open end"
                ends = (
                    (stub, element.ends[1]) if element.ends[0] == bus else (element.ends[0], stub)
                )
                kept = [device for device in element.devices if device[2] != bus]
                branches.append(replace(element, ends=ends, devices=kept))
                ties.append(Element(f"{element.id} tie", (stub, bus), "link"))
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

    def _note_typical(self, branches: list[Element]) -> None:
        typical = Counter(e.type for e in branches if e.failure_rate is None and e.type != "link")
        if typical:
            how_many = counted(typical.total(), "branch", "branches")
            kinds = ", ".join(f"{count:,} {kind}" for kind, count in typical.items())
            self.assumed.insert(
                0,
                f"The file has no failure data for {how_many} "
                f"({kinds}). They got the typical figures of the RBTS test system, in the "
                "table types. Replace those with your own, or use 'planner calibrate'.",
            )


def _join(bank: Element, other: Element) -> None:
    for name in ("length_km", "rating_kva"):
        if None not in (values := (getattr(bank, name), getattr(other, name))):
            setattr(bank, name, sum(values))
    if other.failure_rate:
        rate = (bank.failure_rate or 0.0) + other.failure_rate
        hours = (bank.failure_rate or 0.0) * (bank.repair_h or 0.0) + other.failure_rate * (
            other.repair_h or 0.0
        )
        bank.failure_rate, bank.repair_h = rate, hours / rate
    if bank.impedance_ohm and other.impedance_ohm:
        bank.impedance_ohm = 1 / (1 / bank.impedance_ohm + 1 / other.impedance_ohm)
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


def _branch_row(element: Element) -> Row:
    own = {
        name: getattr(element, name) for name in ("type", "length_km", "failure_rate", "repair_h")
    }
    voltages: Row = (
        {"from_kv": element.kv[0], "to_kv": element.kv[1], "tap": element.tap} if element.kv else {}
    )
    return _ends(element) | own | _electrical(element) | voltages
