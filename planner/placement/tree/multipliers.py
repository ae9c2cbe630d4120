"""Bounds on what the rest of the network multiplies each column of a label by.

More devices never leave more load out, so the evaluator's sweeps give both bounds: once with the
existing devices alone, and once with every option at once.
"""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.placement.tree.layout import HELD, IF_SAVED, IF_UNSAVED, PERMANENT, UNMET, Layout
from planner.reliability.response import FUSE, UNPROTECTED, DeviceResponse
from planner.reliability.sweep import exposure, meet, ways_down


@dataclass(frozen=True)
class _Side:
    # The multipliers of a label that has crossed a zone's top.
    outside: Floats
    # What that label adds to the multipliers of its siblings.
    given: Floats


class Multipliers:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        zones, options = layout.problem.zones, layout.problem.options
        self.low = self._side(zones.response.adding(options.response, options.zone))
        self.high = self._side(zones.response)
        self._bound_temporary_faults()
        self._parent = zones.tree.parent.tolist()
        # The nearest existing protective device, which shields whatever is bought.
        self.shield = zones.tree.nearest_above(zones.response.protection > UNPROTECTED).tolist()
        self._first_shields: dict[tuple[int, int], int] = {}

    def at(self, zone: int, apexes: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The bounds for labels that have crossed the top of `zone`."""
        low, high = self.low.outside[zone], self.high.outside[zone]
        return self.widened(zone, apexes, low, high)

    def widened(
        self, zone: int, apexes: tuple[int, ...], low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """Share out the bounds on the stuck load among the states that its ties may be in."""
        if not apexes:
            return low, high
        layout = self._layout
        stuck, due = high[layout.stuck], np.ones(len(layout.factors))
        groups = [high[: layout.stuck.start]]
        for apex in apexes:
            # These ties are dead only for faults that meet above their first certain shield.
            shield = self._first_shield(self.shield[self._parent[zone]], apex)
            above = self.high.outside[shield, layout.stuck] if shield > apex else stuck
            groups += (
                [np.minimum(stuck, above)] if len(groups) == 1 else [np.minimum(stuck, above), due]
            )
        high = np.concatenate([*groups, stuck, due])
        wide_low = np.zeros(len(high))
        wide_low[: layout.stuck.start] = low[: layout.stuck.start]
        return wide_low, high

    def _first_shield(self, shield: int, apex: int) -> int:
        passed = []
        while shield > apex and (shield, apex) not in self._first_shields:
            passed.append(shield)
            shield = self.shield[self._parent[shield]]
        first = self._first_shields.get((shield, apex), passed[-1] if passed else -1)
        self._first_shields.update(((node, apex), first) for node in passed)
        return first

    def _side(self, response: DeviceResponse) -> _Side:
        layout = self._layout
        zones = replace(layout.problem.zones, response=response)
        tree = zones.tree
        rooted = tree.parent >= 0
        exposed, stuck_load, falling, rising_faults = [], [], [], []
        for stage in layout.factors:
            passes = response.passing(stage.start_h)
            rising = tree.sweep.gather(stage.faults, passes) * passes
            from_others = meet(tree, stage.faults, rising)[1]
            for chance, sweep, stuck in ways_down(zones, stage.start_h):
                inherited = sweep.spread(from_others * stuck)[:, tree.parent] * rooted
                falling.append(chance * (from_others + inherited))
                rising_faults.append(chance * rising)
            load = exposure(zones, stage.start_h, stage.loads)
            exposed.append(load.outside)
            stuck_load.append(load.inside)
        side = _Side(np.zeros_like(layout.own), np.zeros_like(layout.own))
        if layout.factors:
            side.outside[:, layout.faults] = np.concatenate(exposed).T
            side.outside[:, layout.stuck] = np.concatenate(falling).T
            side.given[:, layout.faults] = np.concatenate(stuck_load).T * rooted[:, None]
            side.given[:, layout.stuck] = np.concatenate(rising_faults).T * rooted[:, None]
        return side

    def _bound_temporary_faults(self) -> None:
        layout = self._layout
        if layout.clearing is None:
            return
        zones = layout.problem.zones
        tree = zones.tree
        passable = FUSE if layout.fuse_saving else UNPROTECTED
        last = tree.nearest_above((zones.response.protection > passable) | (tree.parent < 0))
        last = last[tree.parent]
        longest = max(zones.clearing_h(layout.variants.response).max(), zones.reclose_h)
        high = self.high.outside[:, layout.temporary]
        high[:, UNMET] = zones.measures(np.array([longest]))[:, 0] @ layout.beneath[:, last]
        if layout.fuse_saving:
            high[:, [PERMANENT, HELD]] = layout.blink[last, None]
            high[:, [IF_UNSAVED, IF_SAVED]] = 1.0
