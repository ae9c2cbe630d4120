"""A workbook under construction: cells that keep their type, and the house style."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from planner.reports.palette import INK

ROWS_PER_SHEET = 1_000_000
HEADER = {
    "bold": True,
    "font_color": "white",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}


@dataclass(frozen=True)
class Formula:
    """With its value, for readers that do not calculate."""

    text: str
    value: object


class Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def page(self, name: str, landscape: bool = True) -> Any:
        page = self.workbook.add_worksheet(name)
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&RPage &P of &N")
        if landscape:
            page.set_landscape()
        return page

    def put(self, page: Any, row: int, column: int, value: object, style: Any = None) -> None:
        """Text stays text, whatever it starts with, and an undefined number is a blank."""
        if isinstance(value, Formula):
            page.write_formula(row, column, value.text, style, value.value)
        elif isinstance(value, str):
            if value.startswith("<r>") and value.endswith("</r>"):
                # XlsxWriter would take this for ready-made rich text.
                page.write_rich_string(row, column, value[:1], self.style(), value[1:])
            elif value:
                page.write_string(row, column, value, style)
        elif isinstance(value, bool | np.bool_):
            page.write_string(row, column, "yes" if value else "no", style)
        elif isinstance(value, int | float) and math.isfinite(value):
            page.write_number(row, column, value, style)

    def table(
        self,
        page: Any,
        headings: Sequence[str],
        columns: Sequence[Sequence[object]],
        formats: Sequence[str],
    ) -> None:
        """A table from the first cell, with its header frozen, filtered and repeated in print."""
        for number, (heading, values, cell_format) in enumerate(
            zip(headings, columns, formats, strict=True)
        ):
            texts = [len(value) for value in values[:2000] if isinstance(value, str)]
            side = {"align": "left", "indent": int(number > 0)} if texts else {"align": "right"}
            longest_word = max(map(len, heading.split()), default=0)
            page.set_column(number, number, min(max(longest_word + 3, 9, *texts) + 3, 70))
            self.put(
                page,
                0,
                number,
                heading.replace(" (", "\n("),
                self.style(**{**HEADER, **side, "valign": "top"}),
            )
            style = self.style(num_format=cell_format, **side)
            for row, value in enumerate(values, start=1):
                self.put(page, row, number, value, style)
        page.set_row(0, 47 if any("(" in heading for heading in headings) else 32)
        page.freeze_panes(1, 1)
        page.repeat_rows(0)
        page.autofilter(0, 0, len(columns[0]), len(columns) - 1)


@contextmanager
def new_book(path: Path, title: str) -> Iterator[Book]:
    workbook = xlsxwriter.Workbook(str(path), {"use_zip64": True, "tmpdir": str(path.parent)})
    workbook.set_properties({"title": title, "comments": "Written by Feeder Planner"})
    yield Book(workbook)
    try:
        workbook.close()
    except FileCreateError as error:
        raise error.args[0] from error


def page_name(name: str) -> str:
    return name.replace("_", " ").capitalize()
