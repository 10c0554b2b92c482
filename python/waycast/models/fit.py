"""What fitting a model returns."""

import html
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._core import State
from waycast.models.covariates import CovariateLayout
from waycast.models.distribution import Forecast
from waycast.models.sample import as_observations

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure

    from waycast.models.base import Model
    from waycast.streaming import Stream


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
    """

    model: "Model"
    y: Floats
    fitted: Floats
    params: dict[str, Any]
    notes: tuple[str, ...] = ()
    _state: State
    _likelihood: Likelihood | None = None
    _covariates: CovariateLayout = field(default=CovariateLayout())

    @property
    def residuals(self) -> Floats:
        return self.y - self.fitted

    @property
    def loglik(self) -> float | None:
        return self._likelihood.value if self._likelihood else None

    @property
    def aic(self) -> float | None:
        return self._likelihood.aic if self._likelihood else None

    @property
    def aicc(self) -> float | None:
        return self._likelihood.aicc if self._likelihood else None

    @property
    def bic(self) -> float | None:
        return self._likelihood.bic if self._likelihood else None

    def forecast(self, h: int, X: Any = None) -> Forecast:
        """The distribution of the next `h` values, given their covariates `X`."""
        steps = _checks.horizon(h)
        return Forecast(self._state, self._covariates.future(X, steps))

    def update(self, y: ArrayLike, X: Any = None) -> Self:
        """A new fit with the same parameters that has also seen `y`."""
        values = as_observations([y] if np.isscalar(y) else y)
        return self._advanced(values, self._covariates.observed(X, len(values)))

    def stream(self) -> "Stream":
        """A running copy, whose `push` and `predict` take constant time and memory."""
        from waycast.streaming import open_stream

        return open_stream(self)

    def save(self, path: "str | PathLike[str]") -> None:
        """Write the fit to a file that `waycast.load` opens."""
        from waycast.saving import save

        save(self, path)

    def summary(self) -> str:
        """The model, its estimates and its notes, as text."""
        missing = int(np.isnan(self.y).sum())
        counted = f"{len(self.y) - missing} observations" + f", {missing} missing" * bool(missing)
        lines = [f"{self._title()}: {counted}", *self._details()]
        if self._likelihood:
            lines.append(
                f"log-likelihood {self.loglik:.3f}  AIC {self.aic:.2f}  "
                f"AICc {self.aicc:.2f}  BIC {self.bic:.2f}"
            )
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    def plot(self, h: int = 0, X: Any = None) -> "Figure":
        """The series with its fitted values and, if `h` is given, its forecast; then residuals."""
        from waycast.plots.fan import Fan, fit_figure

        fan = None
        if _checks.whole("the horizon h", h, 0):
            forecast = self.forecast(h, X)
            bands = {level: forecast.interval(level) for level in (80.0, 95.0)}
            fan = Fan("forecast", len(self.y) + np.arange(h), forecast.mean, bands)
        return fit_figure(self._title(), self.y, self.fitted, fan)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def __repr__(self) -> str:
        return f"<{self._title()} fitted to {len(self.y)} points>"

    def _title(self) -> str:
        return self.model.name

    def _details(self) -> list[str]:
        width = max(map(len, self.params), default=0)
        return [
            f"  {key:<{width}}  {value:.6g}" if isinstance(value, float) else f"  {key}  {value}"
            for key, value in self.params.items()
        ]

    def _figures(self) -> dict[str, "Figure"]:
        """The model's own plots by caption, for the report."""
        return {}

    def _advanced(self, y: Floats, X: Floats) -> Self:
        """`update` on checked arrays. A fit with more that is aligned with `y` extends this."""
        state, fitted = self._state.advanced(y, X)
        layout = self._covariates
        if layout.names and len(y):
            layout = replace(layout, latest=tuple(X[-1].tolist()))
        return replace(
            self,
            y=np.concatenate([self.y, y]),
            fitted=np.concatenate([self.fitted, fitted]),
            _state=state,
            _covariates=layout,
        )
