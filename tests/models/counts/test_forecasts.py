"""Count forecasts, the simulator and the diagnostics, against SciPy's laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import waycast as wc

PROBABILITIES = [1e-6, 0.025, 0.1, 0.5, 0.9, 0.975, 0.999]


def scipy_law(mean, dispersion):
    if dispersion is None:
        return stats.poisson(mean)
    return stats.nbinom(dispersion, dispersion / (dispersion + mean))


def known(coefficients, past_obs=(), past_mean=(), link="identity", dispersion=None):
    law = "poisson" if dispersion is None else "nbinom"
    return wc.CountGLM(
        past_obs, past_mean, link, law, coefficients=coefficients, dispersion=dispersion
    )


@pytest.mark.parametrize("dispersion", [None, 0.05, 1.0, 7.3, 4000.0, 3e7])
@pytest.mark.parametrize("mean", [0.002, 0.7, 12.0, 45.0, 900.0, 3e6, 2e7])
def test_the_first_step_is_exact(mean, dispersion):
    forecast = known([mean - 0.001, 0.001], [1], dispersion=dispersion).fit([1]).forecast(1)
    law = scipy_law(mean, dispersion)
    quantiles = law.ppf(PROBABILITIES)
    # Equal, for counts under 50 million.
    assert_allclose(forecast.quantile(PROBABILITIES)[:, 0], quantiles, rtol=2e-8)
    above = [forecast.exceedance(count + 0.5)[0] for count in quantiles[:-1]]
    assert_allclose(above, law.sf(quantiles[:-1]), rtol=2e-6, atol=1e-8)
    assert_allclose(forecast.variance, law.var(), rtol=1e-5)


@pytest.mark.parametrize("dispersion", [None, 0.3, 5.0, 200.0])
@pytest.mark.parametrize("mean", [2.0, 31.0, 400.0, 1e6])
def test_draws_follow_their_law(mean, dispersion):
    draws = wc.counts.simulate(known([mean], dispersion=dispersion), 40_000, seed=4)
    law = scipy_law(mean, dispersion)
    edges = np.unique(law.ppf(np.linspace(0.005, 0.995, 30)))
    seen = np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1)
    expected = np.diff([0, *law.cdf(edges), 1]) * len(draws)
    assert stats.chisquare(seen, expected).pvalue > 1e-3


@pytest.mark.parametrize("dispersion", [None, 4.0])
@pytest.mark.parametrize(
    ("link", "intercept"), [("identity", 0.8), ("log", 0.3), ("identity", 900), ("log", 1.8)]
)
def test_later_steps_agree_with_a_numpy_simulation(link, intercept, dispersion):
    fit = known([intercept, 0.4, 0.15, 0.2], [1, 3], [1], link, dispersion).fit([3, 9, 4])
    forward, back = (np.log1p, np.exp) if link == "log" else (np.array, np.array)
    counts = list(forward(fit.y))
    predictor = np.full(60_000, np.log(fit.fitted[-1]) if link == "log" else fit.fitted[-1])
    generator, paths = np.random.default_rng(0), []
    for _ in range(8):
        predictor = intercept + 0.4 * counts[-1] + 0.15 * counts[-3] + 0.2 * predictor
        paths.append(scipy_law(back(predictor), dispersion).rvs(random_state=generator))
        counts.append(forward(paths[-1]))
    paths = np.transpose(paths)

    forecast = fit.forecast(8)
    for probability in (0.025, 0.5, 0.9):
        quantile = forecast.quantile(probability)
        assert ((paths <= quantile).mean(axis=0) > probability - 0.02).all()
        assert ((paths < quantile).mean(axis=0) < probability + 0.02).all()
        assert_allclose(forecast.exceedance(quantile), (paths > quantile).mean(axis=0), atol=0.02)
        assert (forecast.exceedance(quantile) <= 1 - probability + 1e-12).all()
    assert_allclose(forecast.variance, paths.var(axis=0), rtol=0.08)
    samples = forecast.sample(4000)
    assert_allclose(samples.mean(axis=0), paths.mean(axis=0), rtol=0.06)
    assert_allclose(np.corrcoef(samples.T), np.corrcoef(paths.T), atol=0.07)


def test_a_small_probability_two_steps_ahead_matches_the_exact_mixture():
    first = np.arange(60)
    exact = stats.poisson.pmf(first, 3) @ stats.poisson.sf(12, 1 + 0.5 * first)
    forecast = known([1.0, 0.5], [1]).fit([4]).forecast(2)
    assert exact < 1e-4
    assert forecast.exceedance(12)[1] == pytest.approx(exact, rel=0.1)


@given(
    intercept=st.floats(1e-4, 1e4),
    weight=st.floats(0, 0.9),
    dispersion=st.none() | st.floats(0.2, 100),
    lag=st.integers(1, 3),
)
def test_quantiles_are_whole_ordered_and_the_same_at_any_horizon(
    intercept, weight, dispersion, lag
):
    fit = known([intercept, weight], [lag], dispersion=dispersion).fit([2, 0, 5])
    quantiles = fit.forecast(5).quantile(PROBABILITIES)
    assert (quantiles % 1 == 0).all()
    assert (np.diff(quantiles, axis=0, prepend=0) >= 0).all()
    assert_array_equal(fit.forecast(3).quantile(0.9), quantiles[4, :3])
    assert_array_equal(fit.forecast(5).exceedance(-0.5), 1)
    assert_array_equal(fit.forecast(5).exceedance(np.inf), 0)


def test_exceedance_survives_a_dropped_covariate_and_an_update():
    rain = np.random.default_rng(0).uniform(0, 2, 64)
    y = np.random.default_rng(1).poisson(1 + 2 * rain[:60])
    wide = np.column_stack([np.ones(64), rain])

    def exceedance(X):
        return wc.CountGLM(1).fit(y, X[:60]).update([9], X[60:61]).forecast(3, X[61:]).exceedance(4)

    assert_allclose(exceedance(wide), exceedance(wide[:, 1:]))


def test_the_simulator_is_seeded_and_has_the_moments_of_theory():
    model = known([2.0, 0.4, 0.3], [1], [1])
    y = wc.counts.simulate(model, 100_000, seed=5)
    assert_array_equal(y[:50], wc.counts.simulate(model, 50, seed=5))
    assert not np.array_equal(y[:50], wc.counts.simulate(model, 50, seed=6))
    assert y.mean() == pytest.approx(2 / 0.3, rel=0.01)
    assert y.var() == pytest.approx(2 / 0.3 * (1 + 0.4**2 / (1 - 0.7**2)), rel=0.02)


@pytest.mark.parametrize("dispersion", [None, 0.6, 30.0])
@pytest.mark.parametrize("intercept", [0.05, 4.0, 40.0])
def test_scores_equal_their_definitions(intercept, dispersion):
    model = known([intercept, 0.3], [1], dispersion=dispersion)
    y = wc.counts.simulate(model, 30)
    y[7] = np.nan
    fit = model.fit(y)
    seen = ~np.isnan(y)
    law, counts = scipy_law(fit.fitted[seen], dispersion), np.arange(100 + 100 * intercept)[:, None]
    ranked = ((law.cdf(counts) - (y[seen] <= counts)) ** 2).sum(axis=0)
    assert fit.ranked_probability_score == pytest.approx(ranked.mean(), rel=1e-6)
    assert fit.log_score == pytest.approx(-fit.loglik / 29)


def test_the_pit_is_flat_under_the_right_law_and_u_shaped_under_a_narrow_one():
    y = wc.counts.simulate(known([3.0, 0.4], [1], dispersion=2), 6000)
    right, narrow = (wc.CountGLM(1, distribution=law).fit(y) for law in ("nbinom", "poisson"))
    assert_allclose(right.pit(), np.ones(10), atol=0.12)
    assert narrow.pit(5).mean() == pytest.approx(1)
    assert min(narrow.pit()[[0, -1]]) > 1.7
    assert right.log_score < narrow.log_score
    bars = right.plot_pit(bins=7).axes[0].patches
    assert_allclose([bar.get_height() for bar in bars], right.pit(7))
