"""Reads a pandapower network from its JSON, as plain tables and without pandapower."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Element
from planner.inputs.text_files import read_text

_Rows = dict[int, dict[str, Any]]
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_KINDS = {"cb": "breaker", "fuse": "fuse", "recloser": "recloser"}
_NOT_MODELLED = (
    "sgen",
    "gen",
    "storage",
    "shunt",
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
    text = read_text(path, findings)
    try:
        net = json.loads(text)["_object"]
        return _Net(json.loads(net) if isinstance(net, str) else net).read()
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
    def __init__(self, net: dict[str, Any]) -> None:
        self._net, self._draft = net, Draft()
        self._buses = self._table("bus")
        self._by_index: dict[tuple[str, int], list[Element]] = {}

    def _table(self, name: str) -> _Rows:
        """Blank cells are left out of a row."""
        if name not in self._net:
            return {}
        frame = json.loads(self._net[name]["_object"])
        return {
            int(index): {
                key: cell
                for key, cell in zip(frame["columns"], cells, strict=True)
                if cell == cell and cell is not None
            }
            for index, cells in zip(frame["index"], frame["data"], strict=True)
        }

    def _on(self, row: dict[str, Any], *buses: str) -> bool:
        return all(
            each.get("in_service", True)
            for each in (row, *(self._buses[row[bus]] for bus in buses))
        )

    def _kv(self, bus: int) -> float:
        return float(self._buses[bus]["vn_kv"])

    def read(self) -> Draft:
        draft = self._draft
        for name, reader in (
            ("line", self._line),
            ("trafo", self._trafo),
            ("trafo3w", self._trafo3w),
            ("impedance", self._impedance),
        ):
            for index, row in self._table(name).items():
                self._add(name, index, row, reader(f"{name} {index}", row))
        for index, row in self._table("switch").items():
            self._switch(f"switch {index}", row)
        dead = {str(index) for index, bus in self._buses.items() if not self._on(bus)}
        draft.note(
            "At a bus that is out of service, and left out",
            [e.id for e in draft.elements if dead & set(e.ends)],
        )
        draft.elements = [element for element in draft.elements if not dead & set(element.ends)]
        for name in ("ext_grid", "gen"):
            for index, row in self._table(name).items():
                if self._on(row, "bus") and (name == "ext_grid" or row.get("slack")):
                    source = {
                        "id": f"{name} {index}",
                        "bus": str(int(row["bus"])),
                        "voltage_pu": row.get("vm_pu", 1.0),
                    }
                    draft.sources.append(source | {"voltage_kv": self._kv(row["bus"])})
        self._loads()
        counts = {
            name: sum(not row.get("slack") for row in self._table(name).values())
            for name in _NOT_MODELLED
        }
        draft.note(
            "Not part of the model", [f"{count} {name}" for name, count in counts.items() if count]
        )
        draft.coordinates = {
            str(i): (row["x"], row["y"])
            for i, row in self._table("bus_geodata").items()
            if "x" in row and "y" in row
        }
        for index, bus in self._buses.items():
            point = json.loads(bus["geo"]) if isinstance(bus.get("geo"), str) else bus.get("geo")
            if point and point.get("type") == "Point":
                draft.coordinates[str(index)] = point["coordinates"][0], point["coordinates"][1]
        return draft

    def _add(self, table: str, index: int, row: dict[str, Any], elements: list[Element]) -> None:
        first = elements[0]
        first.failure_rate, first.repair_h = row.get("failure_rate"), row.get("repair_h")
        if "failure_rate_per_km" in row and first.failure_rate is None:
            first.failure_rate = row["failure_rate_per_km"] * (first.length_km or 0.0)
        circuits = min(int(row.get("parallel", 1)), 100)
        elements += [replace(first, id=f"{first.id} circuit {n}") for n in range(2, circuits + 1)]
        for element in elements:
            element.in_service, element.devices, element.open_at = self._on(row), [], set()
        self._by_index[table, index] = elements
        self._draft.elements += elements

    def _line(self, name: str, row: dict[str, Any]) -> list[Element]:
        element = Element(
            name,
            _ends(row, "from_bus", "to_bus"),
            "cable" if row.get("type") == "cs" else "overhead",
            row["length_km"],
        )
        element.impedance_ohm = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * row["length_km"]
        if "max_i_ka" in row:
            element.rating_kva = (
                _ROOT3 * self._kv(row["from_bus"]) * row["max_i_ka"] * row.get("df", 1.0) * 1000
            )
        return [element]

    def _trafo(self, name: str, row: dict[str, Any]) -> list[Element]:
        rated = {side: row[f"vn_{side}_kv"] for side in ("hv", "lv")}
        if row.get("tap_side") in rated and "tap_pos" in row:
            steps = row["tap_pos"] - row.get("tap_neutral", 0)
            rated[row["tap_side"]] *= 1 + steps * row.get("tap_step_percent", 0) / 100
        kv = self._kv(row["hv_bus"]), self._kv(row["lv_bus"])
        element = Element(name, _ends(row, "hv_bus", "lv_bus"), "transformer", kv=kv)
        element.tap = rated["lv"] / rated["hv"] * kv[0] / kv[1]
        element.impedance_ohm = (
            _per_unit(row["vk_percent"], row["vkr_percent"]) * rated["lv"] ** 2 / row["sn_mva"]
        )
        element.rating_kva = 1000 * row["sn_mva"] * row.get("df", 1.0)
        return [element]

    def _trafo3w(self, name: str, row: dict[str, Any]) -> list[Element]:
        sides, star, high_kv = ("hv", "mv", "lv"), f"{name} star", self._kv(row["hv_bus"])
        mva = [row[f"sn_{side}_mva"] for side in sides]
        # Between hv and mv, mv and lv, and lv and hv, on a base of 1 MVA.
        pairs = [
            _per_unit(row[f"vk_{s}_percent"], row[f"vkr_{s}_percent"]) / min(mva[n], mva[n - 2])
            for n, s in enumerate(sides)
        ]
        elements = []
        for number, side in enumerate(sides):
            bus, kv = str(int(row[f"{side}_bus"])), self._kv(row[f"{side}_bus"])
            leg = Element(
                f"{name} {side}", (star, bus), "link" if number else "transformer", kv=(high_kv, kv)
            )
            leg.impedance_ohm = (sum(pairs) / 2 - pairs[number - 2]) * kv**2
            leg.rating_kva, leg.star = 1000 * mva[number], star
            elements.append(leg)
        return elements

    def _impedance(self, name: str, row: dict[str, Any]) -> list[Element]:
        kv = self._kv(row["from_bus"]), self._kv(row["to_bus"])
        ohms = complex(row["rft_pu"], row["xft_pu"]) * kv[1] ** 2 / row["sn_mva"]
        return [Element(name, _ends(row, "from_bus", "to_bus"), "link", impedance_ohm=ohms, kv=kv)]

    def _switch(self, name: str, row: dict[str, Any]) -> None:
        bus, kind = str(int(row["bus"])), _KINDS.get(str(row.get("type")).lower(), "switch")
        if row["et"] == "b":
            elements = [
                Element(
                    f"link {name}",
                    _ends(row, "bus", "element"),
                    "link",
                    impedance_ohm=complex(row.get("z_ohm", 0)),
                )
            ]
            self._draft.elements += elements
        else:
            elements = [
                e
                for e in self._by_index[_SWITCHED[row["et"]], int(row["element"])]
                if bus in e.ends
            ]
        if not elements:
            raise ValueError(f"{name} is at no end of its element")
        for number, element in enumerate(elements):
            element.devices.append((f"{name} circuit {number + 1}" if number else name, kind, bus))
            if not row.get("closed", True):
                element.open_at.add(bus)

    def _loads(self) -> None:
        off = []
        for table, powers in (
            ("load", ("p_mw",)),
            ("asymmetric_load", ("p_a_mw", "p_b_mw", "p_c_mw")),
        ):
            for index, row in self._table(table).items():
                if not self._on(row, "bus"):
                    off.append(f"{table} {index}")
                    continue
                kw = 1000 * sum(row[power] for power in powers) * row.get("scaling", 1.0)
                own: dict[str, Any] = {
                    key: row[key] for key in ("customers", "sector", "name") if key in row
                }
                self._draft.loads.append(
                    {"id": f"{table} {index}", "bus": str(int(row["bus"])), "average_kw": kw, **own}
                )
        self._draft.note("Out of service, and left out", off)


def _ends(row: dict[str, Any], one: str, other: str) -> tuple[str, str]:
    return str(int(row[one])), str(int(row[other]))


def _per_unit(short_circuit_percent: float, resistive_percent: float) -> complex:
    return (
        complex(
            resistive_percent, math.sqrt(max(short_circuit_percent**2 - resistive_percent**2, 0))
        )
        / 100
    )
