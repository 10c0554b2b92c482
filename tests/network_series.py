"""Simulated series with a known law, for the networks' tests."""

import numpy as np


def threshold_series(n, seed=0, lags=(1, 4), noise=0.3):
    """Depends on the size of one lag and, saturating, on another. `noise` is the least RMSE."""
    y = np.random.default_rng(seed).normal(0, noise, n)
    for t in range(max(lags), n):
        y[t] += 0.8 - 0.9 * abs(y[t - lags[0]]) + 0.5 * np.tanh(2 * y[t - lags[1]])
    return y


def autoregression(n, weight, seed=0):
    y = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        y[t] += weight * y[t - 1]
    return y


def later_rmse(fit, later, X=None):
    """Of one-step forecasts of values that the fit never trained on."""
    return np.sqrt(np.nanmean(fit.update(later, X).residuals[-len(later) :] ** 2))
