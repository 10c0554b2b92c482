"""Gives each column of a table its role: time, key, value or covariate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from waycast.data.cells import Column, Table, as_text, is_blank, kind_of
from waycast.data.detect import keys as key_columns
from waycast.data.detect.across import Across, times_across
from waycast.data.detect.keys import Groups
from waycast.data.detect.time_columns import RowTimes, read_row_times
from waycast.data.options import Options
from waycast.data.time.grid import Mask, Moments, Ticks
from waycast.data.time.stamps import Stamps
from waycast.data.vocabulary import (
    VALUE_NAMES,
    names_remark,
    names_row_number,
    plain,
    time_part,
    total_word,
)
from waycast.data.wording import counted, listed, option, quoted
from waycast.errors import WaycastError


@dataclass(frozen=True)
class Layout:
    """`table` has lost the rows that hold no observations."""

    table: Table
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


def find_layout(table: Table, options: Options, notes: list[str]) -> Layout:
    given = _given_roles(table, options)
    taken = {column for columns in given.values() for column in columns}
    free = [column for column in table.columns if column not in taken]
    values = given["value"] or [column for column in free if plain(column.name) == "y"][:1]
    times, across = _find_times(table, free, values, options, notes)
    free = [column for column in free if not times or column not in times.columns]
    if across:
        options.refuse(["covariates"], "a table with times across the top")
        values, numbers = across.columns, []
        start, timed = table.columns.index(values[0]), set(values)
        labels = [c for c in table.columns[:start] if c in free and c.kind != "blank"]
        labels += [c for c in table.columns[start:] if c not in timed and c.kind == "text"]
        labels = [column for column in labels if column not in taken]
    else:
        values = table.named(options.value, "value") or values or _named_values(free)
        others = [column for column in free if column not in values]
        flags = [column for column in others if values and _is_flag(column)]
        labels = [c for c in others if c not in flags and key_columns.is_label(c)]
        unlabelled = set(others) - set(labels)
        numbers = [c for c in others if c in unlabelled and (c.kind == "number" or c in flags)]
        if times and not values:
            numbers = [column for column in numbers if not _is_calendar(column, times)]
            numbers = numbers or [column for column in others if column.kind == "clock"]
    _check_values(table, values or numbers, times or across, labels)

    roles = [values, numbers, labels, given["keys"], given["covariates"]]
    if times and not times.stamps.valid.all():
        kept = _timed_rows(table, times, values or numbers, notes)
        smaller = table.where(kept)
        same = dict(zip(table.columns, smaller.columns, strict=True))
        roles, free = [[same[c] for c in role] for role in roles], [same[c] for c in free]
        positions = np.cumsum(kept) - 1
        totals = {int(positions[row]): word for row, word in times.totals.items() if kept[row]}
        table, times = smaller, RowTimes([], times.cells.filter(kept), times.stamps[kept], totals)
    values, numbers, labels, keys, covariates = roles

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
    values, extras = (values, numbers) if values else (numbers, [])
    groups = Groups.by(keys, len(table))
    if not keys and (across or len(values) == 1) and options.keys is None:
        keys = key_columns.name_giver(labels)
    attributes = [c for c in labels if c in keys or (not names_remark(c.name) and groups.share(c))]
    layout = Layout(table, times, across, values, keys, attributes, groups, covariates, extras)
    notes += _role_notes(layout, free, options)
    return layout


def _given_roles(table: Table, options: Options) -> dict[str, list[Column]]:
    """The columns that the user names. `value` may instead name a measure under dates."""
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
    return given


def _find_times(
    table: Table, free: list[Column], values: list[Column], options: Options, notes: list[str]
) -> tuple[RowTimes | None, Across | None]:
    own_notes: list[str] = []
    unvalued = [column for column in free if column not in values]
    times = read_row_times(table, unvalued, bool(values), options, own_notes)
    across = None
    if not values:
        numbering = times and not options.time and names_row_number(times.columns[0].name)
        if numbering and (across := times_across(table, free, None)):
            return None, across
        across = times_across(
            table, [c for c in free if not times or c not in times.columns], times
        )
    notes += own_notes
    return times, across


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


def _timed_rows(table: Table, times: RowTimes, values: list[Column], notes: list[str]) -> Mask:
    """Leaves out totals and remarks. A value under a time that cannot be read is an error."""
    stamps = times.stamps
    if stamps.other_size.any():
        example = as_text(times.columns[0].cells)[stamps.other_size.argmax()]
        notes.append(
            f"left out {counted(stamps.other_size.sum(), 'row')} for periods of another length, "
            f"such as {quoted(example)}"
        )
    rows = np.flatnonzero(~stamps.valid & ~stamps.other_size)
    texts = as_text(times.cells.take(rows)).to_pylist()
    has_value = ~np.logical_and.reduce([is_blank(c.cells.take(rows)) for c in values] or [rows < 0])
    last = np.flatnonzero(stamps.valid)[-1]
    for row, text, valued in zip(rows.tolist(), texts, has_value, strict=True):
        footer = row > last and not any(map(str.isdigit, text))
        if valued and kind_of(text) != "blank" and not total_word(text) and not footer:
            raise WaycastError(
                f"{table.place(times.columns[0], row)}: cannot read {quoted(text)} as a time; "
                f"correct it, or see {option('day_first')} and {option('date_format')}"
            )
    if len(rows):
        notes.append(
            f"left out {counted(len(rows), 'row')} with no time, such as totals; the first is row "
            f"{table.lines[rows[0]]}"
        )
    return stamps.valid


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
        keys = key_columns.choose_keys(repaired, [] if across else numbers, codes, even)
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
        raise WaycastError(
            f"none of the columns {listed((c.name for c in table.columns), 12)} holds numbers to "
            f"forecast; name one with {option('value')}"
        )
    if times is None:
        for column in labels:
            if column.kind != "number" and len(column.labels[1]) > max(1, len(table) / 3):
                raise WaycastError(
                    f"no column holds times that can be read, though {quoted(column.name)} has "
                    f"{listed(column.labels[1], 2)}; see {option('time')} and "
                    f"{option('date_format')}"
                )


def _role_notes(layout: Layout, free: list[Column], options: Options) -> list[str]:
    notes = []
    if layout.across:
        notes.append("the times run across the top of the table")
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
    used = {c.name for c in (*layout.values, *layout.attributes, *layout.extras)}
    if unused := [column.name for column in free if column.name not in used]:
        notes.append(f"left out the {'columns' if unused[1:] else 'column'} {listed(unused)}")
    return notes
