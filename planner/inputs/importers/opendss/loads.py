"""The power that OpenDSS gives each load of a circuit, at nominal voltage."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planner.arrays import components
from planner.inputs.importers.element import Row, power_factor

# A bus, and the number of one of its conductors. Number 0 is the ground.
Node = tuple[str, int]


def terminal_nodes(engine: Any) -> list[list[Node]]:
    """For each terminal of the active element, the node of each of its conductors."""
    active = engine.CktElement
    phases, conductors = active.NumPhases(), active.NumConductors()
    usual = [*range(1, phases + 1), *[0] * (conductors - phases)]
    terminals = []
    for text in active.BusNames():
        bus, *typed = text.lower().split(".")
        numbers = [int(number) for number in typed if number.isdigit()][:conductors]
        terminals.append([(bus, number) for number in numbers + usual[len(numbers) :]])
    return terminals


def closed_conductors(engine: Any, terminals: int) -> list[bool]:
    """For each phase of the active element, whether it is closed at every terminal."""
    active = engine.CktElement
    opened = [n for n in range(1, terminals + 1) if active.IsOpen(n, 0)]
    return [not any(active.IsOpen(n, c + 1) for n in opened) for c in range(active.NumPhases())]


@dataclass(frozen=True)
class Load:
    """`nodes` holds, for each of its phases, the nodes that must be live."""

    row: Row
    kw: float
    nodes: list[list[Node]]
    # Its status and growth shape, on which its multiplier depends.
    scaling: tuple[int, str]


def read_load(engine: Any, name: str) -> Load:
    """Of the active element."""
    loads, (nodes,) = engine.Loads, terminal_nodes(engine)
    loads.Name(name)
    kw, kvar, phases = loads.kW(), loads.kvar(), loads.Phases()
    row: Row = {"id": name, "bus": nodes[0][0], "customers": loads.NumCust()}
    row["power_factor"] = power_factor(kw, kvar)
    across = loads.IsDelta() or phases == 1
    needs = [
        [nodes[phase], nodes[(phase + 1) % len(nodes)]] if across else [nodes[phase]]
        for phase in range(phases)
    ]
    # Nodes beyond 3 are neutrals, which may be earthed through anything.
    needs = [[node for node in need if 1 <= node[1] <= 3] for need in needs]
    return Load(row, kw, needs, (int(loads.Status()), loads.Growth()))


def multipliers(engine: Any, loads: list[Load], bus: str) -> dict[tuple[int, str], float]:
    """From loadmult, growth and status, read off a load of 1 S that is added for the purpose."""
    names = {scaling: f"multiplier_{n}" for n, scaling in enumerate({x.scaling for x in loads})}
    for (status, growth), name in names.items():
        engine.Text.Command(f"new load.{name} phases=1 kv=1 kw=1000 pf=1")
        engine.Loads.Name(name)
        engine.CktElement.BusNames([f"{bus}.1"])
        engine.Loads.Status(status)
        if growth:
            engine.Loads.Growth(growth)
    engine.Text.Command("calcvoltagebases")
    found = {}
    for scaling, name in names.items():
        engine.Loads.Name(name)
        found[scaling] = float(np.real(engine.CktElement.YPrim()[0]))
    return found


@dataclass
class Conductors:
    """Which nodes are joined, so that a load on a phase with no supply is known."""

    fed: list[Node] = field(default_factory=list)
    joined: list[tuple[Node, Node]] = field(default_factory=list)

    def join(self, terminals: list[list[Node]], closed: list[bool], coupled: bool) -> None:
        """If `coupled`, as in a delta winding, any live phase makes all the others live."""
        groups = [[nodes[c] for nodes in terminals] for c in np.flatnonzero(closed).tolist()]
        if coupled and groups:
            groups = [[node for nodes in terminals for node in nodes]]
        for group in groups:
            wired = [node for node in group if node[1]]
            self.joined += [(wired[0], node) for node in wired[1:]]

    def live(self) -> set[Node]:
        nodes = list(dict.fromkeys([*self.fed, *(node for pair in self.joined for node in pair)]))
        number = {node: position for position, node in enumerate(nodes)}
        ends = np.array([[number[node] for node in pair] for pair in self.joined], dtype=np.int64)
        first = components(len(nodes), *ends.reshape(-1, 2).T).tolist()
        return {node for node, root in zip(nodes, first, strict=True) if root < len(set(self.fed))}
