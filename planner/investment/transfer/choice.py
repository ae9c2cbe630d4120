"""The best set of tie options under a budget, without counting twice what two would both save.

A load takes the best tie that it has, so an option never saves more for having others beside it.
What a set saves on a feeder is therefore at most what any other set saves, plus what each further
option would add to that one alone. A Pyomo model gathers such rows until its choice is exact.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.investment.ties import Installed
from planner.investment.transfer.valuation import Valuation
from planner.optimisation import pyo, solve, weighted_sum
from planner.progress import Progress

_UNITS = 1e6


def choose(
    valuation: Valuation, budget: float | None, progress: Progress
) -> tuple[Installed, float]:
    """The numbers of the chosen options, and a lower bound on the present cost."""
    best = Installed()
    useful = [number for number, option in enumerate(valuation.options) if option.helps]
    if not useful:
        return best, valuation.present_cost(best)
    model = _Choice(valuation, useful, budget)
    bound, chosen = 0.0, best
    tried: set[Installed] = set()
    while chosen not in tried and not progress.expired:
        progress.say(f"Choosing among ties: {len(tried)} sets tried")
        tried.add(chosen)
        model.learn(chosen)
        found, proposal, lowest = model.propose(progress)
        bound = max(bound, lowest)
        if found:
            chosen = proposal
            best = min(best, chosen, key=valuation.present_cost)
        if bound >= valuation.present_cost(best) * (1 - 1e-7):
            break
    return best, min(bound, valuation.present_cost(best))


class _Choice:
    def __init__(self, valuation: Valuation, useful: list[int], budget: float | None) -> None:
        self._valuation, self._useful = valuation, useful
        nothing = valuation.single_fault_cost(Installed())
        self._unit = (valuation.present_cost(Installed()) or 1.0) / _UNITS
        # An option that saves nothing on a feeder by itself never does.
        self._serves = {
            option: nothing - valuation.single_fault_cost(Installed({option})) > 1e-12 * nothing
            for option in useful
        }
        self._least_extra = valuation.least_other_cost() / self._unit
        self.model = model = pyo.ConcreteModel()
        model.buy = pyo.Var(useful, domain=pyo.Binary)
        model.single_faults = pyo.Var(range(len(nothing)), bounds=(0, None))
        model.multiple_faults = pyo.Var(bounds=(self._least_extra, None))
        model.known = pyo.ConstraintList()
        self._one_switch_per_tie()
        if budget is not None and any(valuation.capital[useful]):
            spent = weighted_sum(valuation.capital[useful] / (budget or 1.0), model.buy.values())
            model.budget = pyo.Constraint(expr=1e3 * spent <= 1e3 * bool(budget))
        equipment = weighted_sum(valuation.equipment_cost[useful] / self._unit, model.buy.values())
        outages = pyo.quicksum(model.single_faults.values()) + model.multiple_faults
        model.present_cost = pyo.Objective(expr=equipment + outages)

    def _one_switch_per_tie(self) -> None:
        at_tie: defaultdict[int, list[Any]] = defaultdict(list)
        for option in self._useful:
            at_tie[self._valuation.options[option].tie].append(self.model.buy[option])
        self.model.one_switch = pyo.Constraint(list(at_tie), rule=lambda _, t: sum(at_tie[t]) <= 1)

    def learn(self, chosen: Installed) -> None:
        model, valuation = self.model, self._valuation
        cost, gains = valuation.single_fault_cost(chosen), self._gains(chosen)
        for feeder, variable in model.single_faults.items():
            weights = (gain[feeder] / self._unit for gain in gains.values())
            saved = weighted_sum(weights, (model.buy[option] for option in gains))
            model.known.add(variable + saved >= cost[feeder] / self._unit)
        # The other costs follow no such rule, so their row holds for this one set.
        extra = valuation.other_cost(chosen) / self._unit - self._least_extra
        if extra > 0:
            changes = sum(1 - buy if option in chosen else buy for option, buy in model.buy.items())
            model.known.add(model.multiple_faults >= self._least_extra + extra * (1 - changes))

    def propose(self, progress: Progress) -> tuple[bool, Installed, float]:
        solved = solve(self.model, progress)
        bought = (
            option for option, buy in self.model.buy.items() if solved.found and buy.value > 0.5
        )
        return (
            solved.found,
            Installed(bought),
            solved.bound * self._unit if solved.bound < math.inf else 0.0,
        )

    def _gains(self, chosen: Installed) -> dict[int, Floats]:
        """What each other option would add. Those for different feeders are tried at once."""
        cost = self._valuation.single_fault_cost(chosen)
        gains: dict[int, Floats] = {}
        waiting = [option for option in self._useful if option not in chosen]
        while waiting:
            together, served = [], np.zeros(len(cost), dtype=bool)
            for option in waiting:
                if not (served & self._serves[option]).any():
                    together.append(option)
                    served |= self._serves[option]
            saved = np.maximum(
                cost - self._valuation.single_fault_cost(chosen.union(together)), 0.0
            )
            gains |= {option: saved * self._serves[option] for option in together}
            waiting = [option for option in waiting if option not in gains]
        return gains
