"""Checks on ids, on references between tables, and on values that are allowed but unlikely."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from planner.arrays import Array, Flags, Ints, sum_by
from planner.errors import Findings, Problem, nearest
from planner.network.substations import Head
from planner.network.table import Table, positions, split_list
from planner.network.topology import Topology
from planner.words import listing

_SHARED_IDS = (
    ("sources", "branches"),
    ("devices", "ties"),
    ("loads",),
    ("candidates",),
    ("common_failures",),
    ("generators",),
    ("buses",),
)
# Finding the nearest name is slow among many.
_MOST_NAMES_TO_SEARCH = 20_000


def check_ids(tables: Mapping[str, Table], findings: Findings) -> None:
    for group in _SHARED_IDS:
        repeated = repeats(np.concatenate([tables[name]["id"] for name in group]))
        fix = f"Give each row of {' and '.join(group)} its own id."
        for name in group:
            table = tables[name]
            table.flag(findings.errors, repeated[: len(table)], "id", "duplicate id", fix)
            repeated = repeated[len(table) :]
    for name, column in (("types", "type"), ("settings", "key")):
        repeated = repeats(tables[name][column])
        tables[name].flag(findings.errors, repeated, column, f"duplicate {column}", "Keep one row.")


def repeats(values: Array) -> Flags:
    repeated: Flags = pd.Index(values, dtype=values.dtype).duplicated(keep=False)
    return repeated & (values != "") if values.dtype == object else repeated


def look_up(
    table: Table, column: str, known: Array, what: str, fix: str, findings: Findings
) -> Ints:
    """Where each cell stands in `known`: -1 for a blank, and for an error, which is reported."""
    found = positions(table[column], known)
    report_unknown(table, column, found, known, what, fix, findings)
    return found


def report_unknown(
    table: Table, column: str, found: Ints, known: Array, what: str, fix: str, findings: Findings
) -> None:
    unknown = (found < 0) & (table[column] != "")
    if not unknown.any():
        return
    first = table[column][unknown][0]
    if len(known) <= _MOST_NAMES_TO_SEARCH and (match := nearest(first, known.tolist(), 0.7)):
        fix = f"{fix} The nearest to '{first}' is '{match}'."
    table.flag(findings.errors, unknown, column, f"unknown {what}", fix)


def check_common_failures(tables: Mapping[str, Table], findings: Findings) -> None:
    common = tables["common_failures"]
    if not len(common):
        return
    known = {*tables["sources"]["id"], *tables["branches"]["id"]}
    members = [frozenset(split_list(cell)) for cell in common["members"]]
    for row, names in enumerate(members):
        if unknown := sorted(names - known):
            message = f"no source or branch is called {', '.join(unknown)}"
            fix = "List ids of sources or branches, separated by |."
            findings.errors.append(common.problem(np.array([row]), "members", message, fix))
    single = np.array([len(names) == 1 for names in members])
    fix = "List two or more, separated by |."
    common.flag(findings.errors, single, "members", "only one member", fix)
    twice = repeats(np.array(["|".join(sorted(names)) for names in members], dtype=object))
    common.flag(findings.errors, twice, "members", "the same members twice", "Keep one row.")


def check_not_empty(table: Table, findings: Findings) -> None:
    if table.given and not len(table):
        findings.errors.append(
            Problem(f"there are no {table.name}", "Add a row.", table.file, table.sheet, table.name)
        )


def warn_of_unprotected_feeders(
    topology: Topology, heads: Sequence[Head], branches: Table, devices: Table, findings: Findings
) -> None:
    """With one feeder on a source or a transformer, their protection does as well as a breaker."""
    tree = topology.tree
    first, bus, device = (
        np.array([(head.branches[0], head.bus, head.device) for head in heads], dtype=np.int64)
        .reshape(-1, 3)
        .T
    )
    protective = devices.take(devices["kind"] != "switch")
    protects = tree.parent < 0
    protects[protective["node"][protective["node"] >= 0]] = True
    trips = tree.nearest_above(protects)
    node, in_tree = topology.branch_node[first], topology.branch_node >= 0
    starts = np.sort(node[node >= 0])
    tripped = trips[topology.bus_node[bus]]
    shared = np.searchsorted(starts, tree.end[tripped]) - np.searchsorted(starts, tripped) > 1
    rate = sum_by(topology.branch_node[in_tree], branches["failure_rate"][in_tree], len(tree))
    unprotected_rate = tree.sweep.gather(rate * ~protects, np.where(protects, 0.0, 1.0))
    exposed = np.where(node < 0, branches["failure_rate"][first], unprotected_rate[node]) > 0
    # Protection at the far end of the first branch was put there on purpose.
    bare = shared & exposed & (device < 0) & ~np.isin(first, protective["branch_index"])
    branches.flag(
        findings.warnings,
        np.isin(np.arange(len(branches)), first[bare]),
        "id",
        "this feeder has no breaker, so its faults interrupt the source's other feeders too",
        "If it has one, add it to devices.",
    )


def warn_of_slow_switching(table: Table, findings: Findings) -> None:
    fix = "If these are minutes, name the column switching_min."
    table.flag(findings.warnings, table["switching_h"] > 24, "switching_h", "over a day", fix)


def misspelt_bus(topology: Topology) -> str:
    """A sentence on a bus that no source reaches, with a name close to one that is reached."""
    dead, live = (
        topology.bus_ids[side].tolist() for side in (topology.bus_node < 0, topology.bus_node >= 0)
    )
    if len(dead) * len(live) > _MOST_NAMES_TO_SEARCH:
        return ""
    for one, other in product(dead, live):
        if _bare_name(one) == _bare_name(other):
            return f" Are '{one}' and '{other}' in branches the same bus?"
    return f" These buses are cut off: {listing(dead)}."


def _bare_name(name: str) -> str:
    return re.sub(r"[\W_]|(?<![0-9])0+(?=[0-9])", "", name.lower())


def warn_of_unlikely_values(branches: Table, loads: Table, findings: Findings) -> None:
    warnings = findings.warnings
    # A household averages some hundreds of watts.
    tiny = loads["average_kw"].sum() < 0.02 * loads["customers"].sum()
    loads.flag(
        warnings,
        tiny & (loads["average_kw"] > 0),
        "average_kw",
        "under 20 W for each customer",
        "If these are megawatts, name the column average_mw.",
    )
    fix = "Write a share: 0.02, or 2%."
    loads.flag(warnings, loads["growth"] > 0.3, "growth", "over 30% a year", fix)
    rate, repair_h = branches["failure_rate"], branches["repair_h"]
    branches.flag(
        warnings,
        rate > 50,
        "failure_rate",
        "more than 50 permanent faults a year",
        "Check that this is per year, and not per 100 km or a percentage.",
    )
    branches.flag(
        warnings,
        (rate > 0) & (repair_h == 0),
        "repair_h",
        "a repair time of zero, so these faults interrupt nobody",
        "Check the value.",
    )
    branches.flag(
        warnings,
        rate * repair_h > 876,
        "repair_h",
        "under repair for over a tenth of the year, where the method assumes rare outages",
        "Check that this is in hours.",
    )
    branches.flag(
        warnings,
        branches["length_km"] > 200,
        "length_km",
        "longer than 200 km",
        "If these are metres, name the column length_m.",
    )
    loads.flag(
        warnings,
        loads["customers"] % 1 > 0,
        "customers",
        "not a whole number of customers",
        "If the mark is for thousands, set decimal_mark.",
    )
    loads.flag(
        warnings,
        loads["peak_kw"] < loads["average_kw"],
        "peak_kw",
        "the peak is below the average",
        "Check that the two columns are not swapped.",
    )
