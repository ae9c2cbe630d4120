"""Reads a pandapower network."""

import cmath
import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Element, power_factor
from planner.inputs.importers.pandapower.tables import Tables

_Row = dict[str, Any]
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_KINDS = {"cb": "breaker", "fuse": "fuse", "recloser": "recloser"}
_NOT_MODELLED = (
    "sgen",
    "gen",
    "storage",
    "motor",
    "ward",
    "xward",
    "dcline",
    "asymmetric_sgen",
    "svc",
    "tcsc",
)
_ROOT3 = math.sqrt(3)


def read_pandapower(path: Path, findings: Findings) -> Draft:
    try:
        return _Net(Tables(path, findings)).read()
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        message = f"cannot be read as a pandapower network ({type(error).__name__}: {error})"
        raise InputError(Problem(message, "Save it with pandapower.to_json.", str(path))) from None


class _Net:
    def __init__(self, tables: Tables) -> None:
        self._tables, self._draft, self._buses = tables, Draft(), tables["bus"]
        self._ids = (
            tables.ids("bus")
            | tables.ids("line", "trafo", "trafo3w", "impedance", "switch", "ext_grid", "gen")
            | tables.ids("load", "asymmetric_load")
        )
        self._by_index: dict[tuple[str, int], list[Element]] = {}

    def _on(self, row: _Row, *buses: str) -> bool:
        return all(
            each.get("in_service", True)
            for each in (row, *(self._buses[row[bus]] for bus in buses))
        )

    def _kv(self, bus: int) -> float:
        return float(self._buses[bus]["vn_kv"])

    def _bus(self, index: float) -> str:
        return self._ids["bus", int(index)]

    def _ends(self, row: _Row, one: str, other: str) -> tuple[str, str]:
        return self._bus(row[one]), self._bus(row[other])

    def read(self) -> Draft:
        draft, tables = self._draft, self._tables
        for table, reader in (
            ("line", self._line),
            ("trafo", self._trafo),
            ("trafo3w", self._trafo3w),
            ("impedance", self._impedance),
        ):
            for index, row in tables[table].items():
                self._add(table, index, row, reader(self._ids[table, index], row))
        for index, row in tables["switch"].items():
            self._switch(self._ids["switch", index], row)
        dead = {self._bus(index) for index, bus in self._buses.items() if not self._on(bus)}
        draft.note(
            "At a bus that is out of service, and left out",
            [e.id for e in draft.elements if dead & set(e.ends)],
        )
        draft.elements = [element for element in draft.elements if not dead & set(element.ends)]
        self._sources()
        self._loads()
        self._coordinates()
        for row in tables["shunt"].values():
            if self._on(row, "bus"):
                kv = self._kv(row["bus"])
                mvar = row["q_mvar"] * row.get("step", 1) * (kv / row.get("vn_kv", kv)) ** 2
                draft.capacitor_kvar[self._bus(row["bus"])] -= 1000 * mvar
        counts = {
            name: sum(not row.get("slack") for row in tables[name].values())
            for name in _NOT_MODELLED
        }
        draft.note(
            "Not part of the model", [f"{count} {name}" for name, count in counts.items() if count]
        )
        if tables.unread:
            draft.assumed.append(f"These columns were not read: {', '.join(tables.unread)}.")
        return draft

    def _add(self, table: str, index: int, row: _Row, elements: list[Element]) -> None:
        first, added = elements[0], dict(row["added"])
        for name in ("failure_rate", "temporary_rate"):
            if (per_km := added.pop(f"{name}_per_km", None)) is not None:
                added.setdefault(name, float(per_km) * (first.length_km or 0.0))
        first.failure_rate, first.temporary_rate, first.repair_h = (
            float(added.pop(name)) if name in added else None
            for name in ("failure_rate", "temporary_rate", "repair_h")
        )
        first.cells = added
        circuits = min(int(row.get("parallel", 1)), 100)
        elements += [replace(first, id=f"{first.id} circuit {n}") for n in range(2, circuits + 1)]
        for element in elements:
            element.in_service, element.devices, element.open_at = self._on(row), [], set()
        self._by_index[table, index] = elements
        self._draft.elements += elements

    def _line(self, name: str, row: _Row) -> list[Element]:
        element = Element(
            name,
            self._ends(row, "from_bus", "to_bus"),
            "cable" if row.get("type") == "cs" else "overhead",
            row["length_km"],
        )
        element.impedance_ohm = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * row["length_km"]
        if "max_i_ka" in row:
            element.rating_kva = (
                _ROOT3 * self._kv(row["from_bus"]) * row["max_i_ka"] * row.get("df", 1.0) * 1000
            )
        return [element]

    def _tapped_kv(self, table: str, name: str, row: _Row, side: str) -> float:
        """A winding's rated voltage, on its tap."""
        kv = float(row[f"vn_{side}_kv"])
        for tap in ("tap", "tap2"):
            # Since pandapower 3, a tap with no type of changer does nothing.
            if f"{tap}_changer_type" in self._tables.columns[table]:
                acts = row.get(f"{tap}_changer_type") in ("Ratio", "Symmetrical")
            else:
                acts = not row.get(f"{tap}_phase_shifter")
            if row.get(f"{tap}_side") != side or f"{tap}_pos" not in row:
                continue
            if row.get(f"{tap}_dependency_table"):
                self._draft.note("Its table of taps was not read, so it is on its neutral", [name])
            elif acts:
                steps = row[f"{tap}_pos"] - row.get(f"{tap}_neutral", 0)
                angle = math.radians(row.get(f"{tap}_step_degree", 0))
                kv *= abs(1 + cmath.rect(steps * row.get(f"{tap}_step_percent", 0) / 100, angle))
        return kv

    def _trafo(self, name: str, row: _Row) -> list[Element]:
        high, low = (self._tapped_kv("trafo", name, row, side) for side in ("hv", "lv"))
        kv = self._kv(row["hv_bus"]), self._kv(row["lv_bus"])
        element = Element(name, self._ends(row, "hv_bus", "lv_bus"), "transformer", kv=kv)
        element.tap = low / high * kv[0] / kv[1]
        element.impedance_ohm = (
            _per_unit(row["vk_percent"], row["vkr_percent"]) * low**2 / row["sn_mva"]
        )
        element.rating_kva = 1000 * row["sn_mva"] * row.get("df", 1.0)
        return [element]

    def _trafo3w(self, name: str, row: _Row) -> list[Element]:
        sides, star, high_kv = ("hv", "mv", "lv"), f"{name} star", self._kv(row["hv_bus"])
        mva = [row[f"sn_{side}_mva"] for side in sides]
        # Between hv and mv, mv and lv, and lv and hv, on a base of 1 MVA.
        pairs = [
            _per_unit(row[f"vk_{s}_percent"], row[f"vkr_{s}_percent"]) / min(mva[n], mva[n - 2])
            for n, s in enumerate(sides)
        ]
        elements = []
        for number, side in enumerate(sides):
            bus, kv = self._bus(row[f"{side}_bus"]), self._kv(row[f"{side}_bus"])
            rated = self._tapped_kv("trafo3w", name, {f"vn_{side}_kv": kv} | row, side)
            leg = Element(
                f"{name} {side}", (star, bus), "link" if number else "transformer", kv=(high_kv, kv)
            )
            leg.impedance_ohm, leg.tap = (sum(pairs) / 2 - pairs[number - 2]) * rated**2, rated / kv
            leg.rating_kva, leg.star = 1000 * mva[number], star
            elements.append(leg)
        return elements

    def _impedance(self, name: str, row: _Row) -> list[Element]:
        kv = self._kv(row["from_bus"]), self._kv(row["to_bus"])
        ohms = complex(row["rft_pu"], row["xft_pu"]) * kv[1] ** 2 / row["sn_mva"]
        ends = self._ends(row, "from_bus", "to_bus")
        return [Element(name, ends, "link", impedance_ohm=ohms, kv=kv)]

    def _switch(self, name: str, row: _Row) -> None:
        bus, kind = self._bus(row["bus"]), _KINDS.get(str(row.get("type")).lower(), "switch")
        if row["et"] == "b":
            ends, ohms = self._ends(row, "bus", "element"), complex(row.get("z_ohm", 0))
            elements = [Element(f"link {name}", ends, "link", impedance_ohm=ohms)]
            self._draft.elements += elements
        else:
            switched = self._by_index[_SWITCHED[row["et"]], int(row["element"])]
            elements = [element for element in switched if bus in element.ends]
        if not elements:
            raise ValueError(f"{name} is at no end of its element")
        for number, element in enumerate(elements):
            device = f"{name} circuit {number + 1}" if number else name
            element.devices.append((device, kind, bus))
            self._draft.device_cells[device] = row["added"]
            if not row.get("closed", True):
                element.open_at.add(bus)

    def _sources(self) -> None:
        for table in ("ext_grid", "gen"):
            for index, row in self._tables[table].items():
                if self._on(row, "bus") and (table == "ext_grid" or row.get("slack")):
                    source = {
                        "id": self._ids[table, index],
                        "bus": self._bus(row["bus"]),
                        "voltage_pu": row.get("vm_pu", 1.0),
                        "voltage_kv": self._kv(row["bus"]),
                    }
                    self._draft.sources.append(source | row["added"])

    def _loads(self) -> None:
        off = []
        for table, phases in (("load", ("",)), ("asymmetric_load", ("_a", "_b", "_c"))):
            for index, row in self._tables[table].items():
                if not self._on(row, "bus"):
                    off.append(self._ids[table, index])
                    continue
                mw = sum(row[f"p{phase}_mw"] for phase in phases)
                mvar = sum(row.get(f"q{phase}_mvar", math.nan) for phase in phases)
                load = {
                    "id": self._ids[table, index],
                    "bus": self._bus(row["bus"]),
                    "peak_kw": 1000 * mw * row.get("scaling", 1.0),
                    "power_factor": power_factor(mw, mvar),
                }
                self._draft.loads.append(load | row["added"])
        self._draft.note("Out of service, and left out", off)

    def _coordinates(self) -> None:
        coordinates = self._draft.coordinates
        for index, row in self._tables["bus_geodata"].items():
            if "x" in row and "y" in row and index in self._buses:
                coordinates[self._bus(index)] = row["x"], row["y"]
        for index, bus in self._buses.items():
            point = json.loads(bus["geo"]) if isinstance(bus.get("geo"), str) else bus.get("geo")
            if point and point.get("type") == "Point":
                coordinates[self._bus(index)] = point["coordinates"][0], point["coordinates"][1]


def _per_unit(short_circuit_percent: float, resistive_percent: float) -> complex:
    return (
        complex(
            resistive_percent, math.sqrt(max(short_circuit_percent**2 - resistive_percent**2, 0))
        )
        / 100
    )
