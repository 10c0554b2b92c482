"""Means of few records, pulled toward zero."""

import numpy as np
import pandas as pd

# An estimate from this many traversals counts half against the pooled one.
HALF_TRUST = 10
# The standard deviation of the logarithm, where no record says better.
USUAL_SPREAD = 0.25
# A morning may overrun its timetable by this share more than the afternoon will.
DRIFT = 0.08
# The share of a traversal's variance that those of the same hour have in common.
_SHARED_IN_AN_HOUR = 0.3


def shrunk(rows: pd.DataFrame, by: list[str], errors: pd.Series, drift: float = 0) -> pd.Series:
    """Each group's mean error, less the part that chance explains.

    Groups differ by as much as all of them show, or by as much as this one proves alone.
    `drift` is how far the mean of one day's records may lie from that of other times.
    """
    groups = [rows[name] for name in by]
    means, sizes = errors.groupby(groups).mean(), errors.groupby(groups).size()
    squares = ((errors - errors.groupby(groups).transform("mean")) ** 2).groupby(groups).sum()
    pooled = (squares.sum() + USUAL_SPREAD**2) / ((sizes - 1).sum() + 1)
    variances = (squares + HALF_TRUST * pooled) / (sizes - 1 + HALF_TRUST)
    hours = rows["hour"].groupby(groups).nunique()
    noise = variances * ((1 - _SHARED_IN_AN_HOUR) / sizes + _SHARED_IN_AN_HOUR / hours)
    noise += drift**2 / (rows["hour"] // 24).groupby(groups).nunique()
    spread = np.maximum(
        means**2 - 9 * noise, max(0, np.average(means**2 - noise, weights=1 / noise))
    )
    return means * spread / (spread + noise)
