"""A forecast: the joint distribution of a series' next values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import State
from waycast.data.time.axis import TimeAxis
from waycast.errors import WaycastError

NOT_FINITE = (
    "the forecast is not finite: the model is unstable this far ahead, or has seen too little "
    "data; use a shorter horizon or a simpler model"
)


class Forecast:
    """The distribution of the next values, as `Fit.forecast` returns it.

    Attributes
    ----------
    mean : ndarray
        The point forecast of each step.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
    >>> forecast = fit.forecast(2)
    >>> forecast.mean, forecast.variance
    (array([4., 4.]), array([2.5, 5. ]))
    """

    def __init__(self, state: State, covariates: Floats, time: TimeAxis | None = None) -> None:
        self._time = time
        self._state = state
        self._covariates = covariates
        self.mean = require_finite(state.mean(len(covariates), covariates))

    @property
    def timestamps(self) -> Any:
        """The time of each step, as a pandas index; None for a fit to plain arrays."""
        return self._time and self._time.timestamps(len(self))

    @property
    def variance(self) -> Floats:
        """The variance of each step."""
        return require_finite(self._state.moments(len(self), self._covariates)[1])

    def quantile(self, q: float | Sequence[float]) -> Floats:
        """The value that each step stays below with a given probability.

        Parameters
        ----------
        q : float or sequence of float
            Probabilities, between 0 and 1.

        Returns
        -------
        ndarray
            Of shape `(h,)`; for a sequence, a row for each.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> fit.forecast(2).quantile(0.9).round(1)
        array([6. , 6.9])
        """
        probabilities = _checks.floats("q", q)
        rows = self._state.quantiles(len(self), self._covariates, probabilities.ravel().tolist())
        return require_finite(rows if probabilities.ndim else rows[0])

    def interval(self, level: float = 95) -> tuple[Floats, Floats]:
        """The central prediction interval of each step.

        Parameters
        ----------
        level : float
            The percentage of outcomes that it should hold.

        Returns
        -------
        tuple of ndarray
            The lower and the upper ends.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> lower, upper = fit.forecast(2).interval(80)
        >>> lower.round(1), upper.round(1)
        (array([2. , 1.1]), array([6. , 6.9]))
        """
        lower, upper = self.quantile(interval_probabilities(_checks.level(level)))
        return lower, upper

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Possible futures, which keep the correlation between steps.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int
            The same seed gives the same numbers.

        Returns
        -------
        ndarray
            Of shape `(n, h)`.

        Examples
        --------
        >>> import waycast as wc
        >>> fit = wc.Naive().fit([3.0, 5.0, 4.0])
        >>> totals = fit.forecast(12).sample(1000).sum(axis=1)
        >>> totals.shape
        (1000,)
        """
        paths = _checks.whole("n", n)
        return require_finite(
            self._state.simulate(len(self), self._covariates, paths, _checks.seed(seed))
        )

    def __len__(self) -> int:
        return len(self._covariates)

    def __repr__(self) -> str:
        mean = np.array2string(self.mean, precision=4, threshold=12)
        return f"<Forecast of {len(self)} steps, mean {mean}>"


def interval_probabilities(level: float) -> tuple[float, float]:
    return (100 - level) / 200, (100 + level) / 200


def require_finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise WaycastError(NOT_FINITE)
    return values
