"""The models and levels of a run, checked once for all series."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from waycast._checks import Floats
from waycast.engine.fallback import Outcome, fit_or_fall_back
from waycast.engine.outliers import tallied
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation
from waycast.models.catalog import named_model
from waycast.models.compose.bounds import UNBOUNDED, Bounds, bounded
from waycast.models.compose.regression import Regression
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import (
    NOT_FINITE,
    Forecast,
    interval_probabilities,
    require_finite,
)
from waycast.models.core.model import Model
from waycast.models.core.rolling import roll
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import excesses, require_plausible
from waycast.models.smoothing.theta import Theta
from waycast.notes import Note


@dataclass(frozen=True)
class Plan:
    h: int
    models: tuple[Model, ...]
    levels: tuple[float, ...]
    # The first is the one for a model that takes only one.
    season_lengths: tuple[int, ...]
    seed: int
    notes: tuple[Note, ...]
    median: bool = False
    bounds: Bounds = UNBOUNDED
    # The leaves under each aggregate, whose bounds are that many times as large.
    sizes: Mapping[Hashable, int] = field(default_factory=dict)
    # Whether times at which a series never has a row are left without a forecast.
    closures: bool = False

    @property
    def season_length(self) -> int:
        return self.season_lengths[0]

    @cached_property
    def probabilities(self) -> list[float]:
        """The lower ends from the widest level in, any median, then the upper ends out."""
        ends = [p for level in self.levels for p in interval_probabilities(level)]
        return sorted([*ends, 0.5] if self.median else ends)

    def columns(self, name: str) -> list[str]:
        """A model's result columns: its mean, then one for each of `probabilities`."""
        lower = [f"{name}-lo-{level:g}" for level in reversed(self.levels)]
        middle = [f"{name}-median"] if self.median else []
        return [name, *lower, *middle, *(f"{name}-hi-{level:g}" for level in self.levels)]

    def fit(self, model: Model, sample: Sample, future: Floats) -> Outcome:
        """Forecasts with `model`, or else with the first simpler one that works."""

        def evaluate(fit: Fit) -> Floats:
            return require_plausible(self._unchecked(fit, future), sample, future)

        if sample.horizon != self.h:
            sample = replace(sample, horizon=self.h)
        outcome = fit_or_fall_back(self._then_simpler(model, sample), sample, evaluate)
        return tallied(self._within_bounds(outcome, sample))

    def _within_bounds(self, outcome: Outcome, sample: Sample) -> Outcome:
        if self.bounds == UNBOUNDED or outcome.fit is None or outcome.values is None:
            return outcome
        lower, upper = (end * self.sizes.get(sample.series, 1) for end in self.bounds)
        fit, notes = bounded(outcome.fit, (lower, upper)), outcome.notes
        if ((sample.y < lower) | (sample.y > upper)).any():
            notes += ("some of the series' own values lie outside the bounds",)
        return replace(outcome, fit=fit, values=outcome.values.clip(lower, upper), notes=notes)

    def _then_simpler(self, model: Model, sample: Sample) -> Iterator[Model]:
        yield model
        if sample.names and model.takes_covariates:
            yield Regression(Theta(self.season_length), name="Theta with covariates")
        for name in ("theta", "naive"):
            yield named_model(name, (self.season_length,))

    def distribution(self, fit: Fit, future: Floats) -> Forecast:
        return fit.forecast(self.h, future if fit.covariates.names else None)

    def values(self, fit: Fit, future: Floats) -> Floats:
        """A row for each of `columns`."""
        return require_finite(self._unchecked(fit, future))

    def _unchecked(self, fit: Fit, future: Floats) -> Floats:
        values, wanted = np.empty((1 + len(self.probabilities), self.h)), self.probabilities
        if fit.covariates.names or type(fit).forecast is not Fit.forecast:
            forecast = self.distribution(fit, future)
            values[0] = forecast.mean
            if wanted:
                values[1:] = forecast.quantile(wanted)
            return values
        # Nothing is left for `Fit.forecast` to check.
        values[0] = fit.state.mean(self.h, future)
        if wanted and not math.isnan(values[0, -1]):
            values[1:] = fit.state.quantiles(self.h, future, wanted)
        return values

    def rolled(self, fit: Fit, y: Floats, X: Floats, step: int) -> tuple[Floats, str]:
        """`values` every `step` through `y` while `h` more follow, and why they end early."""
        origins = (len(y) - self.h) // step + 1
        done = roll(
            fit.state, y, X, self.h, step=step, origins=origins, probabilities=self.probabilities
        )
        values = np.concatenate([done.means[:, None], done.quantiles], axis=1)
        low, high = (
            end.accumulate(np.append(end.reduce(fit.y), y))[::step][: len(values)]
            for end in (np.fmin, np.fmax)
        )
        for origin in np.flatnonzero(~(excesses(values, low, high) <= 1)).tolist():
            if not np.isfinite(values[origin]).all():
                return values[:origin], NOT_FINITE
            try:
                known = Sample.of(np.append(fit.y, y[: origin * step]))
                if origin and not fit.covariates.names:
                    require_plausible(values[origin], known, X[:0])
            except WaycastError as error:
                return values[:origin], str(error)
        return values, done.failure


def forecast_names(plan: Plan, settings: Reconciliation | None) -> list[str]:
    """The columns of point forecasts: one for each model and method of reconciliation."""
    if settings is None:
        return [model.name for model in plan.models]
    return [settings.column(m.name, method) for m in plan.models for method in settings.methods]
