"""Weather records and outage logs, as other programs export them."""

from datetime import datetime, timedelta

import openpyxl
import pytest

import planner

TIMES = [datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(400)]
WINDS = [60 if 10 <= hour % 40 < 14 else 10 for hour in range(400)]
HOURS = [1.5, 2.25, 4, 5.5, 26.5, 3, 0.75, 6]
STATES = {"storm": [50]}


def written(path, *rows):
    if path.suffix == ".csv":
        path.write_text("".join(";".join(map(str, row)) + "\n" for row in rows))
        return path
    book = openpyxl.Workbook()
    book.active.append(["Records of 2023", "Type"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def weather(path, header, cells_of, winds=WINDS, **options):
    rows = ([*cells_of(time), wind] for time, wind in zip(TIMES, winds, strict=True))
    return planner.fit_weather(written(path, [*header, "wind"], *rows), states=STATES, **options)


def assert_clean(fit):
    assert (fit.hours, len(fit.gaps)) == (400, 0)
    assert list(fit.states.iloc[1][["spells", "duration_h", "time_share"]]) == [10, 4, 0.1]


@pytest.mark.parametrize(
    "form",
    [
        "%d-%b-%Y %H:%M",
        "%d-%b-%y %I:%M %p",
        "%b %d, %Y %I:%M:%S %p",
        "%a, %d %B %Y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%m/%d/%y %H:%M",
        "%d.%m.%y %H.%M",
        "%y-%m-%d %H:%M",
        "%Y%m%dT%H%M",
        "%Y%m%d%H",
        "%Y-%m-%dT%H:%M:%S.000+01:00",
    ],
)
def test_dates_as_text(form, tmp_path):
    assert_clean(weather(tmp_path / "w.csv", ["time"], lambda time: [time.strftime(form)]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["w.csv", "w.xlsx"])
@pytest.mark.parametrize(
    ("header", "cells_of"),
    [
        (["time"], lambda t: [t]),
        (["Date", "Time"], lambda t: [t.date(), t.time()]),
        (["Hour", "Date"], lambda t: [t.hour + 1, t.replace(hour=0)]),
        (["Year", "Month", "Day", "Hour"], lambda t: [t.year, t.month, t.day, t.hour]),
        (["time", "date_time", "wind_speed_class"], lambda t: [t, "checked", "calm"]),
    ],
)
def test_date_cells_separate_columns_and_cover_sheets(header, cells_of, name, tmp_path):
    assert_clean(weather(tmp_path / name, header, cells_of))


@pytest.mark.parametrize("code", [999.9, 9999, -999, -1, "-", "N/A"])
def test_a_code_for_a_missing_reading_is_a_gap(code, tmp_path):
    winds = [*WINDS[:20], *[code] * 5, *WINDS[25:]]
    fit = weather(tmp_path / "w.csv", ["time"], lambda time: [time], winds)
    assert (list(fit.gaps["hours"]), fit.states["spells"][1]) == ([5], 10)


@pytest.mark.parametrize(
    ("header", "cells_of"),
    [
        (["date_time_restored", "start"], lambda t: [t + timedelta(hours=9), t]),
        (["date_time", "Outage start"], lambda t: [t + timedelta(hours=9), t]),
        (
            ["End date", "End time", "Start date", "Start time"],
            lambda t: [1, 2, t.date(), t.time()],
        ),
    ],
)
def test_an_outage_is_counted_at_its_start(header, cells_of, tmp_path):
    log = written(tmp_path / "log.csv", header, *(cells_of(TIMES[n]) for n in (1, 11, 52, 70)))
    fit = weather(tmp_path / "w.csv", ["time"], lambda time: [time], outages=log)
    assert list(fit.states["outages"]) == [2, 2]


def test_outages_with_no_time_of_day_are_refused(tmp_path):
    log = written(tmp_path / "log.xlsx", ["start"], *([time.date()] for time in TIMES[::30]))
    with pytest.raises(planner.InputError, match="a date with no time of day"):
        weather(tmp_path / "w.csv", ["time"], lambda time: [time], outages=log)


@pytest.mark.parametrize("name", ["log.csv", "log.xlsx"])
@pytest.mark.parametrize(
    ("header", "cell_of", "last"),
    [
        ("duration_h", float, ["", sum(HOURS)]),
        ("duration_h", float, ["Total hours", sum(HOURS)]),
        ("duration_h", float, ["Average", sum(HOURS) / 8]),
        ("duration_h", float, ["line", 9999]),
        ("duration_min", lambda hours: 60 * hours, ["line", -999]),
        ("Duration", lambda hours: f"{int(hours)}:{int(hours % 1 * 60):02}", ["Total", "49:30"]),
        ("Duration (h:mm)", lambda hours: f"{int(hours)}:{int(hours % 1 * 60):02}:00", []),
    ],
)
def test_durations_totals_and_codes(header, cell_of, last, name, tmp_path):
    rows = [["type", header], *(["line", cell_of(hours)] for hours in HOURS), last]
    fit = planner.fit_repair_times(written(tmp_path / name, *rows)).fits.iloc[0]
    assert (fit["outages"], fit["observed_h"]) == pytest.approx((8, 49.5 / 8))


def test_durations_in_a_spreadsheets_own_form(tmp_path):
    rows = [["Duration (min)"], *([timedelta(hours=hours)] for hours in HOURS)]
    fit = planner.fit_repair_times(written(tmp_path / "log.xlsx", *rows)).fits.iloc[0]
    assert fit["observed_h"] == pytest.approx(49.5 / 8)


def test_an_outage_that_speaks_of_a_total_is_kept(tmp_path):
    rows = [["start", "cause", "duration_h", "note"], *([TIMES[1], "tree", h, "x"] for h in HOURS)]
    rows.append([TIMES[2], "Total loss of supply", 2])
    assert planner.fit_repair_times(written(tmp_path / "log.xlsx", *rows)).fits["outages"][0] == 9
