"""The arrays that the programme's kernels take, for one objective."""

import numpy as np

from planner.arrays import Floats, Ints, ranges
from planner.placement.options import Figure
from planner.placement.problem import PlacementProblem
from planner.placement.tree.factors import stage_factors
from planner.placement.tree.labels import (
    COST,
    IF_RECLOSER,
    LEFT,
    PERMANENT,
    SERIES,
    UNCLEARED,
    Columns,
    Nodes,
    Variants,
    width_of,
)
from planner.placement.tree.shape import Shape
from planner.reliability.response import reclose_h


class Layout:
    """With a `shape` of only some stages, `temporary` says whether to add temporary faults.

    `thresholds` is the number of pairs of columns for that rule.
    """

    def __init__(
        self,
        problem: PlacementProblem,
        figure: Figure,
        shape: Shape | None = None,
        temporary: bool = True,
        thresholds: int = 0,
    ) -> None:
        self.shape = shape = shape or problem.remembered(Shape)
        zones = problem.zones
        factors = stage_factors(zones, shape.stages, figure.worth)
        counts = np.array([len(each.faults) for each in factors], dtype=np.int64)
        temporary &= zones.has_brief_outages
        brief = (IF_RECLOSER + 1 if zones.settings.fuse_saving else 1) * temporary
        self.sign = np.concatenate([[], *(each.sign for each in factors)])
        self.columns = columns = _columns(shape, counts, brief, self.sign, thresholds)

        versions = zones.faults.versions
        faults = np.concatenate(
            [np.zeros((0, zones.size * versions)), *(x.faults for x in factors)]
        )
        loads = np.concatenate([np.zeros((0, zones.size)), *(each.loads for each in factors)])
        # The zones, and then the treatments.
        treatments, nodes = np.flatnonzero(problem.options.treatment), len(shape.parent)
        treated = problem.options[treatments]
        cell = np.append(np.arange(zones.size), treated.zone + zones.size * treated.treatment)
        own = np.zeros((nodes + len(treated), width_of(columns, int(shape.levels.max()))))
        own[:, LEFT], rows = -1, np.append(shape.node_of, np.arange(nodes, len(own)))
        own[rows, columns.rising : columns.isolated] = faults.T[cell]
        own[shape.node_of, COST] = self.sign @ (faults[:, : zones.size] * loads)
        unrestored = slice(columns.unrestored, columns.unrestored + columns.due)
        own[shape.node_of, unrestored] = loads[columns.load_fault].T
        blink, clearing_cost = np.zeros(nodes), np.zeros(len(shape.variant_node))
        if brief:
            rates = zones.by_version(zones.faults.temporary_rate)
            own[rows, columns.temporary + UNCLEARED] = rates[cell]
            beneath = shape.sweep.gather(shape.by_node(figure.worth.T).T)
            blink = zones.measures(np.array([reclose_h(zones.settings)]))[:, 0] @ beneath
            measured = zones.measures(shape.clearing_h)
            clearing_cost = (measured * beneath[:, shape.variant_node]).sum(axis=0)
        if brief > PERMANENT:
            own[rows, columns.temporary + PERMANENT] = zones.by_version(zones.faults.rate)[cell]
        self.nodes = Nodes(
            shape.parent,
            shape.left,
            shape.right,
            shape.levels,
            shape.reaches_apex,
            shape.needed,
            own[:nodes],
            blink,
            blink_beside=np.maximum(blink[shape.parent] - blink, 0.0),
        )
        number = np.where(
            problem.options.treatment, np.cumsum(problem.options.treatment > 0) - 1, -1
        )
        self.variants = Variants(
            shape.first,
            shape.listed,
            shape.protection,
            shape.passes,
            shape.opened,
            shape.unreset,
            clearing_cost,
            price=shape.by_variant(figure.per_option),
            treated=shape.by_variant(number, -1),
            own=own[nodes:],
        )
        # The options that are treatments, their leaves, and which treatment each is.
        self.versions = treated.treatment
        self.treatments, self.leaves = treatments, shape.option_node[treatments]


def _columns(shape: Shape, factors: Ints, temporary: int, sign: Floats, pairs: int) -> Columns:
    """`factors` is their number in each stage."""
    first = np.cumsum(factors) - factors
    load_layer = np.repeat(np.arange(len(shape.layer_stage)), factors[shape.layer_stage])
    thresholds = SERIES + shape.purchases.room.shape[1]
    rising = thresholds + 2 * pairs + temporary
    isolated, loads = rising + int(factors.sum()), len(load_layer)
    load_fault = ranges(first[shape.layer_stage], factors[shape.layer_stage])
    # With no stage at all, a block has one idle column.
    waiting = max(loads + len(factors), 1)
    return Columns(
        thresholds=thresholds,
        temporary=rising - temporary,
        rising=rising,
        isolated=isolated,
        unrestored=isolated + int(factors[: shape.waiting_stages].sum()),
        block=waiting + shape.waiting_stages,
        due=loads,
        waiting=waiting,
        fault_stage=np.repeat(np.arange(len(factors)), factors),
        load_fault=load_fault,
        load_stage=shape.layer_stage[load_layer],
        load_layer=load_layer,
        load_chance=shape.layer_chance[load_layer] * sign[load_fault],
    )
