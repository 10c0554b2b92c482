"""Finds columns of numbers that only repeat the time in another form, and so are no values."""

import numpy as np
import pandas as pd

from waycast._checks import Floats
from waycast.data.cells import Column, as_text
from waycast.data.detect.time_columns import RowTimes, is_packed
from waycast.data.time.grid import DAY, SECOND, Moments, Ticks
from waycast.data.time.stamps import SERIAL_OF_1970
from waycast.data.vocabulary import names_bookkeeping, names_date

_SAMPLE = 400
_FEWEST_TIMES = 12
# How far from its row's time a second date may lie, in days.
_NEAR, _NEAR_IF_NAMED = 62, 3660
_MOST_COLUMNS = 40


def echoes(columns: list[Column], times: RowTimes) -> set[Column]:
    """Second dates, such as that of loading; and fields of the calendar, such as the weekday."""
    found = {column for column in columns if _is_dated(column)}
    rows = np.flatnonzero(times.stamps.valid)
    if times.stamps.values.dtype.kind != "M" or len(columns) < 2:
        return found
    if len(rows) > _SAMPLE:
        rows = np.random.default_rng(0).choice(rows, _SAMPLE)
    wall = Moments.of(times.stamps[rows].values).wall
    if len(np.unique(wall)) < _FEWEST_TIMES:
        return found
    fields = _calendar_fields(wall)
    # In a wide table of series, such columns stand at an edge.
    for column in {*columns[: _MOST_COLUMNS // 2], *columns[-_MOST_COLUMNS // 2 :]}:
        if all(text.isdecimal() and len(text) < 17 for text in column.sample):
            texts = as_text(column.cells.take(rows)).to_pandas()
            numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
            repeats = _is_field(numbers, fields) or _is_length(numbers, wall)
            if repeats or _is_near(numbers, wall, column.name):
                found.add(column)
    return found


def _is_dated(column: Column) -> bool:
    long = all(len(text) >= 6 and text.isdecimal() for text in column.sample)
    return is_packed(column) or (long and names_date(column.name))


def _calendar_fields(wall: Ticks) -> list[Ticks]:
    """The year, and each field that takes a value twice: any count may run 1, 2, 3 for a while."""
    stamps = pd.DatetimeIndex(wall.view("datetime64[us]"))
    day, (times, rank) = wall % DAY, np.unique(wall, return_inverse=True)
    slot = day // max(int(np.gcd.reduce(day - day.min())), 1)
    fields = [stamps.day, stamps.day_of_year, stamps.days_in_month, stamps.isocalendar().week]
    fields += [stamps.hour, stamps.minute, slot]
    # A week may begin on any day, and a financial year in any month.
    rounds = [(stamps.day_of_week, 7), (stamps.month, 12), (stamps.quarter, 4)]
    if np.median(np.diff(times)) == 28 * DAY:
        rounds.append((rank, 13))
    fields += [(field + shift) % count for field, count in rounds for shift in range(count)]
    repeating = [field for field in fields if 1 < len(np.unique(field)) < len(times)]
    return [np.asarray(field, np.int64) for field in (stamps.year, *repeating)]


def _is_field(numbers: Floats, fields: list[Ticks]) -> bool:
    return any((numbers == field + start).all() for field in fields for start in (0, 1))


def _is_length(numbers: Floats, wall: Ticks) -> bool:
    """Whether they count the days of each period, where those vary."""
    times, first = np.unique(wall, return_index=True)
    days, own = np.diff(times) / DAY, numbers[first]
    return bool(np.ptp(days) and ((own[:-1] == days).all() or (own[1:] == days).all()))


def _is_near(numbers: Floats, wall: Ticks, name: str) -> bool:
    """Whether they lie close to the times, as Excel serials, Unix times or dates like 240131."""
    days = [numbers - SERIAL_OF_1970, *(numbers * unit / DAY for unit in (SECOND, 1000, 1))]
    if ((numbers >= 10**4) & (numbers < 10**6)).all():
        texts = pd.Index([f"{number:06.0f}" for number in numbers])
        dates = pd.to_datetime(texts, format="%y%m%d", errors="coerce")
        days.append(((dates - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy())
    near = _NEAR_IF_NAMED if names_date(name) or names_bookkeeping(name) else _NEAR
    return any((np.abs(own - wall / DAY) <= near).all() for own in days)
