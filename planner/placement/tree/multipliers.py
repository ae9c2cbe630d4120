"""What the rest of the network multiplies each column of a label by.

The cost is linear in a label's columns, so the multipliers follow from the operations in
`labels`, taken backwards from the root. This is equation 17 of docs/formulation.md.
"""

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import helper, kernel
from planner.placement.tree.labels import (
    BEHIND_FUSE,
    COST,
    IF_BREAKER,
    IF_RECLOSER,
    PERMANENT,
    UNCLEARED,
    Columns,
    Nodes,
    Variants,
    cross,
    join,
    width_of,
)
from planner.placement.tree.layout import Layout
from planner.reliability.response import BREAKER, FUSE, RECLOSER


def bounds(layout: Layout) -> tuple[Floats, Floats]:
    """Nodes by columns: the lowest and highest multipliers of a label that has crossed its top.

    With every option at once the neighbours have least at stake, and with none they have most.
    A branch that may be treated counts with its least faults, and with its most.
    """
    columns, shape = layout.columns, layout.shape
    sizes = columns._replace(load_chance=np.abs(columns.load_chance))
    least, most = layout.nodes.own.copy(), layout.nodes.own.copy()
    np.minimum.at(least, layout.leaves, layout.variants.own)
    np.maximum.at(most, layout.leaves, layout.variants.own)
    low = _of_plan(layout, least, sizes, layout.variants, shape.with_every_option, -1.0)[1]
    high = _of_plan(layout, most, sizes, layout.variants, shape.as_it_stands, 1.0)[1]
    # A negative factor has the same range with the other sign.
    faults, loads = np.flatnonzero(layout.sign < 0), np.flatnonzero(columns.load_chance < 0)
    isolated, blocks = (
        columns.isolated + faults,
        range(columns.unrestored, low.shape[1], columns.block),
    )
    turned = np.concatenate(
        [
            columns.rising + faults,
            isolated[isolated < columns.unrestored],
            *(block + loads for block in blocks),
        ]
    )
    low[:, turned], high[:, turned] = -high[:, turned], -low[:, turned]
    return low, high


def savings(layout: Layout, installed: Ints) -> Floats:
    """What each option takes off the cost of outages, given the `installed` ones at other sites."""
    shape = layout.shape
    chosen = shape.as_it_stands.copy()
    chosen[shape.option_node[installed]] = shape.option_variant[installed]
    only = layout.variants._replace(first=np.arange(len(chosen) + 1), listed=chosen)
    own, treated = layout.nodes.own, only.treated[shape.option_variant[installed]]
    if len(treated := treated[treated >= 0]):
        own = own.copy()
        own[layout.leaves[treated]] = only.own[treated]
    saved, times = _of_plan(layout, own, layout.columns, only, chosen, 1.0, shape.option_variant)
    prevented = layout.nodes.own[layout.leaves] - only.own
    saved[layout.treatments] = (prevented * times[layout.leaves]).sum(axis=1)
    return saved


def _of_plan(
    layout: Layout,
    own: Floats,
    columns: Columns,
    variants: Variants,
    chosen: Ints,
    sign: float,
    tried: Ints | None = None,
) -> tuple[Floats, Floats]:
    nodes = layout.nodes._replace(own=own)
    tried = np.arange(0) if tried is None else tried
    labels, multipliers, saved = *np.zeros((2, *nodes.own.shape)), np.zeros(len(tried))
    work, sites = np.zeros((3, nodes.own.shape[1])), layout.shape.option_node
    arguments = (columns, chosen, sign, sites, tried, labels, multipliers, work, saved)
    _multipliers(15 * labels.size, nodes, variants, *arguments)
    return saved, multipliers


@kernel(compile_s=6.0)
def _multipliers(
    nodes: Nodes,
    variants: Variants,
    columns: Columns,
    chosen: Ints,
    sign: float,
    tried_node: Ints,
    tried_variant: Ints,
    labels: Floats,
    multipliers: Floats,
    work: Floats,
    saved: Floats,
) -> None:
    """Upwards, the `labels` with the `chosen` variants. Downwards, their `multipliers`.

    Among a node's listed variants, each takes its highest value, or with a `sign` of -1 its lowest.
    `saved` is for each tried variant, against the node as it stands.
    """
    one, other, inside = work[0], work[1], work[2]
    for node in range(len(chosen) - 1, -1, -1):
        _joined(node, labels, one, labels[node], nodes, columns)
        cross(labels[node], node, chosen[node], nodes, variants, columns)
    for node in range(len(chosen)):
        levels, left, right = nodes.levels[node], nodes.left[node], nodes.right[node]
        if left < 0:
            continue
        for place in range(variants.first[node], variants.first[node + 1]):
            _copy(multipliers[node], one, width_of(columns, levels))
            _uncross(one, node, variants.listed[place], nodes, variants, columns)
            for column in range(width_of(columns, levels)):
                if place == variants.first[node] or sign * one[column] > sign * inside[column]:
                    inside[column] = one[column]
        for child, sibling in ((left, right), (right, left)):
            if child >= 0:
                _copy(inside, multipliers[child], width_of(columns, levels))
                _unjoin(nodes.own[node], inside, multipliers[child], levels, columns)
                if sibling >= 0:
                    _unjoin(labels[sibling], inside, multipliers[child], levels, columns)
    for trial in range(len(saved)):
        node = tried_node[trial]
        width = width_of(columns, nodes.levels[node])
        _joined(node, labels, inside, one, nodes, columns)
        one[COST] = 0.0
        _copy(one, other, width)
        # A node's own number is that of its variant as it stands.
        cross(one, node, node, nodes, variants, columns)
        cross(other, node, tried_variant[trial], nodes, variants, columns)
        saved[trial] = one[COST] - other[COST]
        for column in range(columns.temporary, width):
            saved[trial] += multipliers[node][column] * (one[column] - other[column])


