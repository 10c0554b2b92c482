"""Moments and durations as users give them, and as seconds for the native code."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from waycast.data.time.grid import Moments
from waycast.data.wording import option, quoted
from waycast.errors import WaycastError
from waycast.saving import saved


def as_moment(name: str, value: Any, zone: Any) -> pd.Timestamp:
    """`value` in the data's `zone`, which is None for data without one."""
    try:
        given = datetime.fromisoformat(value.strip()) if isinstance(value, str) else value
        moment = pd.Timestamp(given) if isinstance(given, date | np.datetime64) else pd.NaT
    except ValueError:
        moment = pd.NaT
    if moment is pd.NaT:
        raise WaycastError(
            f"{name} must be a date and time such as '2024-03-18 07:45', not {quoted(value)}"
        )
    moment = moment.as_unit("us")
    if moment.tz is not None:
        if zone is None:
            raise WaycastError(
                f"{name} has a time zone but the data has none; leave it out, or read the data "
                f"with {option('timezone')}"
            )
        return moment.tz_convert(zone)
    local = moment.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if local is pd.NaT:
        raise WaycastError(
            f"the clocks change at {moment}, so {name} needs its offset from UTC, such as +01:00"
        )
    return local


def as_seconds(name: str, value: Any) -> float:
    """The length of a duration, which must carry its unit."""
    if isinstance(value, str) and any(map(str.isalpha, value)):
        value = value if value[0].isdigit() else "1" + value
    elif not isinstance(value, timedelta | np.timedelta64):
        raise WaycastError(f"{name} needs a unit, as in '10min', '6h' or '2D'; not {quoted(value)}")
    try:
        seconds = pd.Timedelta(value).total_seconds()
    except (ValueError, OverflowError):
        seconds = 0.0
    if not seconds > 0:
        raise WaycastError(
            f"{name} must be a positive duration such as '10min', '6h' or '2D', not {quoted(value)}"
        )
    return seconds


@dataclass(frozen=True)
class Clock:
    """Counts seconds from `start`, the last moment known; `steps` forecasts follow it."""

    start: pd.Timestamp
    step: float
    steps: int

    @property
    def span(self) -> float:
        return self.step * self.steps

    @property
    def end(self) -> pd.Timestamp:
        return self.moment(self.span)

    def seconds(self, name: str, value: Any) -> float:
        return (as_moment(name, value, self.start.tz) - self.start).total_seconds()

    def moment(self, seconds: float) -> pd.Timestamp:
        """To the millisecond, which hides the rounding of sums."""
        return self.start + timedelta(milliseconds=round(seconds * 1000))


@saved("Clock", sound=lambda saved_clock: saved_clock.clock().end is not pd.NaT)
@dataclass(frozen=True)
class SavedClock:
    """`start` is in microseconds since 1970."""

    start: int
    zone: str
    step: float
    steps: int

    @classmethod
    def of(cls, clock: Clock) -> "SavedClock":
        moments = Moments.of(pd.Series([clock.start]))
        return cls(int(moments.elapsed[0]), moments.zone, clock.step, clock.steps)

    def clock(self) -> Clock:
        start = pd.Timestamp(np.datetime64(self.start, "us"))
        local = start.tz_localize("UTC").tz_convert(self.zone) if self.zone else start
        return Clock(local, self.step, self.steps)
