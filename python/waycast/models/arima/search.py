"""ARIMA with its orders chosen by the stepwise search of Hyndman and Khandakar."""

import functools
import itertools
import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core.arima import Estimate
from waycast.models.arima.differencing import choose_differences
from waycast.models.arima.fixed import METHODS, ARIMAFit, Problem, Settings, Terms
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.saving import saved

_MOST_MODELS = 94
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# The exact likelihood costs the season's length a step.
_LONGEST_EXACT_SEASON = 60
# The orders are chosen on this many of the latest values, or of the latest seasons if that is more.
_SEARCHED_VALUES = 4000
_SEARCHED_SEASONS = 30

_Order = tuple[int, int, int, int, bool]


@saved("AutoARIMA")
@dataclass(frozen=True)
class AutoARIMA(Model):
    """Chooses the differencing by tests, and the orders by a stepwise search on AICc.

    A long series has both chosen on its latest 4,000 values, and is then fitted whole.

    Parameters
    ----------
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.
    method : {"ml", "css"}, optional
        By default the exact likelihood, unless the season is over 60.

    Examples
    --------
    >>> from waycast import AutoARIMA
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

    def _fit(self, sample: Sample) -> ARIMAFit:
        season = self.season_length
        seen = (sample.y == sample.y).nonzero()[0]
        searched = seen[-max(_SEARCHED_VALUES, _SEARCHED_SEASONS * season) :]
        recent = sample[searched[0] :] if searched[0] else sample
        d, seasonal_d = choose_differences(_unexplained(recent), season)
        constant = d + seasonal_d <= 1
        method = self.method or affordable_method(season)
        settings = Settings(d, seasonal_d, season, method == "css")
        problem = trial = Problem(sample, settings, constant)
        if recent is not sample:
            trial = Problem(recent, settings, constant)
        if method != (self.method or "ml"):
            problem.notes.append("the season is long, so conditional least squares was used")
        length = len(searched)
        # A six-day week has six places in its season.
        places = season if length == len(recent) else len(np.unique(searched % season))
        most_seasonal = min(2, length // (3 * places)) if season > 1 else 0
        most = min(5, length // 3, season - 1 if most_seasonal else 5)
        # A mean of zero can win on a few values, but is absurd for a series on one side of zero.
        needs_mean = d + seasonal_d == 0 and not _straddles_zero(recent.y)
        constants = (True,) if needs_mean else (True, False) if constant else (False,)
        order, estimate = _search(trial, _Space(most, most_seasonal, constants), length)
        return problem.fit(self, Terms(*order), estimate)

    def _fit_constant(self, plain: Fit) -> Fit:
        return recast(
            plain,
            ARIMAFit,
            order=(0, 1, 0),
            seasonal_order=(0, 0, 0),
            standard_errors={},
            _season_length=self.season_length,
        )


class _Space(NamedTuple):
    """The largest plain and seasonal orders, and whether to have a constant, first choice first."""

    most: int
    most_seasonal: int
    constants: tuple[bool, ...]


def affordable_method(season: int) -> str:
    """Exact likelihood, unless the season makes it too slow."""
    return "css" if season > _LONGEST_EXACT_SEASON else "ml"


def _straddles_zero(y: Floats) -> bool:
    return bool(np.fmin.reduce(y) < 0 < np.fmax.reduce(y))


def _unexplained(sample: Sample) -> Floats:
    """The series less its regression on the covariates, for the differencing tests."""
    if not sample.names:
        return sample.y
    seen = ~np.isnan(sample.y)
    spread = sample.X[seen].std(axis=0)
    X = (sample.X - sample.X[seen].mean(axis=0)) / np.where(spread > 0, spread, 1)
    return sample.y - X @ np.linalg.lstsq(X[seen], sample.y[seen], rcond=None)[0]


def _search(problem: Problem, space: _Space, length: int) -> tuple[_Order, Estimate | None]:
    # With too little data for any AICc, the plainest model stands.
    best: _Order = (0, 0, 0, 0, problem.settings.d + problem.settings.seasonal_d == 0)
    estimate, least = None, math.inf
    tried: set[_Order] = set()
    candidates, enough = _starts(space, length >= 10), -math.inf
    while candidates:
        scores, found = problem.native.screen(candidates, estimate, enough)
        tried.update(candidates[: len(scores)])
        if not (lowest := min(scores)) < least:
            break
        least = enough = lowest
        best, estimate = candidates[scores.index(least)], found
        fresh = itertools.filterfalse(tried.__contains__, _neighbours(best, space))
        candidates = tuple(fresh)[: _MOST_MODELS - len(tried)]
    return best, estimate


@functools.cache
def _starts(space: _Space, is_long: bool) -> tuple[_Order, ...]:
    most, most_seasonal, (constant, *_) = space
    first, seasonal_first = (min(2, most), min(1, most_seasonal)) if is_long else (min(1, most), 0)
    one, seasonal_one = min(1, most), min(1, most_seasonal)
    starts = [
        (first, first, seasonal_first, seasonal_first, constant),
        (0, 0, 0, 0, constant),
        (one, 0, seasonal_one, 0, constant),
        (0, one, 0, seasonal_one, constant),
        (0, 0, 0, 0, space.constants[-1]),
    ]
    return tuple(dict.fromkeys(starts))


@functools.lru_cache(maxsize=4096)
def _neighbours(order: _Order, space: _Space) -> tuple[_Order, ...]:
    p, q, sp, sq, constant = order
    near = [
        (p, q, sp + up, sq + across, constant)
        for up, across in _MOVES
        if 0 <= sp + up <= space.most_seasonal and 0 <= sq + across <= space.most_seasonal
    ]
    near += [
        (p + up, q + across, sp, sq, constant)
        for up, across in _MOVES
        if 0 <= p + up <= space.most and 0 <= q + across <= space.most
    ]
    return (*near, *((p, q, sp, sq, other) for other in space.constants if other != constant))
