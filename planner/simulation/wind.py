"""Hourly wind speeds from an ARMA model or a record, and a turbine's power: Wang (1998), 7.2."""

import numpy as np

from planner.arrays import Floats
from planner.scenario.simulation import WindSite

# A repair that takes longer is judged by the wind of this many hours.
LONGEST_H = 1024
_MEMORY_H = 20_000


class Wind:
    def __init__(self, site: WindSite, series: Floats | None) -> None:
        self._site, self._series = site, series
        if series is not None:
            return
        response = np.zeros(_MEMORY_H if site.ar else len(site.ma) + 1)
        response[: len(site.ma) + 1] = [1, *site.ma]
        for hour in range(1, len(response) if site.ar else 0):
            earlier = response[max(hour - len(site.ar), 0) : hour][::-1]
            response[hour] += earlier @ site.ar[: len(earlier)]
        lags = [response[lag:] @ response[: len(response[lag:])] for lag in range(LONGEST_H)]
        hour_of = np.arange(LONGEST_H)
        covariance = np.array(lags)[np.abs(hour_of[:, None] - hour_of)] + 1e-10 * np.eye(LONGEST_H)
        # Faults are far apart, so each gets its own stretch of the stationary process.
        self._mixing = site.noise_sd * np.linalg.cholesky(covariance)

    def speeds(self, rng: np.random.Generator, start_h: Floats, hours: int) -> Floats:
        """By event and hour."""
        if self._series is not None:
            return self._series[
                (start_h.astype(np.int64)[:, None] + np.arange(hours)) % len(self._series)
            ]
        standard = rng.standard_normal((len(start_h), hours)) @ self._mixing[:hours, :hours].T
        return np.maximum((self._site.mean_kmh or 0.0) + self._site.sd_kmh * standard, 0.0)


def power_share(speed: Floats, cut_in: float, rated: float, cut_out: float) -> Floats:
    """Below the rated speed: the parabola through zero, rated power, and the cube law midway."""
    along, midway = (speed - cut_in) / (rated - cut_in), ((cut_in + rated) / 2 / rated) ** 3
    rising = np.clip(along * (4 * midway - 1 + along * (2 - 4 * midway)), 0.0, 1.0)
    return np.where(
        (speed <= cut_in) | (speed >= cut_out), 0.0, np.where(speed >= rated, 1.0, rising)
    )
