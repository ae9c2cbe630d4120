"""The check study: what was read, so that the user can compare it with what they meant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import sum_by
from planner.network.model import Network
from planner.network.schema import DEVICE_KINDS
from planner.reliability.cautions import standing_warnings
from planner.results import Figures, Report, Sheet, StudyResult
from planner.scenario.model import Scenario
from planner.words import counted

_OF_SUBSTATIONS = ("id", "branches", "length_km", "failure_rate")


@dataclass(frozen=True, eq=False, repr=False)
class Inventory(StudyResult):
    totals: dict[str, float]
    feeders: pd.DataFrame
    not_read: pd.DataFrame
    substations: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        return self._named("totals", "feeders", "substations", "not_read")

    def report(self, full: bool = False) -> Report:
        verdict = "No errors" + (
            f", and {counted(len(self.warnings), 'warning')}." if self.warnings else "."
        )
        totals = Figures("Read", ("Total",), {name: (n,) for name, n in self.totals.items()})
        feeders = Sheet(
            "feeders", "Feeders", self.feeders, tuple(self.feeders.columns), brief_by="customers"
        )
        ignored = Sheet("not_read", "Not read", self.not_read, ("what", "where"), brief_rows=100)
        above = Sheet("substations", "Above the feeders", self.substations, _OF_SUBSTATIONS)
        sheets = (feeders, above, ignored) if len(self.substations) else (feeders, ignored)
        return Report("Check", (verdict,), (totals,), sheets)


def check(scenario: Scenario, priced: bool = True) -> Inventory:
    """A model that was just imported is not `priced`: its scenario chooses the costs."""
    network = scenario.network
    branches, loads, count = network.branches, network.loads, len(network.feeders)
    sums = {
        "branches": sum_by(branches["feeder_index"], np.ones(len(branches)), count),
        "length_km": sum_by(branches["feeder_index"], np.nan_to_num(branches["length_km"]), count),
        "failure_rate": sum_by(branches["feeder_index"], branches["failure_rate"], count),
        "loads": sum_by(loads["feeder_index"], np.ones(len(loads)), count),
        "customers": sum_by(loads["feeder_index"], loads["customers"], count),
        "average_kw": sum_by(loads["feeder_index"], loads["average_kw"], count),
    }
    feeders = pd.DataFrame({"id": network.feeders, **sums}).astype({"branches": int, "loads": int})
    plural = {kind: f"{kind}{'es' if kind == 'switch' else 's'}" for kind in DEVICE_KINDS}
    totals: dict[str, float] = {
        "sources": len(network.sources),
        **{name: feeders[name].sum().item() for name in sums},
        **{plural[kind]: int((network.devices["kind"] == kind).sum()) for kind in DEVICE_KINDS},
        "ties": len(network.ties),
        "closed_loops": len(network.topology.closing_branches),
        "candidates": _candidates(network),
    }
    in_use = feeders[(feeders["branches"] > 0) | (feeders["loads"] > 0)]
    above = in_use["id"].isin(network.substations) & (in_use["loads"] == 0)
    not_read = pd.DataFrame(list(scenario.not_read), columns=["what", "where"])
    return Inventory(
        standing_warnings(
            scenario,
            "weather",
            "generators",
            "transfers",
            "growth",
            "limits",
            "repair",
            "simulation",
            *["no money"] * (not priced),
        ),
        scenario,
        totals,
        in_use[~above].reset_index(drop=True),
        not_read,
        in_use.loc[above, list(_OF_SUBSTATIONS)].reset_index(drop=True),
    )


def _candidates(network: Network) -> int:
    radial = ~network.topology.in_loop
    if network.candidates.given:
        return int(radial[network.candidates["branch_index"]].sum())
    return 2 * int((radial & network.branches["candidate"]).sum())
