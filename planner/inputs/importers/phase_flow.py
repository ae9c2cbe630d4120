"""Follows each conductor from the sources, to find where phases meet again after parting."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from planner.inputs.importers.element import ALL_PHASES, Element, Row
from planner.inputs.importers.layout import Layout

# A bus, and one of its phases.
_Node = tuple[str, int]


@dataclass(frozen=True)
class Route:
    """The rows of the branches that bring these phases to a bus."""

    phases: frozenset[int]
    rows: frozenset[int]


class PhaseFlow:
    """`phases` are those of each load, by its id. `rejoins` are the buses with several routes."""

    def __init__(self, layout: Layout, loads: list[Row], phases: Mapping[str, frozenset[int]]):
        self.layout, self._phases = layout, phases
        nodes = [(bus, phase) for bus in layout.source_buses for phase in sorted(ALL_PHASES)]
        self._above: dict[_Node, _Node | None] = dict.fromkeys(nodes)
        # All the phases of one branch flow the same way.
        self._far_end: dict[int, str] = {}
        for bus, phase in nodes:
            for row in layout.rows_at[bus]:
                element = layout.branches[row]
                onward = element.other_end(bus)
                for near, far in sorted(element.conductors_from(bus)):
                    flows = near == phase and far and self._far_end.setdefault(row, onward) != bus
                    if flows and (onward, far) not in self._above:
                        self._above[onward, far] = bus, phase
                        nodes.append((onward, far))
        self._kw: defaultdict[_Node, float] = defaultdict(float)
        for load in loads:
            for phase, kw in self.drawn_kw(load, str(load["bus"])).items():
                self._kw[str(load["bus"]), phase] += kw
        for node in reversed(nodes):
            if feeding := self._above[node]:
                self._kw[feeding] += self._kw[node]
        self.rejoins = {
            bus: routes
            for bus in dict.fromkeys(self._far_end.values())
            if bus not in layout.source_buses and len(routes := self._routes(bus)) > 1
        }

    def far_end(self, row: int) -> str | None:
        return self._far_end.get(row)

    def leaving(self, bus: str) -> list[Element]:
        rows = self.layout.rows_at[bus]
        return [self.layout.branches[row] for row in rows if self._far_end.get(row) != bus]

    def upstream(self, bus: str, route: Route) -> set[str]:
        """The buses that a route passes, from its source on."""
        buses: set[str] = set()
        nodes = [(bus, phase) for phase in route.phases]
        while nodes := [above for node in nodes if (above := self._above.get(node))]:
            buses.update(name for name, _ in nodes)
        return buses

    def drawn_kw(self, user: Element | Row, bus: str) -> dict[int, float]:
        """What a load or a branch takes from each of its phases at this bus."""
        if not isinstance(user, Element):
            phases = self._phases.get(str(user["id"])) or ALL_PHASES
            return dict.fromkeys(phases, float(str(user["peak_kw"])) / len(phases))
        onward = user.other_end(bus)
        beyond = [(near, self._kw[onward, far]) for near, far in user.conductors_from(bus)]
        if user.type == "transformer":
            return dict.fromkeys(user.phases_at(bus), sum(kw for _, kw in beyond) / len(beyond))
        return {near: kw for near, kw in beyond if near}

    def _routes(self, bus: str) -> list[Route]:
        """Branches that bring the same phase form a true loop, and so one route."""
        routes: list[Route] = []
        for row in (row for row in self.layout.rows_at[bus] if self._far_end.get(row) == bus):
            route = Route(self.layout.branches[row].phases_at(bus), frozenset({row}))
            for other in [other for other in routes if other.phases & route.phases]:
                routes.remove(other)
                route = Route(route.phases | other.phases, route.rows | other.rows)
            routes.append(route)
        return sorted(routes, key=lambda route: (-len(route.phases), min(route.phases)))
