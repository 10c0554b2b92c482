"""AutoCountGLM's candidates, its choice, and the stability of what it keeps."""

import statistics

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import shared_file


def simulated(past_obs, coefficients, n, seed=0, link="identity", dispersion=None):
    law = "poisson" if dispersion is None else "nbinom"
    model = wc.CountGLM(past_obs, (), link, law, coefficients=coefficients, dispersion=dispersion)
    return wc.counts.simulate(model, n, seed=seed)


def test_the_candidates_surround_the_arima_orders():
    pairs = wc.counts.candidate_lags((1, 1, 1))
    orders = {(len(past_obs), len(past_mean)) for past_obs, past_mean in pairs}
    assert orders == {(0, 0)} | {(p, q) for p in (1, 2, 3) for q in (0, 1, 2)}
    seasonal = wc.counts.candidate_lags((1, 0, 0), (2, 1, 0), 12)
    assert ((1, 11, 12, 24), ()) in seasonal
    assert len(set(seasonal)) == len(seasonal) == 1 + (3 * 3 * 2) * (2 * 2)


@pytest.mark.parametrize("gaps", [[], [3, 50, 51, 199]])
def test_each_candidate_is_scored_as_if_fitted_alone_on_the_same_counts(gaps):
    y = simulated([1, 12], [2, 0.35, 0.4], 200, dispersion=8)
    y[gaps] = np.nan
    fit = wc.AutoCountGLM(12).fit(y)
    table = fit.candidates
    lags = wc.counts.candidate_lags(fit.arima_order, fit.arima_seasonal_order, 12)
    assert set(zip(table["past_obs"], table["past_mean"], strict=True)) == set(lags)
    assert fit.arima_order == wc.AutoARIMA(12).fit(y).order
    assert tuple(table.iloc[0, :4]) == (fit.past_obs, fit.past_mean, "identity", "nbinom")
    assert fit.aic == pytest.approx(table["aic"].min(), abs=1e-8)
    assert {1, 12} <= set(fit.past_obs)
    alone = [wc.CountGLM(*row[:4]).fit(y).aic for row in table.itertuples(index=False)]
    assert np.isclose(alone, table["aic"], atol=1e-3, rtol=0).mean() > 0.9


def test_the_true_order_is_the_commonest_choice():
    fits = [wc.AutoCountGLM().fit(simulated(2, [3, 0.4, 0.3], 400, seed)) for seed in range(40)]
    assert statistics.mode((fit.past_obs, fit.past_mean) for fit in fits) == ((1, 2), ())


@pytest.mark.parametrize(("dispersion", "law"), [(None, "poisson"), (3, "nbinom")])
@pytest.mark.parametrize(("link", "coefficients"), [("identity", [0.2, 0.8]), ("log", [3, -0.6])])
def test_link_and_law_are_chosen_or_honoured(link, coefficients, dispersion, law):
    y = simulated(1, coefficients, 1500, 2, link, dispersion)
    fit = wc.AutoCountGLM(link="auto").fit(y)
    assert (fit.link, fit.distribution) == (link, law)
    forced = wc.AutoCountGLM(link="log", distribution="poisson").fit(y).candidates
    assert set(forced["link"]) | set(forced["distribution"]) == {"log", "poisson"}


def test_a_covariate_may_lower_the_counts():
    law = (np.arange(200) >= 120).astype(float)
    y = np.random.default_rng(0).poisson(10 - 6 * law)
    for covariate in (law, law - 0.5):
        fit = wc.AutoCountGLM().fit(y, {"law": covariate})
        assert fit.link == "log"
        assert_allclose(fit.forecast(3, {"law": covariate[-3:]}).mean, 4, rtol=0.25)


def test_no_forecast_explodes_in_a_thousand_log_link_simulations():
    models = [
        wc.AutoCountGLM(link="log", distribution="nbinom"),
        wc.CountGLM(3, 2, "log", "nbinom"),
    ]
    rejections = repairs = 0
    for seed in range(1000):
        y = simulated(1, [1.5, 0.7], 40, seed, "log", dispersion=2)
        automatic, fixed = (model.fit(y) for model in models)
        assert automatic.forecast(200).mean.max() < 5 * y.max()
        assert fixed.forecast(200).mean.max() < 5 * y.max()
        rejections += automatic._scores[:, 2].min() < automatic.aic - 1e-6
        repairs += any("unstable" in note for note in fixed.notes)
    assert min(rejections, repairs) > 20


def test_the_constraints_alone_allow_an_explosion_and_the_fit_says_so():
    wild = wc.CountGLM(4, link="log", coefficients=[1.0, 0.95, 0.95, -0.5, -0.95]).fit([9, 40, 3])
    assert wild.forecast(40).mean.max() > 1e4
    assert "unstable" in wild.notes[0]


def test_car_parts_forecast_without_a_fallback():
    wide = pd.read_csv(shared_file("data/carparts_monthly_wide.csv"), parse_dates=["ds"])
    table = wide.iloc[:, ::25].melt("ds", var_name="unique_id", value_name="y")
    result = wc.forecast(table, h=12, models=[wc.AutoCountGLM(12)])
    assert not [note for note in result.notes if "fell back" in note.message]
    assert (result.table.filter(like="AutoCountGLM") >= 0).all(axis=None)
    assert (result.table.filter(like="-hi-") % 1 == 0).all(axis=None)
