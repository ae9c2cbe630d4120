"""The least cost for every count at once, where there is one kind of equipment and no tie.

Without ties, what a fault costs depends only on the nearest new device above it. So a subtree
needs one table, by that device and by the count beneath.
"""

import numpy as np

from planner.arrays import Array, Floats
from planner.placement.problem import Figure, PlacementProblem
from planner.placement.tree.factors import stage_factors
from planner.reliability.guards import UNPROTECTED
from planner.reliability.temporary import temporary_outages

_MOST_CELLS = 50_000_000


def applies(problem: PlacementProblem) -> bool:
    segments, options = problem.segments, problem.options
    tree = segments.tree
    clears = bool((options.guards.protection > UNPROTECTED).any())
    return (
        len(set(options.equipment.tolist())) == 1
        and not len(segments.transfers.tie)
        and not (clears and (segments.faults.temporary_rate.any() or segments.settings.fuse_saving))
        and not problem.counted_in_series.any()
        and (tree.depth * (tree.end - np.arange(len(tree)))).max() < _MOST_CELLS
        and tree.depth.sum() < _MOST_CELLS
    )


def least_by_count(problem: PlacementProblem, part: Figure) -> tuple[Floats, Floats]:
    """The least outage cost for each count, and `part` of the plan that has it."""
    costs: list[Array] = _fault_costs(problem, problem.objective.worth)
    if part.worth.any():
        # Complex numbers compare by their real part first, so the other rides along.
        parts = _fault_costs(problem, part.worth)
        costs = [cost + 1j * extra for cost, extra in zip(costs, parts, strict=True)]
    is_site = np.isin(np.arange(len(costs)), problem.options.segment)
    children = problem.segments.tree.children()
    tables: dict[int, Array] = {}
    for segment in range(len(costs) - 1, -1, -1):
        table = costs[segment][:, None]
        for child in children[segment]:
            table = _share_count(table, tables.pop(child))
        if is_site[segment]:
            crossed = np.full((len(table) - 1, table.shape[1] + 1), np.inf, dtype=table.dtype)
            if not problem.required[segment]:
                crossed[:, :-1] = table[:-1]
            np.minimum(crossed[:, 1:], table[-1], out=crossed[:, 1:])
            table = crossed
        tables[segment] = table
    whole = np.zeros((1, 1))
    for root in children[-1]:
        whole = _share_count(whole, tables[root])
    temporary = temporary_outages(problem.segments)
    return (
        whole[0].real + (problem.objective.worth * temporary).sum(),
        whole[0].imag + (part.worth * temporary).sum(),
    )


def _share_count(one: Array, other: Array) -> Array:
    wide, narrow = (one, other) if one.shape[1] >= other.shape[1] else (other, one)
    width = wide.shape[1]
    shared = np.full((len(wide), width + narrow.shape[1] - 1), np.inf, np.result_type(one, other))
    for count in range(narrow.shape[1]):
        window = shared[:, count : count + width]
        np.minimum(window, wide + narrow[:, count, None], out=window)
    return shared


def _fault_costs(problem: PlacementProblem, worth: Floats) -> list[Floats]:
    """Each segment's, with no new device above it and then with each candidate from the top."""
    segments, tree = problem.segments, problem.segments.tree
    factors = stage_factors(segments, segments.stages(problem.options.guards.open_h), worth)
    nothing = np.zeros((0, len(tree)))
    faults = np.concatenate([nothing, *(stage.faults for stage in factors)]).T
    beneath = tree.sweep.gather(np.concatenate([nothing, *(stage.loads for stage in factors)])).T
    start_h = np.array([stage.start_h for stage in factors for _ in stage.faults])
    passes = (segments.guards.open_h[:, None] > start_h) * segments.guards.passes[:, None]
    upgraded = problem.upgraded
    new_passes = (upgraded.open_h[:, None] > start_h) * upgraded.passes[:, None]
    option_at = dict(zip(problem.options.segment.tolist(), range(len(upgraded)), strict=True))
    costs = []
    path: list[tuple[int, Floats]] = []
    for segment, parent in enumerate(tree.parent.tolist()):
        while path and path[-1][0] != parent:
            path.pop()
        above = path[-1][1] if path else beneath[segment][None]
        exposed = passes[segment] * above + (1 - passes[segment]) * beneath[segment]
        if segment in option_at:
            passing = new_passes[option_at[segment]]
            exposed = np.vstack([exposed, passing * above[0] + (1 - passing) * beneath[segment]])
        path.append((segment, exposed))
        costs.append(exposed @ faults[segment])
    return costs
