"""The simulate study: how bad can a year be, and for whom?"""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import sum_by
from planner.errors import InputError, Problem, listing
from planner.network.model import Network
from planner.network.scenario import InputFile, Scenario
from planner.network.sectors import sector_name
from planner.placement.catalogue import pricing_problems
from planner.progress import Progress
from planner.reliability.evaluation import unbuilt_ties
from planner.reliability.indices import side_by_side
from planner.results import standing_warnings
from planner.simulation.dispersion import cost_laws
from planner.simulation.estimates import area_estimates, load_table, spread_tables
from planner.simulation.events import Batch
from planner.simulation.interruptions import Interrupter
from planner.simulation.profiles import Profiles
from planner.simulation.result import Simulated
from planner.simulation.shapes import COST_WEIGHTS
from planner.simulation.tally import Groups, Tally

_YEARS, _YEARS_WITH_TOLERANCE = 10_000, 10_000_000
# A batch holds about this many interruptions at most, and never more years than this.
_BATCH_INTERRUPTIONS, _BATCH_YEARS = 6_000_000, 2000
# Fewer years can miss the rare faults that make up the variance.
_LEAST_YEARS_FOR_TOLERANCE = 200
_COMPARED = ("failure_rate", "outage_h", "ecost", "violation_chance", "twice_in_three_chance")


