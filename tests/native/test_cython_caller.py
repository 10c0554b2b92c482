"""A Cython module compiled as plain C against the shipped declarations."""

import importlib.util
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from support import ROOT, simulated_series


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cython")
    shutil.copy(ROOT / "examples/cython/link_loop.pyx", folder)
    settings = {"CFLAGS": "-O0 -g0", "PYTHONPATH": str(Path(wc.__file__).parents[1])}
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "link_loop.pyx"]
    subprocess.run(command, cwd=folder, env=os.environ | settings, check=True)
    spec = importlib.util.spec_from_file_location("link_loop", next(folder.glob("*.so")))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def fit():
    return wc.ARIMA((1, 1, 1)).fit(simulated_series())


def test_the_loop_equals_update(caller, fit):
    readings, forecasts = simulated_series(50, seed=1), np.empty(50)
    readings[7] = np.nan
    caller.follow(fit.stream(), readings, forecasts)
    assert_array_equal(forecasts[:-1], fit.update(readings).fitted[-49:])


def test_a_fleet_ticks(caller, fit):
    forecasts = np.empty(2)
    assert caller.tick(wc.streaming.Fleet([fit, fit]), np.array([120.0, np.inf]), forecasts) == 1
    assert_array_equal(forecasts, [fit.update(y).forecast(1).mean[0] for y in (120.0, np.nan)])


def test_errors_reach_python(caller, fit):
    with pytest.raises(wc.WaycastError, match="infinite"):
        caller.follow(fit.stream(), np.array([np.inf]), np.empty(1))
    with_rain = wc.ARIMA((1, 0, 0)).fit(simulated_series(), simulated_series(seed=1))
    with pytest.raises(wc.WaycastError, match="covariates"):
        caller.follow(with_rain.stream(), np.ones(1), np.empty(1))


def test_threads_without_the_gil_lose_no_reading(caller):
    fit = wc.ARIMA((1, 1, 1), constant=True).fit(simulated_series())
    stream, readings = fit.stream(), np.full(100_000, 120.0)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: caller.follow(stream, readings, np.empty(100_000)), range(3)))
    # The state holds the count of readings, for its drift.
    expected = fit.update(np.tile(readings, 3)).state
    assert stream._frozen().state.to_bytes() == expected.to_bytes()
