"""The models and levels of a run, checked once for all series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.engine.fallback import Outcome, fit_or_fall_back
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation
from waycast.models.catalog import named_model
from waycast.models.compose.regression import Regression
from waycast.models.core.fit import Fit
from waycast.models.core.forecast import NOT_FINITE, Forecast, interval_probabilities
from waycast.models.core.model import Model
from waycast.models.core.rolling import roll
from waycast.models.core.sample import Sample
from waycast.models.core.sanity import excesses, require_plausible
from waycast.models.core.specification import require_model
from waycast.models.smoothing.theta import Theta
from waycast.notes import Note

_RESERVED_NAMES = ("unique_id", "ds", "y", "cutoff")


@dataclass(frozen=True)
class Plan:
    h: int
    models: tuple[Model, ...]
    levels: tuple[float, ...]
    season_lengths: tuple[int, ...]
    seed: int
    notes: tuple[Note, ...]

    @property
    def season_length(self) -> int:
        return self.season_lengths[0]

    @cached_property
    def probabilities(self) -> list[float]:
        """The lower ends from the widest level in, then the upper ends out."""
        return sorted(p for level in self.levels for p in interval_probabilities(level))

    def columns(self, name: str) -> list[str]:
        """A model's result columns: its mean, then one for each of `probabilities`."""
        lower = [f"{name}-lo-{level:g}" for level in reversed(self.levels)]
        return [name, *lower, *(f"{name}-hi-{level:g}" for level in self.levels)]

    def fit(self, model: Model, sample: Sample, future: Floats) -> Outcome:
        """Forecasts with `model`, or else with the first simpler one that works."""
        simpler = (named_model(name, (self.season_length,)) for name in ("theta", "naive"))
        models = chain([model], self._regressions(model, sample), simpler)

        def evaluate(fit: Fit) -> Floats:
            return require_plausible(self.values(fit, future), sample, future)

        return fit_or_fall_back(models, replace(sample, horizon=self.h), evaluate)

    def _regressions(self, model: Model, sample: Sample) -> Iterator[Model]:
        """Simple models that keep the covariates."""
        if sample.names and model.takes_covariates:
            yield Regression(Theta(self.season_length), name="Theta with covariates")

    def distribution(self, fit: Fit, future: Floats) -> Forecast:
        return fit.forecast(self.h, future if fit.covariates.names else None)

    def values(self, fit: Fit, future: Floats) -> Floats:
        """A row for each of `columns`."""
        forecast = self.distribution(fit, future)
        if not self.levels:
            return forecast.mean[None]
        return np.concatenate([forecast.mean[None], forecast.quantile(self.probabilities)])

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


def make_plan(
    panel: Panel, h: int, models: Any, level: Any, season_length: int | None, seed: int
) -> Plan:
    seed = _checks.seed(seed)
    notes = []
    seasons: tuple[int, ...] = panel.grid.season_lengths
    if season_length is None:
        notes.append(Note(f"the season length is taken to be {seasons[0]}; season_length sets it"))
    elif _checks.season(season_length) != seasons[0]:
        seasons = (int(season_length),)
    chosen = [
        named_model(model, seasons, seed) if isinstance(model, str) else model
        for model in _as_list("auto" if models is None else models)
    ]
    _check_models(chosen)
    if panel.covariate_names:
        if not any(model.takes_covariates for model in chosen):
            raise WaycastError("none of the models takes covariates; leave them out, or add one")
        notes += [
            Note("it takes no covariates, and was fitted without them", model=model.name)
            for model in chosen
            if not model.takes_covariates
        ]
    levels = sorted({_checks.level(one) for one in _as_list(() if level is None else level)})
    return Plan(_checks.horizon(h), tuple(chosen), tuple(levels), seasons, seed, tuple(notes))


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _check_models(models: Sequence[Any]) -> None:
    if not models:
        raise WaycastError("models is empty; name at least one, or leave it out for the default")
    taken = set(_RESERVED_NAMES)
    for model in models:
        require_model("each of models", model)
        if model.name in taken:
            raise WaycastError(f"two columns would be called {model.name}; give a model a name=")
        taken.add(model.name)
