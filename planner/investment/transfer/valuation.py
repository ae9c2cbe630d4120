"""What the network's outages cost over the horizon, with any set of tie options."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from planner.arrays import Floats, sum_by
from planner.economics.horizon import Horizon
from planner.investment.ties import Installed, tie_options, with_options
from planner.network.model import Network
from planner.reliability.costs import CostTerms
from planner.reliability.indices import Outages
from planner.reliability.measures import SEEN
from planner.reliability.overlaps import multiple_faults
from planner.reliability.single_faults import SingleFaults
from planner.reliability.transfer_check import grown
from planner.reliability.transfers import end_capacities, what_fits
from planner.scenario.model import Scenario


class Valuation:
    """A set is given by the numbers of its `options`. Costs are present values."""

    def __init__(self, scenario: Scenario) -> None:
        self._network, self.options = scenario.network, tie_options(scenario)
        self.horizon = horizon = Horizon.of(scenario)
        self.annuity = float(horizon.at_end.sum())
        yearly = [sum(a.annual_cost(horizon.discount_rate) for a in o.assets) for o in self.options]
        self.equipment_cost: Floats = np.array(yearly) * self.annuity
        # Blank if any part of an option is rented.
        self.capital = np.array(
            [np.array([x.capital for x in option.assets], float).sum() for option in self.options]
        )
        terms = CostTerms.of(scenario)
        self._years = [grown(self._network, horizon.load_factor(y)) for y in range(horizon.years)]
        # Years in which the same transfers fit are one epoch, which is named by its first year.
        first: dict[bytes, int] = {}
        self._epoch = [first.setdefault(_what_fits(x), y) for y, x in enumerate(self._years)]
        self._worth = dict.fromkeys(first.values(), np.zeros(1))
        for epoch, network, discount in zip(self._epoch, self._years, horizon.at_end, strict=True):
            self._worth[epoch] = self._worth[epoch] + discount * terms.weights(network)
        self._measured = lru_cache(maxsize=2)(self._measure)
        self._costs = cache(self._cost)

    def network(self, chosen: Installed, base: Network | None = None) -> Network:
        """Of several options at one tie, the fastest counts."""
        options = sorted((self.options[number] for number in chosen), key=lambda o: -o.switching_h)
        return with_options(base or self._network, options)

    def by_year(self, chosen: Installed) -> Iterator[Outages]:
        measured = self._measured(chosen)
        for epoch, network in zip(self._epoch, self._years, strict=True):
            yield Outages.of(self.network(chosen, network), measured[epoch].sum(axis=0))

    def present_cost(self, chosen: Installed) -> float:
        outages = self.single_fault_cost(chosen).sum() + self.other_cost(chosen)
        return float(outages + self.equipment_cost[list(chosen)].sum())

    def single_fault_cost(self, chosen: Installed) -> Floats:
        """By feeder, and only the part that rises with the length of an outage."""
        return self._costs(chosen)[0]

    def other_cost(self, chosen: Installed) -> float:
        """Of overlaps and common failures, and any part that falls with length."""
        return self._costs(chosen)[1]

    def least_other_cost(self) -> float:
        """No set has less. What rises is that of the common failures, with every option at once."""
        everything = Installed(n for n, option in enumerate(self.options) if option.helps)
        least, most = self._measure(everything, overlaps=False), self._measured(Installed())
        return sum(
            float((np.maximum(worth, 0.0) * least[epoch][1]).sum())
            + float((np.minimum(worth, 0.0) * most[epoch][:, SEEN].sum(axis=0)).sum())
            for epoch, worth in self._worth.items()
        )

    def _cost(self, chosen: Installed) -> tuple[Floats, float]:
        rising, other, feeder = np.zeros(1), 0.0, self._network.loads["feeder_index"]
        for epoch, (single, multiple) in self._measured(chosen).items():
            worth = self._worth[epoch]
            rising = rising + (single * np.maximum(worth, 0.0)).sum(axis=0)
            other += (single * np.minimum(worth, 0.0) + multiple * worth).sum()
        return sum_by(feeder, rising, len(self._network.feeders)), float(other)

    def _measure(self, chosen: Installed, overlaps: bool = True) -> dict[int, Floats]:
        """For each epoch: the single faults and the multiple ones, by measures by loads."""
        found = {}
        for epoch in self._worth:
            network = self.network(chosen, self._years[epoch])
            if not overlaps:
                alone = network.settings.model_copy(update={"cut_order": 1})
                network = replace(network, settings=alone)
            single = SingleFaults.of(network).measured()
            found[epoch] = np.array([single, sum(multiple_faults(network).values(), 0 * single)])
        return found


def _what_fits(network: Network) -> bytes:
    capacity_kw, peak_kw = end_capacities(network.ties), network.loads["peak_kw"]
    if np.isinf(capacity_kw).all():
        return b""
    if not network.topology.radial:
        return bytes(peak_kw.tobytes())
    tree = network.topology.tree
    beneath = tree.sweep.gather(sum_by(network.loads["node"], peak_kw, len(tree)))
    return what_fits(network.settings.transfer_load * beneath, capacity_kw)
