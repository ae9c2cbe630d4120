"""A result as a folder of CSV files, with the column names of the JSON."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from planner.reports.provenance import provenance
from planner.results import Result

_CONTENTS = "inputs.csv"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_folder(result: Result, folder: Path) -> None:
    report = result.report()
    folder.mkdir()
    summary = [
        (figures.title, name, heading.lower(), value)
        for figures in report.figures
        for name, values in figures.rows.items()
        for heading, value in zip(figures.headings, values, strict=True)
    ]
    _write(folder / "summary.csv", ("group", "quantity", "case", "value"), summary)
    for sheet in report.sheets:
        rows = zip(*(sheet.table[name].tolist() for name in sheet.table), strict=True)
        _write(folder / f"{sheet.name}.csv", list(sheet.table.columns), rows)
    notes = [
        *(("headline", sentence) for sentence in report.headline),
        *(("warning", warning) for warning in result.warnings),
        *(("table", file.name) for file in sorted(folder.iterdir())),
    ]
    _write(folder / _CONTENTS, ("key", "value"), [*provenance(result), *notes])


def files_written(folder: Path) -> set[str]:
    """The files of the result that a folder holds, if it holds one."""
    try:
        with (folder / _CONTENTS).open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.reader(file))
    except (OSError, ValueError, csv.Error):
        return set()
    if ["product", "Feeder Planner"] not in rows:
        return set()
    return {_CONTENTS, *(Path(row[-1]).name for row in rows if row[:1] == ["table"])}


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_csv(path, [header, *rows])


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    # Without the byte-order mark, Excel misreads anything but ASCII. Other tools prefer none.
    cells = [[_cell(value) for value in row] for row in rows]
    plain = all(cell.isascii() for row in cells for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file).writerows(cells)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return str(float(value)).removesuffix(".0") if math.isfinite(value) else ""
    return str(value).lower() if isinstance(value, bool) else value
