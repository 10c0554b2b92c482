import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from network_series import autoregression, later_rmse, threshold_series

TRAINERS = ["backprop", "minibatch", "quickprop", "levenberg-marquardt"]
LINK = wc.datasets.link_travel_time()["y"].to_numpy()


def published(**changes):
    rule = {"trainer": "backprop", "learning_rate": 0.3, "momentum": 0.5, "tolerance": 0.01}
    return wc.MLP(lags=13, hidden=13, activation="logistic", **rule | changes)


def test_the_published_network_matches_an_independent_rerun():
    # That rerun's 20 seeds took 1,850 to 2,770 epochs, for a median MARE of 0.107.
    fits = [published(seed=seed).fit(LINK[:48]) for seed in range(20)]
    errors = [np.mean(np.abs(fit.update(LINK[48:]).residuals / LINK)[48:]) for fit in fits]
    assert {fit.outcome for fit in fits} == {"converged"}
    assert 1850 < np.median([fit.epochs for fit in fits]) < 2770
    assert np.median(errors) == pytest.approx(0.107, abs=0.015)
    (restart,) = fits[0].restarts
    assert 35 * restart.training_errors[-1] <= 0.01 < 35 * restart.training_errors[-2]


def test_an_unfinished_or_oscillating_run_says_so():
    unfinished = published(max_epochs=200).fit(LINK)
    assert (unfinished.outcome, unfinished.epochs, unfinished.converged) == (
        "unfinished",
        200,
        False,
    )
    assert "above the tolerance" in unfinished.summary()
    restless = wc.MLP(3, learning_rate=0.3, batch_size=4, tolerance=0, max_epochs=200).fit(LINK)
    assert restless.outcome == "oscillating"
    assert "oscillates" in restless.summary()


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
@pytest.mark.parametrize("trainer", TRAINERS)
def test_every_trainer_learns_a_nonlinear_law(trainer, activation):
    y = threshold_series(1200)
    fit = wc.MLP([1, 4], activation=activation, trainer=trainer).fit(y[:600])
    design = np.column_stack([np.ones(1196), y[3:-1], y[:-4]])
    linear = (y[4:] - design @ np.linalg.lstsq(design, y[4:])[0])[-600:].std()
    assert later_rmse(fit, y[600:]) < 0.33 < 0.36 < linear


@pytest.mark.parametrize(("trainer", "share"), [("quickprop", 0.8), ("levenberg-marquardt", 0.02)])
def test_second_order_trainers_need_fewer_epochs(trainer, share):
    def epochs(**changes):
        return np.median([published(seed=s, **changes).fit(LINK[:48]).epochs for s in range(9)])

    assert epochs(trainer=trainer, learning_rate=None, momentum=None) < share * epochs()


def test_defaults_follow_a_trend_and_a_season():
    y = wc.datasets.air_passengers()["y"].to_numpy()
    errors = [
        np.abs(model.fit(y[:-24]).forecast(24).mean - y[-24:]).mean()
        for model in (wc.MLP(season_length=12), wc.Theta(12), wc.SeasonalNaive(12))
    ]
    assert errors[0] < min(errors[1:])
    assert_allclose(wc.MLP().fit(5 + 2 * np.arange(40.0)).forecast(3).mean, [85, 87, 89])


def test_the_level_moves_only_where_the_series_wanders():
    assert wc.MLP().fit(autoregression(600, 1.0)).params["alpha"] >= 0.8
    assert wc.MLP().fit(autoregression(600, 0.6)).params["alpha"] == 0
    assert wc.MLP(detrend=True).fit(autoregression(600, 0.6)).params["alpha"] > 0
    assert wc.MLP(detrend=False).fit(autoregression(600, 1.0)).params["alpha"] == 0


def test_a_series_with_many_gaps_is_still_learnt():
    y = threshold_series(1600)
    gappy = np.where(np.random.default_rng(1).random(1000) < 0.3, np.nan, y[:1000])
    fit = wc.MLP(4).fit(gappy)
    assert later_rmse(fit.update(y[1000:1010]), y[1010:]) < 0.35
    assert_allclose(fit.update([np.nan]).forecast(3).mean, fit.forecast(4).mean[1:])
    assert_allclose(
        fit.update([np.nan]).forecast(1).interval(), np.array(fit.forecast(2).interval())[:, 1:]
    )


