"""The specification that every model derives from."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from waycast._core import smoothing, wrappers
from waycast.errors import WaycastError
from waycast.models.covariates import CovariateLayout, informative_columns
from waycast.models.fit import Fit
from waycast.models.sample import Sample, as_covariates, as_observations, carry_forward


@dataclass(frozen=True)
class Model:
    """A model's settings: checked when made, and never changed by fitting.

    Parameters
    ----------
    name : str, optional
        The model's column in result tables; by default the class name.
    """

    name: str = field(default="", kw_only=True, repr=False)

    # Whether `_fit` wants constant series too; otherwise they get that constant.
    _fits_constants: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.name is not None and not isinstance(self.name, str):
            raise WaycastError(f"name must be text, not {self.name!r}")
        self._set(name=self.name or type(self).__name__)
        self._validate()

    def fit(self, y: ArrayLike, X: Any = None) -> Fit:
        """Estimate the model.

        Parameters
        ----------
        y : 1-D array-like
            Equally spaced observations, oldest first. NaN is missing.
        X : table, mapping or 2-D array-like, optional
            Covariates, a row an observation. A missing one repeats its latest value.
        """
        values = as_observations(y)
        matrix, names = as_covariates(X, len(values))
        if not matrix.shape[1]:
            return self._fit_sample(Sample(values, matrix))
        if not self._takes_covariates:
            raise WaycastError(f"{self.name} takes no covariates; leave out X")
        labels = names or tuple(f"x{column + 1}" for column in range(matrix.shape[1]))
        usable, notes = _bridge_covariates(values, matrix, labels)
        fit = self._fit_sample(usable)
        layout = replace(fit._covariates, by_name=names is not None)
        return replace(fit, y=values, notes=(*notes, *fit.notes), _covariates=layout)

    @property
    def _takes_covariates(self) -> bool:
        return False

    def _validate(self) -> None:
        """Checks the settings, and stores their plain forms with `_set`."""

    def _fit(self, sample: Sample) -> Fit:
        """Fits a sample that starts with an observation, varies, and has useful covariates only."""
        raise NotImplementedError

    def _set(self, **settings: object) -> None:
        for key, value in settings.items():
            object.__setattr__(self, key, value)

    def _fit_sample(self, sample: Sample) -> Fit:
        """Fits any checked sample. Models that hold other models call this on them."""
        if sample.names and not self._takes_covariates:
            sample = sample.without_covariates()
        seen = ~np.isnan(sample.y)
        if not seen.any():
            raise WaycastError("y has no observed value")
        start = int(seen.argmax())
        fit = self._fit_screened(sample[start:] if start else sample)
        if start:
            fitted = np.concatenate([np.full(start, np.nan), fit.fitted])
            fit = replace(fit, y=sample.y, fitted=fitted)
        return fit

    def _fit_screened(self, sample: Sample) -> Fit:
        if not sample.names:
            return self._fit_or_repeat(sample)
        kept = informative_columns(sample.X[~np.isnan(sample.y)])
        names = tuple(sample.names[column] for column in kept)
        fit = self._fit_or_repeat(Sample(sample.y, np.ascontiguousarray(sample.X[:, kept]), names))
        state, width = fit._state, len(sample.names)
        if len(kept) < width or state.covariates < width:
            state = wrappers.with_selected_covariates(state, width, kept)
        notes = [
            f"covariate {name!r} is constant or collinear with others, and was left out"
            for name in sample.names
            if name not in names
        ]
        layout = CovariateLayout(sample.names, latest=tuple(sample.X[-1].tolist()))
        return replace(fit, notes=(*notes, *fit.notes), _state=state, _covariates=layout)

    def _fit_or_repeat(self, sample: Sample) -> Fit:
        first = float(sample.y[0])
        if self._fits_constants or (np.abs(sample.y - first) > 0).any():
            return self._fit(sample)
        state, fitted, _ = smoothing.fit_naive(sample.y, 1)
        cause = "has one value" if len(sample.observed) == 1 else "is constant"
        note = f"the series {cause}, so its last value is repeated, with intervals of no width"
        return Fit(
            model=self,
            y=sample.y,
            fitted=fitted,
            params={"level": first},
            notes=(note,),
            _state=state,
        )


def require_model(name: str, value: object) -> None:
    if not isinstance(value, Model):
        raise WaycastError(f"{name} must be a model specification such as Theta(), not {value!r}")


def _bridge_covariates(
    y: np.ndarray, matrix: np.ndarray, names: tuple[str, ...]
) -> tuple[Sample, list[str]]:
    gaps = np.isnan(matrix) & ~np.isnan(y)[:, None]
    notes = [
        f"covariate {name!r} is missing at {count} observations, where its latest value stands in"
        for name, count in zip(names, gaps.sum(axis=0), strict=True)
        if count
    ]
    filled = carry_forward(matrix)
    unknown = np.isnan(filled).any(axis=1)
    if len(y) and unknown.all():
        raise WaycastError(f"covariate {names[np.isnan(filled[-1]).argmax()]!r} has no value")
    if lost := int((unknown & ~np.isnan(y)).sum()):
        notes.append(f"the first {lost} observations precede a covariate, and were left out")
    return Sample(np.where(unknown, np.nan, y), np.nan_to_num(filled), names), notes
