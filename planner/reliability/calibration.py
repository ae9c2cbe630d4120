"""Scales each feeder's failure rates and repair times to match its reported SAIFI and SAIDI."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats, ratio
from planner.errors import LimitsError
from planner.network.model import Network
from planner.network.schema import TableSchema, number, text
from planner.network.table import Table
from planner.reliability.evaluation import all_outages
from planner.results import Report, Sheet, StudyResult
from planner.scenario.model import InputFile, Scenario
from planner.words import counted, listing

REPORTED = TableSchema(
    "reported",
    "The file that calibrate reads.",
    (
        text("feeder", "Its name, as 'planner check' shows it.", "id"),
        number(
            "saifi", "Sustained interruptions per customer and year.", required=True, minimum=1e-9
        ),
        number(
            "saidi_h",
            "Their hours per customer and year.",
            required=True,
            minimum=1e-9,
            aliases=("saidi",),
        ),
    ),
)
_ONLY_TOTALS = (
    "Only each feeder's totals are matched. That does not show which of its loads or lines are "
    "the worst."
)
_PLAUSIBLE, _WIDEST, _MATCHED, _NUDGE, _MOST_ROUNDS = 3.0, 1000.0, 1e-9, 1e-3, 80


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(StudyResult):
    feeders: pd.DataFrame
    destination: str
    reported_file: InputFile

    def inputs(self) -> list[InputFile]:
        return [*super().inputs(), self.reported_file]

    def _content(self) -> dict[str, Any]:
        return self._named("feeders", "destination")

    def report(self, full: bool = False) -> Report:
        feeders = counted(len(self.feeders), "feeder")
        sentence = f"In {self.destination}, the reported SAIFI and SAIDI of {feeders} are met."
        return Report(
            "Calibration",
            (sentence, _ONLY_TOTALS),
            (),
            (
                Sheet(
                    "feeders", "Feeders", self.feeders, tuple(self.feeders.columns), brief_rows=100
                ),
            ),
        )


def calibrate(
    scenario: Scenario, reported: Mapping[str, tuple[int, ...]], targets: Floats
) -> tuple[Table, pd.DataFrame, list[str]]:
    """Returns the branches that were scaled, the factors, and warnings.

    `reported` has the feeders that each name covers, and `targets` the SAIFI and SAIDI of each.
    """
    network, names = _regrouped(scenario.network, reported), list(reported)
    feeders = np.arange(len(names)) + len(scenario.network.feeders)

    def scaled(factors: Floats) -> Network:
        by_feeder = np.ones((2, len(network.feeders)))
        by_feeder[:, feeders] = factors
        rate, repair = by_feeder[:, network.branches["feeder_index"]]
        by = {"failure_rate": rate, "temporary_rate": rate, "repair_h": repair}
        return replace(
            network,
            branches=network.branches.assign(**{k: network.branches[k] * v for k, v in by.items()}),
        )

    def indices(factors: Floats) -> Floats:
        table = all_outages(scaled(factors)).feeders().set_index("id")
        return np.asarray(table.reindex(names)[["saifi", "saidi"]].fillna(0.0)).T

    factors = np.ones(targets.shape)
    before = now = indices(factors)
    for _ in range(_MOST_ROUNDS):
        if np.allclose(now, targets, rtol=_MATCHED, atol=0):
            break
        # Newton's method on all feeders at once: first the rates, then the repair times.
        for row in (0, 1):
            nudged = factors.copy()
            nudged[row] *= 1 + _NUDGE
            slope = (indices(nudged)[row] - now[row]) / _NUDGE
            step = ratio(targets[row] - now[row], np.maximum(slope, 1e-12 * targets[row]))
            factors[row] = np.clip(
                factors[row] * (1 + np.clip(step, -0.7, 3)), 1 / _WIDEST, _WIDEST
            )
            now = indices(factors)
    if len(missed := np.argwhere(~np.isclose(now, targets, rtol=1e-6, atol=0))):
        # Chasing an unreachable SAIDI makes repairs momentary, so SAIFI is judged on its own.
        feeder = missed[0, 1]
        least, most = (indices(np.array([[k], [1.0]]))[0, feeder] for k in (1 / _WIDEST, _WIDEST))
        row = int(least <= targets[0, feeder] <= most)
        nearest = float(now[1, feeder] if row else np.clip(targets[0, feeder], least, most))
        index = ("saifi", "saidi")[row]
        raise LimitsError(
            f"The {index.upper()} of {names[feeder]}, {targets[row, feeder]:.6g}, cannot be met by "
            f"scaling its branches: the nearest is {nearest:.6g}. Its sources, switching "
            "times and customers also count, so check those.",
            index,
            nearest,
        )
    columns = {
        "saifi_before": before[0],
        "saifi": now[0],
        "saidi_before": before[1],
        "saidi": now[1],
    }
    table = pd.DataFrame(
        {"id": names, **columns, "rate_factor": factors[0], "repair_factor": factors[1]}
    )
    warnings = []
    if odd := list(table["id"][(np.abs(np.log(factors)) > np.log(_PLAUSIBLE)).any(axis=0)]):
        warnings.append(
            f"A factor beyond {_PLAUSIBLE:g} either way is implausible, for {listing(odd)}. "
            "Check that SAIDI is in hours, that no protection is missing, and whether the reports "
            "include storms or planned outages."
        )
    served = [network.feeders[feeder] for feeder in np.unique(network.loads["feeder_index"])]
    if others := [name for name in served if name not in names]:
        warnings.append(f"Not reported, and left as they are: {listing(others)}.")
    changed = np.isin(network.branches["feeder_index"], feeders)
    return scaled(factors).branches.take(changed), table, warnings


def _regrouped(network: Network, reported: Mapping[str, tuple[int, ...]]) -> Network:
    """With each reported name as one more feeder, which takes over all that it covers."""
    place = np.arange(len(network.feeders))
    for group, feeders in enumerate(reported.values(), start=len(place)):
        place[list(feeders)] = group
    branches, loads = (
        table.assign(feeder_index=place[table["feeder_index"]])
        for table in (network.branches, network.loads)
    )
    return replace(network, feeders=(*network.feeders, *reported), branches=branches, loads=loads)
