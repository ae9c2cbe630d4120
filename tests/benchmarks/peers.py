"""The same networks in other tools: OpenDSS, and the textbook mixed-integer model in HiGHS."""

import time
from dataclasses import dataclass

import highspy
import numpy as np
import opendssdirect
from scipy import sparse

from planner.reliability.damage import damage_per_kw

_PROTECTION = {"breaker": "Relay", "recloser": "Recloser", "fuse": "Fuse"}


def in_opendss(case):
    """An engine with the case solved and ready for RelCalc. It has a meter on each feeder."""
    lines = ["New Circuit.grid bus1=SUB basekv=230 phases=1"]
    for row in case.rows("branches"):
        lines.append(
            f"New Line.{row['id']} bus1={row['from']} bus2={row['to']} phases=1 length=1 r1=0.01 "
            f"x1=0.01 c1=0 c0=0 faultrate={row['failure_rate']} pctperm=100 "
            f"repair={row['repair_h']}"
        )
    for row in case.rows("loads"):
        lines.append(
            f"New Load.{row['id']} bus1={row['bus']} phases=1 kv=230 kw={row['average_kw']} "
            f"numcust={row['customers']}"
        )
    for row in case.rows("devices"):
        if row["kind"] in _PROTECTION:
            lines.append(f"New {_PROTECTION[row['kind']]}.{row['id']} Line.{row['branch']} 1")
        if row["kind"] == "breaker":
            lines.append(f"New EnergyMeter.{row['id']} Line.{row['branch']} 1")
    engine = opendssdirect.dss.NewContext()
    engine.Text.Commands("\n".join([*lines, "Set controlmode=off", "Solve"]))
    return engine


def relcalc_saifi(engine):
    return {meter.Name().upper(): meter.SAIFI() for meter in engine.Meters}


@dataclass
class Textbook:
    solve_s: float
    cost: float
    bound: float


def pairwise_milp(case, scenario, time_limit_s):
    """A variable for each fault, load and switching time: is the load still out by then?

    It takes one feeder with no fuses, ties to outside supplies as fast as the fastest switch, and
    a candidate on every section.
    """
    branches, loads = case.rows("branches"), case.rows("loads")
    section = {row["to"]: number for number, row in enumerate(branches)}
    above = np.eye(len(branches), dtype=bool)
    for number, row in enumerate(branches[1:], 1):
        above[number] |= above[section[row["from"]]]
    feeds_tie = above[[section[row["from"]] for row in case.rows("ties")]].any(axis=0)
    fault_path, load_path = above[:, None], above[[section[row["bus"]] for row in loads]][None]
    restores = (fault_path & ~load_path) | (load_path & ~fault_path & feeds_tie)
    restores = sparse.csr_array(restores.reshape(-1, len(branches)), dtype=float)

    network, rate = scenario.network, scenario.options.economics.discount_rate
    switches = sorted(scenario.options.equipment, key=lambda item: item.switching_h)
    failures = np.array([row["failure_rate"] for row in branches])
    repair_h = np.array([row["repair_h"] for row in branches], dtype=float)

    def cost_until(hours):
        until = np.minimum(repair_h, hours)
        per_kw = np.array([damage_per_kw(table, "loglog", until) for table in network.damage])
        per_load = per_kw[network.loads["damage"]].T * network.loads["average_kw"]
        return (failures[:, None] * per_load).ravel()

    so_far = np.array([cost_until(hours) for hours in (*(s.switching_h for s in switches), np.inf)])
    prices = [s.capital * (rate / (1 - (1 + rate) ** -s.life_years) + s.upkeep) for s in switches]
    costs = np.append(np.repeat(prices, len(branches)), np.diff(so_far, axis=0))
    opened = sparse.kron(np.tri(len(switches)), restores)
    rows = sparse.hstack([opened, sparse.eye_array(opened.shape[0])]).tocsr()
    rows.eliminate_zeros()

    highs, binary = highspy.Highs(), np.arange(opened.shape[1])
    highs.silent()
    highs.setOptionValue("time_limit", float(time_limit_s))
    highs.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    highs.changeColsIntegrality(len(binary), binary, np.ones(len(binary), dtype=np.uint8))
    highs.changeObjectiveOffset(so_far[0].sum())
    ones = np.ones(rows.shape[0])
    highs.addRows(len(ones), ones, ones * np.inf, rows.nnz, rows.indptr, rows.indices, rows.data)
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    return Textbook(
        time.perf_counter() - started, info.objective_function_value, info.mip_dual_bound
    )
