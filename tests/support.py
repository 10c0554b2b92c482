"""Data and helpers that many tests share."""

import contextlib
import io
import json
import runpy
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared_file(relative):
    """A file of the third-party data beside the checkout; the test skips where that is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not beside the checkout")
    return path


def reference_cases(name):
    """Results of R, with their series. Each file's "source" names the package and the call."""
    return json.loads((ROOT / f"tests/models/reference/{name}.json").read_text())["cases"]


def every_model():
    """Each file in models/contract/specs lists quick specifications, with a season of 4."""
    files = sorted((ROOT / "tests/models/contract/specs").glob("*.py"))
    return [model for path in files for model in runpy.run_path(str(path))["MODELS"]]


def simulated_series(n=96, seed=0):
    """Positive whole numbers with a trend and a season of 4, which every model can take."""
    steps = np.arange(n)
    noise = np.random.default_rng(seed).normal(0, 3, n)
    return np.round(100 + 0.2 * steps + np.array([8, -3, -9, 4])[steps % 4] + noise)


def simulated_table(count=3, n=48, freq="QS"):
    stamps = pd.date_range("2001-01-01", periods=n, freq=freq)
    parts = [
        pd.DataFrame({"unique_id": f"s{seed}", "ds": stamps, "y": simulated_series(n, seed)})
        for seed in range(count)
    ]
    return pd.concat(parts, ignore_index=True)


class Ended(NamedTuple):
    code: int
    output: str
    errors: str


def run_command(*arguments):
    """The `waycast` command, in this process."""
    from waycast.cli import main

    output, errors = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["waycast", *map(str, arguments)]),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return Ended(ending.value.code, output.getvalue(), errors.getvalue())
