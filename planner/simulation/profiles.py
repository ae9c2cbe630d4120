"""Load and cost by the hour of the year: Wang (1998), chapter 5. A year starts on a Monday."""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.model import Network
from planner.network.sectors import sector_name
from planner.network.units import HOURS_PER_YEAR
from planner.scenario.model import Scenario
from planner.scenario.simulation import Profile, Simulation
from planner.simulation import shapes

_YEAR_H = int(HOURS_PER_YEAR)
_DAY, _HOUR = np.divmod(np.arange(_YEAR_H), 24)
_WEEK, _WEEKDAY = np.minimum(_DAY // 7, 51), _DAY % 7
_WEEKEND = (_WEEKDAY >= 5).astype(int)


class Profiles:
    """Each sector has a shape. A load is its `base_kw` times that shape."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        options, loads = scenario.options.simulation, network.loads
        sectors, self.shape_of = np.unique(
            [sector_name(s) for s in loads["sector"]], return_inverse=True
        )
        self.shapes = len(sectors)
        own = {sector_name(profile.sector): profile for profile in options.profile}
        load, cost = [], []
        for sector in sectors.tolist():
            profile, series = (
                own.get(sector, Profile(sector=sector)),
                scenario.tables.get(f"profile {sector}"),
            )
            load.append(
                _load_shape(sector, profile, options) if series is None else series["value"]
            )
            cost.append(_cost_weights(sector, profile, options))
        by_peak = options.load_basis == "peak"
        self._load = np.array(
            [shape / (shape.max() if by_peak else shape.mean()) for shape in load]
        )
        self.base_kw: Floats = loads["peak_kw" if by_peak else "average_kw"]
        if any(table.cost_per_customer is not None for table in network.damage):
            # Costs are tallied per kW, also those of customers who draw nothing.
            self.base_kw = np.maximum(self.base_kw, 1e-12)
        self._totals = [
            None if (each == 1).all() else _running_total(each)
            for each in (self._load, np.array(cost))
        ]

    def means(self, shape: Ints, start_h: Floats, hours: Floats) -> list[Floats | float]:
        """The load shape's mean during each interruption, and then the cost weight's."""
        if all(totals is None for totals in self._totals):
            return [1.0, 1.0]
        start_h = start_h % _YEAR_H
        return [
            1.0
            if totals is None
            else (_up_to(totals, shape, start_h + hours) - _up_to(totals, shape, start_h)) / hours
            for totals in self._totals
        ]

    def highest(self, start_h: Floats, during: Flags) -> Floats:
        """By event and shape, over the hours from each start that `during` marks."""
        if self._totals[0] is None:
            return np.ones((len(start_h), self.shapes))
        hour = (start_h.astype(np.int64)[:, None] + np.arange(during.shape[1])) % _YEAR_H
        return np.column_stack(
            [shape[hour].max(axis=1, where=during, initial=0.0) for shape in self._load]
        )


def _running_total(values: Floats) -> Floats:
    return np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))


def _up_to(totals: Floats, shape: Ints, time_h: Floats) -> Floats:
    years, within = np.divmod(time_h, _YEAR_H)
    hour = within.astype(np.int64)
    before = totals[shape, hour]
    return np.asarray(
        years * totals[shape, -1] + before + (within - hour) * (totals[shape, hour + 1] - before)
    )


def _load_shape(sector: str, profile: Profile, options: Simulation) -> Floats:
    """Equation 5.1."""
    built_in = options.load_shapes == "built_in"
    weekly = profile.weekly or (built_in and shapes.WEEKLY.get(sector)) or [1.0] * 52
    daily = profile.daily or (built_in and shapes.DAILY.get(sector)) or [1.0] * 7
    hourly = np.array(profile.hourly or [1.0] * 24)[_HOUR]
    if built_in and not profile.hourly:
        hourly = np.array(shapes.HOURLY)[np.array(shapes.SEASON_OF_WEEK)[_WEEK], _WEEKEND, _HOUR]
    return np.asarray(
        np.array(weekly)[_WEEK] * np.array(daily)[_WEEKDAY] * hourly, dtype=np.float64
    )


def _cost_weights(sector: str, profile: Profile, options: Simulation) -> Floats:
    days = [[1.0] * 24] * 2
    if options.cost_weights == "built_in" and sector in shapes.COST_WEIGHTS:
        days = [
            [w for w, hours in day for _ in range(hours)] for day in shapes.COST_WEIGHTS[sector]
        ]
    weekday, weekend = (
        profile.cost_weekday or days[0],
        profile.cost_weekend or profile.cost_weekday or days[1],
    )
    return np.asarray(np.array([weekday, weekend])[_WEEKEND, _HOUR], dtype=np.float64)
