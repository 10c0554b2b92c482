"""Time grids, and tables in memory."""

import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import waycast as wc
from waycast.data import notes_of
from waycast.data.panel import as_panel, future_covariates, like_input

ZONE = "Europe/Copenhagen"
KINDS = {"pandas": lambda table: table, "polars": pl.from_pandas, "arrow": pa.table}


def long(ds, y=None, **columns):
    y = np.arange(len(ds), dtype=float) if y is None else y
    return pd.DataFrame({"unique_id": "a", "ds": ds, "y": y, **columns})


def stamps_of(panel, count):
    return panel.stamps(np.zeros(count, int), np.arange(count))


@pytest.mark.parametrize("zone", [None, ZONE])
@pytest.mark.parametrize(
    ("freq", "seasons"),
    [
        ("10s", (8640, 60480)),
        ("5min", (288, 2016)),
        ("h", (24, 168)),
        ("6h", (4, 28)),
        ("D", (7,)),
        ("B", (5,)),
        ("W-WED", (52,)),
        ("4W", (13,)),
        ("MS", (12,)),
        ("ME", (12,)),
        ("QS-FEB", (4,)),
        ("QE", (4,)),
        ("YS", (1,)),
        ("YE-JUN", (1,)),
    ],
)
def test_the_grid_is_inferred_and_continued(freq, seasons, zone):
    times = pd.date_range("2024-03-15", periods=100, freq=freq, tz=zone)
    table = long(times[:80].delete([3, 40]))
    for given_freq in (None, freq):
        panel = as_panel(table, given_freq)
        assert panel.grid.season_lengths == seasons
        assert np.flatnonzero(np.isnan(panel.values)).tolist() == [3, 40]
        pd.testing.assert_series_equal(pd.Series(stamps_of(panel, 100)), pd.Series(times))
    assert {type(field) for field in dataclasses.astuple(panel.grid)} <= {str, int, bool}


@pytest.mark.parametrize(
    ("ds", "following"),
    [
        ([10, 20, 40], 50),
        (pd.array([1, 2, 3], "Int32"), 4),
        ([200511, 200512, 200601], pd.Timestamp("2006-02-01")),
        (["Jan 1995", "Feb 1995"], pd.Timestamp("1995-03-01")),
        (pd.Categorical(["2024-01-30", "2024-02-29", "2024-03-30"]), pd.Timestamp("2024-04-30")),
        (pd.period_range("2024Q1", periods=3, freq="Q-MAR"), pd.Period("2024Q4", "Q-MAR")),
        (pd.period_range("2024-01-01", periods=3, freq="W"), pd.Period("2024-01-22", "W")),
        (pd.date_range("2024-01-01", periods=3).date, pd.Timestamp("2024-01-04")),
        (pd.date_range("2024-01-01", periods=9, freq="BME"), pd.Timestamp("2024-10-31")),
        (pd.to_datetime(["2260", "2261", "2262"]), pd.Timestamp("2263-01-01")),
        (pd.to_datetime(["2024-05-01"]), pd.Timestamp("2024-06-01")),
    ],
)
def test_kinds_of_ds(ds, following):
    panel = as_panel(long(ds))
    assert panel.stamps(np.array([0]), panel.lengths)[0] == following


@pytest.mark.parametrize("freq", ["M", "MS", "monthly", "1mo", pd.offsets.MonthBegin()])
def test_month_starts_stay_month_starts(freq):
    times = pd.date_range("2024-01-01", periods=4, freq="MS")
    assert stamps_of(as_panel(long(times), freq), 4).equals(times)


