"""Opens a file, a stream or a table in memory as a table of columns."""

import gzip
import io
import os
import stat
import sys
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from waycast.data import limits
from waycast.data.cells import Column, Table, as_text
from waycast.data.detect.headers import column_names, find_table
from waycast.data.io.decoding import as_utf8
from waycast.data.io.delimited import split_text
from waycast.data.io.parquet import read_file, read_folder
from waycast.data.io.workbooks import split_workbook
from waycast.data.kinds import arrow_column, as_arrow, carried_notes, is_table
from waycast.data.options import Options
from waycast.data.vocabulary import tidy
from waycast.errors import WaycastError

_TEXT_OPTIONS = ("encoding", "delimiter")
_FILE_OPTIONS = (*_TEXT_OPTIONS, "sheet", "skip_rows")
_UNMEASURED_BYTES = 1 << 26
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Source:
    """A user's input, which can be opened again with other options, though it be a stream."""

    def __init__(self, source: Any) -> None:
        if isinstance(source, pd.Series):
            source = source.to_frame("y" if source.name is None else source.name)
        self._source = source
        self._content: bytes | None = None

    def table(self, options: Options, notes: list[str], records: bool = False) -> Table:
        """A file's format is told from its content, since names mislead."""
        try:
            return self._table(options, notes, records)
        except MemoryError:
            raise WaycastError("the input does not fit in memory; split it by series") from None

    def _table(self, options: Options, notes: list[str], records: bool) -> Table:
        source = self._source
        if is_table(source):
            options.refuse(_FILE_OPTIONS, "a table in memory")
            notes += carried_notes(source)
            return _typed_table(source, options, notes)
        if isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source)):
            options.refuse(_FILE_OPTIONS, "a folder of Parquet files")
            return _typed_table(read_folder(os.path.expanduser(source)), options, notes)
        if self._content is None:
            self._content = _content(source, options)
        content = self._content
        if content.startswith(b"PAR1") and b"\0" in content[:4096]:
            options.refuse(_FILE_OPTIONS, "a Parquet file")
            return _typed_table(read_file(content), options, notes)
        if content.startswith(_WORKBOOK_MARKS):
            options.refuse(_TEXT_OPTIONS, "a workbook")
            cells, decimal = split_workbook(content, options, notes)
            return replace(find_table(cells, options, notes, records), decimal=decimal)
        options.refuse(["sheet"], "a text file")
        text = _whole_lines(content, options.encoding, notes)
        cells, delimiter = split_text(text, options)
        ended = text.endswith((b"\n", b"\r", b"\x1a", b'"'))
        return replace(find_table(cells, options, notes, records, ended), delimiter=delimiter)


def open_table(source: Any, options: Options, notes: list[str], records: bool = False) -> Table:
    return Source(source).table(options, notes, records)


def _whole_lines(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """As UTF-8, without a last line that breaks off inside a letter or a quoted cell."""
    cut = "left out the last row, which seems to be cut off"
    try:
        text = as_utf8(content, encoding, notes)
    except WaycastError as error:
        if content[-1:].isascii() or content.count(b"\n") < 3:
            raise
        try:
            text = as_utf8(content[: content.rindex(b"\n") + 1], encoding, notes)
        except WaycastError:
            raise error from None
        if text.isascii():  # Then the last row may be whole, and in another code page.
            raise
        notes.append(cut)
    start = text.rfind(b"\n") + 1
    if text.count(b'"', start) % 2 and text.count(b"\n") > 3 and text.count(b'"') % 2:
        notes.append(cut)
        return text[:start]
    return text


def _content(source: Any, options: Options) -> bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise WaycastError("nothing is piped to standard input; pipe a table, or name a file")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(source, str | os.PathLike):
            content = _file_content(os.path.expanduser(source))
        elif hasattr(source, "read"):
            if isinstance(source, io.TextIOBase):
                options.refuse(["encoding"], "a stream of text")
            content = _limited(source)
        else:
            raise WaycastError(
                f"cannot read a {type(source).__name__}; give a path, an open file, or a pandas, "
                "Polars or Arrow table"
            )
        if content.startswith(b"\x1f\x8b"):
            content = _unpacked(content)
    except WaycastError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as error:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the stream"
        cause = getattr(error, "strerror", None) or error
        raise WaycastError(f"cannot read {name}: {cause}") from None
    return content


def _file_content(path: str) -> bytes:
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            return _limited(file)
        _check_size(status.st_size)
        return file.read()


def _limited(stream: Any) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        _check_size(size)
    return b"".join(chunks)


def _unpacked(content: bytes) -> bytes:
    """A small archive may hold gigabytes, so a large result is measured before it is kept."""
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
        start = stream.read(_UNMEASURED_BYTES)
        size = len(start)
        while chunk := stream.read(1 << 20):
            size += len(chunk)
            _check_size(size)
        _check_size(size)
        if size == len(start):
            return start
        del start
        stream.seek(0)
        return stream.read(size)


def _check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise WaycastError(
            f"the input is past the limit of {limits.MAX_FILE_BYTES:,} bytes; split it by series"
        )


def _typed_table(source: Any, options: Options, notes: list[str]) -> Table:
    if isinstance(source, pd.DataFrame):
        labels, arrays = _pandas_columns(source)
    else:
        arrow = as_arrow(source)
        arrow = arrow.select(
            [i for i, field in enumerate(arrow.schema) if not _is_row_index(field)]
        )
        labels = [(name,) for name in arrow.column_names]
        arrays = [column.combine_chunks() for column in arrow.columns]
    if not arrays or not len(arrays[0]):
        raise WaycastError("the table has no rows")
    levels = range(max(map(len, labels)))
    header = [[tidy(str(label[i])) if i < len(label) else "" for label in labels] for i in levels]
    names = column_names(header, header, range(len(arrays)), notes)
    columns = [
        Column(name, plain_cells(array), options.missing)
        for name, array in zip(names, arrays, strict=True)
    ]
    return Table(columns, np.arange(1, len(arrays[0]) + 1), header)


def _is_row_index(field: pa.Field) -> bool:
    """Arrow keeps the row numbers of a filtered pandas table as a column."""
    return field.name.startswith("__index_level_") and pa.types.is_integer(field.type)


def _pandas_columns(frame: pd.DataFrame) -> tuple[list[tuple[Any, ...]], list[pa.Array]]:
    named = [(name, frame.iloc[:, index]) for index, name in enumerate(frame.columns)]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        informative = index.name is not None or index.dtype.kind not in "iu"
        if informative and index.name not in list(frame.columns):
            named.insert(0, ("" if index.name is None else index.name, pd.Series(index)))
    labels = [name if isinstance(name, tuple) else (name,) for name, _ in named]
    return labels, [pandas_cells(column) for _, column in named]


def pandas_cells(column: pd.Series) -> pa.Array:
    periods = isinstance(column.dtype, pd.PeriodDtype)
    return arrow_column(column.dt.start_time if periods else column)


def plain_cells(cells: pa.Array) -> pa.Array:
    """With one type for all text, as `Column` expects."""
    if getattr(cells.type, "extension_name", "") == "pandas.period":
        return pandas_cells(pd.Series(cells.type.to_pandas_dtype().__from_arrow__(cells)))
    if pa.types.is_dictionary(cells.type):
        values = cells.dictionary
        cells = (as_text(values) if "string" in str(values.type) else values).take(cells.indices)
    if "string" in str(cells.type) or pa.types.is_nested(cells.type):
        return pc.utf8_trim_whitespace(as_text(cells))
    return cells
