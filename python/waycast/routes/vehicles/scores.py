"""A distribution held as its quantiles at fixed normal scores."""

from statistics import NormalDist

import numpy as np

from waycast._checks import Floats

SCORE_STEP, WIDEST_SCORE = 0.25, 3.5
SCORES = np.arange(-WIDEST_SCORE, WIDEST_SCORE + SCORE_STEP, SCORE_STEP)
PROBABILITIES = [NormalDist().cdf(score) for score in SCORES]
MINUS_ONE, PLUS_ONE = np.searchsorted(SCORES, (-1, 1))
# The mean is the quantiles' sum with these weights.
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def score_of(value: float, quantiles: Floats) -> float:
    """The middle one, where several scores share the value."""
    lowest = -np.interp(-value, -quantiles[::-1], SCORES)
    return float(np.interp(value, quantiles, SCORES) + lowest) / 2


def log_spread(quantiles: Floats) -> Floats:
    """The standard deviation of the logarithm, from the middle of the first axis."""
    low, high = quantiles[MINUS_ONE], np.maximum(quantiles[PLUS_ONE], 1e-9)
    return np.log(high / np.maximum(low, high / 20)) / 2
