"""Which past values a network takes as its inputs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError

MOST_LAGS = 1000
LONGEST_LAG = _checks.MAX_SEASON

# How far back a season that nobody named is looked for: beyond a day of five-minute steps.
_SEARCHED = 300
# Many lags are tried, so the usual two standard errors would let several through by chance.
_STANDARD_ERRORS = 3.0
# These are taken whatever the test says: it has little power on a short series.
_NEAREST = 3


def checked_lags(value: Any) -> tuple[int, ...] | None:
    """A `lags` setting as rising lags: a number n means 1 to n, and None leaves the choice open.

    >>> from waycast.models.neural.lags import checked_lags
    >>> checked_lags(3), checked_lags([12, 1])
    ((1, 2, 3), (1, 12))
    """
    if value is None:
        return None
    if not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return tuple(range(1, _checks.whole("lags", value, 1, MOST_LAGS) + 1))
    lags = _checks.wholes("lags", value, 1, LONGEST_LAG)
    if not 1 <= len(lags) <= MOST_LAGS:
        raise WaycastError(f"lags must list from 1 to {MOST_LAGS:,} lags, not {len(lags):,}")
    if len(set(lags)) < len(lags):
        raise WaycastError(f"lags must list each lag once, not {lags}")
    return tuple(sorted(lags))


def autocorrelations(y: Floats, longest: int) -> Floats:
    """At lags 0 to `longest`, from the pairs that were observed. All zero if `y` is constant."""
    seen = ~np.isnan(y)
    out = np.zeros(longest + 1)
    if not seen.any() or np.ptp(y[seen]) == 0:
        return out
    centred = np.where(seen, y - y[seen].mean(), 0.0)
    products = _lagged_products(centred / np.abs(centred).max(), longest)
    if not seen.all():
        # Make up for the pairs that gaps removed, but never rest on less than a quarter of them.
        possible = np.maximum(len(y) - np.arange(longest + 1), 1)
        share = _lagged_products(seen.astype(np.float64), longest) / possible
        products /= np.maximum(share, share[0] / 4)
    return np.clip(products / products[0], -1, 1, out=out)


def choose_lags(y: Floats, season_length: int, most: int) -> tuple[int, ...]:
    """At most `most` rising lags for `y`, which may hold NaN.

    Lag 1 comes first; then the season and the lag after it, given two seasons of data; then lags 2
    and 3; then the most autocorrelated of those that pass Bartlett's test. Short series get fewer
    and nearer lags, so that most of their values remain as training patterns.

    >>> import numpy as np
    >>> from waycast.models.neural.lags import choose_lags
    >>> choose_lags(np.arange(48.0) % 12, 12, 4)
    (1, 2, 12, 13)
    """
    count = int(np.count_nonzero(~np.isnan(y)))
    reach = min(count // 4, max(_SEARCHED, 2 * season_length))
    wanted = [1]
    if season_length > 1 and count >= 2 * season_length + 2:
        wanted += [season_length, season_length + 1]
    wanted += range(2, min(_NEAREST, reach) + 1)
    if reach > _NEAREST:
        # Rounded, so that a change of units cannot reorder lags that tie.
        sizes = np.abs(autocorrelations(y, reach)[1:]).round(9)
        errors = np.sqrt((1 + 2 * (np.cumsum(sizes**2) - sizes**2)) / count)
        ranked = np.argsort(-sizes, kind="stable")
        wanted += (ranked[(sizes > _STANDARD_ERRORS * errors)[ranked]] + 1).tolist()
    room = max(1, min(most, count // 3))
    return tuple(sorted(list(dict.fromkeys(wanted))[:room]))


def _lagged_products(values: Floats, longest: int) -> Floats:
    size = 1 << (len(values) + longest).bit_length()
    spectrum = np.fft.rfft(values, size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: longest + 1]
