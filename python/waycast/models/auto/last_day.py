"""How much weight a repeat of the latest day earns in a series of only a day or two.

No trial can show it, since the part before the trial holds no whole day to repeat, or only one.
"""

import numpy as np

from waycast._checks import MAX_SEASON, Floats
from waycast.models.core.sample import Sample

LAST_DAY = "LastDay"
# Before days can be compared, a repeat is taken to miss by this many one-step changes.
_MISS_IN_CHANGES = 1.5
_SHARPNESS = 4
_LEAST_SHARE = 0.02
_MOST_SHARE = 0.95
_LAGS = 6


def share_of_last_day(sample: Sample, day: int, reach: int) -> float:
    """By the error that a repeat would make, beside that of the last value or else the median."""
    y = sample.y
    if not 1 < day <= min(len(y), MAX_SEASON) or 2 * np.isnan(y[-day:]).sum() > day:
        return 0.0
    lags = np.linspace(1, min(sample.horizon or reach, day - 1), _LAGS).astype(int)
    ahead, compared = [_changes(y, lag) for lag in lags], _changes(y, day)
    if not all(map(len, ahead)):
        return 0.0
    flat = np.nanmean(np.abs(y - np.nanmedian(y)))
    without = np.mean([min(changes.mean(), flat) for changes in ahead])
    # That guess counts for as much as half a day of comparisons.
    guess = _MISS_IN_CHANGES * ahead[0].mean()
    repeating = (compared.sum() + guess * day / 2) / (len(compared) + day / 2)
    if not without > 0:
        return 0.0
    share = 1 / (1 + min(float(repeating / without), 100) ** _SHARPNESS)
    return min(share, _MOST_SHARE) if share >= _LEAST_SHARE else 0.0


def _changes(y: Floats, lag: int) -> Floats:
    sizes = np.abs(y[lag:] - y[:-lag])
    return sizes[~np.isnan(sizes)]
