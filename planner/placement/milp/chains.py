"""Permanent faults as linear rows: who is still out, for each fault and stage.

Following the path from a fault to a load, a new variable starts wherever a purchase could bring the
load back. It is at least the one before it, less the purchases that would. So rows are chained
along the tree, and none sums over a path.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.problem import PlacementProblem
from planner.reliability.response import UNPROTECTED
from planner.reliability.transfers import NO_TIE, OUTSIDE
from planner.reliability.zones import Stage

# Variable 0 is the constant 1.
CERTAIN = 0


class TooLargeError(Exception):
    """The model would have more rows than was allowed."""


@dataclass
class _StageTerms:
    """Each term says: `factor × variable` of this fault's rate leaves this subtree out."""

    faults: Floats
    variable: list[int] = field(default_factory=list)
    fault: list[int] = field(default_factory=list)
    subtree: list[int] = field(default_factory=list)
    factor: list[float] = field(default_factory=list)

    def add(self, variable: int, fault: int, subtree: int, factor: float) -> None:
        self.variable.append(variable)
        self.fault.append(fault)
        self.subtree.append(subtree)
        self.factor.append(factor)


@dataclass(frozen=True)
class _StageRules:
    """By zone: what its top does as it is, and the options that would make it do so."""

    passes: list[float]
    opened: list[bool]
    shielded: list[bool]
    stoppers: dict[int, list[int]]
    openers: dict[int, list[int]]


@dataclass(frozen=True)
class _Ties:
    # For each zone, the apex of each tie that could carry it, and what would build that tie.
    ways: dict[int, list[tuple[int, list[int] | None]]]
    # Each zone's children that have such a tie beneath them.
    towards: list[list[int]]


