"""The last line of defence: absurd forecasts do not reach the user, and real growth does."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import simulated_table


@dataclass(frozen=True)
class Runaway(wc.Model):
    _takes_covariates = True

    def _fit(self, sample):
        return replace(wc.Naive().fit(sample.y * 1e4), model=self, y=sample.y)


def test_an_absurd_forecast_falls_back_with_a_reason():
    result = wc.forecast(simulated_table(1), 4, [Runaway()])
    assert result.table["Runaway"].between(90, 130).all()
    (note,) = (note for note in result.notes if note.code == "fallback")
    assert "absurd" in note.message


def test_the_fallback_keeps_the_covariates():
    table = simulated_table(1, 60).assign(strike=(np.arange(60) % 9 == 3) * 1.0)
    table["y"] -= 40 * table["strike"]
    result = wc.forecast(table[:56], 4, [Runaway()], future=table[56:].drop(columns="y"))
    assert_allclose(result.table["Runaway"], table["y"][56:], atol=10)


def test_an_ensemble_drops_an_absurd_member():
    y = simulated_table(1)["y"].to_numpy()
    fit = wc.Ensemble([Runaway(), wc.Theta(4)]).fit(y)
    assert_allclose(fit.forecast(4).mean, wc.Theta(4).fit(y).forecast(4).mean)
    assert "absurd" in fit.notes[0]


@pytest.mark.parametrize(
    ("y", "h"), [(1.15 ** np.arange(30), 30), (np.arange(12.0), 2000), (0.8 ** np.arange(30), 60)]
)
def test_real_growth_passes(y, h):
    table = pd.DataFrame({"unique_id": "a", "ds": np.arange(len(y)), "y": y})
    drift = wc.ARIMA((0, 1, 0), constant=True)
    result = wc.forecast(table, h, [wc.BoxCox(drift, lam=0) if y.min() > 0 else drift])
    assert not [note for note in result.notes if note.code == "fallback"]
