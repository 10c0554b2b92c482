"""ARIMA orders that a search and the correlations suggest."""

import math
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.evaluation.correlogram import correlogram, cut_off
from waycast.models.arima.fixed import ARIMA, ARIMAFit
from waycast.models.arima.search import AutoARIMA, affordable_method

# Below this first autocorrelation, a series may be stationary whatever KPSS says.
_MILD = 0.8


class Suggestion(NamedTuple):
    fit: ARIMAFit
    # NaN where the differencing makes it incomparable with the others'.
    aicc: float
    reason: str


def fit_arima(model: ARIMA | AutoARIMA, y: Floats) -> ARIMAFit:
    fit = model.fit(y)
    if not isinstance(fit, ARIMAFit):
        raise WaycastError("the season explains the whole series, so there is nothing to identify")
    return fit


def suggest(y: Floats, stationary: pd.DataFrame, season: int) -> list[Suggestion]:
    """The search's choice and the usual readings of the `stationary` correlations, best first."""
    searched = fit_arima(AutoARIMA(season), y)
    d, seasonal_d = searched.order[1], searched.seasonal_order[1]
    fits = {(searched.order, searched.seasonal_order): searched}
    reasons = {(searched.order, searched.seasonal_order): ["the stepwise search on AICc"]}
    # The same method as the search's, or the AICc would not be comparable.
    method = affordable_method(season)
    constant = "intercept" in searched.params or "drift" in searched.params
    for kind, (ar, ma) in (("pacf", (1, 0)), ("acf", (0, 1))):
        last, seasonal = cut_off(stationary, kind, season)
        orders = (ar * last, d, ma * last), (ar * seasonal, seasonal_d, ma * seasonal)
        # A short series may not bear so many terms.
        with suppress(WaycastError):
            if orders not in fits:
                fits[orders] = fit_arima(ARIMA(*orders, season, constant, method=method), y)
            reasons.setdefault(orders, []).append(_reading(kind, last, season * seasonal))
    found = [
        Suggestion(fit, math.inf if fit.aicc is None else fit.aicc, "; ".join(reasons[orders]))
        for orders, fit in fits.items()
    ]
    found.sort(key=lambda suggestion: suggestion.aicc)
    raw = correlogram(y, len(stationary))
    last, seasonal = cut_off(raw, "pacf", season)
    if d and not seasonal_d and not seasonal and last and raw["acf"][0] < _MILD:
        with suppress(WaycastError):
            reason = f"without differencing, {_reading('pacf', last, 0)}"
            found.append(Suggestion(fit_arima(ARIMA((last, 0, 0)), y), math.nan, reason))
    return found


def _reading(kind: str, last: int, season: int) -> str:
    places = [f"up to lag {last}"] * bool(last) + [f"at lag {season}"] * bool(season)
    return f"the {kind.upper()} stands out {' and '.join(places) or 'at no near lag'}"
