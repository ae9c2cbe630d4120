"""One table of a model: read-only columns that remember where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from planner.arrays import Array, Flags, Floats, Ints
from planner.errors import Problem


@dataclass(frozen=True)
class Table:
    """A blank is "" in a text column and NaN in a number column."""

    name: str
    columns: Mapping[str, Array]
    rows: Ints
    file: str = ""
    sheet: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for values in self.columns.values():
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def given(self) -> bool:
        """Whether the model has this table at all, even with no rows."""
        return bool(self.file)

    def take(self, which: Flags | Ints) -> Self:
        columns = {name: values[which] for name, values in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[which])

    def assign(self, **columns: Array) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def problem(self, which: Flags | Ints, column: str, message: str, fix: str) -> Problem:
        cells = self[column][which].tolist()
        values = [f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells]
        blank = ("", "nan") if self[column].dtype.kind == "f" else ("",)
        return Problem(
            message,
            fix,
            file=self.file,
            sheet=self.sheet,
            table=self.name,
            rows=tuple(self.rows[which].tolist()),
            column=self.headers.get(column, column),
            values=tuple(value for value in values if value not in blank),
        )

    def flag(self, into: list[Problem], which: Flags, column: str, message: str, fix: str) -> None:
        """Add one problem for all the rows in `which`, if there are any."""
        if which.any():
            into.append(self.problem(which, column, message, fix))


def positions(ids: Array, known: Array) -> Ints:
    """Where each id stands in `known`, or -1."""
    index = dict(zip(known.tolist(), range(len(known)), strict=True))
    return np.array([index.get(name, -1) for name in ids.tolist()], dtype=np.int64)


def split_list(cell: str) -> list[str]:
    return [item.strip() for item in cell.split("|") if item.strip()]


def by_type(values: float | Mapping[str, float], types: Array) -> Floats:
    """One value for each branch, from one number or from one for each type."""
    if isinstance(values, Mapping):
        return np.array([values.get(name, 0.0) for name in types.tolist()], dtype=np.float64)
    return np.full(len(types), float(values))
