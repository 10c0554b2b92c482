"""Scores and calibration of one-step forecasts of counts."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from waycast._checks import Floats

# The nodes of the trapezoid rule in `_mean_difference`, which is then right to about 1e-9.
_NODE_SPACING = 0.25
_NODES = np.arange(-60, 22, _NODE_SPACING)


@dataclass(frozen=True)
class Predictions:
    """Counts with the mean that was forecast for each. They are Poisson without a dispersion."""

    y: Floats
    mean: Floats
    dispersion: float | None

    def log_scores(self) -> Floats:
        if self.dispersion is None:
            return -stats.poisson.logpmf(self.y, self.mean)
        return -stats.nbinom.logpmf(self.y, self.dispersion, self._success())

    def ranked_probability_scores(self) -> Floats:
        """E|X - y| - E|X - X'| / 2, which needs no sum over the counts."""
        # k P(k) / mean is the distribution of 1 plus a count whose dispersion is larger by 1.
        partial_mean = self.mean * self._cumulative(self.y - 1, extra_dispersion=1)
        distance = self.mean - self.y + 2 * (self.y * self._cumulative(self.y) - partial_mean)
        return distance - self._mean_difference() / 2

    def pit_histogram(self, bins: int) -> Floats:
        """Each count spreads its unit of mass evenly over its jump in the distribution function."""
        low, high = self._cumulative(self.y - 1), self._cumulative(self.y)
        jump = np.maximum(high - low, 1e-300)
        below = [np.clip((edge - low) / jump, 0, 1).mean() for edge in np.arange(1, bins) / bins]
        return np.diff([0, *below, 1]) * bins

    def _success(self) -> Floats:
        return 1 / (1 + self.mean / (self.dispersion or np.inf))

    def _cumulative(self, counts: Floats, extra_dispersion: float = 0) -> Floats:
        if self.dispersion is None:
            return stats.poisson.cdf(counts, self.mean)
        return stats.nbinom.cdf(counts, self.dispersion + extra_dispersion, self._success())

    def _mean_difference(self) -> Floats:
        """E|X - X'|, from the characteristic function ψ.

        It is the integral of (1 - |ψ(t)|²) / (1 - cos t) / π over (0, π); the nodes are values of
        log tan(t / 2).
        """
        variance = self.mean / self._success()
        total = np.zeros_like(self.mean)
        for node in _NODES:
            decay = 4 * variance / (1 + np.exp(-2 * node))
            if self.dispersion is not None:
                decay = self.dispersion * np.log1p(decay / self.dispersion)
            total -= np.expm1(-decay) * np.exp(-node)
        return total * _NODE_SPACING / np.pi
