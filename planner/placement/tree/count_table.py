"""The best plan for every count at once, where there is one kind of equipment and no tie.

Without ties, what a fault costs depends only on the nearest new device above it. So a subtree
needs one table, by that device and by the count beneath.
"""

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.placement.problem import PlacementProblem, Solution
from planner.placement.tree.factors import stage_factors
from planner.reliability.response import UNPROTECTED
from planner.reliability.temporary import temporary_outages

# In one table, and in all that are kept to trace the plans back.
_MOST_CELLS, _MOST_BYTES = 50_000_000, 2_000_000_000


def applies(problem: PlacementProblem) -> bool:
    zones, options = problem.zones, problem.options
    tree = zones.tree
    clears = bool((options.response.protection > UNPROTECTED).any())
    cells = tree.depth * (tree.end - np.arange(len(tree)))
    forks = np.bincount(tree.parent + 1, minlength=len(tree) + 1)[1:] > 1
    return (
        len(set(options.equipment.tolist())) == 1
        and not len(zones.transfers.tie)
        and not (clears and (zones.faults.temporary_rate.any() or zones.settings.fuse_saving))
        and not problem.counted_in_series.any()
        and max(cells.max(), tree.depth.sum()) < _MOST_CELLS
        and cells.sum() + 8 * cells[forks].sum() + len(options) ** 2 < _MOST_BYTES
    )


def best_by_count(problem: PlacementProblem) -> list[Solution]:
    """For each count from 0. The values are the table's own, for the evaluator to confirm."""
    costs, children = _fault_costs(problem), problem.zones.tree.children()
    option_at = {zone: n for n, zone in enumerate(problem.options.zone.tolist())}
    tables: dict[int, Floats] = {}
    # By row and count: whether a site gets its device. And each child's table, with its siblings'.
    buys: dict[int, Flags] = {}
    joins: dict[int, tuple[Floats, Floats]] = {}
    for zone in [*range(len(costs) - 1, -1, -1), -1]:
        table = costs[zone][:, None] if zone >= 0 else np.zeros((1, 1))
        for child in children[zone]:
            if table.shape[1] > 1:
                joins[child] = tables[child], table
            table = _joined(table, tables.pop(child))
        if zone in option_at:
            bought = table[-1] + problem.objective.per_option[option_at[zone]]
            crossed = np.full((len(table) - 1, table.shape[1] + 1), np.inf)
            if not problem.required[zone]:
                crossed[:, :-1] = table[:-1]
            buys[zone] = np.append(np.inf, bought) < crossed
            np.minimum(crossed[:, 1:], bought, out=crossed[:, 1:])
            table = crossed
        tables[zone] = table
    values = tables[-1][0] + (problem.objective.worth * temporary_outages(problem.zones)).sum()

    # All counts are traced back together. Each has its row and its count in the zone's table.
    plans = np.zeros((len(problem.options), len(values)), dtype=bool)
    pending = [(-1, np.zeros(len(values), dtype=np.int64), np.arange(len(values)))]
    while pending:
        zone, row, count = pending.pop()
        if zone in option_at:
            plans[option_at[zone]] = here = buys[zone][row, count]
            row = np.where(here, len(buys[zone]), row)
            count = np.minimum(count - here, buys[zone].shape[1] - 2)
        for child in children[zone][::-1]:
            own = _part_in(*joins.pop(child), row, count) if child in joins else count
            pending.append((child, row, own))
            count = count - own
    return [
        Solution(np.flatnonzero(plan), value, value)
        if value < np.inf
        else Solution(None, value, value)
        for plan, value in zip(plans.T, values.tolist(), strict=True)
    ]


def _joined(one: Floats, other: Floats) -> Floats:
    """The least sum for each count."""
    narrow, wide = sorted((one, other), key=lambda table: table.shape[1])
    width = wide.shape[1]
    joined = np.full((len(wide), width + narrow.shape[1] - 1), np.inf)
    for count in range(narrow.shape[1]):
        window = joined[:, count : count + width]
        np.minimum(window, wide + narrow[:, count, None], out=window)
    return joined


def _part_in(one: Floats, other: Floats, row: Ints, count: Ints) -> Ints:
    """How much of each count lies in `one`, where the two tables give their least sum."""
    if one.shape[1] > other.shape[1]:
        return count - _part_in(other, one, row, count)
    rest = np.clip(count[:, None] - np.arange(one.shape[1]), 0, other.shape[1] - 1)
    own = np.minimum(count[:, None] - rest, one.shape[1] - 1)
    best = (one[row[:, None], own] + other[row[:, None], rest]).argmin(axis=1)
    return np.asarray(own[np.arange(len(row)), best])


def _fault_costs(problem: PlacementProblem) -> list[Floats]:
    """Each zone's, with no new device above it and then with each candidate from the top."""
    zones, tree = problem.zones, problem.zones.tree
    factors = stage_factors(
        zones, zones.stages(problem.options.response.open_h), problem.objective.worth
    )
    nothing = np.zeros((0, len(tree)))
    faults = np.concatenate([nothing, *(stage.faults for stage in factors)]).T
    beneath = tree.sweep.gather(np.concatenate([nothing, *(stage.loads for stage in factors)])).T
    start_h = np.array([stage.start_h for stage in factors for _ in stage.faults])
    passes = (zones.response.open_h[:, None] > start_h) * zones.response.passes[:, None]
    upgraded = problem.upgraded
    new_passes = (upgraded.open_h[:, None] > start_h) * upgraded.passes[:, None]
    option_at = dict(zip(problem.options.zone.tolist(), range(len(upgraded)), strict=True))
    costs = []
    path: list[tuple[int, Floats]] = []
    for zone, parent in enumerate(tree.parent.tolist()):
        while path and path[-1][0] != parent:
            path.pop()
        above = path[-1][1] if path else beneath[zone][None]
        exposed = passes[zone] * above + (1 - passes[zone]) * beneath[zone]
        if zone in option_at:
            passing = new_passes[option_at[zone]]
            exposed = np.vstack([exposed, passing * above[0] + (1 - passing) * beneath[zone]])
        path.append((zone, exposed))
        costs.append(exposed @ faults[zone])
    return costs
