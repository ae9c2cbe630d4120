"""The columns of a label, and what a zone or a device does to each.

A label is one way to equip a subtree, as a row of numbers:

- its cost so far, and its count of devices, capital, and the reclosers and fuses in series in it;
- the faults that still rise from it, for each stage and factor;
- the temporary faults that nothing has cleared yet;
- the load that is stuck in it if a fault comes from above, for each stage, outcome and factor.

A tie whose far end hangs from the same tree is of use only if something shields that end, which
may depend on devices that are chosen later. So for each apex of such ties above the subtree, from
the highest down, a label has two more groups of columns: the load that is stuck even if the ties
of this and all higher apexes are live, and the cost that falls due, by stage, if the label reaches
the apex without meeting a shield.
"""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Flags, Floats, Ints
from planner.placement.problem import PlacementProblem
from planner.placement.tree.factors import Factors, stage_factors
from planner.reliability.response import BREAKER, FUSE, RECLOSER, UNPROTECTED, DeviceResponse
from planner.reliability.transfers import OUTSIDE

COST, COUNT, CAPITAL = range(3)
# One column for each limit along a path.
SERIES = slice(3, 5)
VECTORS = SERIES.stop
# With fuse saving, a fuse leaves the cost open until it is known whether a recloser is above it.
UNMET, PERMANENT, HELD, IF_UNSAVED, IF_SAVED = range(5)


@dataclass(frozen=True)
class Variants:
    """What may stand at each zone's top: what is there now, and each option added to it."""

    first: list[int]
    zone: Ints
    # -1 for leaving it as it is.
    option: Ints
    response: DeviceResponse

    @classmethod
    def of(cls, problem: PlacementProblem) -> "Variants":
        options, zones = problem.options, problem.zones
        optional = np.flatnonzero(~problem.required)
        zone = np.concatenate([optional, options.zone])
        order = np.argsort(zone, kind="stable")
        zone = zone[order]
        option = np.concatenate([np.full(len(optional), -1), np.arange(len(options))])[order]
        bought = np.flatnonzero(option >= 0)
        response = zones.response[zone].adding(options.response[option[bought]], bought)
        first = np.searchsorted(zone, np.arange(zones.size + 1)).tolist()
        return cls(first, zone, option, response)


