"""One independent subnetwork over all the years, with its plans' figures cached."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.investment.ties import Installed
from planner.placement.options import Figure
from planner.placement.problem import PlacementProblem
from planner.placement.subnetworks import subnetwork_problem
from planner.reliability.measures import SUSTAINED_H
from planner.reliability.transfers import what_fits


@dataclass(frozen=True, slots=True)
class Yearly:
    """A subnetwork's share of the system's figures with one plan, by year."""

    outage_cost: Floats
    max_saidi: Floats
    max_saifi: Floats
    # By epoch and loaded zone.
    hours: Floats
    max_outage_h: Floats

    def of_year(self, year: int) -> list[float]:
        figures = self.outage_cost, self.max_saidi, self.max_saifi, self.max_outage_h
        return [float(each[year]) for each in figures]


class SubnetworkYears:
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
        own_problem = subnetwork_problem(whole, np.flatnonzero(own))
        self.base, nodes, self.devices = own_problem.problem, own_problem.nodes, own_problem.options
        # `take` lays them out as pickling would, so that a worker's sums round the same way.
        self._worth = worth.take(nodes, axis=2) * own[nodes]
        self._demand_kw = demand_kw.take(nodes, axis=1)
        transfers = self.base.zones.transfers
        self._choice = np.array(
            [tie_choice.get(tie, -1) for tie in transfers.tie.tolist()], np.int64
        )
        self.ties: Installed = frozenset(self._choice[self._choice >= 0].tolist())
        self.choices: Installed = self.ties | frozenset(self.devices.tolist())
        self.entries = np.array(sorted(self.choices), dtype=np.int64)
        # Years in which the same transfers fit their ties are one epoch, with the same outages.
        self._capacity_kw = capacity_kw[:, own[whole.zones.transfers.end]]
        patterns: dict[bytes, int] = {}
        keys = map(what_fits, self._demand_kw, self._capacity_kw)
        firsts = [patterns.setdefault(key, year) for year, key in enumerate(keys)]
        self.epoch_years, self.epoch = np.unique(firsts, return_inverse=True)
        self._problems: dict[tuple[int, Installed], PlacementProblem] = {}
        self._known: dict[Installed, Yearly] = {}
        self._within_series: dict[Installed, bool] = {}

    def problem(self, year: int, ties: Installed) -> PlacementProblem:
        """The placement problem of one year, with these tie options in service."""
        key = int(self.epoch[year]), ties
        if key not in self._problems:
            zones = self.base.zones
            loaded = replace(
                zones.transfers,
                demand_kw=self._demand_kw[year],
                capacity_kw=self._capacity_kw[year],
            )
            transfers = loaded.only(np.isin(self._choice, [-1, *ties]))
            self._problems[key] = self.base.on(replace(zones, transfers=transfers))
        return self._problems[key].minimising(
            Figure(self._worth[year], self.base.objective.per_option)
        )

    @cached_property
    def alike(self) -> tuple[Ints, Floats]:
        """By year: the first year whose outages cost the same but for a factor, and the factor."""
        sizes, found = np.abs(self._worth).sum(axis=(1, 2)), []
        for year, epoch in enumerate(self.epoch.tolist()):
            first = int(self.epoch_years[epoch])
            factor = float(sizes[year] / sizes[first]) if sizes[first] and sizes[year] else 1.0
            same = np.allclose(self._worth[year], factor * self._worth[first], rtol=1e-13, atol=0)
            found.append((first, factor) if same else (year, 1.0))
        return np.array([first for first, _ in found]), np.array([factor for _, factor in found])

    def saving(self, installed: Installed, choice: int) -> Floats:
        """By year: how much more outages would cost without this one."""
        return self.figures(installed - {choice}).outage_cost - self.figures(installed).outage_cost

    def local(self, installed: Installed) -> Ints:
        """The installed devices in this subnetwork, as a plan of its own problems."""
        return np.searchsorted(self.devices, sorted((installed & self.choices) - self.ties))

    def within_series_limits(self, installed: Installed) -> bool:
        if self.base.series and installed not in self._within_series:
            self._within_series[installed] = not self.base.series_excess(self.local(installed))
        return self._within_series.get(installed, True)

    def figures(self, installed: Installed) -> Yearly:
        installed &= self.choices
        if installed not in self._known:
            self.evaluate([installed])
        return self._known[installed]

    def evaluate(self, sets: Iterable[Installed]) -> None:
        """Many at once cost little more than one."""
        by_ties = defaultdict(list)
        for installed in {installed & self.choices for installed in sets}.difference(self._known):
            by_ties[installed & self.ties].append(installed)
        base = self.base
        for ties, alike in by_ties.items():
            plans = [self.local(installed) for installed in alike]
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
            for number, installed in enumerate(alike):
                own_saidi, own_saifi, worst_h = indices[number].T
                figures = cost[number], own_saidi, own_saifi, by_plan[number], worst_h
                self._known[installed] = Yearly(*figures)
