"""Box-Jenkins identification: from a series to a checked ARIMA model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.evaluation import verdicts
from waycast.evaluation.correlogram import correlogram, unnamed_season
from waycast.evaluation.orders import fit_arima, suggest
from waycast.evaluation.verdicts import Check, residual_checks
from waycast.models.arima.differencing import choose_differences
from waycast.models.arima.fixed import ARIMA, ARIMAFit
from waycast.models.arima.search import AutoARIMA
from waycast.models.catalog import LONGEST_MODELLED_SEASON
from waycast.models.compose.profile import Profile, ProfileFit
from waycast.models.core.sample import as_observations
from waycast.models.smoothing.naive import Naive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Identification", "identify"]

_MOST_LAGS = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Identification:
    """What `identify` returns. Verdicts are at the 5% level, and bounds at 95%.

    Attributes
    ----------
    correlations : DataFrame
        `lag, acf, acf_bound, pacf, pacf_bound` of the series: the ACF with Bartlett's bounds, and
        the Durbin-Levinson PACF with those of white noise.
    stationary_correlations : DataFrame
        The same after the suggested `differences`, and after a long season's profile.
    differences : (d, D)
        The suggested numbers of plain and seasonal differences.
    tests : DataFrame
        `test, statistic, p_value, verdict` for white noise, stationarity and seasonality.
    suggestions : DataFrame
        `order, seasonal_order, aicc, reason`, with the least AICc first. One with other differences
        has no AICc, since it could not be compared.
    fit : Fit
        Of the model that was passed, else of the first suggestion.
    coefficients : DataFrame
        Its `term, estimate, std_error, t, p_value, verdict`.
    residual_checks : DataFrame
        Its Box-Pierce, Ljung-Box and Durbin-Watson tests, with the columns of `tests`.
    notes : tuple of str
        Remarks, such as a season that was not named.

    Examples
    --------
    >>> import waycast as wc
    >>> wc.identify(wc.datasets.link_travel_time()["y"]).tests.columns.tolist()
    ['test', 'statistic', 'p_value', 'verdict']
    """

    correlations: pd.DataFrame
    stationary_correlations: pd.DataFrame
    differences: tuple[int, int]
    tests: pd.DataFrame
    suggestions: pd.DataFrame
    fit: ARIMAFit
    coefficients: pd.DataFrame
    residual_checks: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> str:
        """Every table, as text.

        Returns
        -------
        str

        Examples
        --------
        >>> import waycast as wc
        >>> "Ljung-Box" in wc.identify(wc.datasets.link_travel_time()["y"]).summary()
        True
        """
        sections = {
            **{f"Correlations of {name}": _marked(one) for name, one in self._stages().items()},
            "Tests of the series": self.tests,
            "Suggested orders": self.suggestions,
            f"Coefficients of {self.fit.title}": self.coefficients,
            "Residual checks": self.residual_checks,
        }
        blocks = [f"{title}\n{_text(table)}" for title, table in sections.items() if len(table)]
        return "\n\n".join(blocks) + "".join(f"\nnote: {note}" for note in self.notes)

    def plot(self) -> "Figure":
        """The ACF and PACF with their bounds: of the series, made stationary, and of residuals.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> figure = wc.identify(wc.datasets.link_travel_time()["y"]).plot()
        """
        from waycast.plots.correlogram import plot_correlograms

        stages = self._stages()
        if len(self.residual_checks):
            lags = min(len(self.correlations), len(self.fit.y) - 1)
            stages[f"the residuals of {self.fit.title}"] = correlogram(self.fit.residuals, lags)
        return plot_correlograms({name: table.to_numpy() for name, table in stages.items()})

    def __repr__(self) -> str:
        return self.summary()

    def _stages(self) -> dict[str, pd.DataFrame]:
        stages = {"the series": self.correlations}
        if not self.stationary_correlations.equals(self.correlations):
            name = "the stationary series (d={}, D={})".format(*self.differences)
            stages[name] = self.stationary_correlations
        return stages


def identify(
    y: ArrayLike,
    season_length: int | Sequence[int] = 1,
    *,
    lags: int | None = None,
    model: ARIMA | AutoARIMA | None = None,
) -> Identification:
    """Examine a series, suggest ARIMA orders, and check the fit of one model.

    Parameters
    ----------
    y : 1-D array-like
        Equally spaced observations; NaN is missing.
    season_length : int or sequence of int
        A season over 60, or several such as `(144, 1008)`, are removed by a `Profile`, and orders
        are suggested for the rest.
    lags : int, optional
        For the correlations and the portmanteau tests. By default two seasons or 10, but at most
        48 and a quarter of the observations.
    model : ARIMA or AutoARIMA, optional
        The model to estimate and check, in place of the first suggestion.

    Returns
    -------
    Identification

    Examples
    --------
    >>> from waycast import datasets, identify
    >>> found = identify(datasets.link_travel_time()["y"][:35], lags=15)
    >>> found.correlations["acf"][:3].round(3).tolist()
    [0.572, 0.433, 0.289]
    """
    values = _examinable(y)
    given = season_length if isinstance(season_length, Sequence) else [season_length]
    profile = Profile(Naive(), [_checks.season(length) for length in given])
    season, *longer = np.ravel(profile.season_lengths).tolist()
    if model is not None and not isinstance(model, ARIMA | AutoARIMA):
        raise WaycastError(f"model must be an ARIMA or AutoARIMA specification, not {model!r}")
    notes = []
    if season > 1 and len(values) <= 2 * season:
        notes.append(f"a season of {season} needs over {2 * season} points, and was left out")
        season = 1
    count = int(np.count_nonzero(~np.isnan(values)))
    shown = verdicts.default_lags(count, season)
    if lags is not None:
        shown = lags = _checks.whole("lags", lags, 1, min(len(values) - 1, _MOST_LAGS))
    tests = _series_checks(values, season, shown)
    if season == 1 and (likely := unnamed_season(values)):
        notes.append(f"the series seems to repeat every {likely} steps; try that as season_length")

    rest = values
    if season > LONGEST_MODELLED_SEASON or (season > 1 and longer):
        profiled = profile.fit(values)
        notes += [
            f"the orders and the fit are for what the {profiled.params['profile']} profile leaves; "
            f"forecast with Profile(model, {profile.season_lengths})",
            *profiled.notes,
        ]
        inner = profiled.inner
        while isinstance(inner, ProfileFit):
            inner = inner.inner
        rest, season = inner.y, 1
    d, seasonal_d = choose_differences(rest, season)
    stationary = rest
    for lag in [season] * seasonal_d + [1] * d:
        stationary = stationary[lag:] - stationary[:-lag]
    steady = correlogram(stationary, min(shown, len(stationary) - 1))
    suggested = suggest(rest, steady, season)
    fit = suggested[0].fit if model is None else fit_arima(model, rest)
    checks = residual_checks(fit, season, lags)
    if not checks:
        notes.append("the residuals are too few or too small to check")
    rows = [(one.order, one.seasonal_order, aicc, why) for one, aicc, why in suggested]
    return Identification(
        correlations=correlogram(values, shown),
        stationary_correlations=steady,
        differences=(d, seasonal_d),
        tests=pd.DataFrame(tests),
        suggestions=pd.DataFrame(rows, columns=["order", "seasonal_order", "aicc", "reason"]),
        fit=fit,
        coefficients=_coefficients(fit),
        residual_checks=pd.DataFrame(checks, columns=Check._fields),
        notes=(*notes, *fit.notes),
    )


def _examinable(y: ArrayLike) -> Floats:
    values = as_observations(y)
    seen = np.flatnonzero(~np.isnan(values))
    if len(seen) < verdicts.LEAST_POINTS:
        raise WaycastError(
            f"the series is too short: identification needs at least {verdicts.LEAST_POINTS} "
            f"observations, not {len(seen)}"
        )
    if np.ptp(values[seen]) == 0:
        raise WaycastError("the series is constant, so there is nothing to identify; use Naive()")
    return values[seen[0] :]


def _series_checks(y: Floats, season: int, lags: int) -> list[Check]:
    noise = ("the series looks like white noise", "the series is autocorrelated")
    checks = [*verdicts.portmanteau(y, lags, 0, noise), *verdicts.stationarity_checks(y)]
    return checks + (verdicts.seasonality_checks(y, season) if season > 1 else [])


def _coefficients(fit: ARIMAFit) -> pd.DataFrame:
    terms = list(fit.standard_errors)
    estimates = np.array([fit.params[term] for term in terms], float)
    errors = np.array(list(fit.standard_errors.values()), float)
    t = np.divide(estimates, errors, out=np.full(len(terms), np.nan), where=errors > 0)
    freedom = np.count_nonzero(~np.isnan(fit.residuals)) - len(terms)
    p_values = 2 * special.stdtr(max(freedom, 1), -np.abs(t))
    words = np.select(
        [p_values < verdicts.SIGNIFICANCE, p_values >= verdicts.SIGNIFICANCE],
        ["differs from zero", "could be zero"],
        "no verdict: it has no standard error",
    )
    columns = {"estimate": estimates, "std_error": errors, "t": t, "p_value": p_values}
    return pd.DataFrame({"term": terms, **columns, "verdict": words})


def _marked(correlations: pd.DataFrame) -> pd.DataFrame:
    beyond = [
        " ".join(kind for kind in ("acf", "pacf") if abs(row[kind]) > row[f"{kind}_bound"])
        for row in correlations.to_dict("records")
    ]
    return correlations.round(3).assign(beyond_bound=beyond)


def _text(table: pd.DataFrame) -> str:
    """Numbers to the right, words to the left."""
    columns = []
    for name, values in table.items():
        numeric = values.dtype.kind in "if"
        form = "{:.3g}" if name == "p_value" else "{:.3f}" if "acf" in str(name) else "{:.6g}"
        cells = [
            "" if value != value else form.format(value) if numeric else str(value)
            for value in values
        ]
        width = max(map(len, [name, *cells]))
        columns.append([f"{cell:{'>' if numeric else '<'}{width}}" for cell in [name, *cells]])
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))
