"""Count GLMs: a fixed-order fit against SciPy, the search against AutoARIMA, and growth."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import gammaln

import waycast as wc
from measuring import least_seconds
from real_data import DATA

SERIES = 10


def looped_predictors(coefficients, counts):
    intercept, beta, alpha = coefficients
    predictors = np.empty(len(counts))
    count = predictor = intercept / (1 - beta - alpha)
    for t in range(len(counts)):
        predictors[t] = predictor = intercept + beta * count + alpha * predictor
        count = counts[t]
    return predictors


def filtered_predictors(coefficients, counts):
    intercept, beta, alpha = coefficients
    level = intercept / (1 - beta - alpha)
    return level + lfilter([0, beta], [1, -alpha], counts - level)


def slsqp_loglik(y, link, predictors):
    """The best log-likelihood with one lag of each kind, from one start, by numerical gradients."""
    log = link == "log"
    counts = np.log1p(y) if log else y

    def loss(coefficients):
        mean = predictors(coefficients, counts)
        return np.mean(np.exp(mean) - y * mean if log else mean - y * np.log(mean))

    with np.errstate(all="ignore"):
        best = minimize(
            loss,
            [0.4 * counts.mean(), 0.3, 0.3],
            method="SLSQP",
            bounds=[(None if log else 1e-6, None), *[(-1 if log else 0, 1)] * 2],
            constraints={"type": "ineq", "fun": lambda point: 1 - 1e-6 - point[1] - point[2]},
            tol=1e-8,
        )
    return -best.fun * len(y) - gammaln(y + 1).sum()


def simulated(link, n, seed=0):
    coefficients = [0.6 if link == "log" else 2.0, 0.4, 0.25]
    return wc.counts.simulate(wc.CountGLM(1, 1, link, coefficients=coefficients), n, seed=seed)


def monthly(name):
    if name == "car parts":
        wide = pd.read_csv(DATA / "carparts_monthly_wide.csv", index_col="ds")
        return list(wide.to_numpy(float).T[::25])
    file, ending = {
        "Seoul road deaths": ("seoul_road_accidents_monthly.csv", "/deaths"),
        "van drivers killed": ("uk_seatbelts_monthly.csv", "VanKilled"),
        "polio": ("polio_monthly.csv", "polio"),
    }[name]
    groups = pd.read_csv(DATA / file).groupby("unique_id")["y"]
    return [y.to_numpy(float) for label, y in groups if label.endswith(ending)]


@pytest.mark.parametrize("link", ["identity", "log"])
def test_fixed_order_fit(compare, link):
    series, model = [simulated(link, 200, seed) for seed in range(SERIES)], wc.CountGLM(1, 1, link)
    peers = {
        "NumPy loop and SLSQP": lambda: [slsqp_loglik(y, link, looped_predictors) for y in series],
        "lfilter and SLSQP": lambda: [slsqp_loglik(y, link, filtered_predictors) for y in series],
    }
    compare(
        f"CountGLM(1, 1), {link} link, 200 points",
        lambda: [model.fit(y).loglik for y in series],
        peers,
        accuracy=lambda logliks: f"mean log-likelihood {np.mean(logliks):.4f}",
        per=SERIES,
        rounds=30,
    )


@pytest.mark.parametrize("name", ["Seoul road deaths", "van drivers killed", "polio", "car parts"])
def test_cost_of_the_search(record, name):
    series = monthly(name)

    def seconds(model):
        return least_seconds(lambda: [model.fit(y) for y in series], 3 if series[1:] else 15)

    arima = seconds(wc.AutoARIMA(12))
    default, both = (seconds(wc.AutoCountGLM(12, link=link)) / arima for link in (None, "auto"))
    result = f'{default:.1f}x; {both:.1f}x with link="auto"'
    record(f"AutoCountGLM's time over AutoARIMA's, {name}", result)


def test_time_is_linear_in_length(record):
    y, model = simulated("identity", 1_000_000), wc.CountGLM(1, 1)
    costs = {
        n: least_seconds(lambda n=n: model.fit(y[:n])) / n for n in (10**k for k in range(3, 7))
    }
    result = ", ".join(f"{cost * 1e9:.0f} ns at {n:,}" for n, cost in costs.items())
    record("CountGLM(1, 1): fitting time a point", result)


def test_cost_of_quantiles(record):
    forecasts = [wc.AutoCountGLM(12).fit(y).forecast(12) for y in monthly("car parts")]
    seconds = least_seconds(lambda: [one.quantile([0.025, 0.1, 0.9, 0.975]) for one in forecasts])
    record(
        "Four quantiles of 12 steps, a car-part series", f"{seconds / len(forecasts) * 1e6:.0f} µs"
    )
