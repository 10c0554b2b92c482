"""No model gives an absurd answer, or stays certain once it has been wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hard_series
import waycast as wc


def test_hard_series_get_sane_means_and_widths(model):
    faults = {seed: hard_series.fault(model, hard_series.draw(seed, 4)[0]) for seed in range(16)}
    assert not {seed: fault for seed, fault in faults.items() if fault}


def test_a_constant_past_is_no_certain_future(model, tmp_path):
    fit = model.fit(np.full(30, 5.0)).update([8, 5, 12, 6, 14, 7])
    lower, upper = fit.forecast(4).interval(95)
    assert ((upper - lower > 5) & (upper - lower < 60)).all()
    assert (fit.forecast(4).sample(200).std(axis=0) > 1).all()
    fit.save(tmp_path / "fit")
    assert_array_equal(wc.load(tmp_path / "fit").forecast(4).interval(95), (lower, upper))


def test_a_fit_to_a_constant_has_its_class(model, fit):
    constant = model.fit(np.full(30, 5.0))
    assert type(constant) is type(fit)
    for name in dir(constant):
        getattr(constant, name)
    assert "is constant" in constant.summary()
    if not fit.figures.__qualname__.startswith("CountFit"):
        assert isinstance(constant.figures(), dict)


@pytest.mark.parametrize(
    ("exact", "y"),
    [
        (wc.SeasonalNaive(2), [3.0, 9.0] * 10),
        (wc.AutoARIMA(), np.arange(20.0)),
        (wc.AutoETS(), np.arange(20.0)),
    ],
)
def test_a_perfect_past_is_no_certain_future(exact, y):
    fit = exact.fit(y)
    assert_allclose(*fit.forecast(2).interval(95), atol=1e-5)
    lower, upper = (
        fit.update(fit.forecast(4).mean + np.array([4, -3, 5, -4])).forecast(1).interval()
    )
    assert 10 < upper[0] - lower[0] < 40


def test_one_chance_repeat_does_not_make_a_season_certain():
    y = np.random.default_rng(0).normal(50, 4, 25)
    y[24] = y[0]
    expected = 5 / 6 * np.mean(np.diff(y) ** 2)
    assert_allclose(wc.SeasonalNaive(24).fit(y).forecast(3).variance, expected)
