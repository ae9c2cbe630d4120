"""The simulate study: how bad can a year be, and for whom?"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from operator import iadd

import numpy as np
import pandas as pd

from planner.arrays import sum_by
from planner.diagrams import InstalledPlan
from planner.errors import InputError
from planner.network.model import Network
from planner.network.sectors import sector_name
from planner.progress import Progress
from planner.reliability.cautions import pricing_problems, standing_warnings, unbuilt_ties
from planner.reliability.indices import side_by_side
from planner.scenario.model import Scenario
from planner.simulation.dispersion import cost_laws
from planner.simulation.estimates import area_estimates, exceedance_table, load_table, spread_tables
from planner.simulation.events import Batch
from planner.simulation.interruptions import OutageSampler
from planner.simulation.profiles import Profiles
from planner.simulation.result import Simulated
from planner.simulation.shapes import COST_WEIGHTS
from planner.simulation.tally import Groups, Tally
from planner.words import listing

_YEARS, _YEARS_WITH_TOLERANCE = 10_000, 10_000_000
# A batch holds about this many interruptions at most, and never more years than this.
_BATCH_INTERRUPTIONS, _BATCH_YEARS = 6_000_000, 2000
_STRETCHES, _MOST_BATCHES_AT_ONCE = 10, 16
# Fewer years can miss the rare faults that make up the variance.
_LEAST_YEARS_FOR_TOLERANCE = 200
_COMPARED = ("failure_rate", "outage_h", "ecost", "violation_chance", "twice_in_three_chance")


class _Run:
    """One network, ready to meet batches of failures."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.network, self.profiles = network, Profiles(scenario, network)
        self._sampler = OutageSampler(scenario, network, self.profiles)
        self.groups = Groups(
            network,
            self._sampler.zones.load_zone,
            self.profiles,
            scenario.options.simulation,
        )

    def tally(self, batch: Batch) -> Tally:
        return self.groups.tally(self._sampler.interruptions(batch), batch)

    def system(self, tally: Tally) -> list[dict[str, float]]:
        """The means, and their standard errors."""
        return [
            {name: float(v[-1]) for name, v in each.items()}
            for each in area_estimates(tally, self.groups)
        ]


@dataclass(frozen=True)
class _Runs:
    """The work for a stretch of batches. It travels without what it sets up, which is larger."""

    scenario: Scenario
    networks: tuple[Network, ...]
    years: int

    @cached_property
    def each(self) -> list[_Run]:
        return [_Run(self.scenario, network) for network in self.networks]

    @cached_property
    def batch_years(self) -> int:
        return _batch_years(self.scenario.network)

    def __reduce__(self) -> tuple[object, ...]:
        return _Runs, (self.scenario, self.networks, self.years)

    def __call__(self, numbers: range, progress: Progress) -> list[Tally]:
        size, seed = self.batch_years, self.scenario.options.simulation.seed
        tallies: list[Tally] = []
        for number in numbers:
            batch = Batch(seed, number, min(size, self.years - number * size))
            tallies = _added(tallies, [run.tally(batch) for run in self.each])
            if progress.expired:
                break
        return tallies

    def stretches(self) -> list[range]:
        """A tally is slow to send, so batches go out several at a time.

        Where a tolerance may stop the run, stretches start short and grow.
        """
        count, found, first = math.ceil(self.years / self.batch_years), [], 0
        while first < count:
            pace = first if self.scenario.options.simulation.tolerance else count
            step = min(max(pace // _STRETCHES, 1), _MOST_BATCHES_AT_ONCE)
            found.append(range(first, min(first + step, count)))
            first += step
        return found


def _added(totals: list[Tally], more: list[Tally]) -> list[Tally]:
    return list(map(iadd, totals, more)) or more


def simulate(
    scenario: Scenario,
    planned: InstalledPlan | None,
    progress: Progress,
) -> Simulated:
    """The network meets the same failures with and without a plan."""
    _check(scenario)
    options = scenario.options.simulation
    years = options.years or (_YEARS_WITH_TOLERANCE if options.tolerance else _YEARS)
    networks = (scenario.network,) if planned is None else (planned.network, scenario.network)
    work, warnings = _Runs(scenario, networks, years), _warnings(scenario, planned)
    runs, stretches, tallies = work.each, work.stretches(), list[Tally]()
    run = runs[0]
    guess_s = len(stretches[0]) * len(runs) * (0.02 if work.batch_years == _BATCH_YEARS else 0.1)
    for more in progress.map(work, stretches, guess_s, open_ended=bool(options.tolerance)):
        tallies = _added(tallies, more)
        if tallies[0].years < 2:
            continue
        mean, error = run.system(tallies[0])
        precision = error["eens_kwh"] / mean["eens_kwh"] if mean["eens_kwh"] else np.inf
        progress.say(f"{tallies[0].years:,} years: EENS is known to {precision:.2%}")
        enough_years = tallies[0].years >= _LEAST_YEARS_FOR_TOLERANCE
        if enough_years and precision <= (options.tolerance or -1):
            break
        if progress.expired and tallies[0].years < years:
            warnings.append(progress.why_stopped())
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
    without = None
    if planned is not None:
        bare = runs[1]
        without = spread_tables(bare.network, tallies[1], bare.groups, bare.profiles.base_kw)[0]
        without = without[without["level"] == "system"]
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
        exceedance=exceedance_table(tallies, run.groups.area_cost_unit),
        _plan=planned,
        percentiles_before=without,
    )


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


def _check(scenario: Scenario) -> None:
    network, problems = scenario.network, pricing_problems(scenario, "simulate")
    if len(network.generators):
        problems += network.loop_problems("simulate with generators")
    if problems:
        raise InputError(*problems)


def _warnings(scenario: Scenario, planned: InstalledPlan | None) -> list[str]:
    options, network = scenario.options.simulation, scenario.network
    equipped = planned.network if planned else network
    grown = ["growth"] if planned and planned.year else []
    warnings = [*standing_warnings(scenario, "generators", "simulation", *grown, equipped=equipped)]
    warnings += unbuilt_ties(replace(scenario, network=equipped))
    warnings += planned.warnings if planned else ()
    if options.dispersed_cost:
        cap = options.max_cost_per_kw
        warnings.append(
            f"Drawn costs are capped{f' at {cap:g} per kW' if cap else ''} (max_cost_per_kw), and "
            "their mean depends on that."
        )
        laws = cost_laws(options)
        if scaled := [
            table.sector
            for table in network.damage
            if not table.survey_sector and table.sector in laws and laws[table.sector].survey
        ]:
            warnings.append(
                f"The costs of {listing(scaled)} have the spread of the built-in survey, scaled to "
                "your damage table or set of costs. Their mean is not the table's value."
            )
        if plain := [table.sector for table in network.damage if table.sector not in laws]:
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
