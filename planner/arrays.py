"""Array types and helpers shared by the whole package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Add up the last axis of `values` by group."""
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(np.float64, copy=False)
    if len(values) > 16:
        # One call for many short rows.
        cells = (group + groups * np.arange(len(values))[:, None]).ravel()
        return sum_by(cells, values.ravel(), groups * len(values)).reshape(len(values), groups)
    totals = np.empty((len(values), groups))
    for total, row in zip(totals, values, strict=True):
        total[:] = np.bincount(group, row, groups)
    return totals


def sum_runs(group: Ints, values: Array, groups: int) -> Floats:
    """The same as `sum_by`, and quicker, where `group` is in order."""
    first = np.searchsorted(group, np.arange(groups + 1))
    used = np.flatnonzero(np.diff(first))
    totals = np.zeros((*values.shape[:-1], groups))
    totals[..., used] = np.add.reduceat(values, first[used], axis=-1, dtype=np.float64)
    return totals


def distinct(values: Array) -> tuple[Array, Ints]:
    """The distinct values in order, and each one's place among them.

    Where they are few, this is much quicker than numpy's own inverse.
    """
    found = np.unique(values)
    return found, np.searchsorted(found, values)


def keep_freed_memory() -> None:
    """Once it has freed a large block, glibc reuses smaller ones instead of mapping them afresh.

    That takes a third off work that makes many short-lived arrays.
    """
    np.empty(30_000_000, dtype=np.uint8)


def or_else(values: Floats, otherwise: Floats | float) -> Floats:
    """With the blanks filled in."""
    return np.where(np.isnan(values), otherwise, values)


def ratio(numerator: Floats | float, denominator: Floats | float) -> Floats:
    """Divide, with NaN where the ratio is undefined."""
    quotient = np.full(np.broadcast(numerator, denominator).shape, np.nan)
    np.divide(numerator, denominator, out=quotient, where=np.not_equal(denominator, 0))
    return quotient


def components(vertices: int, one: Ints, other: Ints) -> Ints:
    """The lowest vertex that each vertex is connected to, given the two ends of each edge.

    scipy has this too, but importing it takes longer than a small study.
    """
    lowest = np.arange(vertices)
    while len(one):
        np.minimum.at(lowest, np.maximum(one, other), np.minimum(one, other))
        while (lowest[lowest] != lowest).any():
            lowest = lowest[lowest]
        one, other = lowest[one], lowest[other]
        one, other = one[one != other], other[one != other]
    return lowest


def ranges(first: Ints, count: Ints) -> Ints:
    """The ranges with these starts and lengths, one after another."""
    return np.arange(count.sum()) + np.repeat(first - np.cumsum(count) + count, count)
