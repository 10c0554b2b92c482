"""Lists the columns that could tell a row's time, the likeliest first."""

import re
from dataclasses import dataclass, replace

import numpy as np

from waycast.data.cells import Column
from waycast.data.detect.headers import are_times
from waycast.data.detect.time_columns import holds_dates, part_of, read_row_times
from waycast.data.options import Options
from waycast.data.time.grid import Moments, Ticks
from waycast.data.vocabulary import (
    names_bookkeeping,
    names_counter,
    names_row_number,
    names_subject,
    names_time,
    plain,
)
from waycast.data.wording import listed
from waycast.errors import WaycastError

_TOP_ROWS = 500
_SHORT_PARTS = ("m", "mo", "mon", "q", "qr", "p")


@dataclass(frozen=True)
class Choice:
    """With no columns, the times run across the top if `across`, and else rows are numbered."""

    columns: list[Column]
    across: bool = False
    # What speaks against it before it is tried.
    fault: str = ""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __str__(self) -> str:
        return listed(self.names) or "the header"


def row_choices(
    columns: list[Column], has_values: bool, across: bool, options: Options
) -> list[Choice]:
    """`columns` have no role yet. `across` tells if the header could hold the times."""
    if ds := [column for column in columns if plain(column.name) == "ds"]:
        return [Choice(ds[:1])]
    # The only column of numbers holds the values, whatever it is called.
    spare = has_values or sum(column.kind == "number" for column in columns) > 1
    usable = [c for c in columns if c.kind != "blank" and (spare or c.kind != "number")]
    parts: dict[str, Column] = {}
    for column in columns:
        if column.kind != "blank" and (part := part_of(column)):
            parts.setdefault(part, column)
    of_day = [parts[part] for part in ("clock", "hour", "minute") if part in parts]
    of_day = of_day[:1] if "clock" in parts else of_day if "hour" in parts else []

    dated = [column for column in usable if holds_dates(column)]
    if len(dated) > 1:
        dated.sort(key=lambda column: -len(column.cells.unique()))
    # A column that could as well be a duration is joined to the date only if that reads better.
    clocks = [[column] for column in usable if column.kind == "clock"][:2]
    endings = [of_day] if of_day else [[], *clocks]
    found = [[c, *end] for c in dated for end in (endings if _is_whole_days(c) else [[]])]
    found += _years_with_parts([c for c in usable if c not in dated], parts, of_day)
    choices = _with_faults(found, options)
    telling = [c for c in choices if not c.fault and any(map(_varies, c.columns))]
    counting = [] if telling else _counting([c for c in usable if c not in dated])
    numbering = [choice for choice in counting if names_row_number(choice.names[0])]
    ordered = [*telling, *(choice for choice in counting if choice not in numbering)]
    ordered += [Choice([], across=True)] if across else []
    ordered += sorted((c for c in choices if c not in telling), key=lambda c: bool(c.fault))
    return [*ordered, *([] if choices else numbering)] or [Choice([])]


def _years_with_parts(
    columns: list[Column], parts: dict[str, Column], of_day: list[Column]
) -> list[list[Column]]:
    """A column of years, known by its name or by a column of months or quarters beside it."""
    finer = [parts[part] for part in ("month", "quarter", "week", "period") if part in parts][:1]
    days = [parts["day"], *of_day] if "month" in parts and "day" in parts else []
    if parts.get("year") in columns:
        after = columns[columns.index(parts["year"]) + 1 :][:1]
        return [[parts["year"], *(finer or filter(_may_follow_years, after)), *days]]
    for index, column in enumerate(columns):
        if column.kind == "number" and _are_years(column.sample) and not names_subject(column.name):
            beside = columns[max(index - 1, 0) : index + 2]
            named = [other for other in finer if other in beside and other is not column]
            if within := named or list(filter(_may_follow_years, columns[index + 1 : index + 2])):
                return [[column, *within, *days]]
    return []


def _may_follow_years(column: Column) -> bool:
    """Four numbers are as likely to be lanes as quarters, unless they have no name."""
    if plain(column.name) in _SHORT_PARTS:
        return True
    if column.kind != "number" or names_subject(column.name) or len(column.labels[1]) > 14:
        return False
    numbers = sorted(int(label) for label in column.labels[1] if label.isdecimal())
    counts = (4, 12) if re.fullmatch(r"column \d+", column.name) else (12,)
    return any(numbers == list(range(1, count + 1)) for count in counts)


def _are_years(texts: list[str]) -> bool:
    return bool(texts) and all(re.fullmatch(r"(?:1[89]|2[01])\d\d", text) for text in texts)


def _counting(columns: list[Column]) -> list[Choice]:
    """Columns that are named as a time, or that count years or steps."""
    numeric = [column for column in columns if column.kind == "number"]
    evident = [
        column
        for column in numeric[:3]
        if not names_subject(column.name)
        and are_times([text for text in column.labels[1] if text[:1].isdigit()])
    ]
    evident.sort(key=lambda column: column.labels[1][0] in ("0", "1"))
    named = [column for column in columns if names_time(column.name)]
    counters = [column for column in numeric if names_counter(column.name)]
    # Row numbers always read well, so they must not hide a time that does not.
    found = [*named[:2], *(c for c in evident[:1] if not named or c.labels[1][0] not in ("0", "1"))]
    return [Choice([column]) for column in dict.fromkeys(found or counters[:1])]


def _with_faults(found: list[list[Column]], options: Options) -> list[Choice]:
    times = [_top_times(columns, options) if len(found) > 1 else None for columns in found]
    choices = []
    for columns, own in zip(found, times, strict=True):
        name, fault = listed([columns[0].name]), ""
        if names_subject(columns[0].name) and len(found) > 1:
            fault = f"{name} names series"
        elif (len(found) > 1 and names_bookkeeping(columns[0].name)) or any(
            _comes_after(own, other)
            for rival, other in zip(found, times, strict=True)
            if rival[0] is not columns[0]
        ):
            fault = f"{name} seems to tell when the rows were recorded"
        choices.append(Choice(columns, fault=fault))
    return choices


def _top_times(columns: list[Column], options: Options) -> Ticks | None:
    top = [replace(column, cells=column.cells[:_TOP_ROWS]) for column in columns]
    try:
        stamps = read_row_times(top, options, []).stamps
    except WaycastError:
        return None
    dated = stamps.valid.all() and stamps.values.dtype.kind == "M"
    return Moments.of(stamps.values).wall if dated else None


def _comes_after(times: Ticks | None, periods: Ticks | None) -> bool:
    """Whether each row's time lies past the end of its period, and tells no more rows apart."""
    if times is None or periods is None:
        return False
    starts, position = np.unique(periods, return_inverse=True)
    if len(starts) < 3 or len(np.unique(times)) > 1.5 * len(starts):
        return False
    ended = position + 1 < len(starts)
    return bool((times[ended] >= starts[position[ended] + 1]).all())


def _varies(column: Column) -> bool:
    return len(set(column.sample)) > 1 or len(column.cells.unique()) > 1


def _is_whole_days(column: Column) -> bool:
    return all(":" not in text or " 00:00:00" in text for text in column.sample)
