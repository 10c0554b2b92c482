from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.cluster import KMeans

import waycast as wc
from support import simulated_series

RESPONSES = {
    "gaussian": lambda s: np.exp(-s),
    "inverse_multiquadric": lambda s: 1 / np.sqrt(1 + s),
    "cauchy": lambda s: 1 / (1 + s),
}


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def chaotic(n, blur=0.0):
    y = [0.3]
    for _ in range(n - 1):
        y.append(3.9 * y[-1] * (1 - y[-1]))
    return np.array(y) + blur * noise(n)


def problem(y, fit):
    """The scaled inputs, the design and the targets of a fit with lags 1 to n and a fixed level."""
    network = fit.network
    windows = sliding_window_view(y - y[0], len(network.inputs) + 1)
    inputs = windows[:, -2::-1]
    scaled = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0)
    s = ((scaled[:, None] - network.centers) ** 2).mean(axis=2) / network.width**2
    return scaled, np.hstack([RESPONSES[fit.model.basis](s), scaled]), windows[:, -1]


def ridge(design, targets, penalty):
    centred, count = design - design.mean(axis=0), design.shape[1]
    stacked = np.vstack([centred, np.sqrt(penalty) * np.eye(count)])
    weights = np.linalg.lstsq(stacked, np.r_[targets - targets.mean(), np.zeros(count)])[0]
    return weights, centred @ weights + targets.mean()


@pytest.mark.parametrize("centers", [1, 13, 50])
@pytest.mark.parametrize("basis", RESPONSES)
def test_weights_and_fitted_values_match_numpy(basis, centers):
    y = chaotic(700, 0.02)
    fit = wc.RBF(3, centers, basis=basis, width=0.8, penalty=0.05, alpha=0).fit(y)
    weights, fitted = ridge(*problem(y, fit)[1:], 0.05)
    assert_allclose(fit.network.weights, weights, rtol=0, atol=1e-9)
    assert_allclose(fit.fitted[3:], y[0] + fitted, rtol=0, atol=1e-10)


def test_a_nearly_singular_design_stays_stable():
    y = np.sin(np.arange(900) / 7) + 1e-7 * noise(900)
    fit = wc.RBF(8, 60, width=200, penalty=0, alpha=0).fit(y)
    _, design, targets = problem(y, fit)
    assert np.linalg.cond(design) > 1e12
    assert "penalty was raised" in fit.notes[0]
    assert_allclose(
        fit.fitted[8:], y[0] + ridge(design, targets, fit.network.penalty)[1], atol=1e-6
    )
    assert_allclose(fit.forecast(30).mean, np.sin(np.arange(900, 930) / 7), atol=1e-4)


def test_the_penalty_minimises_generalised_cross_validation():
    y = chaotic(3000, 0.05)
    fit = wc.RBF(4, 60, width=0.5, alpha=0).fit(y)
    _, design, targets = problem(y, fit)
    squares = np.linalg.svd(design - design.mean(axis=0), compute_uv=False) ** 2

    def score(penalty):
        freedom = 1 + np.sum(squares / (squares + penalty))
        errors = targets - ridge(design, targets, penalty)[1]
        return errors @ errors / (len(targets) - 1.4 * freedom) ** 2

    chosen = fit.network.penalty
    assert score(chosen) < min(score(chosen / 10**0.5), score(chosen * 10**0.5))


def test_centres_cover_the_patterns_nearly_as_well_as_full_k_means():
    y = lfilter([1], [1, -0.8], noise(2000))
    fit = wc.RBF(4, 20, alpha=0).fit(y)
    scaled = problem(y, fit)[0]
    inertia = ((scaled[:, None] - fit.network.centers) ** 2).sum(axis=2).min(axis=1).sum()
    assert inertia < 1.2 * KMeans(20, n_init=1, random_state=0).fit(scaled).inertia_


def test_validation_finds_a_network_for_a_chaotic_map():
    y = chaotic(520)
    fit = wc.RBF(lags=1).fit(y[:500])
    assert np.abs(fit.update(y[500:]).residuals[500:]).max() < 0.005
    assert_allclose(fit.forecast(3).mean, y[500:503], atol=0.02)


def test_a_network_whose_linear_part_is_unstable_survives_a_shock():
    y = chaotic(500)
    fit = wc.RBF(lags=3).fit(y)
    assert np.isfinite(fit.network.highest).all()
    assert np.abs(fit.update([1e6]).forecast(500).mean).max() < 1e7


def test_a_series_that_is_mostly_gaps_gets_a_stable_network():
    y = chaotic(2000)
    y[np.arange(2000) % 100 >= 40] = np.nan
    fit = wc.RBF(lags=3).fit(y)
    assert np.isinf(fit.network.highest).all()
    assert np.nanmax(np.abs(fit.fitted)) < 2


def test_forecasts_are_fed_back_and_stand_in_for_gaps():
    fit = wc.RBF(season_length=4).fit(simulated_series())
    mean = fit.forecast(40).mean
    assert_allclose(fit.update(mean[:39]).fitted[96:], mean[:39], rtol=1e-12)
    after_gap = fit.update([np.nan] * 5).forecast(35)
    assert_allclose(after_gap.mean, mean[5:], rtol=1e-12)
    assert_allclose(after_gap.interval(), np.array(fit.forecast(40).interval())[:, 5:])


