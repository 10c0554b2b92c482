"""The figures of Park, Rho and Jung's study of link travel times."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from waycast.evaluation.scores import Trials, score_table

Y = wc.datasets.link_travel_time()["y"].to_numpy()
AR1 = wc.ARIMA((1, 0, 0), method="css")
# Each column ends at the last minute.
PUBLISHED = {
    "arima": "341 344 311 356 314 347 352 316 351 310 326 310 349 310 304 313 335 340 312",
    "kalman": "499 388 368 366 349 364 362 363 355 329 336 322 323 354 350 333 309 303 326 310 "
    "308 305 311 325 308 307 309 309 290 305 280 284 287 298 305 332 339 317 346 320 "
    "342 349 323 346 317 326 313 348 315 303 310 336 344 316",
    "network": "268 265 379 342 315 319",
}


def published(name):
    return np.array(PUBLISHED[name].split(), float)


def scores(forecasts):
    count = len(forecasts)
    groups = pd.DataFrame(index=range(count))
    trials = Trials(groups, Y[-count:], np.ones(count), {"model": forecasts[None]}, ())
    return score_table(trials).iloc[0]


@pytest.fixture(scope="module")
def found():
    return wc.identify(Y[:35], lags=15, model=AR1)


def test_correlations_and_portmanteau_tests(found):
    assert_array_equal(found.correlations["acf"][:3].round(3), [0.572, 0.433, 0.289])
    assert_array_equal(found.correlations["pacf"][:3].round(3), [0.572, 0.157, -0.014])
    statistics = found.tests.set_index("test")["statistic"].round(2)
    assert statistics["Box-Pierce (15 lags)"] == 31.06
    assert statistics["Ljung-Box (15 lags)"] == 37.12
    assert (1, 0, 0) in found.suggestions["order"].tolist()


def test_the_autoregression(found):
    table = found.coefficients.set_index("term")
    coefficient, mean = table["estimate"]
    assert (round(coefficient, 6), round(mean, 4)) == (0.603335, 311.2224)
    assert round(table["std_error"]["ar1"], 5) == 0.14175
    assert round(mean * (1 - coefficient), 3) == 123.451
    assert round(np.nansum(found.fit.residuals**2), 2) == 26029.49
    assert round(found.fit.loglik, 4) == -161.1345
    assert round(found.residual_checks["statistic"].iloc[-1], 6) == 2.079854


def test_refitting_at_each_step_gives_the_published_forecasts():
    forecasts = [AR1.fit(Y[:known]).forecast(1).mean[0] for known in range(35, 54)]
    assert_array_equal(np.round(forecasts), published("arima"))


@pytest.mark.parametrize(
    ("name", "points", "expected"),
    [
        ("arima", 19, [0.1148, 39.11, 44.11, 0.9338]),
        ("kalman", 53, [0.0925, 29.32, 35.13, 0.9459]),
        ("network", 6, [0.0638, 20.50, 22.97, 0.9641]),
    ],
)
def test_the_measures_of_the_published_columns(name, points, expected):
    row = scores(published(name)[-points:])
    digits = {"mare": 4, "mae": 2, "rmse": 2, "ec": 4}
    assert [round(row[score], count) for score, count in digits.items()] == expected


def test_the_same_last_six_points():
    columns = published("arima")[-6:], published("kalman")[-6:], Y[-7:-1]
    assert_allclose([scores(one)["mare"] for one in columns], [0.077, 0.086, 0.093], atol=5e-4)
