"""Gives each column of a table its role: time, key, value or covariate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from waycast.data.cells import Column, Table
from waycast.data.detect import keys as key_columns
from waycast.data.detect.across import Across, times_across
from waycast.data.detect.echoes import echoes
from waycast.data.detect.keys import Groups
from waycast.data.detect.parts import few_labels
from waycast.data.detect.time_choices import Choice, row_choices
from waycast.data.detect.time_columns import (
    RowTimes,
    are_long_periods,
    check_choice,
    read_row_times,
)
from waycast.data.detect.totals import timed_rows
from waycast.data.options import Options
from waycast.data.time.grid import Moments, Ticks
from waycast.data.time.stamps import Stamps
from waycast.data.vocabulary import (
    VALUE_NAMES,
    names_bookkeeping,
    names_code,
    names_date,
    names_remark,
    plain,
    time_part,
)
from waycast.data.wording import Unclear, listed, option, quoted
from waycast.errors import WaycastError

WAYS_TO_COUNT: list[dict[str, object]] = [
    {"aggregate": "count"},
    {"aggregate": "count", "freq": "D"},
    {"aggregate": "count", "freq": "W"},
    {"aggregate": "count", "freq": "MS"},
]


@dataclass(frozen=True)
class Layout:
    """`table` has lost the rows that hold no observations."""

    table: Table
    choice: Choice
    times: RowTimes | None
    across: Across | None
    values: list[Column]
    # The labels that make up a series' name, and all that hold throughout a series.
    keys: list[Column]
    attributes: list[Column]
    groups: Groups
    covariates: list[Column]
    # Other numbers beside a single value, kept in case they are wanted as covariates.
    extras: list[Column]


def time_choices(table: Table, options: Options) -> list[Choice]:
    """Where the time could be, the likeliest first."""
    given, free, values = _given_roles(table, options)
    if given["time"]:
        return [Choice(given["time"])]
    across = not values and times_across(table, free, None) is not None
    return row_choices([c for c in free if c not in values], bool(values), across, options)


def find_layout(table: Table, choice: Choice, options: Options, notes: list[str]) -> Layout:
    given, free, values = _given_roles(table, options)
    times = _row_times(table, choice, bool(values), options, notes) if choice.columns else None
    free = [column for column in free if not times or column not in times.columns]
    across = times_across(table, free, times) if not values and (times or choice.across) else None
    if across:
        options.refuse(["covariates"], "a table with times across the top")
        values, numbers = across.columns, []
        start, timed = table.columns.index(values[0]), set(values)
        labels = [c for c in table.columns[:start] if c in free and c.kind != "blank"]
        labels += [c for c in table.columns[start:] if c not in timed and c.kind == "text"]
        labels = [c for c in labels if c in free and not _is_no_label(c, across)]
    else:
        values = table.named(options.value, "value") or values or _named_values(free)
        others = [column for column in free if column not in values]
        flags = [column for column in others if values and _is_flag(column)]
        labels = [c for c in others if c not in flags and key_columns.is_label(c)]
        unlabelled = set(others) - set(labels)
        numbers = [c for c in others if c in unlabelled and (c.kind == "number" or c in flags)]
        if times and not values:
            measures = key_columns.measures_among(labels, numbers)
            if measures and _has_a_row_a_time(times):
                labels = [column for column in labels if column not in measures]
                numbers = [c for c in others if c in measures or c in numbers]
            calendar = [column for column in numbers if _is_calendar(column, times)]
            numbers = [column for column in numbers if column not in calendar]
            if not (options.time or options.aggregate or options.freq):
                # A weekday or an hour beside a year is a key.
                clocks = [c for c in others if c.kind == "clock" and numbers and _is_band(c, times)]
                labels += [c for c in (*calendar, *clocks) if not _follows(c, times)]
            repeats = echoes(numbers, times)
            numbers = [column for column in numbers if column not in repeats] or numbers
            numbers = numbers or [column for column in others if column.kind == "clock"]
    _check_values(table, values or numbers, times or across, labels)
    totals = list(across.totals.values()) if across else []

    roles = [values, numbers, labels, given["keys"], given["covariates"], totals]
    if times and not times.stamps.valid.all():
        kept = timed_rows(table, times, values or numbers, options, notes)
        smaller = table.where(kept)
        same = dict(zip(table.columns, smaller.columns, strict=True))
        roles, free = [[same[c] for c in role] for role in roles], [same[c] for c in free]
        positions = np.cumsum(kept) - 1
        words = {int(positions[row]): word for row, word in times.totals.items() if kept[row]}
        table, times = smaller, RowTimes([], times.cells.filter(kept), times.stamps[kept], words)
    values, numbers, labels, keys, covariates, totals = roles
    across = across and replace(across, totals=dict(zip(across.totals, totals, strict=True)))

    ids = [column for column in labels if plain(column.name) == "uniqueid"]
    keys, labels = _keys(
        table,
        times,
        bool(across),
        keys or ids[:1],
        labels,
        numbers if values else numbers[:-1],
        options,
        notes,
    )
    labels += [column for column in keys if column not in labels]
    numbers = [column for column in numbers if column not in keys]
    groups = Groups.by(keys, len(table))
    if not values and len(numbers) > 1 and 1 < len(groups.first) <= len(table) / 6:
        # A number that never changes within a series, such as a postcode, describes it.
        steady = [c for c in numbers if groups.share(c) and len(c.labels[1]) > 1]
        if len(steady) < len(numbers):
            labels, numbers = labels + steady, [c for c in numbers if c not in steady]
    values, extras = (values, numbers) if values else (numbers, [])
    extras = [] if options.aggregate == "count" else extras
    if not keys and (across or len(values) == 1) and options.keys is None:
        keys = key_columns.name_giver(labels)
    attributes = [c for c in labels if c in keys or (not names_remark(c.name) and groups.share(c))]
    layout = Layout(
        table, choice, times, across, values, keys, attributes, groups, covariates, extras
    )
    notes += _role_notes(layout, free, options)
    return layout


def _given_roles(
    table: Table, options: Options
) -> tuple[dict[str, list[Column]], list[Column], list[Column]]:
    """The columns that the user names, the rest, and the values if those are known already.

    `value` may instead name a measure under dates.
    """
    given = {r: table.named(getattr(options, r), r) for r in ("time", "keys", "covariates")}
    wanted = set(map(plain, options.value or ()))
    given["value"] = [column for column in table.columns if plain(column.name) in wanted]
    roles: dict[Column, str] = {}
    for role, columns in given.items():
        for column in columns:
            if (other := roles.setdefault(column, role)) != role:
                raise WaycastError(
                    f"{quoted(column.name)} is named by both {option(other)} and {option(role)}"
                )
    free = [column for column in table.columns if column not in roles]
    return given, free, given["value"] or [c for c in free if plain(c.name) == "y"][:1]


def _row_times(
    table: Table, choice: Choice, has_values: bool, options: Options, notes: list[str]
) -> RowTimes:
    if not options.time and [plain(name) for name in choice.names] != ["ds"]:
        rivals = any(c.kind == "date" and c not in choice.columns for c in table.columns)
        advice = f"; {option('time')} chooses another column" if rivals else ""
        notes.append(f"the time was taken from {choice}{advice}")
    try:
        times = read_row_times(choice.columns, options, notes)
    except Unclear as error:
        others = [c for c in table.columns if c not in choice.columns and c.kind == "date"]
        error.remedies += [{"time": [column.name]} for column in others[:3]]
        raise
    if not options.time:
        check_choice(times, table, has_values)
    return times


def _has_a_row_a_time(times: RowTimes) -> bool:
    return len(times.cells.unique()) == len(times.cells)


def _is_band(column: Column, times: RowTimes) -> bool:
    return bool(few_labels(column)) and are_long_periods(Column("", times.cells))


def _follows(column: Column, times: RowTimes) -> bool:
    """Whether the column has one value at each time."""
    return Groups.by([Column("", times.cells)], len(times.cells)).share(column)


def _is_no_label(column: Column, across: Across) -> bool:
    dated = column.kind == "date" and (names_bookkeeping(column.name) or names_date(column.name))
    return dated or column in across.totals.values()


def _named_values(columns: list[Column]) -> list[Column]:
    return [c for c in columns if plain(c.name) in VALUE_NAMES and c.kind != "text"][:1]


def _is_flag(column: Column) -> bool:
    words = {text.lower() for text in column.sample} if column.kind == "text" else set()
    return words in ({"true", "false"}, {"yes", "no"})


def _is_calendar(column: Column, times: RowTimes) -> bool:
    """A year or a weekday beside a full date repeats it; a "minute" may be a measure."""
    dated = times.stamps.values.dtype.kind == "M"
    named = time_part(column.name) not in (None, "minute")
    return dated and named and all(text.isdecimal() for text in column.sample)


def _keys(
    table: Table,
    times: RowTimes | None,
    across: bool,
    keys: list[Column],
    labels: list[Column],
    numbers: list[Column],
    options: Options,
    notes: list[str],
) -> tuple[list[Column], list[Column]]:
    """The keys, and all labels, both repaired."""
    named = bool(keys) or options.keys is not None
    labels = sorted({*keys, *labels}, key=table.columns.index)
    if not labels and (named or across or not numbers):
        return [], []
    if named and not any(_needs_repair(column) for column in labels):
        return keys, labels
    codes, even = _time_codes(times.stamps) if times else (np.zeros(len(table), np.int64), True)
    repaired = [_with_totals(column, times) for column in labels]
    if times or across:
        repaired = key_columns.with_merged_cells(repaired, codes, notes)
    same = dict(zip(labels, repaired, strict=True))
    if named:
        keys = [same[column] for column in keys]
    elif times or across:
        try:
            keys = key_columns.choose_keys(repaired, [] if across else numbers, codes, even)
        except Unclear as error:
            error.remedies += [] if even else WAYS_TO_COUNT
            raise
    else:
        keys = [c for c in repaired if 1 < len(c.labels[1]) <= len(table) / 3]
    same = dict(zip(keys, key_columns.with_one_case(keys, codes, notes), strict=True))
    return list(same.values()), [same.get(column, column) for column in repaired]


def _needs_repair(column: Column) -> bool:
    labels = column.labels[1]
    return "" in labels or len({label.casefold() for label in labels}) < len(labels)


def _time_codes(stamps: Stamps) -> tuple[Ticks, bool]:
    """The rank of each row's time, and whether the distinct times are about evenly spaced."""
    codes, distinct = pd.factorize(Moments.of(stamps.values).elapsed, sort=True)
    gaps = np.diff(distinct)
    return codes, not len(gaps) or bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.15) > 0.6)


