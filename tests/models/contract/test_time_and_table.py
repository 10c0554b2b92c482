"""A model may know its time axis and the whole table's past, and nothing later."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from waycast.engine import learning
from waycast.saving import saved


@saved("SharedWeek")
@dataclass(frozen=True)
class SharedWeek(wc.Model):
    """Forecasts a series' mean, plus what the weekday adds across the table."""

    effects: tuple = field(default=(0.0,) * 7, compare=False)
    _learns = True

    def _learn(self, table):
        if table.series < 2:
            raise wc.WaycastError("it needs two series")
        rests = pd.concat(
            pd.Series(one.y - one.y.mean(), one.time.timestamps(len(one))) for one in table.samples
        )
        effects = rests.groupby(rests.index.day_of_week).mean().reindex(range(7), fill_value=0.0)
        return replace(self, effects=tuple(effects)), [f"it saw {len(table.samples)} series"]

    def _fit(self, sample):
        days = sample.time.shifted(len(sample)).timestamps(7).day_of_week
        state = wc.SeasonalNaive(7).fit(np.tile(sample.y.mean() + np.take(self.effects, days), 2))
        # A missed reading moves the state on and leaves its week as it is.
        return wc.Fit(
            model=self, y=sample.y, fitted=sample.y * np.nan, params={}, state=state.state
        )


def days(name, first, count, seed):
    ds = pd.date_range(first, periods=count)
    y = np.random.default_rng(seed).normal(50 + 20 * (ds.day_of_week == 4), 3)
    return pd.DataFrame({"unique_id": name, "ds": ds, "y": y})


EVEN = pd.concat([days(name, "2024-01-03", 40, seed) for seed, name in enumerate("abc")])
RAGGED = pd.concat(
    [days("a", "2024-01-03", 30, 0), days("b", "2024-01-01", 45, 1), days("c", "2024-01-09", 60, 2)]
)


def by_hand(table, series, origin, h):
    past = table[table.ds <= origin]
    rests = past.y - past.groupby("unique_id").y.transform("mean").to_numpy()
    effects = rests.groupby(past.ds.dt.day_of_week.to_numpy()).mean()
    ahead = pd.date_range(origin, periods=h + 1)[1:]
    return past.y[past.unique_id == series].mean() + effects[ahead.day_of_week].to_numpy()


def test_a_forecast_knows_the_weekday_and_the_other_series():
    result = wc.forecast(EVEN, 5, [SharedWeek()])
    for series, rows in result.table.groupby("unique_id"):
        assert_allclose(rows.SharedWeek, by_hand(EVEN, series, EVEN.ds.max(), 5))
    assert wc.Note("it saw 3 series", model="SharedWeek") in result.notes


def test_each_origin_learns_from_its_own_past_alone():
    table = wc.backtest(RAGGED, 3, [SharedWeek()], origins=2, step=4).table
    for (series, cutoff), rows in table.groupby(["unique_id", "cutoff"]):
        assert_allclose(rows.SharedWeek, by_hand(RAGGED, series, cutoff, 3))


@given(day=st.integers(25, 60), refit=st.sampled_from([True, False, 2]))
def test_no_series_informs_an_earlier_cutoff(day, refit):
    limit = pd.Timestamp("2024-01-01") + pd.Timedelta(days=day)
    changed = RAGGED.assign(y=np.where(RAGGED.ds > limit, RAGGED.y * 3 + 100, RAGGED.y))
    before, after = (
        wc.backtest(table, 2, [SharedWeek()], 7, refit=refit)
        .table.set_index("cutoff")
        .sort_index(kind="stable")[:limit]
        for table in (RAGGED, changed)
    )
    assert_array_equal(before.SharedWeek, after.SharedWeek)


def test_a_hierarchy_learns_at_each_origin():
    options = {"hierarchy": "unique_id", "reconcile": "base", "level": None}
    tested = wc.backtest(EVEN, 3, [SharedWeek()], origins=2, step=3, **options).table
    for cutoff, rows in tested.groupby("cutoff"):
        alone = wc.forecast(EVEN[EVEN.ds <= cutoff], 3, [SharedWeek()], **options).table
        assert_allclose(rows.SharedWeek, alone.SharedWeek)


def test_a_model_learns_inside_another():
    both = wc.forecast(EVEN, 3, [SharedWeek(), wc.Ensemble([SharedWeek()])]).table
    assert_allclose(both.Ensemble, both.SharedWeek)


def test_saved_fits_and_their_streams_keep_the_lesson_and_the_time(tmp_path):
    result = wc.forecast(EVEN, 4, [SharedWeek()])
    result.save(tmp_path / "table")
    loaded = wc.load(tmp_path / "table")
    assert_frame_equal(loaded.forecast().table, result.table)
    fit, rows = loaded.fit("b"), result.table.query("unique_id == 'b'")
    assert fit.model is loaded.fit("a").model
    assert fit.end == EVEN.ds.max()
    assert list(fit.forecast(4).timestamps) == list(rows.ds)
    assert fit.update([1.0, 2.0]).end == rows.ds.iloc[1]
    fleet = loaded.fleet()
    fleet.push([np.nan] * 3)
    assert_allclose(fleet.predict(3)[1], rows.SharedWeek[1:])


def test_plain_arrays_have_no_time():
    fit = wc.Naive().fit([1.0, 2.0])
    assert fit.end is None
    assert fit.forecast(2).timestamps is None


def test_a_table_that_teaches_nothing_is_refused():
    with pytest.raises(wc.WaycastError, match="needs two series"):
        wc.forecast(EVEN[:40], 3, [SharedWeek()])


@pytest.mark.parametrize("most", [2, 3])
def test_dask_and_any_order_of_rows_learn_from_the_same_sample(monkeypatch, most):
    dask = pytest.importorskip("dask")
    dd = pytest.importorskip("dask.dataframe")
    monkeypatch.setattr(learning, "_MOST_SERIES", most)
    table = RAGGED.reset_index(drop=True)
    local = wc.backtest(table, 3, [SharedWeek()], origins=2)
    assert wc.Note(f"it saw {most} series", model="SharedWeek") in local.notes
    with dask.config.set(scheduler="synchronous"):
        spread = wc.backtest(dd.from_pandas(table, 3), 3, [SharedWeek()], origins=2).table.compute()
    assert_array_equal(spread.SharedWeek, local.table.SharedWeek)
    turned = wc.backtest(table[::-1], 3, [SharedWeek()], origins=2).table
    assert_array_equal(
        turned.sort_values(["unique_id", "cutoff", "ds"]).SharedWeek, local.table.SharedWeek
    )
