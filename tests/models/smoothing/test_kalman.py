import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import waycast as wc

TRUTH = {"coefficient": 0.8, "intercept": 20, "process_variance": 4, "observation_variance": 9}


def noisy_level(n, seed=0):
    shocks, errors = np.random.default_rng(seed).normal(size=(2, n))
    y = 100 + lfilter([2], [1, -0.8], shocks) + 3 * errors
    y[5::17] = np.nan
    return y


def test_the_likelihood_and_forecasts_equal_those_of_statsmodels():
    y = noisy_level(200)
    fit = wc.Kalman().fit(y)
    names = ("intercept", "coefficient", "observation_variance", "process_variance")
    peer = SARIMAX(y, order=(1, 0, 0), trend="c", measurement_error=True)
    expected = peer.filter([fit.params[name] for name in names])
    assert_allclose(fit.loglik, expected.llf)
    assert_allclose(fit.fitted, expected.fittedvalues)
    assert_allclose(fit.forecast(5).interval(95), expected.get_forecast(5).conf_int().T)
    assert fit.loglik >= peer.fit(method="nm", maxiter=2000, disp=False).llf - 1e-4


def test_it_recovers_simulated_parameters():
    params = wc.Kalman().fit(noisy_level(40_000)).params
    assert_allclose(list(params.values()), list(TRUTH.values()), rtol=0.06)


@given(fixed=st.sets(st.sampled_from(sorted(TRUTH)), max_size=3), seed=st.integers(0, 100))
def test_given_values_are_kept_and_the_rest_maximise_the_likelihood(fixed, seed):
    y = noisy_level(300, seed)
    fit = wc.Kalman(**{name: TRUTH[name] for name in fixed}).fit(y)
    assert all(fit.params[name] == TRUTH[name] for name in fixed)
    for name in TRUTH.keys() - fixed:
        for factor in (0.99, 1.01):
            moved = wc.Kalman(**fit.params | {name: fit.params[name] * factor})
            assert moved.fit(y).loglik <= fit.loglik + 1e-6


def test_the_two_state_filter_gives_the_same_numbers():
    fit = wc.Kalman().fit(np.append([np.nan] * 2, noisy_level(100))).update([97.0, np.nan])
    filtered = fit.state_space.filter(fit.y)
    assert_allclose(filtered.predicted[2:, 0], fit.fitted[2:])
    assert_allclose(fit.state_space.loglik(fit.y[:-2]), fit.loglik)
    assert list(fit.figures()) == ["Smoothed level"]


def test_the_papers_model_on_its_series():
    y = wc.datasets.link_travel_time()["y"].to_numpy()[:35]
    paper = {"coefficient": 0.603335, "intercept": 123.451}
    fit = wc.Kalman(**paper).fit(y)

    def cost(logs):
        process, observation = np.exp(logs)
        model = wc.Kalman(**paper, process_variance=process, observation_variance=observation)
        return -model.fit(y).state_space.loglik(y)

    assert_allclose(fit.loglik, -minimize(cost, [6, 5], method="Nelder-Mead").fun, atol=1e-4)
    assert_allclose(fit.fitted[0], 311.2224, atol=1e-3)
    assert_allclose(fit.forecast(60).mean[-1], 311.2224, atol=1e-3)


def test_the_papers_first_forecast_comes_from_taking_the_mean_for_the_intercept():
    transition = [[0.603335, 1], [0, 1]]
    paper = wc.statespace.StateSpace(transition, [1, 0], [1, 0], 1, [311, 311], 0)
    assert paper.filter([np.nan, 357]).predicted[1, 0].round() == 499


def test_without_observation_noise_it_is_an_autoregression():
    y = noisy_level(200)
    assert_allclose(
        wc.Kalman(observation_variance=0).fit(y).loglik, wc.ARIMA((1, 0, 0)).fit(y).loglik, 1e-6
    )


def test_given_values_hold_for_a_constant_series_too():
    assert_allclose(wc.Kalman(**TRUTH).fit([5.0]).forecast(200).mean[-1], 100)


@pytest.mark.parametrize(
    "setting",
    [{"coefficient": 1}, {"process_variance": 0}, {"observation_variance": -1}, {"intercept": "1"}],
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(wc.WaycastError, match=next(iter(setting))):
        wc.Kalman(**setting)
