"""From a tally to tables of means, standard errors, percentiles and risks."""

import math

import numpy as np
import pandas as pd

from planner.arrays import Array, Floats, Ints, ratio
from planner.network.model import Network
from planner.network.units import HOURS_PER_YEAR
from planner.simulation.statistics import Histogram, standard_error
from planner.simulation.tally import AREA_FIGURES, CEMI, LOAD_FIGURES, Groups, Tally

_FIGURES = (*AREA_FIGURES, *(f"cemi_{n}" for n in CEMI))
_RATIOS = {
    "caidi": ("saidi", "saifi"),
    "iear": ("ecost", "eens_kwh"),
    "caifi": ("saifi", "cemi_1"),
    "ctaidi": ("saidi", "cemi_1"),
}
_NOT_PER_CUSTOMER = ("eens_kwh", "ecost", "customers_in_violation")
_BINS_SHOWN, _STEPS = 5, 40


def area_estimates(tally: Tally, groups: Groups) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Means and standard errors, for each feeder and then the system."""
    years, total, products = tally.years, tally.area_total, tally.area_products
    customers, means, errors = groups.area_customers, {}, {}
    for number, name in enumerate(_FIGURES):
        divisor = 1.0 if name in _NOT_PER_CUSTOMER else customers
        means[name] = ratio(total[:, number] / years, divisor)
        errors[name] = ratio(
            standard_error(total[:, number], products[:, number, number], years), divisor
        )
    for name, parts in _RATIOS.items():
        top, bottom = map(_FIGURES.index, parts)
        means[name] = mean = ratio(total[:, top], total[:, bottom])
        # The delta method.
        squares = (
            products[:, top, top]
            - 2 * mean * products[:, top, bottom]
            + mean**2 * products[:, bottom, bottom]
        )
        errors[name] = ratio(standard_error(0 * mean, squares, years), total[:, bottom] / years)
    for figures in (means, errors):
        figures["asui"] = figures["saidi"] / HOURS_PER_YEAR
        figures["aens_kwh"] = ratio(figures["eens_kwh"], customers)
        if np.isinf(groups.limits).all():
            del figures["customers_in_violation"]
    means["asai"], errors["asai"] = 1 - means["asui"], errors["asui"]
    return means, errors


def load_table(network: Network, tally: Tally, groups: Groups, base_kw: Floats) -> pd.DataFrame:
    loads, group, years = network.loads, groups.of_load, tally.years
    columns = {
        "id": loads["id"],
        "feeder": np.array(network.feeders, dtype=object)[loads["feeder_index"]],
        "customers": loads["customers"],
    }
    errors = standard_error(tally.group_total, tally.group_squares, years)
    for name, total, error in zip(LOAD_FIGURES, tally.group_total, errors, strict=True):
        size = base_kw if name in ("eens_kwh", "ecost") else 1.0
        columns[name], columns[f"{name}_error"] = total[group] / years * size, error[group] * size
    columns["duration_h"] = ratio(columns["outage_h"], columns["failure_rate"])
    columns["iear"] = ratio(columns["ecost"], columns["eens_kwh"])
    interrupted, too_long, too_often, either = tally.group_years[:, group] / years
    columns["clean_year_chance"] = 1 - interrupted
    if np.isfinite(groups.limits).any():
        unrated = np.where(np.isinf(groups.limits[:, 0]), np.nan, 0.0)
        columns |= {
            "supply_area": np.array(groups.supply_area, dtype=object),
            "limit_h": groups.limits[:, 0] + unrated,
            "over_hours_chance": too_long + unrated,
            "over_momentary_chance": too_often + unrated,
            "violation_chance": either + unrated,
            "violation_chance_error": np.sqrt(either * (1 - either) / years) + unrated,
            # Years are independent, so this is binomial: equation 9 of Kaipia et al. (2010).
            "twice_in_three_chance": either**2 * (3 - 2 * either) + unrated,
        }
    return pd.DataFrame(columns)


def spread_tables(
    network: Network, tally: Tally, groups: Groups, base_kw: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Percentiles, and histograms without their empty bins. The system comes first."""
    percentiles, bins = [], []
    durations = (
        ("area", "duration_h"),
        groups.durations_by_area(tally.histograms["load", "duration_h"]),
    )
    served = np.append(len(network.feeders), np.unique(network.loads["feeder_index"]))
    for (kind, name), histogram in sorted(
        [*tally.histograms.items(), durations], key=lambda pair: pair[0][0]
    ):
        if name != "duration_h":
            histogram = histogram.with_zeros(tally.years)
        if kind == "area":
            item = served
            size = np.full(len(served), groups.area_cost_unit if name == "ecost" else 1.0)
            ids = np.array([*network.feeders, ""], dtype=object)[served]
            level = np.array(["system", *["feeder"] * (len(served) - 1)], dtype=object)
        else:
            item, ids, level = (
                groups.of_load,
                network.loads["id"],
                np.full(len(base_kw), "load", dtype=object),
            )
            size = base_kw if name in ("eens_kwh", "ecost") else np.ones(len(base_kw))
            size = size * groups.cost_unit[item] if name == "ecost" else size
        values = {key: each[item] * size for key, each in histogram.percentiles().items()}
        percentiles.append(pd.DataFrame({"level": level, "id": ids, "quantity": name, **values}))
        bins.append(_bins(histogram, item, size, {"level": level, "id": ids}, name))
    ordered = (
        pd.concat(tables).sort_values(
            "level",
            key=lambda level: level.map({"system": 0, "feeder": 1, "load": 2}),
            kind="stable",
        )
        for tables in (percentiles, bins)
    )
    first, second = (table.reset_index(drop=True) for table in ordered)
    return first, second


def exceedance_table(tallies: list[Tally], cost_unit: float) -> pd.DataFrame:
    """The system's years in even steps. A second tally is that without the plan."""
    tables = []
    for name, unit in (("saidi", 1.0), ("ecost", cost_unit)):
        histograms = [tally.histograms["area", name] for tally in tallies]
        highest = unit * max(each.percentiles([99.8])["p99.8"][-1] for each in histograms)
        # With nothing to show, one step holds every year.
        highest, steps = (highest, _STEPS) if highest else (0.5, 0.5)
        tens = 10 ** math.floor(math.log10(highest / steps))
        step = next(tens * size for size in (1, 2, 2.5, 5, 10) if tens * size * steps >= highest)
        levels = step * np.arange(math.floor(highest / step) + 2)
        levels = levels.round(max(2 - math.floor(math.log10(step)), 0))
        columns = {"quantity": name, "from": levels[:-1]}
        for suffix, histogram in zip(("", "_before"), histograms, strict=False):
            chance = histogram.at_least(-1, levels / unit)
            columns |= {f"share{suffix}": -np.diff(chance), f"chance{suffix}": chance[:-1]}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _bins(
    histogram: Histogram, item: Ints, size: Floats, labels: dict[str, Array], name: str
) -> pd.DataFrame:
    lower, upper, share = histogram.coarse(_BINS_SHOWN)
    row, place = np.nonzero(share[item] > 0)
    edges = {"from": lower[place] * size[row], "below": upper[place] * size[row]}
    named = {key: values[row] for key, values in labels.items()}
    return pd.DataFrame({**named, "quantity": name, **edges, "share": share[item[row], place]})
