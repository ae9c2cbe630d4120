"""The yearly budgets as linear rows on what is in service, tightened to whole purchases.

See "The schedule's bound" in docs/formulation.md.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from planner.arrays import Floats, Ints
from planner.investment.schedule.problem import ScheduleProblem
from planner.placement.limits import LIMIT_ROUNDING

_MOST_PRICES, _MOST_PACKINGS, _MOST_CORNERS, _MOST_FACETS = 4, 200_000, 24, 8


@dataclass(frozen=True)
class BudgetRows:
    """Each row is in money, and says: `weights` times the number in service is at most `most`.

    Choices with the same assets are one kind. The first rows are the capital paid up to each year.
    """

    # By choice: its kind, and how many of that it counts as.
    kind: Ints
    size: Floats
    # Rows by kinds by years.
    weights: Floats
    most: Floats
    # The last year whose budget is in each row, and whether all the earlier ones are too.
    year: Ints
    cumulative: Ints

    @classmethod
    def of(cls, problem: ScheduleProblem) -> "BudgetRows":
        first: dict[object, int] = {}
        # One treatment is one kind, which is counted in its capital.
        scaled = problem.is_treatment & (problem.capital > 0)
        keys = (
            x[0].name if by_size else x for x, by_size in zip(problem.assets, scaled, strict=True)
        )
        kind = np.array([first.setdefault(x, n) for n, x in enumerate(keys)], np.int64)
        size = np.where(scaled, problem.capital, 1.0)
        choices, kind = np.unique(kind, return_inverse=True)
        years = range(problem.years * bool(np.isfinite(problem.budgets).all()))
        rows: list[tuple[Floats, float, int, bool]] = []
        # By kind, the year from which it is in service, and the year of payment.
        paid = np.array(
            [[problem.charges(x, year) / size[x] for year in years] for x in choices.tolist()]
        )
        paid = paid.reshape(len(choices), len(years), len(years))
        paid = -np.diff(paid, axis=1, append=0.0)
        totals = np.cumsum(problem.budgets)
        rows += [(paid[..., : y + 1].sum(axis=2), totals[y], y, True) for y in years]
        if not problem.carry_over:
            rows += [(paid[..., y], problem.budgets[y], y, False) for y in years[1:]]
        if len(years) and (prices := _hull_prices(problem, choices)).any():
            rows += _hull_rows(
                prices, totals if problem.carry_over else problem.budgets, problem.carry_over
            )
        weights, most, year, cumulative = zip(*rows, strict=True) if rows else ((), (), (), ())
        shape = len(rows), len(choices), problem.years
        return cls(
            kind,
            size,
            np.reshape(weights, shape),
            np.array(most),
            *np.array([year, cumulative], np.int64),
        )

    def prices(self, multipliers: Floats) -> Floats:
        """Kinds by years."""
        return np.asarray(np.einsum("r,rky->ky", multipliers, self.weights))

    def excess(self, counts: Floats) -> Floats:
        """Of each row, given the number of each kind in service in each year."""
        return np.asarray(np.einsum("rky,ky->r", self.weights, counts) - self.most)

    def with_count(self, kind: int, year: int, sign: float, most: float) -> "BudgetRows":
        """With a last row: `sign` times the number of that kind in service is at most `most`."""
        row = np.zeros((1, *self.weights.shape[1:]))
        row[0, kind, year] = sign
        return replace(
            self, weights=np.concatenate([self.weights, row]), most=np.append(self.most, most)
        )

    def worth(self, multipliers: Floats, years: int) -> Floats:
        """What one more unit of each year's budget takes off the bound."""
        year = np.arange(years)[:, None]
        holds = (self.year == year) | ((self.year > year) & (self.cumulative > 0))
        return np.asarray(holds @ multipliers)


