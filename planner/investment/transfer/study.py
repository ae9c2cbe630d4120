"""The transfer study: which transfer switch, at which tie? After Wang (2013), chapter 4."""

from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import ratio
from planner.economics.money import capital_recovery_factor
from planner.errors import InputError, Problem, listing
from planner.investment.ties import Installed
from planner.investment.transfer.choice import choose
from planner.investment.transfer.result import TransferChoice
from planner.investment.transfer.valuation import Valuation
from planner.network.units import SECONDS_PER_HOUR
from planner.placement.problem import PROVEN_GAP
from planner.progress import Progress
from planner.reliability.cautions import pricing_problems, standing_warnings
from planner.reliability.costs import CostTerms
from planner.reliability.indices import INDICES, loads_side_by_side
from planner.scenario.model import Scenario


def transfer(scenario: Scenario, progress: Progress) -> TransferChoice:
    valuation = Valuation(scenario)
    _check(scenario, valuation)
    before = valuation.first_year(Installed())
    options = _options(scenario, valuation, before.system(), progress)
    chosen, bound = choose(valuation, scenario.options.place.budget, progress)
    after, present_cost = valuation.first_year(chosen), valuation.present_cost(chosen)
    gap = 1 - bound / present_cost if present_cost else 0.0
    warnings = _warnings(scenario, options)
    if gap > PROVEN_GAP:
        warnings.append(progress.why_stopped())
    options.insert(2, "chosen", np.isin(np.arange(len(options)), list(chosen)))
    return TransferChoice(
        scenario=scenario,
        warnings=tuple(warnings),
        options=options,
        chosen=options.iloc[sorted(chosen)][["tie", "equipment", "capital"]].reset_index(drop=True),
        before=before.system(),
        after=after.system(),
        loads=loads_side_by_side(before, after),
        present_cost=present_cost,
        present_cost_before=valuation.present_cost(Installed()),
        npv=valuation.present_cost(Installed()) - present_cost,
        capital=float(valuation.capital[list(chosen)].sum()),
        lower_bound=bound,
        gap=gap,
        proven=gap <= PROVEN_GAP,
    )


def _check(scenario: Scenario, valuation: Valuation) -> None:
    problems = pricing_problems(scenario, "transfer")
    if not len(scenario.network.ties):
        fix = "Add a row to ties, with the status candidate if it is not built yet."
        problems.append(Problem("the model has no ties", fix, scenario.file))
    elif not valuation.options:
        fix = 'List the transfer switches under [[equipment]], with kind = "tie".'
        problems.append(Problem("there is nothing to buy", fix, scenario.file))
    if problems:
        raise InputError(*problems)


def _options(
    scenario: Scenario, valuation: Valuation, before: dict[str, float], progress: Progress
) -> pd.DataFrame:
    """Each option alone, against the network as it stands."""
    ties, terms = scenario.network.ties, CostTerms.of(scenario)
    cost_before, energy_before = (
        valuation.present_cost(Installed()),
        valuation.energy_kwh(Installed()),
    )
    rows: list[dict[str, Any]] = []
    for number, option in enumerate(valuation.options):
        progress.say(f"Valuing option {number + 1} of {len(valuation.options)}")
        alone, equipment_cost = Installed({number}), valuation.equipment_cost[number]
        system, npv = (
            valuation.first_year(alone).system(),
            cost_before - valuation.present_cost(alone),
        )
        saving = terms.of_outages(before) - terms.of_outages(system)
        net_saving = saving - sum(asset.running_cost for asset in option.assets)
        saved_kwh = energy_before - valuation.energy_kwh(alone)
        rows.append(
            {
                "tie": ties["id"][option.tie],
                "equipment": option.equipment,
                "status": ties["status"][option.tie],
                "switching_s": option.switching_h * SECONDS_PER_HOUR,
                "capital": valuation.capital[number],
                **{name: system[name] for name in INDICES},
                "interruption_cost": system["ecost"],
                "lost_revenue": terms.lost_revenue(system["eens_kwh"]),
                "saving": saving,
                "present_cost": cost_before - npv,
                "npv": npv,
                "benefit_cost_ratio": float(ratio(npv + equipment_cost, equipment_cost)),
                "payback_years": float(ratio(valuation.capital[number], max(net_saving, 0.0))),
                "cost_per_kwh_saved": float(
                    ratio(equipment_cost, saved_kwh * (saved_kwh > 1e-9 * energy_before))
                ),
            }
        )
    npvs = [row["npv"] for row in rows]
    for number, row in enumerate(rows):
        row.update(_break_even(scenario, valuation, number, npvs))
    return pd.DataFrame(rows)


def _break_even(
    scenario: Scenario, valuation: Valuation, number: int, npv: list[float]
) -> dict[str, Any]:
    """Prices of the switch, as capital or, if it has none, as annual cost."""
    option, cost = valuation.options[number], valuation.equipment_cost
    listed = {item.name: item for item in scenario.options.equipment}
    asset = option.switch or option.assets[0]
    upkeep = listed[option.equipment].upkeep if option.switch else 0.0
    price, annual_share = asset.running_cost, 1.0
    if asset.capital is not None:
        price = asset.capital
        annual_share = (
            capital_recovery_factor(valuation.horizon.discount_rate, asset.life_years) + upkeep
        )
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


def _warnings(scenario: Scenario, options: pd.DataFrame) -> list[str]:
    warnings, given = list(standing_warnings(scenario, "growth", "limits")), scenario.options
    unused = [
        *(
            f"place.{name}"
            for name in given.place.model_dump(exclude_none=True)
            if name != "budget"
        ),
        *(f"plan.{name}" for name in given.plan.model_dump(exclude_none=True)),
        *(f"the {item.kind} {item.name}" for item in given.equipment if item.kind != "tie"),
    ]
    if unused:
        warnings.append(f"transfer does not use {listing(unused)}. They are for place or plan.")
    best = options[options["status"] == "candidate"].groupby("tie")["saving"].max()
    if idle := list(best.index[best <= 0]):
        warnings.append(
            f"These ties save nothing as the network stands: {listing(idle)}. A tie needs the "
            "capacity and a device to isolate the fault; plan chooses ties and switches together."
        )
    best = options[options["status"] != "candidate"].groupby("tie")["saving"].max()
    if idle := list(best.index[best <= 0]):
        warnings.append(
            f"No new switch saves anything on {listing(idle)}. Either the present one is as fast, "
            "or the tie lacks the capacity, or no device separates it from the faults. That is "
            "so for a tie at a source's own bus: put a branch with a breaker between the two."
        )
    return warnings
