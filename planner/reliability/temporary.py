"""Temporary faults, and the brief interruptions that fuse saving adds to permanent ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.reliability.response import FUSE, RECLOSER, UNPROTECTED
from planner.reliability.sweep import meet
from planner.reliability.zones import Zones


@dataclass(frozen=True)
class Clearings:
    """For a temporary fault in each zone: who is out, and for how long."""

    beneath: Callable[[int], Ints]
    hours: Floats
    recloses: Flags
    # Whether a permanent fault there blinks the same loads, by fuse saving.
    saved: Flags


def radial_clearings(zones: Zones) -> Clearings:
    cleared_at, saved = _clearing(zones)
    return Clearings(
        lambda zone: np.arange(cleared_at[zone], zones.tree.end[cleared_at[zone]]),
        zones.clearing_h(zones.response)[cleared_at],
        zones.response.protection[cleared_at] == RECLOSER,
        saved,
    )


def temporary_outages(zones: Zones) -> Floats:
    """The measures of a load in each zone."""
    tree, faults = zones.tree, zones.faults
    if not (faults.temporary_rate.any() or zones.settings.fuse_saving):
        return np.zeros((len(zones.measures), len(tree)))
    cleared_at, saved = _clearing(zones)
    rate = sum_by(cleared_at, zones.total(faults.temporary_rate), len(tree))
    outages = tree.sweep.spread(zones.measures(zones.clearing_h(zones.response)) * rate)
    if saved.any():
        # Blown fuses blink the recloser's other loads: the siblings on the way up to it.
        passes = zones.response.passes
        own = zones.total(faults.rate)
        blown = tree.sweep.gather(own, passes * saved) * (1 - passes) * saved
        rising = tree.sweep.gather(blown, saved.astype(np.float64)) * saved
        here, beside = meet(tree, np.zeros(len(tree)), rising)
        outages += _blink(zones) * (here + tree.sweep.spread(beside))
    return outages


def temporary_contributions(zones: Zones, worth: Floats) -> Floats:
    """What each fault adds to some figures. `worth` is figures by measures by zones."""
    tree, faults = zones.tree, zones.faults
    if not (faults.temporary_rate.any() or zones.settings.fuse_saving):
        return np.zeros((len(worth), len(faults.rate)))
    cleared_at, saved = _clearing(zones)
    beneath = np.array([tree.sweep.gather(figure) for figure in worth])
    each = (beneath * zones.measures(zones.clearing_h(zones.response))).sum(axis=1)
    contributions: Floats = each[:, cleared_at[faults.zone]] * faults.temporary_rate
    if saved.any():
        blinked = (beneath * _blink(zones)).sum(axis=1)
        passes = zones.response.passes
        others = np.maximum(blinked[:, cleared_at] - blinked, 0.0) * (1 - passes) * saved
        contributions += tree.sweep.spread(others, passes * saved)[:, faults.zone] * faults.rate
    return contributions


def _clearing(zones: Zones) -> tuple[Ints, Flags]:
    """The end that clears each zone's temporary faults, and who lies in a fuse-saving area."""
    tree, protection = zones.tree, zones.response.protection
    root = tree.parent < 0
    nearest = tree.nearest_above(root | (protection > UNPROTECTED))
    if not zones.settings.fuse_saving:
        return nearest, np.zeros(len(tree), dtype=bool)
    beyond_fuses = tree.nearest_above(root | (protection > FUSE))
    saved = (protection[beyond_fuses] == RECLOSER) & (protection <= FUSE)
    return np.where(saved, beyond_fuses, nearest), saved


def _blink(zones: Zones) -> Floats:
    return zones.measures(np.array([zones.reclose_h]))
