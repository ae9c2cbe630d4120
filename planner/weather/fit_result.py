"""The answer of fit weather."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.results import Chart, FitResult, Report, Sheet


@dataclass(frozen=True, eq=False, repr=False)
class WeatherFit(FitResult):
    """`weather` holds the keys of a scenario's [weather] section."""

    weather: dict[str, Any]
    states: pd.DataFrame
    gaps: pd.DataFrame
    months: pd.DataFrame | None
    hours: int

    def _content(self) -> dict[str, Any]:
        return self._named("weather", "hours", "states", "gaps", "months")

    def scenario_keys(self) -> dict[str, Any]:
        return {"weather": self.weather}

    def report(self, full: bool = False) -> Report:
        bad_share = 1 - self.states["time_share"][0]
        headline = (
            f"Of {self.hours:,} hours on record, {bad_share:.1%} had bad weather.",
            f"Read: {self.how_read['columns']}. {self.how_read['time zone']}",
            "Save this with --out weather.toml, and extend it in a scenario that adds the month "
            "and the forecast.",
        )
        sheets = [
            Sheet("states", "States", self.states, tuple(self.states.columns)),
            Sheet(
                "gaps",
                "Gaps in the record",
                self.gaps,
                ("start", "hours"),
                brief_by="hours",
                brief_rows=10,
            ),
        ]
        charts = [
            Chart("Mean length of a spell", "states", "state", ("duration_h",), "Hours", "column")
        ]
        if self.months is not None:
            sheets.append(Sheet("months", "Months", self.months, tuple(self.months.columns)))
            charts.append(
                Chart("Failures by month", "months", "month", ("monthly_share",), "Share", "column")
            )
        return Report("Weather fit", headline, (), tuple(sheets), tuple(charts))
