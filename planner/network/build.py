"""Turns a model's tables into a Network, and finds what is wrong between them."""

from collections.abc import Mapping

import numpy as np

from planner.arrays import Ints, or_else
from planner.errors import Findings
from planner.network import checks
from planner.network.feeders import name_feeders
from planner.network.model import Network
from planner.network.pricing import Pricing, damage_of_loads
from planner.network.rates import with_failure_data, with_repair_times
from planner.network.settings import Settings
from planner.network.substations import find_substations
from planner.network.table import Table, positions
from planner.network.topology import Topology, trace
from planner.words import listing

_BUS_FIX = "Use a bus that a branch or a source names."


def build_network(
    tables: Mapping[str, Table],
    settings: Settings,
    pricing: Pricing,
    findings: Findings,
) -> Network:
    """Raises InputError if `findings` holds any error, old or new."""
    checks.check_ids(tables, findings)
    checks.check_common_failures(tables, findings)
    for name in ("sources", "loads"):
        checks.check_not_empty(tables[name], findings)
    sources = with_repair_times(tables["sources"], findings)
    branches = with_failure_data(tables["branches"], tables["types"], findings)
    overall = settings.overall_failure_factor
    sources, branches = (
        _failing(sources, overall),
        _failing(branches, overall * settings.failure_factor),
    )
    topology = trace(sources, branches)
    _check_connections(sources, branches, topology, findings)

    loads = tables["loads"]
    quadratic = settings.interpolation == "quadratic"
    damage, priced_by = damage_of_loads(loads, tables["damage"], pricing, quadratic, findings)
    loads = loads.assign(
        node=_live_nodes(loads, "bus", topology, findings),
        damage=priced_by,
        peak_kw=or_else(loads["peak_kw"], loads["average_kw"]),
    )
    ties = _ties(_failing(tables["ties"], overall), topology, settings, findings)
    devices = on_branch_ends(tables["devices"], branches, topology, findings)
    devices = _devices(devices, settings, findings)
    candidates = _candidates(tables["candidates"], branches, topology, findings)
    generators = tables["generators"]
    generators = generators.assign(node=_live_nodes(generators, "bus", topology, findings))
    findings.raise_errors()
    if not topology.reached.all():
        return build_network(_energised(tables, topology, findings), settings, pricing, findings)

    checks.warn_of_unlikely_values(branches, loads, findings)
    bus_at = np.zeros(len(topology.tree), dtype=np.int64)
    bus_at[topology.bus_node] = np.arange(len(topology.bus_ids))
    substations = find_substations(topology, branches, devices, bus_at[loads["node"]])
    checks.warn_of_unprotected_feeders(topology, substations.heads, branches, devices, findings)
    for table in (devices, ties):
        checks.warn_of_slow_switching(table, findings)
    devices = devices.assign(switching_h=or_else(devices["switching_h"], settings.switching_h))
    devices.flag(
        findings.warnings,
        topology.in_loop[devices["branch_index"]]
        & (devices["kind"] != "switch")
        & (devices["success"] < 1),
        "success",
        "a device in a closed loop is taken not to stick",
        "Clear the cell to silence this.",
    )
    feeders = name_feeders(topology, substations, sources, branches, devices)
    # A branch that closes a loop has no node, and goes with its lower end.
    lower_end = topology.bus_node[topology.branch_ends].max(axis=1)
    branch_feeder = feeders.of_node[
        np.where(topology.branch_node < 0, lower_end, topology.branch_node)
    ]
    return Network(
        sources=sources,
        branches=branches.assign(feeder_index=branch_feeder),
        devices=devices.assign(feeder_index=branch_feeder[devices["branch_index"]]),
        ties=ties,
        loads=loads.assign(feeder_index=feeders.of_node[loads["node"]]),
        candidates=candidates.assign(feeder_index=branch_feeder[candidates["branch_index"]]),
        common_failures=_failing(tables["common_failures"], overall),
        generators=generators,
        buses=tables["buses"],
        damage=damage,
        feeders=feeders.names,
        settings=settings,
        topology=topology,
        substations=feeders.substations,
        feeder_groups=feeders.groups,
    )


def _check_connections(
    sources: Table, branches: Table, topology: Topology, findings: Findings
) -> None:
    same = (branches["from"] == branches["to"]) & (branches["to"] != "")
    branches.flag(findings.errors, same, "to", "both ends are the same bus", "Correct one end.")
    if len(branches):
        alone = ~np.isin(topology.source_bus, topology.branch_ends) & (sources["bus"] != "")
        message = "no branch leaves this source's bus"
        sources.flag(findings.warnings, alone, "bus", message, "Check the name of the bus.")


def _live_nodes(table: Table, column: str, topology: Topology, findings: Findings) -> Ints:
    buses = topology.buses(table[column])
    checks.report_unknown(table, column, buses, topology.bus_ids, "bus", _BUS_FIX, findings)
    nodes = np.append(topology.bus_node, -1)[buses]
    if (dead := (buses >= 0) & (nodes < 0) & (table[column] != "")).any():
        fix = "Look for a missing branch or a misspelt bus between it and its source."
        fix += checks.misspelt_bus(topology)
        table.flag(findings.errors, dead, column, "no source reaches this bus", fix)
    return nodes


