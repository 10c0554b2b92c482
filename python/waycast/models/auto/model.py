"""The default model."""

import contextlib
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import State, auto
from waycast.errors import WaycastError
from waycast.models.auto import shocks
from waycast.models.auto.candidates import Kind, kind_of
from waycast.models.auto.fit import AutoFit
from waycast.models.auto.trial import NORMAL_BOUNDS, TRIM, Span, Trial, usual_bounds, weights_from
from waycast.models.compose.ensemble import combination, require_sane
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model, fit_sample, recast
from waycast.models.core.sample import Sample
from waycast.saving import saved


@saved("Auto")
@dataclass(frozen=True)
class Auto(Model):
    """Picks candidates by the kind of series, tests them on its past, and combines them.

    The intervals are calibrated on the errors of that test. `summary()` says what was chosen, and
    why.

    >>> Auto().fit([2.0 * step for step in range(20)]).forecast(2).mean.round(3)
    array([40., 42.])
    """

    season_length: int = 1
    _: KW_ONLY
    robust: bool = True

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))
        self._set(robust=_checks.flag("robust", self.robust))

    def _fit(self, sample: Sample) -> Fit:
        season = self.season_length
        found = shocks.find(sample, season) if self.robust else None
        steady = sample.with_values(found.steady) if found else sample
        kind = kind_of(steady, season)
        span = Span.of(steady, kind.reach, season)
        trial = Trial(_trial_states(kind, steady[: span.start]) if span.held else {}, steady, span)
        errors = np.full(len(kind.candidates), np.nan)
        for index, misses in trial.misses(not kind.counts).items():
            errors[index] = np.abs(misses).mean()
        weights = weights_from(errors, span)
        members, notes = _members(kind, weights, steady)
        fields = combination(members, weights[weights > 0].tolist(), notes, TRIM)
        lower = upper = NORMAL_BOUNDS
        if not kind.counts:
            lower, upper = trial.tails(weights, usual_bounds(len(sample.observed)))
        floor = 0.0 if np.fmin.reduce(sample.y) >= 0 else -math.inf
        fields["state"] = auto.with_tails(fields["state"], lower, upper, floor, kind.counts)
        if found:
            fields |= shocks.guarded(found, sample, fields)
        names = [candidate.name for candidate in kind.candidates]
        return AutoFit(
            model=self,
            trial_errors=dict(zip(names, errors.tolist(), strict=True)),
            _kind=kind.description,
            _held=span.held,
            _widening=(lower[1] + upper[1]) / (2 * NORMAL_BOUNDS[1]),
            **fields,
        )

    def _fit_constant(self, plain: Fit) -> Fit:
        floor = 0.0 if plain.y[0] >= 0 else -math.inf
        state = auto.with_tails(plain.state, NORMAL_BOUNDS, NORMAL_BOUNDS, floor, False)
        untried = {"trial_errors": {}, "_kind": "is constant", "_held": 0, "_widening": 1.0}
        return recast(plain, AutoFit, state=state, members=(), **untried)


def _trial_states(kind: Kind, earlier: Sample) -> dict[int, State]:
    states = {}
    for index, candidate in enumerate(kind.candidates):
        with contextlib.suppress(WaycastError):
            states[index] = fit_sample(candidate, earlier).state
    return states


def _members(kind: Kind, weights: Floats, sample: Sample) -> tuple[list[Fit], list[str]]:
    """The fits of the candidates that have weight. One that fails loses its weight."""
    members, causes, notes = [], [], []
    for index in np.flatnonzero(weights).tolist():
        candidate = kind.candidates[index]
        fit = None
        try:
            fit = fit_sample(candidate, sample)
            members.append(require_sane(fit, sample))
        except WaycastError as error:
            weights[index] = 0
            causes.append(f"{candidate.name}: {error}")
            if fit is not None:
                notes.append(f"{candidate.name} was left out: {error}")
    if not members:
        raise WaycastError(f"no candidate could be fitted; {'; '.join(causes)}")
    return members, notes
