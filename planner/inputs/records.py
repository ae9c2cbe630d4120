"""Weather records and outage logs: other people's tables, with times in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from planner.errors import Findings, InputError, Problem
from planner.inputs.bundled import fingerprint
from planner.inputs.record_columns import RecordColumns, cell_of, duration_unit
from planner.inputs.spreadsheets import times, totals
from planner.inputs.spreadsheets.cells import as_text
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.header_rows import with_one_header_row
from planner.inputs.spreadsheets.numbers import missing_codes
from planner.inputs.spreadsheets.single_tables import read_grid, table_of
from planner.inputs.spreadsheets.tables import check_widths
from planner.inputs.spreadsheets.text_files import HEADER_SEARCH_ROWS, visible_files
from planner.network.schema import Column, TableSchema
from planner.network.settings import Settings
from planner.network.table import Table
from planner.network.units import spellings
from planner.scenario.model import InputFile
from planner.words import listing

_NUMBERS = ("wind", "duration_h")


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
    stamps = [[times.stamp(text) for text in table.columns.get("time", ())] for table in tables]
    order = reading.date_order or times.date_order(x for each in stamps for x in each if x)
    frames = []
    for table, written in zip(tables, stamps, strict=True):
        frame = pd.DataFrame(dict(table.columns))
        if "time" in table.columns:
            frame["time"], frame["offset_h"] = _times(table, written, order, findings)
        frames.append(frame)
    findings.raise_errors()
    rows = pd.concat(frames, ignore_index=True)
    if not len(rows):
        raise InputError(Problem("there are no rows", "Check the file.", str(files[0])))
    return Record(rows, dict(tables[0].headers), tuple(map(fingerprint, files)))


def _files(path: Path) -> list[Path]:
    files = visible_files(path, ".csv") if path.is_dir() else [path]
    if not files:
        raise InputError(Problem("this folder holds no CSV files", "Check the path.", str(path)))
    return files


def _read(
    path: Path, needed: Sequence[str], optional: Sequence[str], reading: Reading, findings: Findings
) -> Table:
    guess, names = RecordColumns(reading.columns), (*needed, *optional)

    def known(row: Sequence[object]) -> int:
        found = (x for x in names if any(guess.rank(x, cell) is not None for cell in row))
        return sum(1 + len(optional) * (name in needed) for name in found)

    grid = with_one_header_row(read_grid(path, known, reading.settings, findings), known)
    top = max(
        range(min(len(grid.rows), HEADER_SEARCH_ROWS)), key=lambda n: known(grid.rows[n]), default=0
    )
    header = [as_text(cell) for cell in grid.rows[top]] if grid.rows else []
    body, found = grid.rows[top + 1 :], {}
    for name in names:
        short, matches = name.removesuffix("_h"), guess.find(name, header, body)
        fix = f"Name it with --column {short}=HEADER."
        if matches:
            found[name] = matches[0]
        elif name in needed or short in reading.columns:
            fix += f" The headers are: {listing(header, 30)}."
            findings.errors.append(grid.problem(f"there is no {short} column", fix, top + 1))
        if len(matches) > 1:
            taken, *others = (header[columns[0]] for columns in matches)
            message = f"{taken} was taken as the {short}, but it could be {listing(others)}"
            findings.warnings.append(grid.problem(message, fix, top + 1))
    if grid.delimiter and found:
        filled = [n for n, row in enumerate(body, top + 2) if any(row)]
        check_widths(grid, len(header), 1 + max(map(max, found.values())), filled, findings)
    cells = {name: [cell_of(name, row, found[name]) for row in body] for name in found}
    if sums := _totals(body, [cells[name] for name in _NUMBERS if name in cells]):
        findings.warnings.append(totals.left_out(grid, [top + 2 + row for row in sums]))
    titles = [_title(name, header[found[name][0]], cells[name], grid, findings) for name in found]
    rows: list[Sequence[object]] = [*([()] * top), titles, *zip(*cells.values(), strict=True)]
    for row in sums if found else ():
        rows[top + 1 + row] = ()
    columns = tuple(
        Column(name, "", "number", minimum=-1e15)
        if name in _NUMBERS
        else Column(name, "", required=name == "time")
        for name in found
    )
    schema = TableSchema("record", "", columns)
    table = table_of(replace(grid, rows=rows), schema, reading.settings, findings)
    headers = {name: " + ".join(header[n] for n in found[name]) for name in found}
    return _without_codes(replace(table, headers=headers), findings)


def _totals(body: Sequence[Sequence[object]], numbers: list[list[object]]) -> list[int]:
    """A label may stand in a column that is not read, and there may be none."""
    filled = [sum(cell != "" for cell in row) for row in body]
    last = max((n for n, count in enumerate(filled) if count), default=0)
    usual, found = np.median([count for count in filled if count] or [0]), list[int]()
    running = [totals.RunningTotal(cells) for cells in numbers]
    for number, row in enumerate(body):
        sparse, labelled = 0 < filled[number] < usual, totals.has_label(row)
        if not (labelled or sparse or number == last):
            continue
        dated = any(times.stamp(times.time_text(cell)) for cell in row)
        worded = any(isinstance(cell, str) and cell[:1].isalpha() for cell in row)
        marked = not dated and (labelled or (sparse and not worded))
        if (marked and labelled and (sparse or totals.has_label(row, bare=True))) or (
            (marked or number == last)
            and any(each.sums_up(number, found, by_itself=not marked) for each in running)
        ):
            found.append(number)
    return found


def _title(name: str, header: str, cells: Sequence[object], grid: Grid, findings: Findings) -> str:
    spelling = duration_unit(header, cells) if name == "duration_h" else name
    if spelling is None:
        fix = "End its name with the unit: _h, _min or _s."
        findings.errors.append(grid.problem("the duration has no unit", fix, column=header))
    return spelling or name


def _without_codes(table: Table, findings: Findings) -> Table:
    for name in _NUMBERS:
        if name not in table.columns:
            continue
        header = table.headers[name]
        factor = spellings(name).get(duration_unit(header, ()) or name, 1.0)
        coded = missing_codes(np.round(table[name] / factor, 6))
        message = "this looks like a code for a missing value, and is taken as blank"
        table.flag(findings.warnings, coded, name, message, "If it is real, change it a little.")
        table = table.assign(**{name: np.where(coded, np.nan, table[name])})
        table.flag(findings.errors, table[name] < 0, name, "a negative number", "Write 0 or more.")
    return table


def _times(
    table: Table, stamps: list[times.Stamp | None], order: str | None, findings: Findings
) -> tuple["pd.DatetimeIndex", list[float]]:
    moments, offsets = [], []
    doubtful, unreadable = np.zeros((2, len(table)), dtype=bool)
    for row, written in enumerate(stamps):
        time = datetime(2000, 1, 1)
        doubtful[row] = bool(written and not (written.order or order))
        try:
            if not written:
                raise ValueError
            time = time if doubtful[row] else times.to_datetime(written, order or "")
        except (ValueError, OverflowError):
            unreadable[row] = True
        offset = time.utcoffset()
        moments.append(time.replace(tzinfo=None))
        offsets.append(np.nan if offset is None else offset / timedelta(hours=1))
    fix = "Give --date-order dmy or mdy."
    table.flag(
        findings.errors, doubtful, "time", "the day and month could be either way round", fix
    )
    fix = "Write it as 2024-03-25 14:00."
    table.flag(findings.errors, unreadable, "time", "not a date and time", fix)
    # A spreadsheet shows midnight as a bare date, but one time in 24 at most is midnight.
    midnight = np.array([bool(x and x.clock in ("", "00:00:00")) for x in stamps], dtype=bool)
    if midnight.sum() > max(len(stamps) / 2, 1):
        table.flag(findings.errors, midnight, "time", "a date with no time of day", fix)
    return pd.DatetimeIndex(moments), offsets
