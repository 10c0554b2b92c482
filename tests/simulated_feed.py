"""Simulated sensors, and fleets that are fitted to their first readings."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import waycast as wc
from waycast.data.panel import as_panel
from waycast.data.time.axis import TimeAxis
from waycast.streaming import Fleet

IDS = ("north", "east", "south")
KNOWN, STEP = 300, pd.Timedelta("5min")
STAMPS = pd.date_range("2024-03-04", periods=1500, freq=STEP)
MODEL = wc.ARIMA((1, 0, 0))
VALUES = 60 + lfilter([1], [1, -0.6], np.random.default_rng(0).normal(0, 2, (3, len(STAMPS))))


def rows_of(first, last=None, values=VALUES):
    """The rows of the steps from `first` up to `last`, counted from the first after the fit."""
    steps = KNOWN + np.arange(first, first + 1 if last is None else last)
    ids, ds = np.tile(IDS, len(steps)), STAMPS[steps].repeat(len(IDS))
    return pd.DataFrame({"unique_id": ids, "ds": ds, "y": values[:, steps].T.ravel()})


def stamp(step):
    return STAMPS[KNOWN + step]


def dated(fit, stamps, freq=None):
    panel = as_panel(pd.DataFrame({"unique_id": 0, "ds": stamps, "y": 0.0}), freq)
    return replace(fit, time=TimeAxis(panel.grid, int(panel.starts[0])))


@functools.cache
def fits():
    pairs = zip(IDS, VALUES, strict=True)
    return {name: dated(MODEL.fit(y[:KNOWN]), STAMPS[:KNOWN]) for name, y in pairs}


def fleet_of(**options):
    return Fleet(fits(), **options)


def changed(*changes):
    """The values, where each change is a series' place, its steps and their new values."""
    values = VALUES.copy()
    for place, steps, value in changes:
        values[place, KNOWN + np.asarray(steps)] = value
    return values


def means_after(steps, values=VALUES):
    """What the fits themselves forecast after that many further steps."""
    pairs = zip(fits().values(), values[:, KNOWN : KNOWN + steps], strict=True)
    return np.array([fit.update(y).forecast(2).mean for fit, y in pairs])


def codes(notes):
    return sorted((note.series or "", note.code) for note in notes)
