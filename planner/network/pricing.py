"""Which damage table prices each load."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import Findings, Problem, nearest, suggestion
from planner.network.checks import repeats
from planner.network.cost_sets import COST_SETS, SMALL_BUSINESS_KWH, SURVEY_NAME
from planner.network.model import DamageTable
from planner.network.sectors import ONE_MINUTE_H, SURVEY_COST_PER_KW, sector_name
from planner.network.table import Table
from planner.network.units import HOURS_PER_YEAR

SURVEY = {sector: COST_SETS[SURVEY_NAME].table(sector) for sector in SURVEY_COST_PER_KW}


@dataclass(frozen=True)
class Pricing:
    """The scenario's `[sectors]`, its set of costs, and the factor on all damage."""

    priced_as: Mapping[str, str] = field(default_factory=dict)
    costs: str = SURVEY_NAME
    factor: float = 1.0


def damage_of_loads(
    loads: Table, damage: Table, pricing: Pricing, quadratic: bool, findings: Findings
) -> tuple[tuple[DamageTable, ...], Ints]:
    """The damage tables in use, and each load's place among them."""
    own = _own_tables(damage, quadratic, findings)
    spelling, spellings = pd.factorize(loads["sector"])
    sectors = _priced_as(loads, spelling, list(spellings), [*SURVEY, *own], pricing, findings)
    built_in = [sector for sector in sectors if sector in SURVEY and sector not in own]
    for text in dict.fromkeys(damage["sector"]):
        if sector_name(text) not in sectors and (meant := nearest(text, built_in, 0.75)):
            message = "no load is in this sector"
            fix = f"If you meant '{meant}', correct it: that one has the built-in costs."
            damage.flag(findings.warnings, damage["sector"] == text, "sector", message, fix)

    yearly_kwh = loads["average_kw"] * HOURS_PER_YEAR
    small = yearly_kwh <= SMALL_BUSINESS_KWH * loads["customers"] * (1 + 1e-9)
    kinds, kind = np.unique(2 * spelling + small, return_inverse=True)
    tables = [_table(sectors[each // 2], each % 2, own, pricing) for each in kinds.tolist()]
    used = {(table.sector, table.cost_class): table for table in tables if table}
    names = sorted(used)
    place = [names.index((table.sector, table.cost_class)) if table else -1 for table in tables]
    return tuple(used[name] for name in names), np.array(place, dtype=np.int64)[kind]


def _priced_as(
    loads: Table,
    spelling: Ints,
    spellings: list[str],
    known: list[str],
    pricing: Pricing,
    findings: Findings,
) -> list[str]:
    """For each spelling, the sector whose damage it takes."""
    sectors = [sector_name(text) for text in spellings]
    stand_in = {sector_name(one): sector_name(other) for one, other in pricing.priced_as.items()}
    for sector, other in stand_in.items():
        for name, names in ((sector, [*sectors, *known]), (other, known)):
            if name not in names:
                fix = suggestion(name, dict.fromkeys(names))
                problem = Problem("unknown sector", fix, key=f"sectors.{sector}", values=(name,))
                findings.errors.append(problem)
    for number, sector in enumerate(sectors):
        if sector and sector not in known and sector not in stand_in:
            fix = suggestion(sector, dict.fromkeys(known))
            fix += " A new sector needs its costs in the damage table."
            loads.flag(findings.errors, spelling == number, "sector", "unknown sector", fix)
    return [stand_in.get(sector, sector) for sector in sectors]


def _table(
    sector: str, small: bool, own: Mapping[str, DamageTable], pricing: Pricing
) -> DamageTable | None:
    table, like = own.get(sector), sector
    if table and sector not in SURVEY and pricing.costs != SURVEY_NAME and table.survey_sector:
        # An import copies the survey for a sector that it does not know. That follows the set.
        like = table.survey_sector
        table = None
    if table is None and like in SURVEY:
        chosen, surveyed = COST_SETS[pricing.costs].table(like, small), pricing.costs == SURVEY_NAME
        table = replace(chosen, sector=sector, survey_sector=like * surveyed)
    return table and table.times(pricing.factor)


def _own_tables(damage: Table, quadratic: bool, findings: Findings) -> dict[str, DamageTable]:
    empty = np.isnan(damage["cost_per_kw"]) & np.isnan(damage["cost_per_customer"])
    fix = "Give cost_per_kw, cost_per_customer or both."
    damage.flag(findings.errors, empty, "cost_per_kw", "both costs are empty", fix)
    sectors = np.array([sector_name(text) for text in damage["sector"]], dtype=object)
    surveyed = {costs: sector for sector, costs in SURVEY_COST_PER_KW.items()}
    tables = {}
    for sector in dict.fromkeys(sectors):
        rows = damage.take(sectors == sector)
        rows = rows.take(np.argsort(rows["duration_h"], kind="stable"))
        costs = {name: np.nan_to_num(rows[name]) for name in ("cost_per_kw", "cost_per_customer")}
        per_kw, per_customer = costs.values()
        tables[sector] = DamageTable(
            sector,
            rows["duration_h"],
            per_kw,
            built_in=False,
            cost_per_customer=per_customer if per_customer.any() else None,
            survey_sector=surveyed.get(tuple(per_kw.tolist()), "") * (not per_customer.any()),
        )
        if not np.isnan(rows["duration_h"]).any():
            _check_points(rows.assign(**costs), sector, quadratic, findings)
    return tables


def _check_points(rows: Table, sector: str, quadratic: bool, findings: Findings) -> None:
    hours, message = rows["duration_h"], f"sector {sector} has this duration twice"
    rows.flag(findings.errors, repeats(hours), "duration_h", message, "Keep one row.")
    for column, fix in (
        ("cost_per_kw", "Check that these are costs per kW, not per kWh."),
        ("cost_per_customer", "Check that these are costs of the whole interruption."),
    ):
        falls = rows[column] < np.maximum.accumulate(rows[column])
        message = f"the damage of sector {sector} falls with duration, so it is held at its highest"
        rows.flag(findings.warnings, falls, column, message, fix)
    everywhere = np.ones(len(rows), dtype=bool)
    if hours[-1] == 0:
        fix = "Add a point with a duration above zero."
        rows.flag(findings.errors, everywhere, "duration_h", "no duration above zero", fix)
    elif quadratic and np.count_nonzero(hours >= ONE_MINUTE_H) < 3:
        message = f"sector {sector} has too few points for a parabola"
        fix = "Give three durations of a minute or longer, or another interpolation."
        rows.flag(findings.errors, everywhere, "duration_h", message, fix)
