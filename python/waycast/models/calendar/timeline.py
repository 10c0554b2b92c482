"""Tells the native model when a sample's steps fall, and what the calendar says of those days."""

from functools import lru_cache

import numpy as np

from waycast._core.calendar import Almanac, Timeline
from waycast.data.time.axis import TimeAxis
from waycast.data.time.cycles import DAY
from waycast.data.time.holidays import HolidayTable, holiday_table
from waycast.data.time.zones import zone_offsets
from waycast.errors import WaycastError

_YEAR = 365.2425
_LONGEST_STEP = 28 * DAY
# A state knows its holidays and its clock's changes for at least this long after its last value.
_YEARS_AHEAD = 30
LONGEST_WEEK = 14
_YEARS_IN_STEPS = (26, 52, 53, 260, 261, 364, 365, 366)


def follows_dates(time: TimeAxis | None, seasons: tuple[int, ...]) -> bool:
    """Whether the steps have dates that the model can follow, and no season but the calendar's."""
    if time is None:
        return False
    tick, step = time.grid.tick, time.grid.step
    if tick == "weekday" and step == 1:
        days = 7 / 5
    elif tick == "microsecond" and (step < DAY or (step % DAY == 0 and step <= _LONGEST_STEP)):
        days = step / DAY
    else:
        return False
    cycles = (1, 7, _YEAR)
    return all(
        length == 1 or any(abs(length * days / cycle - 1) < 0.02 for cycle in cycles)
        for length in seasons
    )


def dated_timeline(time: TimeAxis) -> Timeline:
    grid = time.grid
    if grid.tick == "weekday":
        return Timeline.of_weekdays(time.start + 3)
    return Timeline.of_microseconds(_first_moment(time), grid.step)


def plain_timeline(seasons: tuple[int, ...]) -> Timeline:
    """Takes seasons for a day, a week and a year, or for as many of those as they can be."""
    lengths = [length for length in seasons if length > 1]
    day, week, year = 1, 1, 0.0
    if (
        lengths
        and lengths[0] > LONGEST_WEEK
        and (len(lengths) > 1 or lengths[0] not in _YEARS_IN_STEPS)
    ):
        day, week = lengths.pop(0), 7
        if not lengths and day % 7 == 0 and day >= 168:
            day //= 7
    elif len(lengths) > 1 and lengths[1] == 7 * lengths[0]:
        day = lengths.pop(0)
    if lengths and lengths[0] % day == 0 and lengths[0] <= LONGEST_WEEK * day:
        week = lengths.pop(0) // day
    if lengths and lengths[0] >= 2 * day * week:
        year = lengths.pop(0) / day
    if lengths:
        raise WaycastError(
            f"season_length {seasons} is not a day, a week of up to {LONGEST_WEEK} whole days and "
            "a year, or some of those"
        )
    return Timeline.of_steps(day, week, year)


def day_range(time: TimeAxis, steps: int) -> tuple[int, int]:
    """About the first and the last day that some steps cover."""
    first, last = time.grid.clock_at(np.array([time.start, time.shifted(steps - 1).start])) // DAY
    return int(first), int(last)


def calendar_of(codes: tuple[str, ...], time: TimeAxis, steps: int) -> tuple[HolidayTable, Almanac]:
    """In whole decades, so that series of a table and origins of a backtest share them."""
    first, last = (int(1970 + day / _YEAR) for day in day_range(time, steps))
    grid = time.grid
    zone = "" if grid.wall_clock else grid.zone
    return _calendar(codes, zone, (first - 1) // 10 * 10, (last + _YEARS_AHEAD) // 10 * 10 + 10)


@lru_cache(maxsize=64)
def _calendar(
    codes: tuple[str, ...], zone: str, first: int, last: int
) -> tuple[HolidayTable, Almanac]:
    table = holiday_table(codes, first, last)
    return table, Almanac(table.days, table.kinds, table.weekend, *zone_offsets(zone, first, last))


def no_calendar() -> tuple[HolidayTable, Almanac]:
    return _calendar((), "", 0, 0)


def _first_moment(time: TimeAxis) -> int:
    """Where a step of several days begins. As in pandas, a week dated Sunday ends on it."""
    grid = time.grid
    if grid.step <= DAY or grid.dtype.startswith("period"):
        return time.start
    on_sunday = grid.step % (7 * DAY) == 0 and (time.start // DAY + 3) % 7 == 6
    ends = on_sunday or grid.reach == grid.step - DAY
    return time.start - grid.step + DAY if ends else time.start
