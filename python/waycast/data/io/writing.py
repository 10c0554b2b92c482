"""Writes a result as CSV, Excel or Parquet: whole or not at all, and never over the input."""

import io
import math
import os
import re
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO, TextIO, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from waycast._files import IN_USE, atomic_write, is_in_use
from waycast.data.kinds import arrow_column, as_arrow, as_pandas
from waycast.errors import WaycastError

PathLike: TypeAlias = str | os.PathLike[str]

_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".parquet")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
# Excel takes 1900 for a leap year, and has no earlier dates.
_FIRST_SHEET_DATE = pd.Timestamp("1900-03-01")
_FORMULA = re.compile(r"\s*(?![+-][\d.]*\Z)[=+\-@]")


def write_table(table: Any, path: PathLike, *, inputs: Iterable[PathLike | None] = ()) -> None:
    """Write a table in the format that the file's extension names.

    Parameters
    ----------
    table : table
        pandas, Polars or Arrow.
    path : path
        Ends in .csv, .tsv, .xlsx or .parquet. The file appears only once it is complete.
    inputs : paths
        Files that must not be overwritten.

    Examples
    --------
    >>> import waycast as wc
    >>> from waycast.data import write_table
    >>> write_table(wc.datasets.air_passengers(), "air.xlsx")
    >>> len(wc.read("air.xlsx"))
    144
    """
    check_destination(path, inputs)
    frame, extension = as_pandas(table), Path(path).suffix.lower()
    with atomic_write(path) as file:
        if extension == ".parquet":
            _write_parquet(table, file)
        elif extension == ".xlsx":
            _write_workbook(frame, file)
        else:
            # Without a byte-order mark, Excel reads a CSV file in the local code page.
            encoding = "utf-8" if all(map(str.isascii, _texts(frame))) else "utf-8-sig"
            stream = io.TextIOWrapper(file, encoding, errors="replace", newline="")
            write_csv(frame, stream, "\t" if extension == ".tsv" else ",")
            stream.detach()


def write_csv(table: Any, stream: TextIO, delimiter: str = ",") -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `read` removes."""
    frame = as_pandas(table).copy(deep=False)
    for position in _text_columns(frame):
        column = frame.iloc[:, position]
        changes = {text: _inert(text) for text in _distinct_texts(column) if _inert(text) != text}
        if changes:
            frame.isetitem(position, [changes.get(cell, cell) for cell in column])
    header = [_inert(str(name)) for name in frame.columns]
    frame.to_csv(stream, sep=delimiter, index=False, header=header, lineterminator="\n")


def check_destination(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Raises now what `write_table` would raise after the work is done."""
    refuse_overwrite(path, inputs)
    if Path(path).suffix.lower() not in _EXTENSIONS:
        raise WaycastError(
            f"cannot tell the format of {os.fspath(path)}; end its name with one of "
            f"{', '.join(_EXTENSIONS)}"
        )


def check_room(path: PathLike | None, rows: int) -> None:
    """Raises now if a result of that many rows could not be written."""
    if path is not None and Path(path).suffix.lower() == ".xlsx":
        _check_sheet_holds(rows, 0)


def _check_sheet_holds(rows: int, columns: int) -> None:
    if rows >= _SHEET_ROWS or columns > _SHEET_COLUMNS:
        size = f"{rows:,} rows" if rows >= _SHEET_ROWS else f"{columns:,} columns"
        raise WaycastError(
            f"a sheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns, and the table has "
            f"{size}; write .csv or .parquet"
        )


def refuse_overwrite(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Checks that `path` can be written, and is none of `inputs` under any name or link."""
    name, target = os.fspath(path), os.path.realpath(path)
    for source in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        if source is not None and _same_file(source, target):
            raise WaycastError(f"cannot write {name}: it is also an input; choose another name")
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        raise WaycastError(f"cannot write {name}: there is no folder {folder}")
    if os.path.exists(target) and not os.path.isfile(target):
        raise WaycastError(f"cannot write {name}: it is not a regular file")
    if not all(os.access(place, os.W_OK) for place in (folder, target) if os.path.exists(place)):
        raise WaycastError(f"cannot write {name}: permission denied")
    if is_in_use(target):
        raise WaycastError(f"cannot write {name}: {IN_USE}")


def _same_file(source: PathLike, target: str) -> bool:
    try:
        status = os.fstat(0) if os.fspath(source) == "-" else os.stat(source)
        return os.path.samestat(status, os.stat(target))
    except OSError:
        return os.path.realpath(source) == target


def _inert(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n")  # A bare return would go unquoted.
    return "'" + text if _FORMULA.match(text) else text


def _text_columns(frame: pd.DataFrame) -> list[int]:
    return [index for index, dtype in enumerate(frame.dtypes) if dtype.kind in "OU"]


def _distinct_texts(column: pd.Series) -> list[str]:
    return [cell for cell in column.unique() if isinstance(cell, str)]


def _texts(frame: pd.DataFrame) -> Iterable[str]:
    yield from map(str, frame.columns)
    for position in _text_columns(frame):
        yield from _distinct_texts(frame.iloc[:, position])


def _write_parquet(table: Any, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    if isinstance(table, pd.DataFrame):
        arrays = [arrow_column(column) for _, column in table.items()]
        table = pa.table(arrays, names=[str(name) for name in table.columns])
    pq.write_table(as_arrow(table), file)


def _write_workbook(frame: pd.DataFrame, file: BinaryIO) -> None:
    import xlsxwriter

    _check_sheet_holds(*frame.shape)
    if max(map(len, _texts(frame)), default=0) > _CELL_LENGTH:
        raise WaycastError(f"a cell holds {_CELL_LENGTH:,} characters; write .csv or .parquet")
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
    for index, (name, column) in enumerate(frame.items()):
        layout = "yyyy-mm-dd"
        if column.dtype.kind == "M" and any(cell.time() != time() for cell in column.dropna()):
            layout += " hh:mm:ss"
        date_style = book.add_format({"num_format": layout})
        _write_text(sheet, 0, index, str(name), bold)
        for row, (cell, absent) in enumerate(zip(column, column.isna(), strict=True), 1):
            if not absent:
                _write_cell(sheet, row, index, cell, date_style)
        sheet.set_column(index, index, min(max(len(str(name)), len(layout)) + 3, 50))
    sheet.freeze_panes(1, 0)
    book.close()
    file.write(content.getbuffer())


def _write_cell(sheet: Any, row: int, column: int, cell: Any, date_style: Any) -> None:
    if isinstance(cell, bool | np.bool_):
        sheet.write_boolean(row, column, bool(cell))
    elif (isinstance(cell, float | np.floating | Decimal) and math.isfinite(cell)) or (
        pd.api.types.is_integer(cell) and abs(cell) < 10**15  # Excel keeps 15 digits.
    ):
        sheet.write_number(row, column, float(str(cell)))  # So a float32 gains no digits.
    elif (
        isinstance(cell, date)
        and not (isinstance(cell, datetime) and cell.tzinfo)
        and pd.Timestamp(cell) >= _FIRST_SHEET_DATE
    ):
        sheet.write_datetime(row, column, cell, date_style)
    else:
        _write_text(sheet, row, column, str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take such a string for markup of its own, and not escape it.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
