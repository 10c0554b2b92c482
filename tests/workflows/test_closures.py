"""Times that never have a row get no forecast; times that seldom have one do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc

TIMETABLES = {
    "gate": ("h", 168 * 4, 168, lambda t: (t.hour >= 8) & (t.hour < 18) & (t.day_of_week < 5)),
    "late Fridays": ("h", 168 * 6, 168, lambda t: t.hour < np.where(t.day_of_week == 4, 22, 17)),
    "six-day week": ("D", 70, 14, lambda t: t.day_of_week < 6),
    "summer days": ("D", 1100, 400, lambda t: t.month.isin([5, 6, 7, 8, 9]) & (t.day_of_week > 0)),
    "summer months": ("MS", 48, 12, lambda t: t.month.isin([5, 6, 7, 8, 9])),
    "Christmas": ("D", 1600, 365, lambda t: (t.month != 12) | (t.day != 25)),
}


def table_of(stamps, name="a"):
    y = 100 + np.random.default_rng(len(stamps)).normal(0, 3, len(stamps))
    return pd.DataFrame({"unique_id": name, "ds": stamps, "y": y})


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("name", TIMETABLES)
def test_closed_times_are_blank(name, zone):
    freq, steps, h, is_open = TIMETABLES[name]
    stamps = pd.date_range("2021-03-01", periods=steps, freq=freq, tz=zone)
    result = wc.forecast(table_of(stamps[is_open(stamps)]), h, ["naive"])
    closed = ~is_open(pd.DatetimeIndex(result.table["ds"]))
    assert_array_equal(result.table.iloc[:, 2:].isna().T, [closed] * 5)
    assert_array_equal(np.isnan(result.sample(1)[0, 0]), closed)
    assert "closed" in [note.code for note in result.notes]


def test_a_season_whose_ends_vary_is_closed_in_its_middle():
    days = pd.date_range("2016-01-01", "2021-09-01")
    shift = np.array([0, 9, -8, 4, -3, 7])[days.year - 2016]
    is_open = (days.day_of_year > 110 + shift) & (days.day_of_year < 290 - shift)
    rows = wc.forecast(table_of(days[is_open]), 365, ["naive"]).table
    assert_array_equal(rows["Naive"].notna(), rows["ds"].dt.day_of_year.between(103, 297))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([10, 30, 60]),
    st.integers(2, 8),
    st.floats(0.03, 0.7),
    st.floats(0, 0.3),
    st.integers(0, 999),
)
def test_sparse_nights_and_outages_are_forecast(minutes, weeks, at_night, lost, seed):
    stamps = pd.date_range("2024-01-01", periods=weeks * 10080 // minutes, freq=f"{minutes}min")
    random = np.random.default_rng(seed)
    kept = random.random(len(stamps)) < np.where(stamps.hour < 6, at_night, 1 - lost)
    kept &= stamps.day_of_year != random.integers(2, 7 * weeks)
    rows = wc.forecast(table_of(stamps[kept]), 10080 // minutes, ["naive"], level=None).table
    assert rows["Naive"].notna().all()


def test_a_backtest_knows_only_the_closures_of_its_past():
    days = pd.date_range("2024-01-01", periods=7 * 14)
    table = table_of(days[(days.day_of_week < 6) | (days >= "2024-03-17")])
    for refit in (True, False):
        rows = wc.backtest(table, 7, ["naive"], origins=40, refit=refit).table
        closed = (rows["ds"].dt.day_of_week == 6) & (rows["cutoff"] < "2024-03-17")
        assert_array_equal(rows["Naive"].isna(), closed)


def test_a_closed_leaf_adds_nothing_to_its_total(tmp_path):
    days = pd.date_range("2024-01-01", periods=69)
    table = pd.concat([table_of(days[days.day_of_week < 6], "shut"), table_of(days, "open")])
    result = wc.forecast(table, 2, ["theta"], hierarchy="unique_id")
    result.save(tmp_path / "saved")
    for made in (result, wc.load(tmp_path / "saved").forecast()):
        means = made.table["Theta"].to_numpy().reshape(3, 2)
        assert_allclose(means, [[100, 200], [0, 100], [100, 100]], rtol=0.05)
        assert not made.table.iloc[2, 2:].any()
    paths = result.sample(20)
    assert not paths[:, 1, 0].any()
    assert_allclose(paths[:, 0], paths[:, 1:].sum(axis=1))
