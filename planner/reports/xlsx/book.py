"""A workbook under construction: cells that keep their type, and the house style."""

import math
import textwrap
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from planner.formulas import UNCHANGED, literal
from planner.reports.palette import INK

ROWS_PER_SHEET = 1_000_000
_WIDEST = 70
HEADER = {
    "bold": True,
    "font_color": "white",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}
INPUT = {"bg_color": "#FFF2CC", "font_color": "#0000FF", "border": 1}


@dataclass(frozen=True)
class Formula:
    """With its value, for readers that do not calculate."""

    text: str
    value: object

    @classmethod
    def as_run(cls, value: object) -> object:
        """A figure that only a new study could update. It goes when an input is changed."""
        if isinstance(value, bool | np.bool_):
            value = "yes" if value else "no"
        if isinstance(value, float) and not math.isfinite(value):
            return value
        shown = literal(value) if isinstance(value, str) else value
        return cls(f'=IF({UNCHANGED},{shown},"run again")', value)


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
            known = value.value
            if isinstance(known, bool | np.bool_):
                known = bool(known)
            page.write_formula(row, column, value.text, style, known if known == known else "")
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
        inputs: Collection[int] = (),
        hidden: Collection[int] = (),
    ) -> None:
        """A table from the first cell, with its header frozen, filtered and repeated in print.

        The plain numbers in the columns `inputs` are marked as the reader's to change.
        """
        lines = []
        for number, (heading, values, cell_format) in enumerate(
            zip(headings, columns, formats, strict=True)
        ):
            texts = [len(value) for value in values[:2000] if isinstance(value, str)]
            side: dict[str, Any] = (
                {"align": "left", "indent": int(number > 0)} if texts else {"align": "right"}
            )
            side["text_wrap"] = max(texts, default=0) > _WIDEST
            longest_word = max(map(len, heading.split()), default=0)
            width = min(max(longest_word + 3, 9, *texts) + 3, _WIDEST)
            page.set_column(number, number, width, None, {"hidden": number in hidden})
            parts = heading.replace(" (", "\n(").splitlines()
            lines.append(sum(len(textwrap.wrap(part, width - 3)) for part in parts))
            self.put(
                page,
                0,
                number,
                heading.replace(" (", "\n("),
                self.style(**{**side, **HEADER, "valign": "top"}),
            )
            style = self.style(num_format=cell_format, **side)
            marked = self.style(num_format=cell_format, **side, **INPUT)
            for row, value in enumerate(values, start=1):
                typed = number in inputs and not isinstance(value, Formula)
                self.put(page, row, number, value, marked if typed else style)
        page.set_row(0, 15 * max(lines, default=1) + 4)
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
