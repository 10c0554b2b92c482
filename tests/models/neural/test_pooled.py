"""PooledMLP on simulated tables."""

import _thread
import threading
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from waycast.models.core.model import learn
from waycast.models.core.sample import Sample, TableSample
from waycast.models.neural import pooled_lesson
from waycast.models.neural.pooled import held_out, on_trial

QUICK = wc.PooledMLP(hidden=16, steps=40)


def long_table(rows, stamps):
    parts = (
        pd.DataFrame({"unique_id": f"s{index}", "ds": stamps[-len(y) :], "y": y})
        for index, y in enumerate(rows)
    )
    return pd.concat(parts, ignore_index=True)


def usual_flow(stamps):
    rush = np.exp(-((stamps.hour - 8.0) ** 2) / 2) + np.exp(-((stamps.hour - 17.0) ** 2) / 4)
    return np.asarray(1 + np.where(stamps.day_of_week < 5, 3, 0.5) * rush)


def simulated_sensors(count=12, days=21, first="2024-01-01", zone=None, seed=0):
    """Hourly flows with rush hours on working days, in unequal units."""
    stamps = pd.date_range(first, periods=24 * days, freq="h", tz=zone)
    shocks = np.random.default_rng(seed).normal(0, 0.04, (count, len(stamps)))
    for t in range(1, len(stamps)):
        shocks[:, t] += 0.7 * shocks[:, t - 1]
    units = 10.0 ** (np.arange(count) % 4)
    return long_table(units[:, None] * usual_flow(stamps) * np.exp(shocks), stamps)


def sample_of(rows, horizon, season=1, **options):
    return TableSample(tuple(map(Sample.of, rows)), len(rows), horizon, (season,), **options)


def relative_error(table, column="PooledMLP"):
    return (table[column] / table.y - 1).abs().mean()


@pytest.fixture(scope="module")
def sensors(tmp_path_factory):
    path = tmp_path_factory.mktemp("pooled") / "sensors.waycast"
    wc.forecast(simulated_sensors(), 6, ["pooled-mlp"], threads=1).save(path)
    return wc.load(path)


def test_it_nears_the_best_possible_error_with_honest_intervals():
    options = {"origins": 100, "refit": False, "level": (80, 95), "threads": 1}
    table = wc.backtest(simulated_sensors(days=28), 3, ["pooled-mlp"], **options).table
    # With the pattern known, the mean error over these steps would be 0.038.
    assert relative_error(table) < 0.046
    for level, slack in ((80, 0.05), (95, 0.025)):
        inside = table.y.between(table[f"PooledMLP-lo-{level}"], table[f"PooledMLP-hi-{level}"])
        assert inside.mean() == pytest.approx(level / 100, abs=slack)


def test_monthly_series_with_gaps_and_unequal_lengths_and_units():
    generator, rows = np.random.default_rng(1), []
    for index in range(60):
        n = 40 + index
        season = np.resize(generator.uniform(0.7, 1.3, 12), n)
        y = 10.0 ** (index % 7 - 3) * season * np.exp(np.cumsum(generator.normal(0.005, 0.02, n)))
        y[generator.integers(1, n - 6, 3)] = np.nan
        rows.append(y * generator.normal(1, 0.03, n))
    monthly = long_table(rows, pd.date_range("2010-01-01", periods=99, freq="MS"))
    table = wc.backtest(monthly, 6, ["pooled-mlp", "seasonal-naive"], origins=1, threads=1).table
    assert relative_error(table) < 0.7 * relative_error(table, "SeasonalNaive")


def test_intermittent_counts_get_a_median_of_zero_and_their_mean():
    generator = np.random.default_rng(2)
    rows = generator.poisson(np.repeat([0.2, 4], 40)[:, None], (80, 100)).astype(float)
    model = learn(wc.PooledMLP(), sample_of(rows, 4))[0]
    rare, common = ([model.fit(y).forecast(4) for y in part] for part in (rows[:40], rows[40:]))
    assert all((forecast.quantile([0.01, 0.5]) == 0).all() for forecast in rare)
    assert np.mean([forecast.mean for forecast in rare]) == pytest.approx(0.2, rel=0.25)
    assert np.mean([forecast.mean for forecast in common]) == pytest.approx(4, rel=0.05)
    assert rare[0].sample(200).min() == 0


def test_paths_move_together_as_far_as_each_series_shocks_last():
    noise = np.random.default_rng(3).normal(0, 1, (40, 200))
    rows = np.vstack([noise[:20], np.cumsum(noise[20:], axis=1)])
    model = learn(wc.PooledMLP(), sample_of(rows, 6))[0]
    calm, wandering = (
        np.mean([np.corrcoef(model.fit(y).forecast(6).sample(300).T)[3, 5] for y in part])
        for part in (rows[:8], rows[-8:])
    )
    assert abs(calm) < 0.15
    assert wandering == pytest.approx(np.sqrt(4 / 6), abs=0.12)


