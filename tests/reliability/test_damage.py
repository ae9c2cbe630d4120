import numpy as np
import pytest

from planner.network.model import DamageTable
from planner.reliability.damage import damage_per_kw


def costs(points, mode, *hours):
    table = DamageTable("s", *np.array(points, dtype=float).T, built_in=False)
    return list(damage_per_kw(table, mode, np.array(hours, dtype=float)))


def test_loglog_is_a_power_law_between_straight_ends():
    assert costs([(1, 2), (4, 32)], "loglog", 0, 0.5, 2, 4, 6) == pytest.approx([0, 1, 8, 32, 52])


def test_linear():
    assert costs([(1, 2), (4, 32)], "linear", 0.5, 2, 6) == pytest.approx([1, 12, 52])


def test_loglog_is_linear_beside_a_zero():
    assert costs([(1, 0), (3, 10)], "loglog", 0.5, 2) == pytest.approx([0, 5])


def test_one_point_is_a_price_per_hour():
    assert costs([(2, 6)], "loglog", 1, 5) == pytest.approx([3, 15])


def test_a_falling_table_is_held_until_it_rises_past_its_peak():
    points = [(1, 10), (2, 4), (3, 16), (4, 12)]
    assert costs(points, "linear", 1.5, 2.25, 2.75, 9) == pytest.approx([10, 10, 13, 16])


def test_quadratic_steps_below_a_minute_and_is_straight_beyond_the_table():
    points = [(1 / 3600, 0.1), (15 / 3600, 0.3), *((h, 1 + h * h) for h in (1 / 60, 1, 2, 4))]
    hours = (0.5 / 3600, 5 / 3600, 15 / 3600, 59 / 3600, 3, 5)
    assert costs(points, "quadratic", *hours) == pytest.approx([0, 0.1, 0.3, 0.3, 10, 23])


def test_a_parabola_is_held_at_its_vertex():
    points = [(h, 9 - (h - 3) ** 2) for h in (1, 2, 4, 5)]
    assert costs(points, "quadratic", 2, 4, 8) == pytest.approx([8, 9, 9])
