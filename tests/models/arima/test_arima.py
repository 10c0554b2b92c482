import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

import waycast as wc
from support import simulated_series
from waycast._core import smoothing

orders = st.tuples(st.integers(0, 2), st.integers(0, 1), st.integers(0, 2))
seasonal_orders = st.tuples(*[st.integers(0, 1)] * 3)
AIR = wc.datasets.air_passengers()["y"].to_numpy()


def simulate(order, seasonal_order, seed, n=120):
    generator = np.random.default_rng(seed)
    y = generator.normal(size=n)
    for (p, d, q), spacing in ((order, 1), (seasonal_order, 4)):
        ar = np.poly([*generator.uniform(0.2, 0.7, p), *[1] * d])
        ma = np.poly(generator.uniform(-0.7, -0.2, q))
        stretch = np.eye(spacing)[0]
        y = lfilter(np.kron(np.atleast_1d(ma), stretch), np.kron(np.atleast_1d(ar), stretch), y)
    return y


@settings(max_examples=40)
@given(orders, seasonal_orders, st.integers(0, 999), st.booleans(), st.booleans())
def test_the_filter_agrees_with_statsmodels(order, seasonal_order, seed, gaps, covariate):
    y = simulate(order, seasonal_order, seed)
    x = np.random.default_rng(seed + 1).normal(size=(130, 1))
    past, future = (x[:120], x[120:]) if covariate else (None, None)
    y += 2 * x[:120, 0] * covariate
    if gaps:
        y[[7, 30, 31, 64, 117, 119]] = np.nan
    fit = wc.ARIMA(order, seasonal_order, 4, constant=False).fit(y, past)
    peer = SARIMAX(y, past, order=order, seasonal_order=(*seasonal_order, 4))
    peer.ssm.tolerance = 0
    *estimates, sigma2 = fit.params.values()
    estimates = list(np.roll(estimates, covariate))
    used = fit.likelihood.observations
    uncorrected = sigma2 * (used - len(estimates)) / used
    assert fit.loglik == pytest.approx(peer.loglike([*estimates, uncorrected]), abs=2e-3)
    theirs = peer.filter([*estimates, sigma2]).get_forecast(10, exog=future)
    ours = fit.forecast(10, future)
    assert_allclose(ours.mean, theirs.predicted_mean, atol=1e-3)
    assert_allclose(ours.interval(95), theirs.conf_int(0.05).T, atol=1e-3)


@settings(max_examples=15)
@given(orders, seasonal_orders, st.integers(0, 999))
def test_the_optimum_is_as_good_as_that_of_statsmodels(order, seasonal_order, seed):
    y = simulate(order, seasonal_order, seed)
    peer = SARIMAX(y, order=order, seasonal_order=(*seasonal_order, 4), simple_differencing=True)
    with warnings.catch_warnings(action="ignore"):
        theirs = peer.fit(disp=False, cov_type="none").llf
    assert wc.ARIMA(order, seasonal_order, 4, constant=False).fit(y).loglik >= theirs - 0.01


def test_a_series_of_many_blocks_has_the_likelihood_of_statsmodels():
    y = simulate((2, 0, 1), (1, 0, 1), 5, 1500)
    fit = wc.ARIMA((2, 0, 1), (1, 0, 1), 4, constant=False).fit(y)
    *estimates, sigma2 = fit.params.values()
    peer = SARIMAX(y, order=(2, 0, 1), seasonal_order=(1, 0, 1, 4))
    assert fit.loglik == pytest.approx(peer.loglike([*estimates, sigma2 * 1495 / 1500]), abs=1e-4)


def test_a_gap_among_the_first_values_is_diffuse():
    y = np.log(AIR)
    y[[2, 5]] = np.nan
    fit = wc.ARIMA((0, 1, 1), (0, 1, 1), 12).fit(y)
    peer = SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), use_exact_diffuse=True)
    theirs = peer.filter(list(fit.params.values()))
    assert_allclose(fit.fitted[20:], theirs.fittedvalues[20:], rtol=1e-6)
    assert np.isnan(fit.fitted).sum() == 15


def test_conditional_least_squares_of_an_autoregression_is_a_regression():
    y = simulate((2, 0, 0), (0, 0, 0), 3) + 50
    fit = wc.ARIMA((2, 0, 0), method="css").fit(y)
    design = np.column_stack([y[1:-1], y[:-2], np.ones(118)])
    weights = np.linalg.lstsq(design, y[2:], rcond=None)[0]
    assert_allclose([fit.params["ar1"], fit.params["ar2"]], weights[:2], atol=1e-4)
    assert_allclose(fit.fitted[2:], design @ weights, atol=1e-3)


