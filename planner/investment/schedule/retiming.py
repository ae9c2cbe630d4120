"""A Pyomo model that picks the year of each choice, from each subnetwork's shortlist of plans."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.investment.schedule.subnetworks import SubnetworkYears
from planner.investment.schedule.timeline import Timeline
from planner.investment.ties import Installed
from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.limits import LIMIT_ROUNDING
from planner.placement.milp.outages import ROW_SIZE
from planner.progress import Progress

_NEAR_IN_TIME = 3
_UNUSED_TRIED = 3
_POOL_PLANS = 3


def retimed(
    problem: ScheduleProblem,
    schedule: Schedule,
    pool: list[dict[Installed, None]],
    progress: Progress,
    most_s: float,
) -> Schedule | None:
    """`schedule` need not meet the limits. What is returned does."""
    columns = {
        (position, year): sets
        for position, subnetwork in enumerate(problem.subnetworks)
        for year, sets in enumerate(
            _shortlists(problem, subnetwork, schedule, list(pool[position]))
        )
    }
    choices = Installed().union(*(installed for sets in columns.values() for installed in sets))
    if not choices or not all(columns.values()):
        return None
    timeline = Timeline(problem, choices, problem.total_cost(schedule[0])[0] * problem.years)
    model = timeline.model
    model.take = pyo.Var(
        [(*key, n) for key in columns for n in range(len(columns[key]))], domain=pyo.Binary
    )
    model.one_plan = pyo.ConstraintList()
    model.plan_is_in_service = pyo.ConstraintList()
    for (position, year), sets in columns.items():
        subnetwork, takers = problem.subnetworks[position], defaultdict(list)
        for number, installed in enumerate(sets):
            model.take[position, year, number].value = int(
                installed == schedule[year] & subnetwork.choices
            )
            for choice in installed:
                takers[choice].append(model.take[position, year, number])
        model.one_plan.add(sum(model.take[position, year, n] for n in range(len(sets))) == 1)
        for choice in sorted(choices & subnetwork.choices):
            model.plan_is_in_service.add(model.in_service[choice, year] == sum(takers[choice]))

    def total(figure: str, year: int, unit: float) -> Any:
        plans = [
            (b, n, s)
            for b in range(len(problem.subnetworks))
            for n, s in enumerate(columns[b, year])
        ]
        values = (
            getattr(problem.subnetworks[b].figures(s), figure)[year] / unit for b, _, s in plans
        )
        return weighted_sum(values, (model.take[b, year, n] for b, n, _ in plans))

    model.limit = pyo.ConstraintList()
    for year, limits in enumerate(problem.limits):
        for limit, bound in replace(limits, max_outage_h=None).on_indices.items():
            if not pyo.is_constant(used := total(limit, year, (bound or 1.0) / ROW_SIZE)):
                model.limit.add(used <= ROW_SIZE * bool(bound))
    timeline.minimise([total("outage_cost", year, timeline.unit) for year in range(problem.years)])
    timeline.start_from(schedule)
    solved = solve(model, progress, gap=2e-5, most_s=most_s, warm_start=problem.allows(schedule))
    return timeline.schedule() if solved.found else None


def _shortlists(
    problem: ScheduleProblem, subnetwork: SubnetworkYears, schedule: Schedule, pool: list[Installed]
) -> list[list[Installed]]:
    """For each year: the present plan, with its latest and next purchases delayed or advanced."""
    sets = [installed & subnetwork.choices for installed in schedule]
    bought = list(dict.fromkeys(choice for installed in sets for choice in sorted(installed)))
    unused = sorted(Installed().union(*pool).difference(bought))
    subnetwork.evaluate([*pool, *(sets[-1] | {choice} for choice in unused)])

    def cost(installed: Installed, year: int) -> float:
        return float(
            subnetwork.figures(installed).outage_cost[year] + problem.price[list(installed)].sum()
        )

    unused = [choice for choice in unused if problem.possible(subnetwork, sets[-1] | {choice})]
    bought += sorted(unused, key=lambda choice: cost(sets[-1] | {choice}, -1))[:_UNUSED_TRIED]
    free = bool(problem.move_cost or problem.limits[-1].on_indices)
    shortlists = []
    for year, installed in enumerate(sets):
        latest = [choice for choice in bought if choice in installed][-_NEAR_IN_TIME:]
        coming = [choice for choice in bought if choice not in installed][:_NEAR_IN_TIME]
        plans = [
            *sets[max(year - 1, 0) : year + 2],
            *(installed ^ {choice} for choice in latest + coming),
            *(installed.union(coming[:count]) for count in range(2, _NEAR_IN_TIME + 1)),
            *(installed.difference(latest[-count:]) for count in range(2, _NEAR_IN_TIME + 1)),
            *(installed ^ {old, new} for old in latest[-2:] for new in coming[:2]),
            *(pool if free else sorted(pool, key=lambda plan: cost(plan, year))[:_POOL_PLANS]),
        ]
        shortlists.append(list(dict.fromkeys(plans)))
    subnetwork.evaluate(plan for plans in shortlists for plan in plans)
    most_h = [limits.max_outage_h for limits in problem.limits]
    return [
        [
            plan
            for plan in plans
            if problem.possible(subnetwork, plan)
            and (
                most_h[year] is None
                or subnetwork.figures(plan).max_outage_h[year]
                <= (most_h[year] or 0.0) * LIMIT_ROUNDING
            )
        ]
        for year, plans in enumerate(shortlists)
    ]
