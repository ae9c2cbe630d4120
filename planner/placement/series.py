"""Limits along a path: how many reclosers or fuses may lie in series."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Ints
from planner.network.tree import Tree


@dataclass(frozen=True)
class SeriesLimit:
    """No path through a new device of this kind holds more than `most` of them, old and new."""

    kind: str
    most: int
    # By zone: the old ones from the source to its top, that end included.
    existing: Ints
    # By option: whether it is one more, and whether it may not stand beneath a new one.
    adds: Flags
    barred: Flags

    def only(self, zones: Ints, options: Ints) -> "SeriesLimit":
        return SeriesLimit(
            self.kind, self.most, self.existing[zones], self.adds[options], self.barred[options]
        )

    def new_above(self, tree: Tree, zone: Ints, plan: Ints) -> Ints:
        """By zone: the plan's devices of this kind, counted like `existing`.

        `zone` is that of each option.
        """
        marked = np.zeros(len(tree), dtype=bool)
        marked[zone[plan[self.adds[plan]]]] = True
        return tree.count_above(marked)

    def excess(self, tree: Tree, zone: Ints, plan: Ints) -> int:
        """The devices too many on the plan's worst path, plus those that stand where barred."""
        if not self.adds[plan].any():
            return 0
        new = self.new_above(tree, zone, plan)
        too_many = (new + self.existing - self.most)[new > 0].max(initial=0)
        return int(too_many + np.count_nonzero(new[zone[plan[self.barred[plan]]]]))
