"""Prices a batch's interruptions and adds them up by load, feeder and year."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints, ranges, ratio, sum_by, sum_runs
from planner.network.model import DamageTable, Network
from planner.network.sectors import sector_name
from planner.network.units import HOURS_PER_YEAR
from planner.reliability.damage import damage_per_customer, damage_per_kw
from planner.reliability.measures import Measures
from planner.scenario.simulation import CRITERIA, Simulation
from planner.simulation.dispersion import CostLaw, cost_laws
from planner.simulation.events import LOADS, Batch
from planner.simulation.interruptions import Interruptions
from planner.simulation.profiles import Profiles
from planner.simulation.statistics import Histogram

# A group's figures for a year. Energy and cost are per kW.
LOAD_FIGURES = ("failure_rate", "outage_h", "momentary_rate", "eens_kwh", "ecost")
# A feeder's or the system's, before any division by its customers.
AREA_FIGURES = ("saifi", "saidi", "maifi_e", "eens_kwh", "ecost", "customers_in_violation")
# CEMI-n is the share of customers with n or more sustained interruptions.
CEMI = (1, 2, 3, 4, 5)
_LOAD_BINS, _AREA_BINS, _LOAD_DECADES = 20, 100, 8


@dataclass
class Tally:
    """Sums over years. The areas are the feeders and then the system."""

    years: int
    group_total: Floats
    group_squares: Floats
    # Years with an interruption, over the limit on hours, over that on momentaries, and either.
    group_years: Floats
    area_total: Floats
    area_products: Floats
    histograms: dict[tuple[str, str], Histogram]

    def __iadd__(self, other: "Tally") -> "Tally":
        for name, value in vars(other).items():
            if name != "histograms":
                setattr(self, name, getattr(self, name) + value)
        for key, histogram in other.histograms.items():
            self.histograms[key] += histogram
        return self


class Groups:
    """Loads that are alike in all but size are followed as one."""

    def __init__(
        self, network: Network, load_zone: Ints, profiles: Profiles, options: Simulation
    ) -> None:
        self._network, self._profiles, self._options = network, profiles, options
        loads, laws = network.loads, cost_laws(options)
        self._laws = [laws.get(table.sector) for table in network.damage]
        criteria = {sector_name(each.name): each for each in (*CRITERIA, *options.criteria)}
        self.supply_area = [
            sector_name(name or options.supply_area or "") for name in loads["supply_area"]
        ]
        limits = {name: (each.outage_h, each.momentary) for name, each in criteria.items()}
        self.limits = np.array([limits.get(name, (np.inf, np.inf)) for name in self.supply_area])
        by_id = np.argsort(network.loads_by_id)
        apart = by_id * bool(options.load_cv or any(self._laws))
        by_customer = np.array([table.cost_per_customer is not None for table in network.damage])
        per_kw = (
            np.nan_to_num(ratio(loads["customers"], profiles.base_kw))
            * by_customer[loads["damage"]]
        )
        alike = (load_zone, loads["feeder_index"], profiles.shape_of, loads["damage"], per_kw)
        traits = np.column_stack([*alike, self.limits, apart])
        _, first, self.of_load = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self.size, self._zone = len(first), load_zone[first]
        self._feeder, self._shape = loads["feeder_index"][first], profiles.shape_of[first]
        self._damage, self._limits = loads["damage"][first], self.limits[first].T
        self._customers_per_kw = per_kw[first]
        self.customers = sum_by(self.of_load, loads["customers"], self.size)
        self._kw = sum_by(self.of_load, profiles.base_kw, self.size)
        feeders = sum_by(self._feeder, self.customers, len(network.feeders))
        self.area_customers = np.append(feeders, feeders.sum())
        # Histograms have a fixed range, so they count costs in a unit that goes with the money.
        mode = network.settings.interpolation
        units = [_cost_unit(*each, mode) for each in zip(network.damage, self._laws, strict=True)]
        each = np.array(
            [damage_per_customer(x, mode, np.array([8.0]))[0] / 10 for x in network.damage]
        )
        self.area_cost_unit = float(max(*units, *each)) or 1.0
        own = np.array(units)[self._damage] + each[self._damage] * self._customers_per_kw
        self.cost_unit = np.where(own > 0, own, self.area_cost_unit)

    def tally(self, found: Interruptions, batch: Batch) -> Tally:
        ends = np.searchsorted(found.zone, [self._zone, self._zone + 1])
        count = ends[1] - ends[0]
        group, start_h, hours = np.repeat(np.arange(self.size), count), found.start_h, found.hours
        # Where each zone has one group, the interruptions are in their order already.
        if count.sum() != len(hours) or (ends[0, 1:] != ends[1, :-1]).any():
            entry = ranges(ends[0], count)
            start_h, hours = start_h[entry], hours[entry]
        sustained = Measures.of(self._network).sustained(hours)
        sustained_h = hours * sustained
        each = (sustained, sustained_h, ~sustained, *self._priced(count, start_h, hours, batch))
        year = np.minimum((start_h * (1 / HOURS_PER_YEAR)).astype(np.int64), batch.years - 1)
        # A run is one group's interruptions in one year.
        fresh = np.diff(group * batch.years + year, prepend=-1) != 0
        first = np.flatnonzero(fresh)
        later = np.flatnonzero(~fresh)
        run, yearly = later - np.arange(1, len(later) + 1), np.empty((len(each), len(first)))
        for row, values in zip(yearly, each, strict=True):
            row[:] = values[first]
            np.add.at(row, run, values[later].astype(np.float64, copy=False))
        of_run = group[first]
        too_long = yearly[1] > self._limits[0][of_run] * (1 + 1e-9)
        too_often = yearly[2] > self._limits[1][of_run]
        flags = np.array([yearly[0] > 0, too_long, too_often, too_long | too_often])
        by_area = self._by_area(of_run, year[first], yearly, flags[-1], batch.years)

        histograms = {
            ("load", name): Histogram.of(
                of_run,
                values / self.cost_unit[of_run] if name == "ecost" else values,
                self.size,
                _LOAD_BINS,
                _LOAD_DECADES,
            )
            for name, values in zip(LOAD_FIGURES, yearly, strict=True)
            if name != "momentary_rate"
        }
        histograms["load", "duration_h"] = Histogram.of(
            group, sustained_h, self.size, _LOAD_BINS, _LOAD_DECADES
        )
        histograms["load", "duration_h"].weight[:, 0] = 0
        areas = len(self.area_customers)
        area = np.repeat(np.arange(areas), batch.years)
        served = np.where(self.area_customers > 0, self.area_customers, 1.0)[:, None]
        for number, name in enumerate(AREA_FIGURES[:5]):
            values = by_area[:, number] / (served if number < 3 else 1.0)
            values = values / self.area_cost_unit if name == "ecost" else values
            histograms["area", name] = Histogram.of(area, values.ravel(), areas, _AREA_BINS)
        return Tally(
            batch.years,
            sum_runs(of_run, yearly, self.size),
            sum_runs(of_run, yearly**2, self.size),
            sum_runs(of_run, flags, self.size),
            by_area.sum(axis=2),
            by_area @ by_area.transpose(0, 2, 1),
            histograms,
        )

    def durations_by_area(self, durations: Histogram) -> Histogram:
        """Each customer's interruption counts once."""
        areas = len(self.area_customers)
        sums = [
            sum_by(self._feeder, each.T * self.customers, areas).T
            for each in (durations.weight, durations.total, durations.squares)
        ]
        for each in sums:
            each[-1] = each.sum(axis=0)
        return Histogram(sums[0], sums[1], sums[2], durations.per_decade)

    def _by_area(
        self, group: Ints, year: Ints, yearly: Floats, violated: Flags, years: int
    ) -> Floats:
        """Areas by figures, with the customers for each CEMI last, by years."""
        customers, kw, areas = self.customers[group], self._kw[group], len(self.area_customers)
        cell = self._feeder[group] * years + year
        by_area = np.empty((len(AREA_FIGURES) + len(CEMI), areas * years))
        sizes = (customers, customers, customers, kw, kw, customers)
        for total, values, size in zip(by_area, (*yearly, violated), sizes, strict=False):
            total[:] = np.bincount(cell, values * size, areas * years) if values.any() else 0.0
        times = np.minimum(yearly[0], CEMI[-1]).astype(np.int64)
        exactly = np.bincount(
            times * (areas * years) + cell, customers, (CEMI[-1] + 1) * areas * years
        )
        at_least = by_area[len(AREA_FIGURES) :]
        at_least[:] = exactly.reshape(CEMI[-1] + 1, -1)[1:]
        for row in range(len(CEMI) - 2, -1, -1):
            at_least[row] += at_least[row + 1]
        apart = by_area.reshape(-1, areas, years).transpose(1, 0, 2)
        apart[-1] = apart[:-1].sum(axis=0)
        return apart

    def _priced(
        self, count: Ints, start_h: Floats, hours: Floats, batch: Batch
    ) -> tuple[Floats, Floats]:
        """Energy and cost per kW: equations 5.7 to 5.11 of Wang (1998)."""
        options, rng, mode = (
            self._options,
            batch.stream(LOADS),
            self._network.settings.interpolation,
        )
        load, weight = self._profiles.means(self._shape.repeat(count), start_h, hours)
        if options.load_cv:
            load = load * np.maximum(rng.normal(1, options.load_cv, len(hours)), 0.0)
        per_kw, damage_of = np.zeros(len(hours)), self._damage.astype(np.int32).repeat(count)
        for number, (table, law) in enumerate(zip(self._network.damage, self._laws, strict=True)):
            own = np.flatnonzero(damage_of == number)
            if law:
                per_kw[own] = law.costs(rng, hours[own], table, mode, options.max_cost_per_kw)
            else:
                per_kw[own] = damage_per_kw(table, mode, hours[own])
        per_kw *= load
        for number, table in enumerate(self._network.damage):
            if table.cost_per_customer is not None:
                own, customers = damage_of == number, self._customers_per_kw.repeat(count)
                per_kw[own] += customers[own] * damage_per_customer(table, mode, hours[own])
        return hours * load, per_kw * weight


def _cost_unit(table: DamageTable, law: CostLaw | None, mode: str) -> float:
    """A tenth of the cost per kW of a long interruption."""
    long_h = np.array([max(8.0, table.duration_h[-1] * (not table.cost_per_kw[:-1].any()))])
    own = law.median(np.array([law.longest_h]))[0] if law and law.survey is None else 0.0
    return float(max(damage_per_kw(table, mode, long_h)[0], own * table.factor)) / 10