def test_a_covariate_that_differencing_removes_is_left_out():
    y, steps = simulated_series(), np.arange(100.0)
    model = wc.ARIMA((0, 1, 1), constant=True)
    fit = model.fit(y, {"time": steps[:96]})
    assert "once differenced" in fit.notes[0]
    expected = model.fit(y).forecast(4).mean
    assert_allclose(fit.forecast(4, {"time": steps[96:]}).mean, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"order": (1, 0)}, "three numbers"),
        ({"order": (1, -1, 0)}, "at least 0"),
        ({"order": (0, 2, 0), "constant": True}, "at most one difference"),
        ({"order": (0, 0, 0), "seasonal_order": (1, 0, 0)}, "season_length"),
        ({"order": (0, 0, 0), "method": "mle"}, "ml, css"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.ARIMA(**settings)


@given(st.integers(0, 999), st.integers(20, 200))
def test_kpss_agrees_with_statsmodels(seed, n):
    y = simulate((1, seed % 2, 0), (0, 0, 0), seed, n)
    with warnings.catch_warnings(action="ignore"):
        theirs = kpss(y, nlags=int(3 * np.sqrt(n) / 13))[0]
    assert smoothing.kpss_statistic(y) == pytest.approx(theirs)


@given(st.integers(0, 999), st.integers(30, 200))
def test_seasonal_strength_agrees_with_statsmodels_stl(seed, n):
    y = simulate((1, 1, 0), (0, 0, 0), seed, n) + seed % 4 * np.sin(np.arange(n) * np.pi / 6)
    jumps = {"seasonal_jump": 2, "trend_jump": 3, "low_pass_jump": 2}
    parts = STL(y, 12, seasonal=11, seasonal_deg=0, **jumps).fit(inner_iter=2)
    theirs = max(0, 1 - parts.resid.var() / (parts.resid + parts.seasonal).var())
    assert smoothing.seasonal_strength(y, 12) == pytest.approx(theirs, abs=2e-3)


def test_the_search_finds_the_airline_model():
    assert wc.AutoARIMA(12).fit(np.log(AIR)).title == "ARIMA(0,1,1)(0,1,1)[12]"


def test_the_search_keeps_roots_off_the_unit_circle():
    y = np.diff(np.random.default_rng(0).normal(size=150))
    rejected, chosen = wc.ARIMA((0, 0, 1)).fit(y), wc.AutoARIMA().fit(y)
    assert rejected.params["ma1"] < -1 / 1.01
    assert rejected.aicc < chosen.aicc


def test_a_long_season_is_fitted_by_least_squares_with_a_note():
    pattern = 10 * np.sin(np.arange(800) * 2 * np.pi / 100)
    fit = wc.AutoARIMA(100).fit(pattern[:700] + simulate((1, 0, 0), (0, 0, 0), 0, 700))
    assert "conditional least squares" in fit.notes[0]
    assert np.abs(fit.forecast(100).mean - pattern[700:]).mean() < 1.5


@pytest.mark.parametrize("model", [wc.AutoARIMA(12), wc.AutoETS(12), wc.Theta(12), wc.Auto(12)])
@pytest.mark.parametrize("unit", [3e-9, 7e9])
def test_any_change_of_units_changes_only_the_units(model, unit):
    expected = model.fit(AIR).forecast(12).interval(80)
    assert_allclose(
        np.divide(model.fit(AIR * unit).forecast(12).interval(80), unit), expected, 1e-4
    )


@pytest.mark.parametrize("y", [[410, 400, 415], [10, 20, 15, 25], [-3, -30, -12], [0, 9, 0, 2, 0]])
def test_a_few_values_keep_their_mean(y):
    assert_allclose(wc.AutoARIMA().fit(y).forecast(2).mean, np.mean(y))


def test_a_long_series_is_searched_at_its_end_and_fitted_whole():
    y = simulate((1, 0, 0), (0, 0, 0), 1, 12_000)
    works = np.arange(12_000) < 500
    fit = wc.AutoARIMA().fit(y + 5 * works, {"works": works})
    same = wc.ARIMA(fit.order, constant="intercept" in fit.params).fit(y + 5 * works, works)
    assert fit.likelihood.observations == 12_000
    assert fit.loglik == pytest.approx(same.loglik, abs=0.01)
    assert fit.params["works"] == pytest.approx(5, abs=0.3)


def test_a_fit_that_will_take_minutes_says_so_first():
    y = simulate((1, 0, 0), (0, 0, 0), 1, 100_000)
    with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning, match="minutes"):
        wc.ARIMA((0, 0, 0), (0, 1, 1), 1440).fit(y)
