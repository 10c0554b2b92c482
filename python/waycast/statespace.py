"""A Kalman filter and smoother for any linear-Gaussian state-space model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._core import state_space as native
from waycast.errors import WaycastError

__all__ = ["StateEstimates", "StateSpace"]

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class StateEstimates:
    """What `StateSpace.filter` and `smooth` return for `n` steps, `m` states and `p` series.

    Attributes
    ----------
    mean, covariance : ndarray
        Of each state: shapes `(n, m)` and `(n, m, m)`.
    predicted, predicted_covariance : ndarray
        Of each observation, given those before it: shapes `(n, p)` and `(n, p, p)`.
    loglik : float
        The log-likelihood of all the observations.

    Examples
    --------
    >>> from waycast.statespace import StateSpace
    >>> level = StateSpace(1, 1, state_noise=1, observation_noise=1, initial_covariance=1e12)
    >>> level.filter([4.0, 6.0, 8.0]).covariance.shape
    (3, 1, 1)
    """

    mean: Floats
    covariance: Floats
    predicted: Floats
    predicted_covariance: Floats
    loglik: float


class StateSpace:
    """`state[t + 1] = transition @ state[t] + noise` and `y[t] = observation @ state[t] + noise`.

    Covariances are carried as factors, so rounding cannot make one indefinite. In `y`, which has a
    row a step, NaN is missing; rows of NaN at the end give forecasts.

    Parameters
    ----------
    transition : (m, m) array-like
        From each state to the next.
    observation : (p, m) or (m,) array-like
        From the state to the `p` series.
    state_noise, observation_noise : array-like
        Covariance matrices, their diagonals, or one variance for all. They may be singular.
    initial_mean, initial_covariance : array-like, optional
        Of the first state, before its observation is seen. By default zero, and the stationary
        covariance; a model that has none needs one, such as 1e12 for an unknown start.

    Examples
    --------
    >>> import numpy as np
    >>> from waycast.statespace import StateSpace
    >>> level = StateSpace(1, 1, state_noise=1, observation_noise=1, initial_covariance=1e12)
    >>> level.smooth([4.0, np.nan, 8.0]).mean.ravel().round(6)
    array([5., 6., 7.])
    """

    def __init__(
        self,
        transition: ArrayLike,
        observation: ArrayLike,
        state_noise: ArrayLike,
        observation_noise: ArrayLike,
        initial_mean: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
    ) -> None:
        moves = np.atleast_2d(_finite("transition", transition))
        reads = np.atleast_2d(_finite("observation", observation))
        self._states, self._series = m, p = len(moves), len(reads)
        mean = np.zeros(m) if initial_mean is None else _finite("initial_mean", initial_mean)
        _require_shape("transition", moves, (m, m))
        _require_shape("observation", reads, (p, m))
        _require_shape("initial_mean", np.atleast_1d(mean), (m,))
        noise = _root("state_noise", state_noise, m)
        errors = _root("observation_noise", observation_noise, p)
        if initial_covariance is None:
            start = _stationary_root(moves, noise)
        else:
            start = _root("initial_covariance", initial_covariance, m)
        self._parts = (moves, reads, noise, errors, np.atleast_1d(mean), start)

    def loglik(self, y: ArrayLike) -> float:
        """The log-likelihood, without storing any state.

        Parameters
        ----------
        y : array-like
            A row a step and a column a series. NaN is missing.

        Returns
        -------
        float
            `-inf` if `y` is impossible.

        Examples
        --------
        >>> from waycast.statespace import StateSpace
        >>> level = StateSpace(1, 1, state_noise=1, observation_noise=1, initial_covariance=1e12)
        >>> round(level.loglik([4.0, 6.0, 8.0]), 1)
        -19.6
        """
        value = native.loglik(self._parts, self._rows(y))
        _require_no_overflow(not np.isnan(value))
        return value

    def filter(self, y: ArrayLike) -> StateEstimates:
        """Each state, given the observations up to and including its own.

        Parameters
        ----------
        y : array-like
            A row a step and a column a series. NaN is missing.

        Returns
        -------
        StateEstimates

        Examples
        --------
        >>> from waycast.statespace import StateSpace
        >>> level = StateSpace(1, 1, state_noise=1, observation_noise=1, initial_covariance=1e12)
        >>> level.filter([4.0, 7.0]).mean.ravel().round(6)
        array([4., 6.])
        """
        return self._estimate(y, smooth=False)

    def smooth(self, y: ArrayLike) -> StateEstimates:
        """Each state, given all observations. This looks ahead: never score it as a forecast.

        Parameters
        ----------
        y : array-like
            A row a step and a column a series. NaN is missing.

        Returns
        -------
        StateEstimates

        Examples
        --------
        >>> from waycast.statespace import StateSpace
        >>> level = StateSpace(1, 1, state_noise=1, observation_noise=1, initial_covariance=1e12)
        >>> level.smooth([4.0, 7.0]).mean.ravel().round(6)
        array([5., 6.])
        """
        return self._estimate(y, smooth=True)

    def __repr__(self) -> str:
        return f"<StateSpace of {self._states} states and {self._series} series>"

    def _estimate(self, y: ArrayLike, smooth: bool) -> StateEstimates:
        found = native.estimate(self._parts, self._rows(y), smooth)
        m, p = self._states, self._series
        arrays = (
            found.mean.reshape(-1, m),
            found.covariance.reshape(-1, m, m),
            found.predicted.reshape(-1, p),
            found.predicted_covariance.reshape(-1, p, p),
        )
        _require_no_overflow(all(np.isfinite(array).all() for array in arrays))
        return StateEstimates(*arrays, found.loglik)

    def _rows(self, y: ArrayLike) -> Floats:
        # An optimiser calls `loglik` often, so doubles are read where they lie.
        rows = y if type(y) is np.ndarray and y.dtype == np.float64 else _checks.floats("y", y)
        if rows.ndim == 1 and self._series == 1:
            rows = rows[:, None]
        if rows.shape[1:] != (self._series,):
            raise WaycastError(
                f"y needs a row a step and {self._series} columns, one for each row of "
                f"observation; its shape is {rows.shape}"
            )
        if np.isinf(rows).any():
            raise WaycastError("y holds an infinite value; use NaN for a missing one")
        return rows


def _finite(name: str, values: ArrayLike) -> Floats:
    array = _checks.floats(name, values)
    if not array.size or not np.isfinite(array).all():
        raise WaycastError(f"{name} must hold finite numbers, and at least one")
    return array


def _require_shape(name: str, array: Floats, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise WaycastError(f"{name} must have the shape {shape}, not {array.shape}")


def _require_no_overflow(finite: bool) -> None:
    if not finite:
        raise WaycastError(
            "the state overflowed: the transition is explosive over this many steps, or the "
            "numbers are too large; rescale the data or use a stable transition"
        )


def _root(name: str, given: ArrayLike, size: int) -> Floats:
    """A square `R` with `R @ R.T` the covariance."""
    matrix = _finite(name, given)
    if matrix.shape in ((), (size,)):
        matrix = np.eye(size) * matrix
    _require_shape(name, matrix, (size, size))
    # As correlations, so that states in very different units all keep their precision.
    scales = np.sqrt(np.abs(np.diag(matrix)))
    divisors = np.where(scales > 0, scales, 1)
    correlations = matrix / divisors / divisors[:, None]
    values, vectors = np.linalg.eigh(correlations)
    lopsided = np.abs(correlations - correlations.T).max() > _ROUNDING
    if lopsided or values[0] < -_ROUNDING or matrix[scales == 0].any():
        raise WaycastError(f"{name} must be a covariance: symmetric and positive semi-definite")
    return scales[:, None] * vectors * np.sqrt(np.where(values > 1e-15 * values[-1], values, 0))


def _stationary_root(transition: Floats, noise_root: Floats) -> Floats:
    if np.abs(np.linalg.eigvals(transition)).max() >= 1 - _ROUNDING:
        raise WaycastError(
            "the transition is not stationary, so give initial_covariance: a large number, such "
            "as 1e12, says that the start is unknown"
        )
    # Doubling: each pass takes in the noise of as many earlier steps again.
    root, power = noise_root, transition
    while np.abs(power).max() > 1e-30:
        root = np.linalg.qr(np.hstack([root, power @ root]).T).R.T
        power = power @ power
    return root
