"""The scheduling problem: the choices, what a schedule costs, and the limits on it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from planner.arrays import Flags, Floats
from planner.economics.horizon import Horizon
from planner.economics.money import Asset
from planner.investment.schedule.committed import committed_choices
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.ties import Installed, tie_options
from planner.network.model import Network
from planner.placement.catalogue import by_zone, candidates_of, catalogue_of
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.reliability.costs import CostTerms
from planner.reliability.transfer_check import grown
from planner.reliability.transfers import end_capacities
from planner.results import Decision, Item
from planner.scenario.model import Scenario

# What is in service in each year.
Schedule = Sequence[Installed]


class ScheduleProblem:
    """A choice is a placement's option or a tie's. A candidate, branch or tie takes at most one."""

    def __init__(self, scenario: Scenario, kept: Decision = ()) -> None:
        """`kept` is what must be in service in the first years."""
        self.scenario, self.horizon = scenario, Horizon.of(scenario)
        self.years = self.horizon.years
        network, options = scenario.network, scenario.options
        # Of each year. What is committed is past arguing with.
        self.limits = [
            replace(Limits.of(options.place, year), count=None, budget=None)
            if year >= len(kept)
            else Limits()
            for year in range(self.years)
        ]
        self.carry_over = options.plan.carry_over
        yearly = options.plan.budget_per_year
        # Each is in the money of its own year. `budgets` are in the first year's, like all else.
        self.typed_budgets = np.broadcast_to(np.inf if yearly is None else yearly, self.years) * 1.0
        self.budgets = self.typed_budgets / self.horizon.price_level
        self.ties = [option for option in tie_options(scenario) if option.helps]
        self.candidates = candidates_of(network)
        if all(item.kind == "tie" for item in options.equipment):
            self.candidates = self.candidates.take(np.arange(0))

        # Each option is a tie of its own, after the existing ones.
        existing = np.flatnonzero(network.ties["status"] == "existing")
        self._tie_rows = np.array([*existing, *(tie.tie for tie in self.ties)], np.int64)
        rows = network.ties.take(self._tie_rows)
        hours = [*rows["switching_h"][: len(existing)], *(tie.switching_h for tie in self.ties)]
        rows = rows.assign(switching_h=np.array(hours, dtype=np.float64))
        self._factors = np.array([self.horizon.load_factor(year) for year in range(self.years)])
        peak_kw = self._factors * network.loads["peak_kw"]
        self.catalogue = catalogue_of(scenario, self.candidates, Limits(), peak_kw, rows)
        self.placement = self.catalogue.problem
        devices = self.placement.options
        self.first_tie = len(devices)
        self.tie_choice = {len(existing) + n: self.first_tie + n for n in range(len(self.ties))}

        self.assets = list(map(self._assets_of, range(self.first_tie)))
        self.assets += [tie.assets for tie in self.ties]
        self.site: list[int] = [*devices.zone.tolist(), *(-1 - tie.tie for tie in self.ties)]
        rate = self.horizon.discount_rate
        self.price = np.array(
            [sum(a.annual_cost(rate) for a in each) for each in self.assets], float
        )
        self.capital = np.array([sum(a.capital or 0 for a in each) for each in self.assets], float)
        # A device stays at a site whose own works were paid for.
        self.move_cost = {
            choice: cost
            for choice in np.flatnonzero(devices.is_device).tolist()
            if (cost := options.equipment[devices.equipment[choice]].move_cost) is not None
            and len(self.assets[choice]) == 1
        }
        self.is_treatment = np.append(~devices.is_device, np.zeros(len(self.ties), dtype=bool))
        self._charges: dict[tuple[tuple[Asset, ...], int], Floats] = {}
        self.committed = committed_choices(kept, self.choices) if kept else []
        self.staying = Installed(
            x for last in self.committed[-1:] for x in last if x not in self.move_cost
        )
        self.overspent = self._allow_for_committed()

    def _assets_of(self, option: int) -> tuple[Asset, ...]:
        """The equipment comes first, and then any works at its site."""
        options, given = self.placement.options, self.scenario.options
        row = options.candidate[option]
        if number := options.treatment[option]:
            km = float(self.catalogue.offers["priced_km"][row])
            return (Asset.of_treatment(given.treatment[number - 1], km),)
        item, works = given.equipment[options.equipment[option]], self.candidates["capital"][row]
        return (Asset.of(item), Asset.site(item, float(works))) if works else (Asset.of(item),)

    def _allow_for_committed(self) -> list[int]:
        """Raises the budgets that the committed years break, and returns those years."""
        spent, raised, left = self.spent(self.committed), [], 0.0
        for year in range(len(self.committed)):
            left = (left if self.carry_over else 0.0) + self.budgets[year] - spent[year]
            if left < -1e-7 * spent[year]:
                self.budgets[year], left = self.budgets[year] - left, 0.0
                raised.append(year + 1)
        return raised

    @cached_property
    def choices(self) -> dict[Item, int]:
        ties = self.scenario.network.ties["id"]
        options = enumerate(self.ties, self.first_tie)
        return self.catalogue.items | {Item(x.equipment, tie=ties[x.tie]): n for n, x in options}

    @cached_property
    def out_of_reach(self) -> Flags:
        """Choices by years: no budget so far could have paid for it."""
        most = np.cumsum(self.budgets) if self.carry_over else np.maximum.accumulate(self.budgets)
        own = [assets[0].capital or 0.0 for assets in self.assets]
        least = np.array(own) if self.move_cost else self.capital
        return np.asarray(least[:, None] > most * LIMIT_ROUNDING + 1e-6)

    @property
    def prohibitive_price(self) -> float:
        return 1e3 * self.placement.scale

    def spent(self, schedule: Schedule) -> Floats:
        capital, moves = self.spending(schedule)
        return capital + moves

    def affordable(self, spent: Floats) -> bool:
        over = spent - self.budgets * LIMIT_ROUNDING - 1e-6
        return bool((np.cumsum(over) if self.carry_over else over).max() <= 0)

    @cached_property
    def _by_year(self) -> tuple[Floats, Floats, Floats]:
        network, zones = self.scenario.network, self.placement.zones
        terms, factors = CostTerms.of(self.scenario), self._factors
        worth = np.array([by_zone(network, zones, terms.weights(each)) for each in self.networks])
        peak_kw = by_zone(network, zones, factors * network.loads["peak_kw"])
        demand_kw = network.settings.transfer_load * zones.tree.sweep.gather(peak_kw)
        capacity_kw = [end_capacities(each.ties.take(self._tie_rows)) for each in self.networks]
        return worth, demand_kw, np.array(capacity_kw)

    @cached_property
    def networks(self) -> list[Network]:
        """As it stands, with each year's load."""
        return [
            grown(self.scenario.network, self.horizon.load_factor(y)) for y in range(self.years)
        ]

    def _subnetwork(self, own: Flags) -> SubnetworkYears:
        return SubnetworkYears(self.placement, own, *self._by_year, self.tie_choice)

    @cached_property
    def subnetworks(self) -> list[SubnetworkYears]:
        return [
            self._subnetwork(self.placement.subnetwork == position)
            for position in range(self.placement.subnetworks)
        ]

    @cached_property
    def whole(self) -> SubnetworkYears:
        return self._subnetwork(self.placement.subnetwork >= 0)

    @cached_property
    def subnetworks_of(self) -> list[list[SubnetworkYears]]:
        """The one or two subnetworks that each choice serves."""
        served: list[list[SubnetworkYears]] = [[] for _ in self.assets]
        for subnetwork in self.subnetworks:
            for choice in subnetwork.choices:
                served[choice].append(subnetwork)
        return served

    def is_required(self, choice: int) -> bool:
        return choice < self.first_tie and bool(self.placement.required[self.site[choice]])

    def charges(self, choice: int, year: int) -> Floats:
        """The capital paid in each year for a choice bought in `year`, renewals included."""
        key = self.assets[choice], year
        if key not in self._charges:
            self._charges[key] = np.zeros(self.years)
            for asset in self.assets[choice]:
                self._charges[key][year :: int(asset.life_years)] += asset.capital or 0.0
        return self._charges[key]

    def spending(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """Each year's capital, and its cost of moves."""
        capital, moves = np.zeros(self.years), np.zeros(self.years)
        for year, (before, installed) in enumerate(
            zip([Installed(), *schedule], schedule, strict=False)
        ):
            for choice in installed - before:
                capital += self.charges(choice, year)
            for choice in before - installed:
                capital -= self.charges(choice, year)
                moves[year] += self.move_cost.get(choice, np.inf)
        return capital, moves

    def outage_cost(self, installed: Installed, subnetworks: Iterable[SubnetworkYears]) -> Floats:
        return sum(
            (subnetwork.figures(installed).outage_cost for subnetwork in subnetworks),
            np.zeros(self.years),
        )

    def total_cost(self, installed: Installed) -> Floats:
        return np.asarray(
            self.outage_cost(installed, self.subnetworks) + self.price[list(installed)].sum()
        )

    def present_cost(self, schedule: Schedule) -> float:
        for subnetwork in self.subnetworks:
            subnetwork.evaluate(schedule)
        yearly = [self.total_cost(installed)[year] for year, installed in enumerate(schedule)]
        moves = self.spending(schedule)[1]
        return float(self.horizon.at_end @ yearly + self.horizon.at_start @ moves)

    def reached(self, limit: str, installed: Installed, year: int) -> float:
        values = [
            float(getattr(subnetwork.figures(installed), limit)[year])
            for subnetwork in self.subnetworks
        ]
        return max(values) if limit == "max_outage_h" else sum(values)

    def excess(self, installed: Installed, year: int) -> float:
        """How far the limits on indices are broken, as a share."""
        return sum(
            max(self.reached(limit, installed, year) - bound * LIMIT_ROUNDING, 0.0) / (bound or 1.0)
            for limit, bound in self.limits[year].on_indices.items()
        )

    def possible(self, subnetwork: SubnetworkYears, installed: Installed) -> bool:
        """Whether the sites, required candidates and devices in series allow these choices."""
        installed &= subnetwork.choices
        return (
            len({self.site[choice] for choice in installed}) == len(installed)
            and sum(map(self.is_required, installed)) == subnetwork.base.required.sum()
            and subnetwork.within_series_limits(installed)
        )

    def allows(self, schedule: Schedule) -> bool:
        owned = [Counter(self.assets[choice][0] for choice in installed) for installed in schedule]
        spent = self.spent(schedule)
        return (
            bool(np.isfinite(spent).all())
            and self.affordable(spent)
            and list(schedule[: len(self.committed)]) == self.committed
            and all(before <= after for before, after in pairwise(owned))
            and all(
                self.possible(subnetwork, installed)
                for installed in set(schedule)
                for subnetwork in self.subnetworks
            )
            and not any(self.excess(installed, year) for year, installed in enumerate(schedule))
        )
