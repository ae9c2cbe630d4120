"""Where each bus is drawn: at the model's coordinates if it has them, or else in a schematic."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Array, Flags, Floats, Ints, sum_by
from planner.network.model import Network
from planner.reports.diagram.schematic import Layout, schematic
from planner.words import counted

WIDTH, _MOST_HEIGHT, _LEAST_HEIGHT, _MARGIN = 960.0, 880.0, 200.0, np.array([56.0, 44.0])
_WIDEST_CELL, _TALLEST_CELL = 170.0, 100.0
_FEW_BUSES = 100
# A browser is slow with more.
MOST_BUSES = 20_000


@dataclass(frozen=True)
class Positions:
    """`place` is each of the network's buses' row in `layout`, or -1 if it is not drawn."""

    layout: Layout
    place: Ints
    height: float
    # The same for the two ends of each tie.
    tie_ends: Ints
    to_scale: bool
    notes: tuple[str, ...]


def positions(network: Network, weight: Floats) -> Positions:
    """`weight`, by load, says which feeders to draw if not all can be."""
    topology = network.topology
    drawn, notes = _drawn(network, weight)
    buses = np.flatnonzero(drawn)
    buses = buses[np.argsort(topology.bus_node[buses])]
    place = np.full(len(drawn), -1)
    place[buses] = np.arange(len(buses))
    nodes = topology.bus_node[buses]
    above = topology.tree.parent[nodes - 1]
    parent = np.where(above < 0, -1, np.searchsorted(nodes, above))
    ties = np.column_stack([_places(network, place, network.ties[end]) for end in ("from", "to")])
    points = _coordinates(network, place, len(buses))
    known = ~np.isnan(points.sum(axis=1))
    # In a large network, those without are mostly short services. A small one needs nearly all.
    to_scale = known.mean() >= (0.5 if len(buses) > _FEW_BUSES else 0.9) and bool(
        np.ptp(points[known], axis=0).any()
    )
    if to_scale:
        at = _filled(points, known, parent)
        # A degree of longitude is shorter than one of latitude, except at the equator.
        in_degrees = network.settings.crs and (np.abs(at).max(axis=0) <= [360, 90]).all()
        at = at * [np.cos(np.radians(at[:, 1].mean())) if in_degrees else 1, -1]
        layout = Layout(at, at[np.where(parent < 0, np.arange(len(at)), parent)], at)
        if not known.all():
            missing = counted(int((~known).sum()), "bus has", "buses have")
            notes.append(f"{missing} no coordinates: each is drawn at a neighbour's.")
    else:
        feeder = np.zeros(len(topology.tree) + 1, dtype=np.int64)
        feeder[topology.branch_node] = network.branches["feeder_index"]
        layout = schematic(parent, np.isin(nodes, network.loads["node"]), feeder[nodes - 1], ties)
        few = ", since too few buses have usable coordinates" if known.any() else ""
        notes.append(f"A schematic, not to scale{few}.")
    return Positions(*_framed(layout, place, to_scale), ties, to_scale, tuple(notes))


def _places(network: Network, place: Ints, bus_ids: Array) -> Ints:
    """The row of each bus in the layout, or -1 if it is unknown or not drawn."""
    return np.append(place, -1)[network.topology.buses(bus_ids)]


def _drawn(network: Network, weight: Floats) -> tuple[Flags, list[str]]:
    topology = network.topology
    live = topology.bus_node >= 0
    if live.sum() <= MOST_BUSES:
        return live, []
    tree = topology.tree
    # A feeder is all that lies beyond one branch from a source's bus.
    head = tree.nearest_above(tree.depth == 2)
    of_bus = head[topology.bus_node]
    size = np.bincount(of_bus[live & (of_bus >= 0)], minlength=len(tree))
    loaded = head[network.loads["node"]]
    worth = sum_by(loaded[loaded >= 0], weight[loaded >= 0], len(tree))
    heads = np.flatnonzero(size)
    heads = heads[np.argsort(-worth[heads], kind="stable")]
    chosen = heads[: max(1, int((np.cumsum(size[heads]) <= MOST_BUSES).sum()))]
    drawn = live & (np.isin(of_bus, chosen) | np.isin(topology.bus_node, tree.parent[chosen]))
    note = f"Only the {len(chosen):,} of {len(heads):,} feeders with most at stake are drawn."
    return drawn, [note] * (len(chosen) < len(heads))


def _coordinates(network: Network, place: Ints, drawn: int) -> Floats:
    points, table = np.full((drawn, 2), np.nan), network.buses
    rows = _places(network, place, table["id"])
    points[rows[rows >= 0]] = np.column_stack([table["x"], table["y"]])[rows >= 0]
    return points


def _filled(points: Floats, known: Flags, parent: Ints) -> Floats:
    """A bus without coordinates takes its parent's. A source takes those of the next with some."""
    located = np.flatnonzero(known)
    for bus in np.flatnonzero(~known).tolist():
        following = located[min(int(np.searchsorted(located, bus)), len(located) - 1)]
        points[bus] = points[parent[bus] if parent[bus] >= 0 else following]
    return points


def _framed(layout: Layout, place: Ints, to_scale: bool) -> tuple[Layout, Ints, float]:
    everything = np.concatenate([layout.at, layout.loads, *layout.busbars, *layout.ties.values()])
    low, extent = everything.min(axis=0), np.ptp(everything, axis=0)
    scale = (np.array([WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / np.maximum(extent, 1e-12)
    scale = np.minimum(scale, scale.min() if to_scale else [_WIDEST_CELL, _TALLEST_CELL])
    height = max(float(extent[1] * scale[1] + 2 * _MARGIN[1]), _LEAST_HEIGHT)
    corner = (np.array([WIDTH, height]) - extent * scale) / 2

    def moved(points: Floats) -> Floats:
        return np.asarray((points - low) * scale + corner)

    at, start, loads = map(moved, (layout.at, layout.start, layout.loads))
    leads, busbars = ([*map(moved, each)] for each in (layout.leads, layout.busbars))
    ties = {ends: moved(route) for ends, route in layout.ties.items()}
    return Layout(at, start, loads, leads, busbars, ties), place, height
