"""Fits or updates one series of a batch, where a failure must not stop the others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from waycast._checks import Floats
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample, as_observations
from waycast.models.core.sanity import extremes
from waycast.notes import Coded

# WaycastError and NumPy's LinAlgError are both ValueErrors.
SERIES_FAILURES = (ValueError, ArithmeticError)

# Below this size no value needs the full check, which copies the series.
_SURELY_USABLE = 1e30

# The numbers that a caller wants of a fit. A fit that cannot give them has failed.
Evaluate = Callable[[Fit], Floats]


@dataclass(frozen=True)
class Outcome:
    """Both are None if nothing worked."""

    fit: Fit | None = None
    values: Floats | None = None
    notes: tuple[str, ...] = ()


def fit_or_fall_back(models: Iterable[Model], sample: Sample, evaluate: Evaluate) -> Outcome:
    """The outcome of the first model that works."""
    cause = None
    for model in models:
        try:
            fit = _fit(model, sample)
            values = evaluate(fit)
        except SERIES_FAILURES as error:
            cause = cause or str(error)
            continue
        fallback = [Coded(f"fell back to {model.name}: {cause}", "fallback")] if cause else []
        return Outcome(fit, values, (*fallback, *fit.notes))
    return _failure(cause)


def update_or_refit(
    fit: Fit | None, fresh: Sample, evaluate: Evaluate, refit: Callable[[], Outcome]
) -> Outcome:
    """Carries a fit on over newer observations; without one, or if it fails, calls `refit`."""
    if fit is None:
        return refit()
    try:
        later = fit.update(fresh.y, fresh.X if fit.covariates.names else None)
        return Outcome(later, evaluate(later))
    except SERIES_FAILURES as error:
        return refitted(refit(), error)


def refitted(outcome: Outcome, cause: object) -> Outcome:
    note = Coded(f"refitted where an update failed: {cause}", "refit")
    return replace(outcome, notes=(note, *outcome.notes))


def evaluate_again(fit: Fit | None, evaluate: Evaluate) -> Outcome:
    try:
        return Outcome() if fit is None else Outcome(fit, evaluate(fit))
    except SERIES_FAILURES as error:
        return _failure(error)


def _fit(model: Model, sample: Sample) -> Fit:
    if type(model).fit is Model.fit:
        low, high = extremes(sample.y) if len(sample.y) else (0, 0)
        if not -_SURELY_USABLE < low <= high < _SURELY_USABLE:
            as_observations(sample.y)
        return fit_sample(model, sample)
    # A user's subclass has a `fit` of its own, which takes plain arrays.
    columns = dict(zip(sample.names, sample.X.T, strict=True)) if model.takes_covariates else {}
    return model.fit(sample.y.copy(), columns or None)


def _failure(cause: object) -> Outcome:
    return Outcome(notes=(Coded(f"no forecast could be made: {cause}", "no-forecast"),))
