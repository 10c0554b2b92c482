"""How much weight a repeat of the latest day or week earns, in a series too short for the calendar.

No trial can show it, since the part before the trial holds no whole season to repeat, or only one.
"""

import numpy as np

from waycast._checks import MAX_SEASON, Floats
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.smoothing.naive import SeasonalNaive

LAST_SEASON = "LastSeason"
# Before seasons can be compared, a repeat is taken to miss by this many one-step changes. From one
# day to the next, much of the change is the week's own pattern.
_MISS_OF_A_DAY, _MISS_OF_A_WEEK = 1.75, 0.65
_SHARPNESS = 4
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.95
_LAGS = 6


def last_season(sample: Sample, day: int, season: int, reach: int) -> list[tuple[Model, float]]:
    """The repeat and its share, if it earns any. `day` is the steps in a day, or 0."""
    y = sample.y
    length, miss = (season, _MISS_OF_A_WEEK) if day == 1 else (day, _MISS_OF_A_DAY)
    if not 1 < length <= min(len(y), MAX_SEASON) or 2 * np.isnan(y[-length:]).sum() > length:
        return []
    share = min(_share(y, length, miss, sample.horizon or reach), _MOST_SHARE)
    return [(SeasonalNaive(length, name=LAST_SEASON), share)] if share >= _LEAST_SHARE else []


def _share(y: Floats, length: int, miss: float, reach: int) -> float:
    """By the error that a repeat would make, beside that of the last value or else the median."""
    ahead = [_changes(y, lag) for lag in np.linspace(1, min(reach, length - 1), _LAGS).astype(int)]
    if not all(map(len, ahead)):
        return 0.0
    flat = np.nanmean(np.abs(y - np.nanmedian(y)))
    without = np.mean([min(changes.mean(), flat) for changes in ahead])
    # The guess counts for as much as half a season of comparisons.
    guess, compared = miss * (ahead[0].mean() + np.median(ahead[0])) / 2, _changes(y, length)
    repeating = (compared.sum() + guess * length / 2) / (len(compared) + length / 2)
    return 1 / (1 + float(repeating / without) ** _SHARPNESS) if repeating < 100 * without else 0.0


def _changes(y: Floats, lag: int) -> Floats:
    sizes = np.abs(y[lag:] - y[:-lag])
    return sizes[~np.isnan(sizes)]
