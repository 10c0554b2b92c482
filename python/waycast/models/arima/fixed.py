"""Regression with seasonal ARIMA errors."""

import functools
import math
import warnings
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import arima as native
from waycast._core import estimates
from waycast.errors import WaycastError
from waycast.models.core.convergence import convergence_notes
from waycast.models.core.covariates import independent_columns
from waycast.models.core.fit import Fit, Likelihood
from waycast.models.core.model import Model, recast
from waycast.models.core.sample import Sample
from waycast.saving import saved

METHODS = ("ml", "css")
_PREFIXES = ("ar", "ma", "sar", "sma")
# The length times the square of the states at which the exact filter takes about a minute.
_SLOW_WORK = 1e11
_APPROXIMATE = (
    "the exact likelihood would take minutes with so long a season and gaps, so the coefficients "
    "maximise one in which each gap takes its forecast"
)


class Terms(NamedTuple):
    """The orders that a search varies."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    constant: bool


class Settings(NamedTuple):
    """What a search keeps fixed."""

    d: int
    seasonal_d: int
    season: int
    # Conditional least squares, and not the exact likelihood.
    conditional: bool


@saved("ARIMA")
@dataclass(frozen=True)
class ARIMA(Model):
    """Seasonal ARIMA, or with covariates a regression with such errors.

    Parameters
    ----------
    order, seasonal_order : (p, d, q)
        The numbers of autoregressive terms, differences and moving-average terms.
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.
    constant : bool, optional
        A mean without differencing, or a drift with one difference. By default only the mean.
    method : {"ml", "css"}
        The exact likelihood, or conditional least squares.

    Examples
    --------
    >>> from waycast import ARIMA
    >>> ARIMA((0, 1, 0), constant=True).fit([1.0, 3.0, 4.0, 7.0]).forecast(2).mean
    array([ 9., 11.])
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int] = (0, 0, 0)
    season_length: int = 1
    constant: bool | None = None
    _: KW_ONLY
    method: str = "ml"

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        for name in ("order", "seasonal_order"):
            orders = _checks.wholes(name, getattr(self, name), 0, 200)
            if len(orders) != 3:
                raise WaycastError(f"{name} must be three numbers (p, d, q), not {orders}")
            _checks.whole(f"the differences in {name}", orders[1], 0, 9)
            self._set(**{name: orders})
        self._set(season_length=_checks.season(self.season_length))
        _checks.choice("method", self.method, METHODS)
        if any(self.seasonal_order) and self.season_length == 1:
            raise WaycastError("seasonal_order needs a season_length above 1")
        if self.constant is not None:
            self._set(constant=_checks.flag("constant", self.constant))
        if self.constant and self.order[1] + self.seasonal_order[1] > 1:
            raise WaycastError("a constant needs at most one difference; set constant=False")

    def _fit(self, sample: Sample) -> "ARIMAFit":
        terms = self._terms()
        return Problem(sample, self._settings(), terms.constant).fit(self, terms)

    def _estimator(self) -> "estimates.Estimator[native.Result]":
        return native.estimator(self._terms(), self._settings())

    def _described(self, sample: Sample, record: "native.Result") -> "ARIMAFit":
        return _arima_fit(self, sample, self._terms(), self._settings(), record)

    def _fit_constant(self, plain: Fit) -> Fit:
        names = _coefficient_names(self._terms(), self.order[1] + self.seasonal_order[1] > 0)
        return recast(
            plain,
            ARIMAFit,
            params={name: plain.params["level"] if name == "intercept" else 0.0 for name in names},
            order=self.order,
            seasonal_order=self.seasonal_order,
            standard_errors=dict.fromkeys(names, math.nan),
            _season_length=self.season_length,
        )

    def _settings(self) -> Settings:
        conditional = self.method == "css"
        return Settings(self.order[1], self.seasonal_order[1], self.season_length, conditional)

    def _terms(self) -> Terms:
        (p, d, q), (seasonal_p, seasonal_d, seasonal_q) = self.order, self.seasonal_order
        constant = d + seasonal_d == 0 if self.constant is None else self.constant
        return Terms(p, q, seasonal_p, seasonal_q, constant)


