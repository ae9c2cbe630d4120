"""What the diagram's template draws: lines, symbols, labels and the legend."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from string import ascii_uppercase

import numpy as np

from planner.arrays import Floats, Ints
from planner.diagrams import Diagram, Proposal
from planner.network import table
from planner.network.transformers import Equipment
from planner.reports.diagram.labels import Box, Label, first_levels, settle
from planner.reports.diagram.paths import along, bow, clear_point, clear_sides, straight
from planner.reports.diagram.positions import WIDTH, positions
from planner.reports.diagram.shades import Shades
from planner.reports.text import shortened

_RADIUS = {"load": 7.0, "source": 10.0, "new": 9.0, "large": 7.0, "old": 5.0}
# With more buses than this, symbols start small and grow with the zoom.
_ROOMY = 150
# A transformer that is nearer than this to another symbol waits for the zoom.
_CLEAR = 9.5
_MOST_BUSES_NAMED, _FEW_PROPOSALS = 2000, 20
_TREATMENT_STYLES, _FEW_TIES, _NAMED_LOADS = 4, 40, 8
_ALWAYS = ("source", "generator", "breaker", "recloser", "tie")
# In the order in which they appear.
_SMALL = ("load", "switch", "fuse", "transformer", "bus")
PLANS = {"best": "only in the best plan", "own": "only in your plan", "both": "in both plans"}


@dataclass(frozen=True)
class Line:
    path: str
    style: str
    name: str = ""
    title: str = ""


@dataclass(frozen=True)
class Symbol:
    """`shift` keeps it off others at the same point. `shades` are a load's, for each view."""

    shape: str
    x: float
    y: float
    name: str
    title: str
    shift: tuple[float, float]
    new: bool = False
    letter: str = ""
    year: int = 0
    shades: tuple[int, ...] = ()
    plans: str = ""
    # It shows from a zoom of 2 to this power.
    level: int = 0


