"""Hard input gives a finite, sensible forecast, or an error that names the cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import simulated_series


def assert_sensible(fit, low, high, h=6):
    forecast = fit.forecast(h)
    lower, upper = forecast.interval(95)
    assert ((low <= forecast.mean) & (forecast.mean <= high)).all(), forecast.mean
    assert (lower <= upper).all()


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_gives_that_constant(model, value):
    assert_allclose(model.fit(np.full(40, value)).forecast(6).mean, value, atol=1e-6)


def test_an_exact_line(model):
    assert_sensible(model.fit(10 + 2 * np.arange(60.0)), 110, 150)


@pytest.mark.parametrize("length", range(1, 12))
def test_each_short_length(model, length):
    try:
        fit = model.fit(simulated_series()[:length])
    except wc.WaycastError as error:
        assert any(word in str(error) for word in ("short", "at least", "too few")), error
    else:
        assert_sensible(fit, 0, 200)


@pytest.mark.parametrize("unit", [1e-10, 1e10])
def test_tiny_and_huge_values(model, unit):
    try:
        fit = model.fit(simulated_series() * unit)
    except wc.WaycastError as error:
        assert "Count" in type(model).__name__
        assert "count" in str(error)
    else:
        assert_sensible(fit, 85 * unit, 150 * unit)


@pytest.mark.parametrize(
    "gaps", [range(7), [1, 2], [20, 33, 34, 35, 36, 37, 70], range(91, 96)], ids=str
)
def test_gaps(model, gaps):
    y = simulated_series()
    y[list(gaps)] = np.nan
    fit = model.fit(y)
    assert fit.fitted.shape == y.shape
    assert np.isnan(fit.residuals[list(gaps)]).all()
    assert_sensible(fit, 85, 150)


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ([1.0, np.inf, 3.0], r"y\[1\] is infinite"),
        ([np.nan] * 20, "no observed value"),
        ([], "no observed value"),
        (np.ones((4, 3)), "one-dimensional"),
        (["a", "b"], "numbers"),
    ],
)
def test_unusable_series(model, y, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        model.fit(y)


def test_a_batch_survives_every_hard_series(model):
    series = {"fine": simulated_series(), "one": [5.0], "two": [5.0, 6.0], "zeros": np.zeros(30)}
    series["infinite"] = np.append(simulated_series(), [np.inf, 120])
    series["negative"] = -simulated_series() / 7
    series["empty"] = [np.nan] * 3
    parts = [
        pd.DataFrame({"unique_id": name, "ds": np.arange(len(y)), "y": y})
        for name, y in series.items()
    ]
    result = wc.forecast(pd.concat(parts), h=3, models=[model])
    table = result.table.set_index("unique_id")
    assert np.isfinite(table.drop("empty").to_numpy()).all()
    assert {"infinite", "empty", "one"} <= {note.series for note in result.notes}


def covariates(n):
    generator = np.random.default_rng(5)
    return pd.DataFrame({"rain": generator.uniform(0, 4, n), "works": generator.integers(0, 2, n)})


def test_covariates_are_matched_by_name(covariate_model):
    X = covariates(102)
    fit = covariate_model.fit(simulated_series() + 30 * X["works"][:96], X[:96])
    mean = fit.forecast(6, X[96:]).mean
    assert_allclose(fit.forecast(6, X[96:][["works", "rain"]]).mean, mean)
    assert_allclose(fit.update([125.0], X[96:97]).fitted[-1], mean[0])
    with pytest.raises(wc.WaycastError, match="rain, works"):
        fit.forecast(6)
    with pytest.raises(wc.WaycastError, match="lacks the covariates works"):
        fit.forecast(6, X[96:][["rain"]])
    with pytest.raises(wc.WaycastError, match="6 values"):
        fit.forecast(6, X[98:])


def test_constant_and_collinear_covariates_are_left_out(covariate_model):
    X = covariates(102)
    wider = X.assign(level=3.0, twice=2 * X["rain"] + 1)
    fit = covariate_model.fit(simulated_series(), wider[:96])
    plain = covariate_model.fit(simulated_series(), X[:96])
    assert_allclose(fit.forecast(6, wider[96:]).mean, plain.forecast(6, X[96:]).mean)
    later, plain_later = fit.update([125.0], wider[96:97]), plain.update([125.0], X[96:97])
    assert_allclose(later.forecast(5, wider[97:]).mean, plain_later.forecast(5, X[97:]).mean)
    assert sum("constant or collinear" in note for note in fit.notes) == 2


def test_covariates_are_honoured_or_refused(model):
    if model.takes_covariates:
        assert model.fit(simulated_series(), covariates(96)).forecast(2, covariates(2)).mean.size
    else:
        with pytest.raises(wc.WaycastError, match="takes no covariates"):
            model.fit(simulated_series(), covariates(96))
