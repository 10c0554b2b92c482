"""The native forward pass, gradients and delta rule, against a plain NumPy network."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import waycast as wc
from waycast._core import neural
from waycast.models.neural.fit import NetworkShape, _flat_weights
from waycast.models.neural.training import native_settings


def logistic(x):
    return 1 / (1 + np.exp(-x))


def scaled(values, activation):
    if activation == "logistic":
        return 0.1 + 0.8 * (values - values.min(0)) / np.ptp(values, axis=0)
    return (values - values.mean(0)) / values.std(0)


def outputs_at(times, weights, data, structure, activation):
    """A row of outputs for each time; `data` has a column for the series and each covariate."""
    inputs, hidden, taps, spacing, outputs = structure
    matrix = weights[:-outputs].reshape(-1, hidden)
    heads = matrix[len(inputs) + 1 :].reshape(outputs, taps, hidden)
    total = weights[-outputs:]
    for tap in range(taps):
        columns = np.array([data[times - tap * spacing - lag, source] for source, lag in inputs])
        net = columns.T @ matrix[: len(inputs)] + matrix[len(inputs)]
        total = total + (np.tanh if activation == "tanh" else logistic)(net) @ heads[:, tap].T
    return total if activation == "tanh" else logistic(total)


def window(structure):
    longest = max(lag for _, lag in structure.inputs)
    return longest + (structure.hidden_taps - 1) * structure.hidden_spacing


def half_loss(weights, data, structure, activation, times, threshold=np.inf):
    ahead = np.append(data[:, 0], [np.nan] * structure.outputs)
    targets = ahead[times[:, None] + np.arange(structure.outputs)]
    sizes = np.abs(outputs_at(times, weights, data, structure, activation) - targets)
    capped = np.minimum(sizes, threshold)
    return np.nansum(capped * (sizes - capped / 2))


def numerical_gradient(function, weights):
    steps = 1e-6 * np.eye(len(weights))
    return np.array([function(weights + step) - function(weights - step) for step in steps]) / 2e-6


def weight_count(structure):
    rows = len(structure.inputs) + 1 + structure.hidden_taps * structure.outputs
    return rows * structure.hidden + structure.outputs


def weights_of(fit):
    return np.array(_flat_weights(fit.restarts[0]))


@st.composite
def structures(draw):
    pairs = st.tuples(st.integers(0, 1), st.integers(1, 9))
    inputs = draw(st.lists(pairs, min_size=1, max_size=5, unique=True))
    taps = draw(st.integers(1, 4))
    outputs = draw(st.integers(1, 3)) if taps == 1 else 1
    return NetworkShape(inputs, draw(st.integers(1, 5)), taps, draw(st.integers(1, 7)), outputs)


@given(
    structure=structures(),
    n=st.sampled_from([45, 130, 300, 700]),
    activation=st.sampled_from(["tanh", "logistic"]),
    loss=st.sampled_from(["squared", "huber"]),
)
def test_the_gradient_is_that_of_the_loss(structure, n, activation, loss):
    generator = np.random.default_rng(n)
    raw = generator.normal(5, 2, (n, 2))
    data = scaled(raw, activation)
    weights = generator.uniform(-1, 1, weight_count(structure))
    threshold = data[:, 0].std() if loss == "huber" else np.inf

    def reference(tried):
        times = np.arange(window(structure), n)
        return half_loss(tried, data, structure, activation, times, threshold)

    settings = native_settings(wc.MLP(activation=activation, loss=loss, detrend=False))
    value, gradient = neural.gradient(raw[:, 0], raw[:, 1:], settings, structure, weights)
    expected = numerical_gradient(reference, weights)
    assert_allclose(value, reference(weights), rtol=1e-5)
    assert_allclose(gradient, expected, atol=2e-5 * np.abs(expected).max())


STRUCTURES = {
    "plain": (wc.MLP, {"lags": 9, "hidden": 3}, NetworkShape([(0, k + 1) for k in range(9)], 3)),
    "wide": (wc.MLP, {"lags": 1, "hidden": 19}, NetworkShape([(0, 1)], 19)),
    "direct": (
        wc.MLP,
        {"lags": [2], "hidden": 3, "horizons": 3},
        NetworkShape([(0, 2)], 3, 1, 1, 3),
    ),
    "delayed": (
        wc.TDNN,
        {"input_taps": 2, "input_spacing": 3, "hidden_spacing": 2},
        NetworkShape([(0, 1), (0, 4)], 3, 3, 2),
    ),
}


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
@pytest.mark.parametrize("case", STRUCTURES)
def test_backprop_is_the_delta_rule_with_momentum(case, activation):
    kind, sizes, structure = STRUCTURES[case]
    y = wc.datasets.link_travel_time()["y"].to_numpy()[: window(structure) + 7]
    data = scaled(y[:, None], activation)
    rate, momentum = (0.3 if activation == "logistic" else 0.02), 0.5
    settings = {"trainer": "backprop", "learning_rate": rate, "momentum": momentum, "tolerance": 0}
    first = kind(**sizes, **settings, activation=activation, max_epochs=1).fit(y)

    weights, change = weights_of(first), 0.0
    for time in range(window(structure), len(y)):
        gradient = numerical_gradient(
            lambda tried, at=time: half_loss(tried, data, structure, activation, np.array([at])),
            weights,
        )
        change = momentum * change - rate * gradient
        weights = weights + change
    assert_allclose(weights_of(first.retrain()), weights, atol=1e-5)


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
@pytest.mark.parametrize("case", STRUCTURES)
def test_forecasts_are_the_networks_outputs_fed_back(case, activation):
    kind, sizes, structure = STRUCTURES[case]
    y = wc.datasets.link_travel_time()["y"].to_numpy()
    fit = kind(**sizes, activation=activation, tolerance=0, max_epochs=30).fit(y)
    data = scaled(y, activation)
    slope, intercept = np.polyfit(data, y, 1)

    def outputs(times):
        return outputs_at(np.array(times), weights_of(fit), data[:, None], structure, activation)

    start = window(structure)
    assert np.isnan(fit.fitted[:start]).all()
    expected = intercept + slope * outputs(range(start, len(y)))[:, 0]
    assert_allclose(fit.fitted[start:], expected, rtol=1e-6)
    while len(data) < len(y) + 9:
        data = np.append(data, outputs([len(data)]))
    assert_allclose(fit.forecast(9).mean, intercept + slope * data[len(y) :], rtol=1e-6)


@pytest.mark.parametrize("case", ["direct", "delayed"])
def test_levenberg_marquardt_takes_the_damped_gauss_newton_step(case):
    kind, sizes, structure = STRUCTURES[case]
    y = np.random.default_rng(1).normal(size=400)
    first = kind(**sizes, trainer="levenberg-marquardt", tolerance=0, max_epochs=1).fit(y)
    data, weights = scaled(y[:, None], "tanh"), weights_of(first)
    times = np.arange(window(structure), len(y))
    places = times[:, None] + np.arange(structure.outputs)
    known = places < len(y)

    def outputs(tried):
        return outputs_at(times, tried, data, structure, "tanh")[known]

    jacobian = numerical_gradient(outputs, weights)
    damped = jacobian @ jacobian.T + 4 * known.sum() * np.eye(len(weights))
    step = np.linalg.solve(damped, jacobian @ (data[places[known], 0] - outputs(weights)))
    assert_allclose(weights_of(first.retrain()) - weights, step, atol=1e-6)
