import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import simulated_series
from waycast._core import wrappers
from waycast.models.core.rolling import roll

NO_COVARIATES = np.empty((1, 0))


def daily_pattern(n):
    noise = np.random.default_rng(0).normal(0, 0.03, n)
    return 60 * np.exp(0.4 * np.sin(np.arange(n) * 2 * np.pi / 96) + noise)


@pytest.mark.parametrize(
    ("y", "season", "kind", "candidate"),
    [
        (simulated_series(7), 4, "is short", "Theta"),
        (simulated_series(), 4, "trends", "Drift"),
        (np.random.default_rng(0).normal(50, 1, 80), 1, "has a steady level", "AutoETS"),
        (np.random.default_rng(0).poisson(1.2, 80), 12, "holds low counts", "CountGLM"),
        (daily_pattern(960), 96, "follows the calendar", "CalendarRegression"),
        (daily_pattern(250), 96, "has a long season", "ProfileAutoARIMA"),
    ],
)
def test_it_says_what_it_chose_and_why(y, season, kind, candidate):
    fit = wc.Auto(season).fit(y)
    assert f"The series {kind}." in fit.summary()
    assert candidate in fit.trial_errors
    assert sum(fit.params.values()) == pytest.approx(1)


def test_smaller_test_errors_earn_larger_weights():
    fit = wc.Auto(4).fit(simulated_series())
    by_error = sorted(fit.params, key=fit.trial_errors.get)
    assert by_error == sorted(fit.params, key=fit.params.get, reverse=True)


def test_an_exact_line_is_continued():
    assert_allclose(wc.Auto(12).fit(5 + 3 * np.arange(40)).forecast(3).mean, [125, 128, 131], 1e-6)


def test_low_counts_get_whole_quantiles_and_paths():
    forecast = wc.Auto(12).fit(np.random.default_rng(1).poisson(0.7, 90)).forecast(6)
    values = np.vstack([forecast.interval(95), forecast.sample(50)])
    assert (values == np.round(values)).all()
    assert values.min() == 0


def test_a_falling_series_stays_at_or_above_zero_until_it_is_seen_below():
    fit = wc.Auto().fit(np.linspace(100, 3, 30))
    assert fit.forecast(10).quantile(0.01).min() == 0
    assert fit.update([-0.4]).forecast(10).mean[-1] < -20


def test_calibration_mends_the_intervals_of_heavy_tailed_errors():
    y = np.random.default_rng(2).standard_t(3, 9000) - 50
    lower, upper = wc.Auto().fit(y[:6000]).forecast(1).interval(80)
    normal_lower, normal_upper = wc.ARIMA((0, 0, 0)).fit(y[:6000]).forecast(1).interval(80)
    assert ((lower <= y[6000:]) & (y[6000:] <= upper)).mean() == pytest.approx(0.8, abs=0.03)
    assert ((normal_lower <= y[6000:]) & (y[6000:] <= normal_upper)).mean() > 0.86


def test_covariates_are_used():
    strike = (np.arange(100) % 9 == 7).astype(float)
    fit = wc.Auto(4).fit(simulated_series() - 40 * strike[:96], strike[:96])
    effect = fit.forecast(4, strike[96:]).mean - fit.forecast(4, np.zeros(4)).mean
    assert_allclose(effect, [0, -40, 0, 0], atol=8)


def test_a_trimmed_combination_ignores_a_runaway_member():
    states = [wc.Naive().fit([0, value]).state for value in (3, 1e9, 1, 2, 4)]
    trimmed = wrappers.combine(states, [0.2] * 5, 0.2)
    assert trimmed.mean(1, NO_COVARIATES) == pytest.approx(3)


def test_rolling_forecasts_equal_updates():
    y = simulated_series()
    fit = wc.Theta(4).fit(y[:90])
    means = roll(fit.state, y[90:], np.empty((6, 0)), 3).means
    assert_allclose(means[2], fit.update(y[90:92]).forecast(3).mean)
    assert np.isnan(means[5, 1:]).all()


