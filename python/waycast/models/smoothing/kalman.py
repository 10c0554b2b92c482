"""The two-state Kalman filter of Park, Rho and Jung."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from waycast import _checks
from waycast._core import state_space as native
from waycast.errors import WaycastError
from waycast.models.core.convergence import convergence_notes
from waycast.models.core.fit import Fit, Likelihood
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.saving import saved
from waycast.statespace import StateSpace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARAMETERS = ("coefficient", "intercept", "process_variance", "observation_variance")


@saved("Kalman")
@dataclass(frozen=True)
class Kalman(Model):
    """A level that returns to its mean, observed with noise.

    The state is `[level, intercept]` and the transition `[[coefficient, 1], [0, 1]]`, with noise on
    the level only. Whatever is not given is estimated by maximum likelihood.

    Parameters
    ----------
    coefficient : float, optional
        Strictly between -1 and 1.
    intercept : float, optional
        The mean times `1 - coefficient`.
    process_variance, observation_variance : float, optional
        Of the level's noise, which must be positive, and of the readings' errors.

    Examples
    --------
    >>> from waycast import Kalman
    >>> model = Kalman(coefficient=0.5, intercept=5, process_variance=1, observation_variance=0)
    >>> model.fit([9.0, 18.0]).forecast(3).mean
    array([14., 12., 11.])
    """

    _: KW_ONLY
    coefficient: float | None = None
    intercept: float | None = None
    process_variance: float | None = None
    observation_variance: float | None = None

    def _validate(self) -> None:
        for name, least in zip(_PARAMETERS, (-math.inf, -math.inf, 0, 0), strict=True):
            if (value := getattr(self, name)) is not None:
                self._set(**{name: _checks.real(name, value, least)})
        if self.coefficient is not None and abs(self.coefficient) >= 1:
            raise WaycastError(
                f"coefficient must lie strictly between -1 and 1, not {self.coefficient:g}; for a "
                'level that wanders freely use ETS("ANN")'
            )
        if self.process_variance == 0:
            raise WaycastError("process_variance must be positive, or the level could never move")

    def _fit(self, sample: Sample) -> "KalmanFit":
        given = [getattr(self, name) for name in _PARAMETERS]
        free, count = given.count(None), len(sample.observed)
        if count <= free:
            raise WaycastError(
                f"the series is too short: {free} estimates need at least {free + 1} "
                f"observations, not {count}"
            )
        fit = native.fit_kalman(sample.y, self)
        return KalmanFit(
            model=self,
            y=sample.y,
            fitted=fit.fitted,
            params={name: getattr(fit, name) for name in _PARAMETERS},
            notes=convergence_notes(fit.converged),
            state=fit.state,
            likelihood=Likelihood(fit.loglik, free, count),
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        still = dict.fromkeys(_PARAMETERS, 0.0) | {"intercept": plain.params["level"]}
        return recast(plain, KalmanFit, params=still)

    @property
    def _fits_constants(self) -> bool:  # type: ignore[override]
        return self.process_variance is not None


@saved("KalmanFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KalmanFit(Fit):
    """A fitted Kalman model. Its `state_space` gives the level without its noise and gaps.

    Attributes
    ----------
    params : dict
        The four values of `Kalman`, given or estimated.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.Kalman().fit(wc.datasets.link_travel_time()["y"])
    >>> fit.state_space.smooth(fit.y).mean[:, 0].shape
    (54,)
    """

    @property
    def state_space(self) -> StateSpace:
        """The two-state model at the estimates."""
        coefficient, intercept, process, observation = (self.params[name] for name in _PARAMETERS)
        return StateSpace(
            [[coefficient, 1], [0, 1]],
            [1, 0],
            state_noise=[process, 0],
            observation_noise=observation,
            initial_mean=[intercept / (1 - coefficient), intercept],
            initial_covariance=[process / (1 - coefficient**2), 0],
        )

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.kalman import plot_level

        if not self.params["process_variance"]:
            return {}
        smoothed = self.state_space.smooth(self.y)
        deviation = np.sqrt(smoothed.covariance[:, 0, 0])
        return {"Smoothed level": plot_level(self.y, smoothed.mean[:, 0], deviation)}
