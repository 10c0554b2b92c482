"""Times with no traffic are forecast as zero, and mere gaps are not."""

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from calendar_series import fit_dated, is_holiday, noisy, relative_error, usual_days, usual_hours

PLAIN = wc.CalendarRegression(holidays=None)
DAYS = pd.date_range("2021-04-01", "2024-10-15")


def assert_closed(model, usual, closed, h, empty=0.0, X=None):
    y = noisy(usual).mask(closed, empty)
    fit = fit_dated(model, y[:-h], None if X is None else X[:-h])
    forecast = fit.forecast(h, None if X is None else X[-h:])
    ahead = np.asarray(closed)[-h:]
    assert ahead.any()
    assert not forecast.mean[ahead].any()
    assert not forecast.interval(95)[1][ahead].any()
    assert relative_error(forecast.mean, usual[-h:])[~ahead].mean() < 0.06
    return fit


@pytest.mark.parametrize("empty", [0.0, np.nan])
def test_opening_hours(empty):
    hours = pd.date_range("2024-01-01 08:00", periods=168 * 6, freq="h")
    closing = np.array([18, 18, 18, 18, 18, 13, 0])[hours.day_of_week]
    closed = (hours.hour < 8) | (hours.hour >= closing)
    fit = assert_closed(PLAIN, usual_hours(hours), closed, 168, empty)
    assert any("never have a value" in note for note in fit.notes) == np.isnan(empty)


@pytest.mark.parametrize("empty", [0.0, np.nan])
def test_winters_and_sundays(empty):
    closed = DAYS.month.isin([12, 1, 2]) | (DAYS.day_of_week == 6)
    assert_closed(PLAIN, usual_days(DAYS), closed, 365, empty)


@pytest.mark.parametrize("empty", [0.0, np.nan])
def test_holidays(empty):
    model = wc.CalendarRegression(holidays="DE")
    assert_closed(model, usual_days(DAYS), is_holiday(DAYS, "DE"), 100, empty)


@pytest.mark.parametrize("flag", [0, 1])
def test_a_flag(flag):
    closed = np.arange(len(DAYS)) % 37 == 5
    assert_closed(PLAIN, usual_days(DAYS), closed, 50, X=np.where(closed, flag, 1 - flag))


def test_an_event():
    closed = np.arange(len(DAYS)) % 137 == 50
    model = wc.CalendarRegression(holidays=None, events={"name": "works", "start": DAYS[closed]})
    fit = assert_closed(model, usual_days(DAYS), closed, 140)
    assert (fit.special_days().effect == -1).all()


@pytest.mark.parametrize("weeks", [2, 4, 12])
def test_gaps_close_nothing(weeks):
    hours = pd.date_range("2024-01-01", periods=168 * weeks, freq="h")
    for seed in range(10):
        random = np.random.default_rng(seed)
        y = noisy(usual_hours(hours)).mask(random.random(len(hours)) < 0.3)
        y.iloc[random.integers(len(y) - 60) + np.arange(60)] = np.nan
        assert fit_dated(PLAIN, y).forecast(168).mean.min() > 30


@pytest.mark.parametrize("hours_of_today", [0, 1, 5])
def test_an_outage_a_week_ago_does_not_close_today(hours_of_today):
    hours = pd.date_range("2024-01-01", periods=24 * 11 + hours_of_today, freq="h")
    y = noisy(usual_hours(hours)).mask(hours.day_of_week == 4)
    assert fit_dated(PLAIN, y).forecast(24).mean.min() > 30


def test_a_closed_day_reopens_in_a_stream():
    usual = usual_days(pd.date_range("2024-01-01", periods=140), swing=0)
    fit = fit_dated(PLAIN, noisy(usual).mask(usual.index.day_of_week == 6, 0))
    assert fit.update(usual.to_numpy()[:7]).forecast(7).mean[6] == 0
    assert fit.update(noisy(usual).to_numpy()).forecast(7).mean[6] == pytest.approx(550, rel=0.3)
