"""A C++ program built against the installed library gives Python's numbers.

The library is built without optimisation, which takes a minute or two. WAYCAST_BUILD_DIR names a
finished build to install instead.
"""

import os
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import ROOT, simulated_series


def cmake(*arguments):
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    program = shutil.which("cmake", path=folders) or pytest.skip("CMake is not installed")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    build = os.environ.get("WAYCAST_BUILD_DIR")
    if not build:
        build = folder / "build"
        options = ["-DCMAKE_BUILD_TYPE=None", f"-DPython_EXECUTABLE={sys.executable}"]
        cmake("-S", ROOT, "-B", build, *options)
        cmake("--build", build, "--parallel", str(os.cpu_count()))
    cmake("--install", build, "--component", "library", "--prefix", folder / "installed")
    # An installation must work wherever it is moved.
    return (folder / "installed").rename(folder / "moved")


@pytest.fixture(scope="module")
def program(prefix, tmp_path_factory):
    build = tmp_path_factory.mktemp("example")
    cmake("-S", ROOT / "examples/cpp", "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    cmake("--build", build)
    return build / "link_forecast"


def test_the_program_fits_streams_and_forecasts(program):
    y = simulated_series()
    printed = subprocess.check_output([program], input=" ".join(map(str, y)), text=True)
    forecast = wc.ARIMA((1, 1, 1), constant=False).fit(y[:-10]).update(y[-10:]).forecast(3)
    expected = np.column_stack([forecast.mean, *forecast.interval(95)])
    assert_allclose(np.loadtxt(printed.splitlines()), expected, rtol=1e-4)


def test_the_program_catches_the_librarys_error(program):
    done = subprocess.run([program], input="5 " * 11, capture_output=True, text=True)
    assert done.returncode == 2
    assert "short" in done.stderr


def test_the_installation_needs_neither_python_nor_eigen(prefix):
    files = [path for path in prefix.rglob("*") if path.is_file()]
    assert {".hpp", ".cmake"} < {path.suffix for path in files}
    for path in files:
        content = path.read_bytes()
        for trace in (b"Python.h", b"libpython", b"pybind11", b"PyErr_", b"<Eigen/", b"Eigen3::"):
            assert trace not in content, path