def _ties(ties: Table, topology: Topology, settings: Settings, findings: Findings) -> Table:
    same = (ties["from"] == ties["to"]) & (ties["to"] != "")
    fix = "Correct one end, or leave 'to' blank for an outside supply."
    ties.flag(findings.errors, same, "to", "both ends are the same bus", fix)
    if settings.cut_order == 1:
        message = "a tie's own failures count only in overlaps, which are off"
        failing = ties["failure_rate"] > 0
        ties.flag(findings.warnings, failing, "failure_rate", message, "Set cut_order to 2.")
    return with_repair_times(ties, findings).assign(
        from_node=_live_nodes(ties, "from", topology, findings),
        to_node=_live_nodes(ties, "to", topology, findings),
        switching_h=or_else(ties["switching_h"], settings.switching_h),
        carries_from_kw=ties["capacity_kw"],
        carries_to_kw=ties["capacity_kw"],
    )


def _failing(table: Table, factor: float) -> Table:
    rates = {"failure_rate", "temporary_rate"}.intersection(table.columns)
    return table.assign(**{name: table[name] * factor for name in rates})


def _devices(devices: Table, settings: Settings, findings: Findings) -> Table:
    devices.flag(
        findings.errors,
        (devices["kind"] == "switch") & ~np.isnan(devices["success"]),
        "success",
        "a switch does not trip, so it has no chance of success",
        "Clear the cell, or change the kind.",
    )
    devices.flag(
        findings.warnings,
        (devices["kind"] == "switch") & (devices["reset_h"] > 0),
        "reset_h",
        "a switch does not trip, so its reset_h is not used",
        "Clear the cell, or change the kind.",
    )
    fallback_h = or_else(devices["fallback_h"], settings.switching_h)
    sooner = fallback_h < or_else(devices["switching_h"], settings.switching_h) * (1 - 1e-9)
    devices.flag(
        findings.errors,
        sooner & (devices["switching_success"] < 1),
        "fallback_h",
        "the fallback is sooner than the switching time",
        "Give a fallback_h of at least the switching time. Blank is the setting switching_h.",
    )
    return devices.assign(
        success=np.where(devices["kind"] == "switch", 0.0, or_else(devices["success"], 1.0)),
        fallback_h=fallback_h,
    )


def _candidates(table: Table, branches: Table, topology: Topology, findings: Findings) -> Table:
    """Those in a closed loop need no bus, since the studies that buy leave them out."""
    branch = positions(table["branch"], branches["id"])
    looped = np.append(topology.in_loop, False)[branch]
    either_end = np.append(branches["from"], "")[branch]
    table = table.assign(bus=np.where(looped & (table["bus"] == ""), either_end, table["bus"]))
    candidates = on_branch_ends(table, branches, topology, findings)
    candidates.flag(
        findings.errors,
        checks.repeats(candidates["node"]) & (candidates["node"] >= 0),
        "id",
        "several candidates at the same end of one branch",
        "Keep one row, and list all its equipment separated by |.",
    )
    return candidates


def on_branch_ends(table: Table, branches: Table, topology: Topology, findings: Findings) -> Table:
    """Fill in `bus`, and add the branch's place and the node beneath that end."""
    fix = "Use an id from branches."
    branch = checks.look_up(table, "branch", branches["id"], "branch", fix, findings)
    if not len(branches):
        return table.assign(branch_index=branch, node=branch)
    known, blank = branch >= 0, table["bus"] == ""
    one, other = branches["from"][branch], branches["to"][branch]
    wrong = known & ~blank & (table["bus"] != one) & (table["bus"] != other)
    if wrong.any():
        row = int(np.argmax(wrong))
        fix = f"Use one of its ends: {table['branch'][row]} runs from {one[row]} to {other[row]}."
        table.flag(findings.errors, wrong, "bus", "the bus is not an end of its branch", fix)
    if (looped := known & blank & topology.in_loop[branch]).any():
        message = "the branch lies in a closed loop, so neither end is nearer the source"
        fix = (
            "Name the bus, or open the loop by moving one of its branches to ties. In loops are: "
            f"{listing(branches['id'][topology.in_loop].tolist(), 30)}."
        )
        table.flag(findings.errors, looped, "bus", message, fix)
    upper = topology.bus_ids[topology.upper_bus[branch]]
    bus = np.where(blank, upper, table["bus"])
    node = topology.branch_node[branch]
    node = np.where(known & ~wrong & (node >= 0), node + (bus != upper), -1)
    return table.assign(bus=bus, branch_index=branch, node=node)


def _energised(
    tables: Mapping[str, Table], topology: Topology, findings: Findings
) -> dict[str, Table]:
    tables["branches"].flag(
        findings.warnings,
        ~topology.reached,
        "id",
        "no source reaches these branches, so they and their devices are left out",
        "Connect them, or delete them.",
    )
    live = tables["branches"].take(topology.reached)
    on_live = {
        name: tables[name].take(positions(tables[name]["branch"], live["id"]) >= 0)
        for name in ("devices", "candidates")
    }
    return {**tables, "branches": live, **on_live}
