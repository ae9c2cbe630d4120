"""Temporary faults as linear rows. Each flows towards the source until a device clears it.

Buying a fuse can make these interruptions longer, so the rows are equalities.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.optimisation import pyo, weighted_sum
from planner.placement.problem import PlacementProblem
from planner.reliability.response import (
    BREAKER,
    FUSE,
    RECLOSER,
    UNPROTECTED,
    DeviceResponse,
    reclose_h,
)
from planner.reliability.zones import Zones

# A branch end's protection, the time it leaves loads out, and the chance that a fault passes it.
_End = tuple[int, float, float]
# A rate of faults: what it is at most, and the share of that as an expression.
_Rate = tuple[float, Any]


def _ends(zones: Zones, response: DeviceResponse) -> list[_End]:
    columns = (response.protection, response.clearing_h(zones.settings), response.passes)
    return list(zip(*(column.tolist() for column in columns), strict=True))


class Flows:
    def __init__(self, problem: PlacementProblem, block: Any, buy: Any) -> None:
        zones = problem.zones
        self._zones, self._block, self._buy = zones, block, buy
        self._parent, self._options = zones.tree.parent.tolist(), problem.options
        self._existing = _ends(zones, zones.response)
        self._changes: defaultdict[int, list[tuple[int, _End]]] = defaultdict(list)
        for option, end in enumerate(_ends(zones, problem.upgraded)):
            if end != self._existing[problem.options.zone[option]]:
                self._changes[int(problem.options.zone[option])].append((option, end))
        block.share = pyo.VarList(bounds=(0, 1))
        block.only_if_bought = pyo.ConstraintList()
        block.conserved = pyo.ConstraintList()
        # Each is: so many interruptions, of this length, for the loads beneath this zone.
        self._interruptions: list[tuple[_Rate, float, int]] = []
        self._add_temporary_faults()
        if zones.settings.fuse_saving:
            self._add_blown_fuses()

    def expression(self, beneath: Floats) -> Any:
        """Given the worth of each subtree by measure."""
        if not self._interruptions:
            return 0.0
        rates, hours, subtrees = zip(*self._interruptions, strict=True)
        each = (self._zones.measures(np.array(hours)) * beneath[:, subtrees]).sum(axis=0)
        return weighted_sum(each * [most for most, _ in rates], (share for _, share in rates))

    def _rates(self, per_fault: Floats) -> list[_Rate]:
        """Of each zone, as far as its treatment leaves them."""
        options = self._options
        by_version = self._zones.by_version(per_fault).reshape(-1, self._zones.size)
        most = by_version.max(axis=0)
        own = by_version / np.where(most > 0, most, 1.0)
        shares: list[Any] = own[0].tolist()
        for option in np.flatnonzero(options.treatment).tolist():
            zone = options.zone[option]
            change = float(own[options.treatment[option], zone] - own[0, zone])
            shares[zone] = shares[zone] + change * self._buy[option]
        return list(zip(most.tolist(), shares, strict=True))

    def _add_temporary_faults(self) -> None:
        zones = self._zones
        at_fuses: defaultdict[tuple[int, float], list[_Rate]] = defaultdict(list)
        for start, (rate, arising) in enumerate(self._rates(zones.faults.temporary_rate)):
            for zone, (kind, hours, _), share in self._rise(start, arising, FUSE) if rate else ():
                if kind == FUSE and zones.settings.fuse_saving:
                    at_fuses[zone, hours].append((rate, share))
                else:
                    self._interruptions.append(((rate, share), hours, zone))
        for (fuse, blown_h), rates in at_fuses.items():
            for zone, kind, held in self._beyond_fuses(fuse, rates):
                outcome = (reclose_h(zones.settings), zone) if kind == RECLOSER else (blown_h, fuse)
                self._interruptions.append((held, *outcome))

    def _add_blown_fuses(self) -> None:
        """A permanent fault that a fuse clears blinks the recloser's other loads."""
        zones = self._zones
        blown: defaultdict[int, list[_Rate]] = defaultdict(list)
        for zone, (rate, arriving) in enumerate(self._rates(zones.faults.rate)):
            while rate and self._parent[zone] >= 0:
                onward = []
                for (kind, _, passes), share in self._split(zone, arriving):
                    if kind == FUSE and passes < 1:
                        blown[zone].append((rate, (1 - passes) * share))
                    if kind <= FUSE and passes > 0:
                        onward.append(passes * share)
                if not onward:
                    break
                zone, arriving = self._parent[zone], sum(onward)
        for fuse, rates in blown.items():
            for zone, kind, (most, share) in self._beyond_fuses(fuse, rates):
                if kind == RECLOSER:
                    self._interruptions.append(((most, share), reclose_h(zones.settings), zone))
                    self._interruptions.append(((-most, share), reclose_h(zones.settings), fuse))

    def _beyond_fuses(self, fuse: int, rates: list[_Rate]) -> Iterator[tuple[int, int, _Rate]]:
        most = sum(rate for rate, _ in rates)
        together = sum(rate / most * share for rate, share in rates)
        for zone, (kind, _, _), share in self._rise(self._parent[fuse], together, BREAKER):
            yield zone, kind, (most, share)

    def _rise(self, zone: int, arriving: Any, stop: int) -> Iterator[tuple[int, _End, Any]]:
        """Where each share of a flow first meets protection of the kind `stop` or a better one."""
        while self._parent[zone] >= 0:
            onward = []
            for end, share in self._split(zone, arriving):
                if end[0] >= stop:
                    yield zone, end, share
                else:
                    onward.append(share)
            if not onward:
                return
            zone, arriving = self._parent[zone], sum(onward)
        yield zone, (UNPROTECTED, self._existing[zone][1], 1.0), arriving

    def _split(self, zone: int, arriving: Any) -> list[tuple[_End, Any]]:
        """All of a flow goes through whichever device stands at the zone's top."""
        changes, block = self._changes.get(zone), self._block
        if not changes:
            return [(self._existing[zone], arriving)]
        bought = [self._buy[option] for option, _ in changes]
        shares = [block.share.add() for _ in range(len(changes) + 1)]
        for share, chosen in zip(shares, [*bought, 1 - sum(bought)], strict=True):
            block.only_if_bought.add(share <= chosen)
        block.conserved.add(sum(shares) == arriving)
        ends = [*(end for _, end in changes), self._existing[zone]]
        return list(zip(ends, shares, strict=True))
