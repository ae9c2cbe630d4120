"""Writes each stage's cost as a dot product of two vectors that are as short as possible."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, sum_by
from planner.reliability.zones import Stage, Zones


@dataclass(frozen=True)
class Factors:
    """A fault in zone f that leaves zone l out costs `(sign * faults[:, f]) @ loads[:, l]`.

    Only `sign` may be negative. `faults` goes on with the zones under each treatment.
    """

    faults: Floats
    loads: Floats
    sign: Floats


def stage_factors(zones: Zones, stages: list[Stage], worth: Floats) -> list[Factors]:
    rising = _factors(zones, stages, np.maximum(worth, 0.0))
    if worth.min(initial=0.0) >= 0:
        return rising
    return [
        Factors(
            np.vstack([up.faults, down.faults]),
            np.vstack([up.loads, down.loads]),
            np.append(up.sign, -down.sign),
        )
        for up, down in zip(rising, _factors(zones, stages, np.maximum(-worth, 0.0)), strict=True)
    ]


def _factors(zones: Zones, stages: list[Stage], worth: Floats) -> list[Factors]:
    faults = zones.faults
    # A fixed order of addition, whatever the order of the rows.
    failing = np.lexsort((faults.rate, faults.classes.of_fault))
    failing = failing[faults.rate[failing] > 0]
    classes, fault_class = np.unique(faults.classes.of_fault[failing], return_inverse=True)
    shapes, mix = _distinct_rows(worth)
    factors = []
    for stage in stages:
        accrual = mix.T @ stage.accrual[:, classes]
        by_sector, sector_mix = _distinct_rows(accrual)
        by_class, class_mix = _distinct_rows(accrual.T)
        if len(by_class) < len(by_sector):
            per_class, loads = class_mix.T, by_class @ shapes
        else:
            per_class, loads = by_sector, sector_mix.T @ shapes
        weighted = per_class[:, fault_class] * faults.rate[failing]
        cell = faults.zone[failing] + zones.size * faults.treatment[failing]
        by_zone = sum_by(cell, weighted, zones.size * faults.versions)
        factors.append(Factors(by_zone, loads, np.ones(len(loads))))
    return factors


def _distinct_rows(matrix: Floats) -> tuple[Floats, Floats]:
    """Rows that differ by more than a factor, and the mix with `matrix == mix @ rows`."""
    size = matrix.sum(axis=1)
    used = np.flatnonzero(size > 0)
    scaled = matrix[used] / size[used, None]
    first: dict[bytes, int] = {}
    twin = [first.setdefault(key.tobytes(), row) for row, key in enumerate(scaled.round(13))]
    distinct, group = np.unique(np.array(twin, dtype=np.int64), return_inverse=True)
    mix = np.zeros((len(matrix), len(distinct)))
    mix[used, group] = size[used]
    return scaled[distinct], mix
