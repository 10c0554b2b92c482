"""How often to difference a series."""

import numpy as np

from waycast._checks import Floats
from waycast._core import smoothing

STRONG_SEASON = 0.64
KPSS_AT_5_PERCENT = 0.463


def choose_differences(y: Floats, season_length: int) -> tuple[int, int]:
    """`(d, D)`: a seasonal difference if the season is strong, then others while KPSS rejects."""
    seasonal_d = int(smoothing.seasonal_strength(y, season_length) > STRONG_SEASON)
    rounding = 1e-13 * np.fmax.reduce(np.abs(y))
    if seasonal_d:
        y = y[season_length:] - y[:-season_length]
    # Differences across gaps are kept, or a series with many gaps would leave nothing to test.
    y = y[~np.isnan(y)]
    d = 0
    while d < 2 and len(y) > 3 and np.ptp(y) > rounding:
        if smoothing.kpss_statistic(y) <= KPSS_AT_5_PERCENT:
            break
        y = y[1:] - y[:-1]
        d += 1
    return d, seasonal_d
