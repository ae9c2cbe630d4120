"""The forecast's indices with each failure at the repair time of its own month.

Aldhubaib's equation 5.6 gives the forecast month a twelfth of the mean repair time, however many of
the year's failures fall in it. That understates the outages of a stormy month.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Flags, ratio
from planner.network.model import Network
from planner.reliability.indices import Outages
from planner.reliability.overlaps import multiple_faults
from planner.reliability.single_faults import SingleFaults
from planner.weather.rates import WeatherRates

TITLE = "With each month's own repair times"
SHOWN = ("saidi", "caidi", "eens_kwh", "ecost")


def by_month(network: Network, rates: WeatherRates, now: Flags | bool, overlaps: bool) -> Outages:
    branches, sources = network.branches, network.sources
    day_h = np.where(now, rates.day["now_h"], rates.day["wait_h"])
    other_rate = np.maximum(rates.effective_rate - rates.forecast_rate, 0.0)
    other_months = replace(network, branches=branches.assign(failure_rate=other_rate))
    # Sources and temporary faults do not depend on the weather, and are counted there.
    this_month = replace(
        network,
        sources=sources.assign(failure_rate=np.zeros(len(sources))),
        branches=branches.assign(
            failure_rate=rates.forecast_rate, repair_h=day_h, temporary_rate=np.zeros(len(day_h))
        ),
    )
    measured = SingleFaults.of(other_months).measured() + SingleFaults.of(this_month).measured()
    if overlaps:
        hours = other_rate * branches["repair_h"] + rates.forecast_rate * day_h
        mean_h = np.nan_to_num(ratio(hours, rates.effective_rate))
        year = branches.assign(failure_rate=rates.effective_rate, repair_h=mean_h)
        measured = sum(multiple_faults(replace(network, branches=year)).values(), measured)
    return Outages.of(network, measured)
