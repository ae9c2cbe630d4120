"""Reads a model's tables and settings from a folder of CSV files or from a workbook."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import Findings, InputError, Problem, nearest
from planner.inputs.scenario_files import Layers
from planner.inputs.sections import KeyPath, in_own_units, known_keys, validate
from planner.inputs.spreadsheets.cells import FLAG_WORDS
from planner.inputs.spreadsheets.frames import Frames
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.headers import CLOSE_NAME, Headers, plain_name
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from planner.inputs.spreadsheets.tables import RawTable, absent_table, find_table, read_table
from planner.inputs.spreadsheets.text_files import read_csv, visible_files
from planner.inputs.spreadsheets.workbooks import SUFFIXES, Workbook
from planner.inputs.study_sheets import read_study
from planner.network.schema import FORMAT, MAX_BRANCHES, TABLES
from planner.network.settings import Settings
from planner.network.table import Table
from planner.scenario.sheets import STUDY_TABLES

# Reads one table, given the code page for text that is not Unicode.
_Reader = Callable[[str], Grid]
ModelSource = Path | Frames
CSV_SUFFIXES = (".csv", ".tsv")
# Names under which planners keep what belongs in an optional table.
_KNOWN_AS = {
    **dict.fromkeys(("switches", "breakers", "reclosers", "fuses", "protection"), "devices"),
    **dict.fromkeys(("tie_switches", "tie_lines", "open_points"), "ties"),
}


@dataclass(frozen=True)
class ModelTables:
    tables: dict[str, Table]
    settings: Settings
    files: list[Path]
    raws: dict[str, RawTable]
    marks: dict[str, str | None]


def read_own_study(
    path: ModelSource, overrides: dict[str, Any], findings: Findings
) -> tuple[Layers, dict[str, RawTable]]:
    """The scenario keys that the model carries. Its other faults are for `read_model` to report."""
    try:
        readers = _open(path, Findings())[0]
        if not readers.keys() & STUDY_TABLES.keys():
            return Layers(), {}
        grid = (
            readers["settings"](overrides.get("encoding", "auto"))
            if "settings" in readers
            else None
        )
    except InputError:
        return Layers(), {}
    raw = find_table(grid, TABLES["settings"], Findings()) if grid else None
    settings = _settings(raw, overrides, Findings()).model_copy(update=overrides)
    return read_study(readers, settings, findings)


def read_model(path: ModelSource, overrides: dict[str, Any], findings: Findings) -> ModelTables:
    """`overrides` are the scenario's settings. Raises only if the tables cannot be told apart."""
    readers, files = _open(path, findings)
    readers = {name: reader for name, reader in readers.items() if name in TABLES}
    raws: dict[str, RawTable] = {}

    def find(name: str, code_page: str) -> None:
        try:
            raws[name] = find_table(readers[name](code_page), TABLES[name], findings)
        except InputError as error:
            findings.errors.extend(error.problems)

    if "settings" in readers:
        find("settings", overrides.get("encoding", "auto"))
    own = _settings(raws.get("settings"), overrides, findings)
    settings = own.model_copy(update=overrides)
    _refuse_newer_format(max(own.format, settings.format), path)
    for name in readers:
        if name != "settings":
            find(name, settings.encoding)
    if "branches" in raws and len(raws["branches"].rows) > MAX_BRANCHES:
        raise _too_many_branches(raws["branches"].grid.file)

    tables = {name: absent_table(schema) for name, schema in TABLES.items()}
    marks = {}
    for name, raw in raws.items():
        alike = (other for other in raws.values() if other.grid.delimiter == raw.grid.delimiter)
        elsewhere = set().union(*(other.marks for other in alike))
        marks[name] = mark = raw.decimal_mark(settings.decimal_mark, elsewhere)
        tables[name] = read_table(raw, mark, settings.decimal_mark != "auto", findings)
    needed = {*readers, *(name for name, schema in TABLES.items() if schema.required)}
    if any(name not in raws or not raws[name].complete for name in needed):
        findings.raise_errors()
    return ModelTables(tables, settings, files, raws, marks)


def _open(path: ModelSource, findings: Findings) -> tuple[dict[str, _Reader], list[Path]]:
    if isinstance(path, Frames):
        names = _match_tables(path.sheet_names, Path(str(path)), "table", findings)
        return {name: _sheet_reader(path, given) for name, given in names.items()}, []
    if path.is_dir():
        if not visible_files(path, *CSV_SUFFIXES) and (
            inside := visible_files(path, ".toml") + visible_files(path, ".xlsx")
        ):
            fix = f"Give the file itself, such as {inside[0]}."
            raise InputError(Problem("this folder holds no CSV files", fix, str(path)))
        files = _match_tables((file.name for file in visible_files(path)), path, "file", findings)
        readers = {name: _csv_reader(path / file, name, findings) for name, file in files.items()}
        return readers, [path / file for file in files.values()]
    if path.suffix.lower() not in SUFFIXES:
        fix = "Give a folder of CSV files, a workbook or a .toml scenario."
        raise InputError(Problem("this is not a model", fix, str(path)))
    book = Workbook(path)
    sheets = _match_tables(book.sheet_names, path, "sheet", findings)
    return {name: _sheet_reader(book, sheet) for name, sheet in sheets.items()}, [path]


def _sheet_reader(book: Workbook | Frames, sheet: str) -> _Reader:
    return lambda _: book.read(sheet)


