"""Auto with the calendar and the pooled network, against the truth of simulated series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from calendar_series import as_table, is_holiday, noisy, relative_error, usual_days, usual_hours

DAYS = pd.date_range("2020-01-01", "2023-10-10")


def codes(result):
    return {note.code for note in result.notes}


def test_with_no_option_it_foresees_a_lunar_holiday():
    usual = usual_days(DAYS, "KR")
    result = wc.forecast(as_table(road=noisy(usual)[:-28]), 28)
    assert is_holiday(DAYS[-28:], "KR").sum() >= 4
    assert relative_error(result.table["Auto"], usual[-28:]).max() < 0.12
    assert "holidays" in codes(result)


def test_components_add_up_to_its_own_forecast():
    fit = wc.Auto(holidays="KR").fit(noisy(usual_days(DAYS, "KR")))
    assert_allclose(fit.components(90).sum(axis=1), fit.forecast(90).mean)
    assert (fit.special_days().query("name == 'Hangul Day'")["effect"] < 0).any()
    with pytest.raises(wc.WaycastError, match="no calendar"):
        wc.Auto(4).fit(np.random.default_rng(0).normal(50, 1, 40)).components(3)


@pytest.mark.parametrize(
    ("step", "truth"),
    [
        ("D", lambda t: 100 + 3.0 * t),
        ("D", lambda t: 500 + 100 * np.sin(2 * np.pi * t / 10)),
        ("h", lambda t: 500 + 100 * np.sin(2 * np.pi * t / 12.42)),
    ],
    ids=["growth", "a cycle of ten days", "tides"],
)
def test_rivals_follow_what_the_calendar_cannot(step, truth):
    usual = truth(np.arange(628))
    y = usual[:600] + np.random.default_rng(0).normal(0, 2, 600)
    fit = wc.Auto().fit(pd.Series(y, pd.date_range("2022-01-01", periods=600, freq=step)))
    assert np.abs(fit.forecast(28).mean - usual[600:]).mean() < 8


def test_weeks_follow_christmas_through_53_week_years():
    weeks = pd.date_range("2012-01-02", "2024-01-22", freq="W-MON")
    usual = pd.Series(1000 - 600 * ((weeks.month == 12) & weeks.day.isin(range(19, 26))), weeks)
    forecast = wc.Auto().fit(noisy(usual, 0.02)[:-30]).forecast(30)
    assert relative_error(forecast.mean, usual[-30:]).max() < 0.1


@pytest.mark.parametrize("model", [wc.Auto(holidays="KR"), wc.CalendarRegression(holidays="KR")])
def test_holidays_are_refused_for_months(model):
    with pytest.raises(wc.WaycastError, match="needs dated data"):
        wc.forecast(wc.datasets.air_passengers(), 3, [model])


def jams(count=30, days=8):
    """Sensors whose jams last for some hours, and then clear at once."""
    stamps = pd.date_range("2024-01-08", periods=24 * days, freq="h")
    random = np.random.default_rng(0)
    series = {}
    for number in range(count):
        jammed = np.convolve(random.random(len(stamps)) < 0.05, np.ones(4))[: len(stamps)] > 0
        series[f"s{number}"] = noisy(usual_hours(stamps) * np.where(jammed, 2, 1), 0.02, number)
    return as_table(**series)


def test_a_network_earns_weight_where_series_behave_alike_and_can_be_kept_out():
    models = [wc.Auto(), wc.Auto(pool=False, name="Apart")]
    result = wc.backtest(jams(), 2, models, origins=24, refit=False, median=True)
    table = result.table
    pooled, apart = ((table[f"{m.name}-median"] - table["y"]).abs().mean() for m in models)
    assert pooled < 0.97 * apart
    assert [note.model for note in result.notes if note.code == "pooled"] == ["Auto"]


def test_kept_apart_a_series_is_forecast_as_if_alone():
    table = jams()
    among, alone = (
        wc.forecast(rows, 3, [wc.Auto(pool=False)]).table.query("unique_id == 's0'")
        for rows in (table, table[table["unique_id"] == "s0"])
    )
    assert_allclose(among["Auto"], alone["Auto"])


def test_a_network_can_lose():
    slopes = np.random.default_rng(0).uniform(1, 5, 40)
    months = pd.date_range("2015-01-01", periods=60, freq="MS")
    lines = {f"s{slope}": pd.Series(100 + slope * np.arange(60), months) for slope in slopes}
    assert "pooled" not in codes(wc.forecast(as_table(**lines), 6))