class _Run:
    """One network, ready to meet batches of failures."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.network, self.profiles = network, Profiles(scenario, network)
        self._interrupter = Interrupter(scenario, network, self.profiles)
        self.groups = Groups(
            network,
            self._interrupter.model.load_segment,
            self.profiles,
            scenario.options.simulation,
        )

    def tally(self, batch: Batch) -> Tally:
        return self.groups.tally(self._interrupter.interruptions(batch), batch)

    def system(self, tally: Tally) -> list[dict[str, float]]:
        """The means, and their standard errors."""
        return [
            {name: float(v[-1]) for name, v in each.items()}
            for each in area_estimates(tally, self.groups)
        ]


def simulate(
    scenario: Scenario,
    planned: Network | None,
    plan_files: tuple[InputFile, ...],
    jobs: int,
    progress: Progress,
) -> Simulated:
    """`planned` is the network with a plan installed. Both meet the same failures."""
    _check(scenario, jobs)
    options = scenario.options.simulation
    runs = [
        _Run(scenario, network) for network in (planned, scenario.network) if network is not None
    ]
    run, tallies, warnings = runs[0], list[Tally](), _warnings(scenario, planned)
    years = options.years or (_YEARS_WITH_TOLERANCE if options.tolerance else _YEARS)
    size = _batch_years(scenario.network)
    batches = (
        Batch(options.seed, n, min(size, years - start))
        for n, start in enumerate(range(0, years, size))
    )
    with closing(
        _in_order(lambda batch: [each.tally(batch) for each in runs], batches, jobs)
    ) as results:
        for more in results:
            for total, part in zip(tallies, more, strict=False):
                total += part
            tallies = tallies or more
            if tallies[0].years < 2:
                continue
            mean, error = run.system(tallies[0])
            precision = error["eens_kwh"] / mean["eens_kwh"] if mean["eens_kwh"] else np.inf
            progress.say(f"{tallies[0].years:,} years: EENS is known to {precision:.2%}")
            precise = (
                precision <= (options.tolerance or -1)
                and tallies[0].years >= _LEAST_YEARS_FOR_TOLERANCE
            )
            if precise or (progress.expired and tallies[0].years < years):
                warnings += [] if precise else [progress.why_stopped()]
                break
        else:
            if options.tolerance and precision > options.tolerance:
                warnings.append(f"The tolerance was not reached in {years:,} years.")
    tally = tallies[0]
    loads = [
        load_table(r.network, t, r.groups, r.profiles.base_kw)
        for r, t in zip(runs, tallies, strict=True)
    ]
    if planned is not None:
        loads[0] = side_by_side(
            loads[1], loads[0], tuple(name for name in _COMPARED if name in loads[0])
        )
    percentiles, histograms = spread_tables(run.network, tally, run.groups, run.profiles.base_kw)
    return Simulated(
        warnings=tuple(warnings),
        scenario=scenario,
        simulated_years=tally.years,
        seed=options.seed,
        system=mean,
        standard_error=error,
        before=runs[1].system(tallies[1])[0] if planned is not None else None,
        feeders=_feeders(run, tally),
        loads=loads[0],
        percentiles=percentiles,
        histograms=histograms,
        plan_files=plan_files,
    )


def _in_order(
    work: Callable[[Batch], list[Tally]], batches: Iterator[Batch], jobs: int
) -> Generator[list[Tally], None, None]:
    """Results come in the order of the batches, so the number of jobs changes nothing."""
    with ThreadPoolExecutor(jobs) as pool:
        pending: deque[Future[list[Tally]]] = deque()
        for batch in batches:
            pending.append(pool.submit(work, batch))
            if len(pending) >= jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _batch_years(network: Network) -> int:
    """It must not depend on devices, or a plan would change the random numbers."""
    branches, loads, feeders = network.branches, network.loads, len(network.feeders)
    rates = sum_by(
        branches["feeder_index"], branches["failure_rate"] + branches["temporary_rate"], feeders
    )
    per_year = rates @ np.bincount(loads["feeder_index"], minlength=feeders)
    per_year += network.sources["failure_rate"].sum() * len(loads) + 20 * feeders
    return int(np.clip(_BATCH_INTERRUPTIONS // per_year, 1, _BATCH_YEARS))


def _feeders(run: _Run, tally: Tally) -> pd.DataFrame:
    means, errors = area_estimates(tally, run.groups)
    columns = {
        f"{name}{end}": each[name][:-1]
        for name in means
        for end, each in (("", means), ("_error", errors))
    }
    table = pd.DataFrame({"id": run.network.feeders, **columns})
    return table.iloc[np.unique(run.network.loads["feeder_index"])].reset_index(drop=True)


def _check(scenario: Scenario, jobs: int) -> None:
    network, problems = scenario.network, pricing_problems(scenario, "simulate")
    if len(network.generators):
        problems += network.loop_problems("simulate with generators")
    if jobs < 1:
        problems.append(Problem("the number of jobs is under 1", "Give 1 or more."))
    if problems:
        raise InputError(*problems)


def _warnings(scenario: Scenario, planned: Network | None) -> list[str]:
    options, network = scenario.options.simulation, scenario.network
    unbuilt = unbuilt_ties(replace(scenario, network=planned or network))
    warnings = [*standing_warnings(scenario, "generators"), *unbuilt]
    if options.dispersed_cost:
        warnings.append(
            f"Drawn costs are capped at {options.max_cost_per_kw:g} per kW (max_cost_per_kw), "
            "and their mean depends on that."
        )
        if plain := [
            table.sector for table in network.damage if table.sector not in cost_laws(options)
        ]:
            warnings.append(
                f"With no dispersion given, these keep their mean cost: {listing(plain)}."
            )
    elif options.dispersion:
        warnings.append("simulation.dispersion is not used, as dispersed_cost is false.")
    shaped = {sector_name(each.sector) for each in options.profile if each.cost_weekday} | set(
        COST_WEIGHTS
    )
    if options.cost_weights == "built_in" and (
        flat := sorted(set(map(sector_name, network.loads["sector"])) - shaped)
    ):
        warnings.append(f"With no cost weights built in or given, these are flat: {listing(flat)}.")
    if any(law.mean_h for law in options.repair):
        warnings.append(
            "mean_h under [[simulation.repair]] replaces the model's repair times here, "
            "but not in other studies."
        )
    if (
        options.distribution == "exponential"
        and "repair_cv" in options.model_fields_set
        and options.repair_cv not in (0, 1)
    ):
        warnings.append("An exponential time has a cv of 1, whatever repair_cv says.")
    return warnings
