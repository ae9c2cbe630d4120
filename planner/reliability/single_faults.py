"""What single faults do to each load, on any network.

Closed loops are evaluated on their equivalent tree. The few faults for which that is not exact
are followed on the graph.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.network.model import Network
from planner.reliability.indices import Outages
from planner.reliability.meshed.equivalent import equivalent_tree
from planner.reliability.meshed.loop_faults import LoopFaults
from planner.reliability.subnetworks import split_if_quicker
from planner.reliability.sweep import still_out, swept
from planner.reliability.temporary import Clearings
from planner.reliability.zones import Stage, Zones

EVERY_MEASURE = slice(None)


class SingleFaults:
    """Faults are the sources, then the branches."""

    def __init__(self, zones: Zones, loops: LoopFaults | None = None) -> None:
        self.zones, self._loops = zones, loops

    @classmethod
    def of(cls, network: Network) -> "SingleFaults":
        tree = equivalent_tree(network)
        return cls(tree.zones, LoopFaults(network, tree) if tree.inexact else None)

    def measured(self) -> Floats:
        """Measures by loads."""
        return self.by_zone().take(self.zones.load_zone, axis=1)

    def by_zone(self, rows: Ints | slice = EVERY_MEASURE) -> Floats:
        """The measures of a load in each zone, or only some `rows` of them."""
        total = self.permanent(rows)
        if self.zones.has_brief_outages:
            total += Clearings.of(self.zones).outages()[rows]
        return total

    def permanent(self, rows: Ints | slice = EVERY_MEASURE) -> Floats:
        zones = self.zones
        total = np.zeros((len(np.arange(len(zones.measures))[rows]), len(zones.tree)))
        if not self._loops and (parts := split_if_quicker(zones)):
            for part in parts:
                own = SingleFaults(part.zones).permanent(rows)
                total[:, part.nodes[part.own]] = own[:, part.own]
            return total
        for stage in self._stages():
            faults = zones.stage_faults(replace(stage, accrual=stage.accrual[rows]))
            total += self.still_out(stage.start_h, faults)
        return total

    def still_out(self, hours: float, faults: Floats) -> Floats:
        """Rows by zones: the sum of the `faults` that leave each zone out at this time."""
        if not self._loops:
            return swept(self.zones, still_out(self.zones, hours), faults)
        on_tree = swept(self.zones, still_out(self.zones, hours), faults * ~self._loops.followed)
        return on_tree + self._loops.still_out(hours, faults)

    def exposed(self, hours: float, loads: Floats) -> Floats:
        """Rows by zones: the sum of the `loads` that a fault in each zone leaves out by then."""
        on_tree = swept(self.zones, (x.reversed() for x in still_out(self.zones, hours)), loads)
        if not self._loops:
            return on_tree
        return np.where(self._loops.followed, self._loops.exposed(hours, loads), on_tree)

    def switching_times(self) -> Floats:
        """Zero, and each time at which something is operated, however long repairs take."""
        also_h = [self._loops.times] if self._loops else []
        return self.zones.switching_times(*also_h, before_h=np.inf)

    def contributions(self, worth: Floats) -> Floats:
        """From figures by measures by loads, to what each fault adds to each figure."""
        added = self.of_permanent(worth)
        if self.zones.has_brief_outages:
            added += [*map(Clearings.of(self.zones).contributions, self._by_zone(worth))]
        return added

    def of_permanent(self, worth: Floats) -> Floats:
        """The contributions without temporary faults and fuse saving."""
        return self._of_permanent(self._by_zone(worth))

    def _by_zone(self, worth: Floats) -> Floats:
        return np.array([sum_by(self.zones.load_zone, each, self.zones.size) for each in worth])

    def _of_permanent(self, worth: Floats) -> Floats:
        faults = self.zones.faults
        added = np.zeros((len(worth), len(faults.rate)))
        if not self._loops and (parts := split_if_quicker(self.zones)):
            for part in parts:
                own = worth[..., part.nodes] * part.own
                added[:, part.faults] += SingleFaults(part.zones)._of_permanent(own)
            return added
        figure, measure = np.nonzero(worth.any(axis=2))
        for stage in self._stages():
            exposed = self.exposed(stage.start_h, worth[figure, measure])
            for row, load, accrual in zip(figure, exposed, stage.accrual[measure], strict=True):
                added[row] += load[faults.zone] * accrual[faults.classes.of_fault]
        return added * faults.rate

    def _stages(self) -> list[Stage]:
        return self.zones.stages(self.zones.switching_times(self.switching_times()))


def single_outages(network: Network) -> Outages:
    return Outages.of(network, SingleFaults.of(network).measured())
