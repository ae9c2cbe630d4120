"""A Pyomo model that picks the year of each choice, from a shortlist of plans for each block."""

from collections import defaultdict
from typing import Any

from planner.investment.parts import Part, Stock
from planner.investment.problem import Schedule, ScheduleProblem
from planner.investment.timeline import Timeline
from planner.optimisation import pyo, solve, weighted_sum
from planner.placement.milp.outages import ROW_SIZE
from planner.placement.problem import LIMIT_ROUNDING
from planner.progress import Progress

_NEAR_IN_TIME = 3
_UNUSED_TRIED = 3
_POOL_PLANS = 3


def retimed(
    problem: ScheduleProblem,
    schedule: Schedule,
    pool: list[dict[Stock, None]],
    progress: Progress,
    most_s: float,
) -> Schedule | None:
    """`schedule` need not meet the limits. What is returned does."""
    offers = {
        (block, year): stocks
        for block, part in enumerate(problem.parts)
        for year, stocks in enumerate(_shortlists(problem, part, schedule, list(pool[block])))
    }
    choices = Stock().union(*(stock for stocks in offers.values() for stock in stocks))
    if not choices or not all(offers.values()):
        return None
    timeline = Timeline(problem, choices, problem.total_cost(schedule[0])[0] * problem.years)
    model = timeline.model
    model.take = pyo.Var(
        [(*key, n) for key in offers for n in range(len(offers[key]))], domain=pyo.Binary
    )
    model.one_plan = pyo.ConstraintList()
    model.plan_is_in_service = pyo.ConstraintList()
    for (block, year), stocks in offers.items():
        part, takers = problem.parts[block], defaultdict(list)
        for number, stock in enumerate(stocks):
            model.take[block, year, number].value = int(stock == schedule[year] & part.choices)
            for choice in stock:
                takers[choice].append(model.take[block, year, number])
        model.one_plan.add(sum(model.take[block, year, n] for n in range(len(stocks))) == 1)
        for choice in sorted(choices & part.choices):
            model.plan_is_in_service.add(model.in_service[choice, year] == sum(takers[choice]))

    def total(figure: str, year: int, unit: float) -> Any:
        plans = [
            (b, n, s) for b in range(len(problem.parts)) for n, s in enumerate(offers[b, year])
        ]
        values = (getattr(problem.parts[b].figures(s), figure)[year] / unit for b, _, s in plans)
        return weighted_sum(values, (model.take[b, year, n] for b, n, _ in plans))

    model.limit = pyo.ConstraintList()
    for limit, bound in problem.limits.on_indices.items():
        for year in range(problem.years if limit != "max_outage_h" else 0):
            if not pyo.is_constant(used := total(limit, year, (bound or 1.0) / ROW_SIZE)):
                model.limit.add(used <= ROW_SIZE * bool(bound))
    timeline.minimise([total("outage_cost", year, timeline.unit) for year in range(problem.years)])
    timeline.start_from(schedule)
    solved = solve(model, progress, gap=2e-5, most_s=most_s, warm_start=problem.allows(schedule))
    return timeline.schedule() if solved.found else None


def _shortlists(
    problem: ScheduleProblem, part: Part, schedule: Schedule, pool: list[Stock]
) -> list[list[Stock]]:
    """For each year: the present plan, with its latest and next purchases delayed or advanced."""
    stocks = [stock & part.choices for stock in schedule]
    bought = list(dict.fromkeys(choice for stock in stocks for choice in sorted(stock)))
    unused = sorted(Stock().union(*pool).difference(bought))
    part.evaluate([*pool, *(stocks[-1] | {choice} for choice in unused)])

    def cost(stock: Stock, year: int) -> float:
        return float(part.figures(stock).outage_cost[year] + problem.price[list(stock)].sum())

    unused = [choice for choice in unused if problem.possible(part, stocks[-1] | {choice})]
    bought += sorted(unused, key=lambda choice: cost(stocks[-1] | {choice}, -1))[:_UNUSED_TRIED]
    free = bool(problem.move_cost or problem.limits.on_indices)
    shortlists = []
    for year, stock in enumerate(stocks):
        latest = [choice for choice in bought if choice in stock][-_NEAR_IN_TIME:]
        coming = [choice for choice in bought if choice not in stock][:_NEAR_IN_TIME]
        plans = [
            *stocks[max(year - 1, 0) : year + 2],
            *(stock ^ {choice} for choice in latest + coming),
            *(stock.union(coming[:count]) for count in range(2, _NEAR_IN_TIME + 1)),
            *(stock.difference(latest[-count:]) for count in range(2, _NEAR_IN_TIME + 1)),
            *(stock ^ {old, new} for old in latest[-2:] for new in coming[:2]),
            *(pool if free else sorted(pool, key=lambda plan: cost(plan, year))[:_POOL_PLANS]),
        ]
        shortlists.append(list(dict.fromkeys(plans)))
    part.evaluate(plan for plans in shortlists for plan in plans)
    most_h = problem.limits.max_outage_h
    return [
        [
            plan
            for plan in plans
            if problem.possible(part, plan)
            and (most_h is None or part.figures(plan).max_outage_h[year] <= most_h * LIMIT_ROUNDING)
        ]
        for year, plans in enumerate(shortlists)
    ]
