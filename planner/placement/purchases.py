"""What each device of a plan is, and what it earns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints, ratio
from planner.network.scenario import Scenario
from planner.network.table import Table
from planner.placement.pieces import pieces
from planner.placement.problem import NOTHING, PlacementProblem, Plan
from planner.placement.tree.factors import stage_factors
from planner.placement.tree.pace import GRACE_S
from planner.progress import Progress
from planner.reliability.guards import UNPROTECTED
from planner.reliability.sweep import exposure


def savings(problem: PlacementProblem, plan: Plan, progress: Progress) -> Floats:
    """How much more outages would cost a year without each device, the others staying."""
    progress.say("Pricing each device")
    parts, saved = pieces(problem), np.zeros(len(problem.options))
    tasks = [(part.problem, part.part_of(plan)) for part in parts]
    for number, amounts in enumerate(progress.map(_in_piece, tasks)):
        saved[parts[number].options[tasks[number][1]]] = amounts
    return saved[plan]


def _in_piece(task: tuple[PlacementProblem, Plan], progress: Progress) -> Floats:
    problem, plan = task
    segments, options = problem.segments, problem.options
    ties = np.bincount(segments.transfers.end, minlength=segments.size).astype(np.float64)
    simple = segments.tree.sweep.gather(ties)[options.segment[plan]] == 0
    if segments.faults.temporary_rate.any() or segments.settings.fuse_saving:
        simple &= options.guards.protection[plan] == UNPROTECTED
    saved = _of_faults_held_back(problem, plan)
    saved[~simple] = _by_leaving_out(problem, plan, np.flatnonzero(~simple), progress)
    return saved


def _of_faults_held_back(problem: PlacementProblem, plan: Plan) -> Floats:
    """All that a device does, unless it serves a tie or meets temporary faults."""
    at, existing = problem.options.segment[plan], problem.segments.guards
    segments = replace(problem.segments, guards=existing.adding(problem.options.guards[plan], at))
    saved = np.zeros(len(plan))
    stages = problem.segments.stages(problem.options.guards.open_h)
    for stage in stage_factors(segments, stages, problem.objective.worth):
        passes = segments.guards.passing(stage.start_h)
        arriving = segments.tree.sweep.gather(stage.faults, passes)
        at_stake = (arriving * exposure(segments, stage.start_h, stage.loads).outside).sum(axis=0)
        saved += (at_stake * (existing.passing(stage.start_h) - passes))[at]
    return saved


def _by_leaving_out(
    problem: PlacementProblem, plan: Plan, which: Ints, progress: Progress
) -> Floats:
    """NaN for those that there was no time for."""
    block = problem.block[problem.options.segment[plan[which]]]
    # Blocks are independent, so one device of each can be left out at once.
    turn = pd.Series(block).groupby(block).cumcount().to_numpy()
    trials = [np.delete(plan, which[turn == number]) for number in range(turn.max(initial=-1) + 1)]
    measures = (measured for batch in problem.measure_all(trials) for measured in batch)
    with_all = problem.by_block(problem.objective, NOTHING, problem.measure(plan))
    saved = np.full(len(which), np.nan)
    for number in range(len(trials)):
        if progress.left_s < -2 * GRACE_S:
            break
        measured = next(measures)
        rise = problem.by_block(problem.objective, NOTHING, measured) - with_all
        rise[np.abs(rise) <= 1e-12 * with_all] = 0.0
        progress.detail(f"{len(trials) - number:,} to go")
        saved[turn == number] = rise[block[turn == number]]
    return saved


def device_table(
    scenario: Scenario, candidates: Table, problem: PlacementProblem, plan: Plan, saving: Floats
) -> pd.DataFrame:
    network, options = scenario.network, problem.options
    sites = candidates.take(options.candidate[plan])
    equipment = [scenario.options.equipment[number] for number in options.equipment[plan]]
    existing: dict[int, list[str]] = {}
    for node, name in zip(network.devices["node"].tolist(), network.devices["id"], strict=True):
        existing.setdefault(node, []).append(name)
    annual_cost, capital = problem.objective.per_option[plan], options.capital[plan]
    net_saving = saving - capital * np.array([item.upkeep for item in equipment])
    table = pd.DataFrame(
        {
            "candidate": sites["id"],
            "equipment": [item.name for item in equipment],
            "kind": [item.kind for item in equipment],
            "branch": sites["branch"],
            "bus": sites["bus"],
            "feeder": [network.feeders[number] for number in sites["feeder_index"]],
            "upgrades": ["|".join(existing.get(node, ())) for node in sites["node"].tolist()],
            "required": sites["required"],
            "switching_h": options.guards.open_h[plan],
            "capital": capital,
            "annual_cost": annual_cost,
            "saving": saving,
            "benefit_cost_ratio": ratio(saving, annual_cost),
            "payback_years": ratio(capital, np.maximum(net_saving, 0.0)),
        }
    )
    return table.iloc[np.argsort(sites["feeder_index"], kind="stable")].reset_index(drop=True)
