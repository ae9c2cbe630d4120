"""Reads an OpenDSS circuit through OpenDSSDirect.py."""

import json
import math
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.dss_script import Script
from planner.inputs.importers.dss_voltages import bus_voltages, listed
from planner.inputs.importers.element import ALL_PHASES, Element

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
_CONTROLS = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker", "swtcontrol": "switch"}
_OPEN = 1
_ROOT3 = math.sqrt(3)


def read_opendss(path: Path, length_unit: str | None, findings: Findings) -> Draft:
    try:
        import opendssdirect
    except ImportError:
        fix = "In the project's folder, run: pip install '.[opendss]'"
        raise InputError(
            Problem("reading OpenDSS needs the extra named opendss", fix, str(path))
        ) from None
    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.dss.NewContext()
    for forbid in (engine.Basic.AllowDOScmd, engine.Basic.AllowEditor, engine.Basic.AllowForms):
        forbid(False)
    with tempfile.TemporaryDirectory() as scratch:
        engine.Basic.DataPath(scratch)
        script = Script(engine, findings)
        script.run(path)
        try:
            engine.Text.Command("calcvoltagebases")
            draft = _Circuit(engine, length_unit).read()
        except engine.DSSException as error:
            fix = "Give the master file, which defines the circuit."
            raise InputError(
                Problem(f"OpenDSS finds no usable circuit ({error})", fix, str(path))
            ) from None
    draft.coordinates = script.coordinates
    draft.note("Commands that define nothing were not run", sorted(script.skipped))
    return draft


