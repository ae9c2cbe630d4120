"""Straight and bowed lines between two points, as SVG paths."""

import math

import numpy as np

from planner.arrays import Floats


def clear_sides(one: Floats, other: Floats) -> str:
    return "ab" if abs(other[0] - one[0]) >= abs(other[1] - one[1]) else "rl"


def straight(*points: Floats) -> str:
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in points)


def _control(one: Floats, other: Floats) -> Floats:
    """A bow keeps a line off the straight ones between the same buses."""
    across = np.array([other[1] - one[1], one[0] - other[0]])
    across *= -1 if across[0] - across[1] < 0 else 1
    return np.asarray((one + other) / 2 + across * min(0.45, 70 / (math.hypot(*across) or 1.0)))


def bow(one: Floats, other: Floats) -> str:
    x, y = _control(one, other)
    return straight(one, other).replace("L", f"Q{x:.2f} {y:.2f} ")


def along(one: Floats, other: Floats, share: float, bowed: bool) -> Floats:
    middle = _control(one, other) if bowed else (one + other) / 2
    return (1 - share) ** 2 * one + 2 * share * (1 - share) * middle + share**2 * other


def points_on(route: Floats, count: int) -> Floats:
    """Evenly along a line that runs through these corners."""
    so_far = np.append(0.0, np.cumsum(np.hypot(*np.diff(route, axis=0).T)))
    places = np.linspace(0.0, so_far[-1], count)
    return np.column_stack([np.interp(places, so_far, axis) for axis in route.T])


def clear_point(route: Floats, usual: Floats, others: list[Floats], room: float) -> Floats:
    """The point of a route nearest to the `usual` one that no other route comes near."""
    if not others:
        return usual
    points = np.vstack([usual, points_on(route, 61)[6:-6]])
    wires = np.vstack([points_on(other, 300) for other in others])
    clearance = np.linalg.norm(points[:, None] - wires, axis=2).min(axis=1)
    return np.asarray(
        points[np.lexsort((np.hypot(*(points - usual).T), -np.minimum(clearance, room)))[0]]
    )
