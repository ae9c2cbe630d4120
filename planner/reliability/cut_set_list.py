"""One load's minimal cut sets, listed."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import InputError, Problem, suggestion
from planner.network.model import Network
from planner.reliability.cut_sets import CutSets
from planner.reliability.overlaps import overlap

_MOST_SETS = 500_000


def list_cut_sets(network: Network, loads: Sequence[str]) -> pd.DataFrame:
    """Up to `cut_order`, and the common failures. Elements that never fail are left out."""
    node_of = dict(zip(network.loads["id"], network.loads["node"].tolist(), strict=True))
    unknown = [
        Problem("no load has this id", suggestion(load, node_of), "--cut-sets", values=(load,))
        for load in loads
        if load not in node_of
    ]
    if unknown:
        raise InputError(*unknown)
    sets = CutSets(network)
    rows = [(load, *row) for load in loads for row in _rows(network, sets, node_of[load])]
    names = ["load", "order", "members", "failure_rate", "duration_h", "common_failure"]
    table = pd.DataFrame(rows, columns=names).astype({"failure_rate": float, "duration_h": float})
    table.insert(5, "outage_h", table["failure_rate"] * table["duration_h"])
    return table


def _rows(network: Network, sets: CutSets, node: int) -> list[tuple[int, str, float, float, str]]:
    found: dict[tuple[int, ...], tuple[float, float, str]] = {}
    choices = list(_choices(sets, node, network.settings.cut_order))
    if sum(math.prod(map(len, groups)) for groups in choices) > _MOST_SETS:
        message = f"the load has over {_MOST_SETS:,} cut sets"
        raise InputError(Problem(message, "List them with a lower cut_order.", "--cut-sets"))
    for groups in choices:
        members = np.sort(np.array(list(product(*groups)), np.int64).reshape(-1, len(groups)))
        rates, hours = overlap(sets.rate[members], sets.repair_h[members])
        for elements, rate, duration_h in zip(members.tolist(), rates, hours, strict=True):
            found[tuple(elements)] = rate, duration_h, ""
    common = network.common_failures
    for row, elements in enumerate(sets.common_members):
        if sets.cut_off(elements, np.array([node]))[0][0]:
            columns = common["failure_rate"], common["repair_h"], common["id"]
            found[tuple(elements)] = columns[0][row], columns[1][row], columns[2][row]
    ranked = sorted(found, key=lambda key: (len(key), -found[key][0] * found[key][1], key))
    return [(len(key), "|".join(sets.ids[list(key)]), *found[key]) for key in ranked]


def _choices(sets: CutSets, node: int, order: int) -> Iterator[tuple[Ints, ...]]:
    """Groups such that one element from each cuts the node off."""

    def split(elements: Ints) -> tuple[Ints, Ints]:
        on_path = sets.on_path(elements, np.array([node]))[0]
        return elements[~on_path], elements[on_path]

    alone = np.array([not bits for bits in sets.bits]) & (sets.rate * sets.repair_h > 0)
    yield (split(np.flatnonzero(alone))[1],)
    if order >= 2:
        yield from map(split, sets.chains.values())
    for chains in sets.triples() if order >= 3 else ():
        parts = [split(chain) for chain in chains]
        for sides in ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)):
            yield tuple(part[side] for part, side in zip(parts, sides, strict=True))
