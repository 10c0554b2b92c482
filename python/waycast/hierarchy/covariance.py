"""The covariance of base errors as a diagonal plus factors. It is never formed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from waycast._checks import Floats

_FEW_RESIDUALS = 4
_FEW_TIMES = 8
_STAND_IN_TIMES = 512
# Keeps the diagonal part, and with it the equations, from vanishing.
_LEAST_INTENSITY = 1e-6
# What each step ahead adds to the total's variance, in variances of the slow part of its errors.
# From backtests of tourism, road accidents, port throughput, daily traffic and sums of M3 series.
_DRIFT_GROWTH = 4


@dataclass(frozen=True)
class Errors:
    """One-step errors, as each node's mean square and a row of unit length (or of zeros)."""

    variances: Floats
    directions: Floats


def summarise_errors(residuals: Floats, summing: sparse.csr_array) -> Errors:
    """`residuals` has a row a node and a column a time, with NaN where there is none."""
    seen = np.isfinite(residuals)
    counts, times = seen.sum(axis=1), seen.any(axis=0)
    rows = residuals.copy() if seen.all() else np.where(seen, residuals, 0.0)[:, times]
    variances = _normalise(rows) / np.maximum(counts, 1)
    # A node with next to no residuals must not pass for one that is forecast exactly.
    doubtful = counts < max(1, min(_FEW_RESIDUALS, counts.max()))
    if doubtful.any():
        leaves = slice(-summing.shape[1], None)
        own = variances[leaves]
        typical = np.median(own[own > 0]) if own.any() else variances.max() or 1.0
        floor = summing @ np.where(doubtful[leaves], np.maximum(own, typical), own)
        variances = np.where(doubtful, np.maximum(variances, floor), variances)
    return Errors(variances, rows)


def shrinkage_intensity(directions: Floats) -> float:
    """Schäfer and Strimmer's weight of the diagonal, from sums over all pairs of nodes."""
    nodes, times = directions.shape
    if times < 2:
        return 1.0
    gram = directions.T @ directions if times <= nodes else directions @ directions.T
    squares = np.square(directions)
    correlations = np.vdot(gram, gram) - np.square(squares.sum(axis=1)).sum()
    products = np.square(squares.sum(axis=0)).sum() - np.vdot(squares, squares)
    if correlations <= 1e-12 * nodes:
        return 1.0
    noise = (times * products - correlations) / (times - 1)
    return float(np.clip(noise / correlations, _LEAST_INTENSITY, 1))


def shrunk_covariance(errors: Errors) -> tuple[Floats, Floats | None]:
    """The diagonal d and the factors F of `diag(d) + F F'`."""
    intensity = shrinkage_intensity(errors.directions)
    if intensity == 1:
        return errors.variances, None
    factors = np.sqrt((1 - intensity) * errors.variances)[:, None] * errors.directions
    return np.where(errors.directions.any(axis=1), intensity, 1) * errors.variances, factors


def error_scenarios(directions: Floats, spreads: Floats, summing: sparse.csr_array) -> Floats:
    """Unit rows whose products are the correlations that intervals and paths assume.

    Where residuals are lacking, a leaf is taken to be independent of the others, and an aggregate
    to err as the sum of its leaves does.
    """
    leaves = summing.shape[1]
    if directions.shape[1] < _FEW_TIMES:
        directions = np.zeros((len(spreads), min(leaves, _STAND_IN_TIMES)))
    lacking = np.count_nonzero(directions, axis=1) == 0
    if not lacking.any():
        return directions
    rows, times = directions.copy(), directions.shape[1]
    loose = len(rows) - leaves + np.flatnonzero(lacking[-leaves:])
    if lacking.all() and leaves <= times:
        rows[loose] = np.eye(leaves, times)
    else:
        rows[loose] = np.random.default_rng(0).choice([-1, 1], (len(loose), times)) / np.sqrt(times)
    above = np.flatnonzero(lacking[:-leaves])
    sums = summing[above] @ (spreads[-leaves:, None] * rows[-leaves:])
    sums[~sums.any(axis=1), 0] = 1
    _normalise(sums)
    rows[above] = sums
    return rows


def drift_variances(leaf_residuals: Floats, steps: int) -> Floats:
    """What drift that the leaves share adds to the total's variance, at each step ahead.

    Each leaf's model takes a slow common movement for noise. In the total the noise cancels and the
    movement does not. It shows where the leaves' errors, added up, keep to one side for long.
    """
    seen = np.isfinite(leaf_residuals)
    sums = leaf_residuals.sum(axis=0, where=seen)[seen.any(axis=0)]
    if len(sums) < _FEW_TIMES:
        return np.zeros(steps)
    span = round(math.sqrt(len(sums)))
    means = np.convolve(sums, np.full(span, 1 / span), "valid")
    slow = np.square(means).mean() - np.square(sums).mean() / span
    return _DRIFT_GROWTH * max(float(slow), 0.0) * np.arange(steps, dtype=np.float64)


def shared_part(variance: float, wanted: float, in_unison: float) -> float:
    """The share of each leaf's variance that must be common to all, to give the total `wanted`.

    The total has `variance` with no such share, and `in_unison` if the leaves always err together.
    """
    if wanted <= variance or in_unison <= variance * (1 + 1e-9):
        return 0.0
    return min((wanted - variance) / (in_unison - variance), 1.0)


def _normalise(rows: Floats) -> Floats:
    """Scales each row to unit length in place, and returns the sums of squares that they had."""
    squares = np.einsum("ij,ij->i", rows, rows)
    rows /= np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    return squares