@pytest.mark.parametrize(("summed", "low", "high"), [(True, 3, 6), (False, 1, 1.5)])
def test_beyond_the_learnt_steps_intervals_widen_as_they_did_before(summed, low, high):
    noise = np.random.default_rng(3).normal(0, 1, (30, 200))
    rows = np.cumsum(noise, axis=1) if summed else noise
    forecast = learn(wc.PooledMLP(hidden=16), sample_of(rows, 12))[0].fit(rows[0]).forecast(384)
    widths = np.diff(forecast.interval(80), axis=0)[0]
    assert low < widths[383] / widths[23] < high


def test_a_long_horizon_keeps_the_week_and_its_quantiles_in_order(sensors):
    forecast = sensors.fit("s0").forecast(24 * 15)
    assert np.abs(forecast.mean / usual_flow(forecast.timestamps) - 1).mean() < 0.07
    assert (np.diff(forecast.quantile(np.linspace(0.001, 0.999, 60)), axis=0) >= 0).all()


@pytest.mark.parametrize(("first", "days"), [("2024-03-04", 26), ("2024-09-30", 26)])
def test_rush_hours_keep_to_the_local_clock(first, days):
    whole = simulated_sensors(8, days + 6, first, "Europe/Madrid")
    options = {"origins": 4, "step": 24, "refit": False, "threads": 1}
    table = wc.backtest(whole, 72, [wc.PooledMLP(hidden=16)], **options).table
    assert table.ds.map(lambda stamp: stamp.utcoffset()).nunique() == 2
    # An hour out, the error at seven on a working day would be 40% or more.
    assert relative_error(table[(table.ds.dt.hour == 7) & (table.ds.dt.day_of_week < 5)]) < 0.1


@pytest.mark.parametrize("hours", [26, 24 * 7])
def test_a_new_series_borrows_what_the_others_taught(sensors, hours):
    model = sensors.fit("s0").model
    new = simulated_sensors(6, 9, "2024-02-06", seed=5).groupby("unique_id").head(hours + 20)
    tested = wc.backtest(new, 3, [model, wc.Naive()], origins=18, refit=False, threads=1)
    assert relative_error(tested.table) < 0.08 < relative_error(tested.table, "Naive") / 3
    assert "learnt earlier from 12 series" in str(tested.notes)
    undated = new.y.to_numpy().reshape(6, -1)
    errors = [model.fit(y[:-12]).forecast(12).quantile(0.5) / y[-12:] - 1 for y in undated]
    assert np.abs(errors).mean() < 0.12


def test_weights_from_later_data_or_another_step_are_pointed_out(sensors):
    model = sensors.fit("s0").model
    notes = wc.backtest(simulated_sensors(2), 3, [model], origins=1).notes
    assert "look-ahead" in {note.code for note in notes}
    with pytest.raises(wc.WaycastError, match="another time step"):
        wc.forecast(simulated_sensors(2)[::24], 3, [model])


