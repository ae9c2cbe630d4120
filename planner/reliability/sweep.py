"""Single permanent faults on a radial network, in time linear in its size.

In each stage one sweep gathers the fault rates up the tree and another hands them down to the
loads: the reliability network equivalent of Wang (1998), section 2.3, with ties and stages added.
"""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.tree import Sweep, Tree
from planner.reliability.subnetworks import split_if_quicker
from planner.reliability.transfers import NO_TIE, OUTSIDE
from planner.reliability.zones import Zones

EVERY_MEASURE = slice(None)


def permanent_outages(zones: Zones, rows: Ints | slice = EVERY_MEASURE) -> Floats:
    """The measures of a load in each zone."""
    total = np.zeros((len(np.arange(len(zones.measures))[rows]), len(zones.tree)))
    if cuts := split_if_quicker(zones):
        for cut in cuts:
            total[:, cut.nodes[cut.own]] = permanent_outages(cut.zones, rows)[:, cut.own]
        return total
    for stage in zones.stages():
        own = replace(stage, accrual=stage.accrual[rows])
        total += still_out(zones, stage.start_h, zones.stage_faults(own))
    return total


def still_out(zones: Zones, hours: float, faults: Floats) -> Floats:
    """For each zone, the sum of the faults after which it is still out at this time."""
    tree, passes = zones.tree, zones.response.passing(hours)
    total, from_others = meet(tree, faults, tree.sweep.gather(faults, passes) * passes)
    for chance, sweep, stuck in ways_down(zones, hours):
        total += chance * sweep.spread(from_others * stuck)
    return total


def permanent_contributions(zones: Zones, worth: Floats) -> Floats:
    """What each fault adds to some figures: the same sweeps, run backwards.

    `worth` is figures by measures by zones, and the result figures by faults.
    """
    faults = zones.faults
    if cuts := split_if_quicker(zones):
        contributions = np.zeros((len(worth), len(faults.rate)))
        for cut in cuts:
            contributions[:, cut.faults] += permanent_contributions(
                cut.zones, worth[..., cut.nodes] * cut.own
            )
        return contributions
    figure, measure = np.nonzero(worth.any(axis=2))
    own = worth[figure, measure]
    hours, place = faults.repair_classes
    # Faults with one zone and one repair time differ in their rates alone.
    kind, zone = np.arange(len(place)), faults.zone
    if zones.rate_by_class is not None:
        kind = place * zones.size + zone
        place, zone = np.divmod(np.arange(len(hours) * zones.size), zones.size)
    contributions = np.zeros((len(worth), len(place)))
    for stage in zones.stages():
        exposed = exposure(zones, stage.start_h, own).to_own_faults
        for row, load, accrual in zip(figure, exposed, stage.accrual[measure], strict=True):
            contributions[row] += load[zone] * accrual[place]
    return contributions.take(kind, axis=1) * faults.rate


@dataclass(frozen=True)
class Exposure:
    """The load that is still out at some time, for a fault at each place."""

    to_own_faults: Floats
    # Outside each subtree, for a fault that has got past its top.
    outside: Floats
    # Inside each subtree, for a fault at its parent.
    inside: Floats


def exposure(zones: Zones, hours: float, loads: Floats) -> Exposure:
    tree = zones.tree
    inside = np.zeros_like(loads)
    for chance, sweep, stuck in ways_down(zones, hours):
        inside += chance * sweep.gather(loads) * stuck
    here, beside = meet(tree, loads, inside)
    passes = zones.response.passing(hours)
    above = tree.sweep.spread(beside * passes, passes)
    outside = beside + above.take(tree.parent, axis=-1) * (tree.parent >= 0)
    return Exposure(here + above, outside, inside)


def meet(tree: Tree, own: Floats, rising: Floats) -> tuple[Floats, Floats]:
    """What meets at each zone, and what meets at its parent from anywhere but itself."""
    rooted = tree.parent >= 0
    parent = np.where(rooted, tree.parent, np.arange(len(tree)))
    rising = rising * rooted
    total = own + sum_by(parent, rising, len(tree))
    return total, np.maximum(total.take(parent, axis=-1) - rising, 0.0) * rooted


def ways_down(zones: Zones, hours: float) -> list[tuple[float, Sweep, Flags]]:
    """For each outcome: its chance, the sweep that skips transfers, and who is not transferred."""
    tree, response = zones.tree, zones.response
    ways = []
    for chance, apex in zones.outcomes(hours):
        transferred = (response.open_h <= hours) & (apex != NO_TIE)
        sweep = tree.sweep
        if transferred.any():
            link, transferred = _inheritance(tree, response.shielding(hours), transferred, apex)
            sweep = Sweep.over(link)
        ways.append((chance, sweep, ~transferred))
    return ways


def _inheritance(tree: Tree, shielding: Flags, switched: Flags, apex: Ints) -> tuple[Ints, Flags]:
    """The zone whose outages from above are also each zone's own, and who is transferred.

    That is normally its parent. A transferred zone escapes every fault that reaches its path at
    or beneath the first shield under the tie's apex, so it inherits from that shield, or from a
    transferred zone on the way that escapes at least as much.
    """
    link = np.where(switched & (apex == OUTSIDE), -1, tree.parent)
    inner = np.flatnonzero(switched & (apex != OUTSIDE))
    if not len(inner):
        return link, switched
    shields_above = tree.count_above(shielding)
    # How many shields must lie above a fault's meeting point for the far end to be live.
    needed = np.zeros(len(tree), dtype=np.int64)
    needed[inner] = shields_above[apex[inner]] + 1
    shields = np.flatnonzero(shielding)
    ranked = np.sort(shields_above[shields] * len(tree) + shields)
    first_shield = ranked[np.searchsorted(ranked, needed[inner] * len(tree) + inner, "right") - 1]
    first_shield %= len(tree)

    # A zone that is its own first shield escapes nothing.
    useful = first_shield != inner
    transferred = switched.copy()
    transferred[inner] = useful
    inner, first_shield = inner[useful], first_shield[useful]
    nearest = tree.nearest_above(transferred)
    while len(inner):
        target = np.maximum(nearest[link[inner]], first_shield)
        skipping = (target > first_shield) & (needed[target] > needed[inner])
        link[inner] = np.where(skipping, np.maximum(link[target], first_shield), target)
        inner, first_shield = inner[skipping], first_shield[skipping]
    return link, transferred
