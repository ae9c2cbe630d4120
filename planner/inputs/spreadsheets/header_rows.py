"""A header that takes several rows: merged cells, a row of units, or a group above its columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from planner.inputs.spreadsheets.cells import as_text
from planner.inputs.spreadsheets.grid import Grid
from planner.inputs.spreadsheets.headers import plain_name
from planner.inputs.spreadsheets.text_files import HEADER_SEARCH_ROWS

_BRACKETED = re.compile(r"[(\[].*[)\]]")
_NUMBER = re.compile(r"[-+]?[.,]?\d(?!\s*/\s*[^\W\d])")
# Under a header, these add nothing to it.
_NO_UNIT = re.compile(r"x(_(no|nr|n|count|number|pcs|pu|p_u|text|name))?")
_UNIT = re.compile(r"x_(h|min|s|km|m|mi|ft|[km](w|va|v|var|wh)|ohm|%|(\w+_)?per_\w+)")


def with_one_header_row(grid: Grid, known: Callable[[Sequence[object]], int]) -> Grid:
    """The last row of the header gets the whole names. `known` counts the known ones in a row."""
    early = grid.rows[:HEADER_SEARCH_ROWS]
    if not early:
        return grid
    first = last = max(range(len(early)), key=lambda number: known(early[number]))
    header = [as_text(cell) for cell in early[first]]
    if first and known(grouped := _joined(early[first - 1], header, known)) > known(header):
        first, header = first - 1, grouped
    while last + 1 < len(grid.rows) and _continues(header, grid.rows[last + 1], known):
        last, header = last + 1, _joined(header, grid.rows[last + 1], known)
    if first == last:
        return grid
    blank = [()] * (last - first)
    return replace(grid, rows=[*grid.rows[:first], *blank, header, *grid.rows[last + 1 :]])


def _continues(
    header: list[str], row: Sequence[object], known: Callable[[Sequence[object]], int]
) -> bool:
    """A row of data has a number, or something under a known header that is no name or unit."""
    texts = [as_text(cell) for cell in row]
    if any(_NUMBER.match(text) for text in texts):
        return False
    joined, evidence = _joined(header, texts, known), False
    for upper, lower, whole in zip_longest(header, texts, joined, fillvalue=""):
        if not lower or not (known([upper]) or known([whole])):
            continue
        unit = plain_name(f"x {lower}")
        is_unit = _BRACKETED.fullmatch(lower) or _UNIT.fullmatch(unit) or _NO_UNIT.fullmatch(unit)
        completes = known([whole]) and not known([upper])
        if not (lower == upper or is_unit or completes):
            return False
        # A short id such as S or M looks like a unit, but says nothing of its header.
        evidence |= bool(known([whole]) or _BRACKETED.fullmatch(lower) or _has_unit(upper))
    return evidence


def _has_unit(header: str) -> bool:
    return bool(_UNIT.fullmatch(f"x_{plain_name(header).rpartition('_')[2]}"))


def _joined(
    upper_row: Sequence[object],
    lower_row: Sequence[object],
    known: Callable[[Sequence[object]], int],
) -> list[str]:
    names, group = [], ""
    for upper, lower in zip_longest(map(as_text, upper_row), map(as_text, lower_row), fillvalue=""):
        # A cell that is merged across columns has its text in the first.
        group, unit = upper or group, plain_name(f"x {lower}")
        repeats = f"_{plain_name(upper)}".endswith(unit[1:])
        if upper and (repeats or _NO_UNIT.fullmatch(unit)):
            names.append(upper)
        else:
            choices = (f"{group} {lower}", lower, f"{lower} {group}") if lower else ()
            names.append(next((x for x in choices if known([x])), f"{upper} {lower}").strip())
    return names
