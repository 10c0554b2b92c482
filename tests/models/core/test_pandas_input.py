"""A time index and categorical covariates, given straight to a model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from support import simulated_series

Y = pd.Series(simulated_series(48), pd.date_range("2001-01-01", periods=48, freq="QS"))


@pytest.mark.parametrize("index", [Y.index, Y.index.to_period(), pd.Index(Y.index.date)])
def test_the_index_gives_the_season_the_order_and_the_gaps(index):
    y = Y.set_axis(index)
    fit = wc.BoxCox(wc.Theta()).fit(y.drop(index[[9, 20]]).sample(frac=1, random_state=0))
    expected = wc.BoxCox(wc.Theta(4)).fit(Y.mask(Y.index.isin(Y.index[[9, 20]])).to_numpy())
    assert_array_equal(fit.forecast(4).mean, expected.forecast(4).mean)
    assert str(fit.forecast(1).timestamps[0]).startswith("2013")
    assert all(any(words in note for note in fit.notes) for words in ("order", "to be 4", "2 of"))
    assert wc.Theta(1).fit(y).model == wc.Theta(1)


def test_covariates_follow_their_rows():
    X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=48)}, Y.index)
    plain, turned = (wc.ARIMA((1, 0, 0)).fit(*given) for given in ((Y, X), (Y[::-1], X[::-1])))
    assert plain.params == turned.params


def test_an_update_follows_the_times():
    fit = wc.Theta().fit(Y[:40])
    assert_array_equal(fit.update(Y[42:]).y, np.r_[Y[:40], np.nan, np.nan, Y[42:]])
    assert_array_equal(fit.update(Y).y, Y)
    assert fit.update(Y[:3]).end == fit.end
    assert "passed over" in fit.update(Y).notes[-1]


def test_an_index_that_is_not_one_series_is_refused():
    with pytest.raises(wc.WaycastError, match="not that of one series"):
        wc.Naive().fit(pd.concat([Y, Y + 1]))
    assert wc.Naive().fit(Y[:1]).forecast(1).mean == Y.iloc[0]


def test_a_long_season_is_left_to_a_profile():
    fit = wc.AutoETS().fit(Y.set_axis(pd.date_range("2024", periods=48, freq="10min")))
    assert fit.model == wc.AutoETS()
    assert "Profile(model, (144, 1008))" in fit.notes[0]


@pytest.mark.parametrize(
    "spelt",
    [
        list,
        np.array,
        pd.Categorical,
        lambda days: {"day": days},
        lambda days: pd.DataFrame({"day": pd.Categorical([len(day) for day in days])}),
    ],
)
def test_categories_become_indicators(spelt):
    days = ["work", "work", "holiday", "work", "work"] * 8
    marks = np.array([day == "holiday" for day in days], float)
    y = simulated_series(40) - 60 * marks
    fit, expected = (wc.ARIMA((1, 0, 0)).fit(y, X) for X in (spelt(days), marks))
    ahead = fit.update(y[:5], spelt(days[:5])).forecast(3, spelt(days[:3]))
    assert_allclose(ahead.mean, expected.update(y[:5], marks[:5]).forecast(3, marks[:3]).mean)
    with pytest.raises(wc.WaycastError, match="never saw"):
        fit.forecast(2, spelt(["work", "flood"]))
