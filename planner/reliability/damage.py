"""The cost per kW, or per customer, of an interruption of any length."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from planner.arrays import Floats
from planner.network.model import DamageTable
from planner.network.sectors import ONE_MINUTE_H

# A duration typed to seven digits is the point of the table that it means.
_ROUNDING = 1 + 1e-6


def damage_per_kw(table: DamageTable, interpolation: str, hours: Floats) -> Floats:
    """Damage never falls with duration, and goes on in a straight line beyond the last point."""
    return _damage(table, table.cost_per_kw, interpolation, hours)


def damage_per_customer(table: DamageTable, interpolation: str, hours: Floats) -> Floats:
    if table.cost_per_customer is None:
        return np.zeros_like(hours)
    return _damage(table, table.cost_per_customer, interpolation, hours)


def _damage(table: DamageTable, costs: Floats, interpolation: str, hours: Floats) -> Floats:
    points, interpolation = table.duration_h, "linear" if table.straight else interpolation
    if points[0] > 0:
        points, costs = np.append(0.0, points), np.append(0.0, costs)
    within = np.minimum(hours, points[-1])
    if interpolation == "quadratic":
        curve = _parabola(points, costs, within)
    else:
        curve = _interpolated(points, costs, within, logarithmic=interpolation == "loglog")
    slope = (costs[-1] - costs[-2]) / (points[-1] - points[-2])
    last = _parabola_at(points, costs)(points[-1]) if interpolation == "quadratic" else costs[-1]
    beyond: Floats = (last + slope * (hours - within)) * (hours > within)
    return np.maximum(curve, beyond)


def _interpolated(points: Floats, costs: Floats, hours: Floats, logarithmic: bool) -> Floats:
    passed = np.zeros(hours.shape, dtype=np.min_scalar_type(len(points)))
    for point in points[1:-1]:
        passed += hours >= point
    left = passed.astype(np.intp)
    curved = (points[:-1] > 0) & (costs[:-1] > 0) & (costs[1:] > 0) & logarithmic
    pieces = np.flatnonzero(curved)
    power, start = np.zeros(len(curved)), np.where(curved, points[:-1], 1.0)
    power[pieces] = np.log(costs[pieces + 1] / costs[pieces])
    power[pieces] /= np.log(points[pieces + 1] / points[pieces])
    curve: Floats = costs[left] * np.exp(power[left] * np.log(np.maximum(hours / start[left], 1.0)))
    straight = np.flatnonzero(~curved[left])
    curve.flat[straight] = np.interp(hours.flat[straight], points, costs)
    highest = np.maximum.accumulate(costs)
    return curve if (highest == costs).all() else np.maximum(curve, highest[left])


def _parabola_at(points: Floats, costs: Floats) -> Polynomial:
    fitted = points >= ONE_MINUTE_H
    return _fit(tuple(points[fitted]), tuple(costs[fitted]))


@lru_cache
def _fit(points: tuple[float, ...], costs: tuple[float, ...]) -> Polynomial:
    return Polynomial.fit(points, costs, 2).convert()


def _parabola(points: Floats, costs: Floats, hours: Floats) -> Floats:
    """Wang (2013), chapter 4: steps below a minute, and a least-squares parabola from there."""
    short = points < ONE_MINUTE_H
    step = np.searchsorted(points[short], hours * _ROUNDING, side="right") - 1
    steps = np.maximum.accumulate(costs[short])[step]
    parabola = _parabola_at(points, costs)
    # The highest value so far lies at the start, here, or at the vertex between them.
    highest = np.maximum(parabola(1 / 60), parabola(hours))
    if len(parabola.coef) > 2 and parabola.coef[2] < 0:
        vertex = max(-parabola.coef[1] / (2 * parabola.coef[2]), 1 / 60)
        highest = np.maximum(highest, parabola(np.minimum(hours, vertex)))
    return np.where(hours >= ONE_MINUTE_H, np.maximum(steps, highest), steps)
