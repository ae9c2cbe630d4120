"""A problem with fewer switching times and availabilities, where there are too many to follow.

Times are rounded down and availabilities up. No outage grows by that, so what bounds the rounded
problem bounds the true one.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.placement.problem import PlacementProblem

# A label has a few columns for each layer, and the programme has arrays of them by segment.
_MOST_LAYERS_BY_SEGMENTS = 500_000


def affordable(problem: PlacementProblem, layers: int) -> PlacementProblem:
    """The problem itself, unless it has too many layers."""
    segments, own_h = problem.segments, problem.options.guards.open_h
    most = max(min(layers, _MOST_LAYERS_BY_SEGMENTS // segments.size), 8)
    if segments.layers(own_h) <= most or not problem.objective.worth.any():
        return problem
    guards, transfers = segments.guards, segments.transfers
    hours = np.append(guards.open_h, transfers.switching_h)
    for kept in np.unique(np.geomspace(1, most, 30).astype(int) - 1)[::-1].tolist():
        times = _spread(hours[np.isfinite(hours)], kept, np.append(own_h, 0.0))
        shortfalls = _spread(1 - transfers.availability, kept // 4, np.zeros(1))
        rounded = replace(
            segments,
            guards=replace(guards, open_h=_down(guards.open_h, np.append(times, np.inf))),
            transfers=replace(
                transfers,
                switching_h=_down(transfers.switching_h, times),
                availability=1 - _down(1 - transfers.availability, shortfalls),
            ),
        )
        if rounded.layers(own_h) <= most:
            break
    return replace(problem, segments=rounded)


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
