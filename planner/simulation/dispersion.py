"""Costs that differ from one customer and interruption to the next: Wang (1998), chapter 6."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from planner.arrays import Array, Floats, ratio
from planner.network.model import DamageTable
from planner.network.pricing import SURVEY
from planner.network.sectors import sector_name
from planner.network.units import SECONDS_PER_HOUR
from planner.reliability.damage import damage_per_kw
from planner.scenario.simulation import Dispersion, Simulation

# In the survey's dollars for a built-in law, and times the median for the user's own.
USUAL_CAP = 1000.0
_HIGHEST_LOGARITHM = 100.0
# The Box-Cox power, the transformed cost's mean and variance, and the share of zero costs.
_Parameters = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class CostLaw:
    """Known between two durations. `parameters` takes the common logarithm of the seconds.

    A built-in law comes with the `survey` table, in whose money it is.
    """

    shortest_h: float
    longest_h: float
    parameters: Callable[[Floats], _Parameters]
    survey: DamageTable | None = None

    def median(self, hours: Floats) -> Floats:
        """Of the costs that are not zero."""
        power, mean, _, _ = self.parameters(np.log10(hours * SECONDS_PER_HOUR))
        return np.asarray(np.exp(np.minimum(_logarithm(power, mean), _HIGHEST_LOGARITHM)))

    def draw(self, rng: np.random.Generator, hours: Floats, cap: Floats | float) -> Floats:
        """Costs per kW: equation 6.10. A negative power has no finite mean without the cap."""
        power, mean, variance, zero_share = self.parameters(np.log10(hours * SECONDS_PER_HOUR))
        logarithm = _logarithm(power, mean + np.sqrt(variance) * rng.standard_normal(len(hours)))
        return np.asarray(
            np.exp(np.minimum(logarithm, np.log(cap))) * (rng.random(len(hours)) >= zero_share)
        )

    def costs(
        self,
        rng: np.random.Generator,
        hours: Floats,
        table: DamageTable,
        mode: str,
        cap: float | None,
    ) -> Floats:
        """In the money of the sector's `table`, which also scales it beyond the law's durations."""
        within = np.clip(hours, self.shortest_h, self.longest_h)
        own = damage_per_kw(table, mode, within)
        beyond = np.nan_to_num(ratio(damage_per_kw(table, mode, hours), own), nan=1.0)
        if self.survey is None:
            own_cap = cap / (table.factor or 1.0) if cap else USUAL_CAP * self.median(within)
            return table.factor * beyond * self.draw(rng, within, own_cap)
        surveyed = damage_per_kw(self.survey, mode, within)
        exchange = ratio(own, surveyed)
        survey_cap = USUAL_CAP if cap is None else cap / np.where(exchange > 0, exchange, 1.0)
        return damage_per_kw(table, mode, hours) / surveyed * self.draw(rng, within, survey_cap)


def _logarithm(power: Array, transformed: Array) -> Floats:
    """Of the cost that has this Box-Cox transform."""
    power = np.where(np.abs(power) < 1e-9, 1e-9, power)
    return np.asarray(np.log1p(np.maximum(power * transformed, -1 + 1e-15)) / power)


def _residential(log_s: Floats) -> _Parameters:
    """Equations 6.2 to 6.5."""
    variance = polyval(log_s, [34.989, -14.88, 1.6512])
    return -0.6690 + 0.1456 * log_s, -19.23 + 4.5563 * log_s, variance, 284.7 * log_s**-6.1758


def _industrial(log_s: Floats) -> _Parameters:
    """Equations 6.6 to 6.9."""
    return (
        polyval(log_s, [0.0175, -0.0515, 0.0053, 0.001]),
        0.148 * 10 ** (0.2955 * log_s),
        polyval(log_s, [4.2983, 0.6234, -0.6779, 0.1007]),
        np.where(log_s < np.log10(4 * SECONDS_PER_HOUR), 0.5409 - 0.1297 * log_s, 0.0047),
    )


def _tabulated(table: Dispersion) -> CostLaw:
    points = np.log10(np.array(table.duration_h) * SECONDS_PER_HOUR)

    def parameters(log_s: Floats) -> _Parameters:
        columns = (table.power, table.mean, table.variance, table.zero_share)
        power, mean, variance, zero_share = (np.interp(log_s, points, each) for each in columns)
        return power, mean, variance, zero_share

    return CostLaw(table.duration_h[0], table.duration_h[-1], parameters)


def cost_laws(options: Simulation) -> dict[str, CostLaw]:
    if not options.dispersed_cost:
        return {}
    built_in = {
        "residential": CostLaw(1 / 3, 8, _residential, SURVEY["residential"]),
        "industrial": CostLaw(1 / 60, 8, _industrial, SURVEY["industrial"]),
    }
    return built_in | {sector_name(table.sector): _tabulated(table) for table in options.dispersion}
