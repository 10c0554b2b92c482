"""Tests a kind's candidates on one series, and combines those that earn weight."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from waycast._core import State, auto
from waycast.errors import WaycastError
from waycast.models.auto.candidates import Kind
from waycast.models.auto.together import BareFit, Lineup, fit_alone
from waycast.models.auto.trial import NORMAL_BOUNDS, Bounds, Span, Trial, blended, usual_bounds
from waycast.models.compose.ensemble import combination
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.neural.pooled import PooledMLP, on_trial


class Selection:
    """Each `settled` model takes its share of the weight in turn; the trial divides the rest."""

    def __init__(
        self, kind: Kind, sample: Sample, season: int, settled: Sequence[tuple[Model, float]]
    ) -> None:
        self._kind, self._sample, self._settled = kind, sample, settled
        self._own = len(kind.candidates)
        self._models = [*kind.candidates, *(model for model, _ in settled)]
        self._lineup = Lineup(self._models)
        self._span = span = Span.of(sample, kind.reach, season)
        states: dict[int, State] = {}
        if span.held and self._own > 1:
            earlier = sample[: span.start]
            fits = self._fits(range(self._own), earlier)
            for place, (model, _) in enumerate(settled, self._own):
                unseen = on_trial(model) if isinstance(model, PooledMLP) else model
                fits[place] = fit_alone(unseen, earlier)
            states = {at: fit.state for at, fit in fits.items() if not isinstance(fit, Exception)}
        self._trial = Trial(states, sample, span)

    def fields(self, anchor: Fit | None) -> dict[str, Any]:
        """Those of an AutoFit. `anchor` is the first candidate's fit, if that is made already."""
        kind, own, sample = self._kind, self._own, self._sample
        errors = self._trial.errors(len(self._models), medians=not kind.counts)
        weights = self._trial.weights(errors[:own], kind.led)
        for _, share in self._settled:
            scale = (1 - share) / sum(weights)
            weights = [*(weight * scale for weight in weights), share]
        members, notes = self._members(weights, anchor)
        fields = combination(list(members.values()), [weights[at] for at in members], notes)
        trimmed = 0 if kind.led else own
        state = blended({index: fit.state for index, fit in members.items()}, weights, trimmed)
        # The calendar and the network have calibrated their own intervals.
        end = -1 if isinstance(self._models[-1], PooledMLP) else None
        by_formula = sum(weights[int(kind.calendar) : end]) / sum(weights)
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
            "trial_errors": dict(zip(names, errors, strict=True)),
            "_held": self._span.held if any(map(math.isfinite, errors)) else 0,
            "_widening": (lower[1] + upper[1]) / (2 * NORMAL_BOUNDS[1]),
        }

    def _fits(
        self, places: Sequence[int], sample: Sample, judged_by: Sample | None = None
    ) -> dict[int, Fit | BareFit | WaycastError]:
        """The calendar and the network see the whole sample, and the others the kind's window."""
        kind, fits = self._kind, self._lineup.fits
        if len(sample.y) <= kind.window:
            return fits(places, sample, judged_by)
        recent = [place for place in places if int(kind.calendar) <= place < self._own]
        made = fits(recent, sample[-kind.window :], judged_by)
        made |= fits([place for place in places if place not in recent], sample, judged_by)
        return {place: made[place] for place in places}

    def _members(
        self, weights: list[float], anchor: Fit | None
    ) -> tuple[dict[int, Fit | BareFit], list[str]]:
        """The fits of the candidates that have weight. One that fails loses its weight."""
        members: dict[int, Fit | BareFit] = {0: anchor} if anchor and weights[0] else {}
        wanted = [at for at, weight in enumerate(weights) if weight and at not in members]
        notes = []
        for index, fit in self._fits(wanted, self._sample, self._sample).items():
            if isinstance(fit, WaycastError):
                weights[index] = 0
                notes.append(f"{self._models[index].name} was left out: {fit}")
            else:
                members[index] = fit
        if not members:
            raise WaycastError(f"no candidate could be fitted; {'; '.join(notes)}")
        # A candidate that was never tested, and cannot be fitted either, is no news.
        return members, [note for note in notes if "absurd" in note]
