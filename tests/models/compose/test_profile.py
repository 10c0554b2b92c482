import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import waycast as wc
from waycast._core.profile import Pattern

DAY, WEEK = 48, 336
MEAN = wc.ARIMA((0, 0, 0))


def hours(n, start=0):
    return (start + np.arange(n)) % DAY / 2


def weekend(n, start=0):
    return (start + np.arange(n)) % WEEK >= 5 * DAY


def usual(n, start=0):
    """Simulated travel times with a sharp morning jam on five days of seven."""
    return 60 * (1 + np.exp(-((hours(n, start) - 8) ** 2)) * ~weekend(n, start))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def traffic(n, start=0, seed=0):
    return usual(n, start) * np.exp(0.08 * noise(n, seed))


def miss(fit, start=0):
    truth = usual(len(fit.y) + WEEK, start)[-WEEK:]
    return np.abs(fit.forecast(WEEK).mean / truth - 1)


@given(start=st.integers(0, WEEK - 1), extra=st.integers(0, WEEK))
def test_it_finds_the_weekend_wherever_the_series_starts(start, extra):
    n = 5 * WEEK + extra
    fit = wc.Profile(MEAN, (DAY, WEEK)).fit(traffic(n, start, seed=extra))
    jam = hours(WEEK, start + n) == 8
    types, off = fit.day_types[jam], weekend(WEEK, start + n)[jam]
    assert not set(types[off]) & set(types[~off])
    assert miss(fit, start).mean() < 0.02


def test_it_beats_plain_medians_by_slot():
    y = traffic(6 * WEEK)
    medians = np.median(y.reshape(6, WEEK), axis=0)
    fit = wc.Profile(MEAN, WEEK).fit(y)
    assert miss(fit).mean() < np.abs(medians / usual(WEEK) - 1).mean() / 2
    assert_allclose(fit.pattern * 60, usual(WEEK), rtol=0.15)
    assert len(fit.figures()) == 1


def test_incidents_and_hours_without_service_leave_the_pattern_alone():
    y = traffic(6 * WEEK)
    y[noise(len(y), 1) > 1.9] *= 8
    y[(hours(len(y)) < 5) | (noise(len(y), 2) > 1)] = np.nan
    fit = wc.Profile(MEAN, (DAY, WEEK)).fit(y)
    assert np.isfinite(fit.forecast(WEEK).interval(95)).all()
    assert np.abs(fit.pattern * 60 / usual(WEEK) - 1).mean() < 0.03


def test_two_days_are_enough_for_a_sharp_jam():
    fit = wc.Profile(MEAN, (DAY, WEEK)).fit(traffic(2 * DAY))
    assert fit.forecast(DAY).mean[16] > 100
    assert "the season of 336 was left out" in fit.notes[0]


def test_without_a_whole_season_the_inner_model_works_alone():
    y = traffic(30)
    fit = wc.Profile(wc.Theta(), (DAY, WEEK), multiplicative=False).fit(y)
    assert len(fit.notes) == 2
    assert_allclose(
        fit.update([70, 50]).forecast(3).interval(80),
        wc.Theta().fit(y).update([70, 50]).forecast(3).interval(80),
    )


def test_residuals_are_not_optimistic():
    y = np.tile(9 * noise(1000, 1), 5) + noise(5000)
    fit = wc.Profile(MEAN, 1000).fit(y[:4000])
    assert fit.residuals.std() > fit.update(y[4000:]).residuals[4000:].std() > 1


def test_a_trend_is_left_to_the_inner_model():
    steps = np.arange(60 * 12)
    y = 0.5 * steps + np.tile(5 * noise(12, 1), 60) - 20
    fit = wc.Profile(wc.ARIMA((0, 1, 1), constant=True), 12).fit((y + noise(720) / 5)[:120])
    assert_allclose(fit.forecast(24).mean, y[120:144], atol=0.6)
    assert_allclose(fit.update(y[120:696]).forecast(24).mean, y[696:], atol=0.6)


def test_seasons_that_do_not_nest_are_removed_in_turn():
    steps = np.arange(1030)
    y = 4 * noise(7, 1)[steps % 7] + 9 * np.sin(steps * 2 * np.pi / 100)
    fit = wc.Profile(wc.Naive(), (100, 7)).fit(y[:1000])
    assert_allclose(fit.forecast(30).mean, y[1000:], atol=0.7)


