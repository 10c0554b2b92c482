"""Any model on a power or logarithm of the series."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast import _checks
from waycast._core import estimates, wrappers
from waycast._core.wrappers import suits_logarithms
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit, Likelihood
from waycast.models.core.forecast import Forecast
from waycast.models.core.model import Model, described, estimator_of, fit_sample, recast
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import require_plausible
from waycast.models.core.specification import Specification, parts_of, require_model
from waycast.notes import Coded
from waycast.saving import saved

_LEAST_BESIDE_ZEROS = 0.25
_LEAPS = Coded(
    "y often leaps from near zero, so its mean by way of logarithms may be far too high; use a "
    f"positive lam, such as {_LEAST_BESIDE_ZEROS}, or bias_adjust=False",
    "leaps",
)


@saved("BoxCox")
@dataclass(frozen=True)
class BoxCox(Model):
    """Fits `model` to the transformed series, and forecasts in the original units.

    The series is divided by its geometric mean first, so its units do not matter.

    Parameters
    ----------
    model : Model
        Any model.
    lam : float, optional
        The power, from -1 to 2; 0 is the logarithm. By default Guerrero's method picks one in
        [0, 1] that steadies the spread from season to season.
    bias_adjust : bool
        Whether the point forecast is the mean; otherwise it is the median.

    Examples
    --------
    >>> from waycast import BoxCox, Naive
    >>> BoxCox(Naive(), lam=0, bias_adjust=False).fit([1.0, 2.0, 4.0]).forecast(1).mean
    array([4.])
    """

    model: Model
    lam: float | None = None
    bias_adjust: bool = True

    def _validate(self) -> None:
        require_model("model", self.model)
        self._set(bias_adjust=_checks.flag("bias_adjust", self.bias_adjust))
        if self.lam is not None:
            self._set(lam=_checks.real("lam", self.lam, -1, 2))

    def _fit(self, sample: Sample) -> "BoxCoxFit":
        return self._around(sample, lambda inner: fit_sample(self.model, inner))

    def _estimator(self) -> "estimates.Estimator[Any] | None":
        if self.lam is None or not (inner := estimator_of(self.model)):
            return None
        return wrappers.on_box_cox(inner, self.lam, self.bias_adjust)

    def _described(self, sample: Sample, record: Any) -> "BoxCoxFit":
        return self._around(sample, lambda inner: described(self.model, inner, record.inner))

    def _around(self, sample: Sample, fit_inner: Callable[[Sample], Fit]) -> "BoxCoxFit":
        y, power = sample.y, self._power(sample)
        transformed = wrappers.box_cox(y, power)
        z, scale = transformed.z, transformed.scale
        inner = fit_inner(sample.with_values(z))
        if likelihood := inner.likelihood:
            value = likelihood.value + float(
                transformed.log_slopes[-likelihood.observations :].sum()
            )
            likelihood = Likelihood(value, likelihood.parameters, likelihood.observations)
        leaps = power <= 0 and self.bias_adjust and not suits_logarithms(y)
        return BoxCoxFit(
            model=self,
            y=y,
            fitted=wrappers.invert_box_cox(z, inner.fitted, power, scale, self.bias_adjust),
            params={"lambda": power, "scale": scale, **inner.params},
            notes=(*inner.notes, _LEAPS) if leaps else inner.notes,
            state=wrappers.with_box_cox(inner.state, power, scale, self.bias_adjust),
            likelihood=likelihood if likelihood and math.isfinite(likelihood.value) else None,
            _inner_title=inner.title,
            _leaps=leaps,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        params = {"lambda": 1.0 if self.lam is None else self.lam, "scale": 1.0}
        return recast(plain, BoxCoxFit, params=params, _inner_title=self.model.name)

    def _power(self, sample: Sample) -> float:
        if self.lam is not None and suits_logarithms(sample.y):
            return self.lam
        unfit = sample.y <= 0 if self.lam is not None and self.lam <= 0 else sample.y < 0
        if unfit.any():
            raise WaycastError(
                f"the Box-Cox transform needs positive values, but y holds {sample.y[unfit][0]:g}"
            )
        # A power near 0 would send a zero, or a value near it, far below every other.
        if self.lam is None:
            power = wrappers.choose_box_cox_power(sample.y, _season_of(self.model))
            return power if suits_logarithms(sample.y) else max(power, _LEAST_BESIDE_ZEROS)
        return self.lam


@saved("BoxCoxFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoxCoxFit(Fit):
    """A model fitted to a transformed series.

    Its fitted values are the inner model's transformed back: means, if the forecasts are.

    Attributes
    ----------
    params : dict
        "lambda" is the power.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> wc.BoxCox(wc.Naive(), lam=0).fit(y).title
    'Naive on logarithms'
    """

    _inner_title: str
    _leaps: bool = False

    def forecast(self, h: int, X: Any = None) -> Forecast:
        forecast = super().forecast(h, X)
        if self._leaps:
            values = np.array([forecast.mean, *forecast.interval(95)])
            try:
                require_plausible(values, Sample.of(self.y), np.empty((0, 0)))
            except WaycastError as error:
                raise WaycastError(f"{error}; {_LEAPS}") from None
        return forecast

    @property
    def title(self) -> str:
        power = self.params["lambda"]
        return f"{self._inner_title} on " + (f"the power {power:g}" if power else "logarithms")


def _season_of(model: Specification) -> int:
    """The longest season of a model or of any that it holds; a profile's is its day."""
    days = [length for length in getattr(model, "season_lengths", ()) if length > 1]
    own = min(days, default=getattr(model, "season_length", None) or 1)
    return max([own, *map(_season_of, parts_of(model))])
