"""The accuracy tasks on real series, and how a forecaster is scored on them."""

from typing import NamedTuple

import holidays
import numpy as np
import pandas as pd

import waycast as wc
from real_data import DATA, aarhus_links


class Task(NamedTuple):
    """Windows of `h` steps, back to back up to `last`, with a new fit before each."""

    file: str
    freq: str | None
    h: int
    windows: int
    # MASE divides by the history's mean absolute change over this many steps.
    lag: int
    region: str | None = None
    last: str | None = None
    series: str | None = None


_MADRID, _FLIGHTS = "madrid_traffic_hourly_wide.csv", "air_travel_covid_daily_wide.csv"
CALENDAR = {
    "Chicago rail entries": Task("chicago_l_daily_wide.csv", "D", 28, 13, 7, "US-IL"),
    "Korean expressways": Task(
        "korea_expressway_daily_wide.csv", "D", 28, 14, 7, "KR", "2020-01-31"
    ),
    "Washington bike hires": Task("capital_bike_daily_wide.csv", "D", 14, 13, 7, "US-DC"),
    "Madrid traffic by day": Task(_MADRID, "D", 14, 8, 7, "ES-MD"),
    "Madrid traffic by hour": Task(_MADRID, "h", 168, 8, 24, "ES-MD", "2019-01-20"),
    "Melbourne pedestrians": Task(
        "melbourne_pedestrians_hourly_wide.csv", "h", 168, 10, 24, "AU-VIC"
    ),
    "Minnesota I-94 traffic": Task("i94_traffic_hourly_wide.csv", "h", 168, 20, 24, "US-MN"),
}
OTHERS = {
    "US air passengers in the pandemic": Task(_FLIGHTS, "D", 14, 46, 7, series="tsa"),
    "UK flights in the pandemic": Task(_FLIGHTS, "D", 14, 48, 7, series="uk_flights"),
    "M4 hourly": Task("m4_hourly.csv.gz", None, 48, 1, 24),
    "M4 weekly": Task("m4_weekly.csv.gz", None, 13, 1, 1),
    "Hospital": Task("hospital_monthly_wide.csv", "MS", 12, 1, 12),
    "Car parts": Task("carparts_monthly_wide.csv", "MS", 12, 1, 12),
}


def wide_table(file):
    return pd.read_csv(DATA / file, index_col=0, parse_dates=True)


def long_table(wide):
    named = wide.rename_axis(index="ds", columns="unique_id")
    return named.melt(value_name="y", ignore_index=False).reset_index()


def next_steps():
    """By name: the series, a column each; the steps ahead; the steps fitted; further options."""
    metro = wide_table("hangzhou_metro_10min_wide.csv").reset_index(drop=True)
    return {
        "Los Angeles speeds": (wide_table("los_angeles_speed_5min_wide.csv"), 12, 1612, {}),
        "Hangzhou metro entries": (metro, 6, 1944, {"season_length": 108}),
        "Madrid traffic": (wide_table(_MADRID).loc["2018-10-01":], 6, 3576, {}),
        "Aarhus travel times": (aarhus_links(), 6, 6720, {}),
    }


def table_of(task):
    if task.freq is None:
        return pd.read_csv(DATA / task.file)
    wide = wide_table(task.file).loc[: task.last]
    if task.series:
        wide = wide[[task.series]].dropna()
    return long_table(wide.resample(task.freq).mean())


def holidays_of(region, years):
    country, _, part = region.partition("-")
    found = holidays.country_holidays(country, part or None, years=years)
    return pd.Series(list(found.values()), pd.to_datetime(list(found)))


def by_waycast(past, task, model="auto", **options):
    if task.freq is None:
        options["season_length"] = 24 if task.lag == 24 else 52
    table = wc.forecast(past, task.h, [model], [95], median=True, threads=1, **options).table
    return table.rename(columns=lambda column: column.partition("-")[2] or column)


def outcomes(task, forecaster, table=None):
    """The windows' rows, with the `median` that `forecaster(past, task)` gave, and its `error`."""
    table, parts = table_of(task) if table is None else table, []
    window = table.groupby("unique_id").cumcount(ascending=False) // task.h
    for number in range(task.windows):
        past = table[window > number]
        changes = past.groupby("unique_id")["y"].diff(task.lag).abs()
        scales = changes.groupby(past["unique_id"]).mean()
        rows = table[window == number].merge(forecaster(past, task), "left", ["unique_id", "ds"])
        parts.append(rows.assign(scale=rows["unique_id"].map(scales)))
    rows = pd.concat(parts).query("y.notna() and scale > 0")
    return rows.assign(error=(rows["y"] - rows["median"]).abs() / rows["scale"])


def mase(rows):
    """NaN if any point has no forecast."""
    return np.mean(rows["error"].to_numpy())


def coverage(rows):
    return rows["y"].between(rows["lo-95"], rows["hi-95"]).mean()
