"""The rows that link the years and the subnetworks, and the prices that their multipliers make.

See "The schedule's bound" in docs/formulation.md. An *entry* is one choice in one subnetwork, so a
tie between two feeders has two. Amounts are in present money, as entries by years.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints, sum_by
from planner.investment.schedule.budgets import BudgetRows
from planner.investment.schedule.problem import ScheduleProblem


class Multipliers(NamedTuple):
    """On each budget row; on "it stays in service next year"; and on "a tie's two ends agree".

    The same shapes hold how far these rows are broken, and the sizes of their steps.
    """

    rows: Floats
    stays: Floats
    agree: Floats

    def only(self, entries: Ints) -> "Multipliers":
        return self._replace(stays=self.stays[entries])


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
    # A device that may move is held by no more than the cost of the move.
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
        most_stays = np.outer(move_cost, discount)
        # A price of its own for each branch would undo the rule of thresholds.
        most_stays[:, -1] = most_stays[problem.is_treatment[choice]] = 0.0
        rows, tie = BudgetRows.of(problem), np.maximum(choice - problem.first_tie, 0)
        own_price = price[choice] / ends[:, None]
        ties = max(len(problem.ties), 1)
        return cls(
            rows,
            ties,
            choice,
            rows.kind[choice],
            rows.size[choice] / ends,
            side,
            tie,
            own_price,
            most_stays,
        )

    def only(self, entries: Ints) -> "Links":
        arrays = {name: x[entries] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def unpriced(self) -> Multipliers:
        agree = np.zeros((self.ties, self.own_price.shape[1]))
        return Multipliers(np.zeros(len(self.rows.most)), np.zeros_like(self.most_stays), agree)

    def prices(self, on: Multipliers) -> Floats:
        prices = self.own_price + self.share[:, None] * self.rows.prices(on.rows)[self.kind]
        prices += on.stays
        prices[:, 1:] -= on.stays[:, :-1]
        if self.side.any():
            prices += self.side[:, None] * on.agree[self.tie]
        return prices

    def counts(self, in_service: Floats) -> Floats:
        """Kinds by years."""
        return sum_by(self.kind, in_service.T * self.share, self.rows.weights.shape[1]).T

    def excess(self, in_service: Floats) -> Multipliers:
        leaving, tied = in_service.copy(), np.flatnonzero(self.side)
        leaving[:, :-1] -= in_service[:, 1:]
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
