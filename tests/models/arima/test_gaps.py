"""Gaps: scattered ones, and places in the season that are never observed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import waycast as wc

CLOSED = {
    "six-day week": (7, [6], 40),
    "summers only": (12, [0, 1, 2, 3, 4, 9, 10, 11], 8),
    "quarters among months": (12, [1, 2, 4, 5, 7, 8, 10, 11], 6),
    "opening hours": (24, [*range(8), *range(18, 24)], 40),
}


def with_closed_places(name):
    """The season, the series, its expected values a season further, and where it is open."""
    season, closed, cycles = CLOSED[name]
    random = np.random.default_rng(season)
    steps = np.arange(season * (cycles + 1))
    expected = 150 + 50 * np.sin(steps % season * 2.0) + 20 * steps / len(steps)
    is_open = ~np.isin(steps % season, closed)
    y = np.where(is_open, expected + random.normal(0, 3, len(steps)), np.nan)
    return season, y[:-season], expected[-season:], is_open[-season:]


def seasonal_models(season):
    airline = wc.ARIMA((0, 1, 1), (0, 1, 1), season)
    return [
        airline,
        wc.ARIMA((1, 0, 0), (0, 1, 1), season, constant=True),
        wc.BoxCox(airline, lam=0),
        wc.AutoARIMA(season),
        wc.AutoETS(season),
        wc.ETS("MAM", True, season),
        wc.Theta(season),
    ]


@pytest.mark.parametrize("name", CLOSED)
def test_places_that_are_never_observed(name):
    season, y, expected, is_open = with_closed_places(name)
    for model in seasonal_models(season):
        forecast = model.fit(y).forecast(season)
        lower, upper = forecast.interval(95)
        assert np.abs(forecast.mean - expected)[is_open].mean() < 6, model
        assert (upper - lower)[is_open].max() < 35, model
        assert ((forecast.mean > 80) & (forecast.mean < 240)).all(), model
        assert lower.min() > 0 and upper.max() < 400, model


@pytest.mark.parametrize("name", CLOSED)
def test_covariates_are_kept(name):
    season, y, expected, is_open = with_closed_places(name)
    strike = np.random.default_rng(1).random(len(y)) < 0.15
    fit = wc.AutoARIMA(season).fit(y - 50 * strike, {"strike": strike})
    mean = fit.forecast(season, {"strike": np.ones(season)}).mean
    assert np.abs(mean - expected + 50)[is_open].mean() < 6


def test_a_closed_day_is_a_shorter_week():
    _, y, _, is_open = with_closed_places("six-day week")
    whole = wc.ARIMA((0, 0, 0), (1, 1, 1), 7).fit(y)
    packed = wc.ARIMA((0, 0, 0), (1, 1, 1), 6).fit(y[~np.isnan(y)])
    assert whole.loglik == pytest.approx(packed.loglik, abs=1e-5)
    ends = np.array(whole.forecast(7).interval(95))
    assert_allclose(ends[:, is_open], packed.forecast(6).interval(95), rtol=1e-5)


def test_a_day_that_opens_later_is_learnt_without_upsetting_the_others():
    _, y, expected, _ = with_closed_places("six-day week")
    fit = wc.ARIMA((0, 1, 1), (0, 1, 1), 7).fit(y).update([*expected[:6], 60])
    assert_allclose(fit.forecast(7).mean, [*expected[:6], 60], atol=5)


def test_a_long_season_with_gaps_reaches_the_exact_optimum():
    random = np.random.default_rng(0)
    ma, ar = np.convolve([1, 0.3], [1, *[0] * 23, -0.6]), np.convolve([1, -0.7], [1, *[0] * 23, -1])
    y = lfilter(ma, ar, random.normal(size=600))
    y[[3, *random.integers(25, 600, 18)]] = np.nan
    fit = wc.ARIMA((1, 0, 1), (0, 1, 1), 24).fit(y)
    peer = SARIMAX(y, order=(1, 0, 1), seasonal_order=(0, 1, 1, 24), use_exact_diffuse=True)
    best = np.array(list(fit.params.values()))
    best[-1] *= 1 - 3 / fit.likelihood.observations
    errors = np.array([*fit.standard_errors.values(), 0])
    highest = peer.loglike(best)
    # Its diffuse likelihood counts a constant for each of the 24 starting values.
    assert fit.loglik == pytest.approx(highest + 12 * np.log(2 * np.pi), abs=1e-3)
    for step in np.vstack([np.diag(errors)[:3], -np.diag(errors)[:3]]):
        assert peer.loglike(best + 0.2 * step) < highest
