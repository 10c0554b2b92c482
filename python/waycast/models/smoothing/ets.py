"""Exponential smoothing in its state-space form."""

import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

from waycast import _checks
from waycast._core import estimates, smoothing
from waycast.errors import WaycastError
from waycast.models.core.convergence import convergence_notes
from waycast.models.core.fit import Fit, Likelihood
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.notes import Coded
from waycast.saving import saved


class ETSForm(NamedTuple):
    multiplicative_error: bool
    trend: smoothing.Trend
    season: smoothing.Season


_EXPLOSIVE = Coded(
    "the errors are larger than the level that they multiply, so the forecast may be absurd; "
    "use an additive error",
    "explosive",
)


@saved("ETS")
@dataclass(frozen=True)
class ETS(Model):
    """One exponential smoothing model, fitted by maximum likelihood.

    Parameters
    ----------
    model : str
        Three letters: the error (A or M), the trend (N or A) and the season (N, A or M), where A is
        additive, M multiplicative and N none. A multiplicative season needs multiplicative errors.
    damped : bool
        Whether the trend fades.
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.

    Examples
    --------
    >>> from waycast import ETS
    >>> ETS("AAN").fit([2.0, 4.0, 6.0, 8.0, 10.0, 12.0]).forecast(2).mean.round(2)
    array([14., 16.])
    """

    model: str
    damped: bool = False
    season_length: int = 1

    def _validate(self) -> None:
        self._set(damped=_checks.flag("damped", self.damped))
        self._set(season_length=_checks.season(self.season_length))
        if not isinstance(self.model, str) or not re.fullmatch("[AM][NA][NA]|M[NA]M", self.model):
            raise WaycastError(
                "model must be three letters, such as MAM: the error (A or M), the trend (N or A) "
                f"and the season (N, A, or M with error M); not {self.model!r}. AutoETS picks them"
            )
        if self.damped and self.model[1] == "N":
            raise WaycastError(f"damped needs a trend, but {self.model} has none")
        if self.model[2] != "N" and self.season_length == 1:
            raise WaycastError(f"{self.model} is seasonal, so it needs a season_length above 1")

    def _fit(self, sample: Sample) -> "ETSFit":
        return self._described(sample, self._estimator().fit(sample.y))

    def _estimator(self) -> "estimates.Estimator[smoothing.EtsResult]":
        return smoothing.ets(_form_of(*self._letters()), self.season_length)

    def _described(self, sample: Sample, record: "smoothing.EtsResult") -> "ETSFit":
        return _ets_fit(self, sample, record)

    def _fit_constant(self, plain: Fit) -> Fit:
        return _constant_fit(plain, *self._letters())

    def _letters(self) -> tuple[str, str, str]:
        return self.model[0], "Ad" if self.damped else self.model[1], self.model[2]


@saved("AutoETS")
@dataclass(frozen=True)
class AutoETS(Model):
    """The exponential smoothing model of least AICc, among 15 (6 unless all values are positive).

    Parameters
    ----------
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.

    Examples
    --------
    >>> from waycast import AutoETS
    >>> AutoETS().fit([2.0 * step for step in range(12)]).form
    'ETS(A,A,N)'
    """

    season_length: int = 1

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))

    def _fit(self, sample: Sample) -> "ETSFit":
        return self._described(sample, self._estimator().fit(sample.y))

    def _estimator(self) -> "estimates.Estimator[smoothing.EtsResult]":
        return smoothing.auto_ets(self.season_length)

    def _described(self, sample: Sample, record: "smoothing.EtsResult") -> "ETSFit":
        return _ets_fit(self, sample, record)

    def _fit_constant(self, plain: Fit) -> Fit:
        return _constant_fit(plain, "A", "N", "N")


@saved("ETSFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ETSFit(Fit):
    """A fitted exponential smoothing model.

    Attributes
    ----------
    form : str
        Its error, trend and season, such as "ETS(M,Ad,M)".
    params : dict
        `l`, `b` and `s0`, `s1`, ... are the states before the first observation; `s0` is the
        seasonal state just before it, and `s1` the one before that.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> wc.ETS("MAM", damped=True, season_length=12).fit(y).form
    'ETS(M,Ad,M)'
    """

    form: str

    @property
    def title(self) -> str:
        return self.form


def _ets_fit(model: Model, sample: Sample, fit: "smoothing.EtsResult") -> ETSFit:
    error, trend, season = "M" if fit.multiplicative_error else "A", fit.trend.name, fit.season.name
    params = {name: getattr(fit, field) for name, field in _parameters(trend, season).items()}
    params["sigma2"] = fit.sigma2
    params.update(zip(_seasonal_names(len(fit.seasonal)), reversed(fit.seasonal), strict=True))
    notes = convergence_notes(fit.converged)
    return ETSFit(
        model=model,
        y=sample.y,
        fitted=fit.fitted,
        params=params,
        notes=(*notes, _EXPLOSIVE) if fit.explosive else notes,
        form=f"ETS({error},{trend},{season})",
        state=fit.state,
        likelihood=Likelihood(fit.loglik, fit.parameter_count, fit.observations),
    )


def _constant_fit(plain: Fit, error: str, trend: str, season: str) -> ETSFit:
    walk = {"alpha": 1.0, "phi": 1.0, "l": plain.params["level"]}
    params = {name: walk.get(name, 0.0) for name in _parameters(trend, season)}
    return recast(plain, ETSFit, params=params, form=f"ETS({error},{trend},{season})")


@functools.cache
def _form_of(error: str, trend: str, season: str) -> ETSForm:
    return ETSForm(error == "M", smoothing.Trend[trend], smoothing.Season[season])


@functools.cache
def _parameters(trend: str, season: str) -> dict[str, str]:
    """Those of a form, each with its native name."""
    used = {"beta": trend != "N", "gamma": season != "N", "phi": trend == "Ad", "b": trend != "N"}
    names = (name for name in ("alpha", "beta", "gamma", "phi", "l", "b") if used.get(name, True))
    return {name: {"l": "level", "b": "slope"}.get(name, name) for name in names}


@functools.lru_cache(maxsize=16)
def _seasonal_names(count: int) -> tuple[str, ...]:
    return tuple(f"s{age}" for age in range(count))
