"""Drops the labels that cannot be part of a best plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.placement.tree.layout import CAPITAL, COST, COUNT, SERIES, VECTORS

_CHUNK, _CELLS_AT_ONCE = 48, 200_000
_WORTH_TIGHTENING = 24


@dataclass(frozen=True)
class Rules:
    """When a count or a budget is priced into the cost, a label that is worse by less than `margin`
    is kept unless the better one has the same count (`counted`), or no more capital (`budgeted`).

    Labels that there is no room for are dropped or, for a better bound, merged (`merging`).
    """

    margin: float = 0.0
    counted: bool = False
    budgeted: bool = False
    capital_price: float = 0.0
    merging: bool = False


class Pruner:
    def __init__(self, rules: Rules, rounding: float, check: Callable[[], None]) -> None:
        """`check` is called in long work, and raises to abandon it."""
        self._rules, self._check = rules, check
        self._rounding = rounding
        # Whether the labels in hand differ in the devices in series, and so not in cost alone.
        self._in_series = False

    @property
    def _plain(self) -> bool:
        return not (self._rules.counted or self._rules.budgeted or self._in_series)

    def survivors(
        self, labels: Floats, low: Floats, high: Floats, variants: int, most_kept: int
    ) -> Ints:
        """`labels` are `variants` equal groups: the same labels after crossing each variant.

        A label is dropped if an earlier one is no worse wherever the multipliers leave it a chance.
        Once `most_kept` have survived, the rest are kept untested.
        """
        least, open_ = self._at_stake(labels, low, high)
        most = least + open_.sum(axis=0)
        if self._plain and not len(open_):
            return np.array([least.argmin()])
        share = None
        alive = np.arange(len(labels))
        if len(labels) > _WORTH_TIGHTENING:
            alive, share = self._tighten(labels, least, most, open_, variants)
        order = np.lexsort((most[alive], least[alive]))
        alive = alive[order]
        share = None if share is None else share[:, order]
        kept = []
        while len(alive) and most_kept > 0:
            self._check()
            # Each of the first few against all that come after it.
            first = alive[: min(_CHUNK, 1 + _CELLS_AT_ONCE // (len(alive) * len(open_) + 1))]
            beaten = self._excess(labels, least, open_, first, alive, share) <= self._rounding
            beaten[:, : len(first)] &= _EARLIER[: len(first), : len(first)]
            standing = np.logical_not(beaten.any(axis=0))
            kept.append(first[standing[: len(first)]])
            most_kept -= len(kept[-1])
            standing[: len(first)] = False
            alive = alive[standing]
            share = None if share is None else share[:, standing]
        return np.concatenate([*kept, alive])

    def thinned(
        self, labels: Floats, low: Floats, high: Floats, most: int
    ) -> tuple[Ints, Ints, float]:
        """About `most` labels, which stands in for each, and the most that this can lose."""
        least, open_ = self._at_stake(labels, low, high)
        everything = np.arange(len(labels))
        loss, stand_in = np.full(len(labels), np.inf), np.zeros(len(labels), dtype=np.int64)
        kept = [int((least + open_.mean(axis=0) if len(open_) else least).argmin())]
        while True:
            self._check()
            excess = self._excess(labels, least, open_, np.array(kept[-1:]), everything, None)
            stand_in[excess[0] < loss] = len(kept) - 1
            np.minimum(loss, excess[0], out=loss)
            worst = int(loss.argmax())
            if loss[worst] <= 0 or (len(kept) >= most and math.isfinite(loss[worst])):
                return np.array(kept), stand_in, max(float(loss[worst]), 0.0)
            kept.append(worst)

    def _at_stake(self, labels: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Each label's least cost, and the most that each column which differs can add to it."""
        self._in_series = bool((labels[:, SERIES] != labels[0, SERIES]).any())
        open_ = (labels * (high - low)).T
        return labels[:, COST] + labels @ low, open_[(open_ != open_[:, :1]).any(axis=1)]

    def _excess(
        self,
        labels: Floats,
        least: Floats,
        open_: Floats,
        rivals: Ints,
        others: Ints,
        share: Floats | None,
    ) -> Floats:
        """By how much each rival can be worse than each other label."""
        gaps = open_.take(rivals, axis=1)[:, :, None] - open_.take(others, axis=1)[:, None, :]
        np.maximum(gaps, 0.0, out=gaps)
        excess: Floats = gaps.sum(axis=0) if share is None else np.einsum("dro,do->ro", gaps, share)
        excess += least[rivals, None] - least[others]
        if not self._plain:
            excess += self._handicap(labels[rivals, None], labels[others])
        return excess

    def _handicap(self, rivals: Floats, others: Floats) -> Floats:
        """How much better a rival must be, given what it uses of the limits."""
        rules = self._rules
        handicap = np.zeros(np.broadcast_shapes(rivals.shape[:-1], others.shape[:-1]))
        if rules.budgeted:
            spare = others[..., CAPITAL] - rivals[..., CAPITAL]
            handicap = np.where(spare >= -1e-9, rules.capital_price * spare, np.inf)
        if rules.counted:
            handicap[rivals[..., COUNT] != others[..., COUNT]] = np.inf
        handicap = np.minimum(handicap, rules.margin)
        for column in range(SERIES.start, SERIES.stop) if self._in_series else ():
            handicap[rivals[..., column] > others[..., column]] = np.inf
        return handicap

    def _tighten(
        self, labels: Floats, least: Floats, most: Floats, open_: Floats, variants: int
    ) -> tuple[Ints, Floats]:
        """The labels that have a chance, and the share of each multiplier's range that leaves it.

        A label matters only where it beats the safest label, and its own twin under each device.
        """
        everything = np.arange(len(labels))
        twins = everything % (len(labels) // variants)
        references = [np.full(len(labels), most.argmin())]
        references += [twins + number * (len(labels) // variants) for number in range(1, variants)]
        if self._rules.counted:
            counts = labels[:, COUNT].astype(np.int64)
            safest_last = np.argsort(-most)
            safest = np.zeros(counts.max() + 1, dtype=np.int64)
            safest[counts[safest_last]] = safest_last
            references.append(safest[counts])
        alive, share = everything, np.ones(open_.shape)
        for reference in references:
            rivals = reference[alive]
            exposure = open_.take(alive, axis=1) - open_.take(rivals, axis=1)
            slack = least[rivals] - least[alive] - np.minimum(exposure, 0.0).sum(axis=0)
            if not self._plain:
                slack += self._handicap(labels[rivals], labels[alive])
            slack += self._rounding
            hopeful: Flags = slack >= 0
            alive, slack, exposure = alive[hopeful], slack[hopeful], exposure[:, hopeful]
            limit = np.divide(slack, exposure, out=np.ones(exposure.shape), where=exposure > slack)
            share = np.minimum(share[:, hopeful], limit)
        return alive, share


def merged(labels: Floats, low: Floats, kept: Ints, stand_in: Ints) -> Floats:
    """The kept labels, each made no worse in any column than those that it stands in for."""
    rows, least = labels[kept], labels[:, COST] + labels @ low
    np.minimum.at(rows[:, VECTORS:], stand_in, labels[:, VECTORS:])
    lowest = least[kept]
    np.minimum.at(lowest, stand_in, least)
    rows[:, COST] = lowest - rows @ low
    return rows


_EARLIER = np.triu(np.ones((_CHUNK, _CHUNK), dtype=bool), k=1)