@pytest.mark.parametrize("horizons", [1, 4])
@pytest.mark.parametrize("weight", [0.7, 1.0])
def test_intervals_and_paths_match_the_true_law(weight, horizons):
    forecast = wc.MLP(2, horizons=horizons).fit(autoregression(3000, weight)).forecast(12)
    spread = np.sqrt(np.cumsum(weight ** (2 * np.arange(12.0))))
    lower, upper = forecast.interval(80)
    assert_allclose(upper - lower, 2 * 1.2816 * spread, rtol=0.15)
    paths = forecast.sample(3000)
    assert_allclose(np.corrcoef(paths.T)[2, 3], weight * spread[2] / spread[3], atol=0.06)


def test_intervals_of_a_memorised_sample_are_not_narrow():
    fit = published().fit(LINK[:48])
    lower, upper = fit.forecast(1).interval(95)
    assert np.nanstd(fit.residuals) < 4
    assert upper - lower > 3 * LINK[:48].std()


def test_one_output_a_horizon_beats_recursion_where_errors_compound():
    # Fed its own mean, the recursive network misses that the mean of a size is not zero.
    y = threshold_series(3000, lags=(1, 1), noise=0.6)
    errors = {}
    for horizons in (1, 3):
        fit, misses = wc.MLP(1, horizons=horizons).fit(y[:2500]), []
        for t in range(2500, 2997):
            misses.append(fit.forecast(3).mean[2] - y[t + 2])
            fit = fit.update(y[t])
        errors[horizons] = np.mean(np.square(misses))
    assert errors[3] < 0.97 * errors[1]


@pytest.mark.parametrize("wandering", [0, 1])
def test_covariates_act_now_and_with_a_delay(wandering):
    generator = np.random.default_rng(2)
    incident, upstream = generator.choice([0, 0, 0.33, 0.66, 1], 900), generator.normal(size=900)
    y = 100 + 20 * incident + 5 * np.roll(upstream, 1) + generator.normal(size=900)
    y += wandering * 4 * autoregression(900, 1.0)
    X = np.column_stack([incident, upstream])
    now, both = (
        later_rmse(wc.MLP(1, covariate_lags=lags).fit(y[:600], X[:600]), y[600:], X[600:])
        for lags in ([0], [0, 1])
    )
    assert both < (5.2 if wandering else 1.2) < now


def test_a_robust_loss_ignores_outliers():
    y = np.random.default_rng(0).normal(size=2000)
    y[::10] += 30
    means = [
        wc.MLP(1, loss=loss).fit(y).forecast(1).mean for loss in ("squared", "huber", "absolute")
    ]
    assert means[0] > 2 > means[1] > 0.5 > abs(means[2])


@pytest.mark.parametrize("trainer", TRAINERS)
def test_weight_decay_shrinks_the_weights(trainer):
    y = threshold_series(200)
    free, held = (
        wc.MLP(4, trainer=trainer, tolerance=0, max_epochs=100, weight_decay=decay).fit(y)
        for decay in (0, 10)
    )
    sizes = [np.linalg.norm(fit.restarts[0].hidden_weights) for fit in (free, held)]
    assert sizes[1] < 0.7 * sizes[0]


def test_validation_keeps_the_best_epoch_on_the_latest_points():
    y = threshold_series(200)
    fit = wc.MLP(4, restarts=1, validation=30, patience=20).fit(y)
    (restart,) = fit.restarts
    assert restart.outcome == "validated"
    assert restart.kept_epoch == restart.validation_errors.argmin() + 1 >= restart.epochs - 20
    held_out = np.mean((fit.residuals[-30:] / fit.params["scale"]) ** 2)
    assert held_out == pytest.approx(restart.validation_errors.min(), rel=1e-4)


