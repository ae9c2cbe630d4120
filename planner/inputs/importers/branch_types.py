"""The types of an imported model: typical failure data, and where new devices may go."""

from collections import Counter

import numpy as np

from planner.inputs.importers.element import Element, Row
from planner.inputs.importers.layout import Layout
from planner.network.transformers import HIGH_VOLTAGE_KV, LOW_VOLTAGE_KV
from planner.words import counted

# The Roy Billinton Test System's figures for 11 kV equipment (Allan et al. 1991).
_TYPICAL: dict[str, Row] = {
    "overhead": {"failure_rate_per_km": 0.065, "repair_h": 5},
    "cable": {"failure_rate_per_km": 0.04, "repair_h": 30},
    "transformer": {"failure_rate": 0.015, "repair_h": 10},
    "link": {"failure_rate": 0},
    "switch": {"failure_rate": 0},
}
# The example prices are those of equipment on a medium-voltage feeder.
_CANDIDATES = ("overhead", "cable", "switch")


def types_by_place(layout: Layout) -> list[str]:
    """Each branch's type. A line that is not on a medium-voltage feeder gets a prefix."""
    substations, ends = layout.substations, layout.topology.branch_ends
    kv, equipment = layout.kv[ends[:, 0]], substations.equipment
    inside = substations.inside[ends[:, 0]] & substations.inside[ends[:, 1]]
    for head in substations.heads:
        # A feeder's own lines begin at its protection, or else after its links.
        *before, last = head.branches
        inside[before] = equipment.link[before] | (head.device >= 0)
        inside[last] = equipment.link[last]
    supply = substations.supply[ends[:, 0]] | (kv > HIGH_VOLTAGE_KV)
    prefixes = np.select([kv < LOW_VOLTAGE_KV, supply, inside], ["lv_", "hv_", "substation_"], "")
    return [_type(*pair) for pair in zip(layout.branches, prefixes.tolist(), strict=True)]


def _type(element: Element, prefix: str) -> str:
    if element.type == "link":
        return "switch" if element.devices and not (prefix or element.kv) else "link"
    return element.type if element.type == "transformer" else prefix + element.type


def type_rows(types: list[str]) -> list[Row]:
    return [
        {
            "type": name,
            **_TYPICAL[name.rpartition("_")[2]],
            "candidate": "yes" if name in _CANDIDATES else "no",
        }
        for name in sorted(set(types))
    ]


def typical_data_notes(branches: list[Element]) -> list[str]:
    typical = Counter(e.type for e in branches if e.failure_rate is None and e.type != "link")
    if not typical:
        return []
    how_many = counted(typical.total(), "branch", "branches")
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in typical.items())
    return [
        f"The file has no failure data for {how_many} ({kinds}). They got the typical figures of "
        "the RBTS test system, in the table types. Replace those with your own, or use "
        "'planner calibrate'."
    ]


def candidate_notes(types: list[str]) -> list[str]:
    barred = Counter(name for name in types if name not in _CANDIDATES)
    if not barred:
        return []
    kinds = ", ".join(f"{count:,} {name}" for name, count in sorted(barred.items()))
    return [
        f"New devices may go only on medium-voltage feeders, and not on these branches: {kinds}. "
        "The column candidate of the table types changes that."
    ]
