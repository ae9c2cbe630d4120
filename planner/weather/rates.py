"""Each branch's failure rate and repair time under a forecast. Equations are Aldhubaib's (2018)."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Flags, Floats
from planner.network.model import Network
from planner.network.table import Table, by_type
from planner.network.units import HOURS_PER_YEAR
from planner.scenario.model import Scenario
from planner.scenario.weather import DAYS_IN_MONTH, HOURS_PER_DAY, Weather

_DAYS = np.array(DAYS_IN_MONTH, dtype=np.float64)
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class WeatherRates:
    """By branch. `_now` is for repairing during bad weather, and `_wait` for waiting."""

    normal_rate: Floats
    state_rate: Floats
    severity: Floats
    monthly_rate: Floats
    # On the forecast day, with standard errors if they were sampled.
    day: dict[str, Floats]
    day_error: dict[str, Floats]
    effective_rate: Floats
    # The part of it that falls in the forecast's month.
    forecast_rate: Floats
    repair_now_h: Floats
    repair_wait_h: Floats
    # The hours that labour is paid for, weighted by severity: equation 5.5.
    paid_now_h: Floats
    crew_h: Floats

    def applied(self, network: Network, now: Flags | bool) -> Network:
        repair_h = np.where(now, self.repair_now_h, self.repair_wait_h)
        branches = network.branches.assign(failure_rate=self.effective_rate, repair_h=repair_h)
        return replace(network, branches=branches)


def weather_rates(scenario: Scenario) -> WeatherRates:
    weather, branches = scenario.options.weather, scenario.network.branches
    assert weather is not None
    rate, repair_h = branches["failure_rate"], branches["repair_h"]
    share = np.column_stack(
        [by_type(state.failure_share, branches["type"]) for state in weather.state]
    )
    time_share = _time_shares(weather)
    # Equations 4.1 to 4.3, for a rate of 1.
    normal = (1 - share.sum(axis=1)) / (1 - time_share.sum())
    in_state = share / time_share
    severity = in_state / normal[:, None]
    # Bad weather in which little fails does not make repairs quicker.
    slowing = np.maximum(severity, 1.0)
    allowed = np.array([state.work_allowed for state in weather.state])

    day: dict[str, Floats] = {name: np.zeros(len(rate)) for name in ("rate", "now_h", "wait_h")}
    error = {name: np.zeros(len(rate)) for name in day}
    expected_h = np.zeros_like(share)
    for members, chances in _forecasts(scenario.tables["forecast"], branches, len(weather.state)):
        expected_h[members] = chances.sum(axis=0)
        days = _sampled(chances, weather) if weather.method == "monte_carlo" else chances[None]
        traits = np.column_stack([repair_h, normal, in_state, slowing])[members]
        traits, kind = np.unique(traits, axis=0, return_inverse=True)
        for name, (mean, spread) in _on_the_day(days, traits, allowed).items():
            day[name][members], error[name][members] = mean[kind], spread[kind]
    day["rate"], error["rate"] = day["rate"] * rate, error["rate"] * rate

    months = np.array(weather.monthly_share or _DAYS) / sum(weather.monthly_share or DAYS_IN_MONTH)
    month = weather.month - 1
    # Equations 4.21, 4.22 and 5.6.
    in_month = 12 * _DAYS[month] ** 2 / _DAYS.sum() * day["rate"]
    worked_h = expected_h * allowed
    weight = 1 + (worked_h * (slowing - 1)).sum(axis=1) / HOURS_PER_DAY
    return WeatherRates(
        normal_rate=rate * normal,
        state_rate=rate[:, None] * in_state,
        severity=severity,
        monthly_rate=rate[:, None] * months * _DAYS.sum() / (12 * _DAYS),
        day=day,
        day_error=error if weather.method == "monte_carlo" else {},
        effective_rate=rate * (1 - months[month]) + in_month,
        forecast_rate=in_month,
        repair_now_h=(11 * repair_h + day["now_h"]) / 12,
        repair_wait_h=(11 * repair_h + day["wait_h"]) / 12,
        paid_now_h=(11 * repair_h + day["now_h"] * weight) / 12,
        crew_h=rate * (worked_h * in_state).sum(axis=1) / HOURS_PER_YEAR * day["now_h"],
    )


def _time_shares(weather: Weather) -> Floats:
    cycle_h = weather.normal_h + sum(state.duration_h for state in weather.state)
    return np.array([state.time_share or state.duration_h / cycle_h for state in weather.state])


def _forecasts(table: Table, branches: Table, states: int) -> list[tuple[Flags, Floats]]:
    """The branches under each forecast, and its chances by hour and state."""
    own = np.isin(branches["feeder_index"], table["feeder_index"])
    follows = np.where(own, branches["feeder_index"], -1)
    forecasts = []
    for feeder in np.unique(follows).tolist():
        rows, chances = (
            table.take(table["feeder_index"] == feeder),
            np.zeros((HOURS_PER_DAY, states)),
        )
        chances[rows["hour"].astype(int), rows["state_index"]] = rows["probability"]
        forecasts.append((follows == feeder, chances))
    return forecasts


def _sampled(chances: Floats, weather: Weather) -> Floats:
    """Days in which each hour is wholly in one state: section 4.3.4.2."""
    draw = np.random.default_rng(weather.seed).random((weather.samples, HOURS_PER_DAY, 1))
    upper = np.cumsum(chances, axis=1)
    return ((upper - chances <= draw) & (draw < upper)).astype(np.float64)


def _on_the_day(days: Floats, traits: Floats, allowed: Flags) -> dict[str, tuple[Floats, Floats]]:
    """The mean over the days, and its standard error, for each kind of branch."""
    hours = days.sum(axis=1)
    waits = [
        _short_spells(days[..., halting].sum(axis=2) > 0) for halting in (~allowed, allowed | True)
    ]
    results: dict[str, list[tuple[Floats, Floats]]] = {"rate": [], "now_h": [], "wait_h": []}
    for batch in np.array_split(traits, -(-len(traits) * len(days) // _CELLS_AT_ONCE)):
        repair_h, normal = batch[:, 0], batch[:, 1]
        in_state, slowing = np.split(batch[:, 2:], 2, axis=1)
        longest = np.minimum(np.ceil(repair_h), HOURS_PER_DAY).astype(int)
        # Equations 4.10, 4.11 and 4.13. In a state that halts work, crews wait under either policy.
        rate = (HOURS_PER_DAY * normal + hours @ (in_state - normal[:, None]).T) / HOURS_PER_YEAR
        pace = 1 - (hours * allowed) @ (1 - 1 / slowing).T / HOURS_PER_DAY
        now_h = _delayed(repair_h / pace, hours @ ~allowed, waits[0][:, longest])
        wait_h = _delayed(repair_h, hours.sum(axis=1), waits[1][:, longest])
        for name, values in (("rate", rate), ("now_h", now_h), ("wait_h", wait_h)):
            results[name].append(
                (values.mean(axis=0), values.std(axis=0) / max(len(days) - 1, 1) ** 0.5)
            )
    return {
        name: (
            np.concatenate([mean for mean, _ in parts]),
            np.concatenate([error for _, error in parts]),
        )
        for name, parts in results.items()
    }


def _delayed(work_h: Floats, bad_h: Floats, short_spells_h: Floats) -> Floats:
    """The paper's cap of one day would shorten a repair that takes longer anyway."""
    total = work_h + bad_h[:, None] + short_spells_h
    return np.where(work_h < HOURS_PER_DAY, np.minimum(total, HOURS_PER_DAY), total)


def _short_spells(bad: Flags) -> Floats:
    """By day and length: the fair hours between bad ones, in spells shorter than that length."""
    hour = np.arange(HOURS_PER_DAY)
    last = np.maximum.accumulate(np.where(bad, hour, -1), axis=1)
    day, ending = np.nonzero(bad[:, 1:] & (last[:, :-1] >= 0))
    length = ending - last[day, ending]
    spells = np.zeros((len(bad), HOURS_PER_DAY + 1))
    np.add.at(spells, (day, length + 1), length)
    return np.cumsum(spells, axis=1)
