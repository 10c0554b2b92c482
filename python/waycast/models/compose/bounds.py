"""Any model's forecasts, kept between two limits."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias, cast

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import wrappers
from waycast.errors import WaycastError
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample
from waycast.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Bounds: TypeAlias = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)


def checked_bounds(bounds: Any) -> Bounds:
    if bounds is None:
        return UNBOUNDED
    ends = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    if len(ends) != 2:
        raise WaycastError(f"bounds must be a pair such as (0, 100) or (0, None), not {bounds!r}")
    lower, upper = (
        free if end is None or end == free else _checks.real("each of bounds", end)
        for end, free in zip(ends, UNBOUNDED, strict=True)
    )
    if lower >= upper:
        raise WaycastError(f"the lower of bounds must come first, not {lower:g} and then {upper:g}")
    return lower, upper


@saved("Bounded")
@dataclass(frozen=True)
class Bounded(Model):
    """What `bounds=` makes of a model, so that a stream's refit keeps the limits too."""

    model: Model
    bounds: Bounds

    def _validate(self) -> None:
        self._set(bounds=checked_bounds(self.bounds))

    def _fit_sample(self, sample: Sample) -> Fit:
        return bounded(fit_sample(self.model, sample), self.bounds)


@saved("BoundedFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoundedFit(Fit):
    """`inner` is the fit without the limits."""

    model: Bounded
    inner: Fit

    @property
    def title(self) -> str:
        return self.inner.title

    def summary(self) -> str:
        lower, upper = self.model.bounds
        return f"{self.inner.summary()}\nForecasts are kept from {lower:g} to {upper:g}."

    def figures(self) -> dict[str, "Figure"]:
        return self.inner.figures()

    def _advanced(self, y: Floats, X: Floats) -> Self:
        return cast(Self, bounded(self.inner.update(y, X), self.model.bounds))


def bounded(fit: Fit, bounds: Bounds) -> Fit:
    if bounds == UNBOUNDED:
        return fit
    return BoundedFit(
        model=Bounded(cast(Model, fit.model), bounds, name=fit.model.name),
        inner=fit,
        y=fit.y,
        fitted=np.clip(fit.fitted, *bounds),
        params=fit.params,
        notes=fit.notes,
        state=wrappers.bounded(fit.state, *bounds),
        likelihood=fit.likelihood,
        covariates=fit.covariates,
        time=fit.time,
        outliers=fit.outliers,
    )


def unbounded(fit: Fit) -> Fit:
    return fit.inner if isinstance(fit, BoundedFit) else fit
