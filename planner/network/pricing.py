"""Which damage table prices each load."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.errors import Findings, Problem, nearest, suggestion
from planner.network.checks import repeats
from planner.network.model import DamageTable
from planner.network.sectors import (
    ONE_MINUTE_H,
    SURVEY_COST_PER_KW,
    SURVEY_DURATIONS_H,
    sector_name,
)
from planner.network.table import Table

SURVEY = {
    sector: DamageTable(sector, np.array(SURVEY_DURATIONS_H), np.array(costs), built_in=True)
    for sector, costs in SURVEY_COST_PER_KW.items()
}


def damage_of_loads(
    loads: Table, damage: Table, priced_as: Mapping[str, str], quadratic: bool, findings: Findings
) -> tuple[tuple[DamageTable, ...], Ints]:
    """The damage tables in use, and each load's place among them."""
    known = SURVEY | _own_tables(damage, quadratic, findings)
    spelling, spellings = pd.factorize(loads["sector"])
    sectors = [sector_name(text) for text in spellings]
    stand_in = {sector_name(sector): sector_name(other) for sector, other in priced_as.items()}
    for sector, other in stand_in.items():
        for name, names in ((sector, [*sectors, *known]), (other, list(known))):
            if name not in names:
                fix = suggestion(name, dict.fromkeys(names))
                problem = Problem("unknown sector", fix, key=f"sectors.{sector}", values=(name,))
                findings.errors.append(problem)
    for number, sector in enumerate(sectors):
        if sector and sector not in known and sector not in stand_in:
            fix = f"{suggestion(sector, known)} A new sector needs its costs in the damage table."
            loads.flag(findings.errors, spelling == number, "sector", "unknown sector", fix)
    sectors = [stand_in.get(sector, sector) for sector in sectors]
    used = sorted(set(sectors) & set(known))
    built_in = [sector for sector in used if known[sector].built_in]
    for text in dict.fromkeys(damage["sector"]):
        if sector_name(text) not in used and (meant := nearest(text, built_in, 0.75)):
            message = "no load is in this sector"
            fix = f"If you meant '{meant}', correct it: that one has the built-in costs."
            damage.flag(findings.warnings, damage["sector"] == text, "sector", message, fix)
    place = np.array([used.index(sector) if sector in used else -1 for sector in sectors], np.int64)
    return tuple(known[sector] for sector in used), place[spelling]


def _own_tables(damage: Table, quadratic: bool, findings: Findings) -> dict[str, DamageTable]:
    sectors = np.array([sector_name(text) for text in damage["sector"]], dtype=object)
    tables = {}
    for sector in dict.fromkeys(sectors):
        rows = damage.take(sectors == sector)
        rows = rows.take(np.argsort(rows["duration_h"], kind="stable"))
        hours, costs = rows["duration_h"], rows["cost_per_kw"]
        tables[sector] = DamageTable(sector, hours, costs, built_in=False)
        if np.isnan(hours).any():
            continue
        message = f"sector {sector} has this duration twice"
        rows.flag(findings.errors, repeats(hours), "duration_h", message, "Keep one row.")
        rows.flag(
            findings.warnings,
            costs < np.maximum.accumulate(costs),
            "cost_per_kw",
            f"the damage of sector {sector} falls with duration, so it is held at its highest",
            "Check that these are costs per kW, not per kWh.",
        )
        everywhere = np.ones(len(rows), dtype=bool)
        if hours[-1] == 0:
            fix = "Add a point with a duration above zero."
            rows.flag(findings.errors, everywhere, "duration_h", "no duration above zero", fix)
        elif quadratic and np.count_nonzero(hours >= ONE_MINUTE_H) < 3:
            message = f"sector {sector} has too few points for a parabola"
            fix = "Give three durations of a minute or longer, or another interpolation."
            rows.flag(findings.errors, everywhere, "duration_h", message, fix)
    return tables


def is_survey(table: DamageTable) -> bool:
    """Built in, or a copy of one, as an import writes for a sector that it does not know."""
    return tuple(table.cost_per_kw.tolist()) in SURVEY_COST_PER_KW.values()
