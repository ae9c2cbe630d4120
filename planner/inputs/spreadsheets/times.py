"""Dates and times as spreadsheets and other programs write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from planner.inputs.spreadsheets.cells import as_text, clock_hours

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_FORMS = [
    re.compile(rf"{_WEEKDAY}{form}(?:(?:[ t,:_]+|(?<=\d{{8}}))(?:at )?(?P<clock>\d.*))?", re.I)
    for form in (
        r"(?P<a>\d{1,4})[/.-] ?(?P<b>\d{1,2})[/.-] ?(?P<c>\d{1,4})",
        r"(?P<a>(?:19|20)\d\d)(?P<b>\d\d)(?P<c>\d\d)",
        r"(?P<a>\d{1,4})(?:st|nd|rd|th)?[ /.-]*(?P<b>[a-z]{3,9})[ /.,-]*(?P<c>\d{1,4})",
        r"(?P<b>[a-z]{3,9})[ /.-]+(?P<a>\d{1,2})(?:st|nd|rd|th)?[ /.,-]+(?P<c>\d{4}|\d\d)",
    )
]
_CLOCK = re.compile(
    r"(\d{1,2}?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|(?:utc|gmt)?([+-]\d\d(?::?\d\d)?))?",
    re.IGNORECASE,
)


class Stamp(NamedTuple):
    """A date's three numbers as written, and its time of day, which may be empty."""

    numbers: tuple[int, int, int]
    clock: str
    # Where the form itself shows it.
    order: str | None


def time_text(cell: object) -> str:
    """A spreadsheet's own dates and times are fractions of a day, and so are rounded."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return f"{cell + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, date) and cell.year > 1900:
        return cell.isoformat()
    if not isinstance(cell, str) and (hours := clock_hours(cell)) is not None:
        return as_text(timedelta(hours=hours))
    return " ".join(as_text(cell).split())


def stamp(text: str) -> Stamp | None:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if not match:
        return None
    month, order = match["b"].lower(), "ymd" if len(match["a"]) > 2 else None
    if not month.isdigit():
        named = [n for n, name in enumerate(_MONTHS, start=1) if name.startswith(month)]
        if not named:
            return None
        month, order = str(named[0]), order or "dmy"
    return Stamp((int(match["a"]), int(month), int(match["c"])), match["clock"] or "", order)


def date_order(stamps: Iterable[Stamp]) -> str | None:
    """What dates such as 25/03/2020 prove about dates such as 03/04/2020."""
    dates = {each.numbers for each in stamps if not each.order}
    if not dates:
        return None
    first, second, third = (set(numbers) for numbers in zip(*dates, strict=True))
    # In 23-01-05 the year may come first. Then it changes less often than the day.
    if max(third) <= 31 and max(second) <= 12 < max(first) and len(first) < len(third):
        return "ymd"
    if (max(first) > 12) == (max(second) > 12):
        return None
    return "dmy" if max(first) > 12 else "mdy"


def to_datetime(written: Stamp, order: str) -> datetime:
    """Raises ValueError. With no time of day, it is midnight."""
    part = dict(zip(written.order or order, written.numbers, strict=True))
    year = part["y"] + (0 if part["y"] > 99 else 2000 if part["y"] < 69 else 1900)
    clock = _CLOCK.fullmatch(written.clock or "0")
    if not clock or not 1900 <= year <= 2200 or int(clock[1]) > (12 if clock[4] else 24):
        raise ValueError
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
    zone = clock[5] or ("Z" if written.clock[-1:].lower() in ("z", "c", "t") else "")
    midnight = f"{year}-{part['m']:02}-{part['d']:02}T00:{clock[2] or '00'}:{clock[3] or '00'}"
    return datetime.fromisoformat(midnight + zone) + timedelta(hours=hour)
