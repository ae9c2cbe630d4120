"""A true lower bound where the tree that was searched overstates the outages of a closed loop.

See "Closed loops in placement" in docs/method.md.
"""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Flags, Floats
from planner.network.model import Network
from planner.placement.limits import Limits
from planner.reliability.meshed.equivalent import EquivalentTree, equivalent_tree
from planner.reliability.single_faults import SingleFaults
from planner.words import listing


def why_inexact(tree: EquivalentTree) -> str:
    if tree.left_out:
        return (
            f"In a closed loop, {listing(tree.left_out)} can pick up a part that the search cannot "
            "tell from the rest. The search, the savings of single devices and the cost curve "
            "leave that transfer out. The figures before and after include it, and the lower bound "
            "allows for it."
        )
    return (
        "A closed loop holds a switch that may fail, or protection with different reset times. "
        "The search, the savings of single devices and the cost curve take the slowest case. The "
        "figures before and after are exact, and the lower bound allows for the difference."
    ) * tree.uncertain


def least_cost(everything: Network, weights: Floats) -> float:
    """Of permanent faults alone, with every option installed and every reset at once."""
    if weights.min() < 0:
        return 0.0
    at_once = everything.devices.assign(reset_h=np.zeros(len(everything.devices)))
    return _permanent(SingleFaults.of(replace(everything, devices=at_once)), weights, True)


def most_overstated(
    searched: EquivalentTree, nothing: Network, everything: Network, weights: Floats, limits: Limits
) -> float:
    """By how much the tree can overstate a plan's cost. Only faults that reach a loop count."""
    if limits.on_indices or weights.min() < 0:
        # The search may have refused a plan within the limits, or a longer outage may cost less.
        return math.inf
    ties = nothing.ties.take(np.arange(0)) if searched.left_out else None
    tree = equivalent_tree(nothing, ties=ties)
    faults = tree.reaches_loop[tree.zones.faults.zone]
    # A fault that new protection clears is not overstated, so here new devices only isolate.
    devices, old = everything.devices, np.arange(len(everything.devices)) < len(nothing.devices)
    switches = devices.assign(kind=np.where(old, devices["kind"], "switch"))
    least = _permanent(SingleFaults.of(replace(everything, devices=switches)), weights, faults)
    return _permanent(SingleFaults(tree.zones), weights, faults) - least


def _permanent(model: SingleFaults, weights: Floats, faults: Flags | bool) -> float:
    return float((model.of_permanent(weights[None])[0] * faults).sum())
