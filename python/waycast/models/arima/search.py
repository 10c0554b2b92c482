"""ARIMA with its orders chosen by the stepwise search of Hyndman and Khandakar."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core.arima import Estimate
from waycast.models.arima.differencing import choose_differences
from waycast.models.arima.fixed import METHODS, Problem, Terms
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.saving import saved

_MOST_MODELS = 94
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# The exact likelihood costs the season's length a step, and its square where there are gaps.
_LONGEST_EXACT_SEASON = 60
_LONGEST_EXACT_SEASON_WITH_GAPS = 24

_Order = tuple[int, int, int, int, bool]


@saved("AutoARIMA")
@dataclass(frozen=True)
class AutoARIMA(Model):
    """Chooses the differencing by tests, and the orders by a stepwise search on AICc.

    Parameters
    ----------
    season_length : int
    method : {"ml", "css"}, optional
        By default the exact likelihood, unless the season is over 60 (24 with gaps).

    Examples
    --------
    >>> AutoARIMA().fit([2.0 * step for step in range(20)]).forecast(2).mean
    array([40., 42.])
    """

    season_length: int = 1
    _: KW_ONLY
    method: str | None = None

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))
        if self.method is not None:
            _checks.choice("method", self.method, METHODS)

    def _fit(self, sample: Sample) -> Fit:
        season = self.season_length
        d, seasonal_d = choose_differences(_unexplained(sample), season)
        constant = d + seasonal_d <= 1
        method = self.method or affordable_method(sample.y, season)
        problem = Problem(sample, d, seasonal_d, season, method, constant)
        if method != (self.method or "ml"):
            problem.notes.append("the season is long, so conditional least squares was used")
        length = len(sample.observed)
        most_seasonal = min(2, length // (3 * season)) if season > 1 else 0
        most = min(5, length // 3, season - 1 if most_seasonal else 5)
        order, estimate = _search(problem, most, most_seasonal, constant, length)
        return problem.fit(self, Terms(*order), estimate)


def affordable_method(y: Floats, season: int) -> str:
    """Exact likelihood, unless the season makes it too slow."""
    longest = _LONGEST_EXACT_SEASON
    if season > _LONGEST_EXACT_SEASON_WITH_GAPS and np.isnan(y).any():
        longest = _LONGEST_EXACT_SEASON_WITH_GAPS
    return "css" if season > longest else "ml"


def _unexplained(sample: Sample) -> Floats:
    """The series less its regression on the covariates, for the differencing tests."""
    if not sample.names:
        return sample.y
    seen = ~np.isnan(sample.y)
    X = (sample.X - sample.X[seen].mean(axis=0)) / sample.X[seen].std(axis=0)
    return sample.y - X @ np.linalg.lstsq(X[seen], sample.y[seen], rcond=None)[0]


def _search(
    problem: Problem, most: int, most_seasonal: int, constant: bool, length: int
) -> tuple[_Order, Estimate | None]:
    first, seasonal_first = (2, 1) if length >= 10 else (1, 0)
    first, seasonal_first = min(first, most), min(seasonal_first, most_seasonal)
    one, seasonal_one = min(1, most), min(1, most_seasonal)
    starts = [
        (first, first, seasonal_first, seasonal_first, constant),
        (0, 0, 0, 0, constant),
        (one, 0, seasonal_one, 0, constant),
        (0, one, 0, seasonal_one, constant),
        (0, 0, 0, 0, False),
    ]
    # With too little data for any AICc, the plainest model stands.
    best: _Order = (0, 0, 0, 0, problem.d + problem.seasonal_d == 0)
    estimate, least = None, math.inf
    tried: set[_Order] = set()
    candidates, enough = list(dict.fromkeys(starts)), -math.inf
    while candidates:
        scores, found = problem.native.screen(candidates, estimate, enough)
        tried.update(candidates[: len(scores)])
        if not min(scores) < least:
            break
        least = enough = min(scores)
        best, estimate = candidates[scores.index(least)], found
        fresh = [o for o in _neighbours(best, most, most_seasonal, constant) if o not in tried]
        candidates = fresh[: _MOST_MODELS - len(tried)]
    return best, estimate


def _neighbours(order: _Order, most: int, most_seasonal: int, may_toggle: bool) -> list[_Order]:
    p, q, sp, sq, constant = order
    near = [
        (p, q, sp + up, sq + across, constant)
        for up, across in _MOVES
        if 0 <= sp + up <= most_seasonal and 0 <= sq + across <= most_seasonal
    ]
    near += [
        (p + up, q + across, sp, sq, constant)
        for up, across in _MOVES
        if 0 <= p + up <= most and 0 <= q + across <= most
    ]
    return [*near, (p, q, sp, sq, not constant)] if may_toggle else near
