"""From the loads' measures to the indices of IEEE 1366 and the costs of Wang (1998)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints, ratio, sum_by
from planner.network.model import Network
from planner.network.units import HOURS_PER_YEAR
from planner.reliability.damage import damage_per_customer, damage_per_kw
from planner.reliability.measures import SEEN, SEEN_H, SUSTAINED, SUSTAINED_H, IndexWeights

INDICES = (
    "saifi",
    "saidi",
    "caidi",
    "maifi_e",
    "asai",
    "asui",
    "eens_kwh",
    "aens_kwh",
    "ecost",
    "iear",
)


@dataclass(frozen=True)
class Outages:
    """What each load of a network can expect in a year."""

    network: Network
    measured: Floats
    failure_rate: Floats
    momentary_rate: Floats
    outage_h: Floats
    eens_kwh: Floats
    ecost: Floats

    @classmethod
    def of(cls, network: Network, measured: Floats) -> "Outages":
        """`measured` is measures by loads."""
        loads = network.loads
        rate, hours, momentary = measured[SUSTAINED], measured[SUSTAINED_H], _momentary(measured)
        if network.settings.pricing == "mean_duration":
            ecost = mean_duration_damage(network, measured)
        else:
            ecost = np.einsum("ml,ml->l", measured, IndexWeights(network).ecost())
        eens_kwh = measured[SEEN_H] * loads["average_kw"]
        return cls(network, measured, rate, momentary, hours, eens_kwh, ecost)

    def system(self) -> dict[str, float]:
        whole = self._grouped(np.zeros(len(self.ecost), dtype=np.int64), 1)
        return {name: float(values[0]) for name, values in whole.items()}

    def feeders(self) -> pd.DataFrame:
        """A row for each feeder that has a load."""
        feeder, names = self.network.loads["feeder_index"], self.network.feeders
        table = pd.DataFrame({"id": names, **self._grouped(feeder, len(names))})
        return table.iloc[np.unique(feeder)].reset_index(drop=True)

    def loads(self) -> pd.DataFrame:
        loads = self.network.loads
        return pd.DataFrame(
            {
                "id": loads["id"],
                "feeder": np.array(self.network.feeders, dtype=object)[loads["feeder_index"]],
                "sector": loads["sector"],
                "customers": loads["customers"],
                "average_kw": loads["average_kw"],
                "failure_rate": self.failure_rate,
                "momentary_rate": self.momentary_rate,
                "outage_h": self.outage_h,
                "duration_h": ratio(self.outage_h, self.failure_rate),
                "eens_kwh": self.eens_kwh,
                "ecost": self.ecost,
                "iear": ratio(self.ecost, self.eens_kwh),
            }
        )

    def _grouped(self, group: Ints, groups: int) -> dict[str, Floats]:
        customers = self.network.loads["customers"]
        served = sum_by(group, customers, groups)
        per_customer = np.array([self.failure_rate, self.outage_h, self.momentary_rate]) * customers
        saifi, saidi, maifi_e = ratio(sum_by(group, per_customer, groups), served)
        eens_kwh, ecost = sum_by(group, np.array([self.eens_kwh, self.ecost]), groups)
        return {
            "customers": served,
            "saifi": saifi,
            "saidi": saidi,
            "caidi": ratio(saidi, saifi),
            "maifi_e": maifi_e,
            "asai": 1 - saidi / HOURS_PER_YEAR,
            "asui": saidi / HOURS_PER_YEAR,
            "eens_kwh": eens_kwh,
            "aens_kwh": ratio(eens_kwh, served),
            "ecost": ecost,
            "iear": ratio(ecost, eens_kwh),
        }


def _momentary(measured: Floats) -> Floats:
    momentary = measured[SEEN] - measured[SUSTAINED]
    return np.where(momentary < 1e-12 * measured[SUSTAINED], 0.0, momentary)


def mean_duration_damage(network: Network, measured: Floats) -> Floats:
    """Each load's, with sustained and momentary interruptions each at their mean length.

    `measured` has the measures on its first axis and the loads on its last.
    """
    momentary_h = np.maximum(measured[SEEN_H] - measured[SUSTAINED_H], 0.0)
    per_kw, per_customer = np.zeros((2, *measured.shape[1:]))
    loads, mode = network.loads, network.settings.interpolation
    for events, hours in (
        (measured[SUSTAINED], measured[SUSTAINED_H]),
        (_momentary(measured), momentary_h),
    ):
        mean_h = np.nan_to_num(ratio(hours, events))
        for number, table in enumerate(network.damage):
            own = (events > 0) & (network.loads["damage"] == number)
            per_kw[own] += events[own] * damage_per_kw(table, mode, mean_h[own])
            per_customer[own] += events[own] * damage_per_customer(table, mode, mean_h[own])
    return np.asarray(per_kw * loads["average_kw"] + per_customer * loads["customers"])


def side_by_side(before: pd.DataFrame, after: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    table = after.copy()
    for name in names:
        table.insert(list(table).index(name), f"{name}_before", before[name])
    return table


def loads_side_by_side(before: Outages, after: Outages) -> pd.DataFrame:
    names = ("failure_rate", "momentary_rate", "outage_h", "duration_h", "eens_kwh", "ecost")
    return side_by_side(before.loads(), after.loads(), names)