@pytest.mark.parametrize("season", [12, 144])
def test_skewed_noise_keeps_its_mean_and_each_of_its_tails(season):
    random, n = np.random.default_rng(0), 4032
    usual = 60 * np.exp(0.3 * np.sin(np.arange(n + 12) * 2 * np.pi / season))
    forecast = wc.Auto(season).fit(usual[:n] * random.lognormal(0, 0.6, n)).forecast(12)
    truth = usual[n:] * random.lognormal(0, 0.6, (4000, 12))
    lower, upper = forecast.interval(95)
    assert_allclose([(truth < lower).mean(), (truth > upper).mean()], 0.025, atol=0.015)
    assert forecast.mean.mean() == pytest.approx(truth.mean(), rel=0.07)


def test_paths_keep_the_correlation_between_steps():
    walk = 500 + np.random.default_rng(0).normal(0, 1, 400).cumsum()
    paths = wc.Auto().fit(walk).forecast(9).sample(3000)
    assert np.corrcoef(paths[:, 3], paths[:, 8])[0, 1] == pytest.approx(2 / 3, abs=0.1)


def two_rush_hours(day, days, seed):
    hours = np.arange(int(days * day)) * 24 / day % 24
    usual = 5 + 400 * (np.exp(-((hours - 8) ** 2) / 2) + np.exp(-((hours - 18) ** 2) / 4))
    return usual * np.random.default_rng(seed).lognormal(0, 0.05, len(hours))


@pytest.mark.parametrize("freq", ["1h", "10min"])
@pytest.mark.parametrize("days", [1, 1.4, 1.9, 2.5])
def test_a_day_or_two_of_history_show_the_daily_pattern(freq, days):
    day = pd.Timedelta("1D") // pd.Timedelta(freq)
    y = two_rush_hours(day, days + 1, 0)
    past, later = y[:-day], y[-day:]
    table = pd.DataFrame({"ds": pd.date_range("2024-03-05", periods=len(past), freq=freq)})
    result = wc.forecast(table.assign(unique_id="gate", y=past), day)
    flat = np.abs(later - np.median(past)).mean()
    # In one day of hours, peaks this sharp are hard to tell from noise.
    limit = 0.8 if len(past) == 24 else 0.45
    assert np.abs(result.table["Auto"] - later).mean() < limit * flat
    assert not {"shift", "fallback"} & {note.code for note in result.notes}
    assert "LastSeason by how" in wc.Auto().fit(pd.Series(past, table["ds"])).summary()


def test_noise_is_not_repeated_for_a_day():
    y = np.random.default_rng(0).normal(100, 10, 200)
    fit = wc.Auto(144).fit(y)
    assert fit.params.get("LastSeason", 0) < 0.15
    assert fit.forecast(144).mean.std() < 0.2 * y.std()


@pytest.mark.parametrize("length", range(36, 108, 6))
def test_part_of_a_first_day_does_not_compound(length):
    y = two_rush_hours(108, 1, length)[:length]
    assert wc.Auto(108).fit(y).forecast(108).mean.max() < 30 * y.max()


@pytest.mark.parametrize("days", [7, 9, 11, 13])
@pytest.mark.parametrize("first", ["2024-03-04", "2024-03-07", "2024-03-10"])
def test_a_week_or_so_of_history_shows_the_weekend(first, days):
    dates = pd.date_range(first, periods=days + 7)
    usual = np.where(dates.day_of_week < 5, 1000.0, 400.0)
    y = pd.Series(usual * np.random.default_rng(days).lognormal(0, 0.03, len(dates)), dates)
    assert_allclose(wc.Auto().fit(y[:days]).forecast(7).mean, usual[days:], atol=150)
    y.iloc[days - 3] = 30_000
    assert wc.Auto().fit(y[:days]).forecast(7).mean.max() < 2000
