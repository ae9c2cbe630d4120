"""The placement problem: what a plan costs, and whether it meets the limits."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from planner.arrays import Flags, Floats, Ints, sum_by
from planner.placement.limits import LIMIT_ROUNDING, Limits
from planner.placement.options import NOTHING, Figure, Options, Plan
from planner.placement.series import SeriesLimit
from planner.placement.solution import DisagreementError, Solution
from planner.reliability.measures import SUSTAINED_H
from planner.reliability.response import DeviceResponse
from planner.reliability.single_faults import SingleFaults
from planner.reliability.subnetworks import subnetwork_numbers
from planner.reliability.zones import Zones

_ZONES_PER_SWEEP, _LAYERED_ZONES_PER_SWEEP = 100_000, 10_000_000
_PLANS_REMEMBERED = 4
_Known = TypeVar("_Known")


def _shared(work: Callable[["PlacementProblem"], _Known]) -> _Known:
    """A property that depends on the zones and the options alone."""
    return property(lambda self: self.remembered(work), doc=work.__doc__)  # type: ignore[return-value]


@dataclass(frozen=True)
class PlacementProblem:
    zones: Zones
    options: Options
    # Zones for which one of the options must be bought.
    required: Flags
    # Every method obeys these, whatever `limits` it is given.
    series: tuple[SeriesLimit, ...]
    objective: Figure
    saidi: Figure
    saifi: Figure
    eens_kwh: Figure
    limits: Limits
    # Problems that differ only in figures or limits share these: the latest plans' measures, and
    # whatever else was worked out from the zones and the options alone.
    _measured: dict[bytes, Floats] = field(default_factory=dict, repr=False)
    _remembered: dict[object, Any] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[object, ...]:
        names = [name for name in self.__dataclass_fields__ if not name.startswith("_")]
        return PlacementProblem, tuple(getattr(self, name) for name in names)

    def on(self, zones: Zones) -> "PlacementProblem":
        """With other times or ties in the same zones."""
        return replace(self, zones=zones, _measured={}, _remembered={})

    def remembered(self, work: Callable[["PlacementProblem"], _Known]) -> _Known:
        if work not in self._remembered:
            self._remembered[work] = work(self)
        return self._remembered[work]  # type: ignore[no-any-return]

    def limited(self, limits: Limits) -> "PlacementProblem":
        return replace(self, limits=limits)

    def minimising(self, objective: Figure) -> "PlacementProblem":
        return replace(self, objective=objective)

    @_shared
    def sites(self) -> list[range]:
        """The options of each candidate, and of each branch that may be treated."""
        starts = np.unique(self.options.zone, return_index=True)[1].tolist()
        return [
            range(*ends) for ends in zip(starts, [*starts[1:], len(self.options)], strict=False)
        ]

    @_shared
    def device_sites(self) -> list[range]:
        return [site for site in self.sites if not self.options.treatment[site[0]]]

    @property
    def has_treatments(self) -> bool:
        return bool(self.options.treatment.any())

    def count(self, plan: Plan) -> int:
        """Of its devices."""
        return int(np.count_nonzero(self.options.treatment[plan] == 0))

    @property
    def device_count(self) -> Figure:
        return self.per_option(self.options.is_device.astype(np.float64))

    def prices_of(self, plan: Plan) -> tuple[float, float]:
        """The annual cost of its devices, and of its treatments."""
        prices, treated = self.objective.per_option[plan], self.options.treatment[plan] > 0
        return float(prices[~treated].sum()), float(prices[treated].sum())

    def with_only(self, kept: Flags) -> tuple["PlacementProblem", Ints]:
        """With fewer options, and their numbers. Those for what is required all stay."""
        options = np.flatnonzero(kept | self.required[self.options.zone])

        figures = self.objective, self.saidi, self.saifi, self.eens_kwh
        objective, saidi, saifi, eens = (Figure(x.worth, x.per_option[options]) for x in figures)
        series = tuple(limit.only(np.arange(self.zones.size), options) for limit in self.series)
        left, limits = self.options[options], self.limits
        fewer = PlacementProblem(
            self.zones, left, self.required, series, objective, saidi, saifi, eens, limits
        )
        return fewer, options

    @_shared
    def loaded(self) -> Ints:
        return np.unique(self.zones.load_zone)

    @_shared
    def upgraded(self) -> DeviceResponse:
        """Each option together with the devices that are already at its end."""
        options = self.options
        return self.zones.response[options.zone].adding(options.response, np.arange(len(options)))

    @_shared
    def counted_in_series(self) -> Flags:
        """The options that a limit along a path bears on. Any plan may take the others as well."""
        flags = [limit.adds | limit.barred for limit in self.series]
        return np.any(flags, axis=0) if flags else np.zeros(len(self.options), dtype=bool)

    @_shared
    def subnetwork(self) -> Ints:
        """A number for each zone. Devices in one subnetwork change nothing in another."""
        return subnetwork_numbers(self.zones)

    @_shared
    def layers(self) -> int:
        return self.zones.layers(self.options.response.times())

    @property
    def subnetworks(self) -> int:
        return int(self.subnetwork.max()) + 1

    def outage_hours(self, weights: Floats) -> Figure:
        """A weighted sum of the yearly outage hours of the zones in `loaded`."""
        worth = np.zeros_like(self.objective.worth)
        worth[SUSTAINED_H, self.loaded] = weights
        return Figure(worth, np.zeros(len(self.options)))

    def per_option(self, values: Floats) -> Figure:
        return Figure(np.zeros_like(self.objective.worth), values)

    def measure(self, plan: Plan) -> Floats:
        """The evaluator's measures, by zone, with the plan installed."""
        known = self._measured.pop(key := plan.tobytes(), None)
        if known is None:
            known = next(self.measure_all([plan]))[0]
            known.flags.writeable = False
        if len(self._measured) >= _PLANS_REMEMBERED:
            del self._measured[next(iter(self._measured))]
        self._measured[key] = known
        return known

    def measure_all(
        self, plans: Sequence[Plan] | Ints, figures: Sequence[Figure] = ()
    ) -> Iterator[Floats]:
        """Plans by measures by zones, a batch of plans at a time.

        Given `figures`, only the measures that they depend on are worked out.
        """
        size, layers = self.zones.size, self.layers if len(plans) > 1 else 1
        needed = np.any([each.worth.any(axis=1) for each in figures], axis=0) if figures else True
        rows = np.flatnonzero(np.ones(len(self.zones.measures)) * needed)
        step = max(1, min(_ZONES_PER_SWEEP, _LAYERED_ZONES_PER_SWEEP // layers) // size)
        copies = self.zones
        for start in range(0, len(plans), step):
            batch = plans[start : start + step]
            if copies.copies != len(batch):
                copies = self.zones.repeat(len(batch))
            bought = np.concatenate(list(batch))
            offset = np.repeat(np.arange(len(batch)) * size, [len(plan) for plan in batch])
            at = self.options.zone[bought] + offset
            response = copies.response.adding(self.options.response[bought], at)
            equipped = replace(copies, response=response)
            if self.options.treatment[bought].any():
                treated = np.zeros(len(batch) * size, dtype=np.int64)
                treated[at] = self.options.treatment[bought]
                equipped = replace(equipped, treated=treated)
            measured = np.zeros((len(self.zones.measures), len(batch) * size))
            measured[rows] = SingleFaults(equipped).by_zone(rows)
            yield measured.reshape(-1, len(batch), size).transpose(1, 0, 2)

    def value(self, plan: Plan) -> float:
        return self.objective.of(plan, self.measure(plan))

    def by_subnetwork(self, figure: Figure, plan: Plan, measured: Floats) -> Floats:
        outages = sum_by(self.subnetwork, (figure.worth * measured).sum(axis=0), self.subnetworks)
        bought_in = self.subnetwork[self.options.zone[plan]]
        return outages + sum_by(bought_in, figure.per_option[plan], self.subnetworks)

    def series_excess(self, plan: Plan) -> int:
        """Zero if the plan obeys the limits along each path."""
        tree, zone = self.zones.tree, self.options.zone
        return sum(limit.excess(tree, zone, plan) for limit in self.series)

    def reached(self, limit: str, plan: Plan, measured: Floats) -> float:
        """The plan's value of the quantity that a limit restricts."""
        if limit == "max_outage_h":
            return float(measured[SUSTAINED_H, self.loaded].max())
        if limit == "budget":
            return float(self.options.capital[plan].sum())
        return self.index(limit).of(plan, measured)

    def index(self, limit: str) -> Figure:
        return self.saidi if limit == "max_saidi" else self.saifi

    def allows(self, plan: Plan, measured: Floats) -> bool:
        return (
            self.limits.count in (None, self.count(plan))
            and not self.series_excess(plan)
            and all(
                self.reached(limit, plan, measured) <= bound * LIMIT_ROUNDING
                for limit, bound in vars(self.limits).items()
                if limit != "count" and bound is not None
            )
        )

    def solution(self, plan: Plan | None, lower_bound: float = -math.inf) -> Solution:
        """The plan as the evaluator prices it, or no plan if it breaks a limit."""
        if plan is None or not self.allows(plan, measured := self.measure(plan)):
            return Solution(lower_bound=lower_bound)
        value = self.objective.of(plan, measured)
        if lower_bound > value + 1e-6 * self.scale:
            raise DisagreementError(f"the bound {lower_bound} exceeds a plan's cost, {value}")
        return Solution(plan, value, min(lower_bound, value))

    def floor(self) -> float:
        """A quick lower bound: every option's benefit against permanent faults, for nothing."""
        response = self.zones.response.adding(self.options.response, self.options.zone)
        faults, treatable = self.zones.faults, self.options.zone[~self.options.is_device]
        faults = replace(faults, rate=faults.rate * ~np.isin(faults.zone, treatable))
        best = replace(self.zones, response=response.without_resets(), faults=faults)
        measured = SingleFaults(best).permanent()
        rebates = np.zeros(self.zones.size)
        np.minimum.at(rebates, self.options.zone, self.objective.per_option)
        least = 0.0 if self.objective.may_fall else self.objective.of(NOTHING, measured)
        return least + float(rebates.sum())

    def only_required(self) -> Plan:
        """The cheapest device at each required candidate that leaves most room along its path.

        The fuse rules always allow one of the plans that this tries. max_in_series may not.
        """
        zone, plan = self.options.zone, NOTHING
        for avoided in [limit.adds for limit in self.series] or [self.counted_in_series]:
            order = np.lexsort((self.objective.per_option, avoided, self.counted_in_series, zone))
            first = order[np.diff(zone[order], prepend=-1) != 0]
            plan = first[self.required[zone[first]]]
            if not self.series_excess(plan):
                break
        return plan

    @cached_property
    def scale(self) -> float:
        """The size of the objective, by which rounding is judged."""
        prices = np.abs(self.objective.per_option)
        return abs(self.value(NOTHING)) + float(prices.max(initial=0.0)) or 1.0