def _with_totals(column: Column, times: RowTimes | None) -> Column:
    """In a row such as "January total", an empty label stands for that total."""
    if not times or not times.totals or not column.is_text:
        return column
    texts = column.cells.to_pylist()
    for row, word in times.totals.items():
        texts[row] = texts[row] or word
    return replace(column, cells=pa.array(texts, pa.string()))


def _check_values(table: Table, values: list[Column], times: object, labels: list[Column]) -> None:
    if not values:
        digits = [c for c in labels if c.kind == "number" and len(c.labels[1]) > 1][:2]
        raise Unclear(
            f"none of the columns {listed((c.name for c in table.columns), 12)} holds numbers to "
            "forecast",
            remedies=[
                *(WAYS_TO_COUNT if times else ()),
                *({"value": [column.name]} for column in digits if not names_code(column.name)),
            ],
        )
    if times is None:
        for column in labels:
            if column.kind != "number" and len(column.labels[1]) > max(1, len(table) / 3):
                raise Unclear(
                    f"no column holds times that can be read, though {quoted(column.name)} has "
                    f"{listed(column.labels[1], 2)}",
                    remedies=[{"time": [column.name]}],
                )


def _role_notes(layout: Layout, free: list[Column], options: Options) -> list[str]:
    notes = []
    if layout.across:
        notes.append("the times run across the top of the table")
        if layout.across.remarks:
            notes.append(f"left out the header row with {listed(layout.across.remarks)}")
    elif layout.times is None:
        notes.append(
            f"no column holds times, so the rows were numbered from 1; see {option('time')}"
        )
    names = [column.name for column in layout.values]
    if not layout.across and options.value is None and [plain(name) for name in names] != ["y"]:
        advice = f", a series each; {option('value')} chooses among them" if len(names) > 1 else ""
        notes.append(f"the values were taken from {listed(names)}{advice}")
    names = [column.name for column in layout.keys]
    if names and options.keys is None and [plain(name) for name in names] != ["uniqueid"]:
        notes.append(f"the series are named by {listed(names)}; {option('keys')} chooses others")
    elif not names and options.aggregate == "count":
        notes.append(f"all rows were counted as one series; {option('keys')} splits it")
    used = {c.name for c in (*layout.values, *layout.attributes, *layout.extras)}
    if unused := [column.name for column in free if column.name not in used]:
        notes.append(f"left out the {'columns' if unused[1:] else 'column'} {listed(unused)}")
    return notes
