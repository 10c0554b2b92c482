import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from network_series import later_rmse, threshold_series

TRAINERS = ["backprop", "minibatch", "quickprop", "levenberg-marquardt"]


@pytest.mark.parametrize("trainer", TRAINERS)
def test_with_one_hidden_tap_it_is_the_mlp(trainer):
    y, X = threshold_series(150), np.random.default_rng(1).normal(size=155)
    delayed = wc.TDNN(3, 4, 1, input_spacing=2, trainer=trainer).fit(y, X[:150])
    plain = wc.MLP([1, 3, 5], 4, covariate_lags=[0, 2, 4], trainer=trainer).fit(y, X[:150])
    assert_array_equal(delayed.fitted, plain.fitted)
    assert_array_equal(
        delayed.forecast(5, X[150:]).interval(), plain.forecast(5, X[150:]).interval()
    )


@pytest.mark.parametrize("trainer", TRAINERS)
def test_the_hidden_line_reaches_a_lag_that_the_inputs_lack(trainer):
    y = threshold_series(1300, lags=(1, 6))
    errors = [
        later_rmse(wc.TDNN(1, 6, taps, hidden_spacing=5, trainer=trainer).fit(y[:800]), y[800:])
        for taps in (2, 1)
    ]
    assert errors[0] < 0.33 < 0.4 < errors[1]


def test_a_gap_is_filled_by_the_forecast_in_both_lines():
    fit = wc.TDNN(input_spacing=2, hidden_spacing=3).fit(threshold_series(300))
    ahead = fit.forecast(40).mean
    assert_allclose(fit.update([np.nan] * 7).forecast(33).mean, ahead[7:])
    assert_allclose(fit.update(ahead[:7]).forecast(33).mean, ahead[7:])


def test_the_rules_of_thumb():
    assert wc.TDNN() == wc.TDNN(input_taps=3, hidden=3, hidden_taps=3)
    assert wc.TDNN.rule_of_thumb(1, 3, seed=2) == wc.TDNN(4, 2, 4, seed=2)
    assert wc.MLP.rule_of_thumb(9, 1) == wc.MLP(9, 3)
    assert wc.MLP.rule_of_thumb(9, 1, horizons=4) == wc.MLP(9, 6, horizons=4)


def test_lines_longer_than_the_series_are_refused():
    with pytest.raises(wc.WaycastError, match=r"too short.*first 41 steps"):
        wc.TDNN(5, input_spacing=5, hidden_spacing=10).fit(threshold_series(44))