def test_restarts_differ_and_are_averaged():
    y = threshold_series(200)
    fit = wc.MLP(1, restarts=3, detrend=False).fit(y)
    level, scale = fit.params["level"], fit.params["scale"]
    each = [
        np.tanh((y[-1] - level) / scale * r.hidden_weights[0] + r.hidden_biases)
        @ r.output_weights[0]
        + r.output_biases[0]
        for r in fit.restarts
    ]
    assert len(set(each)) == 3
    assert_allclose(fit.forecast(1).mean, level + scale * np.mean(each), atol=1e-6)
    assert wc.MLP(1, restarts=3, seed=1).fit(y).forecast(1).mean != fit.forecast(1).mean


@pytest.mark.parametrize("restarts", [1, 3])
def test_pruning_keeps_the_inputs_that_matter(restarts):
    y = threshold_series(2500)
    fit = wc.MLP(10, 15, prune=True, restarts=restarts).fit(y[:2000])
    assert fit.inputs == (("y", 1), ("y", 4))
    assert fit.params["hidden"] < 15
    assert later_rmse(fit, y[2000:]) < 0.315


def test_retraining_goes_on_from_the_present_weights():
    y = threshold_series(400)
    first = wc.MLP(4, tolerance=0, max_epochs=50).fit(y[:300])
    again = first.update(y[300:]).retrain()
    before, after = first.restarts[0].training_errors, again.restarts[0].training_errors
    assert after[-1] < after[0] < 1.3 * before[-1] < before[0]
    assert (again.model, len(again.y)) == (first.model, 400)


def test_retraining_matches_covariates_by_name():
    generator = np.random.default_rng(0)
    X = {"rain": generator.normal(size=200), "works": generator.normal(size=200)}
    fit = wc.MLP(1).fit(3 * X["rain"] + generator.normal(size=200), X)
    swapped = {"works": X["works"], "rain": X["rain"]}
    assert_array_equal(fit.retrain(X=swapped).fitted.round(9), fit.retrain(X=X).fitted.round(9))
    with pytest.raises(wc.WaycastError, match=r"covariates \(rain, works\)"):
        fit.retrain()


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize(("trainer", "rate"), [("backprop", 5), ("minibatch", 1e4)])
def test_divergence_is_an_error(trainer, rate, tolerance):
    with pytest.raises(wc.WaycastError, match=r"diverged.*learning_rate"):
        wc.MLP(3, trainer=trainer, learning_rate=rate, tolerance=tolerance).fit(LINK)


def test_too_little_data_is_an_error():
    with pytest.raises(wc.WaycastError, match=r"too short.*after the first 13 steps"):
        published().fit(LINK[:15])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"hidden": 0}, "hidden must be at least 1"),
        ({"lags": [0]}, "lags"),
        ({"trainer": "adam"}, "trainer must be one of"),
        ({"learning_rate": 0}, "above 0"),
        ({"momentum": 1}, "below 1"),
        ({"validation": 1.5}, "share below 1"),
        ({"covariate_lags": []}, "covariate_lags"),
        ({"trainer": "quickprop", "momentum": 0.5}, "has no momentum"),
        ({"trainer": "backprop", "batch_size": 8}, "has no batch_size"),
        ({"trainer": "levenberg-marquardt", "learning_rate": 0.1}, "has no learning_rate"),
        ({"tolerance": 0.1, "patience": 5}, "needs held-out data"),
    ],
)
def test_bad_and_idle_settings_are_refused(settings, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.MLP(**settings)


@given(
    values=st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=8, max_size=60),
    trainer=st.sampled_from(TRAINERS),
    activation=st.sampled_from(["tanh", "logistic"]),
    season_length=st.integers(1, 7),
)
def test_any_series_gives_finite_forecasts_or_a_clear_error(values, **settings):
    try:
        forecast = wc.MLP(**settings, max_epochs=30).fit(values).forecast(40)
    except wc.WaycastError as error:
        assert "too short" in str(error) or "no observed value" in str(error)
    else:
        lower, upper = forecast.interval(90)
        assert (lower <= upper).all()
        assert np.isfinite(forecast.sample(3)).all()


def test_the_training_curves_are_drawn():
    (figure,) = wc.MLP(restarts=2).fit(LINK).figures().values()
    assert [len(axes.lines) for axes in figure.axes] == [2, 4]
