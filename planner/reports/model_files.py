"""Writes a model's sheets as a workbook, or as a folder of CSV files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from planner.errors import InputError, Problem
from planner.network.schema import TABLES
from planner.reports.csv_folder import write_csv
from planner.reports.xlsx.book import new_book
from planner.reports.xlsx.model_workbook import Rows, write_model_workbook

_LONGEST_CELL, _MOST_COLUMNS = 32_767, 16_384


def check_destination(path: Path) -> None:
    if path.exists() and not (path.is_dir() and all(x.name[0] == "." for x in path.iterdir())):
        raise InputError(
            Problem(
                "exists already, and a model is never written over anything",
                "Choose another name.",
                str(path),
            )
        )
    if re.fullmatch(r"\.[A-Za-z]{2,4}", path.suffix) and path.suffix.lower() != ".xlsx":
        raise InputError(
            Problem("unknown kind of model", "Use .xlsx, or a folder's name.", str(path))
        )


def write_tables(tables: Mapping[str, Rows], path: Path) -> None:
    """A new model, with notes and drop-down lists if it is a workbook."""
    if path.suffix.lower() == ".xlsx":
        write_model_workbook(tables, path)
        return
    sheets: dict[str, list[Sequence[object]]] = {}
    for name, rows in tables.items():
        filled = {key for row in rows for key, value in row.items() if value is not None}
        known = [c.name for c in TABLES[name].columns if c.required or c.name in filled]
        header = [*known, *sorted(filled.difference(known))]
        sheets[name] = [header, *([row.get(key) for key in header] for row in rows)]
    write_sheets(sheets, path)


def write_sheets(sheets: Mapping[str, Sequence[Sequence[object]]], path: Path) -> None:
    if path.suffix.lower() != ".xlsx":
        files = {name: re.sub(r'[<>:"/\\|?*]', "_", name) + ".csv" for name in sheets}
        taken = [file.lower() for file in files.values()]
        if alike := tuple(name for name in sheets if taken.count(files[name].lower()) > 1):
            raise InputError(Problem("these sheets would be one file", "Rename one.", values=alike))
        path.mkdir()
        for name, rows in sheets.items():
            write_csv(path / files[name], rows)
        return
    if odd := tuple(
        name for name in sheets if len(name) > 31 or re.search(r"[\[\]:*?/\\]|^'|'$", name)
    ):
        raise InputError(Problem("a sheet cannot have this name", "Rename the file.", values=odd))
    if long := tuple(name for name, rows in sheets.items() if len(rows) > 2**20):
        raise InputError(
            Problem("too many rows for a workbook", "Write a folder instead.", values=long)
        )
    with new_book(path, "Network model") as book:
        for name, rows in sheets.items():
            page = book.page(name)
            page.set_column(0, max(map(len, rows), default=1), 14)
            for number, row in enumerate(rows):
                if len(row) > _MOST_COLUMNS or any(len(str(x)) > _LONGEST_CELL for x in row):
                    message = (
                        f"a workbook holds at most {_LONGEST_CELL:,} characters in a cell, and "
                        f"{_MOST_COLUMNS:,} cells in a row"
                    )
                    fix = "Write a folder instead."
                    raise InputError(Problem(message, fix, path.name, name, rows=(number + 1,)))
                for column, value in enumerate(row):
                    book.put(page, number, column, value)
