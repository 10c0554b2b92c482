import copy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import waycast as wc
from support import simulated_series
from waycast.streaming import Stream

FIT = wc.ARIMA((1, 1, 1)).fit(simulated_series())
COVARIATES = pd.DataFrame(np.random.default_rng(1).uniform(0, 4, (99, 2)), columns=["rain", "jam"])
RAIN_FIT = wc.ARIMA((1, 0, 0)).fit(simulated_series(), COVARIATES[:96])


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=30), st.integers(1, 100))
def test_any_readings_give_what_update_gives(readings, h):
    stream = FIT.stream()
    for reading in readings:
        stream.push(reading)
    assert_array_equal(stream.predict(h), FIT.update(readings).forecast(h).mean)


@pytest.mark.parametrize(
    ("reading", "plain"),
    [
        (120, 120.0),
        (10**12, 1e12),
        (np.float32(120), 120.0),
        (np.int16(120), 120.0),
        (np.array(120.0), 120.0),
        (None, np.nan),
        (pd.NA, np.nan),
        (np.ma.masked, np.nan),
    ],
)
def test_kinds_of_reading(reading, plain):
    stream = FIT.stream()
    stream.push(reading)
    assert_array_equal(stream.predict(np.int64(2)), FIT.update(plain).forecast(2).mean)


@pytest.mark.parametrize("reading", ["120", [1.0, 2.0], 1j, 10**400, np.inf, object()])
def test_a_bad_reading_changes_nothing(reading):
    stream = FIT.stream()
    with pytest.raises(wc.WaycastError, match="reading"):
        stream.push(reading)
    assert_array_equal(stream.predict(), FIT.forecast(1).mean)


@pytest.mark.parametrize("h", [0, -1, 2.5, "3", True, None, 10**9, 10**30])
def test_a_bad_horizon(h):
    with pytest.raises(wc.WaycastError, match="horizon"):
        FIT.stream().predict(h)


def test_a_forecast_that_overflows_is_refused_as_by_a_fit():
    fit = wc.BoxCox(wc.Naive(), lam=0).fit([1e-50, 1e50] * 5)
    with pytest.raises(wc.WaycastError, match="not finite"):
        fit.stream().predict(1)


@pytest.mark.parametrize(
    "row",
    [
        [1.0, 3.0],
        np.array([1.0, 3.0]),
        np.array([[1, 3]]),
        np.array([3.0, 0.0, 1.0])[::-2],
        np.array([1.0, 3.0], ">f8"),
        {"jam": 3, "rain": 1, "unused": 0},
        pd.Series({"jam": 3.0, "rain": 1.0}),
        pd.DataFrame({"jam": [3.0], "rain": [1.0]}),
    ],
    ids=lambda row: type(row).__name__,
)
def test_kinds_of_covariates(row):
    stream = RAIN_FIT.stream()
    stream.push(120.0, row)
    later = RAIN_FIT.update(120.0, [[1.0, 3.0]])
    assert_array_equal(stream.predict(1, row), later.forecast(1, [[1.0, 3.0]]).mean)
    ahead = COVARIATES[96:][["jam", "rain"]]
    assert_array_equal(stream.predict(3, ahead), later.forecast(3, ahead).mean)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda stream: stream.push(1.0), "rain, jam"),
        (lambda stream: stream.push(1.0, np.ones(3)), "3 columns"),
        (lambda stream: stream.push(1.0, np.array([1.0, np.inf])), "infinite"),
        (lambda stream: stream.push(1.0, {"rain": 1.0}), "lacks the covariates jam"),
        (lambda stream: stream.predict(2), "rain, jam"),
        (lambda stream: stream.predict(3, np.ones((2, 3))), "3 rows"),
        (lambda stream: stream.predict(1, np.array([1.0, np.nan])), "missing"),
        (lambda stream: stream.swap(FIT), "lacks the covariates"),
        (lambda _: FIT.stream().push(1.0, np.ones(1)), "0 covariates"),
        (lambda _: FIT.stream().swap(RAIN_FIT), "takes the covariates"),
    ],
)
def test_bad_covariates(call, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        call(RAIN_FIT.stream())


def test_a_copy_and_a_forecast_are_independent_of_the_stream():
    stream = FIT.stream()
    copied, forecast = copy.copy(stream), stream.forecast(2)
    stream.push(500.0)
    assert_array_equal(copied.predict(2), FIT.forecast(2).mean)
    assert_array_equal(forecast.interval(80), FIT.forecast(2).interval(80))


def test_swap():
    stream, other = FIT.stream(), wc.Theta(4).fit(simulated_series())
    stream.swap(other)
    assert stream.model == wc.Theta(4)
    assert_array_equal(stream.predict(4), other.forecast(4).mean)


def test_a_stream_is_started_just_once():
    with pytest.raises(wc.WaycastError, match="holds no model"):
        Stream.__new__(Stream).push(1.0)
    with pytest.raises(wc.WaycastError, match="started already"):
        FIT.stream().__init__(RAIN_FIT)
    with pytest.raises(wc.WaycastError, match="expected a fit"):
        Stream(wc.Naive())


def test_pushing_keeps_no_python_object():
    stream = FIT.stream()
    tracemalloc.start()
    try:
        for step in range(5000):
            stream.push(step)
            stream.predict(2)
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 5000
