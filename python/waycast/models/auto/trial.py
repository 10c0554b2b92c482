"""Auto's trial: candidates forecast the end of the training data, from before it."""

import contextlib
from collections.abc import Sequence

import numpy as np

from waycast._checks import Floats
from waycast._core import State, wrappers
from waycast.errors import WaycastError
from waycast.models.catalog import LONGEST_MODELLED_SEASON
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.rolling import outcomes, roll
from waycast.models.core.sample import Sample

# The share of the weight cut from each end of the members' forecasts, against a runaway one.
TRIM = 0.15
_LEAST_WEIGHT = 0.02
_LONGEST_TRIAL = 2000
# The normal quantiles that bound 80% and 95%, and how far out M3's errors reach in their place.
_NORMAL_BOUNDS = np.array([1.281552, 1.959964])
_USUAL_BOUNDS = np.array([1.18, 1.99])
_TAILS = np.linspace(1e-6, 1, 41)
_STRETCHED_BOUNDS = np.sinh(np.outer(_NORMAL_BOUNDS, _TAILS)) / _TAILS


class Trial:
    """Fits each candidate without the last `held` points, then forecasts from each of them."""

    def __init__(self, candidates: Sequence[Model], sample: Sample, season: int) -> None:
        reach = max(6, min(2 * season, 18)) if season <= LONGEST_MODELLED_SEASON else 6
        self.length = len(sample.observed)
        held = min(max(reach, self.length // 8), self.length // 3, _LONGEST_TRIAL)
        self.held = held if held >= 2 else 0
        self.errors = np.full(len(candidates), np.nan)
        self._states: dict[int, State] = {}
        if not self.held:
            return
        start = np.flatnonzero(~np.isnan(sample.y))[-held]
        self._later, self._reach = sample[start:], min(reach, held)
        self._actual = outcomes(self._later.y, self._reach)
        self._seen = ~np.isnan(self._actual)
        for index, candidate in enumerate(candidates):
            with contextlib.suppress(WaycastError):
                state = fit_sample(candidate, sample[:start]).state
                self.errors[index] = self._misses(state)[0].mean()
                self._states[index] = state

    def weights(self) -> Floats:
        """Inverse to the errors, and more sharply so the longer the trial. Untried is middling."""
        tried = np.isfinite(self.errors)
        if not tried.any():
            return np.ones(len(self.errors))
        errors = np.where(tried, self.errors, np.median(self.errors[tried]))
        errors = errors + max(1e-9 * errors.max(), 1e-300)
        weights = (errors.min() / errors) ** np.clip(self.held / 18, 1, 40)
        return np.where(weights < _LEAST_WEIGHT * weights.sum(), 0, weights)

    def calibration(self, weights: Floats) -> tuple[float, float]:
        """The scale and tail under which the 80% and 95% intervals hold what they should.

        A short trial says little, so its bounds are drawn toward the usual ones, which are wider
        for short series.
        """
        bounds = _USUAL_BOUNDS * (1 + 6 / max(self.length, 6))
        tried = [index for index in self._states if weights[index] > 0]
        if tried:
            shares = (weights[tried] / weights[tried].sum()).tolist()
            state = wrappers.combine([self._states[index] for index in tried], shares, TRIM)
            misses, variances = self._misses(state)
            usable = np.isfinite(misses) & (variances > 0)
            if usable.any():
                own = np.quantile(misses[usable] / np.sqrt(variances[usable]), [0.8, 0.95])
                bounds *= np.clip(own / bounds, 0.1, 10) ** (self.held / (self.held + 40))
        ratios = _STRETCHED_BOUNDS[1] / _STRETCHED_BOUNDS[0]
        tail = float(np.interp(bounds[1] / bounds[0], ratios, _TAILS))
        scales = bounds * tail / np.sinh(_NORMAL_BOUNDS * tail)
        return float(np.sqrt(scales.prod())), tail

    def _misses(self, state: State) -> tuple[Floats, Floats]:
        rolled = roll(state, self._later.y, self._later.X, self._reach, variances=True).whole()
        return np.abs(self._actual - rolled.means)[self._seen], rolled.variances[self._seen]
