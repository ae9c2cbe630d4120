"""A label is one way to equip a subtree, as a row of numbers. Here are its two operations.

The equations are those of "The tree programme" in docs/formulation.md.
"""

from typing import NamedTuple

from planner.arrays import Flags, Floats, Ints
from planner.compiled import helper
from planner.reliability.response import BREAKER, FUSE, RECLOSER

# The first columns. The last three say where the label came from: the records of the two labels
# that were joined, and the option that was bought, each -1 for none. The columns from SERIES on
# hold the most devices in series beneath its top, for each limit along a path.
COST, COUNT, CAPITAL, LEFT, RIGHT, OPTION, SERIES = range(7)
# From `Columns.temporary`: temporary faults that have met no protection. With fuse saving also:
# permanent faults that have met none, faults that a fuse has met, and what these cost if the next
# breaker or recloser above turns out to be a breaker, or a recloser.
UNCLEARED, PERMANENT, BEHIND_FUSE, IF_BREAKER, IF_RECLOSER = range(5)
# Of a pair of threshold columns, the first is 1 + the highest level of price that was treated, and
# the second is this number less the lowest that was not. The two conflict if they add up to more.
MOST_LEVELS = 4


class Columns(NamedTuple):
    """Where each group of a label's further columns starts, and what each column is for.

    Stages in which a tripped device may wait for its reset come first, and only these have
    `isolated` and `waiting` columns.
    """

    # Pairs of columns for the rule of thresholds. Each joins as a maximum, like those in series.
    thresholds: int
    temporary: int
    # By stage and factor: the faults that leave through its top, with no open device behind them.
    rising: int
    # Those that have got past the protection, but not past an open device.
    isolated: int
    # From here on there is one block of `block` columns for level 0, and one for each apex above.
    # By layer and factor, a block starts with the load that is unrestored if a fault comes from
    # above: at level 0 in any case, and at a later one if the far ends of that apex are dead.
    unrestored: int
    block: int
    # Within a block, by stage: the cost that falls due in that case, and the further cost if the
    # device that tripped is not reset either.
    due: int
    waiting: int
    # For each column of faults, its stage. For each of loads, its column of faults, its stage, its
    # layer, and the chance of that layer's outcome, with the sign of its factor.
    fault_stage: Ints
    load_fault: Ints
    load_stage: Ints
    load_layer: Ints
    load_chance: Floats


class Nodes(NamedTuple):
    """The zones in preorder, with empty ones added so that none has over two children."""

    parent: Ints
    left: Ints
    right: Ints
    # The apexes above it that ties beneath it depend on, and whether the last is its parent.
    levels: Ints
    reaches_apex: Flags
    # Nodes by layers: the level at which a tie can pick up its subtree.
    needed: Ints
    # Nodes by columns: the label of the zone alone.
    own: Floats
    # What one reclosing costs the loads beneath its top, and the others beneath its parent's.
    blink: Floats
    blink_beside: Floats


class Variants(NamedTuple):
    """What may stand at the top of a node. Node v has those in `listed[first[v]:first[v + 1]]`."""

    first: Ints
    listed: Ints
    protection: Ints
    passes: Floats
    # Variants by stages: equations 2 and 3.
    opened: Floats
    unreset: Floats
    # What a temporary fault costs if it is cleared there.
    clearing_cost: Floats
    price: Floats
    # A treatment stands at a leaf, and has a label of its own among these. -1 for the others.
    treated: Ints
    own: Floats


@helper
def width_of(columns: Columns, levels: int) -> int:
    return columns.unrestored + (levels + 1) * columns.block


@helper
def join(one: Floats, other: Floats, joined: Floats, levels: int, columns: Columns) -> None:
    """Equation 12. The faults of each part meet the unrestored load of the other."""
    for column in range(width_of(columns, levels)):
        joined[column] = one[column] + other[column]
    for column in range(SERIES, columns.temporary):
        joined[column] = max(one[column], other[column])
    joined[LEFT], joined[RIGHT] = one[LEFT], other[LEFT]
    for block in range(columns.unrestored, width_of(columns, levels), columns.block):
        for load in range(columns.due):
            own, others = one[block + load], other[block + load]
            if own == 0 and others == 0:
                continue
            chance, stage = columns.load_chance[load], columns.load_stage[load]
            fault = columns.rising + columns.load_fault[load]
            joined[block + columns.due + stage] += chance * (
                one[fault] * others + other[fault] * own
            )
            fault = columns.isolated + columns.load_fault[load]
            if fault < columns.unrestored:
                amount = chance * (one[fault] * others + other[fault] * own)
                joined[block + columns.waiting + stage] += amount


