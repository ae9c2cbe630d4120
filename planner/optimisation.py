"""Solves a Pyomo model with HiGHS. Importing this takes half a second, so do it only on need."""

import logging
import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from planner.progress import Progress

__all__ = ["Solved", "pyo", "solve", "weighted_sum"]

# Pyomo takes over the whole process's output while it solves. Two threads doing so deadlock.
_ONE_AT_A_TIME = threading.Lock()
_NO_SOLUTION_EXISTS = (
    TerminationCondition.provenInfeasible,
    TerminationCondition.infeasibleOrUnbounded,
)


@dataclass(frozen=True)
class Solved:
    """If `found`, the variables hold the solution. An infinite bound proves there is none."""

    found: bool
    value: float
    bound: float
    duals: Any = field(default_factory=dict)


def solve(
    model: Any,
    progress: Progress | None = None,
    *,
    gap: float = 1e-7,
    most_s: float = math.inf,
    warm_start: bool = False,
    duals: bool = False,
) -> Solved:
    """Minimise. Without `progress` or `most_s`, the solver runs to the end."""
    progress = progress or Progress()
    while not _ONE_AT_A_TIME.acquire(timeout=0.1):
        if progress.expired:
            return Solved(False, math.inf, -math.inf)
    try:
        return _solve(model, progress, gap, most_s, warm_start, duals)
    finally:
        _ONE_AT_A_TIME.release()


def _solve(
    model: Any, progress: Progress, gap: float, most_s: float, warm_start: bool, duals: bool
) -> Solved:
    solver = Highs()
    solver.set_instance(model)
    seconds = min(progress.remaining_s, most_s)
    if seconds == 0:
        return Solved(False, math.inf, -math.inf)
    # Pyomo has no public way to stop a run.
    progress.cancel = solver._solver_model.cancelSolve
    try:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            results = solver.solve(
                model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=None if math.isinf(seconds) else seconds,
                rel_gap=gap,
                abs_gap=0.0,
                warmstart_discrete_vars=warm_start,
                solver_options={"mip_feasibility_tolerance": 1e-8},
            )
    finally:
        progress.cancel = None
    if results.termination_condition in _NO_SOLUTION_EXISTS:
        return Solved(False, math.inf, math.inf)
    bound = -math.inf if results.objective_bound is None else results.objective_bound
    if results.solution_status == SolutionStatus.noSolution:
        return Solved(False, math.inf, bound if math.isfinite(bound) else -math.inf)
    results.solution_loader.load_vars()
    prices = results.solution_loader.get_duals() if duals else {}
    return Solved(True, results.incumbent_objective, bound, prices)


def weighted_sum(weights: Iterable[float], terms: Iterable[Any]) -> Any:
    pairs = zip(weights, terms, strict=True)
    return pyo.quicksum(float(weight) * term for weight, term in pairs if weight)
