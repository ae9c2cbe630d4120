"""The rows that link the years and the subnetworks, and the prices that their multipliers make.

See "The schedule's bound" in docs/formulation.md. An *entry* is one choice in one subnetwork, so a
tie between two feeders has two. Amounts are in present money, as entries by years.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.investment.schedule.bound.budgets import BudgetRows
from planner.investment.schedule.bound.stretches import stretches
from planner.investment.schedule.problem import ScheduleProblem


class Multipliers(NamedTuple):
    """On each budget row; on "a stretch keeps its devices"; and on "a tie's two ends agree".

    The same shapes hold how far these rows are broken, and the sizes of their steps.
    """

    rows: Floats
    stays: Floats
    agree: Floats

    def only(self, stretches: Ints) -> "Multipliers":
        return self._replace(stays=self.stays[stretches])

    def towards(self, other: "Multipliers", share: float) -> "Multipliers":
        return Multipliers(*(x + share * (y - x) for x, y in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Links:
    rows: BudgetRows
    ties: int
    # By entry: its choice and kind, and how many of that kind it counts as.
    choice: Ints
    kind: Ints
    share: Floats
    # 1 and -1 at the two ends of a tie between subnetworks, and otherwise 0. And that tie's number.
    side: Floats
    tie: Ints
    own_price: Floats
    # Entries by lengths: the stretches that each lies in.
    stretch: Ints
    # Stretches by years. A device that may move is held by no more than the cost of the move.
    most_stays: Floats

    @classmethod
    def of(cls, problem: ScheduleProblem) -> "Links":
        choice = np.concatenate([each.entries for each in problem.subnetworks])
        ends, discount = np.bincount(choice)[choice], problem.horizon.at_end
        side = np.where(ends > 1, -1.0, 0.0)
        side[np.unique(choice, return_index=True)[1]] *= -1
        price = np.outer(problem.price, discount)
        # What cannot be in service may have any price.
        price[problem.out_of_reach] = problem.prohibitive_price
        move_cost = np.array([problem.move_cost.get(each, np.inf) for each in choice.tolist()])
        held = np.outer(move_cost, discount)
        # A price of its own for each branch would undo the rule of thresholds.
        held[:, -1] = held[problem.is_treatment[choice]] = 0.0
        rows = BudgetRows.of(problem)
        stretch = stretches(problem.subnetworks, rows.kind[choice])
        most_stays = np.full((stretch.max(initial=-1) + 1, problem.years), np.inf)
        most_stays[stretch[:, 0]] = held
        # What may leave its site may also leave its longer stretches.
        np.minimum.at(most_stays, stretch[:, 1:], np.where(np.isinf(held), np.inf, 0.0)[:, None])
        return cls(
            rows=rows,
            ties=max(len(problem.ties), 1),
            choice=choice,
            kind=rows.kind[choice],
            share=rows.size[choice] / ends,
            side=side,
            tie=np.maximum(choice - problem.first_tie, 0),
            own_price=price[choice] / ends[:, None],
            stretch=stretch,
            most_stays=most_stays,
        )

    def only(self, entries: Ints) -> tuple["Links", Ints]:
        """Also returns the stretches that these lie in, which it numbers afresh."""
        by_entry = ("choice", "kind", "share", "side", "tie", "own_price")
        used, stretch = np.unique(self.stretch[entries], return_inverse=True)
        own = replace(self, **{name: getattr(self, name)[entries] for name in by_entry})
        stretch = stretch.reshape(-1, self.stretch.shape[1])
        return replace(own, stretch=stretch, most_stays=self.most_stays[used]), used

    def unpriced(self) -> Multipliers:
        agree = np.zeros((self.ties, self.own_price.shape[1]))
        return Multipliers(np.zeros(len(self.rows.most)), np.zeros_like(self.most_stays), agree)

    def prices(self, on: Multipliers) -> Floats:
        prices = self.own_price + self.share[:, None] * self.rows.prices(on.rows)[self.kind]
        change = np.diff(on.stays, axis=1, prepend=0.0)
        for stretch in self.stretch.T:
            prices += change.take(stretch, axis=0)
        if self.side.any():
            prices += self.side[:, None] * on.agree[self.tie]
        return prices

    @cached_property
    def _cells(self) -> Ints:
        """Lengths by entries by years, in one row: the place in an array of stretches by years."""
        years = self.own_price.shape[1]
        return np.asarray((self.stretch.T[..., None] * years + np.arange(years)).ravel())

    def counts(self, in_service: Floats) -> Floats:
        """Kinds by years."""
        return sum_by(self.kind, in_service.T * self.share, self.rows.weights.shape[1]).T

    def excess(self, in_service: Floats) -> Multipliers:
        held = np.bincount(self._cells, np.tile(in_service.ravel(), self.stretch.shape[1]))
        leaving = -np.diff(held.reshape(self.most_stays.shape), axis=1, append=0.0)
        tied = np.flatnonzero(self.side)
        apart = sum_by(self.tie[tied], in_service[tied].T * self.side[tied], self.ties).T
        return Multipliers(self.rows.excess(self.counts(in_service)), leaving, apart)

    def stepped(self, start: Multipliers, in_service: Floats, size: Multipliers) -> Multipliers:
        """Each multiplier rises by its `size` times how far its row is broken."""
        excess = self.excess(in_service)
        return Multipliers(
            np.maximum(start.rows + size.rows * excess.rows, 0.0),
            np.clip(start.stays + size.stays * excess.stays, 0.0, self.most_stays),
            start.agree + size.agree * excess.agree,
        )
