"""What is in service in which year, as a Pyomo model: the rules that link the years."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.ties import Installed
from planner.optimisation import pyo, weighted_sum
from planner.placement.milp.outages import ROW_SIZE


class Timeline:
    def __init__(self, problem: ScheduleProblem, choices: Iterable[int], scale: float) -> None:
        """The objective is counted in `unit`, a small part of `scale`."""
        self._problem, self.choices = problem, sorted(choices)
        self.unit = (scale or 1.0) / ROW_SIZE**2
        self._years = range(problem.years)
        self._movable = [choice for choice in self.choices if choice in problem.move_cost]
        self.model = model = pyo.ConcreteModel()
        model.in_service = pyo.Var(self.choices, self._years, domain=pyo.Binary)
        model.moved_away = pyo.Var(self._movable, self._years, bounds=(0, 1))
        self._one_choice_per_site()
        self._installed_stays_or_moves()
        self._yearly_budget()
        for year, installed in enumerate(problem.committed):
            for choice, variable in zip(self.choices, self.of_year(year), strict=True):
                variable.bounds = (int(choice in installed),) * 2

    def minimise(self, outage_costs: list[Any]) -> None:
        """`outage_costs` are each year's, in `unit`."""
        problem, model = self._problem, self.model
        prices = problem.price[self.choices] / self.unit
        yearly = (
            outages + weighted_sum(prices, self.of_year(year))
            for year, outages in enumerate(outage_costs)
        )
        moves = (self._cost_of_moves(year) / self.unit for year in self._years)
        present = weighted_sum(problem.horizon.at_end, yearly) + weighted_sum(
            problem.horizon.at_start, moves
        )
        model.present_cost = pyo.Objective(expr=present)

    def of_year(self, year: int) -> list[Any]:
        return [self.model.in_service[choice, year] for choice in self.choices]

    def start_from(self, schedule: Schedule) -> None:
        for (choice, year), variable in self.model.in_service.items():
            variable.value = int(choice in schedule[year])

    def schedule(self) -> Schedule:
        in_service = self.model.in_service
        return [
            Installed(c for c in self.choices if in_service[c, year].value > 0.5)
            for year in self._years
        ]

    def _added(self, choice: int, year: int) -> Any:
        in_service = self.model.in_service
        return in_service[choice, year] - (in_service[choice, year - 1] if year else 0)

    def _cost_of_moves(self, year: int) -> Any:
        costs = (self._problem.move_cost[choice] for choice in self._movable)
        return weighted_sum(
            costs, (self.model.moved_away[choice, year] for choice in self._movable)
        )

    def _one_choice_per_site(self) -> None:
        problem, model = self._problem, self.model
        at_site = defaultdict(list)
        for choice in self.choices:
            at_site[problem.site[choice]].append(choice)
        model.one_choice_per_site = pyo.ConstraintList()
        for choices in at_site.values():
            for year in self._years:
                chosen = sum(model.in_service[choice, year] for choice in choices)
                model.one_choice_per_site.add((int(problem.is_required(choices[0])), chosen, 1))

    def _installed_stays_or_moves(self) -> None:
        problem, model = self._problem, self.model
        model.stays_or_moves = pyo.ConstraintList()
        model.nothing_is_sold = pyo.ConstraintList()
        alike = defaultdict(list)
        movable = {problem.assets[choice][0] for choice in self._movable}
        for choice in self.choices:
            if (equipment := problem.assets[choice][0]) in movable:
                alike[equipment].append(choice)
        for year in self._years[1:]:
            for choice in self.choices:
                moved = model.moved_away[choice, year] if choice in problem.move_cost else 0
                model.stays_or_moves.add(self._added(choice, year) + moved >= 0)
            for choices in alike.values():
                model.nothing_is_sold.add(sum(self._added(choice, year) for choice in choices) >= 0)

    def _yearly_budget(self) -> None:
        problem, model = self._problem, self.model
        model.yearly_budget = pyo.ConstraintList()
        budget, spent = 0.0, 0.0
        for year, own in enumerate(problem.budgets.tolist()):
            budget, spent = (budget + own, spent) if problem.carry_over else (own, 0.0)
            spent = (
                spent
                + self._cost_of_moves(year)
                + pyo.quicksum(
                    float(charge) * self._added(choice, bought)
                    for choice in self.choices
                    for bought in range(year + 1)
                    if (charge := problem.charges(choice, bought)[year])
                )
            )
            if budget < float("inf") and not pyo.is_constant(spent):
                model.yearly_budget.add(
                    spent * ROW_SIZE / (budget or 1.0) <= ROW_SIZE * bool(budget)
                )
