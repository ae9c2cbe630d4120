import csv
from datetime import datetime, timedelta

import pytest

import planner
from tests.support.cases import DATA, two_sections
from tests.support.command import run

START = datetime(2021, 1, 1)


def record(folder, hours=100, skip=(), form="%Y-%m-%d %H:%M"):
    """In every ten hours, two are windy and then one has thunder."""
    lines = ["When;Wind speed (m/s);Conditions"]
    for hour in (hour for hour in range(hours) if hour not in skip):
        wind, words = 20.5 * (hour % 10 in (4, 5)), "Thunder" if hour % 10 == 6 else "Clear"
        lines.append(
            f"{START + timedelta(hours=hour):{form}};{str(wind).replace('.', ',')};{words}"
        )
    (folder / "record.csv").write_text("\n".join(lines))
    return folder / "record.csv"


def fit(path, **options):
    states = {"windy": [15], "storm": [30, "thunder"]}
    return planner.fit_weather(path, states=states, columns={"time": "When"}, **options)


def test_a_gap_is_not_fair_weather(tmp_path):
    result = fit(record(tmp_path, skip=range(17, 24)))
    assert result.gaps.to_numpy().tolist() == [["2021-01-01 17:00", 7]]
    assert list(result.states["duration_h"]) == pytest.approx([63 / 10, 2, 1])
    assert list(result.states["time_share"]) == pytest.approx([63 / 93, 20 / 93, 10 / 93])
    assert "lacks 7 hours" in result.warnings[0]


def test_a_doubtful_date_names_the_option(tmp_path):
    path = record(tmp_path, form="%d/%m/%Y %I:%M %p")
    with pytest.raises(planner.InputError, match="--date-order"):
        fit(path)
    assert fit(path, date_order="dmy").hours == 100


def test_a_log_gives_shares_that_a_scenario_can_extend(tmp_path):
    # In UTC, five hours ahead of the record: two fair, one windy and one stormy, nine times.
    hours = [base + hour + 5 for base in range(0, 8760, 1000) for hour in (1, 2, 4, 6)] + [
        8751,
        9999,
    ]
    starts = [f"{START + timedelta(hours=hour):%Y-%m-%dT%H:20:00Z}" for hour in hours]
    (tmp_path / "log.csv").write_text("\n".join(["start", *starts]))
    path = record(tmp_path, hours=8760)
    with pytest.raises(planner.InputError, match="--utc-offset"):
        fit(path, outages=tmp_path / "log.csv")
    states = ("--state", "windy=15", "--state", "storm=30,thunder", "--column", "time=When")
    out = ("--out", tmp_path / "w.toml", "--out", tmp_path / "w.xlsx")
    shown = run(
        "fit", "weather", path, *states, "--outages", tmp_path / "log.csv", "--utc-offset", -5, *out
    )
    assert "no weather for them: 1 outage" in shown.stderr
    case = two_sections()
    case.tables["forecast"] = [{"hour": 3, "state": "storm", "probability": 1}]
    case.scenario.update(extends="w.toml", weather={"month": 2, "forecast": "model/forecast.csv"})
    result = planner.evaluate(case.write(tmp_path))
    # M1 fails 0.1 times a year: 18, 9 and 10 of 37 failures in 70%, 20% and 10% of the time.
    rates = [0.1 * 18 / 37 / 0.7, 0.1 * 9 / 37 / 0.2, 0.1 * 10 / 37 / 0.1]
    assert list(result.weather_rates["state_rate"][:3]) == pytest.approx(rates, rel=1e-5)
    assert result.scenario.options.weather.monthly_share[0] == pytest.approx(4 / 37, rel=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the Toronto weather record")
def test_the_toronto_record_as_it_is_published():
    folder, windy = DATA / "weather", ""
    for path in sorted(folder.iterdir()):
        with path.open(encoding="utf-8-sig") as file:
            windy += "".join(
                " w"[float(row["Wind Spd (km/h)"]) >= 40] for row in csv.DictReader(file)
            )
    result = planner.fit_weather(folder, states={"windy": [40]})
    assert (result.hours, len(result.gaps)) == (8784, 0)
    assert result.states["duration_h"][1] == pytest.approx(windy.count("w") / len(windy.split()))


@pytest.mark.parametrize("rule", ["60 km/h", ">60"])
def test_a_speed_with_a_unit_or_sign_is_not_taken_for_a_word(rule, tmp_path):
    (tmp_path / "record.csv").write_text("time,wind,description\n2020-01-01 00:00,70,Clear\n")
    shown = run("fit", "weather", tmp_path / "record.csv", "--state", f"storm={rule},ice", code=2)
    assert "bare number" in shown.stderr
