"""Times that come in parts, under names and spellings that the reader has no word for."""

import numpy as np
import pandas as pd
import pytest

MONTHS = pd.date_range("2021-01-01", periods=36, freq="MS")
HOURS = pd.date_range("2024-03-01", periods=72, freq="h")
Y = np.random.default_rng(0).integers(1000, 9000, 96).tolist()
POLISH = "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad"
SPELLINGS = {
    "words": f"{POLISH} grudzień".split(),
    "roman": "I-II-III-IV-V-VI-VII-VIII-IX-X-XI-XII".replace("-", " ").split(),
    "marked": [f"M{month:02}" for month in range(1, 13)],
    "bare": list(range(1, 13)),
}


def lines(*rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def assert_one_series(table, times):
    assert (table["ds"].tolist(), table["y"].tolist()) == (list(times), Y[: len(times)])


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", ["down", "swapped", "months across", "years across", "top"])
def test_years_and_months_in_any_arrangement(read, spelling, layout):
    names, years = SPELLINGS[spelling], [2021, 2022, 2023]
    rows = list(zip(MONTHS.year, names * 3, Y, strict=False))
    arranged = {
        "down": [("aasta", "kuu", "n"), *rows],
        "swapped": [("", "", "n"), *((month, year, y) for year, month, y in rows)],
        "months across": [("aasta", *names), *((2021 + n, *Y[12 * n :][:12]) for n in range(3))],
        "years across": [("kuu", *years), *((names[n], *Y[n:36:12]) for n in range(12))],
        "top": [("", *MONTHS.year), ("", *names * 3), ("North", *Y[:36])],
    }
    assert_one_series(read(lines(*arranged[layout])), MONTHS)


@pytest.mark.parametrize("layout", ["{}. Quartal", "T{}", "{}er trimestre", "第{}季度"])
def test_quarters(read, layout):
    quarters = MONTHS[::3]
    rows = [(t.year, layout.format(t.quarter), y) for t, y in zip(quarters, Y, strict=False)]
    assert_one_series(read(lines(("", "", "n"), *rows)), quarters)
    joined = [(f"{year} {quarter}", y) for year, quarter, y in rows]
    assert_one_series(read(lines(("when", "n"), *joined)), quarters)


@pytest.mark.parametrize("layout", ["KW {1} {0}", "{0}-S{1:02}", "Week {1}, {0}", "{0};{1}"])
def test_weeks(read, layout):
    weeks = pd.date_range("2020-10-05", periods=70, freq="W-MON")
    rows = [(layout.format(*t.isocalendar()), y) for t, y in zip(weeks, Y, strict=False)]
    assert_one_series(read(lines(("aasta;nädal" if ";" in layout else "t", "n"), *rows)), weeks)


def test_numbered_periods_have_a_season_of_13(read, noted):
    rows = [(2021 + n // 13, f"P{n % 13 + 1}", Y[n]) for n in range(39)]
    table = read(lines(("Year", "Period", "n"), *rows))
    assert table["y"].tolist() == Y[:39]
    assert "1 period of 13 a year" in noted(table)


@pytest.mark.parametrize("year", ["{}", "{}/{}"])
@pytest.mark.parametrize("layout", ["down", "months across", "years across"])
def test_a_financial_year_keeps_its_order(read, year, layout):
    months, years = MONTHS.shift(3), [year.format(2021 + n, 22 + n) for n in range(3)]
    names = list(months[:12].strftime("%b"))
    arranged = {
        "down": [("FY", "Month", "n"), *((years[n // 12], names[n % 12], Y[n]) for n in range(36))],
        "months across": [("FY", *names), *((years[n], *Y[12 * n :][:12]) for n in range(3))],
        "years across": [("Month", *years), *((names[n], *Y[n:36:12]) for n in range(12))],
    }
    assert_one_series(read(lines(*arranged[layout])), months)


@pytest.mark.parametrize("layout", ["{}", "{}h", "{:02}00", "{:02}.00", "{:02}-{:02}", "H{:02}"])
def test_hours_beside_above_or_under_the_date(read, layout):
    hours = [layout.format(hour, hour + 1) for hour in range(24)]
    days = list(HOURS[::24].date)
    beside = [("päev", "kell", "n"), *zip(HOURS.date, hours * 3, Y, strict=False)]
    across = [("päev", *hours), *((days[n], *Y[24 * n :][:24]) for n in range(3))]
    down = [("kell", *days), *((hours[n], *Y[n:72:24]) for n in range(24))]
    for rows in (beside, across, down):
        assert_one_series(read(lines(*rows)), HOURS)


def test_a_date_at_midnight_and_a_clock_with_a_dummy_date(read):
    days, clocks = HOURS.strftime("%Y-%m-%dT00:00:00.000"), HOURS.strftime("1899-12-30 %H:%M")
    assert_one_series(
        read(lines(("Date", "Time", "n"), *zip(days, clocks, Y, strict=False))), HOURS
    )


def test_days_of_the_month_across(read):
    rows = [("Year", "Month", *range(1, 32)), (2024, 4, *Y[:30], ""), (2024, 5, *Y[30:61])]
    assert_one_series(read(lines(*rows)), pd.date_range("2024-04-01", "2024-05-31"))


@pytest.mark.parametrize(
    ("times", "name", "labels"),
    [
        ([2021, 2022, 2023], "Muelle", ["T1", "T2", "T3", "T4"]),
        ([2021, 2022, 2023], "Line", range(1, 13)),
        ([2021, 2022, 2023], "weekday", range(1, 8)),
        (["2024-01", "2024-02", "2024-03"], "hour", range(24)),
        (["2024-01", "2024-02", "2024-03"], "band", [f"{hour}:00" for hour in range(24)]),
        (HOURS[::24].date, "station", range(1, 25)),
        (HOURS[::24].date, "Halte", [f"H{number}" for number in range(1, 11)]),
    ],
)
def test_numbered_keys_stay_apart(read, series_of, times, name, labels):
    expected = {str(label): Y[3 * n :][:3] for n, label in enumerate(labels)}
    long = [(t, key, y[n]) for n, t in enumerate(times) for key, y in expected.items()]
    assert series_of(read(lines(("time", name, "n"), *long))) == expected
    assert (
        series_of(read(lines((name, *times), *((k, *y) for k, y in expected.items())))) == expected
    )


DAYS = pd.date_range("2023-12-10", periods=45)


@pytest.mark.parametrize(
    "echo",
    [
        DAYS.day_of_week + 1,
        DAYS.year,
        DAYS.month,
        (DAYS + pd.Timedelta(hours=75)).as_unit("s").asi8,
        (DAYS - pd.Timestamp("1899-12-27")).days,
        DAYS.shift(3).strftime("%y%m%d"),
    ],
    ids=["weekday", "year", "month", "unix", "excel", "yymmdd"],
)
def test_numbers_that_repeat_the_time_are_no_values(read, echo):
    assert_one_series(read(lines(("päev", "n", "x1"), *zip(DAYS, Y, echo, strict=False))), DAYS)


def test_years_win_over_their_date_of_publication(read):
    years = pd.date_range("2010", periods=9, freq="YS")
    rows = zip(years.shift(1) + pd.Timedelta(days=44), years.year, Y, strict=False)
    assert_one_series(read(lines(("avaldatud", "aasta", "n"), *rows)), years)


@pytest.mark.parametrize("label", ["Kokku", "{}13", "{} kokku"])
def test_a_total_is_known_by_its_sum(read, label):
    rows = [(f"{month:%Y%m}", y) for month, y in zip(MONTHS, Y, strict=False)]
    for n in (3, 2, 1):
        rows.insert(12 * n, (label.format(2020 + n), sum(Y[12 * n - 12 : 12 * n])))
    assert_one_series(read(lines(("month", "n"), *rows)), MONTHS)
