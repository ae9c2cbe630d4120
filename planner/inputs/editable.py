"""A model's sheets as they were saved, with the user's own columns, ready to be written again."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from planner.arrays import Floats
from planner.errors import Findings, InputError, Problem
from planner.inputs.model_files import CSV_SUFFIXES, ModelSource, read_model, read_own_study
from planner.inputs.spreadsheets.cells import as_text, clock_hours
from planner.inputs.spreadsheets.headers import plain_name
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from planner.inputs.spreadsheets.tables import RawTable
from planner.inputs.spreadsheets.text_files import read_csv, visible_files
from planner.inputs.spreadsheets.workbooks import Workbook
from planner.network.table import Table

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-[0-9]+)?")
Cells = list[list[object]]


@dataclass(frozen=True)
class EditableModel:
    """The known tables' numbers are numbers, so they no longer depend on a decimal mark."""

    sheets: dict[str, Cells]
    _raws: dict[str, RawTable]

    @classmethod
    def read(cls, path: ModelSource, settings: dict[str, object]) -> "EditableModel":
        model = read_model(path, settings, Findings())
        study = read_own_study(path, settings, Findings())[1]
        raws = {_sheet_name(raw): raw for raw in (model.raws | study).values()}
        if isinstance(path, Path) and path.is_dir():
            files = visible_files(path, *CSV_SUFFIXES)
            stems = [file.stem.lower() for file in files]
            if alike := tuple(file.name for file in files if stems.count(file.stem.lower()) > 1):
                message = "these files would become one sheet or file in the copy"
                raise InputError(Problem(message, "Rename one.", str(path), values=alike))
            grids = {
                file.stem: raws[file.stem].grid
                if file.stem in raws
                else read_csv(file, len, Findings(), model.settings.encoding)
                for file in files
            }
        else:
            book = Workbook(path) if isinstance(path, Path) else path
            grids = {
                name: raws[name].grid if name in raws else book.read(name)
                for name in book.sheet_names
            }
        sheets = {
            name: [[_plain(cell, grid.delimiter) for cell in row] for row in grid.rows]
            for name, grid in grids.items()
        }
        for name, raw in raws.items():
            own_mark = raw.decimal_mark(model.settings.decimal_mark, set())
            _write_as_numbers(sheets[name], raw, model.marks.get(raw.schema.name, own_mark))
        return cls(sheets, model.raws)

    def set_column(self, table: Table, column: str, values: Floats) -> None:
        """In the rows of `table`, and in the unit of the header. A missing column is added."""
        raw = self._raws[table.name]
        cells, header = self.sheets[_sheet_name(raw)], raw.headers.get(column)
        position = header.position if header else max(map(len, cells))
        changes = dict(
            zip(
                table.rows.tolist(),
                (values / (header.factor if header else 1)).tolist(),
                strict=True,
            )
        )
        for number, value in (
            changes if header else changes | {raw.header_row + 1: column}
        ).items():
            row = cells[number - 1]
            row += [""] * (position + 1 - len(row))
            row[position] = value


def _sheet_name(raw: RawTable) -> str:
    return raw.grid.sheet or Path(raw.grid.file).stem


def _plain(cell: object, delimiter: str) -> object:
    """A CSV cell becomes a number only if it would be written back the same, unlike 007."""
    if isinstance(cell, str) and delimiter == "," and _NUMBER.fullmatch(cell):
        return float(cell) if as_text(float(cell)) == cell and len(cell) <= 15 else cell
    if isinstance(cell, datetime) and (hours := clock_hours(cell)) is not None:
        cell = timedelta(hours=hours)
    return cell if isinstance(cell, str | float) else as_text(cell)


def _write_as_numbers(cells: Cells, raw: RawTable, mark: str | None) -> None:
    for column in raw.schema.columns:
        header = raw.headers.get(column.name)
        if header is None or not (column.kind == "number" or column.name == "value"):
            continue
        for number, cell in zip(raw.rows.tolist(), raw.cells[column.name], strict=True):
            row = cells[number - 1]
            if (
                column.name == "value"
                and plain_name(row[raw.headers["key"].position]) == "decimal_mark"
            ):
                row[header.position] = "point"
            elif isinstance(cell, str) and cell.strip():
                try:
                    value = parse_number(cell, mark)
                except NumberError:
                    continue
                row[header.position] = (
                    f"{value * (100 if '%' in cell else 1):.15g}%" if header.percent else value
                )
