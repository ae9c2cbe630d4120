"""Phases that reach one bus by different routes look like a loop. Here they get a bus each."""

from collections import defaultdict
from collections.abc import Mapping

from planner.inputs.importers.element import Element, Row
from planner.inputs.importers.layout import Layout
from planner.inputs.importers.phase_flow import PhaseFlow, Route
from planner.words import listing

# A branch or tie that leaves a bus, or a load on it.
_User = Element | Row


def split_by_phase(
    layout: Layout, ties: list[Element], loads: list[Row], phases: Mapping[str, frozenset[int]]
) -> tuple[list[Element], dict[str, str], list[str]]:
    """Moves loads, and the ends of branches and ties. `phases` are each load's, by its id.

    Returns the branches, the bus that each new bus was split from, and notes.
    """
    flow = PhaseFlow(layout, loads, phases)
    # Single-phase elements that go on side by side keep their own routes.
    while banks := _fused_apart(flow, loads) | {
        e.id for bus in flow.rejoins for e in flow.leaving(bus) if e.members
    }:
        branches = [
            part for e in flow.layout.branches for part in (e.members if e.id in banks else [e])
        ]
        flow = PhaseFlow(Layout(layout.sources, branches, loads), loads, phases)
    users: defaultdict[str, list[_User]] = defaultdict(list)
    for load in loads:
        users[str(load["bus"])].append(load)
    for tie in ties:
        for bus in tie.ends:
            users[bus].append(tie)
    splits = [_Split(flow, bus, [*flow.leaving(bus), *users[bus]]) for bus in flow.rejoins]
    # All are planned before any is made, since the flow knows buses by their first names.
    for split in splits:
        for user, bus in split.moves:
            if isinstance(user, Element):
                user.move_end(split.bus, bus)
            else:
                user["bus"] = bus
    for split in splits:
        for element, end, bus in split.in_series:
            element.move_end(element.ends[end], bus)
    notes = {
        "Phases reach these buses by different routes, which is no loop. Each route got a bus of "
        "its own": list(flow.rejoins),
        "These need several such routes. The routes were put in series, so that the faults of "
        "each reach them": [name for split in splits if split.all_seen for name in split.spanning],
        "These need several such routes, but could not be put behind them all. A fault that the "
        "other route's own fuse or recloser clears does not reach them": [
            name for split in splits if not split.all_seen for name in split.spanning
        ],
    }
    return (
        flow.layout.branches,
        {bus: split.bus for split in splits for bus in split.buses.values()},
        [f"{note}: {listing(names, 5)}." for note, names in notes.items() if names],
    )


def is_protected_by_phase(bank: Element) -> bool:
    return any(member.is_protected_at(bus) for member in bank.members for bus in bank.ends)


def _fused_apart(flow: PhaseFlow, loads: list[Row]) -> set[str]:
    """The banks whose phases trip alone, and most of whose load needs only one of the members."""
    loads_at: defaultdict[str, list[_User]] = defaultdict(list)
    for load in loads:
        loads_at[str(load["bus"])].append(load)
    apart = set()
    for row, first in enumerate(flow.layout.branches):
        if not is_protected_by_phase(first) or not (end := flow.far_end(row)):
            continue
        alone_kw = together_kw = 0.0
        seen, pending = {end}, [(first, end)]
        for bank, bus in pending:
            for user in (*flow.leaving(bus), *loads_at[bus]):
                if isinstance(user, Element) and user.members and user.other_end(bus) not in seen:
                    seen.add(user.other_end(bus))
                    pending.append((user, user.other_end(bus)))
                    continue
                drawn = flow.drawn_kw(user, bus)
                if any(drawn.keys() <= member.phases_at(bus) for member in bank.members):
                    alone_kw += sum(drawn.values())
                else:
                    together_kw += sum(drawn.values())
        if alone_kw > together_kw:
            apart.add(first.id)
    return apart


class _Split:
    """What is to be moved at one bus. `spanning` names the users that need several routes."""

    def __init__(self, flow: PhaseFlow, bus: str, users: list[_User]) -> None:
        self._flow, self.bus, routes = flow, bus, flow.rejoins[bus]
        self.buses = {routes[0]: bus} | {
            route: f"{bus} phase {'+'.join(map(str, sorted(route.phases)))}" for route in routes[1:]
        }
        self.moves: list[tuple[_User, str]] = [
            (flow.layout.branches[row], self.buses[route]) for route in routes for row in route.rows
        ]
        # The first branch of a route, its end that moves, and the bus that it moves to.
        self.in_series: list[tuple[Element, int, str]] = []
        self.all_seen = True
        spanning, in_use = [], set()
        for user in users:
            first, *others = self._needed_by([user]) or routes[:1]
            if others:
                spanning.append(user)
            else:
                self.moves.append((user, self.buses[first]))
                in_use.add(first)
        self.spanning = [e.id if isinstance(e, Element) else str(e["id"]) for e in spanning]
        if spanning:
            last = self._chain(self._needed_by(spanning), in_use)
            self.moves += [(user, self.buses[last]) for user in spanning]

    def _needed_by(self, users: list[_User]) -> list[Route]:
        """The one that carries most of their load is first."""
        drawn = [each for user in users for each in self._flow.drawn_kw(user, self.bus).items()]
        phases = {phase for phase, kw in drawn if kw} or {phase for phase, _ in drawn}
        needed = [route for route in self.buses if route.phases & phases]
        return sorted(needed, key=lambda r: -sum(kw for phase, kw in drawn if phase in r.phases))

    def _chain(self, routes: list[Route], in_use: set[Route]) -> Route:
        """Hang each route that serves nothing else from the end of another, and return the last."""
        options = []
        for first in routes:
            upstream = self._flow.upstream(self.bus, first)
            starts = {r: self._start(r) for r in routes if r != first and r not in in_use}
            options.append((first, {r: at for r, at in starts.items() if at[1] in upstream}))
        last, movable = max(options, key=lambda option: len(option[1]))
        self.all_seen = len(movable) == len(routes) - 1
        for route, (element, bus) in movable.items():
            self.in_series.append((element, element.ends.index(bus), self.buses[last]))
            last = route
        return last

    def _start(self, route: Route) -> tuple[Element, str]:
        """The branch and bus above which the route serves something else too."""
        layout = self._flow.layout
        row = min(route.rows)
        if len(route.rows) > 1:
            return layout.branches[row], self.bus
        row, entered = [
            (row, self.bus),
            *layout.in_series(row, layout.branches[row].other_end(self.bus)),
        ][-1]
        return layout.branches[row], layout.branches[row].other_end(entered)
