import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import waycast as wc
from support import simulated_series

AIR = wc.datasets.air_passengers()["y"].to_numpy()


def test_naive_intervals_are_those_of_a_random_walk():
    forecast = wc.Naive().fit(AIR).forecast(5)
    spread = np.sqrt(np.mean(np.diff(AIR) ** 2) * np.arange(1, 6))
    for probability in (1e-9, 0.025, 0.4, 0.999):
        assert_allclose(forecast.quantile(probability), stats.norm.ppf(probability, 432, spread))


def test_seasonal_naive_reaches_back_over_a_gap():
    fit = wc.SeasonalNaive(3).fit([1, 2, 3, 4, np.nan, 6])
    assert_allclose(fit.forecast(4).mean, [4, 2, 6, 4])


def test_the_log_transform_gives_a_lognormal_forecast():
    inner = wc.ARIMA((0, 1, 1), (0, 1, 1), 12)
    on_logs, fit = inner.fit(np.log(AIR)), wc.BoxCox(inner, lam=0).fit(AIR)
    normal, forecast = on_logs.forecast(12), fit.forecast(12)
    assert_allclose(forecast.mean, np.exp(normal.mean + normal.variance / 2), rtol=1e-6)
    assert_allclose(forecast.interval(95), np.exp(normal.interval(95)), rtol=1e-6)
    assert fit.loglik == pytest.approx(on_logs.loglik - np.log(AIR[13:]).sum())


@pytest.mark.parametrize("lam", [-0.3, 0.5, 1.5])
def test_the_adjusted_mean_is_that_of_the_samples(lam):
    forecast = wc.BoxCox(wc.Naive(), lam).fit(AIR).forecast(3)
    assert_allclose(forecast.sample(40_000).mean(axis=0), forecast.mean, rtol=4e-3)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_automatic_power_steadies_the_spread(power):
    level = np.repeat(np.linspace(100, 3000, 60), 12)
    y = level + level ** (1 - power) * np.random.default_rng(0).normal(0, 0.1, 720)
    assert wc.BoxCox(wc.SeasonalNaive(12)).fit(y).params["lambda"] == pytest.approx(power, abs=0.1)


def test_the_transform_refuses_what_it_cannot_take():
    with pytest.raises(wc.WaycastError, match="positive values, but y holds 0"):
        wc.BoxCox(wc.Naive(), lam=0).fit([3, 0, 2])
    with pytest.raises(wc.WaycastError, match="positive values"):
        wc.BoxCox(wc.Naive()).fit(AIR).update([-1])


def test_an_ensemble_averages_its_members():
    models = [wc.Theta(4), wc.SeasonalNaive(4)]
    first, second = (model.fit(simulated_series()).forecast(6) for model in models)
    mixed = wc.Ensemble(models, weights=[3, 1]).fit(simulated_series()).forecast(6)
    assert_allclose(mixed.mean, 0.75 * first.mean + 0.25 * second.mean)
    assert_allclose(mixed.quantile(0.9), 0.75 * first.quantile(0.9) + 0.25 * second.quantile(0.9))


def test_an_ensemble_leaves_out_a_member_that_fails():
    fit = wc.Ensemble([wc.Naive(), wc.ETS("MNN")]).fit([-1.0, 2.0, 1.0, 3.0])
    assert fit.params == {"Naive": 1.0}
    assert "ETS was left out" in fit.notes[0]


def test_a_missing_covariate_repeats_its_latest_value():
    x = np.random.default_rng(0).normal(size=96)
    gapped, filled = x.copy(), x.copy()
    gapped[50], filled[50] = np.nan, x[49]
    model = wc.ARIMA((1, 0, 0))
    fit = model.fit(simulated_series(), gapped)
    assert fit.params == model.fit(simulated_series(), filled).params
    assert "missing at 1 observations" in fit.notes[0]


def test_the_automatic_power_finds_the_season_inside_a_wrapper():
    inner = wc.Theta(12)
    expected = wc.BoxCox(inner).fit(AIR).params["lambda"]
    assert expected != wc.BoxCox(wc.Theta()).fit(AIR).params["lambda"]
    for wrapper in (
        wc.Ensemble([wc.Naive(), inner]),
        wc.Profile(wc.Naive(), 12),
        wc.Hybrid(inner, wc.Naive()),
    ):
        assert wc.BoxCox(wrapper).fit(AIR).params["lambda"] == expected


def test_the_transform_gives_means_as_fitted_values():
    y = np.random.default_rng(0).lognormal(3, 0.7, 4000)
    fit = wc.BoxCox(wc.ARIMA((0, 0, 0)), lam=0).fit(y)
    assert fit.fitted[-1] == pytest.approx(fit.forecast(1).mean[0], rel=1e-3)
    assert fit.fitted[-1] == pytest.approx(y.mean(), rel=0.03)


def test_logarithms_of_placeholder_zeros_give_no_absurd_mean():
    fit = wc.BoxCox(wc.Naive(), lam=0).fit([50.0, 1e-3, 52, 49, 1e-3, 51] * 4)
    assert "leaps from near zero" in fit.notes[-1]
    with pytest.raises(wc.WaycastError, match=r"absurd.*bias_adjust=False"):
        fit.forecast(3)