class Layout:
    """Arrays with a row for each zone or each variant, and a label's first `width` columns."""

    def __init__(self, problem: PlacementProblem) -> None:
        self.problem = problem
        self.variants = Variants.of(problem)
        zones = problem.zones
        stages = zones.stages(problem.options.response.open_h)
        self.factors: list[Factors] = stage_factors(zones, stages, problem.objective.worth)
        self.start_h = np.array([stage.start_h for stage in self.factors])
        self._index_columns()

        self.fuse_saving = zones.settings.fuse_saving
        temporaries = 5 if self.fuse_saving else int(zones.faults.temporary_rate.any())
        self.faults = slice(VECTORS, VECTORS + len(self.fault_stage))
        self.temporary = slice(self.faults.stop, self.faults.stop + temporaries)
        self.stuck = slice(self.temporary.stop, self.temporary.stop + len(self.stuck_fault))
        self.width = self.stuck.stop
        self.apex_width = len(self.stuck_fault) + len(self.factors)

        self.beneath = zones.tree.sweep.gather(problem.objective.worth)
        self.blink = zones.measures(np.array([zones.reclose_h]))[:, 0] @ self.beneath
        self.own = self._own_labels()
        response = self.variants.response
        self.opened: Flags = response.open_h[:, None] <= self.start_h[self.stuck_stage]
        self.unshielded: Flags = (response.open_h[:, None] > self.start_h) & (
            response.protection[:, None] == UNPROTECTED
        )
        self.scale, self.added = self._crossing()
        self.clearing = self._clearing() if temporaries else None

    def _index_columns(self) -> None:
        fault_stage: list[int] = []
        stuck: list[tuple[int, float, Ints]] = []
        for number, stage in enumerate(self.factors):
            columns = range(len(fault_stage), len(fault_stage) + len(stage.faults))
            fault_stage += [number] * len(columns)
            for chance, apex in self.problem.zones.outcomes(stage.start_h):
                stuck += [(column, chance, apex) for column in columns]
        size = self.problem.zones.size
        self.fault_stage = np.array(fault_stage, dtype=np.int64)
        self.stuck_fault = np.array([entry[0] for entry in stuck], dtype=np.int64)
        self.stuck_stage = self.fault_stage[self.stuck_fault]
        self.chance = np.array([entry[1] for entry in stuck])
        self.apex: Ints = np.array([entry[2] for entry in stuck], np.int64).reshape(-1, size).T
        # Rising faults times this are the multipliers of the stuck load.
        self.meeting = (np.arange(len(fault_stage))[:, None] == self.stuck_fault) * self.chance
        self.by_stage = (self.stuck_stage[:, None] == np.arange(len(self.factors))) * 1.0

    def _own_labels(self) -> Floats:
        zones = self.problem.zones
        own = np.zeros((zones.size, self.width))
        if self.factors:
            faults = np.concatenate([stage.faults for stage in self.factors]).T
            loads = np.concatenate([stage.loads for stage in self.factors]).T
            own[:, COST] = (faults * loads).sum(axis=1)
            own[:, self.faults], own[:, self.stuck] = faults, loads[:, self.stuck_fault]
        temporary = own[:, self.temporary]
        if temporary.shape[1]:
            temporary[:, UNMET] = zones.total(zones.faults.temporary_rate)
        if self.fuse_saving:
            temporary[:, PERMANENT] = zones.total(zones.faults.rate)
        return own

    def _crossing(self) -> tuple[Floats, Floats]:
        """Crossing a variant multiplies a label by one row and adds another."""
        problem, variants = self.problem, self.variants
        response, option = variants.response, variants.option
        scale = np.ones((len(option), self.width))
        closed = response.open_h[:, None] > self.start_h[self.fault_stage]
        scale[:, self.faults] = closed * response.passes[:, None]
        scale[:, self.stuck] = ~(self.opened & (self.apex[variants.zone] == OUTSIDE))
        scale[problem.zones.tree.parent[variants.zone] < 0, VECTORS:] = 0.0
        added = np.zeros((len(option), VECTORS))
        added[:, COST] = np.append(problem.objective.per_option, 0.0)[option]
        added[:, COUNT] = option >= 0
        added[:, CAPITAL] = np.append(np.nan_to_num(problem.options.capital), 0.0)[option]
        return scale, added

    def _clearing(self) -> Floats:
        """For each variant, a matrix from the temporary columns to the same and then the cost."""
        zones, response, zone = (
            self.problem.zones,
            self.variants.response,
            self.variants.zone,
        )
        parent = zones.tree.parent[zone]
        kind = np.where(parent < 0, BREAKER, response.protection)
        measured = zones.measures(zones.clearing_h(response))
        price = (measured * self.beneath[:, zone]).sum(axis=0)
        if not self.fuse_saving:
            return np.column_stack([kind == UNPROTECTED, price * (kind > UNPROTECTED)])[:, None]
        matrix = np.zeros((len(kind), 5, 6))
        fuse = kind == FUSE
        matrix[kind <= FUSE, :, :5] = np.eye(5)
        matrix[fuse, UNMET, UNMET] = 0.0
        matrix[fuse, UNMET, HELD] = 1.0
        matrix[fuse, UNMET, IF_UNSAVED] = price[fuse]
        matrix[fuse, UNMET, IF_SAVED] = self.blink[zone[fuse]]
        matrix[fuse, PERMANENT, PERMANENT] = response.passes[fuse]
        matrix[fuse, PERMANENT, HELD] = 1 - response.passes[fuse]
        # A recloser further up also blinks the loads that join on the way there.
        joining = np.maximum(self.blink[parent] - self.blink[zone], 0.0)
        matrix[:, :, IF_SAVED] += matrix[:, :, HELD] * joining[:, None]
        matrix[:, UNMET, -1] = price * (kind > FUSE)
        matrix[:, IF_UNSAVED, -1] = kind == BREAKER
        matrix[:, IF_SAVED, -1] = kind == RECLOSER
        return matrix
