"""The engine's active line, transformer or reactor, as elements of a draft."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from planner.inputs.importers.element import ALL_PHASES, Element
from planner.inputs.importers.opendss.loads import Node
from planner.inputs.importers.opendss.voltages import listed
from planner.network.transformers import LOW_VOLTAGE_KV

# By OpenDSS's number for the unit. Number 0 is no unit.
KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
_UNIT_NAMES = (None, *KM_PER_UNIT)
_CABLE_PROPERTIES = ("cncable", "cncables", "tscable", "tscables")
_DEFAULT_AMPS = 400
_ROOT3 = math.sqrt(3)


class Branches:
    """`kv` is by bus, and `given` has what the script typed for each object."""

    def __init__(
        self,
        engine: Any,
        kv: dict[str, float],
        given: Mapping[str, Mapping[str, str]],
        length_unit: str,
    ) -> None:
        self._dss, self._kv, self._given, self._length_unit = engine, kv, given, length_unit
        self.unitless: list[str] = []

    def read(self, name: str, terminals: list[list[Node]]) -> list[Element]:
        """The first element has the failure data. A three-winding transformer gives several."""
        kind, given = name.partition(".")[0], self._given.get(name, {})
        buses, phases = [nodes[0][0] for nodes in terminals], self._dss.CktElement.NumPhases()
        rate = temporary = None
        if "faultrate" in given:
            faults = self._number("faultrate") * (self._number("length") if kind == "line" else 1)
            rate = faults * self._number("pctperm") / 100
            temporary = max(faults - rate, 0.0) or None
        repair_h = self._number("repair") if given.keys() & {"faultrate", "repair"} else None
        if kind == "line":
            elements = [self._line(name, buses)]
        elif kind in ("transformer", "autotrans"):
            elements = self._transformer(name, terminals)
        else:
            ohms = complex(self._number("R"), self._number("X")) if kind == "reactor" else 0j
            ends = buses[0], buses[1]
            elements = [Element(name, ends, "link", impedance_ohm=ohms * 3 / phases)]
        first = elements[0]
        first.failure_rate, first.temporary_rate, first.repair_h = rate, temporary, repair_h
        connected = [[n for _, n in nodes if n in ALL_PHASES] for nodes in terminals]
        for element in elements:
            element.phases = frozenset(number for _, number in terminals[0][:phases])
            element.wiring = _wiring(element.ends, buses, connected)
        return elements

    def _number(self, name: str) -> float:
        return float(self._dss.Properties.Value(name))

    def _line(self, name: str, buses: list[str]) -> Element:
        lines, kv = self._dss.Lines, self._kv.get(buses[0]) or self._kv.get(buses[1])
        lines.Name(name.partition(".")[2])
        size, length = lines.Phases(), lines.Length()
        matrix = (np.array(lines.RMatrix()) + 1j * np.array(lines.XMatrix())).reshape(size, size)
        mutual = (matrix.sum() - matrix.trace()) / (size * (size - 1)) if size > 1 else 0
        # A balanced flow puts on three phases what this line carries on its own.
        impedance = (matrix.trace() / size - mutual) * length * 3 / min(size, 3)
        element = Element(name, (buses[0], buses[1]), "link", impedance_ohm=impedance)
        if kv and lines.NormAmps() > 0 and self._is_rated(name):
            element.rating_kva = lines.NormAmps() * kv * min(size, 3) / _ROOT3
        if lines.IsSwitch():
            element.devices.append((f"switch {name}", "switch", buses[0]))
            return element
        element.type = "cable" if self._is_cable(name) else "overhead"
        unit = self._unit(name)
        self.unitless += [name] * (unit is None)
        element.length_km = length * KM_PER_UNIT[unit or self._length_unit]
        return element

    def _is_rated(self, name: str) -> bool:
        """The engine gives 400 A to a line for which the script has no rating."""
        own = self._given.get(name, {})
        code = self._given.get(f"linecode.{own.get('linecode', '').lower()}", {})
        return self._dss.Lines.NormAmps() != _DEFAULT_AMPS or "normamps" in {*own, *code}

    def _is_cable(self, name: str) -> bool:
        own = self._given.get(name, {})
        geometry = self._given.get(f"linegeometry.{own.get('geometry', '').lower()}", {})
        typed = any(key in own or key in geometry for key in _CABLE_PROPERTIES)
        return typed or self._dss.Properties.Value("LineType").lower().startswith("ug")

    def _unit(self, name: str) -> str | None:
        dss = self._dss
        # The engine forgets a line's unit when an impedance follows it.
        if not dss.Lines.Units() and (typed := self._given.get(name, {}).get("units")):
            dss.Properties.Value("Units", typed)
        number = dss.Lines.Units()
        if not number and (code := dss.Lines.LineCode()):
            dss.LineCodes.Name(code)
            number = dss.LineCodes.Units()
        return _UNIT_NAMES[int(number)]

    def _transformer(self, name: str, terminals: list[list[Node]]) -> list[Element]:
        buses = [nodes[0][0] for nodes in terminals]
        kva, taps, resistance = (listed(self._dss, key) for key in ("kVAs", "taps", "%Rs"))
        turns = self._off_nominal(terminals)
        reactance = self._number("XHX" if name.startswith("autotrans") else "XHL")
        per_unit = complex(resistance[0] + resistance[1], reactance) / 100
        distinct = list(dict.fromkeys(buses))
        legs = [(name, (distinct[0], distinct[1]), per_unit)]
        star = f"{name} star" if len(distinct) > 2 else None
        if star:
            self._kv[star] = self._kv.get(distinct[0], 0.0)
            legs = [(name, (distinct[0], star), per_unit / 2)]
            legs += [(f"{name} to {bus}", (star, bus), per_unit / 2) for bus in distinct[1:]]
        elements = []
        for leg, ends, share in legs:
            kv = self._kv.get(ends[0], 0.0), self._kv.get(ends[1], 0.0)
            winding = buses.index(ends[1]) if ends[1] in buses else 0
            element = Element(leg, ends, "transformer" if leg == name else "link")
            element.tap = taps[winding] * turns[winding] / (taps[0] * turns[0])
            if all(kv):
                element.kv = kv
                element.impedance_ohm = share * (kv[1] * turns[winding]) ** 2 * 1000 / kva[0]
            element.rating_kva, element.star = kva[winding if star else 0], star
            elements.append(element)
        return elements

    def _off_nominal(self, terminals: list[list[Node]]) -> list[float]:
        """Each winding's rated voltage over that of its bus. Low voltage is nominal as rated."""
        ratios, one_phase = [], self._dss.CktElement.NumPhases() == 1
        for nodes, rated in zip(terminals, listed(self._dss, "kVs"), strict=True):
            to_neutral = one_phase and sum(number in ALL_PHASES for _, number in nodes) < 2
            kv = self._kv.get(nodes[0][0], 0.0)
            ratios.append(rated * (_ROOT3 if to_neutral else 1) / kv if kv > LOW_VOLTAGE_KV else 1)
        return ratios if all(0.8 <= ratio <= 1.25 for ratio in ratios) else [1.0] * len(ratios)


def _wiring(
    ends: tuple[str, str], buses: list[str], connected: list[list[int]]
) -> frozenset[tuple[int, int]]:
    """`connected` are the phases at each of `buses`. A star point has those of the first."""
    near, far = (
        [
            phase
            for bus, phases in zip(buses, connected, strict=True)
            if bus == end
            for phase in phases
        ]
        or connected[0]
        for end in ends
    )
    if len(near) == len(far) or not near:
        return frozenset(zip(near, far, strict=False))
    return frozenset([*((near[0], phase) for phase in far), *((phase, 0) for phase in near[1:])])
