"""A model given as pandas tables. It is read like a workbook with a sheet for each table."""

import math
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np
import pandas as pd

from planner.errors import InputError, Problem
from planner.inputs.spreadsheets.grid import Grid

# What messages and reports call such a model.
NAME = "DataFrames"


class Frames:
    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        fix = 'Give a pandas DataFrame under each name, as in {"loads": pd.DataFrame(...)}.'
        if problems := [
            Problem("this is not a table with one row of headers", fix, NAME, str(name))
            for name, table in tables.items()
            if not isinstance(name, str)
            or not isinstance(table, pd.DataFrame)
            or table.columns.nlevels > 1
        ]:
            raise InputError(*problems)
        # A loaded scenario may be read again, after the caller has changed a table.
        self.tables = {name: table.copy() for name, table in tables.items()}

    def __str__(self) -> str:
        return NAME

    @property
    def sheet_names(self) -> list[str]:
        return list(self.tables)

    def read(self, sheet: str) -> Grid:
        """A named index is a column."""
        table = self.tables[sheet]
        if named := [name for name in table.index.names if name and name not in table.columns]:
            table = table.reset_index(named)
        rows = table.astype(object).where(table.notna(), "").to_numpy().tolist()
        cells = [list(map(_cell, row)) for row in (list(table.columns), *rows)]
        return Grid(cells, NAME, sheet)


def _cell(value: object) -> object:
    """As a workbook would hold it."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral) and abs(int(value)) > 2**53:
        return str(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return "|".join(map(str, value))
    return value if isinstance(value, pd.Timedelta) else str(value)
