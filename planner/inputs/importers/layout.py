"""The imported branches as a network, seen as the model will see them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from planner.arrays import Array, Floats
from planner.inputs.importers.element import Element, Row
from planner.network.substations import Substations, find_substations
from planner.network.table import Table
from planner.network.topology import trace
from planner.network.transformers import LOW_VOLTAGE_KV


class Layout:
    """A source must reach every branch and load. A branch is known by its row in `branches`."""

    def __init__(self, sources: list[Row], branches: list[Element], loads: list[Row]) -> None:
        self.branches, self.sources = branches, sources
        self.source_buses = [str(source["bus"]) for source in sources]
        self.load_buses = {str(load["bus"]) for load in loads}
        kv = np.array([e.kv or (None, None) for e in branches], dtype=float).reshape(-1, 2)
        self._table = _table(
            id=_texts([e.id for e in branches]),
            type=_texts([e.type for e in branches]),
            length_km=np.array([e.length_km for e in branches], dtype=float),
            failure_rate=np.array([e.failure_rate for e in branches], dtype=float),
            from_kv=kv[:, 0],
            to_kv=kv[:, 1],
            **{
                name: _texts([e.ends[n] for e in branches]) for n, name in enumerate(("from", "to"))
            },
        )
        ids = _texts([str(source["id"]) for source in sources])
        self.topology = trace(_table(id=ids, bus=_texts(self.source_buses)), self._table)

    @cached_property
    def rows_at(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, element in enumerate(self.branches):
            for bus in element.ends:
                rows[bus].append(row)
        return rows

    @cached_property
    def substations(self) -> Substations:
        found = [(row, device) for row, e in enumerate(self.branches) for device in e.devices]
        devices = _table(
            branch_index=np.array([row for row, _ in found], dtype=np.int64),
            kind=_texts([kind for _, (_, kind, _) in found]),
            bus=_texts([bus for _, (_, _, bus) in found]),
        )
        loaded = self.topology.buses(_texts(list(self.load_buses)))
        return find_substations(self.topology, self._table, devices, loaded)

    @cached_property
    def kv(self) -> Floats:
        """Each bus's voltage, or NaN.

        Where the file gives none, the last voltage level, behind a transformer that is not a
        substation's, is taken as low voltage.
        """
        equipment, topology = self.substations.equipment, self.topology
        level, ends = equipment.level, topology.branch_ends
        of_level = np.full(len(level), np.nan)
        outside = equipment.transformer & ~self.substations.transformers
        of_level[level[ends[outside]]] = LOW_VOLTAGE_KV / 2
        of_level[level[topology.upper_bus[equipment.transformer]]] = np.nan
        of_level[level[self.substations.inside]] = np.nan
        of_sources = np.array([source.get("voltage_kv") for source in self.sources], dtype=float)
        for buses, kv in ((topology.source_bus, of_sources), (ends, equipment.kv)):
            of_level[level[buses[kv > 0]]] = kv[kv > 0]
        return of_level[level]

    def in_series(self, row: int, bus: str) -> Iterator[tuple[int, str]]:
        """The branches beyond this end of a branch, up to a fork, a load or a source.

        Each comes with the end at which it is entered.
        """
        while (
            len(self.rows_at[bus]) == 2
            and bus not in self.load_buses
            and bus not in self.source_buses
        ):
            row = sum(self.rows_at[bus]) - row
            yield row, bus
            bus = self.branches[row].other_end(bus)


def _texts(values: Sequence[str]) -> Array:
    return np.array(values, dtype=object)


def _table(**columns: Array) -> Table:
    return Table("", columns, np.arange(len(next(iter(columns.values())))))
