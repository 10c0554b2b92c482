"""The wavelet filter bank beside PyWavelets, and RBF networks beside scikit-learn."""

from functools import partial

import numpy as np
import pytest
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.cluster import KMeans
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

import waycast as wc
from measuring import in_fresh_process, least_seconds
from real_data import aarhus_links, aarhus_mae
from waycast import wavelets

LAGS, PATTERNS, CENTERS = 9, 8000, 50
# The peer's gamma and penalty.
GRID = [(1 / (LAGS * width**2), 10.0**power) for width in (1, 2, 4, 8) for power in range(-4, 2)]


@pytest.mark.parametrize(("length", "calls"), [(1000, 2000), (1_000_000, 5)])
def test_wavedec(compare, length, calls):
    x = np.random.default_rng(0).normal(size=length)
    expected = np.concatenate(pywt.wavedec(x, "db4", level=4))

    def repeated(wavedec):
        for _ in range(calls - 1):
            wavedec(x, "db4", level=4)
        return wavedec(x, "db4", level=4)

    compare(
        f"`wavedec`, db4, 4 levels, {length:,} points",
        lambda: repeated(wavelets.wavedec),
        {"PyWavelets": lambda: repeated(pywt.wavedec)},
        accuracy=lambda parts: f"off by {np.abs(np.concatenate(parts) - expected).max():.0e}",
        per=calls,
        peer_rounds=7,
    )


class Regression:
    """One link's forecasting problem, for both libraries. Each fit returns a function that gives
    its one-step RMSE on the points after the training set, so that scoring is not timed."""

    def __init__(self, link):
        self.y = link.ffill().bfill().to_numpy()
        self.training = self.y[: PATTERNS + LAGS]
        self.spread = self.training.std()
        windows = sliding_window_view((self.y - self.training.mean()) / self.spread, LAGS + 1)
        self.inputs, self.targets = np.ascontiguousarray(windows[:, :-1]), windows[:, -1]

    def ours(self):
        fit, split = wc.RBF(LAGS, CENTERS).fit(self.training), len(self.training)
        return lambda: np.sqrt(np.mean(fit.update(self.y[split:]).residuals[split:] ** 2))

    def centers(self):
        return (
            KMeans(CENTERS, n_init=1, random_state=0).fit(self.inputs[:PATTERNS]).cluster_centers_
        )

    def peer(self, centers, gamma, penalty, split=PATTERNS, end=None):
        design = rbf_kernel(self.inputs[:split], centers, gamma=gamma)
        ridge = Ridge(penalty).fit(design, self.targets[:split])

        def error():
            forecasts = ridge.predict(rbf_kernel(self.inputs[split:end], centers, gamma=gamma))
            return self.spread * np.sqrt(np.mean((self.targets[split:end] - forecasts) ** 2))

        return error

    def best_on_test(self, centers):
        return min(GRID, key=lambda settings: self.peer(centers, *settings)())

    def best_on_validation(self, centers):
        split = PATTERNS * 4 // 5
        return min(GRID, key=lambda settings: self.peer(centers, *settings, split, PATTERNS)())


def test_rbf_fit(compare):
    """Ours also chooses its level, width and penalty, and measures its intervals. The peer is
    handed the width and penalty that do best on the test points, at no cost to its time."""
    problem = Regression(aarhus_links()["L02"])
    best = problem.best_on_test(problem.centers())
    compare(
        f"RBF fit, {PATTERNS:,} x {LAGS}, {CENTERS} centres",
        problem.ours,
        {"scikit-learn KMeans, kernel, Ridge": lambda: problem.peer(problem.centers(), *best)},
        accuracy=lambda error: f"test RMSE {error():.2f}",
        rounds=15,
        peer_rounds=5,
    )


def test_rbf_error_on_every_link(record):
    errors = []
    for _, link in aarhus_links().items():
        problem = Regression(link)
        centers = problem.centers()
        tuned = (problem.best_on_validation(centers), problem.best_on_test(centers))
        errors.append([problem.ours()(), *(problem.peer(centers, *best)() for best in tuned)])
    record(
        "That RBF's test RMSE over 10 links: Waycast; scikit-learn tuned by validation; "
        "scikit-learn tuned on the test points",
        "; ".join(f"{error:.2f}" for error in np.mean(errors, axis=0)),
    )


def test_causal_transform_takes_constant_time(record):
    chunk = np.random.default_rng(0).normal(size=10_000)
    young, old = (wavelets.CausalTransform("db4", 4) for _ in range(2))
    for _ in range(500):
        old.extend(chunk)
    turns = [
        [least_seconds(partial(one.extend, chunk), 1) for one in (young, old)] for _ in range(9)
    ]
    early, late = np.median(turns, axis=0)
    result = f"{early / len(chunk) * 1e9:.0f} ns; {late / len(chunk) * 1e9:.0f} ns"
    record("Causal db4 transform, a value: at first; after 5 million", result)


def test_rbf_memory(record):
    def peak(points, centers):
        return in_fresh_process(f"""
            import numpy as np, waycast as wc
            wc.RBF(9, {centers}).fit(np.random.default_rng(0).normal(size={points}))
        """)[1]

    base = peak(100, 5)
    for points, centers in [(100_000, 50), (400_000, 50), (100_000, 200)]:
        record(
            f"RBF fit, added memory, {points:,} points, {centers} centres",
            f"{peak(points, centers) - base:.0f} MB",
        )


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("RBF", wc.RBF()),
        ("WaveletRBF", wc.WaveletRBF()),
        ("Profile(RBF)", wc.Profile(wc.RBF(), (144, 1008))),
    ],
)
def test_aarhus(record, name, model):
    errors = aarhus_mae(model, lambda forecast: forecast.quantile(0.5))
    shown = " / ".join(f"{error:.2f}" for error in errors)
    record(f"Aarhus MAE at 1, 3 and 6 steps: {name}, median", shown)
