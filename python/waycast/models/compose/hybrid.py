"""One model on the residuals of another."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core.wrappers import with_residual_model
from waycast.errors import WaycastError
from waycast.models.compose.ensemble import advance_part
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample, recast
from waycast.models.core.sample import Sample
from waycast.models.core.specification import require_model
from waycast.notes import attributed
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_HELD_OUT = 8
# The second model earns nothing until the square of its t statistic passes this.
_CHANCE = 4.0


@saved("Hybrid")
@dataclass(frozen=True)
class Hybrid(Model):
    """Fits `nonlinear` to the one-step residuals of `linear`, and adds the two forecasts.

    Parameters
    ----------
    linear, nonlinear : Model
        Any two models. For ARIMA on logs, pass `BoxCox(AutoARIMA(12), lam=0)`. Covariates go to
        those that take them.
    shrink : bool
        Whether the second forecast is weighted, from 0 to 1, by what it earns on the latest
        residuals, which its training and any search never see. Otherwise the sum is plain.
    holdout : int, optional
        How many residuals are kept for that; by default a quarter.

    Examples
    --------
    >>> from waycast import Hybrid, Naive, SeasonalNaive
    >>> model = Hybrid(Naive(), SeasonalNaive(2), shrink=False)
    >>> parts = model.fit([1.0, 4.0, 3.0, 6.0, 5.0]).parts(1)
    >>> parts["linear"], parts["nonlinear"]
    (array([5.]), array([3.]))
    """

    linear: Model
    nonlinear: Model
    _: KW_ONLY
    shrink: bool = True
    holdout: int | None = None

    def _validate(self) -> None:
        require_model("linear", self.linear)
        require_model("nonlinear", self.nonlinear)
        self._set(shrink=_checks.flag("shrink", self.shrink))
        if self.holdout is not None:
            self._set(holdout=_checks.whole("holdout", self.holdout, _LEAST_HELD_OUT))
            if not self.shrink:
                raise WaycastError("holdout is for the shrunk sum; leave it out with shrink=False")

    def _fit(self, sample: Sample) -> "HybridFit":
        linear = fit_sample(self.linear, sample)
        residuals = sample.with_values(linear.residuals)
        notes = attributed(self.linear.name, linear.notes)
        nonlinear, weight, spread = None, 0.0, 1.0
        try:
            if self.shrink:
                nonlinear, weight, spread = self._fit_and_weigh(residuals)
            else:
                nonlinear, weight = fit_sample(self.nonlinear, residuals), 1.0
        except WaycastError as error:
            cause = f"{self.nonlinear.name} cannot fit the residuals of {self.linear.name}: {error}"
            if not self.shrink or self.holdout:
                raise WaycastError(cause) from None
            notes.append(f"{cause}; the forecast is that of {self.linear.name} alone")
        state, fitted = linear.state, linear.fitted
        if nonlinear is not None:
            notes += attributed(self.nonlinear.name, nonlinear.notes)
            if weight:
                state = with_residual_model(state, nonlinear.state, weight, spread)
                fitted = fitted + weight * np.nan_to_num(nonlinear.fitted)
            else:
                notes.append(f"{self.nonlinear.name} earned no weight on the held-out residuals")
        return HybridFit(
            model=self,
            y=sample.y,
            fitted=fitted,
            params={"weight": weight, "spread": spread},
            notes=tuple(notes),
            linear=linear,
            nonlinear=nonlinear,
            state=state,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        linear = fit_sample(self.linear, Sample.of(plain.y))
        params = {"weight": 0.0, "spread": 1.0}
        return recast(
            plain, HybridFit, params=params, state=linear.state, linear=linear, nonlinear=None
        )

    def _fit_and_weigh(self, residuals: Sample) -> tuple[Fit, float, float]:
        seen = np.flatnonzero(~np.isnan(residuals.y))
        count = self.holdout or max(len(seen) // 4, _LEAST_HELD_OUT)
        if len(seen) < count + _LEAST_HELD_OUT:
            raise WaycastError(f"{len(seen)} are too few to hold out {count}")
        start = seen[-count]
        held_out = residuals[start:]
        # No refit follows: the weight belongs to this network, and another search would differ.
        fit = fit_sample(self.nonlinear, residuals[:start])
        fit = fit.update(held_out.y, held_out.X[:, : len(fit.covariates.names)])
        scored = seen[-count:]
        return fit, *_earned(residuals.y[scored], np.nan_to_num(fit.fitted[scored]))


@saved("HybridFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HybridFit(Fit):
    """The two fits of a `Hybrid`, which `update` keeps up to date.

    Attributes
    ----------
    linear : Fit
        The fit to the series.
    nonlinear : Fit or None
        The fit to its residuals; None if that failed.
    params : dict
        The second part's "weight", from 0 to 1, and the "spread" of the one-step intervals relative
        to the first part's.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> wc.Hybrid(wc.Naive(), wc.SeasonalNaive(12), shrink=False).fit(y).params["weight"]
    1.0
    """

    linear: Fit
    nonlinear: Fit | None

    def parts(self, h: int, X: Any = None) -> dict[str, Floats]:
        """What each of the two models adds to the point forecast.

        Parameters
        ----------
        h : int
            The number of steps ahead.
        X : table, mapping or 2-D array-like, optional
            The covariates of those steps.

        Returns
        -------
        dict of ndarray
            The "linear" and the weighted "nonlinear" part.

        Examples
        --------
        >>> import waycast as wc
        >>> y = wc.datasets.air_passengers()["y"]
        >>> wc.Hybrid(wc.Naive(), wc.SeasonalNaive(12), shrink=False).fit(y).parts(1)
        {'linear': array([432.]), 'nonlinear': array([12.])}
        """
        whole = self.forecast(h, X)
        own = [self.covariates.names.index(name) for name in self.linear.covariates.names]
        linear = self.linear.state.mean(len(whole), self.covariates.future(X, len(whole))[:, own])
        return {"linear": linear, "nonlinear": whole.mean - linear}

    @property
    def title(self) -> str:
        second = f" + {self.nonlinear.title}" if self.nonlinear else ""
        return f"{self.model.name} of {self.linear.title}{second}"

    def _details(self) -> list[str]:
        lines = super()._details()
        for part in filter(None, (self.linear, self.nonlinear)):
            lines += [f"  {part.title}", *(f"  {line}" for line in part._details())]
        return lines

    def figures(self) -> dict[str, "Figure"]:
        from waycast.plots.hybrid import plot_parts

        shown = slice(-len(self.linear.y), None)
        figures = {
            "The two parts": plot_parts(self.y[shown], self.linear.fitted, self.fitted[shown])
        }
        for part in filter(None, (self.linear, self.nonlinear)):
            figures |= {f"{part.model.name}: {name}": one for name, one in part.figures().items()}
        return figures

    def _advanced(self, y: Floats, X: Floats) -> Self:
        whole = super()._advanced(y, X)
        linear, nonlinear = advance_part(self.linear, self, y, X), self.nonlinear
        if nonlinear is not None:
            residuals = y - linear.fitted[len(self.linear.y) :]
            nonlinear = advance_part(nonlinear, self, residuals, X)
        return replace(whole, linear=linear, nonlinear=nonlinear)


def _earned(actual: Floats, forecast: Floats) -> tuple[float, float]:
    """The weight that `forecast` deserves, and the size of the errors it leaves, relative to none.

    The least-squares weight is cut by the share of it that chance would explain. The t statistic is
    the score test's, which one lucky outlier cannot lift above 1.
    """
    unit = np.abs(actual).max() or 1.0
    actual, forecast = actual / unit, forecast / unit
    products = actual * forecast
    if products.sum() <= 0:
        return 0.0, 1.0
    trust = max(1 - _CHANCE * (products @ products) / products.sum() ** 2, 0)
    weight = float(min(trust * products.sum() / (forecast @ forecast), 1))
    return weight, float(np.linalg.norm(actual - weight * forecast) / np.linalg.norm(actual))
