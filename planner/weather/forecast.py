"""Forecast reliability beside the conventional: what weather adds to `evaluate`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from planner.diagrams import Diagram
from planner.reliability.evaluation import Evaluation, all_outages
from planner.reliability.indices import INDICES
from planner.results import Figures, Outcome, Report, Sheet
from planner.scenario.model import Scenario
from planner.weather.consistent import SHOWN, TITLE, by_month
from planner.weather.rates import WeatherRates, weather_rates

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_PER_LOAD = ("failure_rate", "outage_h", "duration_h", "eens_kwh", "ecost")


@dataclass(frozen=True, eq=False, repr=False)
class ForecastEvaluation(Evaluation):
    """`system` and `loads` are the conventional values. `forecast` has `now` and `wait`."""

    forecast: dict[str, dict[str, float]]
    # The same, with each failure at the repair time of its own month.
    consistent_forecast: dict[str, dict[str, float]]
    forecast_loads: pd.DataFrame
    components: pd.DataFrame
    weather_rates: pd.DataFrame
    monthly_rates: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        names = ("forecast", "forecast_loads", "components", "weather_rates", "monthly_rates")
        return super()._content() | self._named(*names, "consistent_forecast")

    def outcome(self) -> Outcome:
        """Forecasts are compared with every repair made at once."""
        loads = self.loads.assign(
            **{name: self.forecast_loads[f"{name}_now"] for name in _PER_LOAD}
        )
        return Outcome(self.forecast["now"], loads)

    def diagram(self) -> Diagram:
        columns = {"Conventional": "outage_h", "With the forecast": "outage_h_now"}
        views = {view: self.forecast_loads[name].to_numpy() for view, name in columns.items()}
        return replace(super().diagram(), outage_h=views, notes=("Crews work in the bad weather.",))

    def report(self, full: bool = False) -> Report:
        base, now, wait = super().report(full), self.forecast["now"], self.forecast["wait"]
        rows = {name: (self.system[name], now[name], wait[name]) for name in INDICES}
        sentence = (
            f"With the forecast, {now['eens_kwh']:,.0f} kWh go unsupplied if crews work in bad "
            f"weather, and {wait['eens_kwh']:,.0f} if they wait."
        )
        sheets = (
            Sheet(
                "components",
                "Components with the forecast",
                self.components,
                ("id", "failure_rate", "effective_rate", "repair_h", "day_now_h", "day_wait_h"),
                brief_by="effective_rate",
                brief_rows=10,
            ),
            Sheet(
                "forecast_loads",
                "Loads with the forecast",
                self.forecast_loads,
                (
                    "id",
                    "failure_rate",
                    "failure_rate_now",
                    "outage_h",
                    "outage_h_now",
                    "outage_h_wait",
                ),
                brief_by="outage_h_wait",
                brief_rows=10,
            ),
            Sheet("weather_rates", "Failure rates by weather", self.weather_rates),
            Sheet(
                "monthly_rates",
                "Failures a month",
                self.monthly_rates,
                quantity_of=dict.fromkeys(_MONTHS, "monthly_rate"),
            ),
        )
        figures = Figures("System", ("Conventional", "Repair now", "Wait"), rows)
        true_now, true_wait = (self.consistent_forecast[name] for name in ("now", "wait"))
        rows = {name: (self.system[name], true_now[name], true_wait[name]) for name in SHOWN}
        consistent = Figures(TITLE, figures.headings, rows)
        sentence += (
            f" Those figures follow the published method. {TITLE}, they are "
            f"{true_now['eens_kwh']:,.0f} and {true_wait['eens_kwh']:,.0f}."
        )
        return replace(
            base,
            headline=(*base.headline[:2], sentence),
            figures=(*(base.figures if self.plan else ()), figures, consistent),
            sheets=base.sheets + sheets,
        )


def with_forecast(conventional: Evaluation) -> ForecastEvaluation:
    scenario = conventional.scenario
    rates, network = weather_rates(scenario), scenario.network
    policies = {
        name: all_outages(rates.applied(network, name == "now")) for name in ("now", "wait")
    }
    tables = {
        "": conventional.loads,
        **{f"_{name}": each.loads() for name, each in policies.items()},
    }
    loads = {
        f"{name}{suffix}": table[name] for name in _PER_LOAD for suffix, table in tables.items()
    }
    failing = np.flatnonzero(network.branches["failure_rate"] > 0)
    ids = network.branches["id"][failing]
    return ForecastEvaluation(
        **vars(conventional),
        forecast={name: outages.system() for name, outages in policies.items()},
        consistent_forecast={
            name: by_month(network, rates, name == "now", overlaps=True).system()
            for name in policies
        },
        forecast_loads=conventional.loads[["id", "feeder"]].assign(**loads),
        components=component_table(scenario, rates).iloc[failing].reset_index(drop=True),
        weather_rates=_by_state(scenario, rates).loc[failing].reset_index(drop=True),
        monthly_rates=pd.DataFrame(
            {"id": ids, **dict(zip(_MONTHS, rates.monthly_rate[failing].T, strict=True))}
        ),
    )


def component_table(scenario: Scenario, rates: WeatherRates) -> pd.DataFrame:
    """A row for each branch."""
    network, branches = scenario.network, scenario.network.branches
    return pd.DataFrame(
        {
            "id": branches["id"],
            "feeder": np.array(network.feeders, dtype=object)[branches["feeder_index"]],
            **{name: branches[name] for name in ("type", "failure_rate", "repair_h")},
            **{f"day_{name}": values for name, values in rates.day.items()},
            **{f"day_{name}_error": values for name, values in rates.day_error.items()},
            "effective_rate": rates.effective_rate,
            "effective_now_h": rates.repair_now_h,
            "effective_wait_h": rates.repair_wait_h,
        }
    )


def _by_state(scenario: Scenario, rates: WeatherRates) -> pd.DataFrame:
    assert scenario.options.weather is not None
    states = ["normal", *(state.name for state in scenario.options.weather.state)]
    ids = scenario.network.branches["id"]
    columns = {
        "id": ids.repeat(len(states)),
        "state": states * len(ids),
        "state_rate": np.column_stack([rates.normal_rate, rates.state_rate]).ravel(),
        "severity": np.column_stack([np.ones(len(ids)), rates.severity]).ravel(),
    }
    return pd.DataFrame(columns, index=np.arange(len(ids)).repeat(len(states)))
