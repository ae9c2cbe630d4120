"""The validated, immutable network."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.arrays import Floats, Ints, or_else
from planner.errors import Problem
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.topology import Topology
from planner.words import listing

# The columns of devices that say how one is operated.
OPERATION = ("switching_h", "reset_h", "switching_success", "fallback_h")


@dataclass(frozen=True)
class DamageTable:
    sector: str
    duration_h: Floats
    cost_per_kw: Floats
    built_in: bool
    cost_per_customer: Floats | None = None
    # Straight lines between its points, whatever the setting `interpolation` says.
    straight: bool = False
    # Its class in a set of costs, and the survey's sector if it has that one's costs.
    cost_class: str = ""
    survey_sector: str = ""
    # What the costs above have been multiplied by.
    factor: float = 1.0

    def times(self, factor: float) -> Self:
        per_customer = None if self.cost_per_customer is None else self.cost_per_customer * factor
        per_kw = self.cost_per_kw * factor
        return replace(self, cost_per_kw=per_kw, cost_per_customer=per_customer, factor=factor)


@dataclass(frozen=True)
class RefusedTransfer:
    """The smallest that fails through one end of a tie: all that lies beyond a branch."""

    tie: str
    bus: str
    beyond_branch: str
    load_kw: float
    reason: str


@dataclass(frozen=True)
class Network:
    """Tables with their blanks filled in.

    Beside the schema's columns, devices, candidates and loads have `node`, and ties `from_node`
    and `to_node`, in `topology.tree`. Ties have `carries_from_kw` and `carries_to_kw`, the
    most load that each end can take on. Loads have `damage`, their place in `damage`. Loads,
    branches, devices and candidates have `feeder_index`, their place in `feeders`. Branches have
    `candidate`, from their type. `substations` and `feeder_groups` are as in `Feeders`.
    """

    sources: Table
    branches: Table
    devices: Table
    ties: Table
    loads: Table
    candidates: Table
    common_failures: Table
    generators: Table
    buses: Table
    damage: tuple[DamageTable, ...]
    feeders: tuple[str, ...]
    settings: Settings
    topology: Topology
    refused_transfers: tuple[RefusedTransfer, ...] = ()
    substations: frozenset[str] = frozenset()
    feeder_groups: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def without(self, kinds: Collection[str], ids: Collection[str]) -> Self:
        """Take out devices and ties."""
        devices = [
            kind not in kinds and name not in ids
            for name, kind in zip(self.devices["id"], self.devices["kind"], strict=True)
        ]
        ties = ["tie" not in kinds and name not in ids for name in self.ties["id"]]
        return replace(
            self,
            devices=self.devices.take(np.array(devices, dtype=bool)),
            ties=self.ties.take(np.array(ties, dtype=bool)),
        )

    def with_ties(self, built: Ints, switching_h: Floats) -> Self:
        """With these ties in service, and operated in these times."""
        status, hours = self.ties["status"].copy(), self.ties["switching_h"].copy()
        status[built], hours[built] = "existing", switching_h
        return replace(self, ties=self.ties.assign(status=status, switching_h=hours))

    def with_devices(self, new: Table) -> Self:
        """`new` has the columns of `OPERATION`. New protection always trips."""
        new = new.assign(
            success=(new["kind"] != "switch") * 1.0,
            feeder_index=self.branches["feeder_index"][new["branch_index"]],
        )
        columns = {
            name: np.append(values, new[name]) for name, values in self.devices.columns.items()
        }
        return replace(
            self,
            devices=replace(
                self.devices, columns=columns, rows=np.append(self.devices.rows, new.rows)
            ),
        )

    def with_treatments(self, new: Table) -> Self:
        """`new` has `branch_index`, the two factors, and `repair_h`, which may be blank."""
        rows, names = new["branch_index"], ("failure_rate", "temporary_rate", "repair_h")
        rate, temporary_rate, repair_h = columns = [self.branches[name].copy() for name in names]
        rate[rows] *= new["failure_factor"]
        temporary_rate[rows] *= new["temporary_factor"]
        repair_h[rows] = or_else(new["repair_h"], repair_h[rows])
        return replace(
            self, branches=self.branches.assign(**dict(zip(names, columns, strict=True)))
        )

    def with_loads_times(self, factor: Floats) -> Self:
        scaled = {name: self.loads[name] * factor for name in ("average_kw", "peak_kw")}
        return replace(self, loads=self.loads.assign(**scaled))

    @cached_property
    def loads_by_id(self) -> Ints:
        return np.argsort(self.loads["id"])

    @property
    def existing_ties(self) -> Table:
        return self.ties.take(self.ties["status"] == "existing")

    def loop_problems(self, study: str) -> list[Problem]:
        problems = []
        for loop in self.topology.loops(most=10):
            if not loop:
                spare = self.topology.source_node < 0
                message = f"{study} needs a radial network, but this bus has several sources"
                problems.append(
                    self.sources.problem(
                        spare, "bus", message, "Keep one, or add --set without.loops=true."
                    )
                )
                continue
            names = listing(self.branches["id"][loop].tolist(), most=60)
            problems.append(
                Problem(
                    f"{study} needs a radial network, but these branches form a closed loop "
                    f"or join two sources: {names}",
                    "Open one of them as a tie: move its row from branches to ties. Or have every "
                    "loop opened for you, with --set without.loops=true.",
                    file=self.branches.file,
                    sheet=self.branches.sheet,
                    table="branches",
                    rows=tuple(self.branches.rows[loop].tolist()),
                )
            )
        return problems
