"""Reconciliation of plain arrays, given a summing matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from waycast import _checks
from waycast._checks import Floats
from waycast.errors import WaycastError
from waycast.hierarchy.covariance import summarise_errors
from waycast.hierarchy.least_squares import make_projection
from waycast.hierarchy.settings import LEAST_SQUARES, NEED_RESIDUALS


def reconcile_arrays(
    base: ArrayLike,
    summing: Any,
    method: str = "mint_shrink",
    residuals: ArrayLike | None = None,
    *,
    nonnegative: bool = False,
) -> Floats:
    """Make point forecasts add up.

    Parameters
    ----------
    base : array-like
        A row a node, and a column a step.
    summing : sparse or dense matrix
        Zeros and ones, a row a node and a column a leaf. Its last rows are the identity.
    method : str
        `bottom_up`, `ols`, `wls_structural`, `wls_variance` or `mint_shrink`. The top-down methods
        need the levels, which `reconcile` reads from keys.
    residuals : array-like, optional
        One-step errors, a row a node and a column a time, for the last two methods. NaN is missing.
    nonnegative : bool
        Whether to keep every forecast at or above zero.

    Returns
    -------
    ndarray
        Of the shape of `base`.

    Examples
    --------
    >>> from waycast.hierarchy import reconcile_arrays
    >>> reconcile_arrays([9.0, 2.0, 4.0], [[1, 1], [1, 0], [0, 1]], "ols")
    array([8., 3., 5.])
    """
    _checks.choice("method", method, ("bottom_up", *LEAST_SQUARES))
    nonnegative = _checks.flag("nonnegative", nonnegative)
    matrix = _checked_summing(summing)
    nodes, leaves = matrix.shape
    given = _node_rows("base", base, nodes)
    if not np.isfinite(given).all():
        raise WaycastError("base must be finite; drop the row of an aggregate that has no forecast")
    if (residuals is None) == (method in NEED_RESIDUALS):
        fault = "needs residuals; pass them" if residuals is None else "takes no residuals"
        raise WaycastError(f"{method} {fault}")
    values = given.reshape(nodes, -1)
    if method == "bottom_up" or nodes == leaves:
        bottom = np.maximum(values[-leaves:], 0) if nonnegative else values[-leaves:]
    else:
        errors = None
        if residuals is not None:
            rows = _node_rows("residuals", residuals, nodes).reshape(nodes, -1)
            errors = summarise_errors(rows, matrix)
        projection = make_projection(method, matrix, np.ones(nodes, bool), errors)
        bottom = (projection.nonnegative_leaves if nonnegative else projection.leaves)(values)
    return (matrix @ bottom).reshape(given.shape)


def _node_rows(name: str, values: ArrayLike, nodes: int) -> Floats:
    rows = _checks.floats(name, values)
    if rows.ndim not in (1, 2) or len(rows) != nodes or not rows.size:
        raise WaycastError(
            f"{name} needs a row for each of {nodes} nodes; its shape is {rows.shape}"
        )
    return rows


def _checked_summing(summing: Any) -> sparse.csr_array:
    given = summing if sparse.issparse(summing) else _checks.floats("summing", summing)
    if given.ndim == 2 and given.shape[0] >= given.shape[1] > 0:
        matrix = sparse.csr_array(given, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        leaves = matrix.shape[1]
        if (matrix.data == 1).all() and not (matrix[-leaves:] != sparse.eye_array(leaves)).nnz:
            return matrix
    raise WaycastError(
        "summing must be a matrix of zeros and ones, a row a node and a column a leaf, whose last "
        "rows are the identity"
    )