@helper
def cross(
    label: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    """Takes a label past the devices at the node's top, in place. The price is not added."""
    _hold_faults(label, variant, variants, columns)
    _transfer_loads(label, node, variant, nodes, variants, columns)
    _settle(label, node, variant, nodes, variants, columns)
    if columns.rising > columns.temporary:
        _clear_temporary_faults(label, node, variant, nodes, variants, columns)


@helper
def _hold_faults(label: Floats, variant: int, variants: Variants, columns: Columns) -> None:
    """Equation 13."""
    passes, opened = variants.passes[variant], variants.opened[variant]
    for fault in range(len(columns.fault_stage)):
        rising, isolated = columns.rising + fault, columns.isolated + fault
        is_open = opened[columns.fault_stage[fault]]
        if isolated < columns.unrestored:
            label[isolated] = passes * (label[isolated] + is_open * label[rising])
        label[rising] *= passes * (1 - is_open)


@helper
def _transfer_loads(
    label: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    """Equation 14. What is picked up now depends on the far end of the best tie alone."""
    opened, levels = variants.opened[variant], nodes.levels[node]
    for load in range(columns.due):
        is_open = opened[columns.load_stage[load]]
        needed = nodes.needed[node][columns.load_layer[load]]
        if is_open == 0 or needed > levels:
            continue
        first = columns.unrestored + load
        picked_up = is_open * label[first]
        label[first] *= 1 - is_open
        for level in range(needed + 1, levels + 1):
            picked_up += is_open * label[first + level * columns.block]
            label[first + level * columns.block] *= 1 - is_open
        if needed > 0:
            label[first + needed * columns.block] += picked_up


@helper
def _settle(
    label: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    """Equations 15 and 16. The costs that depend on the devices above."""
    opened, stages = variants.opened[variant], columns.waiting - columns.due
    base, waiting_stages = columns.unrestored, columns.block - columns.waiting
    for stage in range(waiting_stages):
        label[COST] += variants.unreset[variant][stage] * label[base + columns.waiting + stage]
        label[base + columns.waiting + stage] *= variants.passes[variant]
    unprotected = 1.0 if variants.protection[variant] < FUSE else 0.0
    last = base + nodes.levels[node] * columns.block
    for block in range(base + columns.block, last + 1, columns.block):
        for stage in range(stages):
            due, waiting = block + columns.due + stage, block + columns.waiting + stage
            if stage < waiting_stages:
                label[waiting] = unprotected * (label[waiting] + opened[stage] * label[due])
            label[due] *= unprotected * (1 - opened[stage])
    if nodes.reaches_apex[node]:
        for column in range(columns.block):
            label[base + column] += label[last + column]
            label[last + column] = 0.0
    for due in range(base + columns.due, base + columns.waiting):
        label[COST] += label[due]
        label[due] = 0.0


@helper
def _clear_temporary_faults(
    label: Floats, node: int, variant: int, nodes: Nodes, variants: Variants, columns: Columns
) -> None:
    """Equations 10 and 11, for the faults of one subtree."""
    first, protection = columns.temporary, variants.protection[variant]
    saves_fuses = columns.rising > first + 1
    if protection >= BREAKER or (protection == FUSE and not saves_fuses):
        label[COST] += variants.clearing_cost[variant] * label[first + UNCLEARED]
        if saves_fuses:
            label[COST] += label[first + (IF_RECLOSER if protection == RECLOSER else IF_BREAKER)]
        for column in range(first, columns.rising):
            label[column] = 0.0
    elif saves_fuses:
        if protection == FUSE:
            temporary, passes = label[first + UNCLEARED], variants.passes[variant]
            label[first + IF_BREAKER] += variants.clearing_cost[variant] * temporary
            label[first + IF_RECLOSER] += nodes.blink[node] * temporary
            label[first + BEHIND_FUSE] += temporary + (1 - passes) * label[first + PERMANENT]
            label[first + PERMANENT] *= passes
            label[first + UNCLEARED] = 0.0
        label[first + IF_RECLOSER] += nodes.blink_beside[node] * label[first + BEHIND_FUSE]
