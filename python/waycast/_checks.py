"""Checks of arguments at the public boundary. Each returns the value in its plain Python type."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from waycast.errors import WaycastError

Floats: TypeAlias = NDArray[np.float64]

MAX_HORIZON = 1_000_000
MAX_SEASON = 1_000_000


def whole(name: str, value: Any, least: int = 1, most: int = 2**62) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise WaycastError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise WaycastError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise WaycastError(f"{name} must be at most {most:,}, not {number:,}")
    return number


def wholes(name: str, values: Any, least: int = 1, most: int = 2**62) -> tuple[int, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise WaycastError(f"{name} must be a sequence of whole numbers, not {values!r}")
    return tuple(whole(f"each of {name}", value, least, most) for value in values)


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise WaycastError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        raise WaycastError(f"{name} must lie between {least:g} and {most:g}, not {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise WaycastError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise WaycastError(f"{name} must be one of {', '.join(options)}; not {value!r}")
    return value


def horizon(value: Any) -> int:
    return whole("the horizon h", value, 1, MAX_HORIZON)


def season(value: Any) -> int:
    return whole("season_length", value, 1, MAX_SEASON)


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def level(value: Any) -> float:
    percent = real("level", value)
    if not 1 <= percent < 100:
        raise WaycastError(f"level is a percentage from 1 to under 100, such as 95; not {value!r}")
    return percent


def floats(name: str, values: Any) -> Floats:
    """A fresh, contiguous array of doubles; None, masked and NA entries become NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), np.nan).copy()
        raw = np.asarray(values)
        if raw.dtype.kind == "O":
            import pandas as pd

            raw = np.where(pd.isna(raw), np.nan, raw)
        elif raw.dtype.kind not in "fiub":
            raise TypeError(f"its type is {raw.dtype}")
        return np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise WaycastError(f"{name} must hold numbers only ({error})") from None