def test_covariates_act_on_each_series_in_its_own_way():
    table = simulated_sensors(8, 14).assign(y=lambda rows: rows.y / 10 ** (rows.index // 336 % 4))
    rain = np.random.default_rng(4).exponential(1, len(table)) * (table.index % 5 < 2)
    table = table.assign(rain=rain, y=table.y + 9 + np.where(table.index // 336 % 2, 1, -1) * rain)
    options = {"origins": 20, "refit": False, "threads": 1}
    known = wc.backtest(table, 2, ["pooled-mlp"], covariates=["rain"], **options).table
    blind = wc.backtest(table.drop(columns="rain"), 2, ["pooled-mlp"], **options).table
    assert relative_error(known) < 0.3 * relative_error(blind)


def test_the_weights_are_stored_once(sensors, tmp_path):
    fit = sensors.fit("s0")
    size = len(fit.state.to_bytes())
    wc.streaming.Fleet([fit.model.fit(fit.y * k) for k in range(1, 51)]).save(tmp_path / "fleet")
    assert (tmp_path / "fleet").stat().st_size < 50 * size / 4
    assert fit.model is sensors.fit("s1").model


def test_threads_and_dask_give_the_same_numbers_and_the_seed_others():
    table, model = simulated_sensors(5, 8), wc.PooledMLP(hidden=16, steps=300)
    result = wc.forecast(table, 3, [model], threads=1)
    assert "pooled" in {note.code for note in result.notes}
    assert_frame_equal(
        wc.forecast(table, 3, [model], threads=3).table, result.table, rtol=0, atol=0
    )
    other = wc.forecast(table, 3, [wc.PooledMLP(hidden=16, steps=300, seed=1)]).table
    assert (other.PooledMLP != result.table.PooledMLP).all()
    dask, dd = pytest.importorskip("dask"), pytest.importorskip("dask.dataframe")
    with dask.config.set(scheduler="synchronous"):
        spread = wc.forecast(dd.from_pandas(table, 3), 3, [model]).table.compute()
    assert_array_equal(spread.PooledMLP, result.table.PooledMLP)


def test_a_change_of_one_series_units_changes_only_those():
    table = simulated_sensors(4, 8)
    factor = np.where(table.unique_id == "s1", 2.0**40, 1)
    before, after = (
        wc.forecast(table.assign(y=y), 3, [QUICK]) for y in (table.y, table.y * factor)
    )
    assert_allclose(after.table.PooledMLP / factor[::64], before.table.PooledMLP, rtol=1e-12)


@settings(max_examples=5)
@given(
    hour=st.integers(170, 190),
    changed=st.sets(st.sampled_from(["s0", "s1", "s2"]), min_size=1),
    value=st.sampled_from([np.nan, 0.0, -5.0, 1e6]),
    refit=st.sampled_from([True, False, 2]),
)
def test_changing_any_series_after_a_cutoff_changes_no_forecast_made_at_it(
    hour, changed, value, refit
):
    table = simulated_sensors(3, 8)
    limit = table.ds[hour]
    later = (table.ds > limit) & table.unique_id.isin(changed) & (table.ds < table.ds.max())
    before, after = (
        wc.backtest(rows, 2, [QUICK], origins=3, step=10, refit=refit, threads=1)
        .table.query("cutoff <= @limit", local_dict={"limit": limit})
        .drop(columns="y")
        for rows in (table, table.assign(y=table.y.mask(later, value)))
    )
    assert len(before)
    assert_frame_equal(after, before, check_exact=True)


@pytest.mark.parametrize("season", [1, 24])
def test_the_trial_network_never_saw_the_held_out_steps(season):
    rows = 50 + np.random.default_rng(6).normal(0, 1, (6, 200))
    model = learn(QUICK, sample_of(rows, 5, season))[0]
    held = held_out(model, 200)
    assert held == 30

    def medians(kept):
        spoilt = np.hstack([rows[:, :kept], 3 * rows[:, kept:]])
        learnt = learn(QUICK, sample_of(spoilt, 5, season))[0]
        return [one.fit(rows[0]).forecast(5).quantile(0.5) for one in (on_trial(learnt), learnt)]

    trial, finished = medians(200)
    assert_array_equal(medians(200 - held)[0], trial)
    assert (medians(200 - held)[1] != finished).all()
    assert (medians(200 - held - 1)[0] != trial).all()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([np.arange(500.0)], "at least 2 series.*has 1"),
        ([np.ones(500), np.zeros(500), np.full(9, np.nan)], "vary, but the table has 0"),
        ([np.arange(20.0)] * 3, "at least 100 values.*has 60"),
        ([np.r_[np.ones(99), 2]] * 3, "change too late"),
    ],
)
def test_too_little_data_is_refused(rows, cause):
    assert not pooled_lesson.worth_pooling(sample_of(rows, 3))
    with pytest.raises(wc.WaycastError, match=cause):
        wc.forecast(long_table(rows, np.arange(500)), 3, ["pooled-mlp"])


def test_enough_data_is_worth_pooling():
    assert pooled_lesson.worth_pooling(sample_of([np.arange(300.0)] * 10, 3))


def test_a_network_that_has_not_learnt_refuses_one_series(sensors):
    for model in (wc.PooledMLP(), sensors.fit("s0").model.set_params(hidden=64)):
        with pytest.raises(wc.WaycastError, match="learns from a table"):
            model.fit(np.arange(50.0))


@pytest.mark.parametrize(
    "setting", [{"hidden": 20}, {"hidden": 0}, {"steps": 0}, {"seed": -1}, {"season_length": 0}]
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(wc.WaycastError, match=next(iter(setting))):
        wc.PooledMLP(**setting)


@pytest.fixture
def watched(monkeypatch):
    """Calls a function in place of advancing the progress bar."""

    def watch(advance):
        bar = contextmanager(lambda *_: (yield advance))
        monkeypatch.setattr(pooled_lesson, "progress_bar", bar)

    return watch


def test_progress_runs_to_its_end(watched):
    calls = []
    watched(lambda: calls.append(threading.current_thread()))
    learn(QUICK, sample_of([np.sin(np.arange(99.0))] * 3, 2, threads=2))
    assert calls == [threading.current_thread()] * 100


def test_ctrl_c_stops_the_training():
    timer = threading.Timer(0.1, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        learn(wc.PooledMLP(steps=10**9), sample_of([np.sin(np.arange(99.0))] * 3, 2, threads=2))
    timer.join()
