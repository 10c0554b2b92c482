"""Files that are no series, such as lists of events or links, and their columns."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from waycast.data.cells import Column, Table, as_text, either, find_column, kind_of
from waycast.data.detect.numbers import read_numbers
from waycast.data.io.sources import open_table, pandas_cells, plain_cells
from waycast.data.kinds import with_notes
from waycast.data.options import Options, checked_options
from waycast.data.time.grid import PARSED_DTYPE
from waycast.data.time.stamps import in_zone, read_stamps
from waycast.data.wording import option, quoted
from waycast.errors import WaycastError

__all__ = ["find_column", "parse_numbers", "parse_stamps", "read_columns"]


def read_columns(source: Any, **format_options: Any) -> pd.DataFrame:
    """The table in a file, under its header. Cells stay text, with None for an empty one."""
    notes: list[str] = []
    table = open_table(source, checked_options(**format_options), notes, records=True)
    frame = pd.DataFrame({column.name: _as_series(column) for column in table.columns})
    frame.attrs |= {"delimiter": table.delimiter, "decimal": table.decimal}
    return with_notes(frame, notes)


def parse_stamps(column: pd.Series, **format_options: Any) -> pd.Series:
    """Datetimes, with NaT for an empty cell. A cell that cannot be read is an error."""
    options, notes = checked_options(**format_options), list[str]()
    cells = plain_cells(pandas_cells(column))
    stamps = read_stamps(cells, str(column.name), options, notes)
    rows = np.flatnonzero(~stamps.valid)
    unread = [text for text in as_text(cells.take(rows)).to_pylist() if kind_of(text) != "blank"]
    if unread or (stamps.values.dtype.kind != "M" and stamps.valid.any()):
        example = unread[0] if unread else cells[stamps.valid.argmax()]
        raise WaycastError(
            f"column {quoted(column.name)}: cannot read {quoted(example)} as a date and time; "
            f"correct it, or see {option('day_first')} and {option('date_format')}"
        )
    ds = in_zone(stamps.values, np.zeros(len(column), np.int64), options.timezone, notes)
    if ds.dtype.kind == "M":
        with contextlib.suppress(pd.errors.OutOfBoundsDatetime):
            ds = ds.dt.as_unit(np.datetime_data(PARSED_DTYPE)[0])
    else:  # The column is empty.
        ds = pd.Series(pd.NaT, ds.index, PARSED_DTYPE)
    return with_notes(ds.set_axis(column.index).rename(column.name), notes)


def parse_numbers(column: pd.Series, **format_options: Any) -> pd.Series:
    """Floats, with NaN for a missing value. A cell that is no number is an error."""
    options: Options = checked_options(**format_options)
    cells, notes = Column(str(column.name), plain_cells(pandas_cells(column))), list[str]()
    spelling = {key: column.attrs[key] for key in ("delimiter", "decimal") if key in column.attrs}
    table = Table([cells], np.arange(1, len(column) + 1), **spelling)
    values = read_numbers([cells], table, options, notes).values[0]
    return with_notes(pd.Series(values, column.index, name=column.name), notes)


def _as_series(column: Column) -> pd.Series:
    cells = either(pc.equal(column.cells, ""), None, column.cells) if column.is_text else None
    return (column.cells if cells is None else cells).to_pandas(date_as_object=False)
