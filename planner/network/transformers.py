"""What each branch is: a link, a line, or a transformer of a substation or out on a feeder."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Flags, Floats, Ints, components
from planner.network.table import Table
from planner.network.topology import Topology

LOW_VOLTAGE_KV, HIGH_VOLTAGE_KV = 1.0, 52.0
# From here up to high voltage, lines may serve customers or only supply substations.
_SUBTRANSMISSION_KV = 30.0
# Modellers join the equipment of one site with lines of a metre or so.
JUMPER_KM = 0.005
_TRANSFORMER = re.compile(r"transformer|trafo|xfmr")
_REGULATOR = re.compile(r"regulat")
_SERVICE = re.compile(r"service|distribution|pole|pad|(?<![a-z])lv(?![a-z])")
_LINK = re.compile(r"bus|link|coupler|jumper|switch|breaker|regulator|reactor")


@dataclass(frozen=True)
class Equipment:
    """Flags by branch. A regulator is a link: it has no length, and keeps the voltage."""

    topology: Topology
    branches: Table
    transformer: Flags
    link: Flags
    for_service: Flags

    @classmethod
    def of(cls, topology: Topology, branches: Table) -> "Equipment":
        """Voltages decide where they are given, and else the type's name."""
        kind, names = pd.factorize(branches["type"])

        def named(pattern: re.Pattern[str]) -> Flags:
            return np.array([bool(pattern.search(name.lower())) for name in names], bool)[kind]

        one, other, length = branches["from_kv"], branches["to_kv"], branches["length_km"]
        known = (one > 0) & (other > 0)
        transformer = np.where(
            known,
            ~np.isclose(one, other, rtol=0.1),
            named(_TRANSFORMER) & ~named(_REGULATOR),
        )
        link = (length <= JUMPER_KM) | np.isnan(length) & (known | named(_LINK))
        return cls(topology, branches, transformer, link & ~transformer, named(_SERVICE))

    @cached_property
    def ideal(self) -> Flags:
        """Branches that have no length and never fail, so that they may be links."""
        blank = np.isnan(self.branches["length_km"]) & (self.branches["failure_rate"] == 0)
        return np.asarray(blank & ~self.transformer)

    @cached_property
    def line(self) -> Flags:
        return ~(self.transformer | self.link | self.ideal)

    @cached_property
    def kv(self) -> Floats:
        return np.column_stack([self.branches["from_kv"], self.branches["to_kv"]])

    @cached_property
    def level(self) -> Ints:
        """For each bus, a number that it shares with all that no transformer parts it from."""
        return self._joined_by(~self.transformer)

    @cached_property
    def site(self) -> Ints:
        """For each bus, a number that it shares with all that only links part it from."""
        return self._joined_by(~self.transformer & ~self.line)

    def count(self, group: Ints, buses: Ints) -> Ints:
        """For each bus, how many of `buses` are in its level or site."""
        return np.bincount(group[buses].ravel(), minlength=len(group))[group]

    def _joined_by(self, branches: Flags) -> Ints:
        one, other = self.topology.branch_ends[branches].T
        return components(len(self.topology.bus_ids), one, other)


def substation_transformers(
    equipment: Equipment, breakers: Ints, loaded: Flags
) -> tuple[Flags, Flags]:
    """Flags for those branches, and for the buses of the lines that supply them.

    `breakers` are the branches that hold one, and `loaded` marks the buses with a load. The search
    goes down from the sources, one voltage level at a time.
    """
    topology, count = equipment.topology, equipment.count
    ends = topology.branch_ends
    found, supply = np.zeros(len(ends), dtype=bool), np.zeros(len(loaded), dtype=bool)
    if not equipment.transformer.any():
        return found, supply
    level, site = equipment.level, equipment.site
    # The voltage level of each end differs, unless something bypasses the transformer.
    untried = equipment.transformer & (level[ends[:, 0]] != level[ends[:, 1]])
    lines = count(level, ends[equipment.line, 0])
    lines_at_site = count(site, ends[equipment.line])
    breakers_beyond = count(level, ends[breakers[~equipment.transformer[breakers]], 0])
    transformers = count(level, ends[untried])
    busbars = topology.source_bus
    while True:
        fed, at_busbar = count(level, busbars) > 0, count(site, busbars) > 0
        rows = np.flatnonzero(untried & fed[ends].any(axis=1))
        if not len(rows):
            return found, supply
        untried[rows] = False
        side = np.where(fed[ends[rows, 0]], 0, 1)
        near, far = ends[rows, side], ends[rows, 1 - side]
        near_kv, far_kv = equipment.kv[rows, side], equipment.kv[rows, 1 - side]

        feeds_transformers = transformers[far] > count(level, far)[far]
        feeds_network = (lines[far] > 0) | feeds_transformers
        service = np.where(np.isnan(far_kv), equipment.for_service[rows], far_kv < LOW_VOLTAGE_KV)
        medium = ~service & (~np.isnan(far_kv) | feeds_transformers | (breakers_beyond[far] > 1))
        from_high_voltage = ~service & (near_kv > HIGH_VOLTAGE_KV)
        local = at_busbar[near] & feeds_network & (medium | ~service & (lines[near] == 0))
        # Lines that serve any customer are feeders, and a transformer on them only steps down.
        remote = medium & feeds_network
        remote &= (near_kv >= _SUBTRANSMISSION_KV) | (lines_at_site[far] > 1)
        customers = np.append(np.flatnonzero(loaded), near[~remote])
        remote &= count(level, customers[~at_busbar[customers]])[near] == 0

        taken = from_high_voltage | local | remote
        found[rows[taken]] = True
        supply |= count(level, near[taken & ~at_busbar[near]]) > 0
        busbars = np.append(busbars, far[taken])
