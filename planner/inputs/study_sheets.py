"""The tables by which a model carries its own price list and study settings."""

from collections.abc import Callable, Mapping
from typing import Any, get_args, get_origin

import numpy as np

from planner.errors import Findings, InputError, Problem, suggestion
from planner.inputs.scenario_files import Layers, apply_overrides
from planner.inputs.sections import known_keys, validate
from planner.inputs.spreadsheets.cells import FLAG_WORDS
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from planner.inputs.spreadsheets.tables import RawTable, find_table, read_table
from planner.network.settings import Section, Settings, inner_section
from planner.network.table import split_list
from planner.scenario.model import ScenarioFile
from planner.scenario.sheets import STUDY_TABLES

_ELSEWHERE = {
    "model": "The model is the file that holds this table.",
    "extends": "Only a scenario file can extend another.",
    "equipment": "Put the price list in the table equipment.",
    "treatment": "Put the treatments in the table treatment.",
    "settings": "Put it in the table settings.",
}
_USUAL_KEYS = [
    f"{name}.{key}"
    for name in ("economics", "incentive", "place", "plan")
    for key in known_keys(inner_section(ScenarioFile, name))
]


def read_study(
    readers: Mapping[str, Callable[[str], Grid]], settings: Settings, findings: Findings
) -> tuple[Layers, dict[str, RawTable]]:
    """The scenario keys in these tables, and the tables that were read.

    A saved model may have tables of these names that hold something else. They stay unread.
    """
    layers, raws = Layers(), dict[str, RawTable]()
    for name, read in (
        ("study", _settings),
        ("equipment", _price_list),
        ("treatment", _price_list),
    ):
        if name not in readers:
            continue
        own, keys, raw = Findings(), Layers(), None
        try:
            raw = find_table(readers[name](settings.encoding), STUDY_TABLES[name], own)
            if raw.complete:
                read(raw, raw.decimal_mark(settings.decimal_mark, set()), keys, own)
        except InputError as error:
            own.errors += error.problems
        meant = bool(keys.keys) if name == "study" else "study" in raws
        if raw and (meant or not own.errors):
            findings.errors += own.errors
            findings.warnings += own.warnings
            findings.not_read += own.not_read
            layers.fill_from(keys)
            raws[name] = raw
        else:
            first = own.errors[0]
            message = f"this is not read as the table {name}, because of this: {first.message}"
            fix = f"{first.fix} If it is your own, give it another name."
            findings.warnings.append(Problem(message, fix, first.file, first.sheet))
    return layers, raws


def _place(grid: Grid) -> str:
    return f"{grid.file}, sheet {grid.sheet}" if grid.sheet else grid.file


def _price_list(raw: RawTable, mark: str | None, layers: Layers, findings: Findings) -> None:
    table, items = read_table(raw, mark, False, findings), []
    for row in range(len(table)):
        cells = {name: values[row : row + 1].tolist()[0] for name, values in table.columns.items()}
        item = {name: cell for name, cell in cells.items() if cell == cell != ""}
        if "branch_types" in item:
            item["branch_types"] = list(split_list(item["branch_types"]))
        items.append(item)
    if findings.errors or not items:
        return

    def locate(path: tuple[Any, ...], message: str, fix: str, _: tuple[str, ...]) -> Problem:
        column = str(path[2]) if len(path) > 2 else "name"
        return table.problem(np.arange(len(table)) == path[1], column, message, fix)

    if validate({"model": "", table.name: items}, ScenarioFile, locate, findings):
        layers.keys[table.name], layers.origin[table.name,] = items, _place(raw.grid)


def _settings(raw: RawTable, mark: str | None, layers: Layers, findings: Findings) -> None:
    if "value" not in raw.cells:
        where = raw.grid.file, raw.grid.sheet
        raise InputError(Problem("there is no column value", "Add it beside the keys.", *where))
    table, given = read_table(raw, mark, False, findings), dict[str, object]()
    keys = np.array([key.lower() for key in table["key"]], dtype=object)
    for key, text, cell in zip(keys, table["value"], raw.cells["value"], strict=True):
        if fix := _ELSEWHERE.get(key.partition(".")[0]):
            table.flag(findings.errors, keys == key, "key", "this key cannot be set here", fix)
        elif key and key.partition(".")[0] not in ScenarioFile.model_fields:
            fix = suggestion(key, _USUAL_KEYS)
            table.flag(findings.errors, keys == key, "key", "unknown key", fix)
        elif key in given:
            table.flag(findings.errors, keys == key, "key", "listed twice", "Keep one row.")
        elif key and text:
            try:
                given[key] = _value(_kinds(key), text, cell, mark)
            except NumberError as error:
                table.flag(findings.errors, keys == key, "value", error.message, error.fix)
                given[key] = 0.0
    apply_overrides(layers, given, findings, _place(raw.grid))


def _kinds(dotted: str) -> set[Any]:
    """The types that a key's value is made of."""
    *parts, last = dotted.split(".")
    section: type[Section] | None = ScenarioFile
    for part in parts:
        section = inner_section(section, part)
    name = known_keys(section).get(last, ("",))[0]
    kinds = [section.model_fields[name].annotation] if section and name else []
    for kind in kinds:
        kinds += get_args(kind)
    return {get_origin(kind) or kind for kind in kinds if get_origin(kind) or type(kind) is type}


def _value(kinds: set[Any], text: str, cell: object, mark: str | None) -> object:
    if list in kinds:
        cells = [cell] if isinstance(cell, float) else split_list(text)
        values = [_value(kinds - {list}, str(each), each, mark) for each in cells]
        return values[0] if len(values) == 1 and float in kinds else values
    if bool in kinds:
        return FLAG_WORDS.get(text.lower(), text)
    if not kinds & {int, float}:
        return text
    number = cell if isinstance(cell, float) else parse_number(text, mark)
    return int(number) if int in kinds and number.is_integer() else number