@saved("ARIMAFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ARIMAFit(Fit):
    """A fitted ARIMA model.

    Attributes
    ----------
    order, seasonal_order : (p, d, q)
        As they were given or chosen.
    params : dict
        MA terms have a plus sign, "intercept" is the mean, and "sigma2" is corrected for the number
        of coefficients.
    standard_errors : dict
        By name; NaN where the information matrix is singular.

    Examples
    --------
    >>> import waycast as wc
    >>> y = wc.datasets.air_passengers()["y"]
    >>> fit = wc.ARIMA((0, 1, 1), (0, 1, 1), 12).fit(y)
    >>> fit.title, round(fit.params["ma1"], 2), round(fit.standard_errors["ma1"], 2)
    ('ARIMA(0,1,1)(0,1,1)[12]', -0.31, 0.09)
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int]
    standard_errors: dict[str, float]
    _season_length: int

    @property
    def title(self) -> str:
        title = "ARIMA({},{},{})".format(*self.order)
        if any(self.seasonal_order):
            title += "({},{},{})[{}]".format(*self.seasonal_order, self._season_length)
        return title + " with drift" * ("drift" in self.params)

    def _details(self) -> list[str]:
        width = max(map(len, self.params))
        rows = [
            f"  {name:<{width}}  {self.params[name]:>12.6g}  {error:>12.5g}"
            for name, error in self.standard_errors.items()
        ]
        heading = [f"  {'':<{width}}  {'estimate':>12}  {'std. error':>12}"] if rows else []
        return [*heading, *rows, f"  {'sigma2':<{width}}  {self.params['sigma2']:>12.6g}"]


class Problem:
    """A sample with its differencing fixed, ready for any number of ARMA orders."""

    def __init__(self, sample: Sample, settings: Settings, constant: bool) -> None:
        self.sample, self.settings = sample, settings
        self.notes: list[str] = []
        X = sample.X
        if sample.names and settings.d + settings.seasonal_d:
            # A column of zeros gets a coefficient of zero, and keeps the columns in their places.
            X = X * self._survives_differencing(constant)
        self.native = native.Problem(sample.y, X, settings)

    def fit(self, model: Model, terms: Terms, start: native.Estimate | None = None) -> ARIMAFit:
        _, seasonal_d, season, conditional = self.settings
        reach = max(terms.seasonal_p + seasonal_d, terms.seasonal_q) * season
        if not conditional and reach**2 * len(self.sample) > _SLOW_WORK:
            warnings.warn(
                f"{model.name} may take minutes: the exact likelihood has over {reach:,} states. "
                'method="css", or a Profile around a model without a season, is far quicker',
                RuntimeWarning,
                stacklevel=2,
            )
        fit = self.native.fit(terms, start)
        return _arima_fit(model, self.sample, terms, self.settings, fit, *self.notes)

    def _survives_differencing(self, drift: bool) -> Floats:
        X = self.sample.X
        changes = np.column_stack([np.arange(len(X)) * drift, X])
        scales = np.linalg.norm(changes - changes[0], axis=0)
        d, seasonal_d, season, _ = self.settings
        for lag in [1] * d + [season] * seasonal_d:
            changes = changes[lag:] - changes[:-lag]
        kept = np.isin(np.arange(1, X.shape[1] + 1), independent_columns(changes, scales))
        self.notes += [
            f"covariate {name!r} is constant or collinear once differenced, and was left out"
            for name, survives in zip(self.sample.names, kept, strict=True)
            if not survives
        ]
        return kept.astype(np.float64)


def _arima_fit(
    model: Model,
    sample: Sample,
    terms: Terms,
    settings: Settings,
    fit: "native.Result",
    *notes: str,
) -> ARIMAFit:
    d, seasonal_d, season, _ = settings
    names = _coefficient_names(terms, d + seasonal_d > 0)
    if sample.names:
        taken = {*names, "drift", "sigma2"}
        names += tuple(f"X[{name}]" if name in taken else name for name in sample.names)
    notes = (*notes, *convergence_notes(fit.converged))
    return ARIMAFit(
        model=model,
        y=sample.y,
        fitted=fit.fitted,
        params={**dict(zip(names, fit.coefficients, strict=True)), "sigma2": fit.sigma2},
        notes=(*notes, _APPROXIMATE) if fit.approximate else notes,
        order=(terms.p, d, terms.q),
        seasonal_order=(terms.seasonal_p, seasonal_d, terms.seasonal_q),
        standard_errors=dict(zip(names, fit.standard_errors, strict=True)),
        _season_length=season,
        state=fit.state,
        likelihood=Likelihood(fit.loglik, len(names) + 1, fit.observations),
    )


@functools.lru_cache(maxsize=1024)
def _coefficient_names(terms: Terms, differenced: bool) -> tuple[str, ...]:
    counts = zip(_PREFIXES, terms, strict=False)
    names = tuple(f"{prefix}{lag + 1}" for prefix, count in counts for lag in range(count))
    return (*names, "drift" if differenced else "intercept") if terms.constant else names
