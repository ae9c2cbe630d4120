"""What may be bought for ties: each technology, at each existing or candidate tie."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner.economics.money import Asset
from planner.network.model import Network
from planner.scenario.model import Scenario

# The numbers of the options that are in service.
Installed = frozenset[int]
# With no technology on the price list, a candidate tie is built as its own row describes it.
AS_DESCRIBED = "tie"
CONSTRUCTION = "construction"


@dataclass(frozen=True)
class TieOption:
    tie: int
    equipment: str
    switching_h: float
    switch: Asset | None
    construction: Asset | None
    # False for a switch that is no faster than the one that is there.
    helps: bool

    @property
    def assets(self) -> tuple[Asset, ...]:
        return tuple(asset for asset in (self.switch, self.construction) if asset)


def tie_options(scenario: Scenario) -> list[TieOption]:
    ties = scenario.network.ties
    technologies = [item for item in scenario.options.equipment if item.kind == "tie"]
    options = []
    for tie in np.argsort(ties["id"]).tolist():
        own_h, works = float(ties["switching_h"][tie]), None
        if ties["status"][tie] == "candidate":
            works = Asset(
                CONSTRUCTION, float(ties["capital"][tie]), float(ties["life_years"][tie]), 0.0
            )
            if not technologies:
                options.append(TieOption(tie, AS_DESCRIBED, own_h, None, works, helps=True))
        for item in technologies:
            hours = scenario.switching_h(item)
            helps = works is not None or hours < own_h
            options.append(TieOption(tie, item.name, hours, Asset.of(item), works, helps))
    return options


def with_options(network: Network, chosen: Iterable[TieOption]) -> Network:
    hours = {option.tie: option.switching_h for option in chosen}
    return network.with_ties(np.array(list(hours), np.int64), np.array(list(hours.values())))
