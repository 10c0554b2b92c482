"""What fitting a model returns."""

import html
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from waycast import _checks
from waycast._checks import Floats
from waycast._core import State
from waycast.data.time.axis import TimeAxis
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.forecast import Forecast
from waycast.models.core.sample import Sample, as_observations
from waycast.models.core.specification import Specification
from waycast.models.core.stream import Stream
from waycast.models.core.time_index import following, time_index
from waycast.saving import opens, save, saved

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure


@saved("Likelihood")
@dataclass(frozen=True)
class Likelihood:
    """A maximised log-likelihood, with the counts that the information criteria need."""

    value: float
    parameters: int
    observations: int

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.value

    @property
    def aicc(self) -> float:
        spare = self.observations - self.parameters - 1
        if spare <= 0:
            return math.inf
        return self.aic + 2 * self.parameters * (self.parameters + 1) / spare

    @property
    def bic(self) -> float:
        return self.parameters * math.log(self.observations) - 2 * self.value


@saved("Outliers")
@dataclass(frozen=True, eq=False)
class Outliers:
    """The observations that a robust model set aside, and what it expected in their place."""

    positions: NDArray[np.int64]
    expected: Floats


def _is_sound(fit: "Fit") -> bool:
    return (
        isinstance(fit.params, dict)
        and fit.state.covariates in (0, len(fit.covariates.names))
        and fit.y.dtype == fit.fitted.dtype == np.float64
        and fit.y.shape == fit.fitted.shape == (len(fit.y),)
    )


