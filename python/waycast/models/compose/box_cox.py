"""Any model on a power or logarithm of the series."""

from dataclasses import dataclass, replace

import numpy as np

from waycast import _checks
from waycast._core import wrappers
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample
from waycast.models.core.specification import require_model
from waycast.saving import saved


@saved("BoxCox")
@dataclass(frozen=True)
class BoxCox(Model):
    """Fits `model` to the transformed series, and forecasts in the original units.

    The series is divided by its geometric mean first, so its units do not matter.

    Parameters
    ----------
    model : Model
    lam : float, optional
        The power, from -1 to 2; 0 is the logarithm. By default Guerrero's method picks one in
        [0, 1] that steadies the spread from season to season.
    bias_adjust : bool
        Whether the point forecast is the mean; otherwise it is the median.

    Examples
    --------
    >>> from waycast import Naive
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

    def _fit(self, sample: Sample) -> Fit:
        y, power = sample.y, self._power(sample)
        scale = float(np.exp(np.log(y[y > 0]).mean()))
        with np.errstate(divide="ignore"):
            logs = np.log(y / scale)
        transformed = logs if power == 0 else np.expm1(power * logs) / power
        inner = fit_sample(self.model, sample.with_values(transformed))
        likelihood = inner.likelihood
        if likelihood is not None:
            counted = logs[~np.isnan(logs)][-likelihood.observations :]
            with np.errstate(invalid="ignore"):
                jacobian = float(((power - 1) * counted - np.log(scale)).sum())
            likelihood = replace(likelihood, value=likelihood.value + jacobian)
        return BoxCoxFit(
            model=self,
            y=y,
            fitted=wrappers.invert_box_cox(inner.fitted, power, scale),
            params={"lambda": power, "scale": scale, **inner.params},
            notes=inner.notes,
            state=wrappers.with_box_cox(inner.state, power, scale, self.bias_adjust),
            likelihood=likelihood if likelihood and np.isfinite(likelihood.value) else None,
            _inner_title=inner.title,
        )

    def _power(self, sample: Sample) -> float:
        unfit = sample.y <= 0 if self.lam is not None and self.lam <= 0 else sample.y < 0
        if unfit.any():
            raise WaycastError(
                f"the Box-Cox transform needs positive values, but y holds {sample.y[unfit][0]:g}"
            )
        if self.lam is not None:
            return self.lam
        power = wrappers.choose_box_cox_power(sample.y, getattr(self.model, "season_length", 1))
        # A power near 0 would send a zero far below every other value.
        return max(power, 0.25) if (sample.y == 0).any() else power


@saved("BoxCoxFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoxCoxFit(Fit):
    """Its fitted values are medians: the inner model's, transformed back."""

    _inner_title: str

    @property
    def title(self) -> str:
        power = self.params["lambda"]
        return f"{self._inner_title} on " + (f"the power {power:g}" if power else "logarithms")
