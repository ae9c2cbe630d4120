"""The schedule as one mixed-integer model over every candidate, tie and year."""

from collections.abc import Sequence
from pathlib import Path

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.timeline import Timeline
from planner.optimisation import pyo, solve
from planner.placement.limits import Limits
from planner.placement.milp.chains import Chains
from planner.placement.milp.outages import ROW_SIZE, Outages
from planner.progress import Progress


class FullModel:
    def __init__(self, problem: ScheduleProblem, limits: Sequence[Limits], most_rows: int) -> None:
        """Raises TooLargeError beyond `most_rows`."""
        whole, years = problem.whole, range(problem.years)
        chains = [
            Chains(whole.problem(year, whole.ties), most_rows // problem.years, problem.tie_choice)
            for year in whole.epoch_years.tolist()
        ]
        scale = problem.present_cost([frozenset()] * problem.years)
        self._timeline = timeline = Timeline(problem, range(len(problem.assets)), scale)
        timeline.model.year = pyo.Block(years)
        self._outages = [
            Outages(
                whole.problem(year, whole.ties).limited(limits[year]),
                timeline.model.year[year],
                timeline.of_year(year),
                chains[whole.epoch[year]],
            )
            for year in years
        ]

    def least_cost(
        self, progress: Progress, start: Schedule | None
    ) -> tuple[Schedule | None, float]:
        """The best schedule found, and a lower bound."""
        self._minimise_cost()
        if start is not None:
            self._timeline.start_from(start)
        progress.say("Solving the model of all candidates and years")
        solved = solve(self._timeline.model, progress, warm_start=start is not None)
        return (
            self._timeline.schedule() if solved.found else None,
            solved.bound * self._timeline.unit,
        )

    def lowest(
        self, limit: str, bounds: Sequence[float | None], progress: Progress
    ) -> tuple[Schedule | None, float]:
        """The schedule whose worst year exceeds its limit by least, and a bound on that excess."""
        model = self._timeline.model
        model.worst = pyo.Var()
        for outages, bound in zip(self._outages, bounds, strict=True):
            for value in () if bound is None else outages.restricted_by(limit, 1 / ROW_SIZE):
                outages.at_most(value - model.worst, (bound or 0.0) * ROW_SIZE)
        model.lowest = pyo.Objective(expr=model.worst)
        solved = solve(model, progress)
        return self._timeline.schedule() if solved.found else None, solved.bound / ROW_SIZE

    def write(self, path: Path) -> None:
        """As LP or MPS, by the suffix. Its objective is the present cost."""
        self._timeline.unit = 1.0
        self._minimise_cost()
        self._timeline.model.write(
            str(path), path.suffix[1:].lower(), io_options={"symbolic_solver_labels": True}
        )

    def _minimise_cost(self) -> None:
        unit = self._timeline.unit
        self._timeline.minimise(
            [each.expression(each.problem.objective.outages_only(), unit) for each in self._outages]
        )
