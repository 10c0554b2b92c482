"""Awkward counts work; anything else is refused with its cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import waycast as wc
from waycast._core import State

MODELS = [
    wc.CountGLM(1, 1, distribution="nbinom"),
    wc.CountGLM([1, 4], [1], "log", "nbinom"),
    wc.AutoCountGLM(4),
    wc.AutoCountGLM(4, link="log"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))


@each_model
@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([np.nan, np.nan, 3, -1, 2.5], r"y\[3\] is -1.0, which is negative"),
        ([1, 2, 2.5, -1], r"y\[2\] is 2.5, which is fractional"),
        ([-2] * 30, r"y\[0\] is -2.0"),
        ([0.5] * 30, r"y\[0\] is 0.5"),
        ([1, 1e16], r"y\[1\] is 1e\+16, which is over 1e15"),
    ],
)
def test_the_first_value_that_is_no_count_is_named(model, y, message):
    with pytest.raises(wc.WaycastError, match=message):
        model.fit(y)
    with pytest.raises(wc.WaycastError, match=message):
        model.fit([0, 3, 1] * 9).update(y)


def test_a_stream_refuses_what_is_no_count():
    with pytest.raises(wc.WaycastError, match=r"2\.5 is not a count"):
        MODELS[0].fit([0, 3, 1] * 9).stream().push(2.5)


@each_model
@pytest.mark.parametrize("y", [[0] * 30, [7] * 30, [np.nan, 3]], ids=["zeros", "sevens", "one"])
def test_a_constant_is_a_poisson_law_with_every_method(model, y):
    fit = model.fit(y)
    forecast, distribution = fit.forecast(3), stats.poisson(y[-1] + 1e-12)
    assert_allclose(forecast.mean, y[-1], atol=1e-9)
    assert_array_equal(forecast.quantile(0.9), distribution.ppf(0.9))
    assert_allclose(forecast.exceedance(2), distribution.sf(2), atol=1e-9)
    assert np.isfinite([fit.aic, fit.log_score, fit.ranked_probability_score, *fit.pit()]).all()
    assert "Poisson distribution with that mean" in fit.summary()
    assert not hasattr(fit, "candidates") or fit.candidates["aic"].tolist() == [fit.aic]


@each_model
@pytest.mark.parametrize("place", [0, 1, 20, 38, 39])
@pytest.mark.parametrize("size", [1, 500])
def test_a_single_event(model, place, size):
    fit = model.fit(size * (np.arange(40) == place))
    forecast = fit.forecast(12)
    assert ((forecast.mean >= 0) & (forecast.mean <= 3 * (size + 1))).all()
    assert (forecast.quantile(0.5) <= size + 1).all()
    assert np.isfinite([fit.loglik, *forecast.exceedance(0)]).all()


@each_model
@pytest.mark.parametrize("dispersion", [None, 50])
@pytest.mark.parametrize("level", [4e6, 1e12])
def test_huge_counts(model, level, dispersion):
    distribution = "poisson" if dispersion is None else "nbinom"
    truth = wc.CountGLM(
        1, 0, "identity", distribution, coefficients=[level / 2, 0.5], dispersion=dispersion
    )
    y = wc.counts.simulate(truth, 300)
    fit, exact = model.fit(y), truth.fit(y)
    assert fit.loglik > exact.loglik - 3
    spread = np.diff(exact.forecast(4).interval(90), axis=0)[0]
    assert_allclose(np.diff(fit.forecast(4).interval(90), axis=0)[0], spread, rtol=0.2)
    assert fit.ranked_probability_score == pytest.approx(spread[0] * 0.17, rel=0.35)


@each_model
def test_underdispersed_counts_get_the_poisson_law(model):
    fit = model.fit(np.random.default_rng(0).binomial(12, 0.8, 150))
    assert (fit.distribution, fit.dispersion) == ("poisson", None)
    assert fit.aic == pytest.approx(2 * len(fit.coefficients) - 2 * fit.loglik)
    assert_allclose(fit.forecast(5).mean, 9.6, atol=0.8)
    assert ("not overdispersed" in fit.summary()) == (model.distribution == "nbinom")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"past_obs": [0]}, "at least 1"),
        ({"past_obs": [2, 2]}, "repeats a lag"),
        ({"past_obs": 1.5}, "whole number"),
        ({"past_mean": [10**6]}, "at most 10,000"),
        ({"link": "logit"}, "identity, log"),
        ({"distribution": "normal"}, "poisson, nbinom"),
        ({"coefficients": [1]}, "each lag needs a coefficient"),
        ({"coefficients": [1, 1]}, "less than 1"),
        ({"coefficients": [1, -0.1]}, "negative"),
        ({"coefficients": [1, -1], "link": "log"}, "between -1 and 1"),
        ({"coefficients": {"intercept": 1}}, "sequence of numbers"),
        ({"coefficients": [1, 0.5], "dispersion": 3}, "distribution='nbinom'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(wc.WaycastError, match=message):
        wc.CountGLM(**{"past_obs": 1, **settings})


def test_bad_requests():
    y, known = [0, 3, 1] * 9, wc.CountGLM(1, coefficients=[1, 0.5])
    undispersed = wc.CountGLM(1, distribution="nbinom", coefficients=[1, 0.5])
    cold = {"cold": np.arange(27) - 5}
    for request, message in [
        (lambda: wc.CountGLM(1).fit(y, cold), "'cold' has negative values"),
        (lambda: wc.AutoCountGLM(link="identity").fit(y, cold), "use link='log'"),
        (lambda: wc.AutoCountGLM().fit([1, 5], [0, 1]), "too short"),
        (lambda: wc.CountGLM([30]).fit(y), "too short"),
        (lambda: wc.CountGLM(1, warm_up=27).fit(y), "too short"),
        (lambda: known.fit(y, np.arange(27)), "1 covariates need 3"),
        (lambda: known.fit(y).forecast(3).exceedance([1, 2]), "one for each step"),
        (lambda: wc.counts.simulate(wc.CountGLM(1), 9), "with coefficients"),
        (lambda: wc.counts.simulate(undispersed, 9), "give the model a dispersion"),
        (lambda: wc.counts.simulate(wc.CountGLM(0, link="log", coefficients=[99]), 9), "1e15"),
    ]:
        with pytest.raises(wc.WaycastError, match=message):
            request()


def test_a_covariate_far_from_zero_gets_a_note_under_the_log_link():
    y, year = [0, 3, 1, 4, 2] * 9, 2000 + np.arange(45) / 12
    assert "'year' starts far from 0" in wc.CountGLM(1, link="log").fit(y, {"year": year}).notes[0]
    assert not wc.CountGLM(1, link="log").fit(y, {"year": year - 2000}).notes


@pytest.mark.parametrize("model", MODELS[:2], ids=["identity", "log"])
def test_a_damaged_state_is_refused_or_harmless(model):
    data = model.fit([0, 9, 1, 14, 0, 0, 3] * 5).state.to_bytes()
    refused = 0
    for at in range(17, len(data), 8):
        for value in (np.nan, np.inf, -1e300, 1e90, 1e-320):
            try:
                state = State.from_bytes(data[:at] + np.float64(value).tobytes() + data[at + 8 :])
            except wc.WaycastError:
                refused += 1
            else:
                assert not (state.quantiles(2, np.empty((2, 0)), [0.1, 0.9]) < 0).any()
    assert refused > 30
