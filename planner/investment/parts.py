"""One independent block of the network over all the years, with its plans' figures cached."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.placement.pieces import piece
from planner.placement.problem import Figure, PlacementProblem
from planner.reliability.measures import SUSTAINED_H
from planner.reliability.transfers import what_fits

# The numbers of the things in service: the problem's device options, then the tie options.
Stock = frozenset[int]


@dataclass(frozen=True, slots=True)
class Yearly:
    """A block's share of the system's figures with one stock, by year."""

    outage_cost: Floats
    max_saidi: Floats
    max_saifi: Floats
    # By epoch and loaded segment.
    hours: Floats
    max_outage_h: Floats


class Part:
    def __init__(
        self,
        whole: PlacementProblem,
        own: Flags,
        worth: Floats,
        demand_kw: Floats,
        capacity_kw: Floats,
        tie_choice: dict[int, int],
    ) -> None:
        """The three arrays have the years first. `tie_choice` numbers the optional ties."""
        cut = piece(whole, np.flatnonzero(own))
        self.base, nodes, self.devices = cut.problem, cut.nodes, cut.options
        # `take` lays them out as pickling would, so that a worker's sums round the same way.
        self._worth = worth.take(nodes, axis=2) * own[nodes]
        self._demand_kw = demand_kw.take(nodes, axis=1)
        transfers = self.base.segments.transfers
        self._choice = np.array(
            [tie_choice.get(tie, -1) for tie in transfers.tie.tolist()], np.int64
        )
        self.ties: Stock = frozenset(self._choice[self._choice >= 0].tolist())
        self.choices: Stock = self.ties | frozenset(self.devices.tolist())
        # Years in which the same transfers fit their ties are one epoch, with the same outages.
        self._capacity_kw = capacity_kw[:, own[whole.segments.transfers.end]]
        patterns: dict[bytes, int] = {}
        keys = map(what_fits, self._demand_kw, self._capacity_kw)
        firsts = [patterns.setdefault(key, year) for year, key in enumerate(keys)]
        self.epoch_years, self.epoch = np.unique(firsts, return_inverse=True)
        self._problems: dict[tuple[int, Stock], PlacementProblem] = {}
        self._known: dict[Stock, Yearly] = {}
        self._within_series: dict[Stock, bool] = {}

    def problem(self, year: int, ties: Stock) -> PlacementProblem:
        """The placement problem of one year, with these tie options in service."""
        key = int(self.epoch[year]), ties
        if key not in self._problems:
            segments = self.base.segments
            loaded = replace(
                segments.transfers,
                demand_kw=self._demand_kw[year],
                capacity_kw=self._capacity_kw[year],
            )
            transfers = loaded.only(np.isin(self._choice, [-1, *ties]))
            self._problems[key] = replace(
                self.base, segments=replace(segments, transfers=transfers)
            )
        return self._problems[key].minimising(
            Figure(self._worth[year], self.base.objective.per_option)
        )

    def local(self, stock: Stock) -> Ints:
        """The stock's devices in this block, as a plan of its own problems."""
        return np.searchsorted(self.devices, sorted(stock & self.choices - self.ties))

    def within_series_limits(self, stock: Stock) -> bool:
        if self.base.series and stock not in self._within_series:
            self._within_series[stock] = not self.base.series_excess(self.local(stock))
        return self._within_series.get(stock, True)

    def figures(self, stock: Stock) -> Yearly:
        stock &= self.choices
        if stock not in self._known:
            self.evaluate([stock])
        return self._known[stock]

    def evaluate(self, stocks: Iterable[Stock]) -> None:
        """Many at once cost little more than one."""
        by_ties = defaultdict(list)
        for stock in {stock & self.choices for stock in stocks}.difference(self._known):
            by_ties[stock & self.ties].append(stock)
        base = self.base
        for ties, alike in by_ties.items():
            plans = [self.local(stock) for stock in alike]
            cost = np.zeros((len(plans), len(self.epoch)))
            saidi, saifi, hours = [], [], []
            for epoch, year in enumerate(self.epoch_years.tolist()):
                measured = np.concatenate(list(self.problem(year, ties).measure_all(plans)))
                flat, years = measured.reshape(len(plans), -1), self.epoch == epoch
                cost[:, years] = flat @ self._worth[years].reshape(years.sum(), -1).T
                saidi.append(flat @ base.saidi.worth.ravel())
                saifi.append(flat @ base.saifi.worth.ravel())
                hours.append(measured[:, SUSTAINED_H, base.loaded])
            by_plan = np.stack(hours, axis=1)
            indices = np.array([saidi, saifi, by_plan.max(axis=2, initial=0.0).T])[:, self.epoch].T
            for number, stock in enumerate(alike):
                own_saidi, own_saifi, worst_h = indices[number].T
                figures = cost[number], own_saidi, own_saifi, by_plan[number], worst_h
                self._known[stock] = Yearly(*figures)
