"""The pooled network's arithmetic, against plain NumPy and numerical gradients."""

import runpy
import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import waycast as wc
from waycast._core import pooled
from waycast.models.core.model import learn
from waycast.models.core.sample import Sample, TableSample
from waycast.models.neural.pooled_lesson import native_table

plain = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("pooled_in_numpy.py"))))
SEASON, HORIZON, REACH = 6, 7, 14


def simulated(seed, n=70):
    generator = np.random.default_rng(seed)
    level = 50 + np.cumsum(generator.normal(0.2, 1, n))
    return level * np.resize(generator.uniform(0.7, 1.3, SEASON), n) + generator.normal(0, 1, n)


TABLE = TableSample(tuple(Sample.of(simulated(seed)) for seed in range(30)), 30, HORIZON, (SEASON,))


@pytest.fixture(scope="module")
def model():
    return learn(wc.PooledMLP(hidden=16), TABLE)[0]


@pytest.fixture(scope="module")
def examples():
    task = native_table(TABLE, SEASON, 16, 20, 0)
    return pooled.examples(task.series, task.settings)


def random_weights(hidden, inputs, seed):
    count = (inputs + hidden + 2) * hidden + (hidden + 1) * 48
    return np.random.default_rng(seed).normal(0, 0.1, count).astype(np.float32).astype(float)


@settings(max_examples=12)
@given(hidden=st.sampled_from([16, 32, 48]), count=st.integers(1, 70), seed=st.integers(0, 99))
def test_the_loss_is_numpys_for_any_shape(examples, hidden, count, seed):
    rows, targets = examples.rows[:count], examples.targets[:count]
    weights = random_weights(hidden, rows.shape[1] - 32, seed)
    got = pooled.loss(hidden, weights, rows, targets).value
    assert got == pytest.approx(plain.loss(hidden, weights, rows, targets), rel=1e-4)


@pytest.mark.parametrize(("hidden", "count"), [(16, 64), (48, 11)])
def test_the_gradient_is_the_numerical_one(examples, hidden, count):
    rows, targets = examples.rows[::7][:count], examples.targets[::7][:count]
    weights = random_weights(hidden, rows.shape[1] - 32, 0)
    gradient = pooled.loss(hidden, weights, rows, targets).gradient
    # Weights from every layer, and every output's bias.
    chosen = [*range(0, len(weights), 37), *range(len(weights) - 48, len(weights))]

    def slope(index):
        nudge = np.zeros(len(weights))
        nudge[index] = 1e-7
        above, below = (plain.loss(hidden, weights + s * nudge, rows, targets) for s in (1, -1))
        return (above - below) / 2e-7

    assert_allclose(gradient[chosen], [slope(index) for index in chosen], rtol=1e-3, atol=1e-3)
    assert np.abs(gradient[chosen]).mean() > 0.1


def stored_network(state):
    """The weights, each group of steps' factors, and the growth beyond them."""
    content = state.to_bytes()
    at = content.index(b"pooled-mlp") + len("pooled-mlp") + 8
    length, _, reach, covariates, _, fields = struct.unpack_from("<6Q", content, at)
    assert (length, reach, covariates) == (SEASON, REACH, 0)
    weights = np.frombuffer(content, "<f4", 2 * fields, at + 48)
    widening = np.frombuffer(content, "<f4", 49, at + 56 + 8 * fields)
    return weights.astype(float), widening[:48].reshape(8, 6), widening[48]


@pytest.mark.parametrize(("n", "gaps"), [(70, []), (64, [9, 30, 31, 58, 63]), (9, []), (4, [])])
def test_a_forecast_is_numpys(model, n, gaps):
    y = simulated(99, n)
    y[gaps] = np.nan
    fit = model.fit(y)
    weights, factors, growth = stored_network(fit.state)
    follower = plain.Follower(y[0], SEASON, REACH)
    for value in y[1:]:
        follower.push(value)
    expected = []
    for ahead in range(REACH + 4):
        row, anchor = follower.example(ahead)
        raw = np.maximum(anchor + follower.scale * plain.quantiles(16, weights, row[None])[0], 0)
        steps = ahead + 1 + follower.missed
        widths = factors[(min(steps, REACH) - 1).bit_length()] * max(steps / REACH, 1) ** growth
        knots = raw[6] + np.r_[widths[::-1], 0, widths] * (raw - raw[6])
        expected.append(np.where(raw > 0, np.maximum(knots, 0), 0))
    got = fit.forecast(len(expected)).quantile(plain.PROBABILITIES[2:-2])
    assert_allclose(got.T, np.array(expected)[:, 2:-2], rtol=2e-4)


def test_the_mean_and_variance_are_those_of_the_quantiles(model):
    forecast = model.fit(simulated(99)).forecast(5)
    scores = np.linspace(-6, 6, 2401)
    values, weights = forecast.quantile(norm.cdf(scores)), norm.pdf(scores)
    mean = np.average(values, axis=0, weights=weights)
    assert_allclose(forecast.mean, mean, rtol=1e-5)
    variance = np.average((values - mean) ** 2, axis=0, weights=weights)
    assert_allclose(forecast.variance, variance, rtol=1e-3)


def test_fitted_values_are_the_one_step_forecasts(model):
    y = simulated(99)
    fit = model.fit(y)
    assert np.isnan(fit.fitted[0])
    assert_allclose(model.fit(y[:2]).update(y[2:]).fitted[1:], fit.fitted[1:], rtol=1e-4)
