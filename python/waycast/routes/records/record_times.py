"""Reads the times of vehicle records, which may be clock times such as 25:10:00."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from waycast.data import notes_of
from waycast.data.columns import parse_stamps
from waycast.data.wording import option, quoted
from waycast.errors import WaycastError

ONE_DAY, HALF_DAY = pd.Timedelta(hours=24), pd.Timedelta(hours=12)

_CLOCK = r"\d{1,3}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_LATE_HOUR = r"(?:^|[ T])(?:2[4-9]|[3-9]\d|[1-9]\d\d):\d\d(?::\d\d(?:[.,]\d+)?)?$"
_NUMBER = r"\d{1,6}(?:\.\d+)?"
# The days that databases and spreadsheets put before a time that has none.
_PLACEHOLDER = re.compile(r"(?:1899-12-3[01]|1900-01-0[12]|1970-01-0[12])(?!\d)")
_LEAST_PACKED = 20
_ANY_DAY = pd.Timestamp("2000-01-01")
_STAMP_OPTIONS = ("day_first", "date_format", "timezone")


@dataclass(frozen=True)
class RecordTimes:
    """`stamps` has the columns asked for. `days` is set if they were clock times on these days."""

    stamps: pd.DataFrame
    days: pd.Series | None
    notes: list[str]


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of the file, and those of its time stamps."""
    stamps = {key: value for key, value in options.items() if key in _STAMP_OPTIONS}
    return {key: value for key, value in options.items() if key not in stamps}, stamps


def record_times(
    records: pd.DataFrame, names: Sequence[str], date: Any, options: dict[str, Any]
) -> RecordTimes:
    # As one column, so that a single order of day and month holds for all.
    filled = [records[name].dropna() for name in names]
    if not any(map(len, filled)):
        raise WaycastError(f"the records have no {' or '.join(names)} time")
    kept = {name: cells for name, cells in zip(names, filled, strict=True) if len(cells)}
    cells = pd.concat(kept.values(), ignore_index=True).rename("/".join(kept))
    notes: list[str] = []
    dated = "date" in records or date is not None
    with _naming_the_row(records[list(names)]):
        times = _since_midnight(cells, options, notes) if dated else None
        local = times is not None
        times = _parsed(cells, options, notes) if times is None else times
    columns, start = {}, 0
    for name in names:
        rows = kept[name].index if name in kept else records.index[:0]
        columns[name] = times.iloc[start : start + len(rows)].set_axis(rows).reindex(records.index)
        start += len(rows)
    if times.dtype.kind == "M":
        if date is not None:
            raise WaycastError(f"the times carry their dates, so leave out {option('date')}")
        return RecordTimes(pd.DataFrame(columns), None, notes)
    with _naming_the_row(records.filter(["date"])):
        days = _service_days(records, date, options, notes, local)
    return RecordTimes(pd.DataFrame({name: days + columns[name] for name in names}), days, notes)


@contextmanager
def _naming_the_row(table: pd.DataFrame) -> Iterator[None]:
    """To an error that quotes one of these cells, adds its row."""
    try:
        yield
    except WaycastError as error:
        cells = table.astype(object).melt(ignore_index=False)["value"].dropna().drop_duplicates()
        rows = [
            row for row, cell in cells.items() if f"read {quoted(str(cell).strip())}" in str(error)
        ]
        if rows:
            raise WaycastError(f"row {min(rows) + 1}: {error}") from None
        raise


def _since_midnight(cells: pd.Series, options: dict[str, Any], notes: list[str]) -> Any:
    """Plain numbers, or times on a placeholder date, as the time since the day began; else None."""
    first = str(cells.iloc[0]).strip()
    if _PLACEHOLDER.match(first):
        walls = _stamps(cells, _without_zone(options), notes).dt.tz_localize(None)
        day = walls.min().normalize()
        day = day.replace(day=1) if day.month == 1 else day
        notes.append(f"the date {day.date()} in the times was taken to mean the service day")
        return walls - day
    if "date_format" in options or not re.fullmatch(_NUMBER, first):
        return None
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if (bad := ~numbers.between(0, 1e6)).any():
        raise WaycastError(f"cannot read {quoted(cells[bad].iloc[0])} as seconds after midnight")
    # Of many true counts of seconds, some end in 60 to 99, or all are whole minutes.
    packed = numbers.max() >= 2 and (numbers % 100 < 60).all() and (numbers // 100 % 100 < 60).all()
    if packed and numbers.nunique() >= _LEAST_PACKED and (numbers % 50 != 0).any():
        with_seconds = numbers.max() >= 10_000
        notes.append(f"the times were read as {'HHMMSS' if with_seconds else 'HHMM'}")
        numbers = numbers if with_seconds else 100 * numbers
        numbers = numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100
    elif numbers.max() < 2:
        notes.append("the times were read as fractions of a day")
        numbers = (86_400 * numbers).round(3)
    else:
        notes.append("the times were read as seconds after midnight")
    return pd.to_timedelta(numbers, unit="s").dt.as_unit("us")


def _without_zone(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != "timezone"}


def _parsed(cells: pd.Series, options: dict[str, Any], notes: list[str]) -> pd.Series:
    """Dates and times; or, for clock times, the time since the day began."""
    if cells.dtype.kind == "m":
        return cells
    if cells.dtype.kind != "O":
        return _stamps(cells, options, notes)
    if pd.api.types.infer_dtype(cells) == "timedelta":
        return pd.to_timedelta(cells)
    texts = cells.astype("string[pyarrow]").str.strip()
    late = texts.str.contains(_LATE_HOUR).to_numpy(bool)
    extra_days = np.zeros(len(texts), "timedelta64[D]")
    if late.any():
        parts = texts[late].str.extract(r"^(.*?[ T]|)(\d+)(:.*)$")
        days, hours = divmod(parts[1].astype(int), 24)
        extra_days[late] = days.to_numpy()
        texts[late] = parts[0] + hours.astype(str).str.zfill(2) + parts[2]
    bare = texts.str.fullmatch(_CLOCK).to_numpy(bool)
    if bare.mean() <= 0.5:
        return _stamps(texts, options, notes) + extra_days
    if not bare.all():
        raise WaycastError(f"cannot read {quoted(texts[~bare].iloc[0])} as a time such as 25:10:00")
    return _stamps(f"{_ANY_DAY.date()} " + texts, {}, []) - _ANY_DAY + extra_days


def _stamps(cells: pd.Series, options: dict[str, Any], notes: list[str]) -> pd.Series:
    stamps = parse_stamps(cells, **options)
    if stamps.dtype.kind != "M":
        raise WaycastError(f"{quoted(cells.name)} must hold dates or times, not plain numbers")
    notes += notes_of(stamps)
    return stamps.dt.as_unit("us").set_axis(cells.index)


def _service_days(
    records: pd.DataFrame, date: Any, options: dict[str, Any], notes: list[str], local: bool
) -> pd.Series:
    """A `local` day is the one written, though an export may have marked it as UTC."""
    if ("date" in records) == (date is not None):
        raise WaycastError(
            f"the times are clock times, so they need either a date column or {option('date')}"
        )
    cells = records["date"] if date is None else pd.Series(str(date), records.index, name="date")
    if local and "timezone" in options:
        cells = _stamps(cells, _without_zone(options), notes).dt.tz_localize(None)
    days = _stamps(cells, options, notes)
    # As in GTFS, a service day's times count from 12 hours before its noon, whatever the clocks do.
    noons = days.dt.tz_localize(None).dt.normalize() + HALF_DAY
    return noons.dt.tz_localize(days.dt.tz) - HALF_DAY
