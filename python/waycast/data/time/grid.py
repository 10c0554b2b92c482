"""Regular time grids: stamps as whole numbers of ticks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from waycast.data.time import cycles
from waycast.data.time.cycles import CYCLES, day_in_month
from waycast.data.wording import counted
from waycast.errors import WaycastError
from waycast.saving import saved

Ticks: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTH_END = cycles.MONTH_END
month_of, first_day = cycles.month_of, cycles.first_day

# Parsed stamps get the type that pandas would give them, so that tables can be merged.
PARSED_DTYPE = str(pd.to_datetime(["2000-01-01"]).dtype)

_EPOCH = np.datetime64("1970-01-01")
_LAST_DAY = int(np.datetime64("9999-12-31").astype(np.int64))
_LAST_TICK = {
    "number": 2**63 - 1,
    "microsecond": (_LAST_DAY + 1) * DAY - 1,
    "weekday": _LAST_DAY * 5 // 7,
    "month": (9999 - 1970) * 12 + 11,
    **{name: int((_LAST_DAY - 366) * DAY / cycle.mean_length) for name, cycle in CYCLES.items()},
}
_MICROSECONDS = {"s": SECOND, "ms": 1000, "us": 1}
_UNITS = {
    "month": ((12, "year"), (3, "quarter"), (1, "month")),
    **{name: ((1, name),) for name in ("weekday", *CYCLES)},
    "microsecond": (
        (WEEK, "week"),
        (DAY, "day"),
        (HOUR, "hour"),
        (MINUTE, "minute"),
        (SECOND, "second"),
        (1000, "millisecond"),
        (1, "microsecond"),
    ),
}


@dataclass(frozen=True)
class Moments:
    """Time stamps as integers: plain numbers, or microseconds since 1970."""

    elapsed: Ticks
    # As the local clock shows them; the same as `elapsed` where there is no zone.
    wall: Ticks
    dtype: str
    zone: str = ""

    @classmethod
    def of(cls, ds: pd.Series) -> "Moments":
        """`ds` holds integers, periods or datetimes, none of them missing."""
        if pd.api.types.is_integer_dtype(ds):
            numbers = ds.to_numpy(np.int64)
            return cls(numbers, numbers, "int64")
        if isinstance(ds.dtype, pd.PeriodDtype):
            starts = _microseconds(ds.dt.start_time)
            return cls(starts, starts, str(ds.dtype))
        dtype, elapsed = f"datetime64[{ds.dt.unit}]", _microseconds(ds)
        if ds.dt.tz is None:
            return cls(elapsed, elapsed, dtype)
        zone = pa.array(ds.iloc[:0]).type.tz
        return cls(elapsed, _microseconds(ds.dt.tz_localize(None)), dtype, zone)

    @classmethod
    def of_parsed(cls, ds: pd.Series) -> "Moments":
        moments = cls.of(ds)
        return moments if moments.are_numbers else replace(moments, dtype=PARSED_DTYPE)

    @property
    def are_numbers(self) -> bool:
        return self.dtype == "int64"

    def __getitem__(self, rows: Ticks | Mask) -> "Moments":
        elapsed = self.elapsed[rows]
        return Moments(elapsed, self.wall[rows] if self.zone else elapsed, self.dtype, self.zone)

    def text(self, row: int) -> str:
        if self.are_numbers:
            return str(self.wall[row])
        return str(pd.Timestamp(self.wall[row].astype("datetime64[us]"))).removesuffix(" 00:00:00")


@saved("TimeGrid")
@dataclass(frozen=True)
class TimeGrid:
    """Observations lie `step` ticks apart. A tick is 1, or a unit of the clock or the calendar."""

    # A period is one of 13 in a year; a monthly weekday is one such as the second Tuesday.
    tick: Literal[
        "number",
        "microsecond",
        "weekday",
        "month",
        "half-month",
        "period",
        "business hour",
        "monthly weekday",
    ]
    step: int = 1
    day_of_month: int = 1
    # Of the stamps, without their zone: "int64", "datetime64[ns]", "period[M]" and the like.
    dtype: str = "datetime64[ns]"
    zone: str = ""
    # Whether ticks follow the local clock through its changes, as days do, or elapsed time.
    wall_clock: bool = False
    # In microseconds, for weekdays and months.
    time_of_day: int = 0
    # Grid points leave this remainder, unless each series keeps that of its own first stamp.
    phase: int = 0
    own_phases: bool = False
    # A grid point collects one step of readings, starting this many ticks before it.
    reach: int = 0
    # Whether a month's first or last day gives way to its first or last weekday.
    on_weekdays: bool = False
    # Where half-months and periods begin, such as "1 15"; see `cycles`.
    anchors: str = ""

    def stamps(self, ticks: Ticks) -> pd.Index:
        if self.tick == "number":
            return pd.Index(ticks)
        self.check_reaches(int(ticks.max(initial=0)))
        clock = self.clock_at(ticks)
        if self.dtype.startswith("period"):
            return _datetimes(clock, "us").to_period(pd.PeriodDtype(self.dtype).freq)
        stamps = _datetimes(clock, np.datetime_data(self.dtype)[0])
        if self.zone and self.wall_clock:
            earlier = np.ones(len(stamps), bool)
            return stamps.tz_localize(self.zone, ambiguous=earlier, nonexistent="shift_forward")
        return stamps.tz_localize("UTC").tz_convert(self.zone) if self.zone else stamps

    def check_reaches(self, tick: int) -> None:
        if tick > _LAST_TICK[self.tick]:
            end = "2**63" if self.tick == "number" else "the year 9999"
            raise WaycastError(f"the time stamps would run past {end}; use a shorter horizon")

    def clock(self, moments: Moments) -> Ticks:
        return moments.wall if self.wall_clock else moments.elapsed

    def clock_at(self, ticks: Ticks) -> Ticks:
        """The inverse of `ticks_at`."""
        if self.tick == "month":
            return _tabulated(self._day_in_month, ticks) * DAY + self.time_of_day
        if self.tick == "weekday":
            return np.busday_offset(_EPOCH, ticks).astype(np.int64) * DAY + self.time_of_day
        if self.tick in CYCLES:
            return CYCLES[self.tick].clock_at(ticks, self.anchors) + self.time_of_day
        return ticks

    def ticks_at(self, clock: Ticks) -> Ticks:
        """The tick in which each time falls. A weekend belongs to its Friday."""
        if self.tick == "month":
            return _tabulated(month_of, clock // DAY)
        if self.tick == "weekday":
            return _tabulated(_weekdays_until, clock // DAY)
        if self.tick in CYCLES:
            return CYCLES[self.tick].ticks_at(clock, self.anchors)
        return clock

    def snap(self, ticks: Ticks, phases: Ticks | int) -> Ticks:
        """The grid point that collects each tick."""
        if self.step == 1:
            return ticks
        shifted = ticks + self.reach
        return phases + (shifted - phases) // self.step * self.step

    @property
    def season_lengths(self) -> tuple[int, ...]:
        """The natural seasons, shortest first; `(1,)` if there is none."""
        if self.tick == "month":
            return (12 // self.step if 12 % self.step == 0 else 1,)
        if self.tick == "weekday":
            return (5 if self.step == 1 else 1,)
        if self.tick in CYCLES:
            seasons = CYCLES[self.tick].seasons
            return tuple(n // self.step for n in seasons if n % self.step == 0) or (1,)
        if self.tick == "number":
            return (1,)
        if SECOND <= self.step < DAY and DAY % self.step == 0:
            return (DAY // self.step, WEEK // self.step)
        return ({DAY: 7, WEEK: 52, 2 * WEEK: 26, 4 * WEEK: 13}.get(self.step, 1),)

    def __str__(self) -> str:
        if self.tick == "number":
            return str(self.step)
        size, unit = next(pair for pair in _UNITS[self.tick] if self.step % pair[0] == 0)
        return counted(self.step // size, unit) + (" of 13 a year" if unit == "period" else "")

    def _day_in_month(self, months: Ticks) -> Ticks:
        days = day_in_month(months, self.day_of_month)
        if not self.on_weekdays:
            return days
        late = self.day_of_month == MONTH_END
        rolled = np.busday_offset(
            days.astype("datetime64[D]"), 0, "backward" if late else "forward"
        )
        return rolled.astype(np.int64)


def _weekdays_until(days: Ticks) -> Ticks:
    weeks, day = np.divmod(days + 3, 7)  # 1970 began on a Thursday.
    return 5 * weeks + np.minimum(day, 4) - 3


def _tabulated(function: Callable[[Ticks], Ticks], values: Ticks) -> Ticks:
    """Calendar arithmetic is slow, and a table of many series repeats few dates."""
    if values.size and np.ptp(values) < values.size:
        least = values.min()
        return function(np.arange(least, values.max() + 1))[values - least]
    return function(values)


def _microseconds(ds: pd.Series) -> Ticks:
    unit = ds.dt.unit
    counts = ds.to_numpy(f"datetime64[{unit}]").view(np.int64)
    return counts // 1000 if unit == "ns" else counts * _MICROSECONDS[unit]


def _datetimes(microseconds: Ticks, unit: str) -> pd.DatetimeIndex:
    """In `unit` if that can hold them: nanoseconds end in 2262, and seconds have no fractions."""
    if unit == "ns" and np.abs(microseconds).max(initial=0) < 2**63 // 1000 - DAY:
        counts = microseconds * 1000
    elif unit in ("s", "ms") and not (microseconds % _MICROSECONDS[unit]).any():
        counts = microseconds // _MICROSECONDS[unit]
    else:
        counts, unit = microseconds.copy(), "us"
    return pd.DatetimeIndex(counts.view(f"datetime64[{unit}]"), copy=False)
