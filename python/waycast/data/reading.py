"""Reads a user's table, as it comes, into the long layout."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from waycast.data.cells import Column, Table
from waycast.data.detect.headers import distinct_names
from waycast.data.detect.keys import is_label
from waycast.data.detect.melting import labels_at
from waycast.data.detect.numbers import read_numbers
from waycast.data.detect.offers import settled
from waycast.data.detect.time_choices import row_choices
from waycast.data.detect.time_columns import RowTimes, read_row_times
from waycast.data.detect.weighing import Reading, best_reading
from waycast.data.io.sources import Source, open_table
from waycast.data.kinds import carried_notes, like_input, with_notes
from waycast.data.options import Options, checked_options
from waycast.data.time.stamps import in_zone
from waycast.data.vocabulary import plain
from waycast.data.wording import LONGER_STEP, option
from waycast.errors import WaycastError


def read(
    source: Any,
    *,
    time: str | Sequence[str] | None = None,
    value: str | Sequence[str] | None = None,
    keys: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    freq: str | int | None = None,
    aggregate: str | None = None,
    gaps: str = "missing",
    **format_options: Any,
) -> Any:
    """Read a table of series in any common layout, and put it on a regular time grid.

    Parameters
    ----------
    source : path, open file or table
        CSV, TSV, Excel or Parquet, or a folder of Parquet files; "-" is standard input.
        Or a pandas, Polars or Arrow table.
    time, value : str or list of str, optional
        The columns with the time, and with the values to forecast. By default they are recognised.
    keys : str or list of str, optional
        The columns that tell series apart. By default they are recognised.
    covariates : str or list of str, optional
        The columns that help to explain the values.
    freq : str or int, optional
        The time step, such as "10min", "D", "W" or "MS". By default it is inferred.
    aggregate : {"sum", "mean", "last", "count"}, optional
        How to merge rows that share a time step. "count" is for lists of events: it needs no
        values, and a step with no row counts 0.
    gaps : {"missing", "zero"}
        What a step with no value means.
    **format_options
        Needed only where a file is ambiguous: `sheet`, `encoding`, `delimiter`, `skip_rows`,
        `decimal`, `day_first`, `date_format`, `timezone`, `missing` (more marks of a missing
        value) and `dash` ("zero" or "missing").

    Returns
    -------
    table
        `unique_id`, `ds` and `y`, then keys and covariates, with a row for every step of every
        series. It is a pandas table, unless `source` was a Polars or Arrow one.
        `waycast.data.notes_of(table)` lists each guess and repair.

    Examples
    --------
    >>> import io, waycast as wc
    >>> wc.read(io.StringIO("Port;Jan 2024;Feb 2024\\nBusan;1.950,5;1.870"))
      unique_id         ds       y   Port
    0     Busan 2024-01-01  1950.5  Busan
    1     Busan 2024-02-01  1870.0  Busan
    """
    roles = {"time": time, "value": value, "keys": keys, "covariates": covariates}
    given = roles | {"freq": freq, "aggregate": aggregate, "gaps": gaps} | format_options
    checked_options(**given)
    opened = Source(source)

    def attempt(remedy: dict[str, Any]) -> Reading:
        options, notes = checked_options(**given | remedy), list[str]()
        return best_reading(opened.table(options, notes), options, notes)

    reading = settled(attempt)
    return with_notes(like_input(_long_table(reading), source), reading.notes)


def _long_table(reading: Reading) -> pd.DataFrame:
    melted, placed = reading.melted, reading.placed
    lengths, step = np.diff(placed.offsets), placed.grid.step
    series = np.repeat(np.arange(len(lengths)), lengths)
    ticks = np.repeat(placed.starts - placed.offsets[:-1] * step, lengths)
    ticks += np.arange(len(ticks)) * step
    names = ["unique_id", "ds", "y", *melted.keys, *melted.covariate_names]
    columns = [melted.rows.ids[series], placed.grid.stamps(ticks), placed.cells[0]]
    columns += [*(labels[series] for labels in melted.keys.values()), *placed.cells[1:]]
    frame = pd.DataFrame(dict(zip(distinct_names(names), columns, strict=True)), copy=False)
    if (placed.strides > 1).any() and reading.options.freq is None:
        # A quarterly series among monthly ones keeps only its quarters.
        frame = frame[(placed.strides[series] == 1) | ~np.isnan(placed.cells[0])]
    return frame.reset_index(drop=True) if len(frame) < len(series) else frame


def split_by_step(table: pd.DataFrame) -> list[pd.DataFrame]:
    """A table from `read` in parts that each have one step, such as its months and its quarters."""
    notes = carried_notes(table)
    if not any(note.startswith(LONGER_STEP) for note in notes):
        return [table]
    ids, ranks = table["unique_id"], table["ds"].rank(method="dense")
    strides = ranks.groupby(ids).diff().groupby(ids).transform("min").fillna(1)
    notes = [note for note in notes if not note.startswith(LONGER_STEP)]
    parts = [part.reset_index(drop=True) for _, part in table.groupby(strides, sort=False)]
    told = [*notes, "the series differ in their time steps, and each was forecast at its own"]
    return [with_notes(part, [] if index else told) for index, part in enumerate(parts)]


def read_future(source: Any, **options: Any) -> pd.DataFrame:
    """Read the covariates' future values: a table like the history, with no values to forecast.

    `options` are those that the history was read with. Keys may be absent, if all series share
    their covariates.
    """
    given = replace(checked_options(**options), sheet=None, skip_rows=None)
    notes: list[str] = []
    if not given.covariates:
        raise WaycastError(
            f"future values are of covariates; name them with {option('covariates')}"
        )
    try:
        table = open_table(source, given, notes)
    except WaycastError:  # The two files need not be of one format.
        if not (given.encoding or given.delimiter):
            raise
        table = open_table(source, replace(given, encoding=None, delimiter=None), notes)
    covariates = table.named(given.covariates, "covariates")
    free = [column for column in table.columns if column not in covariates]
    times = _future_times(table, free, given, notes)
    if times is None or not times.stamps.valid.all():
        row = f"row {table.lines[times.stamps.valid.argmin()]} of " if times else ""
        raise WaycastError(
            f"{row}the future values lack a time that can be read; see {option('time')}"
        )
    rows = np.arange(len(table))
    frame: dict[str, Any] = {
        "unique_id" if plain(column.name) == "uniqueid" else column.name: labels_at(column, rows)
        for column in free
        if column not in times.columns and (is_label(column) or column.kind == "number")
    }
    frame["ds"] = in_zone(times.stamps.values, 0 * rows, given.timezone, notes)
    frame |= zip(
        given.covariates, read_numbers(covariates, table, given, notes).values, strict=False
    )
    return with_notes(pd.DataFrame(frame), [f"in the future values, {note}" for note in notes])


def _future_times(
    table: Table, free: list[Column], options: Options, notes: list[str]
) -> RowTimes | None:
    named = table.named(options.time, "time")
    choices = [named] if named else [c.columns for c in row_choices(free, True, False, options)]
    for columns in filter(None, choices):
        try:
            return read_row_times(columns, options, notes)
        except WaycastError:
            if columns is choices[-1]:
                raise
    return None
