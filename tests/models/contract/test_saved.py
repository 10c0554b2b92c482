"""Every model comes back from a file as it went in."""

import numpy as np
from numpy.testing import assert_array_equal, assert_equal

import waycast as wc
from support import simulated_series


def saved_and_loaded(subject, folder):
    subject.save(folder / "model.waycast")
    return wc.load(folder / "model.waycast")


def test_a_loaded_fit_is_the_same_fit(fit, tmp_path):
    loaded = saved_and_loaded(fit, tmp_path)
    assert type(loaded) is type(fit)
    assert loaded.model == fit.model
    assert loaded.summary() == fit.summary()
    assert_equal(loaded.params, fit.params)
    assert_array_equal(loaded.residuals, fit.residuals)
    for readings in ([], [131.0, np.nan, 118.0]):
        got, expected = loaded.update(readings).forecast(6), fit.update(readings).forecast(6)
        assert_array_equal(got.mean, expected.mean)
        assert_array_equal(got.interval(90), expected.interval(90))
        assert_array_equal(got.sample(5, seed=3), expected.sample(5, seed=3))


def test_saving_a_loaded_fit_repeats_the_file(fit, tmp_path):
    saved_and_loaded(fit, tmp_path).save(tmp_path / "again.waycast")
    assert (tmp_path / "again.waycast").read_bytes() == (tmp_path / "model.waycast").read_bytes()


def test_a_stream_saved_in_a_gap_carries_on(fit, tmp_path):
    stream = fit.stream()
    stream.push(131.0)
    stream.push(np.nan)
    loaded = saved_and_loaded(stream, tmp_path)
    assert_array_equal(loaded.forecast(5).interval(80), stream.forecast(5).interval(80))
    loaded.push(118.0)
    assert loaded.model == fit.model
    assert_array_equal(loaded.predict(5), fit.update([131.0, np.nan, 118.0]).forecast(5).mean)


def test_a_fit_to_a_constant_is_saved(model, tmp_path):
    fit = model.fit(np.full(40, 7.0))
    assert_array_equal(saved_and_loaded(fit, tmp_path).forecast(3).mean, fit.forecast(3).mean)


def test_covariates_keep_their_names_and_latest_values(covariate_model, tmp_path):
    rain, works = np.random.default_rng(5).uniform(0, 4, (2, 96))
    X = {"rain": rain, "level": np.ones(96), "works": works}
    fit = covariate_model.fit(simulated_series(), X)
    row = {"works": [1.0], "rain": [np.nan], "level": [1.0]}
    ahead = {"level": [1.0, 1.0], "works": [0.0, 2.0], "rain": [3.0, 1.0]}
    assert_array_equal(
        saved_and_loaded(fit, tmp_path).update(125.0, row).forecast(2, ahead).mean,
        fit.update(125.0, row).forecast(2, ahead).mean,
    )