def test_the_defaults_follow_a_trend_with_a_season():
    steps = np.arange(144)
    clean = 100 + 2 * steps + 20 * np.sin(steps * np.pi / 6)
    fit = wc.RBF(season_length=12).fit(clean[:120] + noise(120))
    assert {12, 13} <= set(fit.params["lags"])
    assert_allclose(fit.forecast(24).mean, clean[120:], atol=5)


def test_growth_is_not_extrapolated_into_an_explosion():
    y = 1.2 ** np.arange(30) * np.exp(0.01 * noise(30))
    assert wc.RBF().fit(y).forecast(200).mean.max() < 1000 * y[-1]


def test_a_covariate_may_act_nonlinearly():
    rain = np.random.default_rng(1).uniform(-2, 2, 603)
    y = 50 + 5 * rain**2 + 0.1 * noise(603)
    fit = wc.RBF(lags=1).fit(y[:600], {"rain": rain[:600]})
    assert fit.network.inputs == ("y(t-1)", "rain")
    assert_allclose(fit.forecast(3, {"rain": rain[600:]}).mean, y[600:], atol=0.5)


def test_intervals_and_paths_match_an_autoregression():
    forecast = wc.RBF().fit(lfilter([1], [1, -0.8], noise(4000))).forecast(8)
    lower, upper = forecast.interval(95)
    spread = np.sqrt(np.cumsum(0.64 ** np.arange(8)))
    assert_allclose((upper - lower) / 2, 1.96 * spread, rtol=0.15)
    paths = forecast.sample(4000)
    assert np.corrcoef(paths[:, 0], paths[:, 1])[0, 1] == pytest.approx(0.8 / spread[1], abs=0.08)


def test_intervals_lean_the_way_the_errors_do():
    forecast = wc.RBF().fit(np.random.default_rng(0).exponential(size=3000)).forecast(1)
    lower, upper = forecast.interval(95)
    assert upper - forecast.mean > 2 * (forecast.mean - lower)
    assert forecast.quantile(0.5) < forecast.mean


def test_more_centres_than_distinct_patterns_are_reduced_with_a_note():
    fit = wc.RBF(2, 30, alpha=0).fit(np.tile([1.0, 5.0, 2.0], 40))
    assert fit.notes == ("centers was reduced from 30 to 3, the number of distinct patterns",)
    assert_allclose(fit.forecast(3).mean, [1, 5, 2], atol=1e-3)


def test_a_rare_pattern_still_counts_as_distinct():
    y = np.zeros(5000)
    y[2500] = 1
    assert wc.RBF(2, 5, alpha=0).fit(y).params["centers"] == 3


def test_the_seed_picks_the_centres():
    model, y = wc.RBF(3, 10), chaotic(300, 0.1)
    centers = model.fit(y).network.centers
    assert_array_equal(model.fit(y).network.centers, centers)
    assert not np.array_equal(replace(model, seed=1).fit(y).network.centers, centers)


@pytest.mark.parametrize("model", [wc.RBF(), wc.WaveletRBF()], ids=lambda model: model.name)
@pytest.mark.parametrize(("unit", "origin"), [(1 / 60, 0), (1.8, 32), (1e-90, 0), (1e90, 0)])
def test_any_units_and_origin_give_the_same_forecast(model, unit, origin):
    y = simulated_series(200)
    moved = model.fit(y * unit + origin).forecast(5).quantile([0.1, 0.9])
    assert_allclose((moved - origin) / unit, model.fit(y).forecast(5).quantile([0.1, 0.9]), 1e-5)


@pytest.mark.parametrize("model", [wc.RBF(), wc.WaveletRBF()], ids=lambda model: model.name)
@given(y=st.lists(st.sampled_from([0, 1, np.nan]) | st.floats(-1e9, 1e9), min_size=1, max_size=70))
def test_any_series_gets_a_finite_forecast_or_a_reason(model, y):
    try:
        fit = model.fit(y)
    except wc.WaycastError as error:
        assert "too short" in str(error) or "no observed value" in str(error)
    else:
        assert (np.diff(fit.forecast(20).quantile([0.05, 0.5, 0.95]), axis=0) >= 0).all()


def test_lags_longer_than_the_series_are_refused():
    with pytest.raises(wc.WaycastError, match=r"too short.*shorter lags"):
        wc.RBF([1, 95]).fit(simulated_series())


@pytest.mark.parametrize(
    "setting",
    [{"centers": 0}, {"basis": "cubic"}, {"width": 0}, {"penalty": -1}, {"alpha": 2}, {"lags": 0}],
    ids=str,
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(wc.WaycastError, match=next(iter(setting))):
        wc.RBF(**setting)


def test_the_report_gets_delay_plots():
    (figure,) = wc.RBF([1, 4]).fit(simulated_series()).figures().values()
    assert [axes.get_xlabel() for axes in figure.axes] == ["y(t - 1)", "y(t - 4)"]
