"""Every model's stream gives the numbers of `update` then `forecast`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from support import simulated_series

READINGS = [131.0, np.nan, 118.0, 135.0, np.nan, np.nan, 140.0, 122.0]


def test_push_then_predict_equals_update_then_forecast(fit):
    stream, later = fit.stream(), fit
    for reading in READINGS:
        stream.push(reading)
        later = later.update(reading)
        assert_array_equal(stream.predict(1), later.forecast(1).mean)
    for h in (5, 70):
        assert_array_equal(stream.predict(h), later.forecast(h).mean)
    assert_array_equal(stream.forecast(3).interval(80), later.forecast(3).interval(80))


def test_a_stream_leaves_its_fit_alone(fit):
    before = fit.state.to_bytes()
    fit.stream().push(140.0)
    assert fit.state.to_bytes() == before


def test_a_streams_state_does_not_grow(fit):
    stream = fit.stream()

    def size_after(readings):
        for reading in readings:
            stream.push(reading)
        return len(stream._frozen().state.to_bytes())

    readings = np.tile([*simulated_series(95), np.nan], 5)
    assert size_after(readings) == size_after(readings)


@pytest.mark.parametrize("reading", [np.inf, -np.inf, 1e101, -3.5])
def test_a_stream_refuses_what_update_refuses(fit, reading):
    stream = fit.stream()
    try:
        later = fit.update(reading)
    except wc.WaycastError:
        later = fit
        with pytest.raises(wc.WaycastError):
            stream.push(reading)
    else:
        stream.push(reading)
    assert stream._frozen().state.to_bytes() == later.state.to_bytes()


def test_a_fleet_equals_its_streams(fit):
    streams = [fit.stream() for _ in range(3)]
    fleet = wc.streaming.Fleet([fit] * 3)
    for tick in np.reshape(READINGS[:6], (2, 3)):
        assert fleet.push(tick) == []
        for stream, reading in zip(streams, tick, strict=True):
            stream.push(reading)
    assert_array_equal(fleet.predict(4), [stream.predict(4) for stream in streams])


def test_a_pickled_stream_carries_on(fit):
    stream = fit.stream()
    stream.push(131.0)
    copied = pickle.loads(pickle.dumps(stream))
    copied.push(118.0)
    assert_array_equal(copied.predict(3), fit.update([131.0, 118.0]).forecast(3).mean)


def test_a_stream_takes_covariates_and_repeats_a_missing_one(covariate_model):
    X = np.random.default_rng(5).uniform(0, 4, (102, 2))
    fit = covariate_model.fit(simulated_series() + np.round(5 * X[:96, 0]), X[:96])
    X[96, 0] = X[98, 1] = np.nan
    stream = fit.stream()
    for reading, row in zip(READINGS[:3], X[96:99], strict=True):
        stream.push(reading, row)
    expected = fit.update(READINGS[:3], X[96:99]).forecast(3, X[99:]).mean
    assert_array_equal(stream.predict(3, X[99:]), expected)