@pytest.mark.parametrize("aggregate", ["sum", "mean", "last"])
@pytest.mark.parametrize(
    ("fine", "count", "coarse", "zone"),
    [
        ("5min", 48, "h", "Asia/Kolkata"),
        ("h", 72, "D", None),
        ("h", 24 * 91 - 1, "D", ZONE),
        ("D", 28, "W", None),
        ("D", 91, "MS", None),
        ("D", 91, "ME", None),
        ("MS", 24, "QE", None),
        ("MS", 24, "YS", None),
    ],
)
def test_longer_steps_agree_with_pandas(fine, count, coarse, zone, aggregate):
    table = long(pd.date_range("2024-01-01", periods=count, freq=fine, tz=zone))
    expected = table.set_index("ds")["y"].resample(coarse).agg(aggregate)
    result = wc.read(table, freq=coarse, aggregate=aggregate)
    pd.testing.assert_series_equal(result.set_index("ds")["y"], expected, check_freq=False)
    pd.testing.assert_frame_equal(wc.read(result, freq=coarse, aggregate=aggregate), result)


def test_a_partial_period_is_not_summed(noted):
    table = wc.read(long(pd.date_range("2024-01-20", "2024-03-10"), 2), freq="MS", aggregate="sum")
    assert table["y"].tolist() == [58]
    assert "only part" in noted(table)


def test_events_are_counted_with_zeros_to_the_end(series_of):
    days = pd.to_datetime(["2024-01-01", "2024-01-01", "2024-01-02", "2024-01-04", "2024-01-02"])
    events = long(days, 1).assign(unique_id=list("aaaab"))
    table = wc.read(events, aggregate="sum", gaps="zero")
    assert series_of(table) == {"a": [2, 1, 0, 1], "b": [1, 0, 0]}


@given(st.lists(st.integers(400, 800), min_size=30, max_size=60, unique=True))
def test_irregular_readings_are_never_dated_earlier(gaps):
    seconds = np.cumsum(gaps)
    table = wc.read(long(pd.to_datetime(seconds, unit="s"), seconds), aggregate="last").dropna()
    delay = (table["ds"] - pd.Timestamp(0)).dt.total_seconds() - table["y"]
    assert delay.between(0, 900).all()


def test_a_logger_that_is_a_second_out():
    times = pd.date_range("2024-01-01", periods=50, freq="5min")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-2, 3, 50), "s")
    assert wc.read(long(times + jitter))["ds"].tolist() == list(times)


def test_a_week_dated_a_day_late():
    times = pd.date_range("2024-01-01", periods=20, freq="7D")
    late = times + pd.to_timedelta((np.arange(20) == 7).astype(int), "D")
    assert wc.read(long(late))["ds"].tolist() == list(times)


def test_series_keep_their_own_weekday():
    parts = [long(pd.date_range(f"2024-01-0{day}", periods=3, freq="7D")) for day in (1, 3)]
    table = pd.concat([parts[0], parts[1].assign(unique_id="b")], ignore_index=True)
    pd.testing.assert_frame_equal(wc.read(table), table)


def test_a_part_of_a_table_shares_its_grid():
    whole = long(pd.date_range("2024-01-01", periods=9, freq="MS"))
    grid = as_panel(whole).grid
    part = as_panel(whole.iloc[::3], grid)
    assert (part.grid, part.lengths.tolist()) == (grid, [7])


