"""Turns one column's cells into values of the kind that its schema asks for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta

import numpy as np

from planner.arrays import Array, Floats
from planner.errors import suggestion
from planner.inputs.spreadsheets.grid import BrokenCell
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from planner.network.schema import Column

FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}
_ERROR_VALUES = frozenset(
    ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
)
_WHOLE_NUMBER = re.compile(r"^(0|[1-9]\d*)[.,]00?$", re.MULTILINE)
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u2060"))
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_MISSING = frozenset(("na", "n/a", "n.a.", "null", "none", "missing", "unknown"))
# In a model's table, a dash may as well mean zero.
_DASHES = frozenset(("nan", "#n/a", "m", "-", "--", "---", "\u2013", "\u2014", "?", "*", "***"))
_BROKEN = ("the cell holds a spreadsheet error", "Correct or recalculate it, and save again.")


@dataclass
class Mistakes:
    """Positions of bad cells, by message and fix."""

    at: defaultdict[tuple[str, str], list[int]] = field(default_factory=lambda: defaultdict(list))

    def add(self, positions: Array, message: str, fix: str) -> None:
        if len(positions):
            self.at[message, fix].extend(positions.tolist())


def as_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).strip()


def is_missing(cell: object, dashes: bool = False) -> bool:
    """Whether it is a word for a value that is not known."""
    word = str(cell).strip().lower()
    return word in _MISSING or (dashes and word in _DASHES)


def clock_hours(cell: object) -> float | None:
    """A duration such as 1:30, typed or in a spreadsheet's own form."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        # A time of over 24 hours, in a cell that is formatted as h:mm.
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    if isinstance(cell, str | time) and (clock := _CLOCK.fullmatch(str(cell).strip())):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    return None


def as_percentages(cells: Sequence[object], mistakes: Mistakes) -> list[object]:
    """The cells under a header such as "Availability (%)"."""
    numbers = {place: abs(cell) for place, cell in enumerate(cells) if type(cell) is float}
    if 0 < max(numbers.values(), default=0) <= 1:
        # A spreadsheet holds a cell that it shows as 90% as 0.9.
        fix = "If the cells are formatted as percentages, take the % out of the header."
        mistakes.add(np.array(list(numbers)), "this could be a share or a percentage", fix)
    return [
        cell / 100
        if type(cell) is float
        else f"{cell}%"
        if type(cell) is str and cell.strip() and "%" not in cell
        else cell
        for cell in cells
    ]


def read_text_column(cells: Sequence[object], column: Column, mistakes: Mistakes) -> Array:
    texts = [cell.strip() if type(cell) is str else as_text(cell) for cell in cells]
    joined = "\n".join(texts)
    if not joined.isascii():
        texts = [unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip() for text in texts]
    if (".0" in joined or ",0" in joined) and _WHOLE_NUMBER.search(joined):
        texts = [_WHOLE_NUMBER.sub(r"\1", text) for text in texts]
    values = np.array(texts, dtype=object)
    if column.required:
        mistakes.add(
            np.flatnonzero(values == ""), "the cell is empty", f"Fill it. {column.meaning}"
        )
    if "#" in joined or BrokenCell in set(map(type, cells)):
        broken = [isinstance(cell, BrokenCell) or cell in _ERROR_VALUES for cell in cells]
        mistakes.add(np.flatnonzero(broken), *_BROKEN)
        values[broken] = ""
    if column.kind == "text":
        return values
    values = np.array(
        ["_".join(text.lower().split()) or column.default or "" for text in values], dtype=object
    )
    allowed = column.choices or tuple(FLAG_WORDS)
    for word in sorted(set(values) - {"", *allowed}):
        fix = suggestion(word, allowed) if column.choices else "Write true or false."
        mistakes.add(np.flatnonzero(values == word), f"not a valid {column.name}", fix)
    if column.kind == "flag":
        return np.array([FLAG_WORDS.get(word, False) for word in values], dtype=bool)
    return values


def read_number_column(
    cells: Sequence[object],
    column: Column,
    factor: float,
    mark: str | None,
    declared: bool,
    mistakes: Mistakes,
) -> Floats:
    values = _plain_numbers(cells) if mark == "." else None
    if values is None:
        values = np.empty(len(cells))
        for position, cell in enumerate(cells):
            try:
                hours = _duration_h(cell, factor) if column.name.endswith("_h") else None
                values[position] = (
                    _number(cell, mark, declared) if hours is None else hours / factor
                )
            except NumberError as error:
                mistakes.at[error.message, error.fix].append(position)
                values[position] = np.inf
    reported = np.zeros(len(cells), dtype=bool)
    reported[[position for positions in mistakes.at.values() for position in positions]] = True
    values = np.clip(values, -1e300, 1e300) * factor
    low = (values < column.minimum) & ~reported
    high = (values > column.maximum) & ~reported
    too_low = "a negative number" if column.minimum == 0 else f"less than {column.minimum:g}"
    mistakes.add(np.flatnonzero(low), too_low, f"Write {column.minimum:g} or more.")
    fix = "Check the value."
    if column.maximum == 1 and high.any():
        percent = values[high][0] if values[high][0] <= 100 else 90
        fix = f"Write a share: {percent / 100:g}, or {percent:g}%."
    mistakes.add(np.flatnonzero(high), f"more than {column.maximum:g}", fix)
    blank = np.isnan(values)
    if column.required:
        mistakes.add(np.flatnonzero(blank), "the cell is empty", f"Fill it. {column.meaning}")
    if column.default is not None:
        values[blank] = column.default
    # A harmless stand-in, so that one bad cell does not set off other errors.
    values[low | high | reported] = 1e-9 * (1 + np.flatnonzero(low | high | reported))
    return values


def _plain_numbers(cells: Sequence[object]) -> Floats | None:
    """The quick way, for a column with nothing unusual in it."""
    texts = [cell for cell in cells if type(cell) is not float]
    try:
        if _NOT_PLAIN.search("".join(texts)):  # type: ignore[arg-type]
            return None
        return np.array([np.nan if cell == "" else cell for cell in cells], dtype=np.float64)
    except (TypeError, ValueError):
        return None


def _duration_h(cell: object, factor: float) -> float | None:
    hours = clock_hours(cell)
    if hours is not None and factor != 1 and isinstance(cell, str) and cell.count(":") == 1:
        raise NumberError(
            "this could be hours and minutes, or minutes and seconds",
            "Write a plain number, or end the header with _h.",
        )
    return hours


def _number(cell: object, mark: str | None, declared: bool) -> float:
    if isinstance(cell, BrokenCell) or cell in _ERROR_VALUES:
        raise NumberError(*_BROKEN)
    if isinstance(cell, str) and len(cell.strip()) == 1 and cell.strip() in "-\u2013\u2014":
        raise NumberError("a dash could mean zero, or no value", "Write 0, or leave it blank.")
    if isinstance(cell, str):
        return parse_number(cell, mark, declared) if cell.strip() else np.nan
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    raise NumberError(
        "a date, a time or a truth value, not a number",
        "Format the cell as a number, and retype it.",
    )
