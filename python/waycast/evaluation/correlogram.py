"""Autocorrelations and partial autocorrelations, and what can be read from them."""

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.evaluation.verdicts import pair_counts
from waycast.models.neural.lags import autocorrelations

_Z_95 = 1.959964
_HIGHEST_ORDER = 5
_LONGEST_SOUGHT = 1500


def correlogram(y: Floats, lags: int) -> pd.DataFrame:
    """The ACF with Bartlett's bounds, and the Durbin-Levinson PACF with those of white noise."""
    from statsmodels.tsa.stattools import levinson_durbin

    y = y[np.isnan(y).argmin() :]
    lag = np.arange(1, min(lags, len(y) - 1) + 1)
    acf = autocorrelations(y, len(lag))
    with np.errstate(all="ignore"):
        pacf = levinson_durbin(acf, len(lag), isacov=True)[2][1:] if len(lag) else acf[1:]
        # With gaps the correlations need not be consistent, and the recursion then breaks down.
        pacf[np.logical_or.accumulate(~(np.abs(pacf) <= 1))] = np.nan
        bound = _Z_95 / np.sqrt(len(y) * pair_counts(y, len(lag)) / (len(y) - lag))
    earlier = np.cumsum(acf[1:] ** 2) - acf[1:] ** 2
    columns = {"acf": acf[1:], "acf_bound": bound * np.sqrt(1 + 2 * earlier)}
    return pd.DataFrame({"lag": lag, **columns, "pacf": pacf, "pacf_bound": bound})


def cut_off(correlations: pd.DataFrame, kind: str, season: int) -> tuple[int, int]:
    """The last near lag beyond its bound before two within it, and 1 if the season's is beyond."""
    beyond = set(correlations["lag"][correlations[kind].abs() > correlations[f"{kind}_bound"]])
    last = 0
    for lag in range(1, min(_HIGHEST_ORDER, season - 1 if season > 1 else _HIGHEST_ORDER) + 1):
        if lag in beyond and lag <= last + 2:
            last = lag
    return last, int(season > 1 and season in beyond)


def unnamed_season(y: Floats) -> int | None:
    """The lag at which the changes of `y` clearly repeat, and repeat again, if there is one."""
    changes = np.diff(y)
    count = int(np.count_nonzero(~np.isnan(changes)))
    longest = min(count // 3, _LONGEST_SOUGHT)
    if longest < 3:
        return None
    acf = autocorrelations(changes, 2 * longest)
    lag = 2 + int(acf[2 : longest + 1].argmax())
    return lag if acf[lag] > max(4 / count**0.5, 0.3) and acf[2 * lag] > acf[lag] / 2 else None