class Drawing:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._network = diagram, diagram.network
        loads, hours = self._network.loads, list(diagram.outage_h.values())
        where = positions(self._network, loads["average_kw"] * (hours[0] if hours else 1.0))
        self._layout, self._place, self._to_scale = where.layout, where.place, where.to_scale
        self.width, self.height, self.notes = WIDTH, where.height, (*diagram.notes, *where.notes)
        self.views, self.highlighted_as = list(diagram.outage_h), diagram.highlighted_as
        self.shades = Shades.of(np.concatenate(hours)) if hours else None
        self.symbol_size = max(min(1.0, (_ROOMY / len(self._layout.at)) ** 0.4), 0.4)
        self.lines: list[Line] = []
        self.symbols: list[Symbol] = []
        self.labels: list[Label] = []
        # A letter for each kind of new equipment.
        self.equipment = _letters([x for x in diagram.proposals if x.kind != "treatment"])
        # And a style of line for each treatment.
        names = sorted({each.equipment for each in diagram.proposals if each.kind == "treatment"})
        self.treatments = {
            name: f"treated t{n % _TREATMENT_STYLES}" for n, name in enumerate(names)
        }
        self._wires: list[Box] = []
        self._crowd: Counter[tuple[float, float]] = Counter()
        self._large = set(
            loads["id"][np.argsort(-loads["average_kw"], kind="stable")[:_NAMED_LOADS]]
        )
        self._ends = self._branch_ends()
        self._treatments()
        self._branches()
        self._buses()
        self._ties(where.tie_ends)
        self._loads()
        self._devices()
        self._transformers()
        self._supplies()
        if len(self._layout.at) > _ROOMY:
            self._thin_out()
        rank = ("source", "large", "new", "load", "old", "branch", "bus")
        self.labels.sort(key=lambda label: rank.index(label.style))
        level = math.ceil(-2 * math.log2(self.symbol_size))
        many = (
            sum(each.kind != "treatment" for each in diagram.proposals) + len(diagram.highlighted)
            > _FEW_PROPOSALS
        )
        first = {"source": 0, "large": 0, "new": min(level, many), "load": level, "old": level}
        settle(self.labels, WIDTH, first | {"branch": level + 1, "bus": level + 1}, self._wires)
        self.has_years = any(each.year for each in diagram.proposals)
        compared = {each.plans for each in diagram.proposals}
        self.plans = {key: words for key, words in PLANS.items() if key in compared}
        self.symbols.sort(key=lambda symbol: symbol.new)

    def _thin_out(self) -> None:
        """In a large network, a small symbol waits for a zoom at which it has room."""
        small = [
            x for x in self.symbols if not (x.new or x.shape in _ALWAYS or x.name in self._large)
        ]
        small.sort(key=lambda symbol: _SMALL.index(symbol.shape))
        points = [(symbol.x, symbol.y, *symbol.shift) for symbol in small]
        level = dict(zip(map(id, small), first_levels(points, self.symbol_size), strict=True))
        self.symbols = [replace(each, level=level.get(id(each), 0)) for each in self.symbols]
        shown = {(each.x, each.y, each.shift): each.level for each in self.symbols}
        for label in self.labels:
            label.least = shown.get((label.x, label.y, label.shift), 0)

    def has(self, name: str) -> bool:
        """Whether an existing thing of this shape, or a line of this style, is drawn."""
        shapes = (symbol.shape for symbol in self.symbols if not symbol.new)
        return name in {*shapes, *(line.style for line in self.lines if line.path)}

    def _branch_ends(self) -> Floats:
        """By branch: the points of its upper and lower ends. NaN if it is not drawn."""
        topology, at = self._network.topology, self._layout.at
        upper = self._place[topology.upper_bus]
        lower = self._place[topology.branch_ends.sum(axis=1) - topology.upper_bus]
        in_tree = topology.branch_node[:, None] >= 0
        ends = np.stack([np.where(in_tree, self._layout.start[lower], at[upper]), at[lower]], 1)
        ends[(upper < 0) | (lower < 0)] = np.nan
        return ends

    def _branches(self) -> None:
        branches, closing = self._network.branches, self._network.topology.branch_node < 0
        for style, lines in (("lead", self._layout.leads), ("busbar", self._layout.busbars)):
            self.lines.append(Line("".join(straight(*line) for line in lines), style))
        for row in np.flatnonzero(~np.isnan(self._ends[:, 0, 0])).tolist():
            (one, other), name = self._ends[row], branches["id"][row]
            style = "marked" if name in self._diagram.highlighted else "branch"
            path = bow(one, other) if closing[row] else straight(one, other)
            title = f"{name}: from {branches['from'][row]} to {branches['to'][row]}"
            self.lines.append(Line(path, style, name, title))
            middle = along(one, other, 0.6, closing[row])
            sides = clear_sides(one, other)
            self._label(name, middle, 2.0, "new" if style == "marked" else "branch", sides)

    def _treatments(self) -> None:
        """Bands beneath the lines."""
        treated = [each for each in self._diagram.proposals if each.kind == "treatment"]
        ids = np.array([each.branch for each in treated], dtype=object)
        for new, row in zip(
            treated, table.positions(ids, self._network.branches["id"]), strict=True
        ):
            if not np.isnan(self._ends[row, 0, 0]):
                draw = bow if self._network.topology.branch_node[row] < 0 else straight
                title = f"{new.equipment}{f', year {new.year}' * bool(new.year)}: {new.branch}"
                title += f" ({PLANS[new.plans]})" if new.plans else ""
                style = self.treatments[new.equipment] + " only-own" * (new.plans == "own")
                self.lines.append(Line(draw(*self._ends[row]), style, new.branch, title))

    def _buses(self) -> None:
        if len(self._layout.at) > _MOST_BUSES_NAMED:
            return
        for name, place in zip(self._network.topology.bus_ids, self._place.tolist(), strict=True):
            if place >= 0:
                x, y = point = self._layout.at[place]
                self.symbols.append(Symbol("bus", x, y, name, f"{name}: bus", (0, 0)))
                self._label(name, point, 2.0, "bus", "abrl")

    def _ties(self, ends: Ints) -> None:
        ties = self._network.ties
        proposed = {each.tie: each for each in self._diagram.proposals if each.tie}
        wires = {
            row: self._tie_path(*two) for row, two in enumerate(ends.tolist()) if max(two) >= 0
        }
        for row, (path, route, point) in wires.items():
            name = ties["id"][row]
            if len(wires) <= _FEW_TIES and not self._to_scale:
                others = [wire[1] for other, wire in wires.items() if other != row]
                point = clear_point(route, point, others, 2 * _RADIUS["new"])
                legs = np.sort(np.stack([route[:-1], route[1:]], axis=1), axis=1).reshape(-1, 4)
                self._wires += [(a, b, c, d) for a, b, c, d in legs.tolist() if a == c or b == d]
            far = ties["to"][row] or "an outside supply"
            title = f"{name}: tie from {ties['from'][row]} to {far}"
            new, built = proposed.get(name), ties["status"][row] == "existing"
            style = "open-tie" if built else "new-tie" if new else "unbuilt"
            self.lines.append(Line(path, style, name, title))
            if new:
                self._new(new, point, name, title, "rlab")
            else:
                self._symbol(
                    "tie", point, name, title + " (not built)" * (not built), "old", "rlab"
                )

    def _tie_path(self, one: int, other: int) -> tuple[str, Floats, Floats]:
        """And its corners, and the usual place of its switch."""
        at = self._layout.at
        if min(one, other) < 0:
            near = at[max(one, other)]
            return straight(near, far := near + np.array([28, -28])), np.array([near, far]), far
        if (route := self._layout.ties.get((one, other))) is None:
            route = np.array([along(at[one], at[other], x / 8, True) for x in range(9)])
            return bow(at[one], at[other]), route, route[4]
        return (
            straight(*route),
            route,
            route[len(route) // 2 - 1 : len(route) // 2 + 1].mean(axis=0),
        )

    def _transformers(self) -> None:
        network = self._network
        # A large network is thinned out as a whole.
        others = [x for x in self.symbols if x.shape != "bus"] * (len(self._layout.at) <= _ROOMY)
        for row in np.flatnonzero(Equipment.of(network.topology, network.branches).transformer):
            (one, other), name = self._ends[row], network.branches["id"][row]
            if not np.isnan(one[0]):
                # Between the places of the devices at its two ends.
                x, y = point = along(one, other, 0.66, network.topology.branch_node[row] < 0)
                shift = self._shift(point) if self._to_scale else (0.0, 0.0)
                crowded = any(math.dist(point, (each.x, each.y)) < _CLEAR for each in others)
                title, level = f"{name}: transformer", int(crowded)
                self.symbols.append(Symbol("transformer", x, y, name, title, shift, level=level))

    def _loads(self) -> None:
        loads, hours = self._network.loads, self._diagram.outage_h
        places = self._place[self._network.topology.buses(loads["bus"])]
        classes = [self.shades.classes(each) for each in hours.values()] if self.shades else []
        by_size = np.argsort(-loads["average_kw"], kind="stable")
        for row in by_size[places[by_size] >= 0].tolist():
            times = ", ".join(f"{view.lower()} {each[row]:.3g}" for view, each in hours.items())
            title = (
                f"{loads['id'][row]}: {loads['sector'][row]}, {loads['average_kw'][row]:,.10g} kW"
                + f"; outage hours a year: {times}" * bool(hours)
            )
            shades = tuple(int(each[row]) for each in classes)
            point = self._layout.loads[places[row]]
            style = "large" if loads["id"][row] in self._large else "load"
            self._symbol("load", point, loads["id"][row], title, style, "bral", shades=shades)

    def _devices(self) -> None:
        devices = self._network.devices
        for row, point, sides in self._on_ends(devices["branch"].tolist(), devices["bus"].tolist()):
            name, kind = devices["id"][row], devices["kind"][row]
            title = f"{name}: {kind} on {devices['branch'][row]} at {devices['bus'][row]}"
            self._symbol(kind, point, name, title, "old", sides)
        new = [each for each in self._diagram.proposals if each.bus]
        for row, point, sides in self._on_ends([p.branch for p in new], [p.bus for p in new]):
            title = f"{new[row].branch} at {new[row].bus}"
            self._new(new[row], point, new[row].branch, title, sides)

    def _on_ends(self, branches: list[str], buses: list[str]) -> Iterator[tuple[int, Floats, str]]:
        topology = self._network.topology
        rows = table.positions(np.array(branches, dtype=object), self._network.branches["id"])
        for number, (row, bus) in enumerate(zip(rows.tolist(), buses, strict=True)):
            one, other = self._ends[row]
            if not np.isnan(one[0]):
                sides = clear_sides(one, other)
                # On a lateral that hangs down, a device keeps clear of those on the main line.
                share = 0.3 if sides == "ab" or self._to_scale else 0.39
                share = share if bus == topology.bus_ids[topology.upper_bus[row]] else 0.78
                point = along(one, other, share, topology.branch_node[row] < 0)
                yield number, point, sides

    def _supplies(self) -> None:
        for shape, supplies in (
            ("source", self._network.sources),
            ("generator", self._network.generators),
        ):
            places = self._place[self._network.topology.buses(supplies["bus"])].tolist()
            for name, bus, place in zip(supplies["id"], supplies["bus"], places, strict=True):
                if place >= 0:
                    title = f"{name}: {shape} at {bus}"
                    self._symbol(shape, self._layout.at[place], name, title, "source", "albr")

    def _new(self, new: Proposal, point: Floats, name: str, place: str, sides: str) -> None:
        when = f", year {new.year}" if new.year else ""
        title = f"{'Moved' if new.moved else 'New'} {new.equipment}{when}: {place}"
        title += f" ({PLANS[new.plans]})" if new.plans else ""
        shift = self._shift(point)
        letter = self.equipment[new.kind, new.equipment]
        self.symbols.append(
            Symbol(
                new.kind,
                point[0],
                point[1],
                name,
                title,
                shift,
                True,
                letter,
                new.year,
                (),
                new.plans,
            )
        )
        self._label(name, point, _RADIUS["new"] + 4 * bool(new.year), "new", sides + "ablr", shift)

    def _symbol(
        self,
        shape: str,
        point: Floats,
        name: str,
        title: str,
        style: str,
        sides: str,
        shades: tuple[int, ...] = (),
    ) -> None:
        shift = self._shift(point)
        self.symbols.append(Symbol(shape, point[0], point[1], name, title, shift, shades=shades))
        self._label(name, point, _RADIUS[style], style, sides, shift)

    def _label(
        self,
        text: str,
        point: Floats,
        radius: float,
        style: str,
        sides: str,
        shift: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self.labels.append(
            Label(shortened(text), float(point[0]), float(point[1]), radius, style, sides, shift)
        )

    def _shift(self, point: Floats) -> tuple[float, float]:
        """Further symbols at one point wind outwards around it."""
        key = round(float(point[0]), 2), round(float(point[1]), 2)
        others = self._crowd[key]
        self._crowd[key] += 1
        angle, reach = -0.9 + 2.4 * (others - 1), 14 * math.sqrt(others)
        return round(reach * math.cos(angle), 1), round(reach * math.sin(angle), 1)


def _letters(proposals: list[Proposal]) -> dict[tuple[str, str], str]:
    """The first of each name that is free. Kinds differ in shape, so they may share one."""
    letters: dict[tuple[str, str], str] = {}
    for kind, name in sorted({(each.kind, each.equipment) for each in proposals}):
        taken = {letter for (other, _), letter in letters.items() if other == kind}
        free = (
            each for each in name.upper() + ascii_uppercase if each.isalpha() and each not in taken
        )
        letters[kind, name] = next(free, "")
    return letters
