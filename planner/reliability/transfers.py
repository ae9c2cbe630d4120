"""Which ties can pick up the load beneath each zone."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.compiled import kernel
from planner.network.table import Table
from planner.network.tree import Tree

# A tie's apex is the zone at which the supply paths of its two ends meet. Its far end is live
# if something open or protective lies between the apex and the fault's path to the load. Apexes
# are numbered from 1 down each path. At level k, the far ends of the first k are live.
OUTSIDE = -1
NO_TIE = np.iinfo(np.int64).max // 2
# Loads that add up to exactly a tie's capacity fit, whatever rounding did to the sum.
CAPACITY_ROUNDING = 1 + 1e-9
_MOST_CELLS_KEPT = 10_000_000


def what_fits(demand_kw: Floats, capacity_kw: Floats) -> bytes:
    """Equal for two years in which the same demands fit the same ties."""
    limits, tie = np.unique(capacity_kw * CAPACITY_ROUNDING, return_inverse=True)
    return np.searchsorted(limits, demand_kw).tobytes() + tie.tobytes()


def end_capacities(ties: Table) -> Floats:
    """In the order of the entries of Transfers."""
    in_network = np.column_stack([ties["from_node"], ties["to_node"]]) >= 0
    return np.asarray(np.column_stack([ties["carries_from_kw"], ties["carries_to_kw"]])[in_network])


@dataclass(frozen=True)
class Transfers:
    """One entry for each end of each tie that lies in the network."""

    tree: Tree
    # What a transfer at each zone must carry.
    demand_kw: Floats
    # False where a zone's top stands for devices in a loop that isolate but allow no transfer.
    transferable: Flags
    tie: Ints
    end: Ints
    apex: Ints
    switching_h: Floats
    availability: Floats
    capacity_kw: Floats
    _known: dict[bytes, Ints] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, ties: Table, tree: Tree, zone_of: Ints, demand_kw: Floats) -> "Transfers":
        ends = []
        for tie, (one, other) in enumerate(zip(ties["from_node"], ties["to_node"], strict=True)):
            apex = OUTSIDE if other < 0 else tree.meeting_point(zone_of[one], zone_of[other])
            ends += [(tie, zone_of[node], apex) for node in (one, other) if node >= 0]
        tie_of, end, apex_of = np.array(ends, dtype=np.int64).reshape(-1, 3).T
        columns = ties["switching_h"][tie_of], ties["availability"][tie_of], end_capacities(ties)
        return cls(tree, demand_kw, np.ones(len(tree), dtype=bool), tie_of, end, apex_of, *columns)

    def only(self, entries: Flags) -> "Transfers":
        names = ("tie", "end", "apex", "switching_h", "availability", "capacity_kw")
        return replace(self, **{name: getattr(self, name)[entries] for name in names})

    @cached_property
    def apexes_above(self) -> Ints:
        """For each zone, how many apexes lie above its top. An apex's level is one more."""
        is_apex = np.zeros(len(self.tree), dtype=bool)
        is_apex[self.apex[self.apex >= 0]] = True
        return self.tree.count_above(is_apex) - is_apex

    def draws(self, hours: float) -> list[tuple[float, Ints]]:
        """The chance of each outcome, and the entries that are available and closed in it."""
        ready = self.switching_h <= hours
        levels = np.unique(np.append(self.availability[ready], [0.0, 1.0])).tolist()
        return [
            (level - below, np.flatnonzero(ready & (self.availability >= level)))
            for below, level in pairwise(levels)
        ]

    def needed_level(self, usable: Ints) -> Ints:
        """For each zone, the lowest level at which one of these entries can pick it up."""
        key = usable.tobytes()
        if key not in self._known:
            if len(self._known) * len(self.tree) > _MOST_CELLS_KEPT:
                self._known.clear()
            apex, needed = self.apex[usable], np.full(len(self.tree), NO_TIE)
            level = np.where(apex == OUTSIDE, 0, self.apexes_above[apex] + 1)
            capacity_kw = self.capacity_kw[usable] * CAPACITY_ROUNDING
            steps, ends = self.tree.depth[self.end[usable]].sum(), self.end[usable]
            _mark(steps, self.tree.parent, self.demand_kw, ends, apex, level, capacity_kw, needed)
            self._known[key] = np.where(self.transferable, needed, NO_TIE)
        return self._known[key]


@kernel(compile_s=1.5)
def _mark(
    parent: Ints,
    demand_kw: Floats,
    end: Ints,
    apex: Ints,
    level: Ints,
    capacity_kw: Floats,
    needed: Ints,
) -> None:
    """Each tie marks its path upwards, as far as its apex or its capacity."""
    for entry in range(len(end)):
        zone = end[entry]
        while zone > apex[entry] and parent[zone] >= 0 and demand_kw[zone] <= capacity_kw[entry]:
            needed[zone] = min(needed[zone], level[entry])
            zone = parent[zone]
