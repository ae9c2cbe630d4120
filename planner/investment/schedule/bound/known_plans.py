"""The plans that the tree programme has found so far, as a quick stand-in for running it again."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Flags, Floats, Ints, ranges, sum_by, sum_runs

_SHORTLISTED = 40


class KnownPlans:
    """Of one subnetwork. A plan lists its entries."""

    def __init__(self, years: int) -> None:
        self._number: dict[bytes, int] = {}
        self._plans: list[Ints] = []
        # Plans by years, in present money. Infinite where it is not known.
        self._outage_cost: list[Floats] = []
        self._years = years

    def add(self, plan: Ints, outage_cost: Floats) -> None:
        number = self._number.setdefault(plan.tobytes(), len(self._plans))
        if number == len(self._plans):
            self._plans.append(plan)
            self._outage_cost.append(outage_cost)
        else:
            self._outage_cost[number] = np.minimum(self._outage_cost[number], outage_cost)

    def cheapest(self, prices: Floats) -> tuple[Floats, Ints, Ints]:
        """The best few in each year, one after another: their outage costs, sizes and entries."""
        sizes, entries = np.array(list(map(len, self._plans))), np.concatenate(self._plans)
        first, cost = np.append(0, np.cumsum(sizes)), np.array(self._outage_cost)
        paid = sum_runs(np.repeat(np.arange(len(sizes)), sizes), prices[entries].T, len(sizes)).T
        order = np.argsort(cost + paid, axis=0, kind="stable")
        best = order[np.minimum(np.arange(_SHORTLISTED), len(sizes) - 1)].T
        listed = best.ravel()
        cost = cost[best, np.arange(self._years)[:, None]]
        return cost, sizes[listed], entries[ranges(first[listed], sizes[listed])]


class Shortlist:
    """The best known plans of each subnetwork and year. It deals only with its `entries`."""

    def __init__(
        self, known: Sequence[KnownPlans], first: Ints, prices: Floats, needed: Flags
    ) -> None:
        """`first` is each subnetwork's first entry. The `needed` entries are kept in any case."""
        costs, sizes, entries = zip(
            *(each.cheapest(prices[first[n] : first[n + 1]]) for n, each in enumerate(known)),
            strict=True,
        )
        size, years = np.concatenate(sizes), prices.shape[1]
        listed = np.concatenate([own + first[n] for n, own in enumerate(entries)])
        used = needed.copy()
        used[listed] = True
        self.entries, self._cost = np.flatnonzero(used), np.concatenate(costs)
        year = np.repeat(np.arange(len(size)) // _SHORTLISTED % years, size)
        self._cells = (np.cumsum(used) - 1)[listed] * years + year
        self._size, self._first = size, np.append(0, np.cumsum(size))
        self._plan = np.repeat(np.arange(len(size)), size)

    def in_service(self, prices: Floats) -> Floats:
        """Under the cheapest of the plans. Both arrays are its entries by years."""
        paid = sum_by(self._plan, prices.take(self._cells), self._cost.size)
        cost = self._cost + paid.reshape(self._cost.shape)
        best = cost.argmin(axis=1) + _SHORTLISTED * np.arange(len(cost))
        in_service = np.zeros(prices.size)
        in_service[self._cells[ranges(self._first[best], self._size[best])]] = 1.0
        return in_service.reshape(prices.shape)
