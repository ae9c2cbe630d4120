"""The circuit that the OpenDSS engine holds, as a draft."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import ALL_PHASES, Element
from planner.inputs.importers.opendss.branches import Branches
from planner.inputs.importers.opendss.loads import (
    Conductors,
    Load,
    Node,
    closed_conductors,
    multipliers,
    read_load,
    terminal_nodes,
)
from planner.inputs.importers.opendss.script import Script
from planner.inputs.importers.opendss.voltages import bus_voltages, listed

_BRANCHES = ("line", "transformer", "autotrans", "reactor", "capacitor")
_CONTROLS = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker", "swtcontrol": "switch"}
_OPEN = 1
_ROOT3 = math.sqrt(3)


@dataclass
class _Branch:
    """One of the engine's elements. `closed` is by phase."""

    elements: list[Element]
    terminals: list[list[Node]]
    closed: list[bool]
    coupled: bool

    def at(self, terminal: int) -> tuple[Element, str]:
        bus = self.terminals[terminal - 1][0][0]
        return next(element for element in self.elements if bus in element.ends), bus


class Circuit:
    def __init__(self, engine: Any, script: Script, length_unit: str | None) -> None:
        self._dss, self._script, self._draft = engine, script, Draft()
        self._given, self._length_unit = script.definitions.given, length_unit or "km"
        self._kv, rated = bus_voltages(engine)
        self._reader = Branches(engine, self._kv, self._given, self._length_unit)
        self._branches: dict[str, _Branch] = {}
        self._conductors = Conductors()
        self._draft.note(
            "No voltage base of the script fits, so the rated voltage of the source or "
            "transformer was taken, at",
            rated,
        )

    def read(self) -> Draft:
        dss, draft = self._dss, self._draft
        names = [name.lower() for name in dss.Circuit.AllElementNames()]
        others, disabled, opened, loads = Counter(self._script.definitions.left_out), [], [], []
        last = (*_CONTROLS, "regcontrol")
        for name in sorted(names, key=lambda name: name.partition(".")[0] in last):
            kind, _, short = name.partition(".")
            dss.Circuit.SetActiveElement(name)
            terminals = terminal_nodes(dss) if kind in (*_BRANCHES, "vsource") else []
            if kind in _BRANCHES and len({nodes[0][0] for nodes in terminals}) > 1:
                self._branch(name, terminals)
            elif not dss.CktElement.Enabled():
                disabled.append(name)
            elif kind in _CONTROLS:
                self._control(name, _CONTROLS[kind])
            elif kind == "regcontrol":
                self._regulator()
            elif kind == "capacitor":
                self._capacitor(terminals[0][0][0])
            elif kind == "vsource":
                self._source(name, terminals[0])
            elif kind == "load":
                opened += [short] * dss.CktElement.IsOpen(1, 0)
                loads.append(read_load(dss, short))
            else:
                others[kind] += 1
                if terminals:
                    # A jumper or a transformer from one phase of a bus to another.
                    self._conductors.join(terminals, [True], coupled=True)
        self._loads(loads)
        draft.note("Opened, but OpenDSS still gives these loads power, so they were kept", opened)
        draft.note("Disabled, and left out", disabled)
        draft.note("Not part of the model", [f"{count} {kind}" for kind, count in others.items()])
        draft.note(
            f"Lengths with no unit were taken as {self._length_unit} (see --length-unit)",
            self._reader.unitless,
        )
        draft.note(
            "OpenDSS does not apply a line code's faultrate, so it was not read",
            [n for n, own in self._given.items() if n[:9] == "linecode." and "faultrate" in own],
        )
        if any(element.temporary_rate for element in draft.elements):
            draft.assumed.append(
                "The share pctperm of each faultrate is permanent, and the rest is temporary. A "
                "temporary fault is a sustained interruption unless a recloser clears it. If a "
                "breaker recloses, change its kind to recloser in the table devices."
            )
        return draft

    def _value(self, name: str) -> str:
        return str(self._dss.Properties.Value(name)).lower()

    def _source(self, name: str, nodes: list[Node]) -> None:
        bus = nodes[0][0]
        self._conductors.fed += nodes
        source = {"id": name, "bus": bus, "voltage_kv": self._kv.get(bus) or None}
        self._draft.sources.append(source | {"voltage_pu": float(self._value("pu"))})

    def _branch(self, name: str, terminals: list[list[Node]]) -> None:
        active = self._dss.CktElement
        closed, in_service = (
            closed_conductors(self._dss, len(terminals)),
            active.Enabled(),
        )
        opened = set()
        if not any(closed):
            ends = {n: nodes[0][0] for n, nodes in enumerate(terminals, 1) if active.IsOpen(n, 0)}
            phases = range(1, len(closed) + 1)
            opened = {bus for n, bus in ends.items() if all(active.IsOpen(n, c) for c in phases)}
            opened = opened or set(ends.values())
        coupled = name.startswith(("transformer.", "autotrans.")) and (
            len(closed) == 1 or "delta" in self._value("conns")
        )
        elements = self._reader.read(name, terminals)
        for element in elements:
            element.in_service, element.open_at = in_service, opened & set(element.ends)
        self._branches[name] = _Branch(elements, terminals, closed, coupled)
        self._draft.elements += elements

    def _control(self, name: str, kind: str) -> None:
        given = self._given.get(name, {})
        side = "Switched" if kind == "switch" or "switchedobj" in given else "Monitored"
        target = self._value(f"{side}Obj")
        if not (branch := self._branches.get(target)):
            self._draft.note("On something that is no branch, and left out", [name])
            return
        terminal = self._value("SwitchedTerm" if "switchedterm" in given else f"{side}Term")
        element, bus = branch.at(min(max(int(terminal), 1), len(branch.terminals)))
        # A line with switch=yes is only the place of its control.
        element.devices = [each for each in element.devices if each[0] != f"switch {target}"]
        element.devices.append((name, kind, bus))
        # The normal state counts, not the present one.
        if stated := next((key for key in ("normal", "state", "action") if key in given), None):
            text = self._value("state" if (kind, stated) == ("fuse", "action") else stated)
            closed = ["close" in state for state in text.strip("[], ").split(",")]
            if kind == "switch":
                # A switch's property "normal" reads back as its present state.
                self._dss.SwtControls.Name(name.partition(".")[2])
                closed = [self._dss.SwtControls.NormalState() != _OPEN]
            branch.closed = (closed + closed[-1:] * len(branch.closed))[: len(branch.closed)]
            element.open_at = set() if any(branch.closed) else {bus}

    def _regulator(self) -> None:
        target, winding = self._value("transformer"), int(self._value("winding"))
        volts = float(self._value("vreg")) * float(self._value("ptratio"))
        if not (branch := self._branches.get(f"transformer.{target}")):
            return
        transformers, (element, bus) = self._dss.Transformers, branch.at(winding)
        transformers.Name(target)
        transformers.Wdg(winding)
        phases = sum(number in ALL_PHASES for _, number in branch.terminals[winding - 1])
        across = transformers.IsDelta() or (len(branch.closed) == 1 and phases > 1)
        nominal = 1000 * self._kv.get(bus, 0.0) / (1 if across else _ROOT3)
        if nominal and 0.9 <= volts / nominal <= 1.1:
            element.regulated_pu = round(volts / nominal, 4)
            element.regulation = min((transformers.MaxTap() - transformers.MinTap()) / 2, 0.5)
            # The range is about the neutral tap.
            element.tap /= transformers.Tap() ** (1 if bus == element.ends[1] else -1)

    def _capacitor(self, bus: str) -> None:
        """Its steps that are on, at the nominal voltage of its bus."""
        steps = zip(listed(self._dss, "kvar"), listed(self._dss, "states"), strict=False)
        kvar, rated = sum(kvar * on for kvar, on in steps), float(self._value("kv"))
        if self._dss.CktElement.NumPhases() == 1 and self._value("conn") != "delta":
            rated *= _ROOT3
        if rated and all(closed_conductors(self._dss, 1)):
            self._draft.capacitor_kvar[bus] += kvar * (self._kv.get(bus, rated) / rated) ** 2

    def _loads(self, loads: list[Load]) -> None:
        draft, partly_open = self._draft, []
        for name, branch in self._branches.items():
            if branch.elements[0].in_service:
                # A winding that is open does not part the others.
                shut = {bus for element in branch.elements for bus in element.open_at}
                terminals = [nodes for nodes in branch.terminals if nodes[0][0] not in shut]
                closed = [True] * len(branch.closed) if shut else branch.closed
                self._conductors.join(terminals, closed, branch.coupled)
                partly_open += [name] * (not all(closed))
        live, dead, partly_fed = self._conductors.live(), [], []
        source = str(draft.sources[0]["bus"]) if draft.sources else "sourcebus"
        multiplier = multipliers(self._dss, loads, source)
        for load in loads:
            name = str(load.row["id"])
            share = sum(live.issuperset(nodes) for nodes in load.nodes) / len(load.nodes)
            if not share:
                dead.append(name)
                continue
            partly_fed += [name] * (share < 1)
            # In a positive-sequence model, one phase stands for three.
            share *= 3 if self._script.positive_sequence else 1
            draft.loads.append(load.row | {"peak_kw": load.kw * multiplier[load.scaling] * share})
            draft.load_phases[name] = frozenset(n for nodes in load.nodes for _, n in nodes)
        draft.note("Loads left out, as no source reaches them", dead)
        draft.note("Only some phases of these loads have supply, and only those count", partly_fed)
        draft.note(
            "These are partly open, with only some phases closed. The power of delta-connected "
            "loads and transformers beyond them needs a solved circuit, and may be wrong",
            partly_open,
        )
