"""What a repair decision costs: Aldhubaib's equation 5.1, for a whole population at once."""

from itertools import pairwise

import numpy as np

from planner.arrays import Flags, Floats, ratio, sum_by
from planner.network.table import by_type
from planner.reliability.costs import CostTerms
from planner.reliability.indices import mean_duration_damage
from planner.reliability.measures import DAMAGE, Measures
from planner.reliability.response import located
from planner.reliability.single_faults import SingleFaults
from planner.scenario.model import Scenario
from planner.weather.rates import WeatherRates

_CELLS_AT_ONCE = 1_000_000
_MOST_ZONES_TABULATED = 200


class RepairDecision:
    """A decision has a flag for each of `components`: whether it is repaired in bad weather."""

    def __init__(self, scenario: Scenario, rates: WeatherRates) -> None:
        network, repair = scenario.network, scenario.options.repair
        assert repair is not None
        self._network, self._terms = network, CostTerms.of(scenario)
        branches = network.branches
        failing = np.flatnonzero(branches["failure_rate"] > 0)
        # In the order of the ids, so that a seed means the same whatever the order of the rows.
        self.components = failing[np.argsort(branches["id"][failing])]
        self.crew_h: Floats = rates.crew_h[self.components]
        self.max_crew_h = np.inf if repair.max_crew_h is None else repair.max_crew_h
        self.separable = network.settings.pricing == "per_event"
        labour, fixed = (
            by_type(cost, branches["type"]) for cost in (repair.labour_per_h, repair.fixed_cost)
        )
        self._repair_wait, self._repair_now = (
            ((labour * hours + fixed) * rates.effective_rate)[self.components]
            for hours in (rates.repair_wait_h, rates.paid_now_h)
        )
        self._faults = len(network.sources) + self.components
        self._model = waiting = SingleFaults.of(rates.applied(network, False))
        self._measured = waiting.measured()
        if self.separable:
            worth = self._terms.weights(network)[None]
            saved = waiting.contributions(worth) - SingleFaults.of(
                rates.applied(network, True)
            ).contributions(worth)
            self._saved, self._outages_waiting = (
                saved[0, self._faults],
                (worth * self._measured).sum(),
            )
        else:
            self._prepare_sweeps(rates)

    def repair_cost(self, decisions: Flags) -> Floats:
        return np.asarray(
            self._repair_wait.sum() + decisions @ (self._repair_now - self._repair_wait)
        )

    def total_cost(self, decisions: Flags) -> Floats:
        """For each row of `decisions`."""
        if self.separable:
            return np.asarray(
                self._outages_waiting - decisions @ self._saved + self.repair_cost(decisions)
            )
        batches = np.array_split(decisions, decisions.size // _CELLS_AT_ONCE + 1)
        return np.concatenate([self._outage_cost(batch) for batch in batches]) + self.repair_cost(
            decisions
        )

    def savings(self, decision: Flags) -> Floats:
        """What repairing each component at once saves, with the others as decided."""
        if self.separable:
            return np.asarray(self._saved - self._repair_now + self._repair_wait)
        size, flipped = len(decision), []
        for rows in np.array_split(np.arange(size), size * size // _CELLS_AT_ONCE + 1):
            flipped.append(self.total_cost(decision ^ (rows[:, None] == np.arange(size))))
        return np.where(decision, 1, -1) * (
            np.concatenate(flipped) - self.total_cost(decision[None])
        )

    def within_crews(self, decisions: Flags, savings: Floats) -> Flags:
        """Where crews are short, the components that save least for their hours wait."""
        if np.isinf(self.max_crew_h):
            return decisions
        order = np.argsort(-np.nan_to_num(ratio(savings, self.crew_h), nan=np.inf), kind="stable")
        used = np.cumsum(decisions[:, order] * self.crew_h[order], axis=1)
        return np.asarray(decisions & (used <= self.max_crew_h)[:, np.argsort(order)])

    def _prepare_sweeps(self, rates: WeatherRates) -> None:
        """Only the stages and measures that the decision changes are swept again."""
        measures, starts = Measures.of(self._network), self._model.switching_times()
        rate = rates.effective_rate[self.components]
        self._weights = self._terms.weights_by_term(self._network)
        self._tables: dict[float, Floats] = {}
        self._changing: list[tuple[float, int, Floats, Floats]] = []
        locate_h, settings = self._network.branches["locate_h"][self.components], measures.settings
        for start, stop in pairwise([*starts, np.inf]):
            from_h, to_h = located(start, locate_h, settings), located(stop, locate_h, settings)
            wait, now = (
                rate * (measures(np.minimum(hours, to_h)) - measures(np.minimum(hours, from_h)))
                for hours in (
                    rates.repair_wait_h[self.components],
                    rates.repair_now_h[self.components],
                )
            )
            for row in np.flatnonzero((wait != now)[:DAMAGE].any(axis=1)).tolist():
                self._changing.append((start, row, wait[row], now[row]))

    def _still_out(self, hours: float, faults: Floats) -> Floats:
        """On a small network, a table of faults by zones is quicker than a sweep for each."""
        if (size := self._model.zones.size) > _MOST_ZONES_TABULATED:
            return self._model.still_out(hours, faults)
        if hours not in self._tables:
            self._tables[hours] = self._model.still_out(hours, np.eye(size))
        return faults @ self._tables[hours]

    def _outage_cost(self, decisions: Flags) -> Floats:
        network = self._network
        # Row 0 is the decision to let all wait, which the others are measured from.
        decisions = np.vstack([np.zeros(len(self.components), dtype=bool), decisions])
        measured = np.repeat(self._measured[:DAMAGE, None], len(decisions), axis=1)
        zones = self._model.zones
        for start, row, wait, now in self._changing:
            faults = sum_by(
                zones.faults.zone[self._faults], np.where(decisions, now, wait), zones.size
            )
            carried = self._still_out(start, faults)[:, zones.load_zone]
            measured[row] += carried - carried[0]
        terms = {
            name: np.einsum("mdl,ml->d", measured, weights[:DAMAGE])
            for name, weights in self._weights.items()
        }
        terms["interruption_cost"] = mean_duration_damage(network, measured).sum(axis=1)
        return np.asarray(self._terms.total(terms))[1:]
