"""Wild values lose their pull, shifts are believed, and the intervals show the doubt between."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc


def months(n, seed=0):
    """Simulated passengers, with a season and 3% of noise."""
    season = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(n) - 3) / 12)
    return 1000 * season * np.exp(np.random.default_rng(seed).normal(0, 0.03, n))


def scaled(y, rows, factor):
    y = y.copy()
    y[rows] *= factor
    return y


@given(place=st.integers(2, 71), factor=st.sampled_from([0, 0.3, 3, 100]), seed=st.integers(0, 99))
def test_one_wild_value_is_listed_and_loses_its_pull(place, factor, seed):
    y = months(84, seed)
    fit = wc.Auto(12).fit(scaled(y[:72], place, factor))
    assert fit.outliers.positions.tolist() == [place]
    assert_allclose(fit.outliers.expected, y[place], rtol=0.15)
    assert_allclose(fit.forecast(12).mean, y[72:], rtol=0.2)
    assert fit.y[place] == y[place] * factor


@given(seed=st.integers(0, 999), n=st.integers(14, 120))
def test_an_ordinary_series_is_left_alone(seed, n):
    fit = wc.Auto(12).fit(months(n, seed))
    assert not len(fit.outliers.positions)
    assert_array_equal(fit.forecast(3).mean, wc.Auto(12, robust=False).fit(fit.y).forecast(3).mean)


@pytest.mark.parametrize("years", [2, 3, 6])
def test_a_yearly_peak_is_no_outlier(years):
    y = 100 + np.random.default_rng(0).normal(0, 2, 12 * years)
    assert not len(wc.Auto(12).fit(scaled(y, slice(11, None, 12), 3)).outliers.positions)


def test_what_a_covariate_explains_is_no_outlier():
    strike = np.isin(np.arange(72), [20, 45, 71]).astype(float)
    assert not len(wc.Auto(12).fit(months(72) - 600 * strike, strike).outliers.positions)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("factor", [0.3, 4])
def test_the_intervals_allow_for_both_until_the_next_value_decides(factor, streamed):
    y = months(76)

    def after(values):
        if streamed:
            return wc.Auto(12).fit(values[:70]).update(values[70:]).forecast(1)
        return wc.Auto(12).fit(values).forecast(1)

    doubting = after(scaled(y[:72], 71, factor))
    lower, upper = doubting.interval(95)
    assert lower < y[72] * min(factor, 1) < y[72] * max(factor, 1) < upper
    assert_allclose(doubting.quantile(0.5), y[72], rtol=0.1)
    paths = doubting.sample(2000)
    assert np.mean(np.abs(np.log(paths / y[72])) > 0.5) == pytest.approx(0.15, abs=0.03)
    assert_allclose(after(scaled(y[:73], 71, factor)).interval(95), y[73], rtol=0.2)
    assert_allclose(after(scaled(y[:73], slice(71, None), factor)).mean, y[73] * factor, rtol=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_a_collapse_is_followed_and_not_overshot(seed):
    y = months(76, seed)
    fit = wc.Auto(12).fit(y[:64] * np.r_[np.ones(62), 0.45, 0.05])
    assert_allclose(fit.forecast(12).mean, 0.05 * y[64:], rtol=0.25)
    assert_allclose(fit.fitted[50:60], y[50:60], rtol=0.15)
    assert any("shifted" in note for note in fit.notes)


def test_a_series_of_either_sign_shifts_by_a_difference():
    y = np.random.default_rng(0).normal(0, 1, 80) + np.where(np.arange(80) < 76, 0, -40)
    assert_allclose(wc.Auto().fit(y).forecast(6).mean, -40, atol=3)


def test_lumpy_demand_keeps_its_lumps_but_not_a_typing_error():
    random = np.random.default_rng(0)
    y = np.where(random.random(90) < 0.2, random.integers(1, 9, 90), 0.0)
    assert not len(wc.Auto(12).fit(y).outliers.positions)
    y[80] = 9999
    fit = wc.Auto(12).fit(y)
    assert fit.outliers.positions.tolist() == [80]
    assert fit.forecast(6).mean.max() < 3


def test_it_can_be_turned_off():
    y = scaled(months(72), 71, 5)
    fit = wc.Auto(12, robust=False).fit(y)
    assert fit.outliers is None
    assert fit.forecast(1).mean > 1.3 * wc.Auto(12).fit(y).forecast(1).mean


@pytest.mark.parametrize("seed", range(12))
def test_a_few_zeros_in_a_noisy_series_are_no_shift(seed):
    y = np.random.default_rng(seed).gamma(3, 3, 50)
    y[-6:-3] = 0.3, 0, 0
    assert wc.Auto(4).fit(y).forecast(8).mean.max() < y.max()


@pytest.mark.parametrize("robust", [True, False])
def test_a_series_longer_than_its_members_see(robust):
    steps = np.arange(12_000)
    usual = 100 + 8 * np.sin(steps * np.pi / 6)
    fit = wc.Auto(12, robust=robust).fit(usual + np.random.default_rng(0).normal(size=len(steps)))
    assert np.abs(fit.forecast(12).mean - usual[:12]).max() < 1
    assert len(fit.fitted) == 12_000 and np.abs(fit.update([100.0]).residuals[-5000:]).mean() < 1


@pytest.mark.parametrize("earlier_zeros", [[], [30], [30, 31, 32]])
def test_later_zeros_are_an_outlier_and_then_a_closure(earlier_zeros):
    y = np.random.default_rng(0).normal(100, 3, 120)
    y[earlier_zeros] = 0
    fit = wc.Auto(12).fit(y)
    assert_allclose(fit.update([0.0]).forecast(2).mean, 100, rtol=0.05)
    closed = fit.update([0.0] * 300)
    assert_allclose(closed.forecast(2).mean, 0, atol=1)
    assert_allclose(closed.update([100.0] * 2).forecast(2).mean, 100, rtol=0.05)
    stream = fit.stream()
    for value in [0.0] * 300:
        stream.push(value)
    assert_allclose(stream.predict(1), closed.forecast(2).mean[:1], rtol=1e-12)
