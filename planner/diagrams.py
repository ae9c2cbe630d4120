"""What a result asks to have drawn on the network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from planner.arrays import Floats
from planner.network.model import Network
from planner.scenario.model import InputFile


@dataclass(frozen=True)
class Proposal:
    """Something new, on a branch's end, at a tie, or along a branch if its kind is "treatment".

    `year` is 0 where there is no schedule.
    """

    equipment: str
    kind: str
    branch: str = ""
    bus: str = ""
    tie: str = ""
    year: int = 0
    moved: bool = False
    # Where the user's plan is set beside the best one: which of them has this.
    plans: Literal["", "both", "best", "own"] = ""
    # As the user's plan has them. The cost is NaN unless the plan itself gives one.
    switching_h: float = math.nan
    annual_cost: float = math.nan


@dataclass(frozen=True)
class Diagram:
    """`outage_h` has up to two views of the loads' outage hours, such as Before and After."""

    network: Network
    outage_h: Mapping[str, Floats] = field(default_factory=dict)
    proposals: tuple[Proposal, ...] = ()
    # Branches to pick out, and the legend's words for them.
    highlighted: frozenset[str] = frozenset()
    highlighted_as: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class InstalledPlan:
    """A plan on a network, as in `year`, or 0 if it is no schedule. Its devices come last there."""

    network: Network
    proposals: tuple[Proposal, ...]
    year: int
    files: tuple[InputFile, ...]
    warnings: tuple[str, ...] = ()


def outage_views(loads: pd.DataFrame) -> dict[str, Floats]:
    if "outage_h_before" not in loads:
        return {"Expected": loads["outage_h"].to_numpy()}
    return {"Before": loads["outage_h_before"].to_numpy(), "After": loads["outage_h"].to_numpy()}
