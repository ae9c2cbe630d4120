"""The columns of a label, and what a segment or a device does to each.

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
from planner.reliability.guards import BREAKER, FUSE, RECLOSER, UNPROTECTED, Guards
from planner.reliability.transfers import OUTSIDE

COST, COUNT, CAPITAL = range(3)
# One column for each limit along a path.
SERIES = slice(3, 5)
VECTORS = SERIES.stop
# With fuse saving, a fuse leaves the cost open until it is known whether a recloser is above it.
UNMET, PERMANENT, HELD, IF_UNSAVED, IF_SAVED = range(5)


@dataclass(frozen=True)
class Variants:
    """What may stand at each segment's top: what is there now, and each option added to it."""

    first: list[int]
    segment: Ints
    # -1 for leaving it as it is.
    option: Ints
    guards: Guards

    @classmethod
    def of(cls, problem: PlacementProblem) -> "Variants":
        options, segments = problem.options, problem.segments
        optional = np.flatnonzero(~problem.required)
        segment = np.concatenate([optional, options.segment])
        order = np.argsort(segment, kind="stable")
        segment = segment[order]
        option = np.concatenate([np.full(len(optional), -1), np.arange(len(options))])[order]
        bought = np.flatnonzero(option >= 0)
        guards = segments.guards[segment].adding(options.guards[option[bought]], bought)
        first = np.searchsorted(segment, np.arange(segments.size + 1)).tolist()
        return cls(first, segment, option, guards)


class Layout:
    """Arrays with a row for each segment or each variant, and a label's first `width` columns."""

    def __init__(self, problem: PlacementProblem) -> None:
        self.problem = problem
        self.variants = Variants.of(problem)
        segments = problem.segments
        stages = segments.stages(problem.options.guards.open_h)
        self.factors: list[Factors] = stage_factors(segments, stages, problem.objective.worth)
        self.start_h = np.array([stage.start_h for stage in self.factors])
        self._index_columns()

        self.fuse_saving = segments.settings.fuse_saving
        temporaries = 5 if self.fuse_saving else int(segments.faults.temporary_rate.any())
        self.faults = slice(VECTORS, VECTORS + len(self.fault_stage))
        self.temporary = slice(self.faults.stop, self.faults.stop + temporaries)
        self.stuck = slice(self.temporary.stop, self.temporary.stop + len(self.stuck_fault))
        self.width = self.stuck.stop
        self.apex_width = len(self.stuck_fault) + len(self.factors)

        self.beneath = segments.tree.sweep.gather(problem.objective.worth)
        self.blink = segments.measures(np.array([segments.reclose_h]))[:, 0] @ self.beneath
        self.own = self._own_labels()
        guards = self.variants.guards
        self.opened: Flags = guards.open_h[:, None] <= self.start_h[self.stuck_stage]
        self.unshielded: Flags = (guards.open_h[:, None] > self.start_h) & (
            guards.protection[:, None] == UNPROTECTED
        )
        self.scale, self.added = self._crossing()
        self.clearing = self._clearing() if temporaries else None

    def _index_columns(self) -> None:
        fault_stage: list[int] = []
        stuck: list[tuple[int, float, Ints]] = []
        for number, stage in enumerate(self.factors):
            columns = range(len(fault_stage), len(fault_stage) + len(stage.faults))
            fault_stage += [number] * len(columns)
            for chance, apex in self.problem.segments.outcomes(stage.start_h):
                stuck += [(column, chance, apex) for column in columns]
        size = self.problem.segments.size
        self.fault_stage = np.array(fault_stage, dtype=np.int64)
        self.stuck_fault = np.array([entry[0] for entry in stuck], dtype=np.int64)
        self.stuck_stage = self.fault_stage[self.stuck_fault]
        self.chance = np.array([entry[1] for entry in stuck])
        self.apex: Ints = np.array([entry[2] for entry in stuck], np.int64).reshape(-1, size).T
        # Rising faults times this are the multipliers of the stuck load.
        self.meeting = (np.arange(len(fault_stage))[:, None] == self.stuck_fault) * self.chance
        self.by_stage = (self.stuck_stage[:, None] == np.arange(len(self.factors))) * 1.0

    def _own_labels(self) -> Floats:
        segments = self.problem.segments
        own = np.zeros((segments.size, self.width))
        if self.factors:
            faults = np.concatenate([stage.faults for stage in self.factors]).T
            loads = np.concatenate([stage.loads for stage in self.factors]).T
            own[:, COST] = (faults * loads).sum(axis=1)
            own[:, self.faults], own[:, self.stuck] = faults, loads[:, self.stuck_fault]
        temporary = own[:, self.temporary]
        if temporary.shape[1]:
            temporary[:, UNMET] = segments.total(segments.faults.temporary_rate)
        if self.fuse_saving:
            temporary[:, PERMANENT] = segments.total(segments.faults.rate)
        return own

    def _crossing(self) -> tuple[Floats, Floats]:
        """Crossing a variant multiplies a label by one row and adds another."""
        problem, variants = self.problem, self.variants
        guards, option = variants.guards, variants.option
        scale = np.ones((len(option), self.width))
        closed = guards.open_h[:, None] > self.start_h[self.fault_stage]
        scale[:, self.faults] = closed * guards.passes[:, None]
        scale[:, self.stuck] = ~(self.opened & (self.apex[variants.segment] == OUTSIDE))
        scale[problem.segments.tree.parent[variants.segment] < 0, VECTORS:] = 0.0
        added = np.zeros((len(option), VECTORS))
        added[:, COST] = np.append(problem.objective.per_option, 0.0)[option]
        added[:, COUNT] = option >= 0
        added[:, CAPITAL] = np.append(np.nan_to_num(problem.options.capital), 0.0)[option]
        return scale, added

    def _clearing(self) -> Floats:
        """For each variant, a matrix from the temporary columns to the same and then the cost."""
        segments, guards, segment = (
            self.problem.segments,
            self.variants.guards,
            self.variants.segment,
        )
        parent = segments.tree.parent[segment]
        kind = np.where(parent < 0, BREAKER, guards.protection)
        measured = segments.measures(segments.clearing_h(guards))
        price = (measured * self.beneath[:, segment]).sum(axis=0)
        if not self.fuse_saving:
            return np.column_stack([kind == UNPROTECTED, price * (kind > UNPROTECTED)])[:, None]
        matrix = np.zeros((len(kind), 5, 6))
        fuse = kind == FUSE
        matrix[kind <= FUSE, :, :5] = np.eye(5)
        matrix[fuse, UNMET, UNMET] = 0.0
        matrix[fuse, UNMET, HELD] = 1.0
        matrix[fuse, UNMET, IF_UNSAVED] = price[fuse]
        matrix[fuse, UNMET, IF_SAVED] = self.blink[segment[fuse]]
        matrix[fuse, PERMANENT, PERMANENT] = guards.passes[fuse]
        matrix[fuse, PERMANENT, HELD] = 1 - guards.passes[fuse]
        # A recloser further up also blinks the loads that join on the way there.
        joining = np.maximum(self.blink[parent] - self.blink[segment], 0.0)
        matrix[:, :, IF_SAVED] += matrix[:, :, HELD] * joining[:, None]
        matrix[:, UNMET, -1] = price * (kind > FUSE)
        matrix[:, IF_UNSAVED, -1] = kind == BREAKER
        matrix[:, IF_SAVED, -1] = kind == RECLOSER
        return matrix
