"""Forecasts that repeat the past."""

from dataclasses import dataclass

from waycast import _checks
from waycast._core import smoothing
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.saving import saved


@saved("Naive")
@dataclass(frozen=True)
class Naive(Model):
    """The last observed value, with the intervals of a random walk.

    Examples
    --------
    >>> from waycast import Naive
    >>> Naive().fit([3.0, 5.0, 4.0]).forecast(2).mean
    array([4., 4.])
    """

    def _fit(self, sample: Sample) -> Fit:
        return _fit_walk(self, sample, 1)


@saved("SeasonalNaive")
@dataclass(frozen=True)
class SeasonalNaive(Model):
    """The last value observed at the same place in the season.

    Parameters
    ----------
    season_length : int
        The steps in a season, such as 12 for months.

    Examples
    --------
    >>> from waycast import SeasonalNaive
    >>> SeasonalNaive(2).fit([1.0, 9.0, 2.0, 8.0]).forecast(3).mean
    array([2., 8., 2.])
    """

    season_length: int

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))

    def _fit(self, sample: Sample) -> Fit:
        return _fit_walk(self, sample, self.season_length)


def _fit_walk(model: Model, sample: Sample, season_length: int) -> Fit:
    fit = smoothing.fit_naive(sample.y, season_length)
    params = {"sigma2": fit.sigma2}
    return Fit(model=model, y=sample.y, fitted=fit.fitted, params=params, state=fit.state)
