"""How often to difference a series."""

from waycast._checks import Floats
from waycast._core import smoothing

STRONG_SEASON = 0.64
KPSS_AT_5_PERCENT = 0.463


def choose_differences(y: Floats, season_length: int) -> tuple[int, int]:
    """`(d, D)`: a seasonal difference if the season is strong, then others while KPSS rejects."""
    seasonal_d = int(smoothing.seasonal_strength(y, season_length) > STRONG_SEASON)
    d = 0
    while (
        d < 2 and smoothing.differenced_kpss(y, seasonal_d * season_length, d) > KPSS_AT_5_PERCENT
    ):
        d += 1
    return d, seasonal_d
