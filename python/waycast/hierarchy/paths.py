"""Sample paths of the leaves: correlated across series, and along time as each model says."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr

from waycast._checks import Floats
from waycast._parallel import run_batch

# Given a leaf and a count, that many paths of its base forecast as rows; or None.
Draws: TypeAlias = Callable[[int, int], Floats | None]

_LEAST_DRAWS = 1000


class CommonScores(NamedTuple):
    """Standard normal paths that all leaves follow, and their share of the variance by step."""

    shares: Floats
    scores: Floats


def leaf_paths(
    shocks: Floats,
    common: CommonScores,
    mean: Floats,
    spreads: Floats,
    stretch: Floats,
    shift: Floats,
    draws: Draws | None,
    threads: int | None,
) -> Floats:
    """Turns standard normal `shocks`, of shape `(leaves, steps, paths)`, into paths in place.

    A leaf's shocks are independent along time. They get the correlation of its own draws, and then
    pick among those draws by rank, so each step keeps the distribution of `stretch * draw + shift`.
    """
    leaves, steps, paths = shocks.shape
    count = max(paths, _LEAST_DRAWS, 4 * steps)
    shares = common.shares[:, None]
    own_weights, followed = np.sqrt(1 - shares), np.sqrt(shares) * common.scores

    def shape_leaf(leaf: int) -> None:
        own = draws(leaf, count) if draws else None
        weights = _moving_average(spreads[leaf]) if own is None else _correlation_root(own)
        scores = own_weights * (weights @ shocks[leaf]) + followed
        shocks[leaf] = mean[leaf, :, None] + spreads[leaf, :, None] * scores
        if own is not None:
            ranks = np.minimum(ndtr(scores) * count, count - 1).astype(np.int64)
            picked = np.take_along_axis(np.sort(own.T), ranks, axis=1)
            shaped = picked * stretch[leaf, :, None] + shift[leaf, :, None]
            np.copyto(shocks[leaf], shaped, where=np.isfinite(shaped))

    run_batch(shape_leaf, leaves, threads)
    return shocks


def _correlation_root(draws: Floats) -> Floats:
    centred = draws - draws.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    centred /= np.where(sizes > 0, sizes, 1)
    correlation = centred.T @ centred
    np.fill_diagonal(correlation, 1 + 1e-9)
    return np.linalg.cholesky(correlation)


def _moving_average(spreads: Floats) -> Floats:
    """Unit rows of the weights of a linear process whose errors grow as `spreads` do."""
    weights = np.sqrt(np.maximum(np.diff(np.square(spreads), prepend=0), 0))
    if not weights[0] > 0:
        return np.eye(len(spreads))
    rows = toeplitz(weights, np.zeros_like(weights))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
