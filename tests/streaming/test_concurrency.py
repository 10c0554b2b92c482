"""Background refits, threads and forks."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from support import simulated_series
from waycast.streaming import Fleet

Y = simulated_series(400)
MODEL = wc.ARIMA((1, 1, 1), constant=True)
FIT = MODEL.fit(Y[:96])
START = "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@contextmanager
def held_back(model):
    """A specification that is fitted as `model` is, but only once the block has ended."""
    gate = threading.Event()

    @dataclass(frozen=True)
    class Waiting(wc.Model):
        def fit(self, y, X=None):
            gate.wait()
            return model.fit(y, X)

    try:
        yield Waiting()
    finally:
        gate.set()


@pytest.mark.parametrize("pushed", [0, 3, 200])
def test_a_refit_takes_the_readings_pushed_while_it_ran(pushed):
    stream, history = FIT.stream(), Y[:96].copy()
    fresh = np.where(np.arange(pushed) == 1, np.nan, Y[96 : 96 + pushed])
    with held_back(wc.Theta(4)) as model:
        future = stream.refit(history, model=model)
        history[:] = 0
        for reading in fresh:
            stream.push(reading)
        assert stream.refitting
        assert_array_equal(stream.predict(3), FIT.update(fresh).forecast(3).mean)
        for second in (lambda: stream.refit(Y), lambda: stream.swap(FIT)):
            with pytest.raises(wc.WaycastError, match="still running"):
                second()
    assert_array_equal(future.result(30).y, Y[:96])
    assert not stream.refitting and stream.model is model
    assert_array_equal(stream.predict(3), wc.Theta(4).fit(Y[:96]).update(fresh).forecast(3).mean)


def test_a_refit_keeps_covariates():
    rain = np.random.default_rng(1).uniform(0, 4, (100, 1))
    stream = MODEL.fit(Y[:60], rain[:60]).update(Y[60:96], rain[60:96]).stream()
    rain[97] = np.nan
    with held_back(MODEL) as model:
        future = stream.refit(Y[:96], rain[:96], model=model)
        stream.push(Y[96], rain[96])
        stream.push(Y[97], rain[97])
    expected = future.result(30).update(Y[96:98], rain[96:98]).forecast(2, rain[98:])
    assert_array_equal(stream.predict(2, rain[98:]), expected.mean)


def test_a_failed_refit_leaves_the_old_model():
    stream = FIT.stream()
    with pytest.raises(wc.WaycastError, match="no observed value"):
        stream.refit([np.nan]).result(30)
    with held_back(wc.BoxCox(wc.Naive())) as model:
        future = stream.refit(Y, model=model)
        stream.push(-5.0)
    with pytest.raises(wc.WaycastError, match="positive"):
        future.result(30)
    assert not stream.refitting and stream.model == MODEL
    assert_array_equal(stream.predict(2), FIT.update(-5.0).forecast(2).mean)


def test_refits_that_race_with_pushes_lose_and_double_nothing():
    stream, seen = FIT.stream(), list(Y[:96])
    for _ in range(10):
        future, start = stream.refit(seen[-96:]), len(seen)
        while not future.done():
            seen.append(Y[len(seen) % 400])
            stream.push(seen[-1])
        expected = future.result().update(seen[start:]).state
        assert stream._frozen().state.to_bytes() == expected.to_bytes()


def test_a_fleet_refits_some_series_and_notes_failures():
    fleet = Fleet({"north": FIT, "east": FIT, "south": FIT})
    future = fleet.refit({"south": Y[40:96], "east": [np.nan]})
    fleet.push([120.0] * 3)
    (note,) = future.result(30)
    assert note.series == "east" and "no observed value" in note.message
    expected = [fit.update(120.0).forecast(2).mean for fit in (FIT, FIT, MODEL.fit(Y[40:96]))]
    assert_array_equal(fleet.predict(2), expected)


def test_threads_share_a_fit():
    def work(seed):
        return FIT.update(Y[seed:]).forecast(12).sample(50, seed=seed)

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(work, range(40))), [work(seed) for seed in range(40)])


def test_threads_share_a_fleet():
    fleet = Fleet([FIT] * 300)

    def work(_):
        for _ in range(50):
            fleet.push(np.full(300, 120.0))
            fleet.swap(0, FIT)
            assert np.ptp(fleet.predict(2)[1:], axis=0).max() == 0

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert_array_equal(fleet.predict(2)[-1], FIT.update([120.0] * 200).forecast(2).mean)


def in_fork(check):
    if START != "fork":
        pytest.skip("this system has no fork")
    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join(30)
    if child.is_alive():
        child.kill()
    assert child.exitcode == 0


def test_a_fork_in_the_middle_of_a_tick_gets_a_whole_fleet():
    fleet, finished = Fleet([FIT] * 20_000), threading.Event()
    readings = np.full(20_000, 120.0)

    def tick():
        while not finished.is_set():
            fleet.push(readings)

    def check():
        fleet.push(readings)
        assert np.ptp(fleet.predict()) == 0

    with ThreadPoolExecutor(1) as pool:
        pool.submit(tick)
        try:
            for _ in range(5):
                in_fork(check)
        finally:
            finished.set()


def test_a_fork_during_a_refit_can_refit_for_itself():
    stream = FIT.stream()

    def check():
        assert not stream.refitting
        stream.refit(Y).result(20)
        assert_array_equal(stream.predict(2), MODEL.fit(Y).forecast(2).mean)

    with held_back(MODEL) as model:
        future = stream.refit(Y[:96], model=model)
        in_fork(check)
    future.result(30)


def test_fits_and_streams_travel_to_worker_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context(START)) as pool:
        stream = pool.submit(FIT.stream).result(30)
        assert_array_equal(pool.submit(stream.predict, 3).result(30), FIT.forecast(3).mean)
