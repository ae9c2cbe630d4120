"""A plan's yearly costs and indices, beside those of doing nothing."""

import math
from collections.abc import Collection

import pandas as pd

from planner.errors import counted, money
from planner.reliability.costs import OUTAGE_COSTS, CostTerms
from planner.reliability.indices import INDICES
from planner.results import Figures, Value, tally

COSTS = (*OUTAGE_COSTS, "device_cost", "treatment_cost", "total_cost")
Named = dict[str, float]


def costs_and_indices(system: Named, terms: CostTerms, *prices: float) -> Named:
    indices = {name: system[name] for name in INDICES if name != "ecost"}
    return terms.itemised(system, *prices) | indices


def cost_figures(was: Named, now: Named, terms: CostTerms, own: Named | None = None) -> Figures:
    """`own` adds a column for the user's plan."""
    rows: dict[str, tuple[Value, ...]] = {
        name: (was[name], now[name], now[name] - was[name], *([own[name]] if own else ()))
        for name in now
        if name not in terms.unused
    }
    title = "System" if terms.counts_customers else "System; the total is the utility's own"
    return Figures(title, ("Before", "After", "Change", *(["Your plan"] if own else ())), rows)


def change_sentence(what: str, was: Named, now: Named, cost: str = "total_cost") -> str:
    change = "falls" if now[cost] < was[cost] else "rises" if now[cost] > was[cost] else "goes"
    saidi = f", and SAIDI from {was['saidi']:.3f} to {now['saidi']:.3f} hours"
    return (
        f"The cost of {what} {change} from {money(was[cost])} to {money(now[cost])} a year"
        f"{'' if math.isnan(now['saidi']) else saidi}."
    )


def what_is_bought(equipment: Collection[str], treatments: pd.DataFrame, projects: int = 0) -> str:
    """As in "buy 3 devices (2 manual, 1 remote) and treat 4.1 km of line (covered)"."""
    parts = []
    if len(equipment):
        kinds = tally(equipment) if len(set(equipment)) > 1 else next(iter(equipment))
        parts.append(f"buy {counted(len(equipment), 'device')} ({kinds})")
    if len(treatments):
        km = treatments.groupby("treatment")["length_km"].sum().sort_values(ascending=False)
        kinds = ", ".join(f"{length:,.1f} km {name}" for name, length in km.items())
        where = f" in {counted(projects, 'project')}" * bool(projects)
        parts.append(
            f"treat {km.sum():,.1f} km of line{where} ({kinds if len(km) > 1 else km.index[0]})"
        )
    return " and ".join(parts) or "buy nothing"
