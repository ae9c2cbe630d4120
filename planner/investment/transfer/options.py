"""What each option at a tie is worth alone, against the network as it stands."""

from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import ratio
from planner.economics.money import capital_recovery_factor, rent_of
from planner.investment.cash_flow import with_calendar
from planner.investment.ties import Installed
from planner.investment.transfer.valuation import Valuation
from planner.network.units import SECONDS_PER_HOUR
from planner.progress import Progress
from planner.reliability.costs import CostTerms
from planner.reliability.indices import INDICES
from planner.scenario.model import Scenario

_SAVED = ("saifi", "saidi", "maifi_e", "eens_kwh")


def value_options(
    scenario: Scenario, valuation: Valuation, progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each option, and one for each option and year with what it saves then."""
    ties, terms, at_end = scenario.network.ties, CostTerms.of(scenario), valuation.horizon.at_end
    before, cost_before = _systems(valuation, Installed()), valuation.present_cost(Installed())
    rows, years = list[dict[str, Any]](), []
    for number, option in enumerate(valuation.options):
        progress.say(f"Valuing option {number + 1} of {len(valuation.options)}")
        after, equipment_cost = (
            _systems(valuation, Installed({number})),
            valuation.equipment_cost[number],
        )
        saved = before - after
        # A difference in the last digits is rounding, and would give an absurd payback.
        saved = saved.mask(saved.abs() <= 1e-9 * before.abs(), 0.0)
        saved["customers"] = before["customers"]
        by_term, system = terms.by_term(saved), after.iloc[0].to_dict()
        own = (by_term["lost_revenue"] + by_term["penalty"]) * at_end
        whole = own + saved["ecost"] * at_end
        npv = cost_before - valuation.present_cost(Installed({number}))
        saving, saved_kwh = float(terms.total(by_term)[0]), float(saved["eens_kwh"] @ at_end)
        net_saving = saving - sum(asset.running_cost for asset in option.assets)
        costs = terms.itemised(system, 0.0)  # type: ignore[arg-type]
        named = {"number": number + 1, "tie": ties["id"][option.tie], "equipment": option.equipment}
        rows.append(
            named
            | {
                "status": ties["status"][option.tie],
                "switching_s": option.switching_h * SECONDS_PER_HOUR,
                "capital": valuation.capital[number],
                "rent": rent_of(option.assets),
                "annual_cost": equipment_cost / valuation.annuity,
                **{name: system[name] for name in INDICES},
                **{name: costs[name] for name in by_term},
                "saving": saving,
                "present_cost": cost_before - npv,
                "npv": npv,
                "utility_npv": own.sum() - equipment_cost,
                "society_npv": whole.sum() - equipment_cost,
                "benefit_cost_ratio": float(ratio(npv + equipment_cost, equipment_cost)),
                "payback_years": float(ratio(valuation.capital[number], max(net_saving, 0.0))),
                "cost_per_kwh_saved": float(ratio(equipment_cost, max(saved_kwh, 0.0))),
            }
        )
        yearly = {
            "year": np.arange(len(at_end)) + 1,
            **{name: saved[name] for name in (*_SAVED, "ecost")},
            **{name: by_term[name] for name in ("lost_revenue", "penalty")},
            "discount_factor": at_end,
            "utility_value": own,
            "society_value": whole,
        }
        years.append(pd.DataFrame(named | yearly))
    npvs = [row["npv"] for row in rows]
    for number, row in enumerate(rows):
        row.update(_break_even(valuation, number, npvs))
    return pd.DataFrame(rows), with_calendar(pd.concat(years, ignore_index=True), scenario)


def _systems(valuation: Valuation, chosen: Installed) -> pd.DataFrame:
    return pd.DataFrame([outages.system() for outages in valuation.by_year(chosen)])


def _break_even(valuation: Valuation, number: int, npv: list[float]) -> dict[str, Any]:
    """Prices of the switch, as capital or, if it has none, as annual cost."""
    option, cost = valuation.options[number], valuation.equipment_cost
    asset = option.assets[0]
    price, annual_share = asset.running_cost, 1.0
    if asset.capital is not None:
        recovery = capital_recovery_factor(valuation.horizon.discount_rate, asset.life_years)
        price, annual_share = asset.capital, recovery + asset.upkeep
    rivals = [
        n
        for n, other in enumerate(valuation.options)
        if other.tie == option.tie and cost[n] < cost[number]
    ]
    cheaper = max(rivals, key=lambda n: (cost[n], npv[n]), default=None)
    lead = np.nan if cheaper is None else npv[number] - npv[cheaper]
    return {
        "price": price,
        "break_even_price": price + npv[number] / (annual_share * valuation.annuity),
        "next_cheaper": "" if cheaper is None else valuation.options[cheaper].equipment,
        "break_even_with_cheaper": price + lead / (annual_share * valuation.annuity),
    }
