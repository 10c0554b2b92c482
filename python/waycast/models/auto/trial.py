"""Auto's trial: candidates forecast the end of the training data, from before it."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast._core import State, auto, wrappers
from waycast.errors import WaycastError
from waycast.models.core.sample import Sample

# The share of the weight cut from each end of the members' forecasts, against a runaway one.
TRIM = 0.15
_LEAST_WEIGHT = 0.02
_LONGEST_TRIAL = 2000
_MOST_FORECASTS = 3000
_FEWEST_ORIGINS = 12
# The normal scores that bound 80% and 95%, and how far out M3's errors reach in their place.
NORMAL_BOUNDS = (1.281552, 1.959964)
_USUAL_BOUNDS = (1.18, 1.99)

Bounds = Sequence[float]


@dataclass(frozen=True)
class Span:
    """The last `held` values, from `start`, forecast `reach` ahead from every `step`th."""

    start: int
    held: int
    reach: int
    step: int

    @classmethod
    def of(
        cls, sample: Sample, usual_reach: int, season: int, most: int = _LONGEST_TRIAL
    ) -> "Span":
        """Long enough for the horizon asked for, from several origins, if the series allows."""
        seen = np.flatnonzero(~np.isnan(sample.y))
        reach = sample.horizon or usual_reach
        wanted = max(usual_reach, reach + reach // 3, min(len(seen) // 8, most))
        held = min(wanted, len(seen) // 3)
        if held < 2:
            return cls(len(sample), 0, 1, 1)
        start = int(seen[-held])
        steps = len(sample) - start
        reach = min(reach, steps)
        step = max(min(steps * reach // _MOST_FORECASTS, steps // _FEWEST_ORIGINS), 1)
        # So that the origins fall at every time of the season.
        while math.gcd(step, 7 * season) > 1:
            step += 1
        return cls(start, held, reach, step)

    @property
    def evidence(self) -> float:
        """About how many independent outcomes it holds, since long forecasts overlap."""
        return self.held / math.sqrt(max(self.reach / 18, 1))


class Trial:
    """Holds the states of candidates that were fitted without the span's values."""

    def __init__(self, states: Mapping[int, State], sample: Sample, span: Span) -> None:
        self._states, self._span = dict(states), span
        self._held_out = (sample.y[span.start :], sample.X[span.start :], span.reach, span.step)

    def misses(self, medians: bool) -> dict[int, Floats]:
        """Each candidate's errors, unless it failed on the way."""
        if not self._states:
            return {}
        states = list(self._states.values())
        rows = auto.held_out_errors(states, *self._held_out, medians).reshape(len(states), -1)
        whole = np.isfinite(rows).all(axis=1)
        self._states = {index: self._states[index] for index in np.array(list(self._states))[whole]}
        return dict(zip(self._states, rows[whole], strict=True))

    def tails(self, weights: Floats, usual: Bounds) -> tuple[Bounds, Bounds]:
        """The scores at which the 80% and 95% intervals held what they should, below and above.

        A short trial says little, so they are drawn toward the `usual` ones; and toward each other,
        since one stretch of too high or too low forecasts is no skew.
        """
        tried = [index for index in self._states if weights[index] > 0]
        reached = None
        if tried:
            shares = (weights[tried] / weights[tried].sum()).tolist()
            state = wrappers.combine([self._states[index] for index in tried], shares, TRIM)
            with contextlib.suppress(WaycastError):
                reached = auto.held_out_reach(state, *self._held_out)
        if reached is None or not reached.outcomes:
            return usual, usual
        evidence = self._span.evidence
        both = _drawn(usual, usual, reached.both, evidence / (evidence + 40))
        trust = evidence / (evidence + 40 * self._span.reach)
        lower, upper = (
            _drawn(both, reached.both, own, trust) for own in (reached.lower, reached.upper)
        )
        return lower, upper


def usual_bounds(length: int) -> Bounds:
    """For models whose intervals come from a formula. Short series need wider ones."""
    return [bound * (1 + 6 / max(length, 6)) for bound in _USUAL_BOUNDS]


def weights_from(errors: Floats, span: Span) -> Floats:
    """Inverse to the errors, and more sharply so the longer the trial. Untried is middling."""
    tried = np.isfinite(errors)
    if not tried.any():
        return np.ones(len(errors))
    if not tried.all():
        errors = np.where(tried, errors, np.median(errors[tried]))
    errors = errors + max(1e-9 * errors.max(), 1e-300)
    weights = (errors.min() / errors) ** min(max(span.evidence / 18, 1), 40)
    return np.where(weights < _LEAST_WEIGHT * weights.sum(), 0, weights)


def _drawn(start: Bounds, expected: Bounds, found: Bounds, trust: float) -> Bounds:
    """`start`, moved by the share `trust` of how far `found` lies from `expected`."""
    inner, outer = (
        bound * min(max(seen / max(hoped, 1e-300), 0.1), 10) ** trust
        for bound, hoped, seen in zip(start, expected, found, strict=True)
    )
    # No lighter a tail than the members' own, by much.
    least = 0.95 * NORMAL_BOUNDS[1] / NORMAL_BOUNDS[0]
    lack = math.sqrt(max(least * inner / outer, 1))
    return inner / lack, outer * lack
