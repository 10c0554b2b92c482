"""Splits delimited text into columns of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.csv

from waycast.data import limits
from waycast.data.cells import kind_of
from waycast.data.options import Options
from waycast.data.wording import Unclear, option, quoted
from waycast.errors import WaycastError

# In order of preference: a comma is the likeliest to be part of a cell.
_DELIMITERS = "\t;|,"
# For a file of one column.
NO_DELIMITER = "\x1f"
_SAMPLE_ROWS = 100
_DECLARED = re.compile(rb'"?sep=([^\r\n])"?[,;]*(?=[\r\n])')
_COMMA_NUMBER = re.compile(r"-?[\d.]+,\d+")


def split_text(content: bytes, options: Options) -> tuple[list[pa.Array], str]:
    """The columns of UTF-8 `content`, with a cell for every row; and the delimiter."""
    if re.match(rb'\s*(?:<[!?]|<html|<table|\{\s*"|\[\s*[{\[])', content[:200], re.IGNORECASE):
        raise WaycastError("the file holds HTML, XML or JSON; save it as CSV or .xlsx")
    content = content.rstrip(b"\x1a") if content.endswith(b"\x1a") else content
    delimiter = options.delimiter
    if declared := _DECLARED.match(content):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() :]
    lines = list(itertools.islice(_lines(content), (options.skip_rows or 0) + _SAMPLE_ROWS))
    delimiter = delimiter or _sniffed(lines[options.skip_rows or 0 :], options)
    sample = list(_rows(lines, delimiter))
    widths = {len(row) for row in sample if row}
    padded_quotes = any(f'{delimiter} "' in line for line in lines)
    balanced = b'"' not in content or content.count(b'"') % 2 == 0
    if len(widths) == 1 and balanced and not padded_quotes and delimiter != " ":
        with contextlib.suppress(pa.ArrowInvalid):
            return _split_evenly(content, delimiter, widths.pop()), delimiter
    return _split_unevenly(content, delimiter), delimiter


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")


def _rows(lines: Iterator[str] | list[str], delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise WaycastError(
            f"a cell near line {reader.line_num} is far too long; is a closing quote missing?"
        ) from None


def _sniffed(lines: list[str], options: Options) -> str:
    lines = [line for line in lines if line.strip()]
    scores = {}
    for delimiter in _DELIMITERS:
        if any(delimiter in line for line in lines):
            with contextlib.suppress(WaycastError):
                scores[delimiter] = _score(list(_rows(lines, delimiter)))
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or not scores[best]:
        fields = [line.split() for line in lines]
        spaced = all(len(row) > 1 and kind_of(row[-1]) == "number" for row in fields[1:])
        whole = any(kind_of(line.strip()) != "text" for line in lines[1:])
        return " " if len(lines) > 1 and spaced and not whole else NO_DELIMITER
    numbers = [line.strip() for line in lines if _COMMA_NUMBER.fullmatch(line.strip())]
    words = [line for line in lines if kind_of(line.strip()) == "text"]
    if best == "," and numbers and not any("," in line for line in words):
        if words or options.decimal or any("," not in line for line in lines):
            return NO_DELIMITER
        firsts = [float(number.split(",")[0].replace(".", "") or 0) for number in numbers]
        if len({later - earlier for earlier, later in itertools.pairwise(firsts)}) > 2:
            raise Unclear(
                f"{quoted(numbers[0])} could be one number or two",
                f"give {option('decimal')} or {option('delimiter')}",
                [{"decimal": ","}, {"delimiter": ","}],
            )
    return best


def _score(rows: list[list[str]]) -> float:
    """The rows that split into the usual number of cells, if one of those is a number or a date."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    usual = [row for row in rows if len(row) == widths.most_common(1)[0][0]]
    typed = sum(
        any(kind_of(cell.strip()) != "text" for cell in itertools.chain(row[:20], row[-3:]))
        for row in usual
    )
    alone = sum(len(row) == 1 and kind_of(row[0].strip()) == "number" for row in rows)
    return 0 if alone > len(usual) else len(usual) + 2 * typed


def _split_evenly(content: bytes, delimiter: str, width: int) -> list[pa.Array]:
    names = [str(index) for index in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=1 << 24, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
        ),
        pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, "string")),
    )
    return [column.combine_chunks() for column in table.columns]


def _split_unevenly(content: bytes, delimiter: str) -> list[pa.Array]:
    """Cells past the end of a row are null."""
    end = "\x1e"  # A last line of our own shows whether a quote was left open.
    lines = itertools.chain((line.lstrip(" ") for line in _lines(content)), [end])
    batches, count, width = [], 0, 0
    rows = _rows(lines, delimiter)
    while batch := list(itertools.islice(rows, 2000)):
        batches.append(pa.array(batch, pa.list_(pa.string())))
        count, width = count + len(batch), max(width, *map(len, batch))
        if count * width > max(limits.MAX_SHEET_CELLS, len(content)):
            raise WaycastError(f"the rows differ too much in length: one has {width:,} cells")
    lists = pa.concat_arrays(batches)
    if lists[-1].as_py() != [end]:
        raise WaycastError(f"a quote in row {count} is never closed; close it or remove it")
    lists = lists[:-1]
    starts, lengths = lists.offsets.to_numpy()[:-1], lists.value_lengths().to_numpy()
    return [
        lists.values.take(pa.array(starts + index, mask=lengths <= index)) for index in range(width)
    ]