class _Circuit:
    def __init__(self, engine: Any, length_unit: str | None) -> None:
        self._dss, self._length_unit, self._draft = engine, length_unit, Draft()
        self._by_name: dict[str, tuple[list[Element], list[str]]] = {}
        self._unitless: list[str] = []
        self._kv, rated = bus_voltages(engine)
        self._draft.note(
            "No voltage base of the script fits, so the rated voltage of the source or "
            "transformer was taken, at",
            rated,
        )

    def read(self) -> Draft:
        dss, draft = self._dss, self._draft
        readers = {
            "line": self._line,
            "transformer": self._transformer,
            "autotrans": self._transformer,
            "reactor": self._series,
            "capacitor": self._series,
        }
        names = [name.lower() for name in dss.Circuit.AllElementNames()]
        others: Counter[str] = Counter()
        disabled = []
        for name in sorted(names, key=lambda name: name.partition(".")[0] in _CONTROLS):
            kind = name.partition(".")[0]
            dss.Circuit.SetActiveElement(name)
            buses = [bus.partition(".")[0].lower() for bus in dss.CktElement.BusNames()]
            if kind in readers and len(set(buses)) > 1:
                self._branch(name, buses, readers[kind])
            elif not dss.CktElement.Enabled():
                disabled.append(name)
            elif kind in _CONTROLS:
                self._control(name, _CONTROLS[kind])
            elif kind == "vsource":
                source = {"id": name, "bus": buses[0], "voltage_kv": self._kv.get(buses[0]) or None}
                draft.sources.append(source | {"voltage_pu": self._number("pu")})
            elif kind == "load":
                kw, customers = (
                    self._number("kW") * dss.Solution.LoadMult(),
                    self._number("NumCust"),
                )
                draft.load_phases[name.partition(".")[2]] = frozenset(self._phases()[0])
                draft.loads.append(
                    {
                        "id": name.partition(".")[2],
                        "bus": buses[0],
                        "average_kw": kw,
                        "customers": customers,
                    }
                )
            else:
                others[kind] += 1
        draft.note("Disabled, and left out", disabled)
        draft.note("Not part of the model", [f"{count} {kind}" for kind, count in others.items()])
        unit = self._length_unit or "km"
        draft.note(f"Lengths with no unit were taken as {unit} (see --length-unit)", self._unitless)
        if any(element.failure_rate for element in draft.elements):
            draft.assumed.append(
                "Failure rates are faultrate × pctperm. Temporary faults were left out."
            )
        return draft

    def _number(self, name: str) -> float:
        return float(self._dss.Properties.Value(name))

    def _phases(self) -> list[list[int]]:
        """Those that each terminal of the active element is connected to, in order."""
        active = self._dss.CktElement
        usual = list(range(1, active.NumPhases() + 1))
        terminals = (
            [int(node) for node in bus.split(".")[1:] if node.isdigit()]
            for bus in active.BusNames()
        )
        return [
            [node for node in nodes + usual[len(nodes) :] if node in ALL_PHASES]
            for nodes in terminals
        ]

    def _given(self) -> set[str]:
        """The active element's properties that the script sets."""
        return {key.lower() for key in json.loads(self._dss.Element.ToJSON())}

    def _branch(self, name: str, buses: list[str], reader: Any) -> None:
        active = self._dss.CktElement
        given = self._given()
        nodes = [int(node) for node in active.BusNames()[0].split(".")[1:] if node.isdigit()]
        phases = frozenset((nodes or (1, 2, 3))[: active.NumPhases()])
        conductors = range(1, active.NumPhases() + 1)
        opened = {
            bus for n, bus in enumerate(buses, 1) if all(active.IsOpen(n, c) for c in conductors)
        }
        in_service, rate, repair_h = active.Enabled(), None, None
        if "faultrate" in given:
            rate, repair_h = (
                self._number("faultrate") * self._number("pctperm") / 100,
                self._number("repair"),
            )
            rate *= self._number("length") if name.startswith("line.") else 1.0
        connected = self._phases()
        elements = reader(name, buses, len(phases))
        elements[0].failure_rate, elements[0].repair_h = rate, repair_h
        for element in elements:
            element.phases, element.in_service, element.open_at = (
                phases,
                in_service,
                opened & set(element.ends),
            )
            element.wiring = _wiring(element.ends, buses, connected)
        self._by_name[name] = elements, buses
        self._draft.elements += elements

    def _line(self, name: str, buses: list[str], phases: int) -> list[Element]:
        dss = self._dss
        dss.Lines.Name(name.partition(".")[2])
        lines, kv = dss.Lines, self._kv.get(buses[0]) or self._kv.get(buses[1])
        unit, is_switch = _UNIT_NAMES[lines.Units()], lines.IsSwitch()
        size = lines.Phases()
        matrix = (np.array(lines.RMatrix()) + 1j * np.array(lines.XMatrix())).reshape(size, size)
        mutual = (matrix.sum() - matrix.trace()) / (size * (size - 1)) if size > 1 else 0
        # A balanced flow puts on three phases what this line carries on its own.
        impedance = (matrix.trace() / size - mutual) * lines.Length() * 3 / min(size, 3)
        element = Element(
            name, (buses[0], buses[1]), "link" if is_switch else "overhead", impedance_ohm=impedance
        )
        element.rating_kva = (
            lines.NormAmps() * kv * min(size, 3) / _ROOT3 if kv and lines.NormAmps() > 0 else None
        )
        if not is_switch and dss.Properties.Value("LineType").lower().startswith("ug"):
            element.type = "cable"
        length, code = lines.Length(), lines.LineCode()
        if unit is None and code:
            dss.LineCodes.Name(code)
            unit = _UNIT_NAMES[dss.LineCodes.Units()]
        if is_switch:
            element.devices.append((f"switch {name}", "switch", buses[0]))
        else:
            self._unitless += [name] * (unit is None)
            element.length_km = length * KM_PER_UNIT[unit or self._length_unit or "km"]
        return [element]

    def _transformer(self, name: str, buses: list[str], phases: int) -> list[Element]:
        kva, taps, resistance = (listed(self._dss, key) for key in ("kVAs", "taps", "%Rs"))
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
            element = Element(
                leg, ends, "transformer" if leg == name else "link", tap=taps[winding] / taps[0]
            )
            if all(kv):
                element.kv, element.impedance_ohm = kv, share * kv[1] ** 2 * 1000 / kva[0]
            element.rating_kva, element.star = kva[winding if star else 0], star
            elements.append(element)
        return elements

    def _series(self, name: str, buses: list[str], phases: int) -> list[Element]:
        ohms = complex(self._number("R"), self._number("X")) if name.startswith("reactor") else 0j
        return [Element(name, (buses[0], buses[1]), "link", impedance_ohm=ohms * 3 / phases)]

    def _control(self, name: str, kind: str) -> None:
        value = self._dss.Properties.Value
        given = self._given()
        side = "Switched" if kind == "switch" or "switchedobj" in given else "Monitored"
        target = value(f"{side}Obj").lower()
        if target not in self._by_name:
            self._draft.note("On something that is no branch, and left out", [name])
            return
        elements, buses = self._by_name[target]
        bus = buses[int(value("SwitchedTerm" if "switchedterm" in given else f"{side}Term")) - 1]
        element = next(element for element in elements if bus in element.ends)
        element.devices.append((name, kind, bus))
        # The normal state counts, not the present one.
        if stated := next((key for key in ("normal", "state", "action") if key in given), None):
            is_open = "close" not in value(stated).lower()
            if kind == "switch":
                # A switch's property "normal" reads back as its present state.
                self._dss.SwtControls.Name(name.partition(".")[2])
                is_open = self._dss.SwtControls.NormalState() == _OPEN
            element.open_at = {bus} if is_open else set()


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
