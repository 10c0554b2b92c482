"""Forecasts that repeat the past."""

from dataclasses import dataclass

from waycast import _checks
from waycast._core import estimates, smoothing
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.saving import saved


@dataclass(frozen=True)
class _Walk(Model):
    @property
    def _lag(self) -> int:
        return 1

    def _fit(self, sample: Sample) -> Fit:
        return self._described(sample, self._estimator().fit(sample.y))

    def _estimator(self) -> "estimates.Estimator[smoothing.NaiveResult]":
        return smoothing.naive(self._lag)

    def _described(self, sample: Sample, record: "smoothing.NaiveResult") -> Fit:
        params = {"sigma2": record.sigma2}
        return Fit(model=self, y=sample.y, fitted=record.fitted, params=params, state=record.state)


@saved("Naive")
@dataclass(frozen=True)
class Naive(_Walk):
    """The last observed value, with the intervals of a random walk.

    Examples
    --------
    >>> from waycast import Naive
    >>> Naive().fit([3.0, 5.0, 4.0]).forecast(2).mean
    array([4., 4.])
    """


@saved("SeasonalNaive")
@dataclass(frozen=True)
class SeasonalNaive(_Walk):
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

    @property
    def _lag(self) -> int:
        return self.season_length

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))
