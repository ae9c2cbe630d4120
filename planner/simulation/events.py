"""The failures of a run of years, with everything that is drawn for each.

Nothing here depends on devices, ties' times or generators, so that cases which differ only in
those meet the same failures.
"""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.network.model import Network
from planner.network.units import HOURS_PER_YEAR
from planner.reliability.cut_sets import CutSets
from planner.scenario.simulation import RepairTimes, Simulation
from planner.simulation.times import factors

# Each use of random numbers has its own stream.
PERMANENT, TEMPORARY, TIES, COMMON, LOADS, UNITS, WIND, DEVICES = range(8)


@dataclass(frozen=True)
class Batch:
    """A run of years. Its random numbers depend on the seed and its number alone."""

    seed: int
    number: int
    years: int

    def stream(self, *use: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, *use])


@dataclass(frozen=True)
class Events:
    """In order of time. Elements are numbered as in CutSets."""

    element: Ints
    start_h: Floats
    repair_h: Floats
    # One factor stretches all the switching times of a fault.
    switching: Floats
    locate_h: Floats
    # Protection sticks, and a tie is available, if its chance exceeds the draw.
    stuck_draw: Floats
    tie_draw: Floats
    # The common failure that it is part of, or -1.
    common: Ints

    def __len__(self) -> int:
        return len(self.element)

    def __getitem__(self, which: Ints | Flags) -> "Events":
        return Events(*(values[which] for values in vars(self).values()))

    @property
    def end_h(self) -> Floats:
        return self.start_h + self.repair_h


class Failures:
    def __init__(self, network: Network, sets: CutSets, options: Simulation) -> None:
        self._sets, self._options, self._common = sets, options, network.common_failures
        sources, branches = len(network.sources), network.branches
        by_id = np.argsort(sets.ids, kind="stable")
        is_tie = by_id >= sources + len(branches)
        self._own, self._ties = by_id[~is_tie], by_id[is_tie]
        self._temporary_rate = np.append(np.zeros(sources), branches["temporary_rate"])
        self._locate_h = np.zeros(len(sets.ids))
        self._locate_h[sources : sources + len(branches)] = branches["locate_h"]
        # Sources and ties follow the first law.
        self._laws = [RepairTimes(distribution=options.distribution), *options.repair]
        self._law, self._mean_h = np.zeros(len(sets.ids), dtype=np.int64), sets.repair_h.copy()
        for number, law in sorted(
            enumerate(options.repair, 1), key=lambda pair: bool(pair[1].type)
        ):
            own = sources + np.flatnonzero((branches["type"] == law.type) | (not law.type))
            self._law[own] = number
            self._mean_h[own] = law.mean_h or sets.repair_h[own]

    def permanent(self, batch: Batch) -> Events:
        parts = [
            self._once_at_a_time(self._draw(batch.stream(use), batch, own, self._sets.rate[own]))
            for use, own in ((PERMANENT, self._own), (TIES, self._ties))
            if use == PERMANENT or self._sets.rate[own].any()
        ]
        for row, members in enumerate(self._sets.common_members):
            rate, repair_h = self._common["failure_rate"][[row]], self._common["repair_h"][row]
            shared = self._draw(
                batch.stream(COMMON, row), batch, np.array(members[:1]), rate, repair_h
            )
            for member in members:
                copy = vars(shared) | {
                    "element": np.full(len(shared), member),
                    "common": np.full(len(shared), row),
                    "locate_h": np.full(len(shared), self._locate_h[members].max()),
                }
                parts.append(Events(**copy))
        if len(parts) == 1:
            return parts[0]
        joined = Events(
            *(np.concatenate(each) for each in zip(*(vars(p).values() for p in parts), strict=True))
        )
        return joined[np.argsort(joined.start_h, kind="stable")]

    def temporary(self, batch: Batch) -> Events:
        return self._draw(
            batch.stream(TEMPORARY), batch, self._own, self._temporary_rate[self._own], 0.0
        )

    def _draw(
        self,
        rng: np.random.Generator,
        batch: Batch,
        elements: Ints,
        rate: Floats,
        repair_h: float | None = None,
    ) -> Events:
        options = self._options
        element = rng.permutation(np.repeat(elements, rng.poisson(rate * batch.years)))
        size = len(element)
        start_h = np.sort(rng.random(size)) * batch.years * HOURS_PER_YEAR
        draws = rng.random((2, size))
        switching_rng, *law_rngs = rng.spawn(1 + len(self._laws))
        switching_law = options.switching_distribution or options.distribution
        switching = factors(switching_rng, switching_law, options.switching_cv, size)
        hours = self._mean_h[element] if repair_h is None else np.full(size, repair_h)
        law_of = self._law[element] * (repair_h is None)
        for number, (law, own_rng) in enumerate(zip(self._laws, law_rngs, strict=True)):
            own, cv = law_of == number, options.repair_cv if law.cv is None else law.cv
            hours[own] *= factors(own_rng, law.distribution, cv, int(own.sum()))
        np.maximum(switching, 1e-12, out=switching)
        locate_h, alone = self._locate_h[element] * (repair_h is None), np.full(size, -1)
        return Events(element, start_h, hours, switching, locate_h, draws[0], draws[1], alone)

    @staticmethod
    def _once_at_a_time(events: Events) -> Events:
        """What is under repair does not fail."""
        small = np.min_scalar_type(events.element.max(initial=0))
        order, end_h = np.argsort(events.element.astype(small), kind="stable"), events.end_h
        while True:
            element, start_h = events.element[order], events.start_h[order]
            early = (element[1:] == element[:-1]) & (start_h[1:] < end_h[order[:-1]])
            if not early.any():
                taking_place = np.zeros(len(events), dtype=bool)
                taking_place[order] = True
                return events[np.flatnonzero(taking_place)]
            # Only the first of a run is sure to fall within a repair that takes place.
            order = np.delete(order, 1 + np.flatnonzero(early & ~np.append(False, early[:-1])))
