"""The decimated wavelet transform, with PyWavelets' arguments and results."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from waycast import _checks
from waycast._checks import Floats
from waycast._core.wavelets import FilterBank
from waycast.errors import WaycastError
from waycast.wavelets._filters import filters_of

# In the order of the native Border.
_MODES = (
    "symmetric",
    "periodization",
    "zero",
    "constant",
    "reflect",
    "periodic",
    "smooth",
    "antisymmetric",
    "antireflect",
)
_DOUBLE = np.dtype(np.float64)


def dwt_max_level(data_len: int, filter_len: Any) -> int:
    """The deepest level at which some coefficient is clear of the borders.

    Parameters
    ----------
    data_len : int
        The length of the data.
    filter_len : int or str
        A wavelet, or the length of its filters.

    Returns
    -------
    int

    Examples
    --------
    >>> from waycast.wavelets import dwt_max_level
    >>> dwt_max_level(1000, "db4")
    7
    """
    if isinstance(filter_len, str) or hasattr(filter_len, "filter_bank"):
        filter_len = filters_of(filter_len).length
    taps = _checks.whole("filter_len", filter_len, 2)
    return _deepest(_checks.whole("data_len", data_len, 0), taps)


def wavedec(
    data: ArrayLike,
    wavelet: Any,
    mode: str = "symmetric",
    level: int | None = None,
    axis: int = -1,
) -> list[Floats]:
    """The multilevel wavelet transform. Complex data are refused.

    Parameters
    ----------
    data : array-like
        Of any length. A NaN spreads to each coefficient that it touches.
    wavelet : str
        "haar", or "db1" to "db20"; or an object with a `filter_bank`, such as a `pywt.Wavelet`.
    mode : str
        How the data go on past their ends: symmetric, periodization, zero, constant, reflect,
        periodic, smooth, antisymmetric or antireflect.
    level : int, optional
        By default `dwt_max_level`. A deeper one gets a warning, and one that would halve the data
        to less than a value is refused.
    axis : int
        The axis of time.

    Returns
    -------
    list of ndarray
        `[cA_n, cD_n, ..., cD_1]`, in double precision.

    Examples
    --------
    >>> from waycast.wavelets import wavedec
    >>> [part.round(3) for part in wavedec([1, 2, 3, 4, 5, 6, 7, 8], "haar", level=2)]
    [array([ 5., 13.]), array([-2., -2.]), array([-0.707, -0.707, -0.707, -0.707])]
    """
    signals = _time_last("data", data, axis)
    # On a short signal, checking these each time would take as long as the transform.
    plain = type(wavelet) is type(mode) is str and (level is None or type(level) is int)
    plan = _remembered_plan if plain else _plan
    bank, border, levels, warning = plan(wavelet, mode, level, signals.shape[-1])
    if warning:
        warnings.warn(warning, stacklevel=2)
    parts = bank.decompose(signals, border, levels) if levels else [signals.copy()]
    return parts if signals.ndim == 1 else [part.swapaxes(axis, -1) for part in parts]


def waverec(
    coeffs: Sequence[ArrayLike | None], wavelet: Any, mode: str = "symmetric", axis: int = -1
) -> Floats:
    """Undoes `wavedec`.

    Parameters
    ----------
    coeffs : sequence of array-like
        As `wavedec` gives them. None stands for zeros.
    wavelet, mode, axis
        As in `wavedec`.

    Returns
    -------
    ndarray
        The data. Those of odd length come back one value longer.

    Examples
    --------
    >>> from waycast.wavelets import wavedec, waverec
    >>> waverec(wavedec([3, 1, 4, 1, 5, 9], "db2"), "db2").round(9)
    array([3., 1., 4., 1., 5., 9.])
    """
    bank, border = filters_of(wavelet).bank, _border(mode)
    if not isinstance(coeffs, list | tuple) or not coeffs:
        raise WaycastError("coeffs must be a list of arrays, as wavedec returns it")
    smooth, *details = (None if c is None else _time_last("coeffs", c, axis) for c in coeffs)
    if smooth is None:
        if not details or details[0] is None:
            raise WaycastError("the first two of coeffs cannot both be None; give one as zeros")
        smooth = np.zeros_like(details[0])
    for place, given in enumerate(details, 1):
        detail = np.zeros_like(smooth) if given is None else given
        if smooth.shape[-1] == detail.shape[-1] + 1:
            smooth = np.ascontiguousarray(smooth[..., :-1])
        if smooth.shape != detail.shape:
            raise WaycastError(
                f"coeffs[{place}] has shape {detail.shape} where {smooth.shape} is needed; "
                "use the wavelet and mode that made the coefficients"
            )
        smooth = bank.reconstruct(smooth, detail, border)
    return (smooth if details else smooth.copy()).swapaxes(axis, -1)


def mra(
    data: ArrayLike,
    wavelet: Any,
    level: int | None = None,
    *,
    axis: int = -1,
    mode: str = "symmetric",
) -> list[Floats]:
    """Multiresolution bands `[A_n, D_n, ..., D_1]`, each as long as `data`, that add up to it.

    These are the bands of `pywt.mra` with `transform="dwt"` and the same `mode`. Each value
    depends on later data; to forecast, use `causal_bands`.

    Parameters
    ----------
    data, wavelet, level, axis, mode
        As in `wavedec`.

    Returns
    -------
    list of ndarray
        The smooth, then the details from the coarsest.

    Examples
    --------
    >>> from waycast.wavelets import mra
    >>> [band.round(9) for band in mra([1, 3, 8, 4], "haar", level=1)]
    [array([2., 2., 6., 6.]), array([-1.,  1.,  2., -2.])]
    """
    signals = _time_last("data", data, axis)
    parts = wavedec(signals, wavelet, mode, level)
    bands = []
    for kept in parts:
        alone = [part if part is kept else np.zeros_like(part) for part in parts]
        bands.append(waverec(alone, wavelet, mode)[..., : signals.shape[-1]].swapaxes(axis, -1))
    return bands


def _border(mode: Any) -> int:
    return _MODES.index(_checks.choice("mode", mode, _MODES))


def _deepest(length: int, taps: int) -> int:
    return max((length // (taps - 1)).bit_length() - 1, 0)


def _plan(wavelet: Any, mode: Any, level: Any, length: int) -> tuple[FilterBank, int, int, str]:
    """The filters, the border, the levels, and a warning about them or an empty string."""
    filters = filters_of(wavelet)
    deepest = _deepest(length, filters.length)
    levels = deepest if level is None else _checks.whole("level", level, 0)
    cause = f"level {levels} is too high for {length} values"
    if levels > max((length - 1).bit_length(), 1):
        raise WaycastError(f"{cause}; use at most {deepest}, or leave level out")
    warning = f"{cause}: past {deepest}, every coefficient feels the border"
    return filters.bank, _border(mode), levels, warning if levels > deepest else ""


_remembered_plan = lru_cache(maxsize=256)(_plan)


def _time_last(name: str, data: Any, axis: Any) -> Floats:
    """Contiguous doubles, with `axis` last. It is `data` itself where that will do."""
    ready = type(data) is np.ndarray and data.dtype is _DOUBLE and data.flags.aligned
    values = data if ready else _checks.floats(name, data)
    if not values.ndim or not values.size:
        raise WaycastError(f"{name} must be an array with at least one value")
    if type(axis) is not int or axis != -1:
        values = values.swapaxes(_checks.whole("axis", axis, -values.ndim, values.ndim - 1), -1)
    return np.ascontiguousarray(values)
