"""What every model promises on ordinary data."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from support import simulated_series

# Those that know no season, and the error that each is held to instead.
SEASONLESS = {"Naive": 11, "Kalman": 9, "Ensemble": 7}


def error_limit(model):
    return SEASONLESS.get(model.name, 4.2)


def test_the_specification_is_frozen_and_unchanged_by_fitting(model):
    before = copy.deepcopy(model)
    y = simulated_series()
    model.fit(y)
    assert model == before
    assert hash(model) == hash(before)
    assert_array_equal(y, simulated_series())
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.name = "other"


def test_fitted_values_align_with_the_series(fit):
    y = simulated_series()
    assert fit.fitted.shape == y.shape
    assert np.isfinite(fit.fitted[-24:]).all()
    assert_allclose(fit.residuals, y - fit.fitted)
    # The noise alone gives 2.4, and a flat forecast about 6.5.
    assert np.nanmean(np.abs(fit.residuals[24:])) < error_limit(fit.model)


def test_the_fit_describes_itself(fit):
    assert fit.params
    assert "96 observations" in fit.summary()
    if fit.loglik is not None:
        assert -2 * fit.loglik < fit.aic < fit.aicc


def test_intervals_nest_around_the_forecast(fit):
    forecast = fit.forecast(8)
    (low95, high95), (low80, high80) = forecast.interval(95), forecast.interval(80)
    ordered = np.array([low95, low80, forecast.quantile(0.5), high80, high95])
    assert ordered.shape == (5, 8)
    assert (np.diff(ordered, axis=0) > 0).all()
    assert ((low80 < forecast.mean) & (forecast.mean < high80)).all()


def test_the_forecast_follows_the_trend_and_the_season(fit):
    expected = 100 + 0.2 * np.arange(96, 104) + np.tile([8, -3, -9, 4], 2)
    assert np.abs(fit.forecast(8).mean - expected).mean() < error_limit(fit.model)


def test_a_longer_forecast_starts_with_the_shorter(fit):
    assert_allclose(fit.forecast(9).mean[:3], fit.forecast(3).mean, rtol=1e-9)


def test_samples_are_seeded_and_agree_with_the_intervals(fit):
    forecast = fit.forecast(6)
    paths = forecast.sample(1500, seed=1)
    assert paths.shape == (1500, 6)
    assert_array_equal(forecast.sample(20, seed=1), forecast.sample(20, seed=1))
    assert not np.array_equal(forecast.sample(20, seed=1), forecast.sample(20, seed=2))
    lower, upper = forecast.interval(80)
    assert_allclose(((lower <= paths) & (paths <= upper)).mean(axis=0), 0.8, atol=0.07)


def test_fitting_twice_gives_the_same_numbers(model, fit):
    again = model.fit(simulated_series()).forecast(5)
    assert_array_equal(again.mean, fit.forecast(5).mean)
    assert_array_equal(again.interval(90), fit.forecast(5).interval(90))


def test_update_keeps_the_parameters_and_moves_the_state(fit):
    before = fit.forecast(4).mean
    fresh = np.array([131.0, np.nan, 118.0, 135.0, 140.0])
    at_once = fit.update(fresh)
    in_turn = fit.update(fresh[:2]).update(fresh[2:])
    np.testing.assert_equal(at_once.params, fit.params)
    assert len(at_once.fitted) == len(fit.fitted) + 5
    assert_allclose(at_once.fitted[96], before[0], rtol=1e-9)
    assert_allclose(at_once.forecast(4).mean, in_turn.forecast(4).mean, rtol=1e-9)
    assert_array_equal(fit.forecast(4).mean, before)


def test_a_change_of_units_changes_only_the_units(model, fit):
    if "Count" in type(model).__name__:
        pytest.skip("counts have no units")
    # A power of two rescales exactly, so even a chaotic training run must repeat itself.
    scaled = model.fit(simulated_series() * 1024).forecast(6)
    assert_allclose(scaled.mean / 1024, fit.forecast(6).mean, rtol=1e-4)
    assert_allclose(np.divide(scaled.interval(90), 1024), fit.forecast(6).interval(90), rtol=1e-3)


def test_a_pickled_fit_forecasts_the_same(fit):
    copied = pickle.loads(pickle.dumps(fit))
    assert_array_equal(copied.forecast(5).interval(80), fit.forecast(5).interval(80))
    assert_array_equal(copied.update([120]).forecast(5).mean, fit.update([120]).forecast(5).mean)


@pytest.mark.parametrize("h", [0, -1, 2.5, "3", 10**9])
def test_a_bad_horizon_is_refused(fit, h):
    with pytest.raises(wc.WaycastError, match="horizon"):
        fit.forecast(h)
