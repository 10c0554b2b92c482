"""The à trous wavelet transform with one-sided filters."""

from typing import Any

from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._core.wavelets import RunningTransform
from waycast.errors import WaycastError
from waycast.wavelets._filters import filters_of

MOST_LEVELS = 20


class CausalTransform:
    """Splits a series into bands as it arrives, in constant time and memory a value.

    The bands are `[A_level, D_level, ..., D_1]`. They add up to the series, and no later value
    changes them. Before its start the series is taken to hold its first value. A NaN has NaN bands,
    and the latest value stands in for it in later ones.

    Parameters
    ----------
    wavelet : str
        As for `wavedec`.
    level : int
        How many details to split off.

    Examples
    --------
    >>> from waycast.wavelets import CausalTransform
    >>> transform = CausalTransform("haar", level=2)
    >>> bands = transform.extend([4.0, 8.0])
    >>> transform.push(2.0)
    array([ 4.5,  0.5, -3. ])
    """

    def __init__(self, wavelet: Any = "haar", level: int = 4) -> None:
        levels = _checks.whole("level", level, 0, MOST_LEVELS)
        self._running = RunningTransform(filters_of(wavelet).smoothing, levels)

    def push(self, value: float) -> Floats:
        """Take the next value.

        Parameters
        ----------
        value : float
            NaN is missing.

        Returns
        -------
        ndarray
            Its bands, of shape `(level + 1,)`.

        Examples
        --------
        >>> from waycast.wavelets import CausalTransform
        >>> CausalTransform("haar", level=1).push(4.0)
        array([4., 0.])
        """
        values = _checks.floats("value", value)
        if values.ndim:
            raise WaycastError("push takes one number; use extend for several")
        return self._running.extend(values[None])[:, 0]

    def extend(self, data: ArrayLike) -> Floats:
        """Take the next values.

        Parameters
        ----------
        data : 1-D array-like
            NaN is missing.

        Returns
        -------
        ndarray
            Their bands, a row a band.

        Examples
        --------
        >>> from waycast.wavelets import CausalTransform
        >>> CausalTransform("haar", level=1).extend([4.0, 8.0]).tolist()
        [[4.0, 6.0], [0.0, 2.0]]
        """
        return self._running.extend(_series(data))


def causal_bands(data: ArrayLike, wavelet: Any = "haar", level: int = 4) -> Floats:
    """The bands of `CausalTransform` for a whole series.

    Parameters
    ----------
    data : 1-D array-like
        NaN is missing.
    wavelet : str
        As for `wavedec`.
    level : int
        How many details to split off. One whose taps would lie further apart than the series is
        long is refused.

    Returns
    -------
    ndarray
        Of shape `(level + 1, len(data))`: the smooth, then the details from the coarsest.

    Examples
    --------
    >>> from waycast.wavelets import causal_bands
    >>> causal_bands([4.0, 8.0, 2.0, 6.0], "haar", level=2).sum(axis=0)
    array([4., 8., 2., 6.])
    """
    values = _series(data)
    deepest = max((len(values) - 1).bit_length(), 1)
    if _checks.whole("level", level, 0) > deepest:
        raise WaycastError(
            f"level {level} is too high for {len(values)} values; use at most {deepest}"
        )
    return CausalTransform(wavelet, level).extend(values)


def _series(data: ArrayLike) -> Floats:
    values = _checks.floats("data", data)
    if values.ndim != 1:
        raise WaycastError(f"data must be one-dimensional, but its shape is {values.shape}")
    return values
