"""A C++ program built against the installed library gives Python's numbers.

The library is built without optimisation, which takes a minute or two. WAYCAST_BUILD_DIR names a
finished build to install instead, and WAYCAST_EXAMPLES a folder of examples that are already built.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from simulated_feed import IDS, fits, fleet_of, rows_of, stamp
from support import ROOT, simulated_series
from waycast.streaming import Fleet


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
def program(request, tmp_path_factory):
    if built := os.environ.get("WAYCAST_EXAMPLES"):
        return Path(built, "link_forecast")
    prefix = request.getfixturevalue("prefix")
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


def served(program, path, readings=""):
    arguments = [program.with_name("serve_saved"), path]
    done = subprocess.run(arguments, input=readings, capture_output=True, encoding="utf-8")
    assert done.returncode in (0, 2), done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()] or done.stderr


def test_a_program_opens_what_python_saved(program, tmp_path):
    fit, path = fits()["north"], tmp_path / "saved.waycast"
    auto = wc.Auto(4).fit(simulated_series())
    observing = fleet_of()
    observing.observe(rows_of(0, 9))
    odd_ids = Fleet({'부산 "1" \\ 🚌': auto, 7: auto, ("ring", 1): wc.Naive().fit([1.0, 2.0])})
    for subject, names, tick in [
        (fit, [""], stamp(2).value // 1000),
        (fit.update([59.0]).stream(), [""], stamp(3).value // 1000),
        (observing, IDS, stamp(11).value // 1000),
        (odd_ids, [odd_ids.ids[0], "7", '["ring",1]'], 3),
    ]:
        subject.save(path)
        fleet = subject if isinstance(subject, Fleet) else Fleet([subject])
        for reading in (61.0, 62.5):
            fleet.push([reading] * len(fleet))
        ids, ticks, means = zip(*served(program, path, "61 62.5"), strict=True)
        assert (list(ids), set(ticks)) == (list(names), {str(tick)})
        assert_allclose(np.array(means, float), fleet.predict()[:, 0], rtol=1e-4)


def test_a_program_opens_every_stored_model(program):
    compared = 0
    for path in sorted((ROOT / "tests/saving/stored").rglob("*.waycast")):
        loaded = wc.load(path)
        if "covariates" in path.name or not isinstance(loaded, wc.Fit | Fleet):
            continue
        means = (loaded if isinstance(loaded, Fleet) else loaded.stream()).predict().ravel()
        printed = [float(row[2]) for row in served(program, path)]
        assert_allclose(printed, means, rtol=1e-5, err_msg=path.name)
        compared += 1
    assert compared > 30


def test_a_program_is_told_why_a_file_does_not_open(program, tmp_path):
    content, path = fleet_of().to_bytes(), tmp_path / "saved.waycast"
    assert "No such file" in served(program, path)
    forged = content[:-32].replace(b'"members":[', b'"members":{')
    for damaged, cause in [
        (content[:-1], "truncated"),
        (content[:-1] + bytes([content[-1] ^ 1]), "checksum"),
        (content[:12] + b"\x09" + content[13:], "newer"),
        (b"unique_id,ds,y", "not a saved"),
        (forged + hashlib.sha256(forged).digest(), "malformed"),
        ((ROOT / "tests/saving/stored/format-1/table.1.waycast").read_bytes(), "save its fleet"),
    ]:
        path.write_bytes(damaged)
        assert cause in served(program, path)


def test_the_installation_needs_neither_python_nor_eigen(prefix):
    files = [path for path in prefix.rglob("*") if path.is_file()]
    assert {".hpp", ".cmake"} < {path.suffix for path in files}
    for path in files:
        content = path.read_bytes()
        for trace in (b"Python.h", b"libpython", b"pybind11", b"PyErr_", b"<Eigen/", b"Eigen3::"):
            assert trace not in content, path
