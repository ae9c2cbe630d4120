"""Fits a Weibull distribution to repair times, by least squares and by maximum likelihood."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.errors import InputError, Problem
from planner.results import Chart, FitResult, Report, Sheet
from planner.simulation.times import weibull_cv
from planner.words import counted

METHODS = ("maximum_likelihood", "least_squares")
_LEAST_TIMES = 5
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class RepairTimeFit(FitResult):
    """`fits` has a row for each type and method. A blank type stands for all the times."""

    fits: pd.DataFrame
    curve: pd.DataFrame
    method: str

    def _content(self) -> dict[str, Any]:
        return self._named("fits", "method", "curve")

    def scenario_keys(self) -> dict[str, Any]:
        laws = [
            ({"type": row["type"]} if row["type"] else {})
            | {"distribution": "weibull", "cv": row["cv"], "mean_h": row["mean_h"]}
            for row in self.fits[self.fits["method"] == self.method].to_dict("records")
        ]
        return {"simulation": {"repair": laws}}

    def report(self, full: bool = False) -> Report:
        best = self.fits[self.fits["method"] == self.method].to_dict("records")[0]
        headline = (
            f"By {self.method.replace('_', ' ')}, the {best['outages']:,} times follow a Weibull "
            f"distribution of shape {best['shape']:.4f} and scale {best['scale_h']:.3f} hours.",
            f"Its mean is {best['mean_h']:.2f} hours, and theirs {best['observed_h']:.2f}.",
            "--out repair.toml saves it for a scenario to extend.",
        )
        note = "The distance is the largest gap between the fitted and observed shares."
        note += " A blank type is all together." * bool(self.fits["type"].any())
        brief = ("type", "method", "shape", "scale_h", "mean_h", "cv", "distance")
        chart = Chart("Repairs finished", "curve", "repair_h", ("observed", *METHODS), "Share")
        sheets = (
            Sheet("fits", "Weibull fits", self.fits, brief, note),
            Sheet("curve", "Curve", self.curve),
        )
        return Report("Repair times", headline, (), sheets, (chart,))


def fit_repair_times(log: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The fits, the curve of all times together, and warnings."""
    usable, warnings = log[log["duration_h"] > 0], []
    if len(usable) < len(log):
        warnings.append(
            f"Left out for a blank or zero duration: {counted(len(log) - len(usable), 'row')}."
        )
    samples = {"": usable["duration_h"]}
    if "type" in usable:
        samples |= {str(name): rows["duration_h"] for name, rows in usable.groupby("type") if name}
    rows = []
    for name, durations in samples.items():
        hours = np.sort(durations.to_numpy())
        if len(hours) >= _LEAST_TIMES and hours[-1] > hours[0] * (1 + 1e-4):
            rows += [_row(name, method, hours) for method in METHODS]
        elif name:
            warnings.append(f"The type {name} has too few different times for a fit of its own.")
        else:
            raise InputError(
                Problem(
                    "there are too few different times to fit", f"Give at least {_LEAST_TIMES}."
                )
            )
    hours = np.sort(usable["duration_h"].to_numpy())
    points = np.unique(np.quantile(hours, np.linspace(0, 0.99, _CURVE_POINTS)))
    curve = {
        "repair_h": points,
        "observed": np.searchsorted(hours, points, side="right") / len(hours),
    }
    curve |= {row["method"]: _finished(points, row["shape"], row["scale_h"]) for row in rows[:2]}
    return pd.DataFrame(rows), pd.DataFrame(curve), warnings


def _row(name: str, method: str, hours: Floats) -> dict[str, Any]:
    shape, scale_h = _least_squares(hours) if method == "least_squares" else _most_likely(hours)
    apart = _finished(hours, shape, scale_h) - (np.arange(len(hours)) + 0.5) / len(hours)
    return {
        "type": name,
        "method": method,
        "outages": len(hours),
        "shape": shape,
        "scale_h": scale_h,
        "mean_h": scale_h * math.gamma(1 + 1 / shape),
        "observed_h": float(hours.mean()),
        "cv": weibull_cv(shape),
        "distance": float(np.abs(apart).max() + 0.5 / len(hours)),
    }


def _finished(hours: Floats, shape: float, scale_h: float) -> Floats:
    return -np.expm1(-((hours / scale_h) ** shape))


def _least_squares(hours: Floats) -> tuple[float, float]:
    """Equations 7 and 8 of Kaipia et al. (2010), on median ranks."""
    rank = (np.arange(1, len(hours) + 1) - 0.3) / (len(hours) + 0.4)
    shape, intercept = np.polyfit(np.log(hours), np.log(-np.log1p(-rank)), 1)
    return float(shape), math.exp(-intercept / shape)


def _most_likely(hours: Floats) -> tuple[float, float]:
    from scipy.optimize import brentq

    logs = np.log(hours / hours[-1])

    def slope(shape: float) -> float:
        return float(np.average(logs, weights=np.exp(shape * logs)) - logs.mean() - 1 / shape)

    shape = brentq(slope, 1e-3, 1e9)
    return shape, float(hours[-1] * np.exp(shape * logs).mean() ** (1 / shape))
