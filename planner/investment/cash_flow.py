"""The money of a schedule or of a choice of ties: its payments, yearly costs and cash flow.

Capital is paid at the start of a year and everything else at its end, and what is left of each
life is credited at the horizon. That gives the same present cost as annual charges do.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.economics.horizon import Horizon
from planner.economics.money import Asset
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.scenario.model import Scenario

TOTALS = ("npv", "utility_npv", "society_npv", "present_cost", "present_cost_before", "capital")
_INDICES = ("saifi", "saidi", "maifi_e", "eens_kwh", "ecost")
_PAYMENT_COLUMNS = (
    *("year", "number", "action", "item", "place", "share_of_price", "capital", "life_years"),
    *("upkeep", "running_cost", "last_year", "years_left", "annual_cost", "residual_value"),
)


class Purchase(NamedTuple):
    """`number` is that of its row in the list of purchases, and `year` counts from 1."""

    number: int
    year: int
    place: str
    assets: Sequence[Asset]


def with_calendar(table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    if first_year := scenario.options.economics.first_year:
        table.insert(list(table).index("year") + 1, "calendar_year", table["year"] + first_year - 1)
    return table


def payments_of(scenario: Scenario, purchases: Iterable[Purchase]) -> pd.DataFrame:
    rows = [row for purchase in purchases for row in _payments(Horizon.of(scenario), purchase)]
    table = pd.DataFrame(rows, columns=list(_PAYMENT_COLUMNS))
    if names := [each.name for each in scenario.options.treatment]:
        table["treats"] = table["item"].isin(names).astype(int)
    return with_calendar(table.sort_values("year", kind="stable", ignore_index=True), scenario)


def price_shares(assets: Sequence[Asset]) -> list[float]:
    """Of a purchase's capital. If it has none, a price that is typed in goes to the first."""
    whole = sum(asset.capital or 0.0 for asset in assets)
    first = next((asset for asset in assets if asset.capital is not None), None)
    return [(asset.capital or 0.0) / whole if whole else float(asset is first) for asset in assets]


def _payments(horizon: Horizon, purchase: Purchase) -> Iterator[tuple[object, ...]]:
    years, rate = horizon.years, horizon.discount_rate
    for asset, share in zip(purchase.assets, price_shares(purchase.assets), strict=True):
        life = years + 1 - purchase.year if asset.capital is None else asset.life_years
        # A life that ends in mid-year is paid for once. The years beyond it count as negative.
        step = years if life % 1 else int(life)
        for year in range(purchase.year, years + 1, step) if share or asset.running_cost else ():
            last = min(year - 1 + step, years)
            left = year - 1 + life - last
            action = "rent" if asset.capital is None else "renew" if year > purchase.year else "buy"
            yield (
                *(year, purchase.number, action, asset.name, purchase.place, share),
                *(float(asset.capital or 0), float(life), asset.upkeep, float(asset.running_cost)),
                *(last, float(left), asset.annual_cost(rate), asset.residual_value(rate, left)),
            )


def year_row(terms: CostTerms, before: Outages, after: Outages, *prices: float) -> dict[str, Any]:
    """`prices` are the annual costs of the equipment, and of any treatments, in service."""
    was, now, row = before.system(), after.system(), {}
    for name in _INDICES:
        row[f"{name}_before"], row[name] = was[name], now[name]
    row["worst_outage_h"] = after.outage_h.max()
    costs_before, costs = terms.itemised(was, 0.0), terms.itemised(now, *prices)
    for name in ("lost_revenue", "penalty"):
        row[f"{name}_before"], row[name] = costs_before[name], costs[name]
    totals = {"total_cost_before": costs_before["total_cost"], "total_cost": costs["total_cost"]}
    paid = ("device_cost", *["treatment_cost"] * terms.has_treatments)
    return row | {name: float(costs[name]) for name in paid} | totals


def cash_flow(
    scenario: Scenario, years: pd.DataFrame, payments: pd.DataFrame, moves: Floats | float = 0.0
) -> pd.DataFrame:
    """`present_value` is the utility's value or society's, by the scenario's viewpoint."""
    horizon, year = Horizon.of(scenario), years["year"].to_numpy()
    first, last = payments["year"].to_numpy(), payments["last_year"].to_numpy()
    in_service = (first <= year[:, None]) & (year[:, None] <= last)
    table = pd.DataFrame(
        {
            "year": year,
            "capital": (first == year[:, None]) @ payments["capital"].to_numpy(np.float64),
            "move_cost": moves,
            "running_cost": in_service @ payments["running_cost"].to_numpy(np.float64),
            "revenue_saving": years["lost_revenue_before"] - years["lost_revenue"],
            "penalty_saving": years["penalty_before"] - years["penalty"],
            "residual_value": (year == horizon.years) * float(payments["residual_value"].sum()),
            "discount_factor": horizon.at_end,
        }
    )
    gained = table[["revenue_saving", "penalty_saving", "residual_value"]].sum(axis=1)
    paid_early = (table["capital"] + table["move_cost"]) * horizon.at_start
    own = (gained - table["running_cost"]) * horizon.at_end - paid_early
    saved = years["ecost_before"] - years["ecost"]
    whole = own + saved * horizon.at_end
    counted = whole if CostTerms.of(scenario).counts_customers else own
    table = table.assign(
        utility_value=own,
        utility_cumulative=own.cumsum(),
        interruption_saving=saved,
        society_value=whole,
        society_cumulative=whole.cumsum(),
        present_value=counted,
        cumulative_value=counted.cumsum(),
    )
    return with_calendar(table, scenario)


def net_values(flow: pd.DataFrame) -> Mapping[str, float]:
    return {f"{whose}_npv": float(flow[f"{whose}_value"].sum()) for whose in ("utility", "society")}
