"""Temporary faults, and the brief interruptions that fuse saving adds to permanent ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.reliability.guards import FUSE, RECLOSER, UNPROTECTED
from planner.reliability.segments import Segments
from planner.reliability.sweep import meet


@dataclass(frozen=True)
class Clearings:
    """For a temporary fault in each segment: who is out, and for how long."""

    beneath: Callable[[int], Ints]
    hours: Floats
    recloses: Flags
    # Whether a permanent fault there blinks the same loads, by fuse saving.
    saved: Flags


def radial_clearings(segments: Segments) -> Clearings:
    cleared_at, saved = _clearing(segments)
    return Clearings(
        lambda segment: np.arange(cleared_at[segment], segments.tree.end[cleared_at[segment]]),
        segments.clearing_h(segments.guards)[cleared_at],
        segments.guards.protection[cleared_at] == RECLOSER,
        saved,
    )


def temporary_outages(segments: Segments) -> Floats:
    """The measures of a load in each segment."""
    tree, faults = segments.tree, segments.faults
    if not (faults.temporary_rate.any() or segments.settings.fuse_saving):
        return np.zeros((len(segments.measures), len(tree)))
    cleared_at, saved = _clearing(segments)
    rate = sum_by(cleared_at, segments.total(faults.temporary_rate), len(tree))
    outages = tree.sweep.spread(segments.measures(segments.clearing_h(segments.guards)) * rate)
    if saved.any():
        # Blown fuses blink the recloser's other loads: the siblings on the way up to it.
        passes = segments.guards.passes
        own = segments.total(faults.rate)
        blown = tree.sweep.gather(own, passes * saved) * (1 - passes) * saved
        rising = tree.sweep.gather(blown, saved.astype(np.float64)) * saved
        here, beside = meet(tree, np.zeros(len(tree)), rising)
        outages += _blink(segments) * (here + tree.sweep.spread(beside))
    return outages


def temporary_blame(segments: Segments, worth: Floats) -> Floats:
    """What each fault adds to some figures. `worth` is figures by measures by segments."""
    tree, faults = segments.tree, segments.faults
    if not (faults.temporary_rate.any() or segments.settings.fuse_saving):
        return np.zeros((len(worth), len(faults.rate)))
    cleared_at, saved = _clearing(segments)
    beneath = np.array([tree.sweep.gather(figure) for figure in worth])
    each = (beneath * segments.measures(segments.clearing_h(segments.guards))).sum(axis=1)
    blame: Floats = each[:, cleared_at[faults.segment]] * faults.temporary_rate
    if saved.any():
        blinked = (beneath * _blink(segments)).sum(axis=1)
        passes = segments.guards.passes
        others = np.maximum(blinked[:, cleared_at] - blinked, 0.0) * (1 - passes) * saved
        blame += tree.sweep.spread(others, passes * saved)[:, faults.segment] * faults.rate
    return blame


def _clearing(segments: Segments) -> tuple[Ints, Flags]:
    """The end that clears each segment's temporary faults, and who lies in a fuse-saving area."""
    tree, protection = segments.tree, segments.guards.protection
    root = tree.parent < 0
    nearest = tree.nearest_above(root | (protection > UNPROTECTED))
    if not segments.settings.fuse_saving:
        return nearest, np.zeros(len(tree), dtype=bool)
    beyond_fuses = tree.nearest_above(root | (protection > FUSE))
    saved = (protection[beyond_fuses] == RECLOSER) & (protection <= FUSE)
    return np.where(saved, beyond_fuses, nearest), saved


def _blink(segments: Segments) -> Floats:
    return segments.measures(np.array([segments.reclose_h]))
