"""Costs that differ from one customer and interruption to the next: Wang (1998), chapter 6."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from planner.arrays import Array, Floats
from planner.network.sectors import sector_name
from planner.network.simulation import Dispersion, Simulation
from planner.network.units import SECONDS_PER_HOUR

# The Box-Cox power, the transformed cost's mean and variance, and the share of zero costs.
_Parameters = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class CostLaw:
    """Known between two durations. `parameters` takes the common logarithm of the seconds."""

    shortest_h: float
    longest_h: float
    parameters: Callable[[Floats], _Parameters]

    def draw(self, rng: np.random.Generator, hours: Floats, cap: float) -> Floats:
        """Costs per kW: equation 6.10. A negative power has no finite mean without the cap."""
        power, mean, variance, zero_share = self.parameters(np.log10(hours * SECONDS_PER_HOUR))
        transformed = mean + np.sqrt(variance) * rng.standard_normal(len(hours))
        power = np.where(np.abs(power) < 1e-9, 1e-9, power)
        logarithm = np.log1p(np.maximum(power * transformed, -1 + 1e-15)) / power
        return np.asarray(
            np.exp(np.minimum(logarithm, np.log(cap))) * (rng.random(len(hours)) >= zero_share)
        )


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
        np.maximum(0.5409 - 0.1297 * log_s, 0.0047),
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
        "residential": CostLaw(1 / 3, 8, _residential),
        "industrial": CostLaw(1 / 60, 8, _industrial),
    }
    return built_in | {sector_name(table.sector): _tabulated(table) for table in options.dispersion}
