"""Opens closed loops as ties, for the studies that need a radial network."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from planner.errors import Findings
from planner.network.schema import TABLES
from planner.network.table import Table, split_list


def with_loops_opened(tables: Mapping[str, Table], findings: Findings) -> dict[str, Table]:
    """Each loop is opened as many branches from a source as it can be."""
    branches, sources, ties = tables["branches"], tables["sources"], tables["ties"]
    links = defaultdict(list)
    for row in np.argsort(branches["id"]).tolist():
        links[branches["from"][row]].append((row, branches["to"][row]))
        links[branches["to"][row]].append((row, branches["from"][row]))
    kept = {sources["bus"][row]: row for row in np.argsort(sources["id"])[::-1].tolist()}
    spare = ~np.isin(np.arange(len(sources)), list(kept.values()))
    reached, opened = set(kept), np.zeros(len(branches), dtype=bool)
    pending = deque((bus, -1) for bus in sorted(kept))
    while pending:
        bus, feeding = pending.popleft()
        for row, other in links[bus]:
            if other not in reached:
                reached.add(other)
                pending.append((other, row))
            elif row != feeding:
                opened[row] = True
    names = branches["id"][opened]
    message = "opened as ties, without their own failures, devices and candidates"
    fix = "To choose the open points, move branches to ties yourself."
    branches.flag(findings.warnings, opened, "id", message, fix)
    sources.flag(findings.warnings, spare, "id", "taken as an outside supply behind a tie", fix)

    new = {
        column.name: np.full(len(names) + spare.sum(), column.blank, ties[column.name].dtype)
        for column in TABLES["ties"].columns
    }
    new["id"] = np.append(names, sources["id"][spare]) + " opened"
    new["from"] = np.append(branches["from"][opened], sources["bus"][spare])
    for name in ("to", "r_ohm", "x_ohm", "rating_kva"):
        own = branches[name][opened]
        new[name][: len(names)] = (
            own if name == "to" else np.where(np.isnan(own), new[name][: len(names)], own)
        )
    columns = {name: np.append(values, new[name]) for name, values in ties.columns.items()}
    rows = np.concatenate([ties.rows, branches.rows[opened], sources.rows[spare]])
    common = tables["common_failures"]
    gone = {*names, *sources["id"][spare]}
    whole = np.array([gone.isdisjoint(split_list(cell)) for cell in common["members"]], dtype=bool)
    common.flag(findings.warnings, ~whole, "id", "left out, as a member was opened", fix)
    return {
        **tables,
        **{
            name: tables[name].take(~np.isin(tables[name]["branch"], names))
            for name in ("devices", "candidates")
        },
        "sources": sources.take(~spare),
        "branches": branches.take(~opened),
        "ties": replace(ties, columns=columns, rows=rows),
        "common_failures": common.take(whole),
    }