def _hull_prices(problem: ScheduleProblem, choices: Ints) -> Floats:
    """No more than each kind costs, with few distinct values. A device that moves keeps its own."""
    whole = ~problem.is_treatment[choices]
    prices = problem.capital[choices] * whole
    if problem.move_cost or len(np.unique(prices)) > _MOST_PRICES:
        own = np.array([problem.assets[choice][0].capital or 0.0 for choice in choices.tolist()])
        prices = np.where(choices < problem.first_tie, own * whole, prices)
    is_device, fits = choices < problem.first_tie, ~problem.out_of_reach[choices, -1]
    kept = [*dict.fromkeys([*prices[is_device & fits], *np.sort(prices[~is_device & fits])])]
    levels = np.unique([0.0, *[price for price in kept if price][:_MOST_PRICES]])
    return np.asarray(levels[np.searchsorted(levels, prices, side="right") - 1])


def _hull_rows(
    prices: Floats, budgets: Floats, carry_over: bool
) -> list[tuple[Floats, float, int, bool]]:
    """With `carry_over`, `budgets` are cumulative already."""
    levels, years = tuple(np.unique(prices[prices > 0]).tolist()), np.eye(len(budgets))
    packings = [_packings(levels, budget) for budget in budgets.tolist()]
    if any(each is None for each in packings):
        return []
    usual = [budget for budget, _ in Counter(budgets[budgets > 0].tolist()).most_common(3)]
    facets = {
        tuple(row.round(6)): np.pad(row, (0, len(levels) - len(row)), constant_values=2 * budget)
        for budget in usual
        if (fitting := tuple(price for price in levels if price <= budget))
        for row in _facets(fitting, budget)
    }
    rows = []
    for facet in list(facets.values())[:_MOST_FACETS]:
        weight = np.append(0.0, facet)[np.searchsorted(levels, prices, side="right")][:, None]
        most = np.array([(each @ facet).max() for each in packings if each is not None])
        totals = most if carry_over else np.cumsum(most)
        rows += [(weight * years[y], totals[y], y, True) for y in range(len(years))]
        for y in range(1, len(years) * (not carry_over)):
            rows.append((weight * (years[y] - years[y - 1]), most[y], y, False))
    return rows


@cache
def _packings(prices: tuple[float, ...], budget: float) -> Floats | None:
    """Each number of the dearer things that fits, with as many of the cheapest as then fit."""
    budget = budget * LIMIT_ROUNDING + 1e-6
    shape = [int(budget // price) + 1 for price in prices[1:]]
    if math.prod(shape) > _MOST_PACKINGS:
        return None
    dearer = np.indices(shape).reshape(len(shape), math.prod(shape)).T
    left = budget - dearer @ np.array(prices[1:])
    return np.asarray(np.column_stack([left // prices[0], dearer])[left >= 0])


def _facets(prices: tuple[float, ...], budget: float) -> list[Floats]:
    """Of the hull of the packings, in money, those most like the prices first.

    They are sought among its commonest corners. Any weights give a true row, so none need be found.
    """
    packings, rng, size = _packings(prices, budget), np.random.default_rng(0), len(prices)
    assert packings is not None
    spread = np.exp(rng.normal(size=(300, size)) * rng.choice([0.01, 0.05, 0.3], (300, 1)))
    directions = prices * spread * (rng.random(spread.shape) < 0.8)
    corners = Counter(tuple(packings[(packings @ x).argmax()] * (x > 0)) for x in directions)
    points = np.array([corner for corner, _ in corners.most_common(_MOST_CORNERS)])
    sets = points[np.array([*combinations(range(len(points)), size)], np.int64).reshape(-1, size)]
    sets = sets[np.abs(np.linalg.det(sets)) > 0.5]
    normals = np.linalg.solve(sets, np.full((len(sets), size, 1), budget))[..., 0]
    valid = (normals.min(axis=1) > -1e-6) & (
        (normals @ points.T).max(axis=1) <= budget * (1 + 1e-9)
    )
    normals = np.maximum(np.unique(normals[valid].round(6), axis=0), 0.0)
    return list(normals[np.argsort(np.abs(normals / prices - 1).sum(axis=1), kind="stable")])
