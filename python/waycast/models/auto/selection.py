"""Tests a kind's candidates on one series, and combines those that earn weight."""

import math
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast._core import State, auto
from waycast.errors import WaycastError
from waycast.models.auto.candidates import Kind
from waycast.models.auto.trial import NORMAL_BOUNDS, Bounds, Span, Trial, blended, usual_bounds
from waycast.models.compose.ensemble import combination, require_sane
from waycast.models.core.fit import Fit
from waycast.models.core.model import fit_sample
from waycast.models.core.sample import Sample
from waycast.models.neural.pooled import PooledMLP, on_trial


class Selection:
    """The table has settled the `share` of its `network`; the trial divides the rest."""

    def __init__(
        self, kind: Kind, sample: Sample, season: int, network: PooledMLP | None, share: float
    ) -> None:
        self._kind, self._sample, self._share = kind, sample, share
        self._own = len(kind.candidates)
        self._models = [*kind.candidates, network] if network else kind.candidates
        self._span = span = Span.of(sample, kind.reach, season)
        states: dict[int, State] = {}
        if span.held and self._own > 1:
            tried = [*kind.candidates, on_trial(network)] if network else kind.candidates
            earlier = sample[: span.start]
            for index, model in enumerate(tried):
                try:
                    states[index] = fit_sample(model, self._seen_by(index, earlier)).state
                except WaycastError:
                    continue
        self._trial = Trial(states, sample, span)

    def fields(self, anchor: Fit | None) -> dict[str, Any]:
        """Those of an AutoFit. `anchor` is the first candidate's fit, if that is made already."""
        kind, own, sample = self._kind, self._own, self._sample
        errors = self._trial.errors(len(self._models), medians=not kind.counts)
        weights = self._trial.weights(errors[:own], kind.led)
        if len(self._models) > own:
            weights = np.append(weights / weights.sum() * (1 - self._share), self._share)
        members, notes = self._members(weights, anchor)
        fields = combination(list(members.values()), weights[weights > 0].tolist(), notes)
        trimmed = 0 if kind.led else own
        state = blended({index: fit.state for index, fit in members.items()}, weights, trimmed)
        # The calendar and the network have calibrated their own intervals.
        by_formula = weights[int(kind.calendar) : own].sum() / weights.sum()
        lower: Bounds = NORMAL_BOUNDS
        upper = lower
        if by_formula and not kind.counts:
            usual = usual_bounds(len(sample), by_formula)
            lower, upper = self._trial.tails(weights, trimmed, usual)
        floor = 0.0 if np.fmin.reduce(sample.y) >= 0 else -math.inf
        if unseen := len(sample) - len(fields["y"]):  # No member saw a long series' start.
            fields["fitted"] = np.append(np.full(unseen, np.nan), fields["fitted"])
        names = [model.name for model in self._models]
        return fields | {
            "y": sample.y,
            "state": auto.with_tails(state, lower, upper, floor, kind.counts),
            "trial_errors": dict(zip(names, errors.tolist(), strict=True)),
            "_held": self._span.held if np.isfinite(errors).any() else 0,
            "_widening": (lower[1] + upper[1]) / (2 * NORMAL_BOUNDS[1]),
        }

    def _seen_by(self, index: int, sample: Sample) -> Sample:
        kind = self._kind
        whole = len(sample.y) <= kind.window or index >= self._own or (index == 0 and kind.calendar)
        return sample if whole else sample[-kind.window :]

    def _members(self, weights: Floats, anchor: Fit | None) -> tuple[dict[int, Fit], list[str]]:
        """The fits of the candidates that have weight. One that fails loses its weight."""
        members, notes, sample = {}, [], self._sample
        for index in np.flatnonzero(weights).tolist():
            model = self._models[index]
            if index == 0 and anchor:
                members[index] = anchor
                continue
            try:
                fit = fit_sample(model, self._seen_by(index, sample))
                members[index] = require_sane(fit, sample)
            except WaycastError as error:
                weights[index] = 0
                notes.append(f"{model.name} was left out: {error}")
        if not members:
            raise WaycastError(f"no candidate could be fitted; {'; '.join(notes)}")
        # A candidate that was never tested, and cannot be fitted either, is no news.
        return members, [note for note in notes if "absurd" in note]
