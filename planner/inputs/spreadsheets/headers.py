"""Matches a table's headers, as people type them, to the columns of its schema."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from planner.errors import Findings, nearest
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.text_files import HEADER_SEARCH_ROWS
from planner.network.schema import Column, TableSchema
from planner.network.units import spellings, without_unit

CLOSE_NAME = 0.8
_UNIT_WORDS = {
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("mile", "miles"), "mi"),
    **dict.fromkeys(("metres", "meters"), "m"),
    "feet": "ft",
    "ohms": "ohm",
}
_STATE_WORDS = {"status", "state", "open"}
# Every rate is per year, so saying so changes nothing.
_PER_YEAR = re.compile(
    r"(_(1|f|occ|faults|failures))?_per_(year|yr|a)$|_(usd|eur|gbp|cad|aud)(_per_kw)?$"
)


def plain_name(text: object) -> str:
    """'Length (km)' is length_km."""
    return _plain_name(str(text))


@lru_cache(maxsize=4096)
def _plain_name(text: str) -> str:
    words = re.findall(r"[^\W_]+|%", text.lower().replace("/", " per "))
    return _PER_YEAR.sub("", "_".join(_UNIT_WORDS.get(word, word) for word in words))


@dataclass(frozen=True)
class Header:
    position: int
    text: str
    factor: float
    percent: bool


class Headers:
    def __init__(self, schema: TableSchema) -> None:
        self._schema = schema
        self._known = {
            spelling: (column, factor)
            for column in schema.columns
            for name in (column.name, *column.aliases)
            for spelling, factor in spellings(name).items()
        }
        self._squeezed = {
            plain_name(name).replace("_", ""): entry for name, entry in self._known.items()
        }

    def count_known(self, row: Sequence[object]) -> int:
        return sum(self.column(cell) is not None for cell in row)

    def is_own(self, text: str) -> bool:
        """Whether this heads a column of the user's. The template explains its settings in one."""
        explains = self._schema.name in ("settings", "study") and text == "meaning"
        return bool(text) and not explains and not self.column(text)

    def find(self, grid: Grid, findings: Findings) -> tuple[int, dict[str, Header]]:
        """The index of the header row, and the header of each column that the table has."""
        early = grid.rows[:HEADER_SEARCH_ROWS]
        row = max(range(len(early)), key=lambda number: self.count_known(early[number]), default=0)
        found: dict[str, Header] = {}
        extras = []
        for position, cell in enumerate(early[row] if early else ()):
            text = str(cell).strip()
            if not (entry := self.column(text)):
                extras.append(text)
            elif (name := entry[0].name) in found:
                message = f"the same quantity as column {found[name].text}"
                into = findings.warnings if entry[0].added else findings.errors
                message += ", so it is not read" * entry[0].added
                into.append(grid.problem(message, "Keep one.", row + 1, column=text))
            else:
                found[name] = Header(position, text, entry[1], "%" in text)
        explained = {self._report_near_miss(text, found, grid, row, findings) for text in extras}
        for column in self._schema.columns:
            if column.required and column.name not in found and column.name not in explained:
                message, fix = f"there is no column {column.name}", f"Add it. {column.meaning}"
                findings.errors.append(grid.problem(message, fix, row + 1))
        return row, found

    def column(self, cell: object) -> tuple[Column, float] | None:
        name = plain_name(cell).replace("_", "")
        entry = self._squeezed.get(name.removesuffix("%"))
        # Only a share can be a percentage.
        return entry if entry and (entry[0].maximum == 1 or "%" not in name) else None

    def _report_near_miss(
        self, text: str, found: dict[str, Header], grid: Grid, row: int, findings: Findings
    ) -> str | None:
        """Returns the column that the header was probably meant to be."""
        name = self._resembled(plain_name(text))
        if name is None:
            self._report_extra(text, found, grid, row, findings)
            return None
        column = self._known[name][0]
        units = ", ".join(spellings(column.name))
        if column.name in found or column.added or not column.matters:
            message = f"this column is ignored, though its name is close to {name}"
            fix = "Rename it if it was meant to be read."
            findings.warnings.append(grid.problem(message, fix, row + 1, column=text))
            if column.added:
                findings.not_read.append((f"column {text}", self._schema.name))
        else:
            message = f"unknown column, with a name close to {name}, which is missing"
            fix = f"Rename it ({units}), or give it a clearly different name to have it ignored."
            findings.errors.append(grid.problem(message, fix, row + 1, column=text))
        return column.name

    def _report_extra(
        self, text: str, found: dict[str, Header], grid: Grid, row: int, findings: Findings
    ) -> None:
        if self.is_own(text):
            findings.not_read.append((f"column {text}", self._schema.name))
        typed = set(plain_name(text).split("_"))
        words = {word.removesuffix("s") for word in typed}
        if self._schema.name in ("devices", "branches") and typed & _STATE_WORDS:
            message = "this column is ignored, and every row is taken as closed"
            fix = "A normally open point belongs in ties."
            findings.warnings.append(grid.problem(message, fix, row + 1, column=text))
        for column in self._schema.columns:
            stem = {word.removesuffix("s") for word in without_unit(column.name).split("_")}
            if column.matters and column.name not in found and stem <= words:
                message = f"this column is ignored, and {column.name} takes its default"
                fix = f"Rename it {column.name} if that is what it holds."
                findings.warnings.append(grid.problem(message, fix, row + 1, column=text))

    def _resembled(self, name: str) -> str | None:
        if match := nearest(name, self._known, CLOSE_NAME):
            return match
        for known, (column, _) in self._known.items():
            stem = without_unit(known)
            # A quantity with no unit, or with one that is not known.
            if column.kind == "number" and len(stem) > 1 and f"{name}_".startswith(f"{stem}_"):
                return known
            if nearest(name, [stem], CLOSE_NAME) or name == known.partition("_")[0] != "number":
                return known
        return None
