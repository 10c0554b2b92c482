"""Fits one series of a batch, where a failure must not stop the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.engine.plan import Plan
from waycast.models.catalog import named_model
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import Forecast
from waycast.models.core.model import Model
from waycast.models.core.specification import Specification
from waycast.notes import Coded, Note

# WaycastError and NumPy's LinAlgError are both ValueErrors.
SERIES_FAILURES = (ValueError, ArithmeticError)
_SIMPLER_MODELS = ("theta", "naive")


@dataclass(frozen=True)
class History:
    """A stretch of one series, with its covariates (which may have gaps)."""

    y: Floats
    X: Floats
    names: tuple[str, ...]

    def __getitem__(self, rows: slice) -> "History":
        return History(self.y[rows], self.X[rows], self.names)

    def covariates_for(self, model: Specification) -> dict[str, Floats] | None:
        if self.names and model.takes_covariates:
            return dict(zip(self.names, self.X.T, strict=True))
        return None


@dataclass(frozen=True)
class Outcome:
    """`values` has the rows of `Plan.columns`. `fit` is None if nothing could be fitted."""

    fit: Fit | None
    values: Floats
    notes: tuple[str, ...]


def history_of(panel: Panel, series: int) -> tuple[History, list[str]]:
    rows = panel.rows(series)
    y, notes = panel.values[rows], []
    if not np.isfinite(y).all():
        if missing := int(np.isnan(y).sum()):
            notes.append(f"{missing} of {len(y)} values are missing")
        if infinite := int(np.isinf(y).sum()):
            notes.append(f"{infinite} infinite values were treated as missing")
            y = np.where(np.isinf(y), np.nan, y)
    return History(y, panel.covariates[rows], panel.covariate_names), notes


def distribution(fit: Fit, future: Floats, plan: Plan) -> Forecast:
    return fit.forecast(plan.h, future if fit.covariates.names else None)


def forecast_values(fit: Fit, future: Floats, plan: Plan) -> Floats:
    forecast = distribution(fit, future, plan)
    if not plan.levels:
        return forecast.mean[None]
    return np.concatenate([forecast.mean[None], forecast.quantile(plan.probabilities)])


def fit_and_forecast(model: Model, history: History, future: Floats, plan: Plan) -> Outcome:
    """Forecasts with `model`, or else with the first simpler one that works."""
    cause = None
    for candidate in _candidates(model, plan):
        try:
            fit = candidate.fit(history.y, history.covariates_for(candidate))
            values = forecast_values(fit, future, plan)
        except SERIES_FAILURES as error:
            cause = cause or str(error)
            continue
        notes = (
            (Coded(f"fell back to {candidate.name}: {cause}", "fallback"), *fit.notes)
            if cause
            else fit.notes
        )
        return Outcome(fit, values, notes)
    return _failure(plan, Coded(f"no forecast could be made: {cause}", "no-forecast"))


def forecast_again(fit: Fit | None, future: Floats, plan: Plan) -> Outcome:
    if fit is None:
        return _failure(plan)
    try:
        return Outcome(fit, forecast_values(fit, future, plan), ())
    except SERIES_FAILURES as error:
        return _failure(plan, Coded(f"no forecast could be made: {error}", "no-forecast"))


def outcome_notes(outcomes: Sequence[Outcome], series: object, plan: Plan) -> list[Note]:
    """The notes of each model's outcome for one series."""
    pairs = zip(plan.models, outcomes, strict=True)
    return [Note(text, series, model.name) for model, outcome in pairs for text in outcome.notes]


def _failure(plan: Plan, *notes: str) -> Outcome:
    return Outcome(None, np.full((1 + len(plan.probabilities), plan.h), np.nan), notes)


def _candidates(model: Model, plan: Plan) -> Iterator[Model]:
    yield model
    for name in _SIMPLER_MODELS:
        yield named_model(name, (plan.season_length,))
