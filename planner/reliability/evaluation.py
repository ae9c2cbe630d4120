"""The evaluate study: how reliable is the network, and what do its outages cost?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio, sum_by
from planner.errors import counted
from planner.network.scenario import Scenario
from planner.reliability.indices import INDICES, Outages
from planner.reliability.measures import SEEN_H, Worth
from planner.reliability.segments import Segments
from planner.reliability.sweep import permanent_blame, permanent_outages
from planner.reliability.temporary import temporary_blame, temporary_outages
from planner.results import Figures, Report, Result, Sheet, money, standing_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """`branches` holds what the faults of each branch and source add, the costliest first."""

    system: dict[str, float]
    lost_revenue: float
    feeders: pd.DataFrame
    loads: pd.DataFrame
    branches: pd.DataFrame

    def _content(self) -> dict[str, Any]:
        names = ("system", "lost_revenue", "feeders", "loads", "branches")
        return {name: getattr(self, name) for name in names}

    def report(self, full: bool = False) -> Report:
        system = self.system
        headline = [
            f"Outages leave {system['eens_kwh']:,.0f} kWh a year unsupplied, and cost customers "
            f"{money(system['ecost'])} a year."
        ]
        if not math.isnan(system["saifi"]):
            headline.append(
                f"The average customer has {system['saifi']:.3f} sustained interruptions and "
                f"{system['saidi']:.3f} hours without supply a year."
            )
        rows = {name: (system[name],) for name in INDICES}
        if self.lost_revenue:
            rows["lost_revenue"] = (self.lost_revenue,)
        return Report(
            "Reliability",
            tuple(headline),
            (Figures("System", ("Value",), rows),),
            (
                Sheet(
                    "feeders",
                    "Feeders",
                    self.feeders,
                    ("id", "saifi", "saidi", "maifi_e", "eens_kwh", "ecost", "iear"),
                    brief_by="ecost",
                ),
                Sheet(
                    "loads",
                    "Loads",
                    self.loads,
                    ("id", "feeder", "failure_rate", "outage_h", "duration_h", "eens_kwh", "ecost"),
                    brief_by="outage_h",
                    brief_rows=10,
                ),
                Sheet(
                    "branches",
                    "Branches that contribute most",
                    self.branches,
                    ("id", "feeder", "saifi", "saidi", "eens_kwh", "ecost", "ecost_share"),
                    "What the faults of each branch or source add to the system's figures.",
                    brief_rows=10,
                ),
            ),
        )


def measure(segments: Segments) -> Floats:
    """The measures of a load in each segment, from all single faults."""
    return permanent_outages(segments) + temporary_outages(segments)


def evaluate(scenario: Scenario) -> Evaluation:
    network = scenario.network
    network.require_radial("evaluate")
    segments = Segments.of(network)
    outages = Outages.of(network, measure(segments)[:, segments.load_segment])
    system = outages.system()
    return Evaluation(
        scenario,
        (*standing_warnings(scenario), *unbuilt_ties(scenario)),
        system,
        system["eens_kwh"] * scenario.options.economics.tariff_per_kwh,
        outages.feeders(),
        outages.loads(),
        _contributions(segments, outages),
    )


def unbuilt_ties(scenario: Scenario) -> list[str]:
    unbuilt = int(np.count_nonzero(scenario.network.ties["status"] == "candidate"))
    return [f"Left out as not yet built: {counted(unbuilt, 'candidate tie')}."] if unbuilt else []


def _contributions(segments: Segments, outages: Outages) -> pd.DataFrame:
    network = outages.network
    worth = Worth(network)
    ecost = worth.ecost()
    if network.settings.pricing == "mean_duration":
        # This price is not a sum over faults, so each load's cost is shared out by hours.
        iear = np.nan_to_num(ratio(outages.ecost, outages.eens_kwh))
        ecost = worth.only(SEEN_H, iear * network.loads["average_kw"])
    figures = {
        "saifi": worth.saifi(),
        "saidi": worth.saidi(),
        "eens_kwh": worth.eens_kwh(),
        "ecost": ecost,
    }
    by_segment = np.array(
        [sum_by(segments.load_segment, weights, segments.size) for weights in figures.values()]
    )
    blame = permanent_blame(segments, by_segment) + temporary_blame(segments, by_segment)
    sources, branches = network.sources, network.branches
    feeders = np.array(network.feeders, dtype=object)[branches["feeder_index"]]
    columns = {
        "id": np.concatenate([sources["id"], branches["id"]]),
        "feeder": np.concatenate([sources["id"], feeders]),
        "failure_rate": segments.faults.rate,
        "repair_h": segments.faults.repair_h,
        **dict(zip(figures, blame, strict=True)),
        "ecost_share": ratio(blame[-1], blame[-1].sum()),
    }
    order = np.argsort(-blame[-1], kind="stable")
    order = order[(order >= len(sources)) | (segments.faults.rate[order] > 0)]
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
