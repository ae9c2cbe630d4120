"""Random factors with a mean of 1, by which repair and switching times are multiplied."""

import math
from functools import cache

import numpy as np

from planner.arrays import Floats


def factors(rng: np.random.Generator, distribution: str, cv: float, size: int) -> Floats:
    if distribution == "fixed" or cv < 1e-6:
        return np.ones(size)
    if distribution == "exponential":
        return rng.standard_exponential(size)
    if distribution == "gamma":
        return rng.gamma(1 / cv**2, cv**2, size)
    if distribution == "weibull":
        shape = weibull_shape(cv)
        return rng.weibull(shape, size) / math.gamma(1 + 1 / shape)
    if distribution == "lognormal":
        variance = math.log1p(cv**2)
        return rng.lognormal(-variance / 2, math.sqrt(variance), size)
    # A normal time is drawn again if it is negative, and scaled so that the mean holds.
    drawn = rng.normal(1, cv, size)
    while (negative := drawn <= 0).any():
        drawn[negative] = rng.normal(1, cv, np.count_nonzero(negative))
    density = math.exp(-0.5 / cv**2) / math.sqrt(2 * math.pi)
    return drawn / (1 + cv * density / (1 - math.erfc(1 / cv / math.sqrt(2)) / 2))


def weibull_cv(shape: float) -> float:
    return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))


@cache
def weibull_shape(cv: float) -> float:
    low, high = 0.1, 1e5
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if weibull_cv(middle) > cv else (low, middle)
    return low
