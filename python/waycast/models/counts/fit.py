"""What the count models return: a fit with its diagnostics, and a forecast of counts."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._core import counts as native
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import Forecast, require_finite
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from waycast.models.counts.scores import Predictions


class CountForecast(Forecast):
    """A forecast of counts: quantiles and samples are whole numbers, and never negative.

    The first step is exact, and later ones are simulated from a fixed seed. `mean` puts
    each forecast in the place of its count, which under the log link only approximates the mean.

    Attributes
    ----------
    mean : ndarray
        The point forecast of each step.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.CountGLM([1]).fit([0, 1, 3, 4, 2, 1, 0, 0, 2, 3] * 4)
    >>> fit.forecast(2).interval(80)
    (array([0., 0.]), array([4., 4.]))
    """

    def exceedance(self, threshold: ArrayLike) -> Floats:
        """The probability at each step of a count above a threshold.

        Parameters
        ----------
        threshold : float or array-like
            One number, or one for each step.

        Returns
        -------
        ndarray
            Of shape `(h,)`.

        Examples
        --------
        >>> from waycast import CountGLM
        >>> CountGLM(past_obs=[]).fit([0, 2, 1, 1]).forecast(2).exceedance(0).round(3)
        array([0.632, 0.632])
        """
        limits = _checks.floats("threshold", threshold)
        if limits.shape not in ((), (len(self),)) or np.isnan(limits).any():
            raise WaycastError(f"threshold must be one number, or {len(self)}: one for each step")
        limits = np.broadcast_to(limits, len(self))
        return require_finite(native.exceedance(self._state, self._covariates, limits))


@saved("CountFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CountFit(Fit):
    """A fitted count model. Its diagnostics cover every count seen, those of `update` included.

    Attributes
    ----------
    params : dict
        "intercept", "beta_k" for the count at lag k, "alpha_l" for the mean at lag l, each
        covariate by name, and under the negative binomial "dispersion".
    standard_errors : dict
        Of all but the dispersion; NaN where the data say nothing of a coefficient.
    past_obs, past_mean : tuple of int
        The lags of the counts and of the means.
    link, distribution : str
        The distribution is "poisson" wherever the counts showed no overdispersion.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.CountGLM([1]).fit([0, 1, 3, 4, 2, 1, 0, 0, 2, 3] * 4)
    >>> fit.title, round(fit.params["beta_1"], 1)
    ('CountGLM[1][] (identity link, poisson)', 0.3)
    """

    past_obs: tuple[int, ...]
    past_mean: tuple[int, ...]
    link: str
    distribution: str
    standard_errors: dict[str, float]

    @property
    def coefficients(self) -> tuple[float, ...]:
        """The mean's coefficients, in the order that `CountGLM(coefficients=...)` takes."""
        return tuple(self.params[name] for name in self.standard_errors)

    @property
    def dispersion(self) -> float | None:
        """The φ of the variance `mean + mean**2 / φ`; None under the Poisson distribution."""
        return self.params.get("dispersion")

    @property
    def pearson_residuals(self) -> Floats:
        """The residuals, each over its conditional standard deviation."""
        variance = self.fitted * (1 + self.fitted / (self.dispersion or math.inf))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.residuals / np.sqrt(variance)

    @property
    def log_score(self) -> float:
        """The mean over the counts of minus the log of their one-step probability."""
        return float(self._predictions().log_scores().mean())

    @property
    def ranked_probability_score(self) -> float:
        """The mean over the counts of the one-step ranked probability score; less is better."""
        return float(self._predictions().ranked_probability_scores().mean())

    def pit(self, bins: int = 10) -> Floats:
        """The PIT histogram, in its non-randomised form for counts.

        Parameters
        ----------
        bins : int
            The number of bars.

        Returns
        -------
        ndarray
            Heights that average 1. All are near 1 if the distribution fits; a U shape shows it too
            narrow.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.CountGLM([1]).fit([0, 1, 3, 4, 2, 1, 0, 0, 2, 3] * 4)
        >>> fit.pit(bins=3).round(1)
        array([1.1, 0.7, 1.2])
        """
        return self._predictions().pit_histogram(_checks.whole("bins", bins, 1, 1000))

    def plot_pit(self, bins: int = 10) -> "Figure":
        """The PIT histogram beside the Pearson residuals.

        Parameters
        ----------
        bins : int
            The number of bars.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.CountGLM([1]).fit([0, 1, 3, 4, 2, 1, 0, 0, 2, 3] * 4)
        >>> figure = fit.plot_pit()
        """
        from waycast.plots.counts import plot_calibration

        return plot_calibration(self.pit(bins), self.pearson_residuals)

    _forecast_class = CountForecast

    if TYPE_CHECKING:

        def forecast(self, h: int, X: Any = None) -> CountForecast: ...

    def _predictions(self) -> "Predictions":
        from waycast.models.counts.scores import Predictions

        scored = ~np.isnan(self.residuals)
        return Predictions(self.y[scored], self.fitted[scored], self.dispersion)

    @property
    def title(self) -> str:
        obs, mean = (",".join(map(str, lags)) for lags in (self.past_obs, self.past_mean))
        return f"CountGLM[{obs}][{mean}] ({self.link} link, {self.distribution})"

    def _details(self) -> list[str]:
        errors = {name: f"  {error:>12.5g}" for name, error in self.standard_errors.items()}
        width = max(map(len, self.params))
        return [f"{'estimate':>{width + 16}}{'std. error':>14}"] + [
            f"  {name:<{width}}  {value:>12.6g}{errors.get(name, '')}"
            for name, value in self.params.items()
        ]

    def figures(self) -> dict[str, "Figure"]:
        return {"Calibration of the one-step count forecasts": self.plot_pit()}

    def _advanced(self, y: Floats, X: Floats) -> Self:
        require_counts(y)
        return super()._advanced(y, X)


def require_counts(y: Floats) -> None:
    at = native.first_non_count(y)
    if at is None:
        return
    value = float(y[at])
    fault = "negative" if value < 0 else "fractional" if value % 1 else "over 1e15"
    raise WaycastError(
        f"y[{at}] is {value!r}, which is {fault}; a count model takes whole numbers from 0 up, "
        "with NaN for a missing count"
    )
