"""Rewrites a grid with part of the time down the side and part across the top as rows."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa

from waycast.data.cells import Column, Table, as_text, kind_of
from waycast.data.detect.headers import distinct_names
from waycast.data.detect.parts import (
    few_labels,
    holds_years,
    is_split_year,
    numbered,
    part_of_year,
    times_of_day,
    year_in,
)
from waycast.data.detect.time_columns import are_long_periods, filled_down, looks_merged, part_of
from waycast.data.options import Options
from waycast.data.time.spellings import month_in
from waycast.data.vocabulary import plain
from waycast.data.wording import listed, option, quoted

_MOST_PARTS = 70


def stacked(table: Table, options: Options, notes: list[str]) -> Table:
    """Such as years across and months down. Headings that only refine a row's time need none."""
    if options.time or options.value or options.covariates or len(table.columns) < 3:
        return table
    part, across = _headed_by_times(table.columns)
    start = table.columns.index(across[0]) if across else 0
    labels, keys = table.columns[:start], set(map(plain, options.keys or ()))
    free = [c for c in labels if plain(c.name) not in keys and c.kind != "blank"]
    headings = [column.name for column in across]
    down = next((column for column in free if _completes(column, part, headings)), None)
    if down is None or any(c.kind == "date" and c is not down for c in labels):
        return table

    order: Literal["F", "C"] = "F" if part in ("year", "date") else "C"
    rows, heads = (index.ravel(order) for index in np.indices((len(table), len(across))))
    *_, part_name, value = distinct_names([*(column.name for column in labels), part, "value"])
    cells = pa.concat_arrays([as_text(column.cells) for column in across])
    columns = [replace(column, cells=_unmerged(column).take(rows)) for column in labels]
    columns += [
        Column(part_name, pa.array(headings).take(heads)),
        Column(value, cells.take(heads * len(table) + rows), options.missing),
    ]
    notes.append(
        f"the {part}s across the top were joined with {quoted(down.name)}; name that in "
        f"{option('keys')} to keep its rows apart"
    )
    if rest := [column.name for column in table.columns[start:] if column not in across]:
        notes.append(f"left out the {'columns' if rest[1:] else 'column'} {listed(rest)}")
    header = [[column.name for column in columns]]
    return replace(table, columns=columns, lines=table.lines[rows], header=header)


def _headed_by_times(columns: list[Column]) -> tuple[str, list[Column]]:
    """What the headings are, and the columns of numbers under them."""
    found = {
        "year": [column for column in columns if year_in(column.name)],
        "month": [column for column in columns if kind_of(column.name) == "part"],
        "date": [column for column in columns if kind_of(column.name) == "date"],
    }
    counted = [column for column in columns[:_MOST_PARTS] if numbered(column.name)]
    names = [column.name for column in counted]
    if [name.lstrip("0") for name in names] == [str(day) for day in range(1, 32)]:
        found["day"] = counted
    elif (part := part_of_year(names, "period")) in ("week", "period"):
        found[str(part)] = counted
    for part, across in found.items():
        if len(across) > 1 and all(column.kind in ("number", "blank") for column in across):
            return part, across
    return "", []


def _completes(column: Column, part: str, headings: list[str]) -> bool:
    """Whether the column holds the rest of the time, beside headings that are a `part` of it."""
    if part == "year":
        return column.kind == "part" or bool(part_of_year(few_labels(column), column.name))
    if part == "date":
        clock = column.kind == "clock" or bool(times_of_day(few_labels(column), column.name))
        return clock and not are_long_periods(Column("", pa.array(headings)))
    if part == "day":
        return part_of(column) == "month" or (column.kind == "date" and are_long_periods(column))
    if not holds_years(column):
        return False
    # The months of a calendar year can be read where they stand.
    financial = is_split_year(column.sample[0]) or month_in(headings[0]) not in (None, 1, 12)
    return part != "month" or financial


def _unmerged(column: Column) -> pa.Array:
    return filled_down(column.cells) if looks_merged(column.cells) else column.cells
