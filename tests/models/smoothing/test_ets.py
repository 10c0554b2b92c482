import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.forecasting.theta import ThetaModel

import hard_series
import waycast as wc
from support import simulated_series

FORMS = [
    (error + trend + season, damped)
    for error, season in ("AN", "AA", "MN", "MA", "MM")
    for trend, damped in (("N", False), ("A", False), ("A", True))
]
WORDS = {"N": None, "A": "add", "M": "mul"}


def wandering(seed):
    return simulated_series(seed=seed) + np.random.default_rng(seed + 1).normal(0, 2, 96).cumsum()


def plain_recursion(y, params, factors):
    p = {"beta": 0, "gamma": 0, "phi": 1, "b": 0} | params
    level, slope, fitted = p["l"], p["b"], []
    seasons = [p.get(f"s{age}", 0) for age in (3, 2, 1, 0)]
    for value in y:
        slope *= p["phi"]
        level += slope
        season = seasons.pop(0)
        fitted.append(level * season if factors else level + season)
        error = 0 if np.isnan(value) else value - fitted[-1]
        seasons.append(season + p["gamma"] * error / (level if factors else 1))
        level += p["alpha"] * error / (season if factors else 1)
        slope += p["beta"] * error / (season if factors else 1)
    return fitted


@pytest.mark.parametrize(("form", "damped"), FORMS)
def test_fitted_values_follow_the_recursion_through_gaps(form, damped):
    y = wandering(0)
    y[[3, 40, 41, 95]] = np.nan
    fit = wc.ETS(form, damped, 4).fit(y)
    expected = plain_recursion([*y, np.nan, np.nan], fit.params, form[2] == "M")
    assert_allclose([*fit.fitted, *fit.forecast(2).mean], expected, rtol=1e-10)


@settings(max_examples=12)
@given(st.sampled_from(FORMS), st.integers(0, 999))
def test_the_optimum_is_as_good_as_that_of_statsmodels(choice, seed):
    (form, damped), y = choice, wandering(seed)
    error, trend, season = (WORDS[letter] for letter in form)
    peer = ETSModel(pd.Series(y), error, trend, damped, season, 4 if season else None)
    with warnings.catch_warnings(action="ignore"):
        found = np.array(peer.fit(disp=False).params)
    # It lets beta and gamma fall below the usual limit of 0.0001, so its optimum is raised to that.
    smoothing = np.char.startswith(peer.param_names, "smoothing")
    theirs = peer.loglike(np.where(smoothing, np.maximum(found, 1e-4), found))
    assert wc.ETS(form, damped, 4).fit(y).loglik >= theirs - 0.01


@pytest.mark.parametrize(("form", "damped"), [("AAA", True), ("MAA", False), ("MAM", False)])
def test_variances_agree_with_simulation(form, damped):
    forecast = wc.ETS(form, damped, 4).fit(wandering(1)).forecast(10)
    assert_allclose(forecast.sample(20_000).var(axis=0), forecast.variance, rtol=0.05)


def test_missed_readings_widen_the_interval_like_a_longer_horizon():
    fit = wc.ETS("AAA", season_length=4).fit(wandering(2))
    later = fit.update([np.nan] * 3).forecast(4).interval(90)
    assert_allclose(later, np.array(fit.forecast(7).interval(90))[:, 3:])


def test_the_automatic_choice_is_close_to_the_best_of_all_forms():
    y = wc.datasets.air_passengers()["y"]
    best = min(wc.ETS(form, damped, 12).fit(y).aicc for form, damped in FORMS)
    assert wc.AutoETS(12).fit(y).aicc == pytest.approx(best, abs=0.1)


def test_values_that_are_not_positive_rule_out_multiplicative_models():
    y = wandering(3) - 110
    assert "M" not in wc.AutoETS(4).fit(y).form
    with pytest.raises(wc.WaycastError, match="positive"):
        wc.ETS("MNN").fit(y)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("AAM", False, 4), "three letters"), (("ANN", True), "trend"), (("ANA",), "season_length")],
)
def test_bad_settings_are_refused(arguments, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.ETS(*arguments)


def test_theta_agrees_with_statsmodels():
    y = wc.datasets.air_passengers()["y"]
    theirs = ThetaModel(y, period=12).fit().forecast(18)
    assert_allclose(wc.Theta(12).fit(y).forecast(18).mean, theirs, rtol=2e-3)


def test_theta_finds_a_smooth_season_in_a_short_series():
    y = 100 + 20 * np.sin(np.arange(52) * np.pi / 6) + np.random.default_rng(0).normal(0, 2, 52)
    assert np.abs(wc.Theta(12).fit(y[:40]).forecast(12).mean - y[40:]).mean() < 4


@pytest.mark.parametrize("seed", range(20))
def test_theta_survives_values_near_zero(seed):
    random = np.random.default_rng(seed)
    y = np.where(random.random(60) < 0.25, random.uniform(80, 600, 60), 10.0 ** -(seed % 5))
    y[3::12] = 400
    forecast = wc.Theta(12).fit(y).forecast(24)
    assert np.abs(forecast.mean).max() < 2 * y.max()
    assert np.abs(forecast.interval(95)).max() < 6 * y.max()


@pytest.mark.parametrize(("seed", "season"), [(605, 1), (1006, 4), (5382, 7), (8366, 4)])
def test_errors_larger_than_the_level_do_not_multiply_it(seed, season):
    y = hard_series.draw(seed, season)[0]
    assert hard_series.fault(wc.AutoETS(season), y) is None
    assert hard_series.fault(wc.Auto(season), y) is None


def test_a_named_form_says_that_its_errors_explode():
    notes = wc.ETS("MAM", season_length=4).fit(hard_series.draw(1006, 4)[0]).notes
    assert notes[-1].code == "explosive"
