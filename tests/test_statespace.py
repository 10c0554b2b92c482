import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import waycast as wc
from waycast._core import state_space as native
from waycast.statespace import StateSpace


def random_model(generator, states, series, rank=None):
    def covariance(size, columns):
        root = generator.normal(size=(size, columns))
        return root @ root.T

    transition = generator.normal(size=(states, states))
    return {
        "transition": 0.9 * transition / np.abs(np.linalg.eigvals(transition)).max(),
        "observation": generator.normal(size=(series, states)),
        "state_noise": covariance(states, rank or states),
        "observation_noise": covariance(series, series + 2),
        "initial_mean": generator.normal(size=states),
        "initial_covariance": covariance(states, states),
    }


def assert_equals_statsmodels(parts, y, tolerance=1e-7):
    series, states = np.shape(parts["observation"])
    peer = KalmanSmoother(series, states, tolerance=0)
    peer.bind(np.ascontiguousarray(y))
    peer["transition"], peer["design"] = parts["transition"], parts["observation"]
    peer["selection"], peer["state_cov"] = np.eye(states), parts["state_noise"]
    peer["obs_cov"] = parts["observation_noise"]
    peer.initialize_known(parts["initial_mean"], parts["initial_covariance"])
    expected = peer.smooth()
    model = StateSpace(**parts)
    filtered, smoothed = model.filter(y), model.smooth(y)
    for ours, theirs in [
        ([model.loglik(y), filtered.loglik], expected.llf),
        (filtered.mean, expected.filtered_state.T),
        (filtered.covariance, expected.filtered_state_cov.T),
        (filtered.predicted, expected.forecasts.T),
        (filtered.predicted_covariance, expected.forecasts_error_cov.T),
        (smoothed.mean, expected.smoothed_state.T),
        (smoothed.covariance, expected.smoothed_state_cov.T),
    ]:
        assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("series", [1, 3])
@given(seed=st.integers(0, 10**6), states=st.integers(1, 5), gaps=st.sampled_from([0, 0.02, 0.4]))
def test_filter_and_smoother_equal_statsmodels(series, seed, states, gaps):
    generator = np.random.default_rng(seed)
    parts = random_model(generator, states, series, rank=1 + seed % states)
    y = generator.normal(size=(150, series))
    y[generator.random(y.shape) < gaps] = np.nan
    assert_equals_statsmodels(parts, y)


def test_an_arma_model_without_observation_noise():
    loading = np.array([1, 0.4, -0.2])
    parts = {
        "transition": np.array([[0.7, 1, 0], [0, 0, 1], [0, 0, 0]]),
        "observation": np.array([[1.0, 0, 0]]),
        "state_noise": np.outer(loading, loading),
        "observation_noise": np.zeros((1, 1)),
        "initial_mean": np.zeros(3),
        "initial_covariance": np.eye(3),
    }
    y = np.random.default_rng(0).normal(size=(400, 1))
    y[[50, 51, 300]] = np.nan
    assert_equals_statsmodels(parts, y, 1e-6)


def test_covariances_stay_positive_when_a_vague_start_meets_precise_readings():
    transition = [[1, 1, 0.5], [0, 1, 1], [0, 0, 1]]
    steps = np.arange(200.0)
    model = StateSpace(transition, [1, 0, 0], [0, 0, 1e-16], 1e-10, initial_covariance=1e12)
    for estimates in (model.filter(steps**2), model.smooth(steps**2)):
        assert_array_equal(estimates.covariance, estimates.covariance.transpose(0, 2, 1))
        values = np.linalg.eigvalsh(estimates.covariance)
        assert (values[:, 0] >= -1e-14 * values[:, -1]).all()
        assert (estimates.covariance[:, 0, 0] > 0).all()
        assert (estimates.covariance[:, 0, 0] <= 1.001e-10).all()
        assert_allclose(estimates.mean[3:, 2], 2, atol=1e-4)


def test_the_default_start_is_stationary():
    parts = random_model(np.random.default_rng(1), 3, 1) | {"initial_covariance": None}
    covariances = StateSpace(**parts).filter([np.nan] * 3).covariance
    assert_allclose(covariances[2], covariances[0])


def test_a_reading_that_the_model_rules_out_has_no_likelihood():
    fixed = StateSpace(1, 1, 0, 0, initial_covariance=1)
    assert fixed.loglik([2.0, 2.0]) == fixed.loglik([2.0])
    assert fixed.loglik([2.0, 3.0]) == -np.inf


def test_no_observations():
    assert StateSpace(0.5, 1, 1, 1).smooth([]).covariance.shape == (0, 1, 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"transition": np.ones((2, 3))}, "transition must have the shape"),
        ({"observation": [1, 0, 0]}, "observation must have the shape"),
        ({"state_noise": [[1, 2], [2, 1]]}, "positive semi-definite"),
        ({"state_noise": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"observation_noise": -1e-20}, "positive semi-definite"),
        ({"initial_mean": [np.nan, 0]}, "finite"),
        ({"transition": np.eye(2), "initial_covariance": None}, "give initial_covariance"),
    ],
)
def test_a_bad_model_is_refused(change, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        StateSpace(**random_model(np.random.default_rng(0), 2, 1) | change)


@pytest.mark.parametrize("method", ["loglik", "filter", "smooth"])
def test_bad_observations_and_overflow_are_refused(method):
    run = getattr(StateSpace(9, 1, 1, 1, initial_covariance=1), method)
    for y, cause in [([np.inf], "infinite"), ([[1, 2]], "columns"), (3.0, "columns")]:
        with pytest.raises(wc.WaycastError, match=cause):
            run(y)
    with pytest.raises(wc.WaycastError, match="overflowed"):
        run([np.nan] * 400 + [1, 1])


def test_the_native_filter_checks_shapes():
    with pytest.raises(wc.WaycastError, match="do not fit"):
        native.loglik(StateSpace(0.5, 1, 1, 1)._parts, np.ones((3, 2)))
