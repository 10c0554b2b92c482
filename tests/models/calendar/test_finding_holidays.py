"""Holidays with no option given."""

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from calendar_series import as_table, fit_dated, is_holiday, noisy, usual_days, usual_hours
from support import shared_file

DAYS = pd.date_range("2018-01-01", "2018-12-31")


def found(y):
    return fit_dated(wc.CalendarRegression(), y).params["holidays"]


@pytest.mark.parametrize("code", ["KR", "US", "FR", "DE-SN", "AU-VIC", "GB-SCT", "TR", "HU"])
def test_one_year_shows_the_country_and_region(code):
    assert found(noisy(usual_days(DAYS, *code.split("-")))) == code


def test_hours_and_missing_rows_show_it_too():
    hours = pd.date_range("2018-01-01", "2018-12-31", freq="h", tz="Asia/Tokyo")
    assert found(noisy(usual_hours(hours, "JP"))) == "JP"
    assert found(noisy(usual_days(DAYS)).mask(is_holiday(DAYS, "JP"))) == "JP"


def test_odd_days_at_random_show_none():
    for seed in range(20):
        odd = np.random.default_rng(seed).random(len(DAYS)) < 0.04
        assert found(noisy(usual_days(DAYS), seed=seed) * np.where(odd, 0.5, 1)) == "none"


def test_a_table_shares_one_finding_from_the_rows_before_the_origin(tmp_path):
    table = as_table(a=noisy(usual_days(DAYS, "FR")), b=noisy(usual_days(DAYS), seed=1))
    result = wc.forecast(table, 7, ["calendar"])
    (note,) = [note for note in result.notes if note.code == "holidays"]
    assert note.series is None
    assert "FR (France)" in note.message
    assert "holidays=" in note.message
    result.save(tmp_path / "fits")
    assert wc.load(tmp_path / "fits").fit("b").params["holidays"] == "FR"


@pytest.mark.parametrize(
    ("file", "last", "country"),
    [
        ("chicago_l_daily_wide.csv", None, "US"),
        ("korea_expressway_daily_wide.csv", "2019", "KR"),
        ("madrid_traffic_hourly_wide.csv", None, "ES-MD"),
        ("melbourne_pedestrians_hourly_wide.csv", None, "AU-VIC"),
    ],
)
def test_real_tables(file, last, country):
    wide = pd.read_csv(shared_file(f"data/{file}"), index_col=0, parse_dates=True)[:last]
    result = wc.forecast(as_table(**dict(wide.items())), 1, ["calendar"])
    assert any(f"holidays of {country}" in note.message for note in result.notes)