@helper
def _copy(source: Floats, target: Floats, width: int) -> None:
    for column in range(width):
        target[column] = source[column]


@helper
def _joined(
    node: int, labels: Floats, scratch: Floats, joined: Floats, nodes: Nodes, columns: Columns
) -> None:
    levels = nodes.levels[node]
    _copy(nodes.own[node], joined, width_of(columns, levels))
    for child in (nodes.left[node], nodes.right[node]):
        if child >= 0:
            _copy(joined, scratch, width_of(columns, levels))
            join(scratch, labels[child], joined, levels, columns)


@helper
def _unjoin(other: Floats, inside: Floats, added: Floats, levels: int, columns: Columns) -> None:
    """Adds what meeting the `other` label costs, for each unit in a column."""
    for block in range(columns.unrestored, width_of(columns, levels), columns.block):
        for load in range(columns.due):
            chance, stage = columns.load_chance[load], columns.load_stage[load]
            fault = columns.rising + columns.load_fault[load]
            weight = chance * inside[block + columns.due + stage]
            added[fault] += weight * other[block + load]
            added[block + load] += weight * other[fault]
            fault = columns.isolated + columns.load_fault[load]
            if fault < columns.unrestored:
                weight = chance * inside[block + columns.waiting + stage]
                added[fault] += weight * other[block + load]
                added[block + load] += weight * other[fault]


@helper
def _uncross(
    times: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    """From the multipliers above the devices at a node's top to those beneath them, in place."""
    passes, opened, levels = variants.passes[variant], variants.opened[variant], nodes.levels[node]
    base, waiting_stages = columns.unrestored, columns.block - columns.waiting
    last = base + levels * columns.block
    for due in range(base + columns.due, base + columns.waiting):
        times[due] = 1.0
    if nodes.reaches_apex[node]:
        for column in range(columns.block):
            times[last + column] = times[base + column]
    unprotected = 1.0 if variants.protection[variant] < FUSE else 0.0
    for block in range(base + columns.block, last + 1, columns.block):
        for stage in range(columns.waiting - columns.due):
            due, waiting = block + columns.due + stage, block + columns.waiting + stage
            times[due] *= unprotected * (1 - opened[stage])
            if stage < waiting_stages:
                times[waiting] *= unprotected
                times[due] += opened[stage] * times[waiting]
    for stage in range(waiting_stages):
        waiting = base + columns.waiting + stage
        times[waiting] = variants.unreset[variant][stage] + passes * times[waiting]

    for load in range(columns.due):
        is_open = opened[columns.load_stage[load]]
        needed = nodes.needed[node][columns.load_layer[load]]
        if needed <= levels:
            first = base + load
            if_picked_up = times[first + needed * columns.block] if needed > 0 else 0.0
            for level in range(levels + 1):
                if level == 0 or level > needed:
                    column = first + level * columns.block
                    times[column] = (1 - is_open) * times[column] + is_open * if_picked_up

    for fault in range(len(columns.fault_stage)):
        rising, isolated = columns.rising + fault, columns.isolated + fault
        is_open = opened[columns.fault_stage[fault]]
        times[rising] *= passes * (1 - is_open)
        if isolated < columns.unrestored:
            times[isolated] *= passes
            times[rising] += is_open * times[isolated]
    if columns.rising > columns.temporary:
        _unclear(times, node, variant, nodes, variants, columns)


@helper
def _unclear(
    times: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    first, protection = columns.temporary, variants.protection[variant]
    saves_fuses = columns.rising > first + 1
    if protection >= BREAKER or (protection == FUSE and not saves_fuses):
        for column in range(first, columns.rising):
            times[column] = 0.0
        times[first + UNCLEARED] = variants.clearing_cost[variant]
        if saves_fuses:
            times[first + (IF_RECLOSER if protection == RECLOSER else IF_BREAKER)] = 1.0
    elif saves_fuses:
        times[first + BEHIND_FUSE] += nodes.blink_beside[node] * times[first + IF_RECLOSER]
        if protection == FUSE:
            held, passes = times[first + BEHIND_FUSE], variants.passes[variant]
            times[first + PERMANENT] = passes * times[first + PERMANENT] + (1 - passes) * held
            times[first + UNCLEARED] = (
                held
                + variants.clearing_cost[variant] * times[first + IF_BREAKER]
                + nodes.blink[node] * times[first + IF_RECLOSER]
            )
