"""Round places on an axis of numbers or of times, with their labels."""

import math
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from waycast._checks import Floats

Marks: TypeAlias = list[tuple[float, str]]

# NumPy's units of time, each with its round multiples and the form of its labels.
_TIME_STEPS = (
    ("s", (1, 5, 15, 30), "%H:%M:%S"),
    ("m", (1, 5, 15, 30), "%H:%M"),
    ("h", (1, 3, 6, 12), "%H:%M"),
    ("D", (1, 2, 7, 14), "%d %b"),
    ("M", (1, 2, 3, 6), "%b %Y"),
    ("Y", (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000), "%Y"),
)
# In days since 1970.
_A_MONDAY = 4


def as_numbers(times: Any) -> Floats:
    """Times as seconds since 1970."""
    values = np.asarray(times)
    if values.dtype.kind == "M":
        return values.astype("datetime64[us]").astype(np.int64) / 1e6
    return values.astype(np.float64)


def number_marks(low: float, high: float, most: int, whole: bool = False) -> Marks:
    rough = max((high - low) / most, whole)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * multiple for multiple in (1, 2, 5, 10, 20) if power * multiple >= rough)
    places = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(place, f"{place:,.10g}") for place in places]


def time_marks(low: float, high: float, most: int) -> Marks:
    ends = np.array([math.ceil(low), math.floor(high)], "datetime64[s]")
    for unit, multiples, form in _TIME_STEPS:
        kind = f"datetime64[{unit}]"
        first, last = ends.astype(kind).astype(np.int64).tolist()
        for multiple in multiples:
            if (last - first) / multiple <= most:
                phase = _A_MONDAY if unit == "D" else 0
                counts = np.arange(first + (phase - first) % multiple, last + 1, multiple)
                times = counts.astype(kind).astype("datetime64[s]")
                return _labelled(times[times >= ends[0]], form)
    return []


def _labelled(times: Any, form: str) -> Marks:
    labels = [
        time.strftime("%a %d %b" if "%H" in form and time == time.normalize() else form)
        for time in pd.DatetimeIndex(times)
    ]
    return list(zip(as_numbers(times).tolist(), labels, strict=True))
