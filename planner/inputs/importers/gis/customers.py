"""Sums the customers to their transformer or bus, by sector."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from planner.arrays import Flags, Ints, or_else
from planner.inputs.importers.draft import Draft
from planner.inputs.importers.element import Row
from planner.inputs.importers.gis.features import Features
from planner.inputs.importers.gis.mapping import Mapping
from planner.inputs.importers.gis.wiring import Wiring
from planner.words import counted, listing


def add_loads(
    draft: Draft, wiring: Wiring, mapping: Mapping, secondary: list[str], fed: Flags, live: Flags
) -> None:
    """By transformer, `secondary` is its bus and `fed` whether it has supply. `live` is by bus."""
    features = wiring.features
    customers, transformer = (
        _with_loads(draft, features.customers, mapping),
        _transformers(features, mapping),
    )
    bus = np.array([wiring.number.get(name, -1) for name in customers["bus"]], dtype=np.int64)
    direct = (transformer < 0) & (bus >= 0)

    def of_transformer(column: object) -> pd.Series:
        return pd.Series(np.append(np.array(column, dtype=object), "")[transformer], dtype=object)

    customers = customers.assign(
        point=of_transformer(features.transformers["id"]).mask(direct, customers["bus"]),
        own_id=of_transformer(features.transformers["gis_id"]).mask(direct, customers["bus"]),
        at=of_transformer(secondary).mask(direct, customers["bus"]),
    )
    served = np.where(
        direct,
        np.append(live, False)[np.minimum(bus, len(live))],
        np.append(fed, False)[transformer],
    )
    _report_lost(draft, wiring, customers[~served])
    sums = ["count", "average_kw", "peak_kw", "interrupted", "hours", "recorded"]
    groups = customers[served].groupby(["at", "point", "own_id", "sector"], sort=False)[sums]
    loads = groups.sum().reset_index()
    mixed = loads["point"].duplicated(keep=False)
    loads["id"] = loads["point"].where(~mixed, (loads["point"] + " " + loads["sector"]).str.strip())
    loads["id"] = loads["id"].where(~loads["id"].duplicated(), loads["id"] + " at " + loads["at"])
    for each in loads.to_dict("records"):
        row: Row = {"id": each["id"], "bus": each["at"], "customers": each["count"]}
        row |= {name: round(each[name], 6) for name in ("average_kw", "peak_kw")}
        row |= {"sector": each["sector"]} if each["sector"] else {}
        row |= {"gis_id": each["own_id"]} if each["own_id"] != each["id"] else {}
        draft.loads.append(row)
        if each["recorded"]:
            draft.recorded[each["id"]] = each["recorded"], each["interrupted"], each["hours"]


def _with_loads(draft: Draft, customers: pd.DataFrame, mapping: Mapping) -> pd.DataFrame:
    count, energy, average, peak, interruptions, outage_h = (
        customers[name].to_numpy(np.float64)
        for name in ("count", "energy_kwh", "average_kw", "peak_kw", "interruptions", "outage_h")
    )
    count, average = or_else(count, 1.0), or_else(average, energy / mapping.hours)
    if (np.isnan(average) != np.isnan(peak)).any():
        draft.assumed.append(
            f"Where only the average or the peak load is known, the average was taken as "
            f"{mapping.load_factor:.0%} of the peak. The mapping's load_factor changes that."
        )
    average = or_else(average, peak * mapping.load_factor)
    names = customers["gis_id"]
    draft.note(
        "These customers have no energy or load, and count as 0 kW", [*names[np.isnan(average)]]
    )
    draft.note(
        "These customers deliver more than they take, and count as 0 kW", [*names[average < 0]]
    )
    average = np.maximum(np.nan_to_num(average), 0.0)
    recorded = count * ~np.isnan(interruptions + outage_h)
    return customers.assign(
        count=count,
        average_kw=average,
        peak_kw=or_else(peak, average / mapping.load_factor),
        recorded=recorded,
        interrupted=recorded * np.nan_to_num(interruptions),
        hours=recorded * np.nan_to_num(outage_h),
    )


def _transformers(features: Features, mapping: Mapping) -> Ints:
    """Each customer's, by its id or else the nearest. -1 if there is none."""
    customers, table = features.customers, features.transformers
    row = {name: number for number, name in reversed(list(enumerate(table["gis_id"])))}
    found = np.array([row.get(name, -1) for name in customers["transformer"]], dtype=np.int64)
    unnamed = (customers["transformer"] == "") & (customers["bus"] == "") & customers["x"].notna()
    drawn = np.flatnonzero(table["x"].notna())
    if unnamed.any() and len(drawn):
        tree = KDTree(table[["x", "y"]].to_numpy(np.float64)[drawn])
        points = customers[["x", "y"]][unnamed].to_numpy(np.float64)
        nearest = tree.query(points, distance_upper_bound=mapping.service_m + 1e-9)[1]
        found[unnamed] = np.append(drawn, -1)[nearest]
    return found


def _report_lost(draft: Draft, wiring: Wiring, lost: pd.DataFrame) -> None:
    if not len(lost):
        return
    # Under the transformer or bus that they name, or else under their own id.
    names = lost["point"].where(lost["point"] != "", lost["transformer"] + lost["bus"])
    lost = lost.assign(name=names.where(names != "", lost["gis_id"]))
    for name, own in lost.groupby("name", sort=False):
        bus = wiring.number.get(own["at"].iloc[0], -1)
        point = wiring.points[bus] if bus >= 0 else own[["x", "y"]].iloc[0].tolist()
        remark = (
            f"{counted(round(own['count'].sum()), 'customer')}, {own['average_kw'].sum():,.1f} kW"
        )
        wiring.features.doubt("load left out", str(name), point, remark)
    draft.assumed.append(
        f"LOAD IS MISSING from the model: {counted(round(lost['count'].sum()), 'customer')} with "
        f"{lost['average_kw'].sum():,.1f} kW on average. No source reaches them, or their "
        f"transformer or bus is unknown: {listing(list(dict.fromkeys(lost['name'])), 5)}."
    )
