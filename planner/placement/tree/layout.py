"""The arrays that the programme's kernels take, for one objective."""

import numpy as np

from planner.arrays import Floats, Ints, ranges
from planner.placement.problem import Figure, PlacementProblem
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
    """With a `shape` of only some stages, `temporary` says whether to add temporary faults."""

    def __init__(
        self,
        problem: PlacementProblem,
        figure: Figure,
        shape: Shape | None = None,
        temporary: bool = True,
    ) -> None:
        self.shape = shape = shape or problem.remembered(Shape)
        zones = problem.zones
        factors = stage_factors(zones, shape.stages, figure.worth)
        counts = np.array([len(each.faults) for each in factors], dtype=np.int64)
        temporary &= zones.has_brief_outages
        brief = (IF_RECLOSER + 1 if zones.settings.fuse_saving else 1) * temporary
        self.sign = np.concatenate([[], *(each.sign for each in factors)])
        self.columns = columns = _columns(shape, counts, brief, self.sign)

        nothing = np.zeros((0, zones.size))
        faults = np.concatenate([nothing, *(each.faults for each in factors)])
        loads = np.concatenate([nothing, *(each.loads for each in factors)])
        own = np.zeros((len(shape.parent), width_of(columns, int(shape.levels.max()))))
        own[:, LEFT], rows = -1, shape.node_of
        own[rows, COST] = self.sign @ (faults * loads)
        own[rows, columns.rising : columns.isolated] = faults.T
        own[rows, columns.unrestored : columns.unrestored + columns.due] = loads[
            columns.load_fault
        ].T
        blink, clearing_cost = np.zeros(len(own)), np.zeros(len(shape.variant_node))
        if brief:
            own[rows, columns.temporary + UNCLEARED] = zones.total(zones.faults.temporary_rate)
            beneath = shape.sweep.gather(shape.by_node(figure.worth.T).T)
            blink = zones.measures(np.array([reclose_h(zones.settings)]))[:, 0] @ beneath
            measured = zones.measures(shape.clearing_h)
            clearing_cost = (measured * beneath[:, shape.variant_node]).sum(axis=0)
        if brief > PERMANENT:
            own[rows, columns.temporary + PERMANENT] = zones.total(zones.faults.rate)
        self.nodes = Nodes(
            shape.parent,
            shape.left,
            shape.right,
            shape.levels,
            shape.reaches_apex,
            shape.needed,
            own,
            blink,
            blink_beside=np.maximum(blink[shape.parent] - blink, 0.0),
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
        )


def _columns(shape: Shape, factors: Ints, temporary: int, sign: Floats) -> Columns:
    """`factors` is their number in each stage."""
    first = np.cumsum(factors) - factors
    load_layer = np.repeat(np.arange(len(shape.layer_stage)), factors[shape.layer_stage])
    rising = SERIES + shape.purchases.room.shape[1] + temporary
    isolated, loads = rising + int(factors.sum()), len(load_layer)
    load_fault = ranges(first[shape.layer_stage], factors[shape.layer_stage])
    # With no stage at all, a block has one idle column.
    waiting = max(loads + len(factors), 1)
    return Columns(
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
