"""Wavelet filters by name."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core.wavelets import FilterBank
from waycast.errors import WaycastError

_HIGHEST_ORDER = 20
_ORDERS = {"haar": 1} | {f"db{order}": order for order in range(1, _HIGHEST_ORDER + 1)}


class Filters(NamedTuple):
    """`smoothing` is the low-pass filter scaled to add up to 1, with most of its weight first."""

    bank: FilterBank
    length: int
    smoothing: tuple[float, ...]


def filters_of(wavelet: Any) -> Filters:
    """Of a name, or of an object with a `filter_bank`, such as a `pywt.Wavelet`."""
    if not hasattr(wavelet, "filter_bank"):
        return _named(checked_name(wavelet))
    bank = _checks.floats("the wavelet's filter_bank", wavelet.filter_bank)
    if bank.ndim != 2 or len(bank) != 4 or not np.isfinite(bank).all() or bank[2].sum() == 0:
        raise WaycastError(
            "a wavelet's filter_bank must hold four finite filters: dec_lo, dec_hi, rec_lo, rec_hi"
        )
    return _assembled(bank)


def checked_name(wavelet: Any) -> str:
    if not isinstance(wavelet, str) or wavelet.lower() not in _ORDERS:
        raise WaycastError(f"wavelet must be haar, or db1 to db{_HIGHEST_ORDER}; not {wavelet!r}")
    return wavelet.lower()


@cache
def _named(name: str) -> Filters:
    low = _daubechies(_ORDERS[name])
    high = low[::-1] * (-1) ** np.arange(len(low))
    return _assembled(np.array([low[::-1], high[::-1], low, high]))


def _assembled(bank: Floats) -> Filters:
    smoothing = tuple((bank[2] / bank[2].sum()).tolist())
    return Filters(FilterBank(*bank.tolist()), bank.shape[1], smoothing)


def _daubechies(order: int) -> Floats:
    """The minimum-phase low-pass filter with `order` vanishing moments, by spectral factorisation.

    Its squared gain is `cos(w/2)^(2 order) P(sin(w/2)^2)`. Each root y of P gives two zeros with
    `z + 1/z = 2 - 4y`, and the filter takes the one inside the unit circle.
    """
    # In terms of 4y the coefficients are of like size, which keeps the roots accurate.
    roots = np.roots([math.comb(order - 1 + k, k) / 4**k for k in reversed(range(order))])
    middle = 1 - roots.astype(complex) / 2
    zeros = middle - np.sqrt(middle**2 - 1)
    zeros = np.where(np.abs(zeros) < 1, zeros, 1 / zeros)
    # Multiplied out on the unit circle, since expanding the polynomial would cancel digits away.
    delay = np.exp(-1j * np.pi * np.arange(2 * order) / order)
    gain = (1 + delay) ** order * np.prod(1 - np.outer(zeros, delay), axis=0)
    taps = np.fft.ifft(gain).real
    return taps * (math.sqrt(2) / taps.sum())
