"""Published interruption costs that `economics.costs` can choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.network.model import DamageTable
from planner.network.sectors import SURVEY_COST_PER_KW, SURVEY_DURATIONS_H

SURVEY_NAME = "canadian-survey"
SMALL_BUSINESS, LARGER_BUSINESS = "small business", "medium and large business"
SMALL_BUSINESS_KWH = 50_000


@dataclass(frozen=True)
class CostSet:
    """`classes` are the source's own. `class_of` gives that of each built-in sector."""

    source: str
    currency: str
    price_year: str
    note: str
    classes: Mapping[str, DamageTable]
    class_of: Mapping[str, str]

    def table(self, sector: str, small: bool = False) -> DamageTable:
        """`small` is for a load whose customers each use little enough for a small business."""
        name = self.class_of[sector]
        name = SMALL_BUSINESS if small and name == LARGER_BUSINESS else name
        return replace(self.classes[name], sector=sector, cost_class=name)


def _points(hours: Sequence[float], per_kw: Sequence[float], straight: bool = False) -> DamageTable:
    return DamageTable("", np.array(hours), np.array(per_kw), built_in=True, straight=straight)


def _line(per_kw: float, per_kwh: float) -> DamageTable:
    return _points((0.0, 1.0), (per_kw, per_kw + per_kwh), straight=True)


def _from_minute(minute: float, per_customer: float, per_minute: float) -> DamageTable:
    # The step lies just before that minute, so that rounding cannot put the minute itself below it.
    hours = np.array([minute / 60 * (1 - 2e-9), minute / 60 * (1 - 1e-9), 1.0])
    costs = (per_customer + 60 * per_minute * hours) * [0, 1, 1]
    return replace(_points(hours.tolist(), (0.0, 0.0, 0.0), True), cost_per_customer=costs)


def _lbnl(momentary: float, *longer: float) -> DamageTable:
    return _points((0.0, 5 / 60, 0.5, 1.0, 4.0, 8.0, 16.0), (momentary, momentary, *longer))


def _classes(usual: str, **others: str) -> dict[str, str]:
    return dict.fromkeys(SURVEY_COST_PER_KW, usual) | others


COST_SETS = {
    SURVEY_NAME: CostSet(
        "the Canadian customer survey, in Table 3.1 of Wang (1998)",
        "CAD",
        "before 1998",
        "The default. It is too old to be set against today's prices.",
        {name: _points(SURVEY_DURATIONS_H, costs) for name, costs in SURVEY_COST_PER_KW.items()},
        {name: name for name in SURVEY_COST_PER_KW},
    ),
    "us-lbnl-2015": CostSet(
        "Sullivan, Schellenberg and Blundell, LBNL-6941E, Table ES-1",
        "USD",
        "2013",
        "Consumer prices were 1.347 times as high in 2024. A business is small if each customer "
        f"uses up to {SMALL_BUSINESS_KWH:,} kWh a year.",
        {
            "residential": _lbnl(2.6, 2.9, 3.3, 6.2, 11.3, 21.2),
            SMALL_BUSINESS: _lbnl(187.9, 237.0, 295.0, 857.1, 2138.1, 4128.3),
            LARGER_BUSINESS: _lbnl(15.9, 18.7, 21.8, 48.4, 103.2, 203.0),
        },
        _classes(LARGER_BUSINESS, residential="residential"),
    ),
    "au-aer-2024": CostSet(
        "the Australian Energy Regulator's values of customer reliability, December 2024",
        "AUD",
        "2024",
        "They are meant for outages of up to 12 hours.",
        {
            "residential": _line(0.0, 41.48),
            "agriculture": _line(0.0, 22.25),
            "commercial": _line(0.0, 34.39),
            "industrial": _line(0.0, 33.49),
        },
        _classes(
            "commercial",
            residential="residential",
            agricultural="agriculture",
            industrial="industrial",
            large_user="industrial",
        ),
    ),
    "se-ei-2024": CostSet(
        "the Swedish Energy Markets Inspectorate's costs of unplanned outages, for 2024 to 2027",
        "SEK",
        "2017",
        "The price year is not certain. Prices were 1.1546 times as high in 2022.",
        {
            "household": _line(1.95, 5.84),
            "agriculture": _line(9.78, 34.35),
            "industry": _line(70.75, 159.96),
            "trade and services": _line(17.78, 175.06),
            "public": _line(7.65, 96.97),
        },
        _classes(
            "trade and services",
            residential="household",
            agricultural="agriculture",
            industrial="industry",
            large_user="industry",
            government="public",
        ),
    ),
    "gb-cnaim-2021": CostSet(
        "the British networks' Common Network Asset Indices Methodology",
        "GBP",
        "2020/21",
        "They are for each customer, from three minutes on. They value the risk of assets, and are "
        "not the regulator's incentive rates.",
        {"any customer": _from_minute(3, 18.55, 0.45)},
        _classes("any customer"),
    ),
}
