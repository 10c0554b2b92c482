"""Holidays, events, components and outliers, through each way of running a table."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import waycast as wc
from calendar_series import as_table, noisy, usual_days
from support import run_command, simulated_table

DAYS = pd.date_range("2021-01-04", "2024-10-13")
STRIKES = pd.to_datetime(["2022-03-15", "2023-02-08", "2023-11-16", "2024-05-28", "2024-10-08"])
EVENTS = pd.DataFrame({"name": "strike", "start": STRIKES})
TRUTH = usual_days(DAYS, "DE") * np.where(DAYS.isin(STRIKES), 0.3, 1)
WHOLE = as_table(a=noisy(TRUTH, 0.02), b=noisy(3 * TRUTH, 0.02, 1))
# The two weeks held out have the Day of German Unity and a strike.
PAST = WHOLE[WHOLE["ds"] < DAYS[-14]]
CALENDAR = {"holidays": "DE", "events": EVENTS}


def assert_follows_the_calendar(table):
    assert_allclose(table["Auto"], np.r_[TRUTH[-14:], 3 * TRUTH[-14:]], rtol=0.12)


def test_a_forecast_and_its_components():
    result = wc.forecast(PAST, 14, **CALENDAR)
    assert_follows_the_calendar(result.table)
    parts = result.components().set_index(["unique_id", "ds"])
    assert_allclose(parts.sum(axis=1), result.table["Auto"])
    assert parts["holidays"].idxmin() == ("b", pd.Timestamp("2024-10-03"))
    assert parts["events"].idxmin() == ("b", STRIKES[-1])


def test_components_add_up_to_a_reconciled_and_bounded_forecast():
    result = wc.forecast(PAST, 14, hierarchy="unique_id", bounds=(0, 2000), **CALENDAR)
    parts = result.components()
    assert_allclose(parts.iloc[:, 2:].sum(axis=1), result.table["Auto"])
    assert parts["adjustment"].min() < -500


def test_a_backtest():
    trial = wc.backtest(WHOLE, 14, origins=2, step=200, refit=False, **CALENDAR)
    assert_follows_the_calendar(trial.table[trial.table["ds"] >= DAYS[-14]])


def test_a_saved_table(tmp_path):
    wc.forecast(PAST[PAST["ds"] < "2024-08"], 3, **CALENDAR).save(tmp_path / "t")
    result = wc.load(tmp_path / "t").update(PAST).forecast(14)
    assert_follows_the_calendar(result.table)
    assert_allclose(result.components().iloc[:, 2:].sum(axis=1), result.table["Auto"])


@pytest.mark.parametrize("holidays", ["auto", "DE"])
def test_dask(holidays):
    dd = pytest.importorskip("dask.dataframe")
    options = {"holidays": holidays, "events": EVENTS, "median": True, "bounds": (0, 3000)}
    local = wc.forecast(PAST, 14, **options).table
    spread = wc.forecast(dd.from_pandas(PAST, npartitions=2), 14, **options).table.compute()
    assert_frame_equal(spread.iloc[:, 1:], local.iloc[:, 1:], check_exact=True)


def test_the_command_line(tmp_path):
    PAST.to_csv(tmp_path / "in.csv", index=False)
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    options = "--holidays", "DE", "--events", tmp_path / "events.csv"
    ended = run_command("forecast", tmp_path / "in.csv", "-H", 14, *options)
    assert_follows_the_calendar(pd.read_csv(io.StringIO(ended.output)))


@pytest.mark.parametrize("method", ["ols", "mint_shrink", "top_down"])
def test_reconciling_keeps_times_that_are_always_zero(method):
    table = PAST.assign(
        y=PAST["y"].mask((PAST["unique_id"] == "a") & (PAST["ds"].dt.day_of_week == 6), 0)
    )
    rows = wc.forecast(table, 7, hierarchy="unique_id", reconcile=method).table
    total, closed, other = rows[rows["ds"].dt.day_of_week == 6].iloc[:, 2:].to_numpy()
    assert not closed.any()
    assert total[0] == other[0] > 1000


@pytest.mark.parametrize("workflow", [wc.forecast, wc.backtest])
def test_a_closure_has_one_note_that_is_true(workflow):
    result = workflow(PAST[PAST["ds"].dt.day_of_week < 6], 7)
    assert result.table["Auto"].isna().mean() == pytest.approx(1 / 7)
    assert {note.code for note in result.notes if "closed" in note.message} == {"closed"}


@pytest.mark.parametrize("options", [{}, {"hierarchy": "unique_id"}])
def test_outliers_are_counted_once_for_a_table(options):
    table = simulated_table(count=4)
    table.loc[[10, 20, 70, 110], "y"] *= 10
    result = wc.forecast(table, 2, **options)
    (note,) = [note for note in result.notes if note.code == "outliers"]
    wild = result.outliers
    assert note.message.startswith(f"{len(wild)} outliers in {wild['unique_id'].nunique()} series")
    assert set(table["y"][[10, 20, 70, 110]]) <= set(wild["y"])
    assert [note.code for note in wc.backtest(table, 2, **options).notes].count("outliers") == 1
    assert wc.forecast(table, 2, robust=False, **options).outliers.empty
