"""MLP epochs beside scikit-learn's, and the accuracy of the defaults."""

import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

import waycast as wc
from measuring import in_fresh_process
from real_data import aarhus_mae


def simulated_threshold_series(n):
    noise = np.random.default_rng(0).normal(0, 0.3, n)
    y = np.zeros(n)
    for t in range(9, n):
        y[t] = 0.8 - 0.9 * abs(y[t - 1]) + 0.4 * np.tanh(2 * y[t - 9]) + noise[t]
    return y


def peer_rmse(scaled, unit, lags, epochs, **settings):
    """Trains on the patterns that Waycast makes, for as many epochs; `unit` undoes the scaling."""
    rows = sliding_window_view(scaled, lags + 1)
    network = MLPRegressor(
        alpha=0, max_iter=epochs, n_iter_no_change=epochs, random_state=0, **settings
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(rows[:, :-1], rows[:, -1])
    return unit * np.sqrt(np.mean((network.predict(rows[:, :-1]) - rows[:, -1]) ** 2))


def own_rmse(model, y):
    return np.sqrt(np.nanmean(model.fit(y).residuals ** 2))


def test_minibatch_epochs(compare):
    y, epochs = simulated_threshold_series(8009), 200
    model = wc.MLP(9, 12, learning_rate=0.001, batch_size=200, max_epochs=epochs, tolerance=0)
    settings = {"hidden_layer_sizes": (12,), "activation": "tanh", "batch_size": 200}
    compare(
        "Adam epoch, 9-12-1 network, 8,000 patterns (a whole fit of 200)",
        lambda: own_rmse(model, y),
        {
            "scikit-learn": lambda: peer_rmse(
                (y - y.mean()) / y.std(), y.std(), 9, epochs, **settings
            )
        },
        accuracy="training RMSE {:.3f}".format,
        per=epochs,
    )


def test_per_pattern_epochs(compare):
    # The peer has no logistic output for regression, so its output is linear.
    y, epochs = wc.datasets.link_travel_time()["y"].to_numpy()[:48], 1000
    rule = {"activation": "logistic", "momentum": 0.5}
    model = wc.MLP(
        13, 13, trainer="backprop", learning_rate=0.3, max_epochs=epochs, tolerance=0, **rule
    )
    settings = {
        "hidden_layer_sizes": (13,),
        "solver": "sgd",
        "batch_size": 1,
        "shuffle": False,
        "nesterovs_momentum": False,
        "learning_rate_init": 0.3,
    }
    unit = np.ptp(y) / 0.8
    compare(
        "Per-pattern epoch, 13-13-1 network, 35 patterns (a whole fit of 1,000)",
        lambda: own_rmse(model, y),
        {
            "scikit-learn": lambda: peer_rmse(
                0.1 + (y - y.min()) / unit, unit, 13, epochs, **settings, **rule
            )
        },
        accuracy="training RMSE {:.1f}".format,
        per=epochs,
        peer_rounds=1,
    )


def test_memory_is_linear(record):
    code = """
        import numpy as np, waycast as wc
        y = np.random.default_rng(0).normal(size={})
        wc.MLP(9, 12, max_epochs=2).fit(y)
    """
    least, *peaks = (in_fresh_process(code.format(n))[1] for n in (1000, 500_000, 1_000_000))
    added = " and ".join(f"{peak - least:.0f} MB" for peak in peaks)
    record("MLP: memory added by 500,000 and 1,000,000 points", added)


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_aarhus(record, loss):
    errors = aarhus_mae(wc.Profile(wc.MLP(loss=loss), (144, 1008)))
    measured = " / ".join(f"{error:.2f}" for error in errors)
    record(f"Aarhus MAE at 1, 3, 6 steps: Profile(MLP), {loss} loss", measured)
