"""Calendars whose steps differ in length: half-months, 13 periods a year and the like.

Each gives the time of its ticks, in microseconds since 1970, from a few numbers: its anchors.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ticks: TypeAlias = NDArray[np.int64]

HOUR = 3600 * 10**6
DAY = 24 * HOUR
MONTH_END = 31
_YEAR = 365.2425 * DAY
_ANY_WEEKDAY = -1


class Cycle(NamedTuple):
    clock_at: Callable[[Ticks, str], Ticks]
    mean_length: float
    seasons: tuple[int, ...]

    def ticks_at(self, clock: Ticks, anchors: str) -> Ticks:
        """The last tick at or before each time."""
        if not clock.size:
            return clock
        margin = self.seasons[-1] + 1
        low, high = (int(edge / self.mean_length) for edge in (clock.min(), clock.max()))
        ticks = np.arange(low - margin, high + margin)
        return ticks[np.searchsorted(self.clock_at(ticks, anchors), clock, "right") - 1]


def month_of(days: Ticks) -> Ticks:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day(months: Ticks) -> Ticks:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def day_in_month(months: Ticks, day: Ticks | int) -> Ticks:
    """That day of each month, or its last if the month is shorter."""
    return np.minimum(first_day(months) + day, first_day(months + 1)) - 1


def _half_months(ticks: Ticks, anchors: str) -> Ticks:
    """The anchors are the two days of the month."""
    return day_in_month(ticks // 2, np.array(anchors.split(), int)[ticks % 2]) * DAY


def _periods(ticks: Ticks, anchors: str) -> Ticks:
    """The year restarts on a fixed date, and its other 12 periods lie four weeks apart.

    The anchors are that month (from 0) and day; the fewest days until the second period; and
    the weekday (from Thursday) that the second period waits for.
    """
    month, day, wait, weekday = map(int, anchors.split())
    years, period = np.divmod(ticks, 13)
    start = day_in_month(12 * years + month, day)
    second = start + wait
    if weekday != _ANY_WEEKDAY:
        second += (weekday - second) % 7
    return np.where(period == 0, start, second + 28 * (period - 1)) * DAY


def _business_hours(ticks: Ticks, anchors: str) -> Ticks:
    """From 9 to 17 o'clock, Monday to Friday, as in pandas."""
    days = np.busday_offset(np.datetime64("1970-01-01"), ticks // 8).astype(np.int64)
    return days * DAY + (9 + ticks % 8) * HOUR


def _weekdays_of_months(ticks: Ticks, anchors: str) -> Ticks:
    """The anchors are the week of the month (from 0; -1 for the last) and the weekday."""
    week, weekday = map(int, anchors.split())
    earliest = first_day(ticks + (week < 0)) + 7 * week
    return (earliest + (weekday - earliest) % 7) * DAY


CYCLES = {
    "monthly weekday": Cycle(_weekdays_of_months, _YEAR / 12, (12,)),
    "half-month": Cycle(_half_months, _YEAR / 24, (24,)),
    "period": Cycle(_periods, _YEAR / 13, (13,)),
    "business hour": Cycle(_business_hours, 7 * DAY / 40, (8, 40)),
}


def half_month_anchors(days: Ticks) -> str | None:
    """The two days of the month that all of `days` keep, if they do."""
    months = month_of(days)
    numbers = days - first_day(months) + 1
    first, second = int(numbers.min()), int(numbers.max())
    for late in (MONTH_END, second):
        kept = (numbers == first) | (days == day_in_month(months, late))
        # Few days may be two of a fortnightly round by chance.
        if kept.all() and abs(late - first - 15) <= (2 if len(days) < 9 else 11):
            return f"{first} {late}"
    return None


def weekday_anchors(days: Ticks) -> str | None:
    """Those of a day such as the second Tuesday, if all of `days` are that day of their month."""
    for week in range(-1, 4):
        anchors = f"{week} {days[0] % 7}"
        if (_weekdays_of_months(month_of(days), anchors) == days * DAY).all():
            return anchors
    return None


def period_anchors(days: Ticks) -> str | None:
    """Those of 13 periods a year that give every one of the sorted `days`."""
    uneven = np.flatnonzero(np.diff(days) % 28)
    for restart in days[[*uneven[:1], *uneven[:1] + 1]]:
        month = month_of(np.array([restart]))
        date = f"{month[0] % 12} {restart - first_day(month)[0] + 1}"
        for weekday in (int(np.bincount(days % 7).argmax()), _ANY_WEEKDAY):
            # Few years leave the wait open: the nearest to a period of 28 days is likeliest.
            for wait in sorted(range(15, 42), key=lambda wait: abs(wait - 25)):
                anchors, cycle = f"{date} {wait} {weekday}", CYCLES["period"]
                if (_periods(cycle.ticks_at(days * DAY, anchors), anchors) == days * DAY).all():
                    return anchors
    return None