@saved(
    "Fit",
    stored_as={"state": "_state", "likelihood": "_likelihood", "covariates": "_covariates"},
    sound=_is_sound,
)
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A fitted model. It never changes, so threads can share it.

    Attributes
    ----------
    model : Model
        The specification that was fitted.
    y, fitted, residuals : ndarray
        The observations, the one-step forecast of each (NaN during warm-up), and the differences.
    params : dict
        The estimates, by name.
    loglik, aic, aicc, bic : float or None
        As at estimation; None for a model without a likelihood.
    notes : tuple of str
        Guesses and repairs made in fitting.
    end : Timestamp, int or None
        The time of the last observation; None for a fit to plain arrays.
    outliers : Outliers or None
        The `positions` in `y` that a robust model set aside, and the values `expected` there.
    title : str
        The model as it was fitted, such as "ARIMA(0,1,1)".

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
    >>> fit.fitted, fit.residuals
    (array([nan,  3.,  5.]), array([nan,  2., -1.]))
    """

    model: Specification
    y: Floats
    fitted: Floats
    params: dict[str, Any]
    notes: tuple[str, ...] = ()
    state: State
    likelihood: Likelihood | None = None
    covariates: CovariateLayout = field(default=CovariateLayout())
    time: TimeAxis | None = None
    outliers: Outliers | None = None

    _forecast_class: ClassVar[type[Forecast]] = Forecast

    @property
    def end(self) -> Any:
        return self.time and self.time.timestamp(len(self.y) - 1)

    @property
    def residuals(self) -> Floats:
        return self.y - self.fitted

    @property
    def loglik(self) -> float | None:
        return self.likelihood.value if self.likelihood else None

    @property
    def aic(self) -> float | None:
        return self.likelihood.aic if self.likelihood else None

    @property
    def aicc(self) -> float | None:
        return self.likelihood.aicc if self.likelihood else None

    @property
    def bic(self) -> float | None:
        return self.likelihood.bic if self.likelihood else None

    def forecast(self, h: int, X: Any = None) -> Forecast:
        """The distribution of the next values.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps, if the model was fitted with any.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> fit.forecast(2).mean
        array([4., 4.])
        """
        steps = _checks.horizon(h)
        time = self.time and self.time.shifted(len(self.y))
        return self._forecast_class(self.state, self.covariates.future(X, steps), time)

    def update(self, y: ArrayLike, X: Any = None) -> Self:
        """Take newer observations, and keep the parameters.

        Parameters
        ----------
        y : float or 1-D array-like
            The observations that follow. If it and the fit have times, steps that it skips are
            missing, and those seen before are passed over.
        X : table, mapping or 2-D array-like, optional
            Their covariates.

        Returns
        -------
        Fit
            A new fit; this one stays as it is.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> fit.update([6.0, 7.0]).forecast(1).mean
        array([7.])
        """
        values = as_observations([y] if np.isscalar(y) else y)
        if self.time is None or not self.time.is_dated or (index := time_index(y)) is None:
            return self._advanced(values, self.covariates.observed(X, len(values)))
        given = Sample(values, self.covariates.match(X, len(values)))
        fresh, notes = following(given, index, self.time.shifted(len(self.y)))
        later = self._advanced(fresh.y, self.covariates.observed(fresh.X, len(fresh)))
        return replace(later, notes=tuple(dict.fromkeys([*later.notes, *notes])))

    def stream(self) -> Stream:
        """A running copy, whose `push` and `predict` take constant time and memory.

        Returns
        -------
        Stream

        Examples
        --------
        >>> import waycast as wc
        >>> stream = wc.Naive().fit([3.0, 5.0, 4.0]).stream()
        >>> stream.push(6.0)
        >>> stream.predict(2)
        array([6., 6.])
        """
        return Stream(self)

    def save(self, path: "str | PathLike[str]") -> None:
        """Write the fit to a file that `waycast.load` opens.

        Parameters
        ----------
        path : path
            The file to write. It appears only once it is complete.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> fit.save("link.waycast")
        >>> wc.load("link.waycast")
        <Naive fitted to 3 points>
        """
        save(self, path)

    def summary(self) -> str:
        """The model, its estimates and its notes, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> print(fit.summary().splitlines()[0])
        Naive: 3 observations
        """
        missing = int(np.isnan(self.y).sum())
        counted = f"{len(self.y) - missing} observations" + f", {missing} missing" * bool(missing)
        lines = [f"{self.title}: {counted}", *self._details()]
        if self.likelihood:
            lines.append(
                f"log-likelihood {self.loglik:.3f}  AIC {self.aic:.2f}  "
                f"AICc {self.aicc:.2f}  BIC {self.bic:.2f}"
            )
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    def plot(self, h: int = 0, X: Any = None) -> "Figure":
        """The series with its fitted values and, if `h` is given, its forecast; then residuals.

        Parameters
        ----------
        h : int
            The number of steps to forecast; 0 for none.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.air_passengers()["y"]
        >>> wc.Theta(12).fit(y).plot(18).savefig("air.png")
        """
        from waycast.plots.fan import Fan, fit_figure

        fan = None
        if _checks.whole("the horizon h", h, 0):
            forecast = self.forecast(h, X)
            bands = {level: forecast.interval(level) for level in (80.0, 95.0)}
            fan = Fan("forecast", len(self.y) + np.arange(h), forecast.mean, bands)
        return fit_figure(self.title, self.y, self.fitted, fan)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def __repr__(self) -> str:
        return f"<{self.title} fitted to {len(self.y)} points>"

    @property
    def title(self) -> str:
        return self.model.name

    def _details(self) -> list[str]:
        width = max(map(len, self.params), default=0)
        return [
            f"  {key:<{width}}  {value:.6g}" if isinstance(value, float) else f"  {key}  {value}"
            for key, value in self.params.items()
        ]

    def figures(self) -> dict[str, "Figure"]:
        """The model's own plots, which the report shows.

        Returns
        -------
        dict of matplotlib.figure.Figure
            By caption; empty for a model that has none.

        Examples
        --------
        >>> import waycast as wc
        >>> list(wc.Kalman().fit(wc.datasets.link_travel_time()["y"]).figures())
        ['Smoothed level']
        """
        return {}

    def _advanced(self, y: Floats, X: Floats) -> Self:
        """`update` on checked arrays. A fit with more that is aligned with `y` extends this."""
        state, fitted = self.state.advanced(y, X)
        layout = self.covariates
        if layout.names and len(y):
            layout = replace(layout, latest=tuple(X[-1].tolist()))
        return replace(
            self,
            y=np.concatenate([self.y, y]),
            fitted=np.concatenate([self.fitted, fitted]),
            state=state,
            covariates=layout,
        )


opens(Fit)(lambda fit: fit)
