"""A problem with fewer switching times and availabilities, where there are too many to follow.

Times are rounded down and availabilities up. No outage grows by that, so what bounds the rounded
problem bounds the true one.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.placement.options import NOTHING
from planner.placement.problem import PlacementProblem
from planner.reliability.measures import SEEN, SUSTAINED

# A label has a few columns for each layer, and the programme has arrays of them by zone.
_MOST_LAYERS_BY_ZONES = 1_000_000
# A tie's time bears on more faults than a switch's.
_TIE_WEIGHT = 6


def affordable(problem: PlacementProblem, layers: int) -> PlacementProblem:
    """The problem itself, unless it has too many layers."""
    zones, own_h = problem.zones, problem.options.response.times()
    most = max(min(layers, _MOST_LAYERS_BY_ZONES // zones.size), 8)
    if problem.layers <= most or not problem.objective.worth.any():
        return problem
    response, transfers = zones.response, zones.transfers
    hours = np.append(response.times(), transfers.switching_h.repeat(_TIE_WEIGHT))
    for kept in np.unique(np.geomspace(1, most, 30).astype(int) - 1)[::-1].tolist():
        times = np.append(_spread(hours, kept, np.append(own_h, 0.0)), np.inf)
        shortfalls = _spread(1 - transfers.availability, 2 * kept // 3, np.zeros(1))
        rounded = replace(
            zones,
            response=replace(
                response,
                switching_h=_down(response.switching_h, times),
                fallback_h=_down(response.fallback_h, times),
                reset_h=_down(response.reset_h, times),
            ),
            transfers=replace(
                transfers,
                switching_h=_down(transfers.switching_h, times),
                availability=1 - _down(1 - transfers.availability, shortfalls),
            ),
        )
        if rounded.layers(own_h) <= most:
            break
    return problem.on(rounded)


def most_overstated(problem: PlacementProblem) -> float:
    """By rounding. That is nothing, unless a shorter interruption can cost more."""
    if not problem.objective.may_fall:
        return 0.0
    interruptions = problem.measure(NOTHING)[SEEN]
    return float(np.maximum(-problem.objective.worth[SUSTAINED], 0.0) @ interruptions)


def _spread(values: Floats, count: int, given: Floats) -> Floats:
    """`given` and up to `count` of the values, each chosen to take most off the rounding."""
    levels, values = np.unique(given), np.sort(values)
    for _ in range(count if len(values) else 0):
        band = np.searchsorted(levels, values, side="right")
        from_here_up = np.searchsorted(band, band, side="right") - np.arange(len(values))
        gain = (values - levels[band - 1]) * from_here_up
        levels = np.union1d(levels, values[[gain.argmax()]])
    return levels


def _down(values: Floats, levels: Floats) -> Floats:
    return levels[np.searchsorted(levels, values, side="right") - 1]
