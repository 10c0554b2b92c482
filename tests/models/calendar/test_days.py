"""Daily and weekly data, against the truth that it was simulated from."""

import holidays
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import waycast as wc
from calendar_series import as_table, fit_dated, is_holiday, noisy, relative_error, usual_days
from waycast._core import State

DAYS = pd.date_range("2019-01-01", "2023-12-31")
PLAIN = wc.CalendarRegression(holidays=None)


def test_a_year_ahead_keeps_the_week_the_year_and_lunar_holidays():
    usual = usual_days(DAYS, "KR", swing=0.4)
    fit = fit_dated(wc.CalendarRegression(holidays="KR"), noisy(usual)[:-365])
    error = relative_error(fit.forecast(365).mean, usual[-365:])
    assert error.mean() < 0.04
    assert error[is_holiday(DAYS[-365:], "KR")].mean() < 0.07


def test_intervals_cover_and_are_wider_for_a_holiday_never_seen():
    held = []
    for seed in range(20):
        y = noisy(usual_days(DAYS[:900], "DE"), seed=seed)
        lower, upper = (
            fit_dated(wc.CalendarRegression(holidays="DE"), y[:-28]).forecast(28).interval(95)
        )
        held.append((lower <= y[-28:]) & (y[-28:] <= upper))
    assert 0.92 < np.mean(held) < 0.985
    y = noisy(usual_days(pd.date_range("2023-06-05", "2023-10-01"), "DE"))
    forecast = fit_dated(wc.CalendarRegression(holidays="DE"), y).forecast(9)
    lower, upper = forecast.interval(95)
    assert forecast.mean[1] < 0.8 * forecast.mean[8]  # 3 October
    assert (upper - lower)[1] > 1.5 * (upper - lower)[8]


def test_a_collapse_is_followed_and_an_incident_is_not():
    usual = usual_days(DAYS[:-40])
    y = noisy(usual)
    fallen = np.where(np.arange(len(y)) >= len(y) - 28, 0.3, 1)
    assert (
        relative_error(
            fit_dated(PLAIN, (y * fallen)[:-7]).forecast(7).mean, 0.3 * usual[-7:]
        ).mean()
        < 0.15
    )
    y.iloc[[-100, -8]] *= 20
    fit = fit_dated(PLAIN, y[:-7])
    assert relative_error(fit.forecast(7).mean, usual[-7:]).max() < 0.08
    assert fit.outliers.positions[-2:].tolist() == [len(y) - 100, len(y) - 8]
    assert_allclose(fit.outliers.expected[-2:], usual.iloc[[-100, -8]], rtol=0.1)


def test_weekly_data_follows_christmas_through_53_weeks():
    weeks = pd.date_range("2012-01-02", "2024-01-29", freq="W-MON")
    usual = pd.Series(1000 - 600 * ((weeks.month == 12) & weeks.day.isin(range(19, 26))), weeks)
    assert (
        relative_error(
            fit_dated(PLAIN, noisy(usual, 0.02)[:-30]).forecast(30).mean, usual[-30:]
        ).max()
        < 0.1
    )


def test_a_grid_of_weekdays_keeps_its_holidays():
    usual = usual_days(pd.bdate_range("2021-01-01", "2023-07-31"), "US")
    fit = fit_dated(wc.CalendarRegression(holidays="US"), noisy(usual)[:-50])
    assert relative_error(fit.forecast(50).mean, usual[-50:]).max() < 0.1


def test_plain_steps_have_a_week_and_a_year():
    usual = usual_days(DAYS, swing=0.4).to_numpy()
    fit = wc.CalendarRegression((7, 365)).fit(noisy(usual)[:-200])
    assert relative_error(fit.forecast(200).mean, usual[-200:]).mean() < 0.04


def test_negative_values_are_fitted_additively():
    usual = usual_days(DAYS[:800]) - 900
    y = usual + np.random.default_rng(0).normal(0, 10, 800)
    fit = fit_dated(PLAIN, y[:-7])
    assert fit.params["form"] == "additive"
    assert_allclose(fit.forecast(7).mean, usual[-7:], atol=40)


@pytest.mark.parametrize("form", ["share", "effect"])
def test_covariates_scale_or_add_as_the_data_do(form):
    rain = np.random.default_rng(1).exponential(1, 600).clip(max=3)
    usual = usual_days(DAYS[:600])
    usual = usual * np.exp(-0.2 * rain) if form == "share" else usual - 100 * rain
    fit = fit_dated(PLAIN, noisy(usual, 0.02)[:-14], {"rain": rain[:-14]})
    assert_allclose(fit.params[f"{form} per rain"], -0.2 if form == "share" else -100, rtol=0.1)
    assert relative_error(fit.forecast(14, {"rain": rain[-14:]}).mean, usual[-14:]).mean() < 0.04


