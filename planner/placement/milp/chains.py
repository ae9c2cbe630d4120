"""Permanent faults as linear rows: "The mixed-integer model" in docs/formulation.md.

The chance that a load is still out is a product along a path, as in equation 7. A new variable
starts wherever a purchase could change a factor. So rows are chained along the tree, and none sums
over a path.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.problem import PlacementProblem
from planner.reliability.response import UNPROTECTED
from planner.reliability.transfers import NO_TIE
from planner.reliability.zones import Stage

# Variable 0 is the constant 1.
CERTAIN = 0
# So much of a variable, or of a decision.
Terms = tuple[tuple[float, int], ...]


class TooLargeError(Exception):
    """The model would have more rows than was allowed."""


class Chance(NamedTuple):
    scale: float
    variable: int


class Row(NamedTuple):
    """variable + the `decisions` >= the `earlier` variables, or else <= them."""

    variable: int
    decisions: Terms
    earlier: Terms
    at_least: bool


_SURE, _NEVER = Chance(1.0, CERTAIN), Chance(0.0, CERTAIN)


@dataclass
class _StageTerms:
    """Each term says: with this chance, the faults of this zone leave this subtree out."""

    faults: Floats
    terms: list[tuple[float, int, int, int]] = field(default_factory=list)

    def add(self, chance: Chance, fault: int, subtree: int, factor: float = 1.0) -> None:
        if chance.scale:
            self.terms.append((factor * chance.scale, chance.variable, fault, subtree))


@dataclass(frozen=True)
class _Ties:
    """One outcome of the ties: its chance, and by zone what a transfer there depends on."""

    chance: float
    needed: list[int]
    # The level that each tie which is yet to be bought needs, and its decision.
    optional: dict[int, list[tuple[int, int]]]
    # Each zone's children that have a tie beneath them.
    towards: list[list[int]]


def _if_any_built(
    rows: list[tuple[Terms, Terms, bool]], ties: Sequence[int]
) -> Iterator[tuple[Terms, Terms, bool]]:
    """Each upper row becomes one for each tie, which gives way unless that tie is built."""
    for decisions, earlier, at_least in rows:
        if at_least:
            yield decisions, earlier, True
        else:
            yield from (((*decisions, (1.0, x)), (*earlier, (1.0, CERTAIN)), False) for x in ties)


class Chains:
    def __init__(
        self, problem: PlacementProblem, most_rows: int, tie_decision: dict[int, int] | None = None
    ) -> None:
        """`tie_decision` numbers the ties that are yet to be bought, after the options."""
        self._problem, self._most_rows, self._tie_decision = problem, most_rows, tie_decision or {}
        zones = problem.zones
        self._parent, self._children = zones.tree.parent.tolist(), zones.tree.children()
        self._sites = {int(problem.options.zone[site[0]]): site for site in problem.sites}
        self._versions = {
            zone: [0, *problem.options.treatment[site].tolist()]
            for zone, site in self._sites.items()
            if problem.options.treatment[site[0]]
        }
        self._known: dict[tuple[tuple[Terms, Terms, bool], ...], int] = {}
        # Where a cost may fall with duration, the solver would not keep each chance at its least.
        self._signs = (1.0, -1.0) if problem.objective.may_fall else (1.0,)
        self.variables = 1
        self.rows: list[Row] = []
        self._terms: list[tuple[Floats, Floats, Ints]] = []
        for stage in zones.stages(zones.switching_times(problem.options.response.times())):
            self._add_stage(stage)

    def coefficients(self, beneath: Floats) -> Floats:
        """Of each variable, given the worth of each subtree by measure."""
        total, size = np.zeros(self.variables), np.zeros(self.variables)
        used = np.flatnonzero(beneath.any(axis=1))
        for faults, factor, (variable, fault, subtree) in self._terms:
            amounts = factor * (faults[used][:, fault] * beneath[used][:, subtree]).sum(axis=0)
            total += np.bincount(variable, amounts, self.variables)
            size += np.bincount(variable, np.abs(amounts), self.variables)
        return np.where(np.abs(total) > 1e-13 * size, total, 0.0)

    def _add_stage(self, stage: Stage) -> None:
        zones, hours = self._problem.zones, stage.start_h
        both = zones.response, self._problem.upgraded
        opened = np.concatenate([response.opened(hours) for response in both])
        unreset = np.concatenate([response.unreset(hours) for response in both])
        passes = np.concatenate([response.passes for response in both])
        protects = np.concatenate([response.protection > UNPROTECTED for response in both])
        accrual = stage.accrual[:, zones.faults.classes.of_fault]
        terms = _StageTerms(zones.by_version(accrual * zones.faults.rate))
        unreset = unreset * opened.any()
        outcomes = [self._ties(*draw) for draw in zones.transfers.draws(hours)]
        closed = self._by_zone(1 - opened)
        # The device that tripped has been reset, or else it has not.
        for here, rise, shields in (
            (1 - passes - unreset, passes * (1 - opened), np.where(protects, 1.0, opened)),
            (unreset, passes, np.where(protects, 1.0, 0.0)),
        )[: 1 + unreset.any()]:
            is_reset = rise is not passes
            state = self._state(self._by_zone(here), self._by_zone(passes), is_reset)
            if not unreset.any():
                state = [_SURE] * zones.size
            levels = self._levels(state, self._by_zone(shields), outcomes)
            self._add_state(terms, state, levels, self._by_zone(rise), closed, outcomes)
        table = np.array(terms.terms).reshape(-1, 4).T
        self._terms.append((terms.faults, table[0], table[1:].astype(np.int64)))

    def _by_zone(self, values: Floats) -> list[list[float]]:
        """From the zones and then the options: each zone as it stands, then with each option."""
        size, each = self._problem.zones.size, values.tolist()
        return [[each[z], *(each[size + o] for o in self._sites.get(z, ()))] for z in range(size)]

    def _state(
        self, here: list[list[float]], passes: list[list[float]], at_source: bool
    ) -> list[Chance]:
        """For each zone: the chance of this state of the device that trips at its top or above."""
        state: list[Chance] = []
        for zone, parent in enumerate(self._parent):
            above = state[parent] if parent >= 0 else Chance(1.0 * at_source, CERTAIN)
            state.append(self._sum(zone, (here[zone], _SURE), (passes[zone], above)))
        return state

    def _levels(
        self, state: list[Chance], shields: list[list[float]], outcomes: list[_Ties]
    ) -> list[dict[int, Chance]]:
        """For each zone with a tie beneath it: the chance of that state with each level."""
        apexes, levels = self._problem.zones.apexes_above.tolist(), list[dict[int, Chance]]()
        for zone, parent in enumerate(self._parent):
            own, through = apexes[zone], [1 - chance for chance in shields[zone]]
            above = levels[parent] if parent >= 0 and any(through) else {}
            if not any(ties.towards[zone] for ties in outcomes) or set(above) <= {own}:
                levels.append({own: state[zone]})
                continue
            lower = {k: self._sum(zone, (through, above[k])) for k in above if k != own}
            # Where the end shields, what trips is the same as without that knowledge.
            shielded = self._shielded(zone, state, shields[zone], above.get(own, _NEVER))
            levels.append(lower | {own: shielded})
        return levels

    def _shielded(
        self, zone: int, state: list[Chance], shields: list[float], already: Chance
    ) -> Chance:
        return self._sum(zone, (shields, state[zone]), ([1 - each for each in shields], already))

    def _add_state(
        self,
        terms: _StageTerms,
        state: list[Chance],
        levels: list[dict[int, Chance]],
        rise: list[list[float]],
        closed: list[list[float]],
        outcomes: list[_Ties],
    ) -> None:
        fails = (terms.faults.sum(axis=0) > 0).tolist()
        for meeting in range(len(state)):
            transferable = {child for ties in outcomes for child in ties.towards[meeting]}
            apart = transferable if len(levels[meeting]) > 1 else set()
            for fault, came_from, out in self._up_legs(meeting, state[meeting], rise, fails):
                terms.add(out, fault, meeting)
                for child in {came_from, *apart} - {-1}:
                    terms.add(out, fault, child, -1.0)
            for level, chance in levels[meeting].items() if transferable else ():
                for fault, came_from, out in self._up_legs(meeting, chance, rise, fails):
                    for child in apart - {came_from}:
                        terms.add(out, fault, child)
                    for ties in outcomes:
                        legs = [(z, out) for z in ties.towards[meeting] if z != came_from]
                        self._descend(terms, fault, legs, level, closed, ties)

    def _up_legs(
        self, meeting: int, chance: Chance, rise: list[list[float]], fails: list[bool]
    ) -> Iterator[tuple[int, int, Chance]]:
        """Each fault that reaches this zone, the child that it comes from, and its chance."""
        pending = [(meeting, -1, chance)] if chance.scale else []
        for zone, came_from, out in pending:
            versions = self._versions.get(zone)
            if not versions and fails[zone]:
                yield zone, came_from, out
            # A branch fails in the way of the one treatment that it gets, or of none.
            for version in versions if versions and zone != meeting else ():
                if fails[fault := zone + len(self._parent) * version]:
                    chosen = [float(version == other) for other in versions or ()]
                    yield fault, came_from, self._sum(zone, (chosen, out))
            for child in self._children[zone]:
                if (further := self._sum(child, (rise[child], out))).scale:
                    pending.append((child, child if came_from < 0 else came_from, further))

    def _descend(
        self,
        terms: _StageTerms,
        fault: int,
        pending: list[tuple[int, Chance]],
        level: int,
        closed: list[list[float]],
        ties: _Ties,
    ) -> None:
        """Go down each path that leads to a tie, and take off what a transfer restores."""
        for zone, out in pending:
            building = [tie for needed, tie in ties.optional.get(zone, ()) if needed <= level]
            if ties.needed[zone] <= level or building:
                terms.add(out, fault, zone, -ties.chance)
                unless = () if ties.needed[zone] <= level else building
                out = self._sum(zone, (closed[zone], out), without_any_of=unless)
                terms.add(out, fault, zone, ties.chance)
            if out.scale:
                pending += [(child, out) for child in ties.towards[zone]]

    def _sum(
        self, zone: int, *parts: tuple[list[float], Chance], without_any_of: Sequence[int] = ()
    ) -> Chance:
        """The sum of chances, each times a factor that depends on what the zone gets.

        With no tie of `without_any_of`, the factor of the one part is 1 instead. Equation 19.
        """
        scaled: defaultdict[int, list[float]] = defaultdict(lambda: [0.0] * len(parts[0][0]))
        for factors, (scale, variable) in parts:
            if scale and any(factors):
                pairs = zip(scaled[variable], factors, strict=True)
                scaled[variable] = [total + scale * factor for total, factor in pairs]
        choices = list(zip(*scaled.values(), strict=True))
        if without_any_of:
            unit, variable = parts[0][1]
            unbuilt: list[tuple[Terms, Terms, bool]] = [
                (tuple((1.0, tie) for tie in without_any_of), ((1.0, variable),), True)
            ]
            choices = choices or [(0.0,)] * len(parts[0][0])
            scaled.setdefault(variable, [])
        elif len(scaled) <= 1 and len(set(choices)) <= 1:
            return Chance(choices[0][0], *scaled) if scaled else _NEVER
        else:
            unit, unbuilt = max(map(sum, choices)), []
        rows = [
            self._row(zone, own, choices, list(scaled), unit, sign)
            for sign in self._signs
            for own in dict.fromkeys(choices)
            if any(own) or sign < 0
        ]
        if without_any_of and len(self._signs) > 1:
            rows = [*_if_any_built(rows, without_any_of), ((), ((1.0, variable),), False)]
        if (key := (*rows, *unbuilt)) not in self._known:
            if len(self.rows) > self._most_rows:
                raise TooLargeError
            self.rows += [Row(self.variables, *row) for row in key]
            self._known[key] = self.variables
            self.variables += 1
        return Chance(unit, self._known[key])

    def _row(
        self,
        zone: int,
        own: tuple[float, ...],
        choices: list[tuple[float, ...]],
        variables: list[int],
        unit: float,
        sign: float,
    ) -> tuple[Terms, Terms, bool]:
        """It holds exactly for one choice, and gives way by what any other choice could lack."""
        lacks = [
            sign * sum(max(sign * (a - b), 0.0) for a, b in zip(own, choice, strict=True)) / unit
            for choice in choices
        ]
        options = zip(lacks[1:], self._sites.get(zone, ()), strict=True)
        decisions = tuple((lack - lacks[0], option) for lack, option in options if lack != lacks[0])
        earlier = [(factor / unit, x) for factor, x in zip(own, variables, strict=True) if factor]
        return decisions, (*earlier, *([(-lacks[0], CERTAIN)] if lacks[0] else ())), sign > 0

    def _ties(self, chance: float, usable: Ints) -> _Ties:
        transfers = self._problem.zones.transfers
        bought = np.isin(transfers.tie[usable], list(self._tie_decision))
        certain, optional = transfers.needed_level(usable[~bought]), defaultdict(list)
        for entry in usable[bought].tolist():
            own = transfers.needed_level(np.array([entry]))
            for zone in np.flatnonzero(own < certain).tolist():
                optional[zone].append((int(own[zone]), self._tie_decision[transfers.tie[entry]]))
        reached = (certain < NO_TIE) | np.isin(np.arange(len(certain)), list(optional))
        towards: list[list[int]] = [[] for _ in range(len(certain) + 1)]
        for zone in np.flatnonzero(
            transfers.tree.sweep.gather(reached.astype(np.float64))
        ).tolist():
            towards[self._parent[zone]].append(zone)
        return _Ties(chance, certain.tolist(), dict(optional), towards)
