"""Tests of a series and of a fit's residuals, each with its verdict in plain words."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from waycast._checks import Floats
from waycast._core import smoothing
from waycast.models.arima.differencing import KPSS_AT_5_PERCENT, STRONG_SEASON
from waycast.models.arima.fixed import ARIMA, ARIMAFit
from waycast.models.core.fit import Fit
from waycast.models.neural.lags import autocorrelations

SIGNIFICANCE = 0.05
LEAST_POINTS = 8
_MOST_DEFAULT_LAGS = 48


class Check(NamedTuple):
    """`p_value` is NaN for a test that is judged by a threshold."""

    test: str
    statistic: float
    p_value: float
    verdict: str


def residual_checks(fit: Fit, season_length: int = 1, lags: int | None = None) -> list[Check]:
    """Box-Pierce, Ljung-Box and Durbin-Watson for any fit; none if its residuals are too few.

    `season_length` sets the default number of lags.
    """
    residuals = fit.residuals
    seen = residuals[~np.isnan(residuals)]
    if len(seen) < LEAST_POINTS or np.ptp(seen) <= 1e-10 * np.nanmax(np.abs(fit.y)):
        return []
    residuals = residuals[np.isnan(residuals).argmin() :] / np.abs(seen).max()
    terms = _arma_terms(fit)
    lags = min(lags or max(default_lags(len(seen), season_length), terms + 3), len(residuals) - 1)
    verdicts = (
        "the residuals look like white noise",
        "the residuals are autocorrelated: the model misses some structure",
    )
    return [*portmanteau(residuals, lags, terms, verdicts), _durbin_watson(residuals)]


def default_lags(count: int, season_length: int) -> int:
    """Two seasons or 10 lags, but at most 48 and a quarter of the observations."""
    return max(min(max(10, 2 * season_length), _MOST_DEFAULT_LAGS, count // 4), 1)


def pair_counts(y: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, how many pairs were observed."""
    seen = ~np.isnan(y)
    return np.array(
        [np.count_nonzero(seen[lag:] & seen[:-lag]) for lag in range(1, lags + 1)], float
    )


def portmanteau(y: Floats, lags: int, terms: int, verdicts: tuple[str, str]) -> list[Check]:
    """With gaps, each lag counts by its observed pairs."""
    n, pairs = len(y), pair_counts(y, lags)
    possible = n - np.arange(1, lags + 1)
    squares = autocorrelations(y, lags)[1:] ** 2 * pairs / possible
    freedom = np.count_nonzero(pairs) - terms
    checks = []
    for name, weights in (("Box-Pierce", n), ("Ljung-Box", n * (n + 2) / possible)):
        statistic = float(np.sum(weights * squares))
        if freedom < 1:
            p_value, verdict = math.nan, f"no verdict: it needs more than {terms} observed lags"
        else:
            p_value = float(special.chdtrc(freedom, statistic))
            verdict = verdicts[p_value < SIGNIFICANCE]
        checks.append(Check(f"{name} ({lags} lags)", statistic, p_value, verdict))
    return checks


def stationarity_checks(y: Floats) -> list[Check]:
    """KPSS, and the augmented Dickey-Fuller test with a constant. Gaps are closed up."""
    seen = y[~np.isnan(y)]
    kpss = smoothing.kpss_statistic(seen)
    steady = kpss <= KPSS_AT_5_PERCENT
    verdict = "the level is steady" if steady else "the level wanders: difference the series"
    return [Check("KPSS", kpss, math.nan, verdict), _dickey_fuller(seen)]


def seasonality_checks(y: Floats, season_length: int) -> list[Check]:
    from scipy.stats import kruskal

    strength = smoothing.seasonal_strength(y, season_length)
    verdict = "the season is strong: remove it by a seasonal difference or a profile"
    if strength <= STRONG_SEASON:
        verdict = "no season is strong enough to need a seasonal difference"
    checks = [Check(f"Seasonal strength ({season_length})", strength, math.nan, verdict)]
    changes = _whitened_changes(y, season_length)
    groups = [changes[slot::season_length] for slot in range(season_length)]
    groups = [seen for group in groups if len(seen := group[~np.isnan(group)])]
    if len(groups) > 1 and np.ptp(np.concatenate(groups)) > 1e-10 * np.nanmax(np.abs(y)):
        statistic, p_value = kruskal(*groups)
        verdict = "changes depend on the place in the season"
        if p_value >= SIGNIFICANCE:
            verdict = "no sign that changes depend on the place in the season"
        checks.append(Check(f"Kruskal-Wallis ({season_length})", statistic, p_value, verdict))
    return checks


def _whitened_changes(y: Floats, season_length: int) -> Floats:
    """Changes, so that no trend passes for a season, less what their recent past explains."""
    changes = np.diff(y)
    seen, slots = ~np.isnan(changes), np.arange(len(changes)) % season_length
    if seen.sum() < 3 * LEAST_POINTS:
        return changes
    totals, counts = (np.bincount(slots, np.where(seen, one, 0)) for one in (changes, 1))
    memory = ARIMA((3, 0, 0), constant=False).fit(changes - (totals / np.maximum(counts, 1))[slots])
    return memory.update(changes).residuals[len(changes) :]


def _arma_terms(fit: Fit) -> int:
    if isinstance(fit, ARIMAFit):
        return sum(fit.order[::2]) + sum(fit.seasonal_order[::2])
    # Wrappers pass on the estimates of the ARIMA that they hold.
    return sum(name.rstrip("0123456789") in ("ar", "ma", "sar", "sma") for name in fit.params)


def _durbin_watson(residuals: Floats) -> Check:
    changes = np.diff(residuals)
    changes, seen = changes[~np.isnan(changes)], residuals[~np.isnan(residuals)]
    if len(changes) < 2 or not changes.any():
        return Check("Durbin-Watson", math.nan, math.nan, "no verdict: too few adjacent residuals")
    # Only adjacent pairs count, since the first residual after a gap tends to be larger.
    paired = np.nansum(residuals[1:] ** 2 + residuals[:-1] ** 2)
    statistic = float(2 * (changes @ changes) / (paired + seen[0] ** 2 + seen[-1] ** 2))
    p_value = math.erfc(abs(statistic - 2) * math.sqrt(len(changes) / 8))
    verdict = "successive residuals look unrelated"
    if p_value < SIGNIFICANCE:
        verdict = f"successive residuals {'move together' if statistic < 2 else 'alternate'}"
    return Check("Durbin-Watson", statistic, p_value, verdict)


def _dickey_fuller(y: Floats) -> Check:
    from statsmodels.tsa.adfvalues import mackinnonp

    lags = min(int((len(y) - 1) ** (1 / 3)), len(y) // 2 - 3, _MOST_DEFAULT_LAGS)
    name = f"Dickey-Fuller ({lags} lags)"
    y = (y - y.mean()) / np.ptp(y)
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(y), lags + 1)
    table = np.column_stack([np.ones(len(changes)), changes[:, :-1], y[lags:-1], changes[:, -1]])
    # With the level and the change last, the corner of the QR factor holds the t statistic.
    (level, both), (_, error) = np.asarray(np.linalg.qr(table, mode="r"))[-2:, -2:]
    if min(abs(level), abs(error)) < 1e-9:
        return Check(name, math.nan, math.nan, "no verdict: the series follows its past exactly")
    statistic = float(np.sign(level) * both / abs(error) * math.sqrt(len(table) - lags - 2))
    p_value = float(mackinnonp(statistic))
    verdict = "it returns to its mean" if p_value < SIGNIFICANCE else "a unit root is not ruled out"
    return Check(name, statistic, p_value, verdict)