def test_components_add_up_and_each_holds_its_own_cause():
    rain = np.random.default_rng(1).random(len(DAYS))
    X = pd.DataFrame({"same": 1.0, "rain": rain})
    starts = pd.date_range("2019-03-05", periods=18, freq="14W-TUE").append(DAYS[[-20]])
    y = noisy(usual_days(DAYS, "DE")) * np.exp(-0.3 * rain) * np.where(DAYS.isin(starts), 1.5, 1)
    model = wc.CalendarRegression(holidays="DE", events={"name": "fair", "start": starts})
    fit = fit_dated(model, y[:-30], X[:-30]).update(y.to_numpy()[-30:-28], X[-30:-28])
    parts = fit.components(28, X[-28:])
    assert parts.index.equals(DAYS[-28:])
    assert_allclose(parts.sum(axis=1), fit.forecast(28, X[-28:]).mean)
    assert parts.holidays["2023-12-25"] < -300 < -30 < parts.holidays["2023-12-06"]
    assert parts.events.to_numpy().nonzero()[0].tolist() == [8]
    assert np.corrcoef(parts.covariates, rain[-28:])[0, 1] < -0.9
    assert (parts.week["2023-12-10"] < -300) & (parts.year < 0).all()
    special = fit.special_days("2023-12-01", "2023-12-31")
    assert special.kind.tolist() == ["event", "holiday", "holiday"]
    assert special.name.tolist()[:2] == ["fair", "Christmas Day"]
    assert_allclose(special.effect[:2], [0.5, -0.45], atol=0.07)


def test_events_of_one_series_leave_the_others_alone():
    days = DAYS[:400]
    starts = days[30::61]
    struck = days.isin(starts) | days.isin(starts + pd.Timedelta(days=1))
    usual = usual_days(days, swing=0)
    table = as_table(a=noisy(usual * np.where(struck, 0.4, 1))[:-7], b=noisy(usual, seed=1)[:-7])
    events = pd.DataFrame({"name": "strike", "start": starts, "unique_id": "a"})
    events["end"] = events.start + pd.Timedelta(days=1)
    events.loc[len(events)] = ["strike", days[0], "c", days[0]]
    result = wc.forecast(table, 7, [wc.CalendarRegression(holidays=None, events=events)])
    shares = result.table.CalendarRegression.to_numpy().reshape(2, 7) / usual[-7:].to_numpy()
    assert_allclose(shares, [np.where(struck[-7:], 0.4, 1), np.ones(7)], atol=0.07)
    assert any("lacks: 'c'" in note.message for note in result.notes)


def test_a_saved_state_carries_its_holidays(tmp_path):
    usual = usual_days(DAYS, "KR")
    fit = fit_dated(wc.CalendarRegression(holidays="KR"), noisy(usual))
    mean = State.from_bytes(fit.state.to_bytes()).mean(365 * 25, np.empty((365 * 25, 0)))
    assert_array_equal(mean, fit.forecast(365 * 25).mean)
    later = pd.date_range("2024-01-01", periods=365 * 25)[-365:]
    working = later.day_of_week < 5
    off = is_holiday(later, "KR")
    assert mean[-365:][working & off].mean() < 0.65 * mean[-365:][working & ~off].mean()
    fit.save(tmp_path / "fit")
    assert wc.load(tmp_path / "fit").special_days().equals(fit.special_days())


@pytest.mark.parametrize(
    "settings", [{"holidays": "US"}, {"events": {"name": ["fair"], "start": ["2020-01-01"]}}]
)
def test_holidays_and_events_are_refused_without_dates(settings):
    with pytest.raises(wc.WaycastError, match="needs dated data"):
        wc.CalendarRegression(7, **settings).fit(noisy(usual_days(DAYS)).to_numpy())


@settings(max_examples=60)
@given(
    values=st.lists(
        st.sampled_from([0, 0, 1, 2, 50, 1e6, 1e-9, -3, np.nan]), min_size=1, max_size=40
    ),
    length=st.integers(5, 500),
    step=st.sampled_from(["D", "B", "W", "8h", "5h", "3D"]),
)
def test_any_series_gives_ordered_finite_forecasts_or_a_reason(values, length, step):
    y = pd.Series(np.resize(values, length), pd.date_range("2020-12-01", periods=length, freq=step))
    try:
        forecast = fit_dated(wc.CalendarRegression(holidays="US"), y).update(values).forecast(30)
    except wc.WaycastError as error:
        assert any(words in str(error) for words in ("too short", "too few", "no observed"))
    else:
        assert (np.diff(forecast.quantile([0.05, 0.5, 0.95]), axis=0) >= 0).all()
        assert (forecast.variance >= 0).all()


def test_a_bridge_day_that_was_worked_does_not_lift_a_later_eve():
    """Veterans Day has one bridge day here, a usual one; Thanksgiving's is always taken off."""
    days = pd.date_range("2010-01-04", "2015-11-12")
    y = pd.Series(np.where(days.day_of_week < 5, 1000.0, 300), days)
    y[(days.month == 11) & (days.day_of_week == 4) & (days.day >= 23) & (days.day <= 29)] = 300
    y[days.isin(pd.to_datetime(list(holidays.US(years=range(2010, 2016)))))] = 300
    y *= np.random.default_rng(0).normal(1, 0.01, len(y))
    forecast = wc.CalendarRegression(holidays="US").fit(y[:"2015-11-08"]).forecast(4).mean
    assert_allclose(forecast, [1000, 1000, 300, 1000], rtol=0.05)
