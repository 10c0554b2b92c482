"""The specification that every model derives from."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from waycast._core import smoothing, wrappers
from waycast.errors import WaycastError
from waycast.models.core.covariates import CovariateLayout, informative_columns
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample, TableSample, as_covariates, as_observations
from waycast.models.core.specification import Specification, parts_of


@dataclass(frozen=True)
class Model(Specification):
    """A model's settings: checked when made, and never changed by fitting.

    Parameters
    ----------
    name : str, optional
        The model's column in result tables; by default the class name.
    """

    # Whether `_fit` wants constant series too; otherwise they get that constant.
    _fits_constants: ClassVar[bool] = False
    # Whether `_learn` wants to see the table.
    _learns: ClassVar[bool] = False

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
        if matrix.shape[1] and not self.takes_covariates:
            raise WaycastError(f"{self.name} takes no covariates; leave out X")
        labels = names or tuple(f"x{column + 1}" for column in range(matrix.shape[1]))
        return self._fit_sample(Sample(values, matrix, labels, by_name=names is not None))

    def _fit(self, sample: Sample) -> Fit:
        """Fits a sample that starts with an observation, varies, and has useful covariates only."""
        raise NotImplementedError

    def _learn(self, table: TableSample) -> tuple[Self, list[str]]:
        """A copy that carries what it learnt from the table, and notes. Set `_learns` to use it.

        It is called once an origin, and the copy then fits every series. By default the models
        that this one holds learn.
        """
        notes: list[str] = []

        def learn_part(part: Model) -> Model:
            learnt, own = learn(part, table)
            notes.extend(own)
            return learnt

        return self._with_parts(learn_part), notes

    def _fit_sample(self, sample: Sample) -> Fit:
        if sample.names and not self.takes_covariates:
            sample = sample.without_covariates()
        usable, notes = sample.bridged()
        seen = ~np.isnan(usable.y)
        if not seen.any():
            raise WaycastError("y has no observed value")
        start = int(seen.argmax())
        fit = self._fit_screened(usable[start:] if start else usable)
        if start or usable is not sample:
            fitted = np.concatenate([np.full(start, np.nan), fit.fitted])
            fit = replace(fit, y=sample.y, fitted=fitted, notes=(*notes, *fit.notes))
            if wild := fit.outliers:
                fit = replace(fit, outliers=replace(wild, positions=wild.positions + start))
        return replace(fit, time=sample.time) if sample.time else fit

    def _fit_screened(self, sample: Sample) -> Fit:
        if not sample.names:
            return self._fit_or_repeat(sample)
        kept = informative_columns(sample.X[~np.isnan(sample.y)])
        useful = sample.with_covariates(kept)
        fit = self._fit_or_repeat(useful)
        state, width = fit.state, len(sample.names)
        if len(kept) < width or state.covariates < width:
            state = wrappers.with_selected_covariates(state, width, kept)
        notes = [
            f"covariate {name!r} is constant or collinear with others, and was left out"
            for name in sample.names
            if name not in useful.names
        ]
        layout = CovariateLayout(sample.names, sample.by_name, tuple(sample.X[-1].tolist()))
        return replace(fit, notes=(*notes, *fit.notes), state=state, covariates=layout)

    def _fit_or_repeat(self, sample: Sample) -> Fit:
        first = float(sample.y[0])
        if self._fits_constants or (np.abs(sample.y - first) > 0).any():
            return self._fit(sample)
        walk = smoothing.fit_naive(sample.y, 1)
        cause = "has one value" if len(sample.observed) == 1 else "is constant"
        note = f"the series {cause}, so its last value is repeated, with intervals of no width"
        params, fitted, state = {"level": first}, walk.fitted, walk.state
        return Fit(model=self, y=sample.y, fitted=fitted, params=params, notes=(note,), state=state)


def fit_sample(model: Model, sample: Sample) -> Fit:
    """`Model.fit` on checked arrays, for the engine and for models that hold others.

    A model that takes no covariates is fitted without them.
    """
    return model._fit_sample(sample)


def learns(model: Model) -> bool:
    return model._learns or any(map(learns, parts_of(model)))


def learn(model: Model, table: TableSample) -> tuple[Model, list[str]]:
    return model._learn(table) if learns(model) else (model, [])
