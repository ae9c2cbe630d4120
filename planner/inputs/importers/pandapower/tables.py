"""The tables of a pandapower network, from its JSON or its workbook, and without pandapower."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planner.errors import Findings
from planner.inputs.spreadsheets.cells import as_text
from planner.inputs.spreadsheets.headers import Headers
from planner.inputs.spreadsheets.text_files import read_text
from planner.inputs.spreadsheets.workbooks import SUFFIXES, Workbook
from planner.network.schema import TABLES

# By index. Blank cells are left out of a row.
Rows = dict[int, dict[str, Any]]

_BRANCH = {"branches": "failure_rate temporary_rate repair_h feeder"}
_SOURCE = {"sources": "failure_rate repair_h"}
_LOAD = {"loads": "customers sector average_kw peak_kw growth supply_area"}
# The columns of a model that a user may add to each table, by the model's table.
_ADDED = {
    "line": _BRANCH | {"types": "failure_rate_per_km temporary_rate_per_km"},
    **dict.fromkeys(("trafo", "trafo3w", "impedance"), _BRANCH),
    "switch": {"devices": "switching_h success", "ties": "availability capacity_kw"},
    **dict.fromkeys(("ext_grid", "gen"), _SOURCE),
    **dict.fromkeys(("load", "asymmetric_load"), _LOAD),
    "bus": {},
}
# pandapower's own columns are known by these words, or by how they start or end.
_OWN_NAMES = (
    "name type std_type in_service geo zone bus element et closed parallel df scaling "
    "controllable slack slack_weight oltc vector_group profile tdpf alpha id_characteristic_table"
)
_OWN_STARTS = ("tap", "rx_", "r0x0_", "x0x_", "mag0_", "si0_", "cos_phi")
_OWN_ENDS = (
    *("_bus", "_kv", "_pu", "_mw", "_mvar", "_mva", "_ka", "_percent", "_degree", "_ohm"),
    *("_ohm_per_km", "_nf_per_km", "_us_per_km", "length_km", "pfe_kw", "_table", "_celsius"),
)


def is_pandapower(path: Path) -> bool:
    if path.suffix.lower() in SUFFIXES and path.is_file():
        sheets = Workbook(path).sheet_names
        return {"bus", "dtypes"} <= set(sheets) and "branches" not in map(str.lower, sheets)
    return path.suffix.lower() == ".json"


class Tables:
    """`unread` lists the user's own columns that hold something, as "line.owner"."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self._book = Workbook(path) if path.suffix.lower() in SUFFIXES else None
        net = {} if self._book else json.loads(read_text(path, findings))["_object"]
        self._net = json.loads(net) if isinstance(net, str) else net
        self._read: dict[str, Rows] = {}
        self.columns: dict[str, list[str]] = {}
        self.unread: list[str] = []

    def __getitem__(self, table: str) -> Rows:
        if table not in self._read:
            columns, rows = self._cells(table)
            self.columns[table] = columns
            self._read[table] = {
                int(index): {
                    key: cell
                    for key, cell in zip(columns, cells, strict=False)
                    if cell == cell and cell not in (None, "")
                }
                for index, *cells in rows
            }
            if table in _ADDED:
                self._gather_added(table)
        return self._read[table]

    def _cells(self, table: str) -> tuple[list[str], Sequence[Sequence[Any]]]:
        """The headers, and each row with its index first."""
        if self._book and table in self._book.sheet_names:
            header, *rows = self._book.read(table).rows or [[]]
            return [str(cell) for cell in header[1:]], [row for row in rows if any(map(str, row))]
        if table not in self._net:
            return [], []
        frame = json.loads(self._net[table]["_object"])
        pairs = zip(frame["index"], frame["data"], strict=True)
        return frame["columns"], [[index, *cells] for index, cells in pairs]

    def _gather_added(self, table: str) -> None:
        """Each row gets `added`: its cells that the model knows, by its names and in its units."""
        rows = self._read[table].values()
        for row in rows:
            row["added"] = {}
        for header in self.columns[table]:
            filled = [row for row in rows if header in row]
            for model_table, names in _ADDED[table].items():
                column, factor = Headers(TABLES[model_table]).column(header) or (None, 1.0)
                if column and column.name in names.split() and "%" not in header:
                    for row in filled:
                        cell = row[header]
                        row["added"][column.name] = cell if factor == 1 else float(cell) * factor
                    break
            else:
                own = header.startswith(_OWN_STARTS) or header.endswith(_OWN_ENDS)
                if filled and not own and header not in _OWN_NAMES.split():
                    self.unread.append(f"{table}.{header}")

    def ids(self, *tables: str) -> dict[tuple[str, int], str]:
        """Each row's name, if no other in these tables has it. The index settles the rest."""
        names, numbered = {}, {}
        for table in tables:
            for index, row in self[table].items():
                numbered[table, index] = str(index) if table == "bus" else f"{table} {index}"
                name = " ".join(as_text(row.get("name", "")).replace("|", "/").split())
                names[table, index] = name or numbered[table, index]
        times = Counter(names.values())
        return {
            key: name if times[name] == 1 or name == numbered[key] else f"{name} ({numbered[key]})"
            for key, name in names.items()
        }
