"""Weather records and outage logs: other people's tables, with times in them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from planner.errors import Findings, InputError, Problem, listing
from planner.inputs.bundled import fingerprint
from planner.inputs.cells import as_text
from planner.inputs.grid import Grid
from planner.inputs.headers import plain_name
from planner.inputs.single_tables import read_grid, table_of
from planner.inputs.tables import check_widths
from planner.inputs.text_files import HEADER_SEARCH_ROWS
from planner.network.scenario import InputFile
from planner.network.schema import Column, TableSchema
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.units import spellings

_TIMES = ("date_per_time", "date_time", "datetime", "timestamp", "start", "time", "date")
# For each column, the starts of the headers that it is known by, the best first.
_HEADERS = {
    "time": _TIMES,
    "wind": ("wind_spd_km", "wind_speed", "windspeed", "wind_spd", "wind"),
    "description": ("weather", "description", "conditions", "condition"),
    "type": ("type",),
    "duration_h": ("duration", "repair_time", "repair", "restoration"),
}
_NUMBERS = ("wind", "duration_h")
_MISSING = ("na", "n/a", "nan", "m", "null")
_SUMMARIES = ("total", "totals", "subtotal", "grand total", "sum", "average", "mean")
_DATE = re.compile(
    r"(\d{1,4})[/.-](\d{1,2})[/.-](\d{1,4})(?:[ T,]+(\d{1,2})(:.*?)\s*([AP]M)?)?", re.I
)


@dataclass(frozen=True)
class Reading:
    """How to read records. `columns` maps time, wind, description, type or duration to a header."""

    columns: Mapping[str, str]
    date_order: str | None
    settings: Settings


@dataclass(frozen=True)
class Record:
    """`time` is as written, and `offset_h` its offset from UTC, if it states one."""

    rows: pd.DataFrame
    headers: dict[str, str]
    files: tuple[InputFile, ...]


def read_record(
    paths: Sequence[Path],
    needed: Sequence[str],
    optional: Sequence[str],
    reading: Reading,
    findings: Findings,
) -> Record:
    files = [file for path in paths for file in _files(path)]
    tables = [_read(file, needed, optional, reading, findings) for file in files]
    findings.raise_errors()
    order = reading.date_order or _date_order(tables)
    frames = []
    for table in tables:
        frame = pd.DataFrame(dict(table.columns))
        if "time" in table.columns:
            frame["time"], frame["offset_h"] = _times(table, order, findings)
        frames.append(frame)
    findings.raise_errors()
    rows = pd.concat(frames, ignore_index=True)
    if not len(rows):
        raise InputError(Problem("there are no rows", "Check the file.", str(files[0])))
    return Record(rows, dict(tables[0].headers), tuple(map(fingerprint, files)))


def _files(path: Path) -> list[Path]:
    files = sorted(path.glob("*.[cC][sS][vV]")) if path.is_dir() else [path]
    if not files:
        raise InputError(Problem("this folder holds no CSV files", "Check the path.", str(path)))
    return files


def _position(row: Sequence[object], name: str, reading: Reading) -> int | None:
    headers = [plain_name(cell) for cell in row]
    if chosen := reading.columns.get(name.removesuffix("_h")):
        return headers.index(plain_name(chosen)) if plain_name(chosen) in headers else None
    for start in _HEADERS[name]:
        for exact in (True, False):
            for position, header in enumerate(headers):
                fits = header == start if exact else header.startswith(f"{start}_")
                if fits and not re.search("flag|dir|chill|gust|zone", header):
                    return position
    return None


def _read(
    path: Path, needed: Sequence[str], optional: Sequence[str], reading: Reading, findings: Findings
) -> Table:
    def known(row: Sequence[object]) -> int:
        return sum(_position(row, name, reading) is not None for name in (*needed, *optional))

    def fit(row: Sequence[object]) -> int:
        return 1000 * known(row) + min(len(row), 999) * bool(known(row))

    grid = read_grid(path, fit, reading.settings, findings)
    top = max(
        range(min(len(grid.rows), HEADER_SEARCH_ROWS)), key=lambda n: known(grid.rows[n]), default=0
    )
    header = [as_text(cell) for cell in grid.rows[top]] if grid.rows else []
    found = {name: _position(header, name, reading) for name in (*needed, *optional)}
    for name, position in found.items():
        short = name.removesuffix("_h")
        if position is None and (name in needed or short in reading.columns):
            fix = f"Name it with --column {short}=HEADER. The headers are: {listing(header, 30)}."
            findings.errors.append(grid.problem(f"there is no {short} column", fix, top + 1))
    positions = {name: position for name, position in found.items() if position is not None}
    names = [
        _own_name(name, header[position], grid, findings) for name, position in positions.items()
    ]
    if grid.delimiter and grid.rows:
        check_widths(grid, len(header), list(range(1, len(grid.rows) + 1)), findings)
    if sums := [n for n, row in enumerate(grid.rows[top + 1 :], top + 2) if _is_summary(row)]:
        findings.errors.append(grid.problem("this row sums up others", "Delete it.", *sums))
    rows: list[Sequence[object]] = [*([()] * top), names]
    for row in grid.rows[top + 1 :]:
        cells = [row[position] if position < len(row) else "" for position in positions.values()]
        rows.append(["" if str(cell).strip().lower() in _MISSING else cell for cell in cells])
    columns = tuple(
        Column(name, "", "number" if name in _NUMBERS else "text", name == "time")
        for name in positions
    )
    table = table_of(
        replace(grid, rows=rows), TableSchema("record", "", columns), reading.settings, findings
    )
    return replace(table, headers={name: header[position] for name, position in positions.items()})


def _is_summary(row: Sequence[object]) -> bool:
    """Its label may stand in a column that is not read, and its sum would pass for an outage."""
    label = next((cell for cell in row if cell), "")
    return isinstance(label, str) and label.strip(" :").lower() in _SUMMARIES


def _own_name(name: str, header: str, grid: Grid, findings: Findings) -> str:
    if name != "duration_h":
        return name
    spelling = f"duration_{plain_name(header).rpartition('_')[2]}"
    if spelling not in spellings(name):
        fix = "End its name with the unit: _h, _min or _s."
        findings.errors.append(grid.problem("the duration has no unit", fix, column=header))
        return name
    return spelling


def _date_order(tables: list[Table]) -> str | None:
    """What dates such as 25/03/2020 prove about dates such as 03/04/2020."""
    orders = set()
    for table in tables:
        for text in table.columns.get("time", ()):
            if (date := _DATE.fullmatch(text)) and len(date[1]) <= 2:
                orders |= {"dmy"} if int(date[1]) > 12 else {"mdy"} if int(date[2]) > 12 else set()
    return orders.pop() if len(orders) == 1 else None


def _times(
    table: Table, order: str | None, findings: Findings
) -> tuple["pd.DatetimeIndex", list[float]]:
    times, offsets = [], []
    doubtful, unreadable = np.zeros((2, len(table)), dtype=bool)
    for row, text in enumerate(table["time"]):
        try:
            date = _DATE.fullmatch(text)
            doubtful[row] = bool(date and len(date[1]) <= 2 and order is None)
            time = datetime(2000, 1, 1) if doubtful[row] else _parse(text, date, order)
        except (ValueError, OverflowError):
            time, unreadable[row] = datetime(2000, 1, 1), True
        offset = time.utcoffset()
        times.append(time.replace(tzinfo=None))
        offsets.append(np.nan if offset is None else offset / timedelta(hours=1))
    fix = "Give --date-order dmy or mdy."
    table.flag(
        findings.errors, doubtful, "time", "the day and month could be either way round", fix
    )
    fix = "Write it as 2024-03-25 14:00, in one column."
    table.flag(findings.errors, unreadable, "time", "not a date and time", fix)
    return pd.DatetimeIndex(times), offsets


def _parse(text: str, date: re.Match[str] | None, order: str | None) -> datetime:
    if not date or not date[4]:
        raise ValueError
    year, month, day = date[1], date[2], date[3]
    if len(year) <= 2:
        day, month, year = (year, month, day) if order == "dmy" else (month, year, day)
    if not 1900 <= int(year) <= 2200:
        raise ValueError
    hour = int(date[4]) % 12 + 12 * (date[6].upper() == "PM") if date[6] else int(date[4])
    midnight = datetime.fromisoformat(
        f"{year}-{month:0>2}-{day:0>2}T00{date[5].replace(' UTC', 'Z')}"
    )
    if hour > 24:
        raise ValueError
    return midnight + timedelta(hours=hour)
