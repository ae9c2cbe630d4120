"""The least cost for each year and number of devices: Wang (1998), section 4.5."""

from functools import partial

import numpy as np
import pandas as pd

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.placement.solution import PROVEN_GAP
from planner.placement.tree.every_count import solve_counts
from planner.progress import Progress
from planner.results import Sheet
from planner.words import counted

_MOST_COUNTS = 40


def year_by_count(problem: ScheduleProblem, schedule: Schedule, progress: Progress) -> pd.DataFrame:
    """Each year on its own, with the schedule's ties, and no budget or limit on indices."""
    whole = problem.whole
    counts = [whole.base.count(whole.local(installed)) for installed in schedule]
    wanted = list(range(min(counts), min(max(counts) + 1, len(whole.base.device_sites)) + 1))
    if len(wanted) > _MOST_COUNTS:
        wanted = sorted(set(counts))
    rows = []
    yearly = [
        whole.problem(year, installed & whole.ties) for year, installed in enumerate(schedule)
    ]
    answers = progress.map(partial(solve_counts, counts=wanted), yearly)
    for year, installed in enumerate(schedule):
        progress.say(f"Costs by count for year {year + 1}")
        ties = installed & whole.ties
        for count, solution in zip(wanted, next(answers), strict=True):
            known = solution.plan is not None and solution.within(PROVEN_GAP)
            rows.append(
                (
                    year + 1,
                    count,
                    solution.value + problem.price[list(ties)].sum() if known else np.nan,
                )
            )
    return pd.DataFrame(rows, columns=["year", "count", "total_cost"])


def count_sheet(table: pd.DataFrame) -> Sheet:
    wide = table.pivot(index="year", columns="count", values="total_cost")
    names = tuple(counted(int(count), "device") for count in wide.columns)
    return Sheet(
        "by_count",
        "Least yearly cost by count",
        wide.set_axis(list(names), axis=1).reset_index(),
        ("year", *names) if len(names) <= 6 else (),
        "Each year on its own, with no budget and no limit on indices. The ties that the schedule "
        "has in that year are in every cost, and in no count.",
        brief_rows=100,
        quantity_of=dict.fromkeys(names, "total_cost"),
        as_run=names,
    )
