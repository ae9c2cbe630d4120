"""Fills in sources and generators from their technology, and from the scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import Floats, or_else
from planner.errors import Findings, Problem, suggestion
from planner.network.schema import TABLES, TECHNOLOGIES
from planner.network.sectors import sector_name
from planner.network.table import Table
from planner.network.units import HOURS_PER_YEAR
from planner.scenario.simulation import Generator


def _mean_hours(table: Table) -> tuple[Floats, ...]:
    """To failure and to repair, by technology."""
    hours = [TECHNOLOGIES.get(name, (np.nan, np.nan)) for name in table["technology"]]
    return tuple(np.array(hours, dtype=np.float64).reshape(-1, 2).T)


def sources_by_technology(
    sources: Table, chosen: Mapping[str, str], file: str, findings: Findings
) -> Table:
    """A source's own figures win over its own technology, and the scenario's over both."""
    for name in chosen.keys() - set(sources["id"]):
        fix = suggestion(name, sources["id"])
        findings.errors.append(
            Problem("no source has this id", fix, file, key="technologies", values=(name,))
        )
    forced = np.isin(sources["id"], list(chosen))
    names = [chosen.get(*pair) for pair in zip(sources["id"], sources["technology"], strict=True)]
    sources = sources.assign(technology=np.array(names, dtype=object))
    up_h, down_h = _mean_hours(sources)
    typical = {"failure_rate": np.nan_to_num(HOURS_PER_YEAR / up_h), "repair_h": down_h}
    return sources.assign(
        **{
            name: np.where(forced | np.isnan(sources[name]), values, sources[name])
            for name, values in typical.items()
        }
    )


def with_generators(table: Table, entries: Sequence[Generator], file: str) -> Table:
    """The scenario's entries change the row with their name, or else add a row."""
    columns = {name: values.tolist() for name, values in table.columns.items()}
    rows = table.rows.tolist()
    for number, entry in enumerate(entries, start=1):
        if entry.name not in columns["id"]:
            rows.append(number)
            for column in TABLES["generators"].columns:
                columns[column.name].append(column.blank)
            columns["id"][-1] = entry.name
        for name, value in entry.model_dump(exclude_none=True, exclude={"name"}).items():
            columns[name][columns["id"].index(entry.name)] = value
    arrays = {name: np.array(values, dtype=table[name].dtype) for name, values in columns.items()}
    where = table.file or (f"{file}, [[generator]]" if entries else "")
    return replace(table, columns=arrays, rows=np.array(rows, dtype=np.int64), file=where)


def checked_generators(table: Table, sites: Sequence[str], findings: Findings) -> Table:
    errors, wind = findings.errors, table["kind"] == "wind"
    table = table.assign(site=np.array([sector_name(site) for site in table["site"]], dtype=object))
    up_h, down_h = _mean_hours(table)
    typical = {"forced_outage_rate": down_h / (up_h + down_h), "repair_h": down_h}
    table = table.assign(**{name: or_else(table[name], values) for name, values in typical.items()})
    table.flag(errors, table["bus"] == "", "id", "a generator without a bus", "Give its bus.")
    table.flag(errors, np.isnan(table["unit_kw"]), "id", "no unit_kw", "Give each unit's capacity.")
    fix = "Give forced_outage_rate, even 0, or a technology."
    table.flag(errors, np.isnan(table["forced_outage_rate"]), "id", "no forced outage rate", fix)
    table.flag(errors, table["units"] % 1 > 0, "units", "not a whole number", "Count the units.")
    unknown = wind & ~np.isin(table["site"], sites)
    table.flag(errors, unknown, "site", "no such wind site", suggestion("", sites))
    fix = "Set its kind to wind, or clear the site."
    table.flag(
        errors, ~wind & (table["site"] != ""), "site", "a conventional unit with a site", fix
    )
    rising = (table["cut_in_kmh"] < table["rated_kmh"]) & (
        table["rated_kmh"] <= table["cut_out_kmh"]
    )
    fix = "Put the rated speed between cut-in and cut-out."
    table.flag(errors, wind & ~rising, "rated_kmh", "the turbine's speeds are out of order", fix)
    return table
