"""Fits the [weather] section to an hourly weather record, and to an outage log."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError, Problem
from planner.scenario.weather import DAYS_IN_MONTH
from planner.words import counted, listing

_GAP, _FAIR = -1, 0
_FEW_OUTAGES = 10


@dataclass(frozen=True)
class Threshold:
    """An hour is in this state if its wind reaches `wind`, or its description holds any word."""

    name: str
    wind: float | None
    words: tuple[str, ...]

    def __str__(self) -> str:
        wind = [] if self.wind is None else [f"wind of {self.wind:g} or more"]
        return " or ".join([*wind, *(f"'{word}'" for word in self.words)])


@dataclass(frozen=True)
class FittedWeather:
    section: dict[str, Any]
    states: pd.DataFrame
    gaps: pd.DataFrame
    months: pd.DataFrame | None
    hours: int
    warnings: list[str]


def fit_weather(
    record: pd.DataFrame,
    log: pd.DataFrame | None,
    thresholds: Sequence[Threshold],
    utc_offset_h: float | None,
) -> FittedWeather:
    """Of several states that an hour meets, the last counts."""
    clock = _clock(record, log, utc_offset_h)
    state = _hourly_states(record, thresholds, clock)
    spells = state.groupby((state != state.shift()).cumsum().to_numpy()).agg(["first", "size"])
    spells["start"] = state.index[np.cumsum(spells["size"]) - spells["size"]]
    names = ["normal", *(threshold.name for threshold in thresholds)]
    lengths = (
        spells.groupby("first")["size"].agg(["size", "sum", "mean"]).reindex(range(len(names)))
    )
    if unseen := [
        name for name, hours in zip(names, lengths["sum"], strict=True) if np.isnan(hours)
    ]:
        raise InputError(
            Problem("no hour is in this state", "Change the thresholds.", values=tuple(unseen))
        )
    states = pd.DataFrame(
        {
            "state": names,
            "rule": ["none of the others", *map(str, thresholds)],
            "spells": lengths["size"].astype(int),
            "duration_h": lengths["mean"],
            "time_share": lengths["sum"] / lengths["sum"].sum(),
        }
    ).reset_index(drop=True)
    gaps = spells[spells["first"] == _GAP]
    gaps = pd.DataFrame(
        {"start": gaps["start"].dt.strftime("%Y-%m-%d %H:%M"), "hours": gaps["size"]}
    )
    warnings = []
    if len(gaps):
        warnings.append(
            f"The record lacks {counted(int(gaps['hours'].sum()), 'hour')} in "
            f"{counted(len(gaps), 'gap')}. They count as no weather at all, and end a spell."
        )
    shares, months = None, None
    if log is not None:
        shares, months = _from_log(state, log.assign(hour=_hours(log, clock)), states, warnings)
    else:
        warnings.append("Without --outages there are no failure shares. Fill them in before use.")
    section: dict[str, Any] = {"normal_h": states["duration_h"][0]}
    if months is not None:
        section["monthly_share"] = months["monthly_share"].tolist()
    section["state"] = [
        {"name": row["state"], "duration_h": row["duration_h"], "time_share": row["time_share"]}
        | {"failure_share": shares[number] if shares else None}
        for number, row in enumerate(states.to_dict("records"))
        if number != _FAIR
    ]
    return FittedWeather(
        section, states, gaps.reset_index(drop=True), months, int((state != _GAP).sum()), warnings
    )


def _clock(record: pd.DataFrame, log: pd.DataFrame | None, utc_offset_h: float | None) -> float:
    """The offset from UTC of the clock that hours and months are counted on."""
    stated = pd.concat([record["offset_h"], *([] if log is None else [log["offset_h"]])])
    if utc_offset_h is None and stated.isna().any() and stated.notna().any():
        message = "some times state their offset from UTC and others do not"
        raise InputError(
            Problem(message, "Give the offset of the others with --utc-offset, such as -5.")
        )
    return float(np.nan_to_num(record["offset_h"].min())) if utc_offset_h is None else utc_offset_h


def _hours(rows: pd.DataFrame, clock: float) -> "pd.Series[pd.Timestamp]":
    shift = pd.to_timedelta((clock - rows["offset_h"]).fillna(0.0), unit="h")
    return pd.Series((rows["time"] + shift).dt.floor("h"))


def _hourly_states(
    record: pd.DataFrame, thresholds: Sequence[Threshold], clock: float
) -> "pd.Series[int]":
    """An hour with several readings takes the worst. One that could be bad is not taken as fair."""
    state, unknown = np.full(len(record), _FAIR), np.zeros(len(record), dtype=bool)
    for number, threshold in enumerate(thresholds, start=1):
        if threshold.wind is not None:
            state[record["wind"] >= threshold.wind] = number
            unknown |= record["wind"].isna().to_numpy()
        for word in threshold.words:
            state[record["description"].str.contains(word, case=False, regex=False)] = number
            unknown |= (record["description"] == "").to_numpy()
    state[unknown & (state == _FAIR)] = _GAP
    hourly = pd.Series(state).groupby(_hours(record, clock).to_numpy()).max()
    return hourly.reindex(
        pd.date_range(hourly.index[0], hourly.index[-1], freq="h"), fill_value=_GAP
    )


def _from_log(
    state: "pd.Series[int]", log: pd.DataFrame, states: pd.DataFrame, warnings: list[str]
) -> tuple[list[Any], pd.DataFrame | None]:
    """Failure shares by state, and the table of months. Adds its own columns to `states`."""
    log = log.assign(state=state.reindex(pd.DatetimeIndex(log["hour"]), fill_value=_GAP).to_numpy())
    if lost := int((log["state"] == _GAP).sum()):
        warnings.append(
            f"Left out, as the record has no weather for them: {counted(lost, 'outage')}."
        )
    log = log[log["state"] != _GAP]
    if not len(log):
        raise InputError(Problem("no outage falls within the weather record", "Check the dates."))
    # Shares of time and of failures must cover the same months.
    month = pd.DatetimeIndex(state.index).to_period("M")
    first, last = log["hour"].min().to_period("M"), log["hour"].max().to_period("M")
    seen = state[(state != _GAP) & (month >= first) & (month <= last)]
    numbers = range(len(states))
    states["time_share"] = seen.value_counts(normalize=True).reindex(numbers, fill_value=0.0)
    if unseen := tuple(states["state"][states["time_share"] == 0]):
        message = "this state does not occur in the months of the log"
        raise InputError(Problem(message, "Change the thresholds.", values=unseen))
    states["outages"] = log["state"].value_counts().reindex(numbers, fill_value=0)
    states["failure_share"] = states["outages"] / len(log)
    if thin := list(states["state"][states["outages"] < _FEW_OUTAGES]):
        warnings.append(
            f"Under {_FEW_OUTAGES} outages give only a rough share for {listing(thin)}."
        )
    shares: list[Any] = states["failure_share"].tolist()
    if "type" in log and (log["type"] != "").all():
        by_type = pd.crosstab(log["state"], log["type"], normalize="columns").reindex(
            numbers, fill_value=0.0
        )
        shares = by_type.to_dict("records")
    elif "type" in log:
        warnings.append("Some outages have no type, so one failure share serves all types.")

    calendar = range(1, 13)
    watched_h = (
        pd.Series(pd.DatetimeIndex(seen.index).month).value_counts().reindex(calendar, fill_value=0)
    )
    if not watched_h.all():
        warnings.append(
            "The log and the record share under twelve months, so there are no monthly shares."
        )
        return shares, None
    outages = log["hour"].dt.month.value_counts().reindex(calendar, fill_value=0)
    expected = outages / watched_h * np.array(DAYS_IN_MONTH)
    months = pd.DataFrame(
        {"outages": outages, "hours": watched_h, "monthly_share": expected / expected.sum()}
    )
    return shares, months.reset_index(names="month")
