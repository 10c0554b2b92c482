"""Simulated series with a known calendar."""

import holidays
import numpy as np
import pandas as pd

from waycast.data.time.axis import TimeAxis
from waycast.data.time.frequency import natural_grid
from waycast.data.time.grid import Moments
from waycast.models.core.model import fit_sample
from waycast.models.core.sample import Sample, as_covariates

WEEK = np.array([1.0, 1.05, 1.05, 1.05, 1.1, 0.7, 0.55])


def is_holiday(stamps, country, region=None):
    years = range(stamps[0].year, stamps[-1].year + 1)
    listed = holidays.country_holidays(country, subdiv=region, years=years)
    return np.array([day in listed for day in stamps.date])


def usual_days(stamps, country=None, region=None, swing=0.15):
    """The true median: a week and a year, with holidays like Sundays."""
    week = WEEK[stamps.day_of_week]
    if country:
        week = np.where(is_holiday(stamps, country, region), WEEK[6], week)
    year = 1 + swing * np.sin(2 * np.pi * (stamps.day_of_year.to_numpy() - 110) / 365.25)
    return pd.Series(1000 * week * year, stamps)


def usual_hours(stamps, country=None):
    """Two rush hours on working days, and a hump on the others."""
    hour = stamps.hour.to_numpy() + stamps.minute.to_numpy() / 60
    off = stamps.day_of_week >= 5
    if country:
        off = off | is_holiday(stamps, country)

    def peak(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    working = 100 + 500 * peak(8, 1) + 400 * peak(17, 1.5)
    return pd.Series(np.where(off, 80 + 200 * peak(14, 3), working), stamps)


def noisy(usual, size=0.04, seed=0):
    return usual * np.exp(np.random.default_rng(seed).normal(0, size, len(usual)))


def as_table(**series):
    parts = [
        pd.DataFrame({"unique_id": name, "ds": y.index, "y": y.to_numpy()})
        for name, y in series.items()
    ]
    return pd.concat(parts, ignore_index=True)


def relative_error(forecast, truth):
    return np.abs(np.asarray(forecast) / np.asarray(truth) - 1)


def fit_dated(model, y, X=None):
    """A fit to a Series whose index is regular."""
    moments = Moments.of(y.index.to_series())
    grid = natural_grid(moments, np.ones(len(y) - 1, bool))
    time = TimeAxis(grid, int(grid.ticks_at(grid.clock(moments))[0]))
    matrix, names = as_covariates(X, len(y))
    labels = names or tuple(f"x{column + 1}" for column in range(matrix.shape[1]))
    return fit_sample(model, Sample(y.to_numpy(float), matrix, labels, bool(names), time=time))
