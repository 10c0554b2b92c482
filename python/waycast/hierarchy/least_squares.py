"""The coherent values nearest to base forecasts, in the metric of an error covariance W.

With the constraints `C y = 0`, they are `y - W C' (C W C')^-1 C y`. That has one equation an
aggregate, and needs no inverse of W, so a series that is forecast exactly simply stays put.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from waycast._checks import Floats
from waycast.hierarchy.covariance import Errors, shrunk_covariance
from waycast.hierarchy.structure import Mask, selection

# An aggregate's least variance, as a share of its leaves': twin aggregates need some slack.
_SLACK = 1e-10
_PATIENCE = 3
_MOST_PIVOTS = 1000


class Projection:
    """For `W = diag(diagonal) + factors factors'`. Leaves are the last of the nodes."""

    def __init__(
        self, constraints: sparse.csr_array, leaves: int, diagonal: Floats, factors: Floats | None
    ) -> None:
        self._constraints, self._diagonal, self._factors = constraints, diagonal, factors
        self._leaves = slice(len(diagonal) - leaves, None)
        weighted = constraints @ sparse.diags_array(diagonal)
        self._spreading = weighted[:, self._leaves].T
        self._loadings = None if factors is None else constraints @ factors
        self._solve = _solver(weighted @ constraints.T, self._loadings)

    def leaves(self, values: Floats) -> Floats:
        """The reconciled leaves of each column of `values`."""
        return self._moved(values, self._multipliers(values))

    def leaf_errors(self, errors: Floats) -> Floats:
        """As `leaves`, but column t is reconciled as if residual t had not been seen.

        W was fitted to the residuals, so it removes more of them than it will of new errors.
        """
        multipliers = self._multipliers(errors)
        moved = self._moved(errors, multipliers)
        if self._loadings is not None and self._loadings.shape == multipliers.shape:
            moved += self._left_out * np.einsum("it,it->t", self._loadings, multipliers)
        return moved

    def nonnegative_leaves(self, values: Floats) -> Floats:
        """As `leaves`, subject to none being negative."""
        values = values.copy()
        exact = self._diagonal == 0
        values[exact] = np.maximum(values[exact], 0)
        leaves = self.leaves(values)
        for step in np.flatnonzero((leaves < 0).any(axis=0)):
            leaves[:, step] = self._pivot(values[:, [step]], leaves[:, step] < 0)
        return np.maximum(leaves, 0)

    def _pivot(self, values: Floats, zeroed: Mask) -> Floats:
        """Block principal pivoting, with Murty's single swaps whenever progress stalls."""
        tolerance = 1e-12 * np.abs(values).max()
        variances = self._diagonal[self._leaves]
        fewest, patience = np.inf, _PATIENCE
        for _ in range(_MOST_PIVOTS):
            held = np.flatnonzero(zeroed)
            shape = (len(held), len(values))
            rows = selection(np.arange(len(held)), self._leaves.start + held, shape)
            constraints = sparse.vstack([rows, self._constraints], format="csr")
            bound = Projection(constraints, len(zeroed), self._diagonal, self._factors)
            multipliers = bound._multipliers(values)
            leaves = np.where(zeroed, 0, bound._moved(values, multipliers)[:, 0])
            wrong = leaves < -tolerance
            wrong[held] = multipliers[: len(held), 0] * variances[held] > tolerance
            swaps = np.flatnonzero(wrong)
            if not len(swaps):
                break
            patience = _PATIENCE if len(swaps) < fewest else patience - 1
            fewest = min(fewest, len(swaps))
            zeroed[swaps if patience >= 0 else swaps[-1]] ^= True
        return leaves

    def _multipliers(self, values: Floats) -> Floats:
        return self._solve(self._constraints @ values)

    def _moved(self, values: Floats, multipliers: Floats) -> Floats:
        moved = values[self._leaves] - self._spreading @ multipliers
        if self._factors is not None and self._loadings is not None:
            chain = [self._factors[self._leaves], self._loadings.T, multipliers]
            moved -= np.linalg.multi_dot(chain)
        return moved

    @cached_property
    def _left_out(self) -> Floats:
        assert self._factors is not None and self._loadings is not None
        multipliers = self._solve(self._loadings)
        leverage = np.einsum("it,it->t", self._loadings, multipliers)
        return self._moved(self._factors, multipliers) / np.maximum(1 - leverage, 1e-12)


def make_projection(
    method: str, summing: sparse.csr_array, known: Mask, errors: Errors | None
) -> Projection:
    """The projection of a least-squares method. Only the `known` aggregates have a say."""
    nodes, leaves = summing.shape
    sizes = np.diff(summing.indptr)
    factors = None
    if method == "ols":
        diagonal = np.ones(nodes)
    elif method == "wls_structural":
        diagonal = sizes.astype(np.float64)
    else:
        assert errors is not None
        diagonal = errors.variances
        if method == "mint_shrink":
            diagonal, factors = shrunk_covariance(errors)
        below = summing @ diagonal[-leaves:]
        diagonal = np.maximum(diagonal, _SLACK * below)
        # Over exact leaves an aggregate can move nothing, whatever its variance.
        diagonal[:-leaves][diagonal[:-leaves] == 0] = diagonal.max() or 1.0
    # Eliminating the smallest aggregates first keeps the factorisation sparse.
    rows = np.flatnonzero(known[:-leaves])
    rows = rows[np.argsort(sizes[rows], kind="stable")]
    own = selection(np.arange(len(rows)), rows, (len(rows), nodes - leaves))
    constraints = sparse.hstack([-own, summing[rows]], format="csr")
    return Projection(constraints, leaves, diagonal, factors)


def _solver(matrix: sparse.csr_array, loadings: Floats | None) -> Callable[[Floats], Floats]:
    """Solves equations in `matrix + loadings loadings'`, which is positive definite."""
    if loadings is not None and loadings.shape[0] <= loadings.shape[1]:
        dense = linalg.cho_factor(matrix.toarray() + loadings @ loadings.T, check_finite=False)
        return lambda right: linalg.cho_solve(dense, right, check_finite=False)
    solve = splu(
        matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve
    if loadings is None:
        return solve
    # Woodbury's identity leaves one equation a residual.
    solved = solve(loadings)
    small = linalg.lu_factor(np.eye(loadings.shape[1]) + loadings.T @ solved, check_finite=False)

    def solve_with_loadings(right: Floats) -> Floats:
        plain = solve(right)
        return plain - solved @ linalg.lu_solve(small, loadings.T @ plain, check_finite=False)

    return solve_with_loadings
