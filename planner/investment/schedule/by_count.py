"""The least cost for each year and number of devices: Wang (1998), section 4.5."""

from functools import partial

import numpy as np
import pandas as pd

from planner.investment.schedule.problem import Schedule, ScheduleProblem
from planner.placement.problem import PROVEN_GAP
from planner.placement.tree.every_count import solve_counts
from planner.progress import Progress

_MOST_COUNTS = 40


def year_by_count(problem: ScheduleProblem, schedule: Schedule, progress: Progress) -> pd.DataFrame:
    """Each year on its own, with the schedule's ties, and no budget or limit on indices."""
    whole = problem.whole
    counts = [len(installed - whole.ties) for installed in schedule]
    wanted = list(range(min(counts), min(max(counts) + 1, len(whole.base.sites)) + 1))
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
