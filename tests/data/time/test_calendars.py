"""Steps of uneven length, and sums over part of a step."""

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from waycast.data.panel import as_panel


def long(ds, y=1.0):
    return pd.DataFrame({"unique_id": "a", "ds": ds, "y": y})


def continued(ds, count, freq=None):
    panel = as_panel(long(ds), freq)
    assert len(panel.values) == len(ds)
    return list(panel.stamps(np.zeros(count, int), np.arange(count))), panel.grid.season_lengths


@pytest.mark.parametrize(
    "freq",
    [
        "2W-MON",
        "3W",
        "2ME",
        "2MS",
        "5ME",
        "2QE",
        "2QS-FEB",
        "2YE",
        "BME",
        "BMS",
        "BQE",
        "BQS",
        "BYE",
        "2BME",
        "SME",
        "SMS",
        "SMS-16",
        "SMS-10",
        "WOM-2TUE",
        pd.offsets.LastWeekOfMonth(weekday=4),
        "CBMS",
        "bh",
        "1h30min",
        "2B",
    ],
)
@pytest.mark.parametrize("start", ["2020-01-01", "2021-02-09"])
def test_pandas_frequencies_keep_their_dates(freq, start):
    times = pd.date_range(start, periods=50, freq=freq)
    assert continued(times[:40], 50, freq)[0] == list(times)
    if freq != "2B":
        assert continued(times[:40], 50)[0] == list(times)


def test_twice_monthly_has_a_season_and_is_saved(tmp_path):
    times = pd.date_range("2020-01-01", periods=52, freq="SMS")
    assert continued(times, 1)[1] == (24,)
    wc.forecast(long(times[:48], np.arange(48.0)), 1, ["naive"]).save(tmp_path / "fits")
    assert wc.load(tmp_path / "fits").forecast(4).table["ds"].tolist() == list(times[48:])


@pytest.mark.parametrize("shift", [0, -1], ids=["beginnings", "ends"])
def test_thirteen_periods_keep_their_dates(shift):
    starts = []
    for year in range(2014, 2024):
        second = pd.offsets.Week(weekday=6).rollforward(pd.Timestamp(year, 4, 26))
        starts += [pd.Timestamp(year, 4, 1), *pd.date_range(second, periods=12, freq="28D")]
    times = pd.DatetimeIndex(starts)[5:] + pd.Timedelta(days=shift)
    assert continued(times[:60], len(times)) == (list(times), (13,))


def test_packed_weeks_in_a_table():
    mondays = pd.date_range("2020-11-02", periods=20, freq="W-MON")
    assert continued(mondays.strftime("%G%V").astype(int)[:15], 20) == (list(mondays), (52,))


DAYS = pd.date_range("2023-01-01", "2024-03-31")
HOURS = pd.date_range("2023-01-01", "2024-03-31 23:00", freq="h")
SPACINGS = {
    "Monday to Saturday": DAYS[DAYS.day_of_week < 6],
    "weekdays": DAYS[DAYS.day_of_week < 5],
    "three rows a day": DAYS.repeat(3),
    "daytime hours": HOURS[(HOURS.hour > 5) & (HOURS.hour < 22)],
    "weeks": DAYS[2::7],
    "half-months": DAYS[DAYS.day.isin([1, 15])],
    "events": HOURS[np.random.default_rng(0).random(len(HOURS)) < 0.1],
    "days with holes": DAYS[np.random.default_rng(0).random(len(DAYS)) < 0.8],
}


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_part_of_a_month_is_not_summed(spacing, freq, noted):
    times = SPACINGS[spacing]
    expected = pd.Series(1.0, times).resample(freq).sum()
    assert wc.read(long(times), freq=freq, aggregate="sum")["y"].tolist() == expected.tolist()
    table = wc.read(
        long(times[(times > "2023-01-14") & (times < "2024-03-11")]), freq=freq, aggregate="sum"
    )
    assert table["y"].tolist() == expected[1:-1].tolist()
    assert "only part" in noted(table)


def test_one_working_day_short():
    times = SPACINGS["Monday to Saturday"]
    table = wc.read(long(times[times < "2024-01-31"]), freq="MS", aggregate="sum")
    assert table["ds"].max() == pd.Timestamp("2023-12-01")


def test_a_rare_event_in_a_partial_month_does_not_extend_the_table(series_of):
    rare = long(pd.to_datetime(["2023-03-05"])).assign(unique_id="b")
    table = wc.read(pd.concat([long(DAYS[:69]), rare]), freq="MS", aggregate="count")
    assert series_of(table) == {"a": [31, 28], "b": [0, 0]}