MINUTES = pd.date_range("2024-01-01", periods=100, freq="min")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (long(MINUTES.insert(0, pd.Timestamp("1900-01-01"))), {}, "jumps from 1900-01-01"),
        (long([1, 2, 3, 2**62]), {}, "stray"),
        (long(MINUTES), {"freq": "us"}, "--freq"),
        (long(MINUTES), {"freq": "10m"}, "not a time step"),
        (long(MINUTES), {"freq": 5}, "unit"),
        (long([1, 2]), {"freq": "D"}, "plain numbers"),
        (long([1, 2]), {"freq": 0}, "at least 1"),
        (long([1, 1, 2]), {}, "several rows"),
        (long([1, None]), {}, "ds is empty in row 2"),
        (long(["2024-01", "later"]), {}, "'later'"),
        (long([1, 2], ["3", "many"]), {}, "'many' is not a number"),
        (long([1, 2]).assign(unique_id=["a", None]), {}, "unique_id is empty"),
        (long([1, 2]), {"covariates": ["y"]}, "covariate"),
        (long([1, 2]).drop(columns="y"), {}, "lacks the columns y"),
        (long([]), {}, "no rows"),
        (
            long(pd.Timestamp(0) + pd.to_timedelta(np.cumsum([9, 16, 11, 13] * 3), "D")),
            {},
            "--freq",
        ),
        (long(MINUTES), {"freq": "1m"}, "not a time step"),
        ("ports.csv", {}, "waycast.read"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        as_panel(table, **options)


def test_horizon_limits():
    with pytest.raises(wc.WaycastError, match="year 9999"):
        future_covariates(
            as_panel(long(["2023", "2024"], [1, 2]).assign(ds=["2023-01", "2024-01"])), None, 9000
        )
    with pytest.raises(wc.WaycastError, match="shorter horizon"):
        future_covariates(as_panel(long([1] * 200).assign(unique_id=range(200))), None, 10**6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_kind_comes_back(kind):
    days = pd.date_range("2024-01-01", periods=3).date
    table = KINDS[kind](pd.DataFrame({"Day": days, "North": [1, 2, 3], "South": [4.0, None, 6.0]}))
    result = wc.read(table)
    assert type(result) is type(table)
    assert any("'North', 'South'" in note for note in notes_of(result))
    panel = as_panel(result)
    np.testing.assert_array_equal(panel.values, [1, 2, 3, 4, np.nan, 6])
    assert set(notes_of(result)) <= {note.message for note in panel.notes}

    dated = KINDS[kind](long(days))
    back = like_input(long(stamps_of(as_panel(dated), 3)), dated)
    assert type(back) is type(dated)
    assert pa.table(back)["ds"].to_pylist() == list(days)


def test_the_users_table_is_left_alone():
    table = long([3, 1, 1, 5], [1.0, np.nan, 2.0, np.nan], region="north", rain=[1, 2, 2, 3])
    before = table.copy(deep=True)
    panel = as_panel(table, gaps="zero")
    result = wc.read(table, gaps="zero")
    result.loc[:, "y"] += 1
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {}
    assert panel.values.tolist() == [2, 1, 0]
    assert panel.keys.to_dict("list") == {"region": ["north"]}


def test_a_pandas_index_is_a_column(series_of):
    months = pd.period_range("2024-01", periods=2, freq="M")
    wide = pd.DataFrame({"A": [1, 2], "B": [3, 4]}, months)
    assert series_of(wc.read(wide)) == series_of(wc.read(wide.T)) == {"A": [1, 2], "B": [3, 4]}
    assert series_of(wc.read(wide["A"])) == {"A": [1, 2]}


@pytest.mark.parametrize(
    ("future", "expected"),
    [
        ("unique_id,ds,rain|b,4,8|b,3,7|a,3,5|a,4,6|a,5,0", [[5, 6], [7, 8]]),
        ("TOWN,step,Rain|x,3,5|x,4,6|z,3,7|z,4,8", [[5, 6], [7, 8]]),
        ("t;rain|3;0,5|4;6", [[0.5, 6], [0.5, 6]]),
        ("unique_id,ds,rain|a,3,5|a,4,6|b,3,7", "'rain' for 'b' at 4"),
        ("unique_id,ds,rain|a,3,5|a,4,6", "for 'b' at 3"),
        ("ds,rain|3,5|3,7|4,6", "differing rows"),
    ],
)
def test_future_covariates(tmp_path, future, expected):
    table = long([1, 2, 1, 2], town=list("xxzz"), rain=[0, 1, 2, 3]).assign(unique_id=list("aabb"))
    panel, path = as_panel(table, covariates=["rain"]), tmp_path / "future.csv"
    path.write_text(future.replace("|", "\n"))
    if isinstance(expected, str):
        with pytest.raises(wc.WaycastError, match=expected):
            future_covariates(panel, path, 2)
    else:
        assert future_covariates(panel, path, 2)[..., 0].tolist() == expected
