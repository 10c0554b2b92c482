"""Auto's trial: candidates forecast the end of the training data, from before it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast._core import State, auto, wrappers
from waycast.models.core.sample import Sample

# The share of the weight cut from each end of the members' forecasts, against a runaway one.
_TRIM = 0.15
_LEAST_WEIGHT = 0.02
# A rival must have less than this share of the leader's error.
_CLEARLY = 0.9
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
    def of(cls, sample: Sample, usual_reach: int, season: int) -> "Span":
        """Long enough for the horizon asked for, from several origins, if the series allows."""
        count = len(sample.observed)
        reach = sample.horizon or usual_reach
        wanted = max(usual_reach, reach + reach // 3, min(count // 8, _LONGEST_TRIAL))
        return cls.last(sample, min(wanted, count // 3), season, reach)

    @classmethod
    def last(cls, sample: Sample, held: int, season: int, reach: int) -> "Span":
        seen = np.flatnonzero(~np.isnan(sample.y))
        if not 2 <= held < len(seen):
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

    def misses(self, medians: bool) -> Floats:
        """A row of errors for each state. Some are not finite if it fails on the way."""
        states = list(self._states.values())
        return auto.held_out_errors(states, *self._held_out, medians).reshape(len(states), -1)

    def errors(self, count: int, medians: bool) -> list[float]:
        """The mean absolute error of each of so many candidates; NaN if it was not tested."""
        errors = [math.nan] * count
        if self._states:
            misses = np.abs(self.misses(medians))
            for index, total in zip(list(self._states), misses.sum(axis=1).tolist(), strict=True):
                if math.isfinite(total):
                    errors[index] = total / misses.shape[1]
                else:
                    del self._states[index]
        return errors

    def weights(self, errors: Sequence[float], led: bool) -> list[float]:
        """Inverse to the errors, and more sharply so the longer the trial. Untried is middling.

        Where the first has `led`, another counts only as far as it did clearly better.
        """
        sharpness = min(max(self._span.evidence / 18, 1), 40)
        if led:
            bar, power = _CLEARLY * errors[0], -max(sharpness, 4)
            rivals = [max(one / bar, 1e-3) ** power - 1 if one < bar else 0.0 for one in errors[1:]]
            # It keeps a little, so that its parts can still be shown.
            leader = max(1.0, 1e-9 * sum(rivals))
            return [leader, *_without_slight([leader, *rivals])[1:]]
        if not (tried := list(filter(math.isfinite, errors))):
            return [1.0] * len(errors)
        if len(tried) < len(errors):
            middling = float(np.median(tried))
            errors = [one if math.isfinite(one) else middling for one in errors]
        least, slack = min(tried), max(1e-9 * max(tried), 1e-300)
        return _without_slight([((least + slack) / (one + slack)) ** sharpness for one in errors])

    def tails(self, weights: Sequence[float], trimmed: int, usual: Bounds) -> tuple[Bounds, Bounds]:
        """The scores at which the 80% and 95% intervals held what they should, below and above.

        A short trial says little, so they are drawn toward the `usual` ones; and toward each other,
        since one stretch of too high or too low forecasts is no skew.
        """
        tried = {index: state for index, state in self._states.items() if weights[index] > 0}
        reached = None
        if tried:
            reached = auto.held_out_reach(blended(tried, weights, trimmed), *self._held_out)
        if reached is None or not reached.outcomes:
            return usual, usual
        evidence = self._span.evidence
        both = _drawn(usual, usual, reached.both, evidence / (evidence + 40))
        trust = evidence / (evidence + 40 * self._span.reach)
        lower, upper = (
            _drawn(both, reached.both, own, trust) for own in (reached.lower, reached.upper)
        )
        return lower, upper


def _without_slight(weights: Sequence[float]) -> list[float]:
    least = _LEAST_WEIGHT * sum(weights)
    return [0.0 if weight < least else weight for weight in weights]


def blended(states: Mapping[int, State], weights: Sequence[float], trimmed: int) -> State:
    """The weighted mean. Among the candidates before `trimmed`, the outlying ones count less."""
    many = [index for index in states if index < trimmed]
    parts = [(states[index], weights[index]) for index in states if index >= trimmed]
    if many:
        total = sum(weights[index] for index in many)
        shares = [weights[index] / total for index in many]
        parts.append((wrappers.combine([states[index] for index in many], shares, _TRIM), total))
    if len(parts) == 1:
        return parts[0][0]
    total = sum(weight for _, weight in parts)
    return wrappers.combine([state for state, _ in parts], [w / total for _, w in parts], 0.0)


def usual_bounds(length: int, by_formula: float) -> Bounds:
    """Intervals from a formula, which have that share, need widening: most for a short series."""
    pairs = zip(NORMAL_BOUNDS, _USUAL_BOUNDS, strict=True)
    return [own + by_formula * (usual * (1 + 6 / max(length, 6)) - own) for own, usual in pairs]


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
