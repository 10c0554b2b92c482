"""Steps shorter than a day, against the truth that they were simulated from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from calendar_series import fit_dated, noisy, relative_error, usual_hours

PLAIN = wc.CalendarRegression(holidays=None)
HOURS = pd.date_range("2024-01-08", periods=168 * 10, freq="h")


@pytest.mark.parametrize(
    ("step", "within"), [("10min", 0.02), ("h", 0.02), ("8h", 0.03), ("30s", 0.03)]
)
def test_every_step_has_a_day_and_a_week(step, within):
    stamps = pd.date_range("2024-01-08 13:00", "2024-02-21 09:00", freq=step)
    usual, h = usual_hours(stamps), (stamps > "2024-02-14 09:00").sum()
    y = noisy(usual).mask(np.random.default_rng(1).random(len(usual)) < 0.05)
    y.iloc[0] = usual.iloc[0]
    assert relative_error(fit_dated(PLAIN, y[:-h]).forecast(h).mean, usual[-h:]).mean() < within


@pytest.mark.parametrize("season_length", [24, 168, (24, 168)])
def test_plain_steps_find_their_weekend(season_length):
    usual = usual_hours(HOURS).to_numpy()[61:]
    fit = wc.CalendarRegression(season_length).fit(noisy(usual)[:-168])
    assert relative_error(fit.forecast(168).mean, usual[-168:]).mean() < 0.02


def test_a_holiday_has_the_shape_of_a_day_off():
    usual = usual_hours(pd.date_range("2023-01-01", "2023-10-03 23:00", freq="h"), "DE")
    fit = fit_dated(wc.CalendarRegression(holidays="DE"), noisy(usual)[:-48])
    assert relative_error(fit.forecast(48).mean, usual[-48:]).mean() < 0.05


@pytest.mark.parametrize("end", ["2024-04-03", "2024-10-30"])
def test_the_rush_hour_follows_the_local_clock(end):
    usual = usual_hours(pd.date_range("2024-02-01", end, freq="h", tz="Europe/Berlin"))
    y = noisy(usual, 0.02)
    fit = fit_dated(PLAIN, y[:-120])
    assert relative_error(fit.forecast(120).mean, usual[-120:]).max() < 0.06
    assert (
        relative_error(fit.update(y.to_numpy()[-120:-24]).forecast(24).mean, usual[-24:]).max()
        < 0.06
    )


def test_a_stream_learns_a_new_shape_and_resists_a_wild_reading():
    usual = usual_hours(HOURS)
    fit = fit_dated(PLAIN, noisy(usual))
    wild = fit.update([1e7, *usual.to_numpy()[1:3]])
    assert relative_error(wild.forecast(165).mean, usual[3:168]).mean() < 0.03
    assert (
        relative_error(wild.update(usual.to_numpy()[3:24]).forecast(48).mean, usual[24:72]).max()
        < 0.1
    )
    later = 1.5 * np.roll(usual.to_numpy(), 1)
    moved = fit.update(noisy(later, seed=1))
    assert relative_error(moved.forecast(120).mean, later[:120]).mean() < 0.06
    assert len(moved.state.to_bytes()) == len(fit.state.to_bytes())


@pytest.mark.parametrize("scale", [1 / 50, 1 / 1000])
def test_low_counts_keep_their_mean_and_are_covered(scale):
    usual = scale * usual_hours(pd.date_range("2024-01-08", periods=168 * 30, freq="h"))
    random = np.random.default_rng(0)
    pasts = [pd.Series(random.poisson(usual), usual.index) for _ in range(8)]
    forecasts = [fit_dated(PLAIN, past).forecast(168) for past in pasts]
    means, forecast = np.array([one.mean for one in forecasts]), forecasts[0]
    assert np.abs(means - usual.to_numpy()[:168]).mean() < 0.3 * usual.mean()
    assert_allclose(means.mean(), usual.mean(), rtol=0.1)
    lower, upper = forecast.interval(95)
    truth = random.poisson(usual[:168], (200, 168))
    assert ((lower <= truth) & (truth <= upper)).mean() > 0.94


def test_an_event_acts_during_its_hours():
    starts = HOURS[[90, 259, 400, 711, 1050, 1300, len(HOURS) - 30]]
    during = HOURS.isin(starts) | HOURS.isin(starts + pd.Timedelta(hours=1))
    usual = usual_hours(HOURS) * np.where(during, 2, 1)
    events = {"name": "match", "start": starts, "end": starts + pd.Timedelta(hours=2)}
    fit = fit_dated(wc.CalendarRegression(holidays=None, events=events), noisy(usual)[:-48])
    assert relative_error(fit.forecast(48).mean, usual[-48:]).max() < 0.1
    assert_allclose(fit.special_days().effect, 1, atol=0.1)
