"""CountGLM against R's tscount, statsmodels, and a plain NumPy version."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import waycast as wc
from support import reference_cases

LINKS = ["identity", "log"]


def plain_means(coefficients, y, past_obs, past_mean, link, X):
    first_effect = 1 + len(past_obs) + len(past_mean)
    weights = np.asarray(coefficients[1:first_effect])
    level = coefficients[0] / (1 - weights.sum())
    inverse, transform = (np.exp, np.log1p) if link == "log" else (float, float)
    counts, predictors = [level] * 20, [level] * 20
    for count, outside in zip(y, coefficients[0] + X @ coefficients[first_effect:], strict=True):
        lagged = [counts[-lag] for lag in past_obs] + [predictors[-lag] for lag in past_mean]
        predictors.append(outside + weights @ lagged)
        counts.append(transform(inverse(predictors[-1]) if np.isnan(count) else count))
    return np.array([inverse(value) for value in predictors[20:]])


def simulated(link, n=150, seed=0, gaps=False):
    X = np.random.default_rng(seed).uniform(0, 1, (n, 1))
    coefficients = [0.3, 0.35, 0.15, 0.25, 0.4] if link == "log" else [1, 0.35, 0.15, 0.25, 3]
    model = wc.CountGLM([1, 4], [1], link, "nbinom", coefficients=coefficients, dispersion=12)
    y = wc.counts.simulate(model, n, X, seed=seed)
    if gaps:
        y[[1, 2, 30, 31, 32, 33, 34, 70, n - 1]] = np.nan
    return y, X


@pytest.fixture(params=range(4))
def case(request):
    return reference_cases("count_glm")[request.param]


def reference_model(case, distribution=None, **given):
    law = distribution or case["distribution"]
    return wc.CountGLM(case["past_obs"], case["past_mean"], case["link"], law, **given)


def test_tscount_is_reproduced_at_its_coefficients(case):
    coefficients = list(case["coef"].values())
    model = reference_model(case, coefficients=coefficients, dispersion=case["dispersion"])
    fit = model.fit(case["y"], case["X"])
    assert_allclose(fit.fitted, case["fitted"], atol=1e-8, rtol=0)
    assert_allclose([fit.loglik, fit.aic], [case["loglik"], case["aic"]], atol=1e-7, rtol=0)
    assert_allclose(fit.forecast(12, case["X_future"]).mean, case["plug_in_forecast"], rtol=1e-9)
    errors = [case["se"][name] for name in case["coef"]]
    assert_allclose(list(fit.standard_errors.values()), errors, rtol=5e-3)


def test_the_optimum_is_at_least_as_good_as_tscounts(case):
    theirs = reference_model(case, "poisson", coefficients=list(case["coef"].values()))
    ours = reference_model(case, "poisson").fit(case["y"], case["X"])
    assert ours.loglik >= theirs.fit(case["y"], case["X"]).loglik
    assert_allclose(ours.coefficients, theirs.coefficients, atol=0.01)


@pytest.mark.filterwarnings("ignore:The Identity link function")
@pytest.mark.parametrize("past_obs", [(), (1, 4)])
@pytest.mark.parametrize("link", LINKS)
def test_without_mean_lags_it_is_the_glm_of_statsmodels(link, past_obs):
    y, X = simulated(link)
    lagged = [np.roll(np.log1p(y) if link == "log" else y, lag) for lag in past_obs]
    design = np.column_stack([np.ones(len(y)), *lagged, X])
    links = sm.families.links
    family = sm.families.Poisson(links.Log() if link == "log" else links.Identity())
    peer = sm.GLM(y[4:], design[4:], family).fit(tol=1e-13)
    fit = wc.CountGLM(past_obs, link=link, warm_up=4).fit(y, X)
    assert_allclose(fit.coefficients, peer.params, atol=1e-6)
    assert_allclose(list(fit.standard_errors.values()), peer.bse, rtol=1e-5)
    assert_allclose([fit.loglik, fit.aic, fit.bic], [peer.llf, peer.aic, peer.bic_llf], rtol=1e-10)
    assert_allclose(fit.pearson_residuals, [*[np.nan] * 4, *peer.resid_pearson], atol=1e-5)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("link", LINKS)
def test_score_dispersion_and_sandwich_against_numerical_derivatives(link, gaps):
    y, X = simulated(link, seed=1, gaps=gaps)
    fit = wc.CountGLM([1, 4], [1], link, "nbinom").fit(y, X)
    seen, point, size = ~np.isnan(y), np.array(fit.coefficients), fit.dispersion

    def means(coefficients):
        return plain_means(coefficients, y, [1, 4], [1], link, X)

    assert_allclose(fit.fitted, means(point), rtol=1e-10)
    mean = means(point)[seen]
    slopes = np.array([means(point + d) - means(point - d) for d in 1e-6 * np.eye(5)]) / 2e-6
    slopes = slopes[:, seen]
    assert_allclose(slopes @ (y[seen] / mean - 1), 0, atol=1e-4)
    assert_allclose(np.nansum(fit.pearson_residuals**2), seen.sum() - 5, rtol=1e-8)
    assert_allclose(fit.loglik, stats.nbinom.logpmf(y[seen], size, size / (size + mean)).sum())
    assert_allclose(fit.bic, 6 * np.log(seen.sum()) - 2 * fit.loglik)
    bread = np.linalg.inv(slopes / mean @ slopes.T)
    sandwich = bread @ (slopes * (1 / mean + 1 / size) @ slopes.T) @ bread
    assert_allclose(list(fit.standard_errors.values()), np.sqrt(np.diag(sandwich)), rtol=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_no_feasible_neighbour_beats_an_optimum_on_the_constraints(link):
    # Steady growth presses the weights against the bound on their sum.
    y = np.random.default_rng(3).poisson(5 * 1.06 ** np.arange(70)).astype(float)
    fit = wc.CountGLM(2, 1, link).fit(y)
    weights = np.array(fit.coefficients[1:])
    assert 1 - 1e-5 < weights.sum() < 1

    def loss(point):
        coefficients = np.array([point[0] * (1 - point[1:].sum()), *point[1:]])
        mean = plain_means(coefficients, y, [1, 2], [1], link, np.empty((70, 0)))
        return -stats.poisson.logpmf(y, mean).sum()

    best = optimize.minimize(
        loss,
        [fit.coefficients[0] / (1 - weights.sum()), *weights * 0.99],
        method="SLSQP",
        bounds=[(0.1, None), *[(-0.999 * (link == "log"), 0.999)] * 3],
        constraints={"type": "ineq", "fun": lambda point: 1 - 1e-6 - point[1:].sum()},
    )
    assert_allclose(fit.loglik, -best.fun, atol=1e-3)


@pytest.mark.parametrize(("link", "intercept"), [("identity", 2.0), ("log", 0.5)])
def test_a_long_simulation_gives_back_its_coefficients(link, intercept):
    truth = [intercept, 0.3, 0.2, 0.25]
    model = wc.CountGLM([1, 7], [2], link, "nbinom", coefficients=truth, dispersion=4)
    fit = wc.CountGLM([7, 1], [2], link, "nbinom").fit(wc.counts.simulate(model, 30_000))
    errors = np.array(list(fit.standard_errors.values()))
    assert (np.abs(np.subtract(fit.coefficients, truth)) < 3.5 * errors).all()
    assert fit.dispersion == pytest.approx(4, rel=0.06)


@given(
    y=st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 300, np.nan]), min_size=14, max_size=60),
    past_obs=st.sets(st.integers(1, 6), max_size=3),
    past_mean=st.sets(st.integers(1, 6), max_size=2),
    link=st.sampled_from(LINKS),
)
def test_any_counts_give_a_feasible_fit_no_worse_than_a_constant(y, past_obs, past_mean, link):
    y = np.array([3, *y, 1, 0, 2, 0, 0, 1])
    fit = wc.CountGLM(past_obs, past_mean, link).fit(y)
    weights = np.array(fit.coefficients[1:])
    assert abs(weights.sum()) < 1
    assert (np.abs(weights) < 1).all()
    assert link == "log" or (fit.coefficients[0] > 0 and (weights >= 0).all())
    assert fit.loglik >= np.nansum(stats.poisson.logpmf(y, np.nanmean(y))) - 1e-6
    again = wc.CountGLM(past_obs, past_mean, link, coefficients=fit.coefficients).fit(y)
    assert_allclose(again.fitted, fit.fitted)


def test_the_units_of_a_covariate_change_only_its_coefficient():
    y, X = simulated("log")
    model = wc.CountGLM(1, 1, "log")
    assert_allclose(model.fit(y, X * 1e9).fitted, model.fit(y, X).fitted, rtol=1e-6)
