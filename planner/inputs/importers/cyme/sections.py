"""A CYME section as branches in series. One section may hold a line, a transformer and switches."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from planner.inputs.importers.cyme.files import Export, Record
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import ALL_PHASES, Element, Row

# For each block of settings: what it is, and the blocks of equipment that describe it.
_LINES = {
    "OVERHEADLINE SETTING": ("overhead", "LINE"),
    "OVERHEADLINEUNBALANCED SETTING": ("overhead", "LINE UNBALANCED"),
    "OVERHEAD BYPHASE SETTING": ("overhead", "CONDUCTOR"),
    "UNDERGROUNDLINE SETTING": ("cable", "CABLE", "CONCENTRIC NEUTRAL CABLE"),
}
_WINDINGS = {
    "TRANSFORMER SETTING": ("transformer", "TRANSFORMER"),
    "TRANSFORMER BYPHASE SETTING": ("transformer", "TRANSFORMER"),
    "AUTO TRANSFORMER SETTING": ("transformer", "AUTOTRANSFORMER"),
    "REGULATOR SETTING": ("regulator", "REGULATOR"),
    "REGULATOR BYPHASE SETTING": ("regulator", "REGULATOR"),
}
_SWITCHGEAR = {
    "SWITCH SETTING": ("switch", "SWITCH"),
    "SECTIONALIZER SETTING": ("switch", "SECTIONALIZER"),
    "FUSE SETTING": ("fuse", "FUSE"),
    "RECLOSER SETTING": ("recloser", "RECLOSER"),
    "BREAKER SETTING": ("breaker", "BREAKER"),
    "LVCB SETTING": ("breaker", "LVCB"),
    "NETWORKPROTECTOR SETTING": ("breaker", "NETWORKPROTECTOR"),
}
_SWITCHES = {kind for kind, _ in _SWITCHGEAR.values()}
_EQUIPMENT_IDS = (
    "EqID",
    "LineCableID",
    "CondID_A",
    "CondID_B",
    "CondID_C",
    "EqID1",
    "PhaseTransformerID1",
)
_AT_TO_END, _AT_FROM_END = ("L", "2"), ("S", "1")


@dataclass(frozen=True)
class _Part:
    kind: str
    setting: Record
    equipment: Record | None

    @property
    def order(self) -> int:
        """Along the section. Switches stand outermost, and the line in the middle."""
        outwards = 2 if self.kind in _SWITCHES else self.kind in ("transformer", "regulator")
        return outwards if self.setting.text("Location").upper() in _AT_TO_END else -outwards

    def number(self, name: str) -> float:
        return self.equipment.number(name) if self.equipment else 0.0


@dataclass
class Section:
    """`elements` run from its from node to its to node. `line` is the place of its line, if any."""

    elements: list[Element] = field(default_factory=list)
    line: int = -1

    def load_bus(self, location: str, distributed: bool, draft: Draft) -> str:
        """A load on a section lies within the section's switches."""
        if self.line < 0:
            return (
                self.elements[0].ends[0]
                if location.upper() in _AT_FROM_END
                else self.elements[-1].ends[1]
            )
        line = self.elements[self.line]
        middle = f"{line.id} middle"
        if distributed and line.ends[1] != middle:
            self._halve(line, middle, draft)
        if distributed or location.upper() in _AT_FROM_END:
            return line.ends[distributed]
        return self.elements[self.line + (line.ends[1] == middle)].ends[1]

    def _halve(self, line: Element, middle: str, draft: Draft) -> None:
        for name in ("length_km", "failure_rate", "temporary_rate"):
            setattr(line, name, getattr(line, name) and getattr(line, name) / 2)
        second = replace(line, id=f"{line.id} part 2", ends=(middle, line.ends[1]))
        second.cells = {**line.cells, "gis_id": line.id}
        if all(bus in draft.coordinates for bus in line.ends):
            (x, y), (other_x, other_y) = (draft.coordinates[bus] for bus in line.ends)
            draft.coordinates[middle] = (x + other_x) / 2, (y + other_y) / 2
        line.ends = line.ends[0], middle
        self.elements.insert(self.line + 1, second)


