"""The columns of a label that follow the limits along a path.

Each holds the most devices of its kind on any path down from the label's top. A device that is
barred beneath that kind fills the column, so that no new one fits above it.
"""

import numpy as np

from planner.arrays import Floats
from planner.placement.problem import PlacementProblem
from planner.placement.tree.layout import SERIES, Variants

# Marks a label that breaks a limit. No other label can be dropped in its favour.
REFUSED = 1e9


class SeriesColumns:
    def __init__(self, problem: PlacementProblem, variants: Variants) -> None:
        tree, width = problem.zones.tree, SERIES.stop - SERIES.start
        # Variants by limits: what crossing adds, and the most that may then be there.
        self._added = np.zeros((len(variants.option), 1, width))
        self._room = np.full(self._added.shape, np.inf)
        # Zones by limits: up to the first, nothing above is hindered, and from the second, all.
        self._harmless, self._full = np.zeros((2, len(tree), width))
        everything = np.arange(len(problem.options))
        for column, limit in enumerate(problem.series):
            above = np.append(limit.existing, 0)[tree.parent]
            adds, barred = (
                np.append(each, False)[variants.option] for each in (limit.adds, limit.barred)
            )
            own = (limit.existing - above)[variants.zone]
            self._added[:, 0, column] = own + adds + barred * limit.most
            self._room[adds, 0, column] = (limit.most - above)[variants.zone[adds]]
            sites_above = limit.new_above(tree, problem.options.zone, everything)
            self._full[:, column] = np.maximum(limit.most - above, 0)
            self._harmless[:, column] = (
                self._full[:, column] - np.append(sites_above, 0)[tree.parent]
            )

    def cross(self, zone: int, variants: slice, counts: Floats) -> None:
        """`counts` is variants by labels by limits, and is changed in place.

        Counts that the rest of the network cannot tell apart are made equal, to drop more labels.
        """
        counts += self._added[variants]
        refused = counts > self._room[variants]
        np.maximum(counts, self._harmless[zone], out=counts)
        np.minimum(counts, self._full[zone], out=counts)
        counts[refused] = REFUSED
