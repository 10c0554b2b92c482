"""Lists the columns that could tell a row's time, the likeliest first."""

from dataclasses import dataclass, replace

import numpy as np

from waycast.data.cells import Column
from waycast.data.detect.headers import are_times
from waycast.data.detect.parts import (
    few_labels,
    has_dummy_day,
    holds_years,
    part_of_year,
    runs_round,
    times_of_day,
)
from waycast.data.detect.time_columns import (
    are_long_periods,
    holds_dates,
    is_whole_days,
    part_of,
    read_row_times,
)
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
# The parts of a time stand near each other, and before the series of a wide table.
_FIRST_COLUMNS = 16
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
            parts.setdefault("minute" if part == "month" and "hour" in parts else part, column)
    of_day = [parts[part] for part in ("clock", "hour", "minute") if part in parts]
    of_day = of_day[:1] if "clock" in parts else of_day if "hour" in parts else []

    dated = [column for column in usable if holds_dates(column)]
    if len(dated) > 1:
        dated = [column for column in dated if not has_dummy_day(column)] or dated
        dated.sort(key=lambda column: (-len(column.cells.unique()), not names_time(column.name)))
    rest = [column for column in usable if column not in dated]
    found = [[c, *end] for c in dated for end in _endings(c, rest, parts.get("day"), of_day)]
    years = _years_with_parts(usable, dated, parts, of_day)
    found = years + found if years and years[0][0] in dated else found + years
    choices = _with_faults(found, options)
    telling = [c for c in choices if not c.fault and any(map(_varies, c.columns))]
    counting = [] if telling else _counting([c for c in usable if c not in dated])
    numbering = [choice for choice in counting if names_row_number(choice.names[0])]
    ordered = [*telling, *(choice for choice in counting if choice not in numbering)]
    ordered += [Choice([], across=True)] if across else []
    ordered += sorted((c for c in choices if c not in telling), key=lambda c: bool(c.fault))
    return [*ordered, *([] if choices else numbering)] or [Choice([])]


def _endings(
    date: Column, columns: list[Column], day: Column | None, of_day: list[Column]
) -> list[list[Column]]:
    """The columns that could refine a date, or none, the likeliest first."""
    if are_long_periods(date):
        return [[day, *of_day], []] if day and day in columns and len(day.labels[1]) >= 28 else [[]]
    if not is_whole_days(date):
        return [[]]
    if of_day:
        return [of_day]
    # A column that could as well be a duration is joined to the date only if that reads better.
    clocks = [[c] for c in columns if c.kind == "clock" or has_dummy_day(c)][:2]
    coded = [c for c in columns[:_FIRST_COLUMNS] if times_of_day(few_labels(c), c.name)][:1]
    if coded and 2 * len(date.cells.unique()) <= len(date.cells):
        return [coded, [], *clocks]
    return [[], *clocks]


def _years_with_parts(
    columns: list[Column], dated: list[Column], parts: dict[str, Column], of_day: list[Column]
) -> list[list[Column]]:
    """A column of years, known by its name or by its numbers, with the finer parts of the date."""
    if parts.get("year") in columns and parts["year"] not in dated:
        years = [parts["year"]]
    else:
        years = [
            c for c in columns[:_FIRST_COLUMNS] if holds_years(c) and not names_subject(c.name)
        ]
    finer = [parts[part] for part in ("month", "quarter", "week", "period") if part in parts]
    for year in years:
        place = columns.index(year)
        near = [*columns[place + 1 :], *columns[:place][::-1]][:_FIRST_COLUMNS]
        near = [column for column in near if column not in dated]
        within = [column for column in finer if column is not year and column not in dated]
        within = within or [c for c in near if _is_part_of_year(c, beside=c is near[0])]
        days = [parts["day"]] if "day" in parts else [c for c in near[1:2] if plain(c.name) == "d"]
        if len(near) > 2 and _are_months_and_days(*near[:2]):
            return [[year, *near[:2], *of_day]]
        if within:
            monthly = (part_of(within[0]) or "month") == "month"
            return [[year, within[0], *(days + of_day if days and monthly else [])]]
        # With no date beside them, years compete with the other columns that count.
        if year is parts.get("year") or (dated and year not in dated and _count_years(year)):
            return [[year]]
    return []


def _is_part_of_year(column: Column, beside: bool) -> bool:
    if beside and plain(column.name) in _SHORT_PARTS:
        return True
    return part_of_year(few_labels(column), column.name) is not None


def _are_months_and_days(first: Column, second: Column) -> bool:
    months, days = (
        [int(label) if label.isdecimal() else 99 for label in few_labels(column)] or [99]
        for column in (first, second)
    )
    if names_subject(first.name) or names_subject(second.name):
        return False
    whole = sorted(days) == list(range(1, len(days) + 1))
    return max(months) <= 12 and 28 <= len(days) <= 31 and whole and runs_round(days[:9])


def _count_years(column: Column) -> bool:
    years = [int(label) for label in few_labels(column) if label.isdecimal()]
    return len(years) > 2 and runs_round(years)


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