def read_sections(export: Export, loaded: set[str], draft: Draft) -> dict[str, Section]:
    """`loaded` names the sections that hold a load."""
    parts: defaultdict[str, list[_Part]] = defaultdict(list)
    for title, (kind, *blocks) in (_LINES | _WINDINGS | _SWITCHGEAR).items():
        settings = export[title]
        known = {row.text("ID"): row for block in blocks if settings for row in export[block]}
        for row in settings:
            names = (row.text(column) for column in _EQUIPMENT_IDS)
            equipment = next(
                (known[name] for name in names if name in known and name != "NONE"), None
            )
            parts[row.required("SectionID")].append(_Part(kind, row, equipment))
    sections, taken = {}, set[str]()
    for row in export["SECTION"]:
        if (name := row.required("SectionID")) in sections:
            raise row.error("this section is listed twice", "SectionID")
        own = sorted(parts.pop(name, []), key=lambda part: part.order)
        sections[name] = _section(row, own, name in loaded, taken, draft)
    draft.note("These hold equipment, but are not among the sections", list(parts))
    return sections


def _phases(text: str) -> frozenset[int]:
    return frozenset(1 + "ABC".index(x) for x in text.upper() if x in "ABC") or ALL_PHASES


def _section(
    row: Record, parts: list[_Part], loaded: bool, taken: set[str], draft: Draft
) -> Section:
    name, section = row.text("SectionID"), Section()
    main = [part for part in parts if part.kind not in _SWITCHES]
    # A switch is a branch of its own only if something must lie between it and the node.
    series = [
        x for x in parts if x.kind not in _SWITCHES or (loaded and main) or x.number("FailRate")
    ]
    first, last = row.required("FromNodeID"), row.required("ToNodeID")
    buses = [first, *(f"{name} inner {n}" for n in range(1, len(series))), last]
    lines = [part for part in main if not part.order]
    named = [*lines, *main, *series, None][0]
    for number, part in enumerate(series or [None]):
        own = name if part is None or part is named else f"{name} {part.kind}"
        own += f" {number + 1}" * any(each.id == own for each in section.elements)
        element = Element(
            own, (buses[number], buses[number + 1]), "link", phases=_phases(row.text("Phase"))
        )
        element.cells = {"feeder": row.network} if row.network else {}
        if part:
            _describe(element, part, first)
            section.line = number if lines and part is lines[0] else section.line
        if number and (
            near := draft.coordinates.get(
                first if section.line < 0 or section.line == number else last
            )
        ):
            draft.coordinates[buses[number]] = near
        section.elements.append(element)
    for part in (part for part in parts if part.kind in _SWITCHES):
        end = part.order > 0
        element = section.elements[series.index(part) if part in series else -end]
        _add_device(element, part, element.ends[end], taken, draft)
    return section


def _describe(element: Element, part: _Part, from_node: str) -> None:
    setting, per = part.setting, 1.0
    element.in_service = setting.text("ConnectionStatus") != "1"
    if part.kind in ("overhead", "cable"):
        if (length_km := setting.number("Length") * setting.units[0]) < 0:
            raise setting.error("a length is negative", "Length")
        element.type, element.length_km = part.kind if length_km else "link", length_km or None
        element.rating_a = max(map(part.number, ("Amps", "AmpsA", "AmpsB", "AmpsC"))) or None
        per = length_km / part.equipment.units[1] if part.equipment else 0.0
    elif part.kind not in _SWITCHES:
        element.type = "transformer"
        kv = part.number("KVLLprim"), part.number("KVLLsec")
        if part.kind == "regulator":
            kv = (3**0.5 * part.number("KVLN"),) * 2
        turned = setting.text("FromNodeID") not in ("", from_node)
        element.kv = (kv[::-1] if turned else kv) if all(kv) else None
        element.rating_kva = part.number("KVA") or None if part.kind == "transformer" else None
    if rate := part.number("FailRate") * per:
        major, minor = part.number("MajorRepairTime"), part.number("MinorRepairTime")
        share = (
            part.number("MajorFailureProportion") / 100 if major and minor else float(bool(major))
        )
        element.failure_rate, element.repair_h = rate, share * major + (1 - share) * minor or None
    element.temporary_rate = part.number("TmpFailRate") * per or None


def _add_device(element: Element, part: _Part, bus: str, taken: set[str], draft: Draft) -> None:
    setting = part.setting
    name = setting.text("DeviceNumber") or setting.text("SectionID")
    while name in taken:
        name += f" {part.kind}"
    taken.add(name)
    element.devices.append((name, part.kind, bus))
    closed = setting.text("ClosedPhase").upper()
    if closed == "NONE" or "1" in (setting.text("NStatus"), setting.text("ConnectionStatus")):
        element.open_at.add(bus)
    elif not _phases(closed) >= element.phases:
        draft.note("Open on some phases only, and taken as closed", [name])
    cells: Row = {"switching_h": hours} if (hours := part.number("SwitchTime")) else {}
    if part.kind != "switch" and (stuck := part.number("StuckProbability")):
        cells["success"] = 1 - stuck / 100
    draft.device_cells[name] = cells
