"""Single permanent faults on a radial network, in time linear in its size.

In each stage one sweep gathers the fault rates up the tree and another hands them down to the
loads: the reliability network equivalent of Wang (1998), section 2.3, with ties and stages added.
"""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.network.tree import Sweep, Tree
from planner.reliability.blocks import cuts_that_pay
from planner.reliability.segments import Segments
from planner.reliability.transfers import NO_TIE, OUTSIDE

EVERY_MEASURE = slice(None)


def permanent_outages(segments: Segments, rows: Ints | slice = EVERY_MEASURE) -> Floats:
    """The measures of a load in each segment."""
    total = np.zeros((len(np.arange(len(segments.measures))[rows]), len(segments.tree)))
    if cuts := cuts_that_pay(segments):
        for cut in cuts:
            total[:, cut.nodes[cut.own]] = permanent_outages(cut.segments, rows)[:, cut.own]
        return total
    for stage in segments.stages():
        own = replace(stage, accrual=stage.accrual[rows])
        total += still_out(segments, stage.start_h, segments.stage_faults(own))
    return total


def still_out(segments: Segments, hours: float, faults: Floats) -> Floats:
    """For each segment, the sum of the faults after which it is still out at this time."""
    tree, passes = segments.tree, segments.guards.passing(hours)
    total, from_others = meet(tree, faults, tree.sweep.gather(faults, passes) * passes)
    for chance, sweep, stuck in ways_down(segments, hours):
        total += chance * sweep.spread(from_others * stuck)
    return total


def permanent_blame(segments: Segments, worth: Floats) -> Floats:
    """What each fault adds to some figures: the same sweeps, run backwards.

    `worth` is figures by measures by segments, and the result figures by faults.
    """
    faults = segments.faults
    if cuts := cuts_that_pay(segments):
        blame = np.zeros((len(worth), len(faults.rate)))
        for cut in cuts:
            blame[:, cut.faults] += permanent_blame(cut.segments, worth[..., cut.nodes] * cut.own)
        return blame
    figure, measure = np.nonzero(worth.any(axis=2))
    own = worth[figure, measure]
    hours, place = faults.repair_classes
    # Faults with one segment and one repair time differ in their rates alone.
    kind, segment = np.arange(len(place)), faults.segment
    if segments.rate_by_class is not None:
        kind = place * segments.size + segment
        place, segment = np.divmod(np.arange(len(hours) * segments.size), segments.size)
    blame = np.zeros((len(worth), len(place)))
    for stage in segments.stages():
        exposed = exposure(segments, stage.start_h, own).to_own_faults
        for row, load, accrual in zip(figure, exposed, stage.accrual[measure], strict=True):
            blame[row] += load[segment] * accrual[place]
    return blame.take(kind, axis=1) * faults.rate


@dataclass(frozen=True)
class Exposure:
    """The load that is still out at some time, for a fault at each place."""

    to_own_faults: Floats
    # Outside each subtree, for a fault that has got past its top.
    outside: Floats
    # Inside each subtree, for a fault at its parent.
    inside: Floats


def exposure(segments: Segments, hours: float, loads: Floats) -> Exposure:
    tree = segments.tree
    inside = np.zeros_like(loads)
    for chance, sweep, stuck in ways_down(segments, hours):
        inside += chance * sweep.gather(loads) * stuck
    here, beside = meet(tree, loads, inside)
    passes = segments.guards.passing(hours)
    above = tree.sweep.spread(beside * passes, passes)
    outside = beside + above.take(tree.parent, axis=-1) * (tree.parent >= 0)
    return Exposure(here + above, outside, inside)


def meet(tree: Tree, own: Floats, rising: Floats) -> tuple[Floats, Floats]:
    """What meets at each segment, and what meets at its parent from anywhere but itself."""
    rooted = tree.parent >= 0
    parent = np.where(rooted, tree.parent, np.arange(len(tree)))
    rising = rising * rooted
    total = own + sum_by(parent, rising, len(tree))
    return total, np.maximum(total.take(parent, axis=-1) - rising, 0.0) * rooted


def ways_down(segments: Segments, hours: float) -> list[tuple[float, Sweep, Flags]]:
    """For each outcome: its chance, the sweep that skips transfers, and who is not transferred."""
    tree, guards = segments.tree, segments.guards
    ways = []
    for chance, apex in segments.outcomes(hours):
        transferred = (guards.open_h <= hours) & (apex != NO_TIE)
        sweep = tree.sweep
        if transferred.any():
            link, transferred = _inheritance(tree, guards.shielding(hours), transferred, apex)
            sweep = Sweep.over(link)
        ways.append((chance, sweep, ~transferred))
    return ways


def _inheritance(tree: Tree, shielding: Flags, switched: Flags, apex: Ints) -> tuple[Ints, Flags]:
    """The segment whose outages from above are also each segment's own, and who is transferred.

    That is normally its parent. A transferred segment escapes every fault that reaches its path at
    or beneath the first shield under the tie's apex, so it inherits from that shield, or from a
    transferred segment on the way that escapes at least as much.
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

    # A segment that is its own first shield escapes nothing.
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
