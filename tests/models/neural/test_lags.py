import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import waycast as wc
from waycast.models.neural.lags import autocorrelations, checked_lags, choose_lags


def daily_peaks(days=20, day=96):
    steps = np.arange(days * day)
    return 10.0 * (np.abs(steps % day - 30) < 3) + np.random.default_rng(0).normal(size=len(steps))


def test_autocorrelations_match_the_definition():
    y = daily_peaks(2)
    centred = y - y.mean()
    products = np.correlate(centred, centred, "full")[len(y) - 1 :]
    assert_allclose(autocorrelations(y, 100), products[:101] / products[0], atol=1e-12)


def test_gaps_do_not_shrink_autocorrelations():
    y = np.sin(np.arange(4000) / 9)
    gapped = np.where(np.random.default_rng(1).random(len(y)) < 0.4, np.nan, y)
    assert_allclose(autocorrelations(gapped, 100), autocorrelations(y, 100), atol=0.05)


def test_a_season_that_was_not_named_is_found():
    assert {1, 96} <= set(choose_lags(daily_peaks(), 1, 8))


def test_noise_gets_the_nearest_lags_and_the_named_season():
    noise = np.random.default_rng(2).normal(size=400)
    assert choose_lags(noise, 1, 12) == (1, 2, 3)
    assert choose_lags(noise, 7, 12) == (1, 2, 3, 7, 8)


@given(
    y=st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=60),
    season_length=st.integers(1, 30),
    most=st.integers(1, 12),
)
def test_any_series_gets_usable_lags(y, season_length, most):
    lags = choose_lags(np.array(y), season_length, most)
    assert lags == checked_lags(lags)
    assert lags[0] == 1
    assert len(lags) <= most
    assert lags[-1] <= max(1, len(y) // 2)


@pytest.mark.parametrize("value", [0, 2.5, True, "12", [], [1, 1], [0, 1], 10**6, np.array(1.5)])
def test_bad_lags_are_refused(value):
    with pytest.raises(wc.WaycastError, match="lags"):
        checked_lags(value)
