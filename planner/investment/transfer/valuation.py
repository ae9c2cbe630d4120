"""What the network's outages cost over the horizon, with any set of tie options."""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats, sum_by
from planner.economics.horizon import Horizon
from planner.investment.ties import Installed, capital_of, tie_options, with_options
from planner.network.model import Network
from planner.reliability.costs import CostTerms
from planner.reliability.evaluation import all_outages
from planner.reliability.indices import Outages
from planner.reliability.measures import SEEN_H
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
        self._worth = CostTerms.of(scenario).weights(self._network)
        self.annuity = float(horizon.at_end.sum())
        yearly = [sum(a.annual_cost(horizon.discount_rate) for a in o.assets) for o in self.options]
        self.equipment_cost: Floats = np.array(yearly) * self.annuity
        self.capital = np.array([capital_of(option.assets) for option in self.options])
        # The network in the first year of each epoch, with the discounted load of all its years.
        self._epochs: dict[bytes, tuple[Network, Floats]] = {}
        for year, discount in enumerate(horizon.at_end):
            network = grown(self._network, horizon.load_factor(year))
            first, so_far = self._epochs.get(key := _what_fits(network), (network, 0.0))
            self._epochs[key] = first, so_far + discount * horizon.load_factor(year)
        self._single: dict[Installed, tuple[Floats, float]] = {}
        self._multiple: dict[Installed, float] = {}

    def network(self, chosen: Installed, base: Network | None = None) -> Network:
        """Of several options at one tie, the fastest counts."""
        options = sorted((self.options[number] for number in chosen), key=lambda o: -o.switching_h)
        return with_options(base or self._network, options)

    def first_year(self, chosen: Installed) -> Outages:
        return all_outages(self.network(chosen))

    def present_cost(self, chosen: Installed) -> float:
        outages = self.single_fault_cost(chosen).sum() + self.multiple_fault_cost(chosen)
        return float(outages + self.equipment_cost[list(chosen)].sum())

    def single_fault_cost(self, chosen: Installed) -> Floats:
        """By feeder."""
        return self._of_single_faults(chosen)[0]

    def multiple_fault_cost(self, chosen: Installed) -> float:
        if chosen not in self._multiple:
            self._multiple[chosen] = float((self._added(chosen) * self._worth).sum())
        return self._multiple[chosen]

    def least_multiple_fault_cost(self) -> float:
        """No set has less: that of the common failures, with every option at once."""
        everything = Installed(n for n, option in enumerate(self.options) if option.helps)
        return float((self._added(everything, overlaps=False) * self._worth).sum())

    def energy_kwh(self, chosen: Installed) -> float:
        """Not supplied, and discounted like money."""
        hours = self._added(chosen)[SEEN_H]
        return self._of_single_faults(chosen)[1] + float(hours @ self._network.loads["average_kw"])

    def _of_single_faults(self, chosen: Installed) -> tuple[Floats, float]:
        """The cost by feeder, and the energy."""
        if chosen not in self._single:
            total, loads = np.zeros_like(self._worth), self._network.loads
            for network, load in self._epochs.values():
                total += SingleFaults.of(self.network(chosen, network)).measured() * load
            cost = (total * self._worth).sum(axis=0)
            by_feeder = sum_by(loads["feeder_index"], cost, len(self._network.feeders))
            self._single[chosen] = by_feeder, float(total[SEEN_H] @ loads["average_kw"])
        return self._single[chosen]

    def _added(self, chosen: Installed, overlaps: bool = True) -> Floats:
        total = np.zeros_like(self._worth)
        for first, load in self._epochs.values():
            network = self.network(chosen, first)
            if not overlaps:
                alone = network.settings.model_copy(update={"cut_order": 1})
                network = replace(network, settings=alone)
            total += sum(multiple_faults(network).values(), np.zeros_like(total)) * load
        return total


def _what_fits(network: Network) -> bytes:
    capacity_kw, peak_kw = end_capacities(network.ties), network.loads["peak_kw"]
    if np.isinf(capacity_kw).all():
        return b""
    if not network.topology.radial:
        return bytes(peak_kw.tobytes())
    tree = network.topology.tree
    beneath = tree.sweep.gather(sum_by(network.loads["node"], peak_kw, len(tree)))
    return what_fits(network.settings.transfer_load * beneath, capacity_kw)
