"""A model as a workbook to fill in, with a note on each column and drop-down lists."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from planner.network.schema import TABLES, Column
from planner.network.sectors import SURVEY_COST_PER_KW
from planner.network.settings import Section, Settings, inner_section
from planner.reports.xlsx.book import HEADER, Book, new_book
from planner.scenario.model import ScenarioFile
from planner.scenario.sheets import STUDY_TABLES
from planner.words import listing

Rows = Sequence[Mapping[str, object]]
_TABLES = TABLES | STUDY_TABLES
# The tables of keys, with the section that the keys are from.
_KEYED: dict[str, type[Section]] = {"settings": Settings, "study": ScenarioFile}
_LAST_ROW = 9999
_OPTIONAL = "#5B7FA8"
_GUIDE = (
    "Each sheet is one table. Replace the example rows with your own.",
    "A dark header marks a column that must be filled. Point at a header to read what it means.",
    "Rates are per year, and money is in your own currency.",
    "To change a unit, change the header: length_m, length_mi, repair_min, average_mw.",
    "Your own columns and sheets are left alone.",
    "With the sheets equipment and study, this one file is a whole study.",
    "To list where devices may go, add a sheet named candidates, with the columns id, branch and "
    "bus. Without it, both ends of every branch are candidates, unless its row of types says no.",
)


def write_model_workbook(tables: Mapping[str, Rows], path: Path) -> None:
    with new_book(path, "Network model") as book:
        guide = book.page("Read me")
        guide.set_column(0, 0, 18)
        guide.set_column(1, 1, 90)
        lines = [
            *(("", line) for line in _GUIDE),
            *((name, _TABLES[name].meaning) for name in tables),
        ]
        book.put(guide, 0, 0, "Network model", book.style(bold=True, font_size=14))
        for row, (name, text) in enumerate(lines, start=2):
            book.put(guide, row, 0, name, book.style(bold=True))
            book.put(guide, row, 1, text, book.style(text_wrap=True))
        for name, rows in tables.items():
            _write_table(book, name, rows)


def _write_table(book: Book, name: str, rows: Rows) -> None:
    page = book.page(name)
    page.freeze_panes(1, 0)
    for number, column in enumerate(_TABLES[name].columns):
        # Text format keeps a spreadsheet from turning 007 into 7, or 1-2 into a date.
        text = column.kind == "text" and column.name != "value"
        style = book.style(num_format="@") if text else book.style(align="left")
        page.set_column(
            number, number, max(len(column.name) + 3, 34 if name in _KEYED else 13), style
        )
        header = HEADER if column.required else {**HEADER, "bg_color": _OPTIONAL}
        book.put(page, 0, number, column.name, book.style(**header))
        page.write_comment(0, number, _note(column), {"x_scale": 2, "y_scale": 1.2})
        if rule := _drop_down(name, column):
            page.data_validation(1, number, _LAST_ROW, number, {"validate": "list", **rule})
        for row, values in enumerate(rows, start=1):
            book.put(page, row, number, values.get(column.name), style)
    known = [column.name for column in _TABLES[name].columns]
    for number, key in enumerate(
        sorted({key for row in rows for key in row} - set(known)), len(known)
    ):
        book.put(page, 0, number, key, book.style(bold=True))
        for row, values in enumerate(rows, start=1):
            book.put(page, row, number, values.get(key))
    if name in _KEYED:
        page.set_column(2, 2, 80)
        book.put(page, 0, 2, "meaning", book.style(**{**HEADER, "bg_color": _OPTIONAL}))
        for row, values in enumerate(rows, start=1):
            book.put(page, row, 2, _meaning(_KEYED[name], str(values["key"])))


def _meaning(section: type[Section], key: str) -> str:
    first, _, rest = key.partition(".")
    inner, field = inner_section(section, first), section.model_fields[first]
    if inner:
        return _meaning(inner, rest)
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    return f"{field.description}{f' One of: {listing(choices, 9)}.' * bool(choices)}"


def _note(column: Column) -> str:
    if column.required:
        return f"Required. {column.meaning}"
    default = "no limit" if column.default == float("inf") else column.default
    return column.meaning if default is None else f"{column.meaning} Blank: {default}."


def _drop_down(table: str, column: Column) -> dict[str, Any] | None:
    if column.choices:
        return {"source": list(column.choices)}
    if column.kind == "flag":
        return {"source": ["yes", "no"]}
    suggestions = {
        "sector": list(SURVEY_COST_PER_KW),
        "branch": f"=branches!$A$2:$A${_LAST_ROW}",
        "type": f"=types!$A$2:$A${_LAST_ROW}",
    }
    if column.name in suggestions and table != "types":
        return {"source": suggestions[column.name], "show_error": False}
    return None
