"""The theta method."""

from dataclasses import dataclass

from waycast import _checks
from waycast._core import estimates, smoothing
from waycast.models.core.convergence import convergence_notes
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.saving import saved


@saved("Theta")
@dataclass(frozen=True)
class Theta(Model):
    """Simple exponential smoothing, with half the series' linear trend as drift.

    A significant season is taken out by classical decomposition and put back in the forecast. It is
    multiplicative if all values are positive, unless factors near zero would inflate the series.

    Parameters
    ----------
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.

    Examples
    --------
    >>> from waycast import Theta
    >>> Theta().fit([2.0, 4.0, 6.0, 8.0]).forecast(2).mean.round(2)
    array([ 9., 10.])
    """

    season_length: int = 1

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))

    def _fit(self, sample: Sample) -> Fit:
        return self._described(sample, self._estimator().fit(sample.y))

    def _estimator(self) -> "estimates.Estimator[smoothing.ThetaResult]":
        return smoothing.theta(self.season_length)

    def _described(self, sample: Sample, fit: "smoothing.ThetaResult") -> Fit:
        params = {name: getattr(fit, name) for name in ("alpha", "drift", "sigma2", "seasonal")}
        return Fit(
            model=self,
            y=sample.y,
            fitted=fit.fitted,
            params=params,
            notes=convergence_notes(fit.converged),
            state=fit.state,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        return recast(plain, Fit, params={"alpha": 1.0, "drift": 0.0, "seasonal": False})
