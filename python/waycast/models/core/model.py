"""The specification that every model derives from."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Protocol, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from waycast._checks import Floats
from waycast._core import estimates, smoothing, wrappers
from waycast.errors import WaycastError
from waycast.models.core.copying import altered
from waycast.models.core.covariates import CovariateLayout, informative_columns, with_indicators
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample, TableSample, as_covariates, as_observations
from waycast.models.core.settings import seasons_in, with_seasons
from waycast.models.core.specification import Specification, parts_of
from waycast.models.core.time_index import on_grid, time_index
from waycast.notes import Coded

SomeFit = TypeVar("SomeFit", bound=Fit)
F = TypeVar("F", bound=Fit, covariant=True)


class _Fitting(Protocol[F]):
    """Lets a type checker take the class that `fit` returns from each model's `_fit`."""

    def _fit(self, sample: Sample) -> F: ...


@dataclass(frozen=True)
class Model(Specification):
    """A model's settings: checked when made, and never changed by fitting.

    Parameters
    ----------
    name : str, optional
        The model's column in result tables; by default the class name.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.Theta(12, name="Mine").name
    'Mine'
    """

    # Whether `_fit` wants constant series too; otherwise they get that constant.
    _fits_constants: ClassVar[bool] = False
    # Whether `_learn` wants to see the table.
    _learns: ClassVar[bool] = False

    def fit(self: "_Fitting[F]", y: ArrayLike, X: Any = None) -> F:
        """Estimate the model.

        Parameters
        ----------
        y : 1-D array-like
            Equally spaced observations, oldest first. NaN is missing. A pandas Series with a time
            index is put in order on its grid, which gives the season if the model states none.
        X : table, mapping or 2-D array-like, optional
            Covariates, a row an observation. A missing one repeats its latest value. Text and
            categories become indicators.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Theta().fit(wc.datasets.air_passengers().set_index("ds")["y"])
        >>> fit.model, str(fit.end.date())
        (Theta(season_length=12), '1960-12-01')
        """
        return cast(F, _fit_as_given(cast(Model, self), y, X))

    def _fit(self, sample: Sample) -> Fit:
        """Fits a sample that starts with an observation, varies, and has useful covariates only."""
        raise NotImplementedError

    def _estimator(self) -> "estimates.Estimator[Any] | None":
        """The native call that does the work of `_fit`, if one does. Auto runs several at once."""
        return None

    def _described(self, sample: Sample, record: Any) -> Fit:
        """What `_fit` returns, from the record of `_estimator`'s fit."""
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
        start = 0
        if not len(usable) or math.isnan(usable.y[0]):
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
        return altered(fit, time=sample.time) if sample.time else fit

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
        y = sample.y
        if self._fits_constants or _ends_differ(y) or (np.abs(y - y[0]) > 0).any():
            fit = self._fit(sample)
            if (
                "sigma2" in fit.params
                and estimates.is_perfect(fit.y, fit.fitted)
                and not parts_of(self)
            ):
                return replace(fit, state=wrappers.with_learnt_spread(fit.state))
            return fit
        walk = smoothing.naive(1).fit(y)
        cause = "has one value" if len(sample.observed) == 1 else "is constant"
        note = (
            f"the series {cause}, so its last value is repeated, with intervals of no width until "
            "it changes"
        )
        plain = Fit(
            model=self,
            y=y,
            fitted=walk.fitted,
            params={"level": float(y[0]), "sigma2": 0.0},
            notes=(Coded(note, "constant"),),
            state=wrappers.with_learnt_spread(walk.state),
        )
        return self._fit_constant(plain)

    def _fit_constant(self, plain: Fit) -> Fit:
        """The fit to a constant series. A model with a class of fit recasts `plain` as that."""
        return plain


def _ends_differ(y: Floats) -> bool:
    """This tells of most series that they start observed and vary, without a pass over them."""
    return len(y) > 1 and abs(y.item(-1) - y.item(0)) > 0


def recast(plain: Fit, kind: type[SomeFit], **own: Any) -> SomeFit:
    """`plain` as a `kind`, with that class's `own` fields; `params` among them are added."""
    shared = {field.name: getattr(plain, field.name) for field in fields(Fit)}
    return kind(**{**shared, **own, "params": {**plain.params, **own.get("params", {})}})


def _fit_as_given(model: Model, y: ArrayLike, X: Any) -> Fit:
    values = as_observations(y)
    encoded, categories = with_indicators(X)
    matrix, names = as_covariates(encoded, len(values))
    if matrix.shape[1] and not model.takes_covariates:
        raise WaycastError(f"{model.name} takes no covariates; leave out X")
    labels = names or tuple(f"x{column + 1}" for column in range(matrix.shape[1]))
    sample = Sample(values, matrix, labels, by_name=names is not None)
    notes = [one.note for one in categories]
    if (index := time_index(y)) is not None:
        sample, remarks = on_grid(sample, index)
        notes += remarks
    if sample.time and (seasons := sample.time.grid.season_lengths) != (1,):
        model = _with_seasons_of_index(model, seasons, notes)
    fit = model._fit_sample(sample)
    if not notes:
        return fit
    layout = replace(fit.covariates, categories=categories)
    return replace(fit, notes=(*notes, *fit.notes), covariates=layout)


def _with_seasons_of_index(model: Model, seasons: tuple[int, ...], notes: list[str]) -> Model:
    """A profile would change the class of the fit, so here it is only suggested."""
    seasonal = with_seasons(model, seasons, profiles=False)
    if taken := sorted(seasons_in(seasonal) - seasons_in(model)):
        lengths = " and ".join(map(str, taken))
        notes.append(f"the season length is taken to be {lengths}, from the index")
    if with_seasons(model, seasons) != seasonal:
        notes.append(f"a season of {seasons[0]} is too long for it; use Profile(model, {seasons})")
    return seasonal


def fit_sample(model: Model, sample: Sample) -> Fit:
    """`Model.fit` on checked arrays, for the engine and for models that hold others.

    A model that takes no covariates is fitted without them.
    """
    return model._fit_sample(sample)


def estimator_of(model: Model) -> "estimates.Estimator[Any] | None":
    return model._estimator()


def is_plain(sample: Sample) -> bool:
    """Whether `fit_sample` surely passes it on as it is, so that an estimator can take it."""
    return not sample.names and _ends_differ(sample.y)


def described(model: Model, sample: Sample, record: Any) -> Fit:
    """What `fit_sample` returns, from the record of a usual fit by `estimator_of`."""
    return altered(model._described(sample, record), time=sample.time)


def learns(model: Model) -> bool:
    return model._learns or any(map(learns, parts_of(model)))


def learn(model: Model, table: TableSample) -> tuple[Model, list[str]]:
    return model._learn(table) if learns(model) else (model, [])
