import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa import stattools

import waycast as wc
from waycast.evaluation.identification import residual_checks

AIR = np.log(wc.datasets.air_passengers()["y"].to_numpy())


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def verdict(found, test):
    return next(row.verdict for row in found.tests.itertuples() if row.test.startswith(test))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_numbers_equal_those_of_statsmodels():
    found = wc.identify(AIR, 12)
    acf, limits = stattools.acf(AIR, nlags=24, alpha=0.05)
    assert_allclose(found.correlations["acf"], acf[1:])
    assert_allclose(found.correlations["acf_bound"], (limits[:, 1] - acf)[1:], rtol=1e-6)
    assert_allclose(found.correlations["pacf"], stattools.pacf(AIR, 24, method="ldb")[1:])
    unit_root = found.tests.set_index("test").loc["Dickey-Fuller (5 lags)"]
    assert_allclose(list(unit_root[:2]), stattools.adfuller(AIR, 5, autolag=None)[:2])
    residuals = found.fit.residuals[13:]
    peer = acorr_ljungbox(residuals, [24], boxpierce=True, model_df=2).iloc[0]
    expected = [peer["bp_stat"], peer["lb_stat"], durbin_watson(residuals)]
    assert_allclose(found.residual_checks["statistic"], expected)
    assert_allclose(found.residual_checks["p_value"][:2], peer[["bp_pvalue", "lb_pvalue"]])


def test_it_finds_the_airline_model():
    found = wc.identify(AIR, 12)
    assert found.differences == (1, 1)
    assert list(found.suggestions.iloc[0][:2]) == [(0, 1, 1), (0, 1, 1)]
    assert "strong:" in verdict(found, "Seasonal strength")
    assert "look like white noise" in found.summary()
    assert len(found.plot().axes) == 6
    assert "every 12 steps" in wc.identify(AIR).notes[0]


def test_verdicts_tell_noise_from_a_walk():
    white, walk = wc.identify(noise(300), 4), wc.identify(noise(300).cumsum())
    assert "white noise" in verdict(white, "Ljung-Box")
    assert "steady" in verdict(white, "KPSS")
    assert "returns to its mean" in verdict(white, "Dickey-Fuller")
    assert "no sign" in verdict(white, "Kruskal-Wallis")
    assert "wanders" in verdict(walk, "KPSS")
    assert "not ruled out" in verdict(walk, "Dickey-Fuller")
    assert not walk.notes


def test_residual_checks_catch_a_model_that_is_too_small():
    y = lfilter([1], [1, -0.7], noise(300))
    assert [check.p_value < 0.05 for check in residual_checks(wc.ARIMA((0, 0, 0)).fit(y))] == [
        1
    ] * 3
    assert all(check.p_value > 0.05 for check in residual_checks(wc.Kalman().fit(y)))
    assert residual_checks(wc.Naive().fit([1.0, 2.0, 4.0])) == []


def test_gaps_do_not_raise_false_alarms():
    alarms = []
    for seed in range(200):
        y = np.where(noise(200, 1000 + seed) > 0.5, np.nan, noise(200, seed))
        alarms.append([one.p_value < 0.05 for one in residual_checks(wc.ARIMA((0, 0, 0)).fit(y))])
    assert_allclose(np.mean(alarms, axis=0), 0.05, atol=0.04)


def test_a_long_season_is_removed_by_a_profile():
    y = np.tile(5 * noise(96, 1), 12) + lfilter([1], [1, -0.6], noise(96 * 12))
    found = wc.identify(y, 96, model=wc.ARIMA((1, 0, 0)))
    assert "Profile(model, (96,))" in found.notes[0]
    assert_allclose(found.fit.params["ar1"], 0.6, atol=0.07)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    n=st.integers(8, 40),
    season=st.sampled_from([1, 2, 4, 12]),
    shape=st.sampled_from(["noise", "line", "cycle", "spike", "every other"]),
)
def test_awkward_series_get_verdicts_in_any_units(n, season, shape):
    steps = np.arange(float(n))
    y = {
        "noise": noise(n),
        "line": steps,
        "cycle": steps % 2,
        "spike": (steps == 3) * 1.0,
        "every other": np.column_stack([noise(n), steps * np.nan]).ravel(),
    }[shape]
    found, scaled = wc.identify(y, season), wc.identify(y * 2.0**40, season)
    assert found.tests["verdict"].equals(scaled.tests["verdict"])
    assert "Suggested orders" in found.summary()


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        ([1.0, 2.0, 3.0], {}, "too short"),
        ([4.0] * 20, {}, "constant"),
        (AIR, {"lags": 144}, "lags must be at most 143"),
        (AIR, {"season_length": "12"}, "season_length"),
        (AIR, {"model": wc.Theta()}, "must be an ARIMA"),
    ],
)
def test_bad_input_is_refused(y, options, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.identify(y, **options)
