"""Agreement with the results of R's forecast package."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import reference_cases
from waycast._core import smoothing
from waycast.models.smoothing.ets import ETSForm


def reference_case(name, index):
    case = reference_cases(name)[index]
    return case, np.array(case["y"], dtype=float)


@pytest.mark.parametrize("index", range(6))
def test_arima(index):
    case, y = reference_case("arima", index)
    model = wc.ARIMA(
        case["order"], case["seasonal_order"], case["season_length"], case["drift"] or None
    )
    fit = model.fit(y, case["X"])
    forecast = fit.forecast(12, case["X_future"])
    errors = list(case["se"].values())
    estimates = list(fit.params.values())[:-1]
    assert fit.loglik == pytest.approx(case["loglik"], abs=0.01)
    assert fit.aicc == pytest.approx(case["aicc"], abs=0.02)
    assert_allclose(np.subtract(estimates, list(case["coef"].values())) / errors, 0, atol=0.01)
    assert_allclose(list(fit.standard_errors.values()), errors, rtol=0.01)
    # R's variance of the airline model includes the small residuals of its approximate start.
    assert fit.params["sigma2"] == pytest.approx(case["sigma2"], rel=2e-3)
    assert_allclose(forecast.mean, case["mean"], rtol=1e-4)
    assert_allclose(forecast.interval(95), [case["lo95"], case["hi95"]], rtol=1e-4)


def without_constants(loglik, n):
    return loglik - n / 2 * (np.log(n) - np.log(2 * np.pi) - 1)


@pytest.mark.parametrize("index", range(4))
def test_ets_at_the_reference_parameters(index):
    case, y = reference_case("ets", index)
    par, (error, trend, season) = case["par"], case["model"]
    seasonal = [value for name, value in par.items() if name.startswith("s")]
    if seasonal:
        seasonal.append(12 * (season == "M") - sum(seasonal))
    form = ETSForm(
        error == "M", smoothing.Trend["Ad" if case["damped"] else trend], smoothing.Season[season]
    )
    values = {
        name: par.get(name, name == "phi") for name in ("alpha", "beta", "gamma", "phi", "l", "b")
    }
    fit = smoothing.given_ets(form, values, seasonal[::-1]).fit(y)
    state, fitted, loglik = fit.state, fit.fitted, fit.loglik
    forecast = wc.Forecast(state, np.empty((12, 0)))
    assert_allclose(fitted, case["fitted"], rtol=1e-8)
    assert without_constants(loglik, len(y)) == pytest.approx(case["loglik"], abs=1e-6)
    # R's forecast of the damped multiplicative model leaves the first step's slope undamped, unlike
    # its own fitted values. Ours continues the fitted recursion.
    rtol = 1.5e-3 if case["damped"] else 1e-6
    assert_allclose(forecast.mean, case["mean"], rtol=rtol)
    assert_allclose(forecast.interval(95), [case["lo95"], case["hi95"]], rtol=rtol)


@pytest.mark.parametrize("index", range(4))
def test_ets_reaches_the_reference_likelihood(index):
    case, y = reference_case("ets", index)
    fit = wc.ETS(case["model"], case["damped"], case["season_length"]).fit(y)
    assert without_constants(fit.loglik, len(y)) >= case["loglik"] - 1e-6
    assert fit.aicc + 2 * fit.loglik == pytest.approx(case["aicc"] + 2 * case["loglik"])