class Chains:
    """Each of `rows` is (variable, the one before it, options that bring the load back)."""

    def __init__(
        self, problem: PlacementProblem, most_rows: int, tie_decision: dict[int, int] | None = None
    ) -> None:
        """`tie_decision` numbers the ties that are yet to be bought, after the options."""
        self._tie_decision = tie_decision or {}
        self._known: dict[tuple[object, ...], int] = {}
        self._problem, self._most_rows = problem, most_rows
        self._parent = problem.zones.tree.parent.tolist()
        self.variables = 1
        self.rows: list[tuple[int, int, list[int]]] = []
        self._terms: list[tuple[Floats, Ints, Ints, Ints, Floats]] = []
        for stage in problem.zones.stages(problem.options.response.open_h):
            self._add_stage(stage)

    def coefficients(self, beneath: Floats) -> Floats:
        """Of each variable, given the worth of each subtree by measure."""
        total, size = np.zeros(self.variables), np.zeros(self.variables)
        used = np.flatnonzero(beneath.any(axis=1))
        for faults, variable, fault, subtree, factor in self._terms:
            amounts = factor * (faults[used][:, fault] * beneath[used][:, subtree]).sum(axis=0)
            total += np.bincount(variable, amounts, self.variables)
            size += np.bincount(variable, np.abs(amounts), self.variables)
        return np.where(total > 1e-13 * size, total, 0.0)

    def _add_stage(self, stage: Stage) -> None:
        zones = self._problem.zones
        terms = _StageTerms(zones.stage_faults(stage))
        rules = self._rules(stage.start_h)
        outcomes = [
            (chance, self._ties(usable)) for chance, usable in zones.transfers.draws(stage.start_h)
        ]
        for fault in np.flatnonzero(terms.faults.any(axis=0)).tolist():
            meeting, came_from, out, factor = fault, -1, CERTAIN, 1.0
            terms.add(out, fault, fault, factor)
            while True:
                for chance, ties in outcomes:
                    starts = [(child, out) for child in ties.towards[meeting] if child != came_from]
                    self._descend(terms, rules, fault, meeting, starts, factor * chance, ties)
                factor *= rules.passes[meeting]
                if factor == 0 or self._parent[meeting] < 0:
                    break
                if meeting in rules.stoppers:
                    out = self._unless(out, [rules.stoppers[meeting]])
                came_from, meeting = meeting, self._parent[meeting]
                terms.add(out, fault, meeting, factor)
                terms.add(out, fault, came_from, -factor)
        variable, fault_of, subtree = np.array(
            [terms.variable, terms.fault, terms.subtree], np.int64
        )
        self._terms.append((terms.faults, variable, fault_of, subtree, np.array(terms.factor)))

    def _descend(
        self,
        terms: _StageTerms,
        rules: _StageRules,
        fault: int,
        meeting: int,
        pending: list[tuple[int, int]],
        factor: float,
        ties: _Ties,
    ) -> None:
        """Go down each path that leads to a tie, and take off what a transfer restores."""
        shields: dict[int, list[int] | None] = {OUTSIDE: None}
        while pending:
            zone, out = pending.pop()
            opening = None if rules.opened[zone] else rules.openers.get(zone, [])
            for apex, building in ties.ways.get(zone, ()):
                if apex >= meeting:
                    continue
                if apex not in shields:
                    shields[apex] = self._shields(rules, meeting, apex)
                needs = [each for each in (opening, shields[apex], building) if each is not None]
                if all(needs):
                    terms.add(out, fault, zone, -factor)
                    if not needs:
                        break
                    out = self._unless(out, needs)
                    terms.add(out, fault, zone, factor)
            else:
                pending += [(child, out) for child in ties.towards[zone]]

    def _shields(self, rules: _StageRules, meeting: int, apex: int) -> list[int] | None:
        """The options that would make a tie's far end live, or None if it is already."""
        options = []
        while meeting > apex:
            if rules.shielded[meeting]:
                return None
            options += rules.stoppers.get(meeting, [])
            meeting = self._parent[meeting]
        return options

    def _unless(self, out: int, needs: list[list[int]]) -> int:
        """A variable that stays at `out` unless an option from each of the lists is bought."""
        key = (out, *map(tuple, needs))
        if key not in self._known:
            if len(self.rows) > self._most_rows:
                raise TooLargeError
            self.rows += [(self.variables, out, options) for options in needs]
            self._known[key] = self.variables
            self.variables += 1
        return self._known[key]

    def _rules(self, hours: float) -> _StageRules:
        response, options = self._problem.zones.response, self._problem.options
        opens = options.response.open_h <= hours
        stoppers, openers = defaultdict(list), defaultdict(list)
        for option in np.flatnonzero(opens | (options.response.protection > UNPROTECTED)).tolist():
            stoppers[int(options.zone[option])].append(option)
            if opens[option]:
                openers[int(options.zone[option])].append(option)
        return _StageRules(
            response.passing(hours).tolist(),
            (response.open_h <= hours).tolist(),
            response.shielding(hours).tolist(),
            dict(stoppers),
            dict(openers),
        )

    def _ties(self, usable: Ints) -> _Ties:
        transfers = self._problem.zones.transfers
        optional = np.isin(transfers.tie[usable], list(self._tie_decision))
        certain = transfers.best_apex(usable[~optional])
        by_apex: defaultdict[int, dict[int, list[int] | None]] = defaultdict(dict)
        for zone in np.flatnonzero(certain != NO_TIE).tolist():
            by_apex[zone][int(certain[zone])] = None
        for entry in usable[optional].tolist():
            apex, decision = int(transfers.apex[entry]), self._tie_decision[transfers.tie[entry]]
            for zone in np.flatnonzero(transfers.best_apex(np.array([entry])) < certain).tolist():
                by_apex[zone][apex] = [*(by_apex[zone].get(apex) or ()), decision]
        reached = np.isin(np.arange(len(certain)), list(by_apex)).astype(np.float64)
        towards: list[list[int]] = [[] for _ in range(len(certain) + 1)]
        for zone in np.flatnonzero(transfers.tree.sweep.gather(reached)).tolist():
            towards[self._parent[zone]].append(zone)
        return _Ties({zone: list(ways.items()) for zone, ways in by_apex.items()}, towards)
