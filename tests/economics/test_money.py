import pytest

from planner.economics.money import capital_recovery_factor


@pytest.mark.parametrize(
    ("rate", "years", "factor"), [(0.08, 20, 0.10185), (0.1, 10, 0.16275), (0, 8, 0.125)]
)
def test_capital_recovery_factors_of_the_interest_tables(rate, years, factor):
    assert capital_recovery_factor(rate, years) == pytest.approx(factor, abs=5e-6)
