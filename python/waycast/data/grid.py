"""Regular time grids: stamps as whole numbers of ticks."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from waycast.errors import WaycastError

Ticks: TypeAlias = NDArray[np.int64]

_DAY = 86_400 * 10**6
_MONTH_END = 31


@dataclass(frozen=True)
class TimeGrid:
    """Observations lie `step` ticks apart. A tick is 1, a microsecond, a weekday or a month."""

    tick: Literal["number", "microsecond", "weekday", "month"]
    step: int = 1
    day_of_month: int = 1
    dtype: Any = None

    def stamps(self, ticks: Ticks) -> pd.Index:
        if self.tick == "number":
            return pd.Index(ticks)
        if self.tick == "month":
            months = ticks.astype("datetime64[M]")
            last = (months + 1).astype("datetime64[D]") - 1
            moments = np.minimum(months.astype("datetime64[D]") + self.day_of_month - 1, last)
        elif self.tick == "weekday":
            moments = np.busday_offset(np.datetime64("1970-01-01"), ticks)
        else:
            moments = ticks.astype("datetime64[us]")
        return pd.DatetimeIndex(moments.astype("datetime64[us]")).astype(self.dtype)

    @property
    def season_lengths(self) -> tuple[int, ...]:
        """The natural seasons, shortest first; `(1,)` if there is none."""
        if self.tick == "month":
            return (12 // self.step if 12 % self.step == 0 else 1,)
        if self.tick == "weekday":
            return (5,)
        if self.tick == "number":
            return (1,)
        if self.step < _DAY and _DAY % self.step == 0:
            return (_DAY // self.step, 7 * _DAY // self.step)
        return ({_DAY: 7, 7 * _DAY: 52, 14 * _DAY: 26, 28 * _DAY: 13}.get(self.step, 1),)

    def __str__(self) -> str:
        if self.tick == "microsecond":
            return str(pd.Timedelta(microseconds=self.step))
        return f"{self.step} {self.tick}" + "s" * (self.step > 1)


def infer_grid(ds: pd.Series, same_series: NDArray[np.bool_]) -> tuple[TimeGrid, Ticks]:
    """The grid of sorted stamps; `same_series[i]` tells if rows i and i + 1 share a series."""
    if pd.api.types.is_integer_dtype(ds):
        ticks = ds.to_numpy(np.int64)
        return TimeGrid("number", _step(ticks, same_series)), ticks
    moments = ds.to_numpy("datetime64[us]")
    days, months = moments.astype("datetime64[D]"), moments.astype("datetime64[M]")
    if (days == moments).all():
        day = (days - months.astype("datetime64[D]")).astype(np.int64) + 1
        month_ends = ((days + 1).astype("datetime64[M]") != months).all()
        if month_ends or (day == day[0]).all():
            ticks = months.astype(np.int64)
            anchor = _MONTH_END if month_ends else int(day[0])
            return TimeGrid("month", _step(ticks, same_series), anchor, ds.dtype), ticks
        if np.is_busday(days).all() and np.ptp(days) > np.timedelta64(14, "D"):
            ticks = np.busday_count("1970-01-01", days).astype(np.int64)
            if _step(ticks, same_series) == 1:
                return TimeGrid("weekday", dtype=ds.dtype), ticks
    ticks = moments.astype(np.int64)
    return TimeGrid("microsecond", _step(ticks, same_series), dtype=ds.dtype), ticks


def _step(ticks: Ticks, same_series: NDArray[np.bool_]) -> int:
    gaps = np.diff(ticks)[same_series]
    if not len(gaps):
        return 1
    if gaps.min() == 0:
        raise WaycastError("a series has two rows for one time; keep one, or add them up")
    step = int(np.gcd.reduce(gaps))
    if step < gaps.min():
        raise WaycastError("the time stamps are irregular; put them on a grid with freq")
    return step
