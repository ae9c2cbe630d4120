"""Which columns of a weather record or an outage log hold what, by their names and contents."""

import re
from collections.abc import Callable, Mapping, Sequence

from planner.inputs.spreadsheets import times
from planner.inputs.spreadsheets.cells import as_text, clock_hours, is_missing
from planner.inputs.spreadsheets.headers import plain_name
from planner.inputs.spreadsheets.numbers import NumberError, parse_number
from planner.network.units import spellings

# For each column, the headers that it is known by, the best first.
_HEADERS = {
    "time": ("start", "date_per_time", "date_time", "datetime", "timestamp", "time", "date"),
    "wind": ("wind_spd_km", "wind_speed", "windspeed", "wind_spd", "wind"),
    "description": ("weather", "description", "conditions", "condition"),
    "type": ("type",),
    "duration_h": ("duration", "repair_time", "repair", "restoration"),
}
_SOMETHING_ELSE = {
    "time": r"flag|zone|restor|(^|_)(end|ended|finish|stop|clear|close|repair|updat|modif|to_)",
    "wind": r"flag|dir|chill|gust|bearing|deg|angle|qual",
    "description": r"flag|station",
    "type": r"flag",
    "duration_h": r"flag|cost|customer|crew",
}
_PARTS = ("year", "month", "day", "hour", "minute")
_SAMPLE, _MOSTLY = 200, 0.8


class RecordColumns:
    """`chosen` has the headers that the user named, by time, wind, description, type, duration."""

    def __init__(self, chosen: Mapping[str, str]) -> None:
        self._chosen = chosen

    def rank(self, name: str, header: object) -> tuple[int, int] | None:
        """Lower is a better match: the whole name, then its start, then a later word."""
        text = plain_name(header)
        if chosen := self._chosen.get(name.removesuffix("_h")):
            return (0, 0) if text == plain_name(chosen) else None
        if re.search(_SOMETHING_ELSE[name], text):
            return None
        ranks = [
            # An outage's start beats any other time, however it is worded.
            (closeness - 3 * (known == "start"), number)
            for number, known in enumerate(_HEADERS[name])
            for closeness, fits in enumerate(
                (text == known, text.startswith(f"{known}_"), f"_{known}_" in f"{text}_")
            )
            if fits and (closeness < 2 or name != "type")
        ]
        return min(ranks, default=(3, 0) if (name, text) == ("time", "year") else None)

    def find(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]]
    ) -> list[list[int]]:
        """The best match, and any that are as good. Each is one column, or the parts of a time."""
        sample = rows[:: len(rows) // _SAMPLE + 1]
        ranked = sorted(
            (rank, position)
            for position, text in enumerate(header)
            if (rank := self.rank(name, text)) is not None
        )
        fitting: dict[tuple[int, ...], tuple[int, int]] = {}
        for rank, position in ranked:
            choices = _time_parts(position, header) if name == "time" else [(position,)]
            for columns in choices:
                if _fits(name, header[position], [cell_of(name, row, columns) for row in sample]):
                    fitting.setdefault(columns, rank)
                    break
        if not fitting:
            # Its cells will be reported.
            return [[position] for _, position in ranked[:1]]
        return [list(columns) for columns, rank in fitting.items() if rank == min(fitting.values())]


def cell_of(name: str, row: Sequence[object], columns: Sequence[int]) -> object:
    cells = [
        row[n] if n < len(row) and not is_missing(row[n], dashes=True) else "" for n in columns
    ]
    if name != "time":
        return cells[0]
    texts = [times.time_text(cell) for cell in cells]
    if len(texts) > 2 and all(texts):
        return "-".join(texts[:3]) + " " + ":".join(text.zfill(2) for text in texts[3:])
    # A date cell may carry a midnight of its own.
    return " ".join([texts[0].removesuffix(" 00:00:00" * (len(texts) > 1)), *texts[1:]]).strip()


def duration_unit(header: str, cells: Sequence[object]) -> str | None:
    """The header as the schema spells it. Times such as 1:30 need no unit."""
    spelling = f"duration_{plain_name(header).rpartition('_')[2]}"
    if spelling in spellings("duration_h"):
        return spelling
    as_clock = _mostly(cells, lambda cell: clock_hours(cell) is not None)
    return (
        "duration_h" if as_clock and "mm_ss" not in plain_name(header).replace("h_mm", "") else None
    )


def _time_parts(position: int, header: Sequence[str]) -> list[tuple[int, ...]]:
    """This column alone, or with those that complete it."""
    names = [plain_name(text) for text in header]
    own, choices = names[position], list[tuple[int, ...]]([(position,)])
    for other, name in enumerate(names):
        for first, second, pair in ((own, name, (position, other)), (name, own, (other, position))):
            partners = (first.replace("date", "time"), f"{first}_time", "time", "h", "hour")
            dated = "date" in first or first in ("start", "day")
            if other != position and dated and second.removesuffix("_utc") in partners:
                choices.append(pair)
    spelt = [names.index(plain_name(part)) for part in _PARTS if plain_name(part) in names]
    if {"year", "month", "day"} <= set(names):
        choices.append((*spelt, position) if len(spelt) == 3 else tuple(spelt))
    return choices


def _fits(name: str, header: str, cells: Sequence[object]) -> bool:
    if name == "time":
        stamps = [times.stamp(str(cell)) for cell in cells if cell]
        clocks = {each.clock for each in stamps if each}
        return _mostly(stamps, bool) and bool(clocks - {"", "00:00:00"})
    if name == "duration_h":
        timed = _mostly(cells, lambda cell: _is_number(cell) or clock_hours(cell) is not None)
        return timed and duration_unit(header, cells) is not None
    if name == "wind":
        return _mostly(cells, _is_number)
    return name == "type" or _mostly(cells, lambda cell: not _is_number(cell))


def _mostly(cells: Sequence[object], test: Callable[[object], bool]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return bool(filled) and sum(map(test, filled)) >= _MOSTLY * len(filled)


def _is_number(cell: object) -> bool:
    try:
        parse_number(as_text(cell), ".")
    except NumberError:
        return False
    return True
