"""The public functions that fit a model's inputs to records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planner.errors import Findings, InputError, Problem, suggestion
from planner.inputs.records import Reading, read_record
from planner.inputs.spreadsheets.times import DATE_ORDERS
from planner.network.settings import Settings
from planner.simulation import repair_fit
from planner.weather import fitting
from planner.weather.fit_result import WeatherFit

Paths = str | Path | Sequence[str | Path]
_COLUMNS = ("time", "wind", "description", "start", "type", "duration")


def fit_weather(
    record: Paths,
    *,
    states: Mapping[str, Sequence[float | str]],
    outages: Paths | None = None,
    columns: Mapping[str, str] | None = None,
    utc_offset_h: float | None = None,
    date_order: str | None = None,
    decimal_mark: str = "auto",
    encoding: str = "auto",
) -> WeatherFit:
    """Fit a scenario's [weather] section to an hourly record.

    Args:
        record: The files of the record, or their folder.
        states: For each state of bad weather, a wind speed, words to look for in the description,
            or both. An hour is in the last state that it meets.
        outages: An outage log, which gives each state's share of the failures.
        columns: The headers of columns that are not found by themselves, by the column's name.
        utc_offset_h: The offset from UTC of times that state none.
        date_order: "dmy", "mdy" or "ymd", if the dates leave doubt.
        decimal_mark: "point" or "comma", if the numbers leave doubt.
        encoding: The code page of files that are not Unicode, such as "cp1250".

    Returns:
        A result with the table of `states`. `write` saves it as a .toml file for a scenario to
        extend.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> states = {"windy": [40], "storm": [60, "thunderstorm"]}
        >>> planner.write(planner.fit_weather("hourly", states=states), "weather.toml")
    """
    thresholds = [_threshold(name, rule) for name, rule in states.items()]
    if not thresholds or (utc_offset_h is not None and not abs(utc_offset_h) <= 14):
        message = "the offset from UTC is out of range" if thresholds else "no state is given"
        raise InputError(
            Problem(message, "An example: --state storm=50,thunderstorm --utc-offset -5.")
        )
    findings = Findings()
    reading = _reading(columns or {}, date_order, decimal_mark, encoding)
    needed = ["time"]
    needed += ["wind"] * any(each.wind is not None for each in thresholds)
    needed += ["description"] * any(each.words for each in thresholds)
    hourly, log = read_record(_paths(record), needed, (), reading, findings), None
    if outages is not None:
        columns = {**reading.columns, "time": reading.columns.get("start", "")}
        log = read_record(
            _paths(outages), ["time"], ["type"], replace(reading, columns=columns), findings
        )
    fitted = fitting.fit_weather(hourly.rows, log.rows if log else None, thresholds, utc_offset_h)
    zone = "Times that state no offset from UTC are taken as written, on one clock."
    if utc_offset_h is not None:
        zone = f"Times that state no offset are taken as UTC{utc_offset_h:+g}."
    headers = [*hourly.headers.values(), *(log.headers.values() if log else ())]
    return WeatherFit(
        warnings=(*map(str, findings.warnings), *fitted.warnings),
        files=(*hourly.files, *(log.files if log else ())),
        how_read={"columns": ", ".join(headers), "time zone": zone},
        weather=fitted.section,
        states=fitted.states,
        gaps=fitted.gaps,
        months=fitted.months,
        hours=fitted.hours,
    )


def fit_repair_times(
    log: Paths,
    *,
    method: str = "maximum_likelihood",
    columns: Mapping[str, str] | None = None,
    decimal_mark: str = "auto",
    encoding: str = "auto",
) -> repair_fit.RepairTimeFit:
    """Fit a Weibull distribution to the durations in an outage log, for each type too.

    Args:
        log: The files of the log, or their folder.
        method: The fit that a scenario gets, which is "maximum_likelihood" or "least_squares". Both
            are shown.
        columns: The headers of columns that are not found by themselves, by the column's name.
        decimal_mark: "point" or "comma", if the numbers leave doubt.
        encoding: The code page of files that are not Unicode, such as "cp1250".

    Returns:
        A result with the table of `fits`. `write` saves it as a .toml file for a scenario to
        extend.

    Raises:
        InputError: The input has mistakes. The error lists all of them.

    Example:
        >>> planner.write(planner.fit_repair_times("log.csv"), "repair.toml")
    """
    method, findings = method.replace("-", "_"), Findings()
    if method not in repair_fit.METHODS:
        raise InputError(
            Problem("unknown method", suggestion(method, repair_fit.METHODS), values=(method,))
        )
    reading = _reading(columns or {}, None, decimal_mark, encoding)
    record = read_record(_paths(log), ["duration_h"], ["type"], reading, findings)
    try:
        fits, curve, warnings = repair_fit.fit_repair_times(record.rows)
    except InputError as error:
        # Rows that were left out may be the reason.
        raise InputError(*error.problems, *findings.warnings) from None
    how_read = {"columns": ", ".join(record.headers.values())}
    return repair_fit.RepairTimeFit(
        (*map(str, findings.warnings), *warnings), record.files, how_read, fits, curve, method
    )


def _paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]


def _reading(
    columns: Mapping[str, str], date_order: str | None, decimal_mark: str, encoding: str
) -> Reading:
    checks: list[tuple[str, str, tuple[str, ...]]] = [
        ("--column", name, _COLUMNS) for name in columns
    ]
    checks += [("--date-order", date_order or "dmy", DATE_ORDERS)]
    checks += [("--decimal-mark", decimal_mark, ("auto", "point", "comma"))]
    if problems := [
        Problem("not a valid value", suggestion(value, known), option, values=(value,))
        for option, value, known in checks
        if value not in known
    ]:
        raise InputError(*problems)
    return Reading(
        columns,
        date_order,
        Settings.model_validate({"decimal_mark": decimal_mark, "encoding": encoding}),
    )


def _threshold(name: str, rule: Sequence[float | str]) -> fitting.Threshold:
    winds = [float(item) for item in rule if isinstance(item, int | float)]
    words = tuple(item for item in rule if isinstance(item, str) and item)
    if (
        len(winds) > 1
        or not rule
        or len(winds) + len(words) < len(rule)
        or name.lower() == "normal"
    ):
        fix = "Give at most one wind speed and any words, as in storm=50,thunderstorm,freezing."
        raise InputError(Problem("not a rule for a bad state", fix, "--state", values=(name,)))
    if speeds := [word for word in words if any(letter.isdigit() for letter in word)]:
        fix = "Give the wind speed as a bare number, in the record's own unit, as in storm=60."
        problem = Problem("neither a number nor a word", fix, "--state", values=tuple(speeds))
        raise InputError(problem)
    return fitting.Threshold(name, winds[0] if winds else None, words)
