import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import waycast as wc
from support import simulated_series
from waycast.models.compose.hybrid import _earned

LINEAR = wc.ARIMA((1, 1, 0))


def search(seed):
    return wc.GeneticTDNN(10, 3, seed=seed, restarts=1, max_taps=4, max_spacing=2, max_hidden=5)


def simulated(n, seed, bend):
    """ARIMA(1,1,0) whose shocks also follow the size, not the sign, of the shock before."""
    shocks = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        shocks[t] += bend * (np.cos(1.2 * shocks[t - 1]) - 0.25)
    return 500 + lfilter([1], [1, -0.5], shocks - shocks.mean()).cumsum()


def relative_rmse(y, split, seed, **options):
    fit = wc.Hybrid(LINEAR, search(seed), **options).fit(y[:split]).update(y[split:])
    return np.linalg.norm(fit.residuals[split:]) / np.linalg.norm(fit.linear.residuals[split:])


def test_it_beats_arima_where_there_is_a_nonlinear_term():
    ratios = [relative_rmse(simulated(900, seed, 1.8), 500, seed) for seed in range(5)]
    assert max(ratios) < 0.95


def test_it_is_within_two_percent_of_arima_on_pure_arima_data():
    ratios = [relative_rmse(simulated(600, seed, 0), 216, seed) for seed in range(20)]
    assert max(ratios) < 1.02


def test_intervals_narrow_and_still_cover():
    y = simulated(1500, 0, 1.8)
    fit = wc.Hybrid(LINEAR, wc.MLP(1, 6, restarts=1)).fit(y[:1000])
    assert np.ptp(fit.forecast(1).interval(80)) < 0.9 * np.ptp(fit.linear.forecast(1).interval(80))
    covered = []
    for value in y[1000:]:
        lower, upper = fit.forecast(1).interval(80)
        covered.append(lower[0] <= value <= upper[0])
        fit = fit.update([value])
    assert_allclose(np.mean(covered), 0.8, atol=0.06)


def test_the_plain_sum_equals_two_fits_by_hand_without_the_warm_up():
    y = simulated_series(110)
    first, second = wc.ARIMA((0, 1, 0), (0, 1, 0), 4), wc.ARIMA((2, 0, 0))
    linear = first.fit(y[:96])
    nonlinear = second.fit(linear.residuals[5:])
    linear = linear.update(y[96:])
    nonlinear = nonlinear.update(linear.residuals[96:])
    fit = wc.Hybrid(first, second, shrink=False).fit(y[:96]).update(y[96:])
    parts = fit.parts(6)
    assert_allclose(parts["linear"], linear.forecast(6).mean)
    assert_allclose(parts["nonlinear"], nonlinear.forecast(6).mean, atol=1e-9)
    assert_allclose(fit.nonlinear.forecast(6).mean, nonlinear.forecast(6).mean)
    assert_allclose(
        fit.forecast(6).interval(95), linear.forecast(6).interval(95) + parts["nonlinear"]
    )
    assert_allclose(fit.fitted[5:], linear.fitted[5:] + nonlinear.fitted)
    assert list(fit.figures()) == ["The two parts"]


def test_the_second_model_never_trains_on_the_held_out_residuals():
    y = simulated_series()
    changed = np.append(y[:-20], y[-20:] * 3)
    model = wc.Hybrid(wc.Naive(), wc.ARIMA((2, 0, 0)), holdout=20)
    assert model.fit(y).nonlinear.params == model.fit(changed).nonlinear.params


def test_arima_may_be_on_logs():
    y = wc.datasets.air_passengers()["y"].to_numpy()
    logged = wc.BoxCox(wc.ARIMA((0, 1, 1)), lam=0)
    fit = wc.Hybrid(logged, wc.SeasonalNaive(12)).fit(y[:120]).update(y[120:])
    assert fit.params["weight"] > 0.7
    assert np.abs(fit.residuals[120:]).mean() < np.abs(fit.linear.residuals[120:]).mean() / 2


def test_covariates_may_go_to_the_second_part_alone():
    X = {"works": np.random.default_rng(0).integers(0, 2, 200)}
    y = 40 * X["works"] + np.random.default_rng(1).normal(100, 1, 200)
    fit = wc.Hybrid(wc.Kalman(), wc.ARIMA((0, 0, 0))).fit(y, X).update([141], {"works": [1]})
    assert_allclose(np.diff(fit.parts(2, {"works": [0, 1]})["nonlinear"]), 40, rtol=0.15)


def test_too_few_residuals_leave_the_linear_model_or_are_refused():
    y = simulated_series(9)
    fit = wc.Hybrid(wc.Naive(), wc.MLP()).fit(y).update([99])
    assert fit.nonlinear is None
    assert "Naive alone" in fit.summary()
    assert_array_equal(fit.parts(2)["nonlinear"], 0)
    with pytest.raises(wc.WaycastError, match="too few to hold out 30"):
        wc.Hybrid(wc.Naive(), wc.MLP(), holdout=30).fit(y)
    with pytest.raises(wc.WaycastError, match="cannot fit the residuals"):
        wc.Hybrid(wc.Naive(), wc.MLP(20), shrink=False).fit(y)


@given(st.lists(st.tuples(st.integers(-99, 99), st.integers(-99, 99)), min_size=1))
def test_the_weight_is_a_share_and_never_widens_the_intervals(pairs):
    weight, spread = _earned(*np.array(pairs, float).T)
    assert 0 <= weight <= 1
    assert 0 <= spread <= 1


def test_one_lucky_outlier_earns_nothing():
    lucky = np.append(np.zeros(20), 50)
    assert _earned(lucky + np.random.default_rng(0).normal(size=21), lucky) == (0, 1)


def test_a_holdout_for_the_plain_sum_is_refused():
    with pytest.raises(wc.WaycastError, match="holdout"):
        wc.Hybrid(LINEAR, wc.MLP(), shrink=False, holdout=24)
