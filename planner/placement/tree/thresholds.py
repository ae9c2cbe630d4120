"""The rule of thresholds: "Treatments" in docs/formulation.md.

Faults with no device between them cost the same. Among branches that differ only in size and in
price, a best plan therefore never gives the dearer treatment to the one whose price per fault is
higher. Labels that break this rule are never formed.
"""

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.tree.labels import MOST_LEVELS, Nodes, Variants
from planner.placement.tree.layout import Layout

# The families of like branches that get columns. The rule is not used for the others.
MOST_FAMILIES = 4
_DIGITS = 9


def with_thresholds(
    layout: Layout, variants: Variants, most_price: float
) -> tuple[Nodes, Variants]:
    """At the prices of `variants`. A treatment dearer than `most_price` can never pay."""
    shape, columns, nodes = layout.shape, layout.columns, layout.nodes
    leaves, leaf = np.unique(layout.leaves, return_inverse=True)
    versions, version = int(layout.versions.max()) + 1, layout.versions
    # Leaves by versions, the first of which is the branch as it stands.
    variant = np.full((len(leaves), versions), -1)
    variant[:, 0], variant[leaf, version] = leaves, shape.option_variant[layout.treatments]
    price = np.where(variant < 0, np.inf, variants.price[variant])
    price[shape.listed[shape.first[leaves]] != leaves, 0] = np.inf
    price[price > most_price] = np.inf
    used = slice(columns.temporary, columns.isolated)
    faults = np.zeros((len(leaves), versions, columns.isolated - columns.temporary))
    faults[:, 0], faults[leaf, version] = nodes.own[leaves, used], variants.own[:, used]

    family, level = _families(price, faults)
    rank = np.argsort(np.argsort(price, axis=1, kind="stable"), axis=1)
    marks = np.zeros((len(leaves), versions, MOST_FAMILIES, versions - 1, 2))
    ruled = np.flatnonzero(family >= 0)
    above = rank[ruled, :, None] > np.arange(versions - 1)
    marks[ruled, :, family[ruled], :, 0] = above * (level[ruled, None, None] + 1)
    marks[ruled, :, family[ruled], :, 1] = ~above * (MOST_LEVELS - level[ruled, None, None])
    marks = marks.reshape(len(leaves), versions, -1)[..., : columns.temporary - columns.thresholds]

    own, treated = nodes.own.copy(), variants.own.copy()
    own[leaves, columns.thresholds : columns.temporary] = marks[:, 0]
    treated[:, columns.thresholds : columns.temporary] = marks[leaf, version]
    return nodes._replace(own=own), variants._replace(own=treated)


def _families(price: Floats, faults: Floats) -> tuple[Ints, Ints]:
    """Each leaf's family or -1, and the rank within it of its price per fault."""
    offered = np.isfinite(price)
    price, faults = (
        np.where(offered, price, 0.0),
        (faults * offered[..., None]).reshape(len(price), -1),
    )
    total, size = price.sum(axis=1), faults.sum(axis=1)
    able = np.flatnonzero(
        (offered.sum(axis=1) > 1) & (total > 0) & (size > 0) & (price.min(axis=1) >= 0)
    )
    keys = np.hstack(
        [offered[able], price[able] / total[able, None], faults[able] / size[able, None]]
    )
    members: dict[bytes, list[int]] = {}
    for leaf, key in zip(able.tolist(), keys.round(_DIGITS), strict=True):
        members.setdefault(key.tobytes(), []).append(leaf)
    family, level, found = np.full(len(price), -1), np.zeros(len(price), dtype=np.int64), 0
    for leaves in sorted(members.values(), key=len, reverse=True)[: 2 * MOST_FAMILIES]:
        ratio = np.log(total[leaves] / size[leaves])
        levels, own = np.unique((ratio - ratio[0]).round(_DIGITS), return_inverse=True)
        if found < MOST_FAMILIES and len(levels) <= min(MOST_LEVELS, len(leaves) - 1):
            family[leaves], level[leaves], found = found, own, found + 1
    return family, level
