"""The estimated variance is that of the residuals, however close the roots come to 1."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

import hard_series
import waycast as wc
from support import ROOT


def disagreements():
    """The fits whose `sigma2`, less its correction, is far from the mean squared residual."""
    orders = itertools.product(range(6), range(3), range(6))
    for seed, order in enumerate(orders):
        # A season that the model does not know draws its roots to the unit circle.
        y, _ = hard_series.draw(8 * seed + seed % 2, 12)
        fit = wc.ARIMA(order).fit(y)
        used, spent = fit.likelihood.observations, fit.likelihood.parameters - 1
        ratio = fit.params["sigma2"] * (1 - spent / used) / np.nanmean(fit.residuals[12:] ** 2)
        if not 0.6 < ratio < 1.5:
            yield seed, order, ratio


@pytest.mark.parametrize("instruction_set", ["baseline", "avx2", "avx512"])
def test_sigma2_agrees_with_the_residuals(instruction_set):
    folders = [str(ROOT / "tests"), os.path.dirname(__file__), *sys.path]
    settings = {"WAYCAST_SIMD": instruction_set, "PYTHONPATH": os.pathsep.join(folders)}
    program = "import test_variance; print(list(test_variance.disagreements()))"
    found = subprocess.check_output([sys.executable, "-c", program], env=os.environ | settings)
    assert found.decode().strip() == "[]"


@pytest.mark.parametrize("seed", range(0, 160, 8))
def test_the_chosen_model_keeps_its_roots_off_the_unit_circle(seed):
    params = wc.AutoARIMA().fit(hard_series.draw(seed, 4)[0]).params
    for prefix, sign in (("ar", -1), ("ma", 1)):
        weights = [sign * value for name, value in params.items() if name.startswith(prefix)]
        assert (np.abs(np.roots([1, *weights])) < 1 / 1.0099).all()