def _csv_reader(path: Path, name: str, findings: Findings) -> _Reader:
    def read(code_page: str) -> Grid:
        if path.suffix.lower() not in CSV_SUFFIXES:
            fix = f"Save it as {name}.csv, or give it another name to have it ignored."
            raise InputError(Problem("a table in a model's folder must be CSV", fix, str(path)))
        # Counting lines refuses a huge file before it is parsed. The slack is for titles and gaps.
        if name == "branches" and path.is_file() and _lines(path) > MAX_BRANCHES + 1000:
            raise _too_many_branches(str(path))
        return read_csv(
            path, Headers((TABLES | STUDY_TABLES)[name]).count_known, findings, code_page
        )

    return read


def _lines(path: Path) -> int:
    if path.stat().st_size < MAX_BRANCHES:
        return 0
    with path.open("rb") as file:
        return sum(bool(line.strip(b",;\t\r\n\0")) for line in file)


def _too_many_branches(file: str) -> InputError:
    message = f"more than the limit of {MAX_BRANCHES:,} branches"
    return InputError(Problem(message, "Split the network by substation.", file))


def _match_tables(
    names: Iterable[str], model: Path, what: str, findings: Findings
) -> dict[str, str]:
    """Which file or sheet holds each table. `what` is the word for one."""
    folder = what == "file"

    def problem(name: str, message: str, fix: str) -> Problem:
        if folder:
            return Problem(message, fix, str(model / name))
        return Problem(message, fix, str(model), name)

    def is_csv(name: str) -> bool:
        return not folder or name.lower().endswith(CSV_SUFFIXES)

    found: dict[str, str] = {}
    strays = []
    for name in sorted(names, key=lambda name: not is_csv(name)):
        table = plain_name(name.partition(".")[0] if folder else name)
        if (table in TABLES or (table in STUDY_TABLES and is_csv(name))) and table not in found:
            found[table] = name
        elif table in TABLES and is_csv(name):
            message = f"the same table as {what} {found[table]}"
            findings.errors.append(problem(name, message, "Rename or remove one of them."))
        elif is_csv(name) and (meant := nearest(table, TABLES, CLOSE_NAME)):
            strays.append((name, meant))
        elif table not in ("read_me", "readme"):
            findings.not_read.append((f"{what} {name}", model.name))
            if is_csv(name) and (meant := _KNOWN_AS.get(table)):
                fix = f"If it should be read, its rows belong in {meant}."
                findings.warnings.append(problem(name, f"this {what} is ignored", fix))
    for name, meant in strays:
        if meant in found or meant == "buses":
            message = f"this {what} is ignored, though its name is close to {meant}"
            findings.warnings.append(problem(name, message, "Rename it if it should be read."))
        else:
            message = f"unknown {what}, with a name close to {meant}, which is missing"
            fix = f"Rename it {meant}, or give it a clearly different name to have it ignored."
            findings.errors.append(problem(name, message, fix))
    for name, schema in TABLES.items():
        if schema.required and name not in found and name not in dict(strays).values():
            message = f"there is no {what} {name}{'.csv' if folder else ''}"
            fix = "A model needs sources, branches and loads. 'planner init' writes an example."
            findings.errors.append(Problem(message, fix, str(model), table=name))
    return found


def _settings(raw: RawTable | None, overrides: dict[str, Any], findings: Findings) -> Settings:
    if raw is None or not raw.complete:
        return Settings()
    # Its blank cells are reported with those of the other tables.
    table = read_table(raw, None, False, Findings())
    keys = [plain_name(key) for key in table["key"]]
    texts = dict(zip(keys, table["value"], strict=True))
    declared = overrides.get("decimal_mark", texts.get("decimal_mark", "auto").lower())
    mark = raw.decimal_mark(declared if declared in ("point", "comma") else "auto", set())

    def locate(path: KeyPath, message: str, fix: str, values: tuple[str, ...]) -> Problem:
        known = known_keys(Settings)
        rows = np.array([path[0] in (key, known.get(key, (key,))[0]) for key in keys])
        return table.problem(rows, "value" if values else "key", message, fix)

    given: dict[str, Any] = {}
    for key, text, cell in zip(keys, table["value"], raw.cells["value"], strict=True):
        try:
            if key and text:
                given[key] = _setting_value(key, text, cell, mark)
        except NumberError as error:
            findings.errors.append(locate((key,), error.message, error.fix, (text,)))
    if isinstance(given.get("format"), int):
        # A newer format may have keys that this version would report as unknown.
        _refuse_newer_format(given["format"], Path(table.file))
    given = in_own_units(given, Settings, locate, findings)
    return validate(given, Settings, locate, findings) or Settings()


def _setting_value(key: str, text: str, cell: object, mark: str | None) -> object:
    name = known_keys(Settings).get(key, ("",))[0]
    kind = Settings.model_fields[name].annotation if name else None
    if kind is bool:
        return FLAG_WORDS.get(text.lower(), text)
    if kind not in (int, float):
        return text if name == "crs" else text.lower()
    value = cell if isinstance(cell, float) else parse_number(text, mark)
    return int(value) if kind is int and value.is_integer() else value


def _refuse_newer_format(number: int, path: ModelSource) -> None:
    if number > FORMAT:
        message = f"the model is in format {number}, and this version reads up to format {FORMAT}"
        raise InputError(Problem(message, "Upgrade feeder-planner.", str(path)))