def test_it_learns_a_new_jam_unless_told_not_to():
    y, evening = traffic(12 * WEEK), np.abs(hours(12 * WEEK) - 17) < 1
    y[3 * WEEK :] *= np.where(evening, 1.3, 1)[3 * WEEK :]

    def at_five(adapt):
        fit = wc.Profile(MEAN, (DAY, WEEK), adapt=adapt).fit(y[: 3 * WEEK])
        return fit.update(y[3 * WEEK :]).forecast(DAY).mean[34]

    assert at_five(False) < 63
    assert at_five(True) > 72


def test_intervals_and_persistence_follow_the_time_of_day():
    n = 40 * WEEK
    night = hours(n) < 12
    y = np.where(night, 3 * noise(n, 1), lfilter([0.44], [1, -0.9], noise(n)))
    fit = wc.Profile(wc.ARIMA((1, 0, 0)), DAY).fit(y)
    early, late = (fit.update(np.append(np.zeros(slot), 2)).forecast(1) for slot in (11, 35))
    assert late.mean[0] > 2 * fit.inner.params["ar1"] * 2 > 4 * early.mean[0]
    assert np.ptp(early.interval(80)) > 3 * np.ptp(late.interval(80))


def test_a_multiplicative_forecast_has_the_moments_of_its_samples():
    forecast = wc.Profile(MEAN, (DAY, WEEK)).fit(traffic(3 * WEEK)).forecast(20)
    assert_allclose(forecast.mean, forecast.sample(20_000).mean(axis=0), rtol=2e-3)
    assert_allclose(forecast.variance, forecast.sample(20_000).var(axis=0), rtol=0.06)


def test_a_stream_follows_update():
    y = traffic(4 * WEEK)
    fit = wc.Profile(wc.Kalman(), (DAY, WEEK)).fit(y[:1000])
    stream = fit.stream()
    for value in y[1000:]:
        stream.push(value)
    assert_array_equal(stream.predict(9), fit.update(y[1000:]).forecast(9).mean)


def test_values_that_have_no_logarithm():
    y = np.append(traffic(WEEK), 0)
    assert wc.Profile(MEAN, DAY).fit(y).params["profile"] == "additive"
    with pytest.raises(wc.WaycastError, match="multiplicative=False"):
        wc.Profile(MEAN, DAY, multiplicative=True).fit(y)
    with pytest.raises(wc.WaycastError, match="multiplicative=False"):
        wc.Profile(MEAN, DAY).fit(y[:-1]).update([0])
    with pytest.raises(wc.WaycastError, match="log ratio"):
        wc.Profile(wc.BoxCox(MEAN), DAY).fit(y[:-1])


@pytest.mark.parametrize("lengths", [(), 0, 2.5, "144", (144, None)])
def test_bad_season_lengths_are_refused(lengths):
    with pytest.raises(wc.WaycastError, match="season_lengths"):
        wc.Profile(MEAN, lengths)


@given(
    z=st.lists(st.sampled_from([0.0, 1.0, -1e100, 1e-300, np.nan]), max_size=70),
    day=st.integers(0, 30),
    days=st.integers(0, 7),
)
def test_the_native_pattern_is_finite_or_refused(z, day, days):
    try:
        pattern = Pattern(np.array([1.0, *z]), day, days)
    except wc.WaycastError:
        assert not 0 < day * days <= len(z) + 1
    else:
        assert np.isfinite([*pattern.next, *pattern.held_out]).all()


@pytest.mark.parametrize("noise", ["lognormal", "gamma"])
def test_the_point_forecast_is_the_mean(noise):
    random, n = np.random.default_rng(0), 48 * 120
    factors = random.lognormal(0, 0.6, n) if noise == "lognormal" else random.gamma(1.5, 1, n)
    y = 60 * np.exp(0.3 * np.sin(np.arange(n) * 2 * np.pi / 48)) * factors
    fit = wc.Profile(wc.ARIMA((1, 0, 0)), 48).fit(y)
    forecast = fit.forecast(48)
    assert forecast.mean.mean() == pytest.approx(y.mean(), rel=0.04)
    assert np.nanmean(fit.fitted) == pytest.approx(y.mean(), rel=0.04)
    assert forecast.quantile(0.5).mean() < 0.9 * y.mean()


def test_a_random_walk_does_not_carry_the_mean_away():
    y = np.random.default_rng(0).lognormal(3, 0.3, 480)
    forecast = wc.Profile(wc.Naive(), 24).fit(y).forecast(500)
    assert (forecast.mean < 1.3 * forecast.quantile(0.5)).all()
